"""Running a solver over a set of instances, into a folder from which the run can be resumed."""

import os
import secrets
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

from udbench.core.errors import UsageError
from udbench.formats.files import PathLike
from udbench.runs.collector import ResultCollector
from udbench.runs.folder import RunFolder
from udbench.runs.named_solver import choose_solver
from udbench.runs.pickling import PythonSolver
from udbench.runs.records import MOST_REPEATS, SEEDS, SETTINGS, InstanceResult, Key, RunSettings, SolverFiles
from udbench.runs.results import RunResult
from udbench.runs.resuming import finished_results, goes_on, resumed_settings
from udbench.runs.subjects import Instances, Subject, subjects
from udbench.runs.support import SolverSupport
from udbench.runs.workers import leave_if_imported_by_worker
from udbench.version import __version__

_LONGEST_TIME_LIMIT = 1e9  # seconds. A run's files cannot hold more.


def run(
    instances: Instances,
    solver: PythonSolver | str | None = None,
    *,
    output: PathLike,
    command: str | None = None,
    method: str | None = None,
    formulation: str | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    repeats: int = 1,
    redo: bool = False,
    unchecked: bool = False,
    overwrite: bool = False,
    sizes: bool = False,
    reads_rules: bool = False,
    reads_shelf: bool = False,
    repair: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    mirror: str | None = None,
    progress: Callable[[RunResult], None] = lambda result: None,
) -> list[RunResult]:
    """Run a solver on each of some instances, score all prices that it gives, and keep its upper bounds.

    The solver is a callable, a `command` or a built-in `method`. It runs in a process of its own, on the shuffled net
    market, which has no costs and no outside options. Running it again reuses the results in `output`, except for
    crashes. docs/submitting.md has the rules.

    Args:
        instances: A set's name, ids, a dataset's split, files, a folder or Instances.
        solver: A callable that takes `(instance, time_limit, seed)`. It returns prices, or yields better and better
            ones. It states an upper bound by printing or yielding a line such as "bound 512.5". With the method "mip",
            this is the name of the MIP solver instead, as in `udbench.solve`.
        output: The folder for the results and the logs.
        command: A program that reads an instance and prints lines of prices, and perhaps of bounds. `{instance}`,
            `{seed}` and `{time_limit}` are filled in. No shell is involved.
        method: A method of `udbench.solve`.
        formulation: The formulation that the method "mip" builds.
        time_limit: The seconds for each instance. By default, those of the run that is resumed, or else the
            instances' standard limit.
        seed: The first seed. By default, that of the run in `output`, or else one that is drawn at random.
        repeats: How many seeds each instance is run with.
        redo: Set the results in `output` aside, and start again.
        unchecked: Do not watch which files the solver reads, and take your word that it is unchanged where udbench
            cannot tell.
        overwrite: Replace files in `output` that are in the way and that udbench did not write.
        sizes: Say that your solver reads the bidders' sizes.
        reads_rules: Say that your solver reads price rules.
        reads_shelf: Say that your solver reads a shelf and set-up costs.
        repair: Score the repaired prices, as suits a solver that works in floating point.
        jobs: How many calls of the solver run at once on this machine.
        scheduler: The address of a Dask scheduler, whose workers then run the solver.
        mirror: A folder or a web address to get the instances from.
        progress: A function that is called with each result as it arrives.

    Returns:
        A RunResult for each instance and seed. `pandas.DataFrame` takes the list as it is.

    Raises:
        UsageError: If the solver does not support an instance, or if `output` holds a run with other settings, of a
            solver that has changed, or of one that udbench cannot tell to be the same.
        InputError: If an instance cannot be read, or the command cannot be started.
        UdbenchError: If the solver changes during the run. The results from before that are kept.

    Example:
        >>> instance = udbench.Instance.from_matrix([[5, 3], [0, 4]])
        >>> (result,) = udbench.run(instance, command="echo 4 4", output="my-run")
        >>> result.valid, float(result.profit)
        (True, 8.0)
    """
    leave_if_imported_by_worker()
    _check_numbers(time_limit, seed, repeats)

    chosen = subjects(instances, mirror)
    support = SolverSupport.of(method, {"sizes": sizes, "reads_rules": reads_rules, "reads_shelf": reads_shelf})
    for subject in chosen:
        support.check(subject.id, subject.features)
    named_solver = choose_solver(solver, command, method, formulation, is_local=scheduler is None)

    folder = RunFolder(Path(output), overwrite)
    with folder.locked():
        former = folder.former_run()
        settings = RunSettings(
            solver=named_solver.name,
            formulation=named_solver.formulation,
            mip_solver=named_solver.mip_solver,
            fingerprint=named_solver.fingerprint,
            time_limit=time_limit or _default_time_limit(former, redo, chosen),
            seed=_default_seed(former) if seed is None else seed,
            repeats=repeats,
            repair=repair,
            sizes=sizes,
            reads_rules=reads_rules,
            reads_shelf=reads_shelf,
            version=__version__,
            instances=[subject.id for subject in chosen],
            references=_references(chosen),
            files=SolverFiles(started_in=os.getcwd()),
        )
        asked = settings.every_key()  # Resuming adds the former run's instances and seeds to the settings.

        finished: dict[Key, InstanceResult] = {}
        kept: set[Key] = set()
        if former and not redo and goes_on(folder.path, former, settings):
            settings = resumed_settings(folder.path, former, settings, scheduler=scheduler, unchecked=unchecked)
            finished = finished_results(folder.path, former)
            kept = set(former.every_key())

        due = [key for key in settings.every_key() if key not in finished]
        folder.make_room(due, kept, replaced=former if redo else None)
        settings.write(folder.path / SETTINGS)

        collector = ResultCollector(
            folder=folder,
            settings=settings,
            solver=named_solver,
            support=support,
            subjects=chosen,
            asked=asked,
            progress=progress,
            is_watched=not unchecked,
        )
        collector.reuse(finished)
        return collector.finish(jobs, scheduler, mirror)


def _check_numbers(time_limit: float | None, seed: int | None, repeats: int) -> None:
    is_time_limit_sound = time_limit is None or 0 < time_limit < _LONGEST_TIME_LIMIT
    is_seed_sound = seed is None or 0 <= seed < SEEDS
    if not (is_time_limit_sound and is_seed_sound):
        raise UsageError("the time limit must be a positive number of seconds, and the seed from 0 to 2**31 - 1")

    if not 1 <= repeats <= MOST_REPEATS:
        raise UsageError(f"repeats must be from 1 to {MOST_REPEATS}, found {repeats}")


def _default_time_limit(former: RunSettings | None, redo: bool, chosen: list[Subject]) -> float:
    if former and not redo:
        return former.time_limit
    return max(subject.standard_limit for subject in chosen)


def _default_seed(former: RunSettings | None) -> int:
    return former.seed if former else secrets.randbelow(SEEDS)


def _references(chosen: list[Subject]) -> dict[str, Fraction] | None:
    """Return the profits that came with the instances, by id. Without any it is None, and so is not stored."""
    references = {subject.id: subject.reference for subject in chosen if subject.reference is not None}
    return references or None

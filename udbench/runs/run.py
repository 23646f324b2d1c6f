"""A solver over a set, resumably."""

import secrets
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from udbench.catalog.archives import from_archives
from udbench.catalog.manifest import catalog
from udbench.core.errors import UsageError, warn
from udbench.formats.files import PathLike, check_writable, write_file
from udbench.formats.locks import locked
from udbench.runs import fingerprint
from udbench.runs.python_solver import PythonSolver, pickled
from udbench.runs.records import MOST_REPEATS, SEEDS, RunSettings, log_path, read_result, read_results, result_path
from udbench.runs.results import RunResult
from udbench.runs.subjects import Instances, Subject, subjects
from udbench.runs.supervise import words_of
from udbench.runs.task import Task
from udbench.runs.workers import leave_if_imported_by_worker, outcomes
from udbench.solvers.methods import METHODS, WITHOUT_RULES
from udbench.version import __version__

_SET_ASIDE = "before-redo"


@dataclass(frozen=True)
class _Program:
    name: str
    solver: list[str] | str | bytes  # as a Task needs it
    fingerprint: dict[str, str]
    repair: bool = False
    sizes: bool = False
    reads_rules: bool = False


def run(
    instances: Instances,
    solver: PythonSolver | None = None,
    *,
    output: PathLike,
    command: str | None = None,
    method: str | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    repeats: int = 1,
    redo: bool = False,
    sizes: bool = False,
    reads_rules: bool = False,
    repair: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    mirror: str | None = None,
    progress: Callable[[RunResult], None] = lambda result: None,
) -> list[RunResult]:
    """Run a callable, a `command` or a built-in `method` on each instance, with `repeats` seeds, into `output`.

    The instances are a set, ids, a dataset's split, files, a folder or Instances. The callable takes (instance,
    time_limit, seed), and returns prices or yields better and better ones. The first seed is drawn at random, unless it
    is given or the run resumes. Results that `output` has are reused, but for crashes; `redo` sets them all aside.

    A solver gets the net market, without costs and outside options. `sizes` says that it reads the bidders' sizes,
    and `reads_rules` that it reads price rules. `repair` scores the repaired prices.
    The time limit is the instances' standard one, unless it is given.
    """
    leave_if_imported_by_worker()
    if not (time_limit is None or 0 < time_limit < 1e9) or not 0 <= (seed or 0) < SEEDS:
        raise UsageError("the time limit must be a positive number of seconds, and the seed from 0 to 2**31 - 1")
    if not 1 <= repeats <= MOST_REPEATS:
        raise UsageError(f"repeats must be from 1 to {MOST_REPEATS}, found {repeats}")
    chosen, folder = subjects(instances, mirror), Path(output)
    for subject in (one for one in chosen if one.has_sizes and method is None and not sizes):
        raise UsageError(
            f"the bidders of {subject.id} have sizes, which a solver must weigh its profit by. "
            "--sizes (sizes=True in Python) says that yours reads them; docs/submitting.md shows how"
        )
    for subject in (
        one for one in chosen if one.has_rules and (method in WITHOUT_RULES or not (method or reads_rules))
    ):
        way_on = "--reads-rules (reads_rules=True in Python) says that yours reads them; docs/submitting.md shows how"
        raise UsageError(
            f"{subject.id} has price rules, which a solver must keep. {f'{method} cannot' if method else way_on}"
        )
    program = _program(solver, command, method, local=scheduler is None)
    check_writable(folder / "run.json")
    with locked(folder / ".lock", 2, "let only one run write to this folder at a time"):
        program = replace(program, repair=repair, sizes=sizes, reads_rules=reads_rules)
        settings = _settings(folder, program, time_limit, seed, repeats, chosen, redo)
        references = settings.references or {}
        results: dict[tuple[str, int], RunResult] = {}
        keys = [(subject.id, repeat) for subject in chosen for repeat in range(repeats)]
        for key in keys:
            if (stored := read_result(folder, settings, *key)) and stored.ending != "crashed":
                results[key] = RunResult(stored, True, log_path(folder, *key), references.get(key[0]))
                progress(results[key])

        def tasks() -> Iterator[Task]:
            for subject in chosen:
                missing = [repeat for repeat in range(repeats) if (subject.id, repeat) not in results]
                instance = subject.instance() if missing else None
                yield from (
                    Task(program.solver, instance, settings.time_limit, settings.seed_of(k), repair)
                    for k in missing
                    if instance
                )

        due = [entry for id in {key[0] for key in keys if key not in results} if (entry := catalog().find(id))]
        with from_archives(due, mirror):
            for result, log in outcomes(tasks(), jobs, scheduler):
                key = (result.id, ((result.seed or 0) - settings.seed) % SEEDS)
                write_file(log_path(folder, *key), log)
                result.write(result_path(folder, *key))
                results[key] = RunResult(result, False, log_path(folder, *key), references.get(key[0]))
                progress(results[key])
        _forget_what_the_run_changed(folder, settings, program)
    return [results[key] for key in keys]


def _program(solver: PythonSolver | None, command: str | None, method: str | None, local: bool) -> _Program:
    if [solver, command, method].count(None) != 2:
        raise UsageError("give one solver: a command, a built-in method, or from Python a callable")
    if method is not None:
        if method not in METHODS:
            raise UsageError(f"the method must be one of {', '.join(METHODS)}, found {method!r}")
        return _Program(f"udbench --method {method}", method, {"udbench": __version__})
    if command is None:
        if not callable(solver):
            raise UsageError(f"the solver must be a callable, found {solver!r}: name a `command=` or a `method=`")
        name = f"python:{getattr(solver, '__qualname__', type(solver).__qualname__)}"
        return _Program(name, pickled(solver, by_value=not local), fingerprint.of_callable(solver))
    arguments = words_of(command)
    if local and not shutil.which(arguments[0]):
        raise UsageError(f"the command {command!r} does not begin with a program that can be run. No shell is involved")
    return _Program(command, arguments, fingerprint.of_command(arguments))


def _settings(
    folder: Path,
    program: _Program,
    time_limit: float | None,
    seed: int | None,
    repeats: int,
    chosen: list[Subject],
    redo: bool,
) -> RunSettings:
    path, hashes, ids = folder / "run.json", program.fingerprint, [subject.id for subject in chosen]
    former = RunSettings.read(path) if path.exists() else None
    time_limit = time_limit or (former.time_limit if former and not redo else max(one.standard_limit for one in chosen))
    if former:
        if redo:
            _set_aside(folder)
        elif (change := _change(former, program, time_limit, seed)) and _has_results(folder, former):
            raise UsageError(
                f"{folder} holds a run {change}. Choose another folder, "
                "or add --redo (redo=True) to start this one again"
            )
        elif not change:
            if former.fingerprint is None:
                warn(
                    f"{folder} is from udbench {former.version}, which did not record the solver. "
                    "If that has changed, add --redo"
                )
            hashes = hashes if former.fingerprint is None else former.fingerprint
            ids, repeats = list(dict.fromkeys(former.instances + ids)), max(repeats, former.repeats)
        seed = former.seed if seed is None else seed
    references, listed = dict((former and former.references) or {}), set(ids)
    references |= {subject.id: subject.reference for subject in chosen if subject.reference is not None}
    settings = RunSettings(
        solver=program.name,
        fingerprint=hashes,
        time_limit=time_limit,
        seed=secrets.randbelow(SEEDS) if seed is None else seed,
        repeats=repeats,
        repair=program.repair,
        sizes=program.sizes,
        reads_rules=program.reads_rules,
        version=__version__,
        instances=ids,
        references={id: profit for id, profit in references.items() if id in listed} or None,
    )
    settings.write(path)
    return settings


def _change(former: RunSettings, program: _Program, time_limit: float, seed: int | None) -> str | None:
    for name, value in (
        ("solver", program.name),
        ("time_limit", time_limit),
        ("seed", seed),
        ("repair", program.repair),
    ):
        if value not in (None, getattr(former, name)):
            return f"with {name} {getattr(former, name)!r}, not {value!r}"
    changed = [name for name, digest in (former.fingerprint or {}).items() if program.fingerprint.get(name) != digest]
    return f"of another solver: {', '.join(changed)} has changed since" if changed else None


def _has_results(folder: Path, settings: RunSettings) -> bool:
    """Crashes are tried again anyway, so a solver that has only crashed may be fixed and run into the same folder."""
    return any(result.valid or result.ending != "crashed" for result in read_results(folder, settings))


def _set_aside(folder: Path) -> None:
    """The former run stays, as a run of its own, until the next redo."""
    shutil.rmtree(folder / _SET_ASIDE, ignore_errors=True)
    (folder / _SET_ASIDE).mkdir()
    for name in ("results", "logs", "run.json"):
        if (folder / name).exists():
            (folder / name).rename(folder / _SET_ASIDE / name)


def _forget_what_the_run_changed(folder: Path, settings: RunSettings, program: _Program) -> None:
    """A file that the command names may be the solver's own log. If it is a program, the results are a mixture."""
    if isinstance(program.solver, list) and settings.fingerprint:
        now = fingerprint.of_command(program.solver)
        changed = [name for name, digest in settings.fingerprint.items() if now.get(name) != digest]
        programs = [name for name in changed if name in program.solver[:2] or name.endswith(".py")]
        if programs:
            warn(f"{', '.join(programs)} changed during the run, so its results may be of two solvers: add --redo")
        elif changed:
            kept = {name: digest for name, digest in settings.fingerprint.items() if name not in changed}
            settings.model_copy(update={"fingerprint": kept}).write(folder / "run.json")

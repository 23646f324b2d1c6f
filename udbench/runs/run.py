"""A solver over a set, resumably."""

import os
import secrets
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from udbench.catalog.archives import from_archives
from udbench.catalog.manifest import catalog
from udbench.core.errors import UdbenchError, UsageError
from udbench.formats.files import PathLike
from udbench.runs.continuity import REDO, Witness, files_to_resume_with, some_of
from udbench.runs.folder import RunFolder
from udbench.runs.program import Program
from udbench.runs.python_solver import PythonSolver
from udbench.runs.records import (
    MOST_REPEATS,
    SEEDS,
    SETTINGS,
    InstanceResult,
    Key,
    RunSettings,
    SolverFiles,
    log_path,
    read_result,
    read_results,
)
from udbench.runs.results import RunResult
from udbench.runs.subjects import Instances, Subject, subjects
from udbench.runs.support import SolverSupport
from udbench.runs.task import Outcome, Task
from udbench.runs.workers import leave_if_imported_by_worker, outcomes
from udbench.version import __version__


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
    unchecked: bool = False,
    overwrite: bool = False,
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
    is given or the run resumes. The time limit is the instances' standard one, unless it is given.

    Results that `output` has are reused, but for crashes; `redo` sets them all aside. It raises UsageError if the
    solver or a file that it read has changed since, or if udbench cannot tell. `unchecked` gives your word for the
    latter, and runs the solver unwatched. A solver that changes during the run stops it, with UdbenchError.
    A file in `output` that udbench did not write is replaced only with `overwrite`.

    A solver gets the net market, without costs and outside options. `sizes` says that it reads the bidders' sizes,
    and `reads_rules` that it reads price rules. `repair` scores the repaired prices.
    """
    leave_if_imported_by_worker()
    _check_numbers(time_limit, seed, repeats)
    chosen = subjects(instances, mirror)
    support = SolverSupport.of(method, {"sizes": sizes, "reads_rules": reads_rules})
    for subject in chosen:
        support.check(subject.id, subject.features)
    program = Program.of(solver, command, method, is_local=scheduler is None)

    folder = RunFolder(Path(output), overwrite)
    with folder.locked():
        former = folder.former_run()
        if time_limit is None:
            time_limit = former.time_limit if former and not redo else max(one.standard_limit for one in chosen)
        if seed is None:
            seed = former.seed if former else secrets.randbelow(SEEDS)
        settings = RunSettings(
            solver=program.name,
            fingerprint=program.fingerprint,
            time_limit=time_limit,
            seed=seed,
            repeats=repeats,
            repair=repair,
            sizes=sizes,
            reads_rules=reads_rules,
            version=__version__,
            instances=[subject.id for subject in chosen],
            references={subject.id: subject.reference for subject in chosen if subject.reference is not None} or None,
            files=SolverFiles(started_in=os.getcwd()),
        )
        asked = settings.every_key()

        finished: dict[Key, InstanceResult] = {}
        kept: set[Key] = set()
        if former and not redo and _goes_on(folder.path, former, settings):
            settings = _resumed(folder.path, former, settings, program, scheduler, unchecked)
            finished = _finished(folder.path, former)
            kept = set(former.every_key())

        due = [key for key in settings.every_key() if key not in finished]
        folder.make_room(due, kept, former if redo else None)
        settings.write(folder.path / SETTINGS)

        work = _Work(folder, settings, program, chosen, asked, progress, is_watched=not unchecked)
        work.reuse(finished)
        work.finish(jobs, scheduler, mirror)
    return [work.results[key] for key in asked]


def _check_numbers(time_limit: float | None, seed: int | None, repeats: int) -> None:
    if not (time_limit is None or 0 < time_limit < 1e9) or not 0 <= (seed or 0) < SEEDS:
        raise UsageError("the time limit must be a positive number of seconds, and the seed from 0 to 2**31 - 1")
    if not 1 <= repeats <= MOST_REPEATS:
        raise UsageError(f"repeats must be from 1 to {MOST_REPEATS}, found {repeats}")


def _goes_on(folder: Path, former: RunSettings, settings: RunSettings) -> bool:
    """Say whether the former run is to be resumed. One with nothing to lose gives way to other settings."""
    return _has_results(folder, former) or _other_setting(former, settings) is None


def _has_results(folder: Path, settings: RunSettings) -> bool:
    return any(_counts(result) for result in read_results(folder, settings))


def _counts(result: InstanceResult) -> bool:
    """Crashes are tried again anyway, so a solver that has only crashed may be fixed and run into the same folder."""
    return result.valid or result.ending != "crashed"


def _other_setting(former: RunSettings, settings: RunSettings) -> str | None:
    for name in ("solver", "time_limit", "seed", "repair"):
        if getattr(former, name) != getattr(settings, name):
            return f"{name} {getattr(former, name)!r}, not {getattr(settings, name)!r}"
    return None


def _resumed(
    folder: Path, former: RunSettings, settings: RunSettings, program: Program, scheduler: str | None, unchecked: bool
) -> RunSettings:
    """Return the settings with which the former run goes on. Raises UsageError if its results cannot be reused."""
    if not _has_results(folder, former):
        return _joined(former, settings)
    if other := _other_setting(former, settings):
        raise UsageError(
            f"{folder} holds a run with {other}. Choose another folder, or add {REDO} to start this one again"
        )

    files = files_to_resume_with(folder, former, program, scheduler, unchecked)
    hashes = former.fingerprint or program.fingerprint
    return _joined(former, settings).model_copy(update={"fingerprint": hashes, "files": files})


def _joined(former: RunSettings, settings: RunSettings) -> RunSettings:
    """Return the settings with all that the former run was asked for too."""
    references = (former.references or {}) | (settings.references or {})
    return settings.model_copy(
        update={
            "instances": list(dict.fromkeys(former.instances + settings.instances)),
            "repeats": max(former.repeats, settings.repeats),
            "sizes": former.sizes or settings.sizes,
            "reads_rules": former.reads_rules or settings.reads_rules,
            "references": references or None,
        }
    )


def _finished(folder: Path, settings: RunSettings) -> dict[Key, InstanceResult]:
    stored = {key: read_result(folder, settings, *key) for key in settings.every_key()}
    return {key: result for key, result in stored.items() if result and result.ending != "crashed"}


@dataclass
class _Work:
    """Gets the results that a run is asked for, and stores those that are of its solver."""

    folder: RunFolder
    settings: RunSettings
    program: Program
    chosen: list[Subject]
    asked: list[Key]
    progress: Callable[[RunResult], None]
    is_watched: bool
    results: dict[Key, RunResult] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._witness = Witness(self.folder.path, self.settings, self.program)
        self._suspects: list[Outcome] = []

    def reuse(self, finished: dict[Key, InstanceResult]) -> None:
        for key in self.asked:
            if key in finished:
                self._report(key, finished[key], reused=True)

    def finish(self, jobs: int, scheduler: str | None, mirror: str | None) -> None:
        ids = {id for id, _ in self._missing()}
        entries = [entry for id in ids if (entry := catalog().find(id))]
        try:
            with from_archives(entries, mirror):
                while self._missing():
                    for outcome in outcomes(self._tasks(), jobs, scheduler):
                        self._take(outcome)
                    self._judge_suspects()
        finally:
            self._save_settings()

    def _missing(self) -> list[Key]:
        return [key for key in self.asked if key not in self.results]

    def _tasks(self) -> Iterator[Task]:
        """Yield the tasks that are due, until the solver seems to have changed."""
        repeats: dict[str, list[int]] = {}
        for id, repeat in self._missing():
            repeats.setdefault(id, []).append(repeat)

        for subject in self.chosen:
            if subject.id not in repeats:
                continue
            instance = subject.instance()
            for repeat in repeats[subject.id]:
                if self._suspects:
                    return
                seed = self.settings.seed_of(repeat)
                limit = self.settings.time_limit
                yield Task(self.program.solver, instance, limit, seed, self.settings.repair, is_watched=self.is_watched)

    def _take(self, outcome: Outcome) -> None:
        self._witness.note_outputs(outcome.footprint)
        if self._witness.changes(outcome.footprint):
            # The file may yet prove to be the output of a call that is still running.
            self._suspects.append(outcome)
        else:
            self._store(outcome)

    def _judge_suspects(self) -> None:
        changed = []
        for outcome in self._suspects:
            if changes := self._witness.changes(outcome.footprint):
                changed += changes
            else:
                self._store(outcome)
        self._suspects.clear()

        if changed:
            self._witness.condemn(changed)
            raise UdbenchError(
                f"the solver changed during the run, in {some_of(changed)}. The results from before that are kept in "
                f"{self.folder.path}. Undo the change and run this again to go on, or add {REDO} to start again"
            )

    def _store(self, outcome: Outcome) -> None:
        result = outcome.result
        if _counts(result):
            self._witness.accept(outcome.footprint)
        self._save_settings()  # first, so that a kill leaves no result whose files are not on record

        key = (result.id, ((result.seed or 0) - self.settings.seed) % SEEDS)
        self.folder.write_result(key, result, outcome.log)
        self._report(key, result, reused=False)

    def _save_settings(self) -> None:
        settings = self._witness.settings()
        if settings != self.settings:
            settings.write(self.folder.path / SETTINGS)
            self.settings = settings

    def _report(self, key: Key, result: InstanceResult, reused: bool) -> None:
        reference = (self.settings.references or {}).get(result.id)
        self.results[key] = RunResult(result, reused, log_path(self.folder.path, *key), reference)
        self.progress(self.results[key])

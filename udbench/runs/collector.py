"""Calling a run's solver for each result that is due, and storing the results as they arrive.

A call that read a changed file is a *suspect*. Either the user has edited the solver, or the file is the output of
another call that has not ended yet. So no further call is started, and the suspects are judged once all have ended.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from udbench.catalog.archives import from_archives
from udbench.catalog.manifest import catalog
from udbench.core.errors import UdbenchError
from udbench.runs.folder import RunFolder
from udbench.runs.named_solver import NamedSolver
from udbench.runs.records import SETTINGS, InstanceResult, Key, RunSettings, log_path
from udbench.runs.results import RunResult
from udbench.runs.resuming import REDO, some_of
from udbench.runs.subjects import Subject
from udbench.runs.support import SolverSupport
from udbench.runs.task import CallOutcome, SolverTask
from udbench.runs.witness import Witness
from udbench.runs.workers import outcomes


@dataclass(kw_only=True)
class ResultCollector:
    """Gets the results that a run is asked for, and stores those that are of its solver."""

    folder: RunFolder
    settings: RunSettings
    solver: NamedSolver
    support: SolverSupport
    subjects: list[Subject]
    asked: list[Key]  # the results that are wanted this time. The settings also list those of earlier times.
    progress: Callable[[RunResult], None]
    is_watched: bool  # whether the files that the solver uses are traced

    def __post_init__(self) -> None:
        self._results: dict[Key, RunResult] = {}
        self._witness = Witness(self.folder.path, self.settings, self.solver)
        self._suspects: list[CallOutcome] = []  # calls in which the solver seemed to have changed

    def reuse(self, finished: dict[Key, InstanceResult]) -> None:
        """Take those of the stored results that are asked for."""
        for key in self.asked:
            if key in finished:
                self._report(key, finished[key], reused=True)

    def finish(self, jobs: int, scheduler: str | None, mirror: str | None) -> list[RunResult]:
        """Call the solver for each result that is missing, and return all results in the order of asking.

        Raises UdbenchError if the solver changes on the way.
        """
        missing_ids = {instance_id for instance_id, _ in self._missing()}
        entries = [catalog().find(instance_id) for instance_id in missing_ids]

        try:
            with from_archives([entry for entry in entries if entry is not None], mirror):
                # A pass ends early at a suspect. If that is cleared, the next pass makes the remaining calls.
                while self._missing():
                    for outcome in outcomes(self._calls(), jobs, scheduler):
                        self._take(outcome)
                    self._judge_suspects()
        finally:
            self._save_settings()

        return [self._results[key] for key in self.asked]

    def _missing(self) -> list[Key]:
        return [key for key in self.asked if key not in self._results]

    def _calls(self) -> Iterator[SolverTask]:
        """Yield the calls that are due, until the solver seems to have changed."""
        repeats_by_id: dict[str, list[int]] = {}
        for instance_id, repeat in self._missing():
            repeats_by_id.setdefault(instance_id, []).append(repeat)

        for subject in self.subjects:
            if subject.id not in repeats_by_id:
                continue

            # The features were checked before the run, but only as they were listed. A file may have changed since.
            instance = subject.instance()
            self.support.check(subject.id, instance.features)

            for repeat in repeats_by_id[subject.id]:
                if self._suspects:
                    return
                yield SolverTask(
                    solver=self.solver.solver,
                    instance=instance,
                    time_limit=self.settings.time_limit,
                    seed=self.settings.seed_of(repeat),
                    repair=self.settings.repair,
                    is_watched=self.is_watched,
                )

    def _take(self, outcome: CallOutcome) -> None:
        """Store the result of a call that has ended, or hold it back as a suspect."""
        self._witness.note_outputs(outcome.footprint)
        if self._witness.changes(outcome.footprint):
            # The file may yet prove to be the output of a call that is still running.
            self._suspects.append(outcome)
        else:
            self._store(outcome)

    def _judge_suspects(self) -> None:
        """Once all calls have ended, store the suspects that are cleared. Raises UdbenchError if any is not."""
        changed = []
        for outcome in self._suspects:
            changes = self._witness.changes(outcome.footprint)
            if changes:
                changed += changes
            else:
                self._store(outcome)
        self._suspects.clear()

        if changed:
            self._witness.record_change(changed)
            raise UdbenchError(
                f"the solver changed during the run, in {some_of(changed)}. The results from before that are kept in "
                f"{self.folder.path}. Undo the change and run this again to go on, or add {REDO} to start again"
            )

    def _store(self, outcome: CallOutcome) -> None:
        result = outcome.result
        if result.ties_run_to_solver:
            self._witness.accept(outcome.footprint)

        # The settings go first, so that a kill leaves no result whose files are not on record.
        self._save_settings()

        assert result.seed is not None
        key = (result.id, self.settings.repeat_of(result.seed))
        self.folder.write_result(key, result, outcome.log)
        self._report(key, result, reused=False)

    def _save_settings(self) -> None:
        settings = self._witness.settings()
        if settings != self.settings:
            settings.write(self.folder.path / SETTINGS)
            self.settings = settings

    def _report(self, key: Key, result: InstanceResult, reused: bool) -> None:
        """Keep a result for `finish` to return, and show it to the user."""
        references = self.settings.references or {}
        log = log_path(self.folder.path, *key)
        self._results[key] = RunResult(result, reused, log, references.get(result.id))
        self.progress(self._results[key])

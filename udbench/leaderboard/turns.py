"""One entry on one instance of a round, and what the round may make public of it."""

import os
import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from udbench.core.errors import InputError, UdbenchError
from udbench.formats.files import write_file
from udbench.leaderboard.guard import Guard
from udbench.leaderboard.programs import Entrant
from udbench.leaderboard.rounds import Round
from udbench.leaderboard.submission import Program
from udbench.objects.instance import Instance
from udbench.processes.confinement import Confinement, confined
from udbench.runs.fingerprint import of_udbench
from udbench.runs.machine import cpu_name
from udbench.runs.records import InstanceResult
from udbench.runs.solvers import AnySolver, CallableSolver, CommandSolver, MethodSolver
from udbench.runs.source_function import SourceFunction
from udbench.runs.supervise import supervise, words_of
from udbench.runs.task import SolverTask
from udbench.solvers.methods import METHODS

_BUILD_SECONDS = 120.0
_BUILD_LOG_BYTES = 500  # that are kept of a failed build's standard error
_NOT_KEPT = "no valid prices. What the entry printed is not kept, as it ran outside udbench's sandbox"


class TurnOutcome(NamedTuple):
    """An entry's result on one instance, in full and as it may be published."""

    name: str
    result: InstanceResult  # for the keeper's eyes
    public: InstanceResult  # for the round's folder, which is committed


@dataclass(frozen=True)
class Turn:
    """One entry on one instance. It is built afresh in a folder of its own, so it can keep nothing for later."""

    name: str
    entrant: Entrant | None  # None if the round leaves it out
    instance: Instance
    round: Round
    guard: Guard

    def __call__(self) -> TurnOutcome:
        """Take the turn. Raises UdbenchError for a fault of this machine, and never for one of the entry."""
        if self.entrant is None:
            result = self._failure(f"not run: {self.round.left_out[self.name]}")
            return TurnOutcome(self.name, result, result)

        program = self.entrant.program
        if not program.has_source and self.round.code != of_udbench():
            raise UdbenchError(
                f"a worker has other code of udbench than the round began with, so it cannot run {self.name}. "
                "Install the same udbench on every worker, and run this again"
            )

        surroundings = self.guard.prepare(self.entrant)
        with confined(surroundings.wrap, surroundings.sandbox) as within:
            _copy_source(self.entrant, Path(within.folder))
            try:
                result = self._build_and_run(program, within)
            except Exception as error:  # Whatever an entry brings about costs only itself.
                result = self._failure(str(error))

        # Only an entry that could not see the keeper's files may have its own words published.
        if surroundings.sandbox or not program.has_source:
            return TurnOutcome(self.name, result, _without_home(result))
        return TurnOutcome(self.name, result, _without_output(result))

    def _build_and_run(self, program: Program, within: Confinement) -> InstanceResult:
        if not program.has_source and program.method not in METHODS:
            raise InputError(f"udbench has no method {program.method!r}")

        # The round chose its entries by what the recipes list. This goes by the instance that was drawn.
        instance_id = self.instance.metadata["id"]
        program.support.check(instance_id, self.instance.features)

        if program.build and program.has_source:
            _build(program.build, within)

        call = SolverTask(
            solver=_solver(program),
            instance=self.instance,
            time_limit=self.round.time_limit,
            seed=self.round.solver_seed(instance_id),
            repair=program.repair,
            within=within,
        )
        return call().result

    def _failure(self, note: str) -> InstanceResult:
        """Return the result of an entry whose solver was never started."""
        return InstanceResult(
            id=self.instance.metadata["id"],
            sha256=self.instance.sha256,
            valid=False,
            ending="crashed",
            notes=[note],
            error_output=None,
            seconds=0,
            cpu=cpu_name(),
            trace=[],
        )


def _copy_source(entrant: Entrant, folder: Path) -> None:
    for name, content in entrant.files.items():
        write_file(folder / name, content, durable=False)
        (folder / name).chmod(0o755)  # Every file may be executed, as archives and Windows lose that mark.


def _build(command: str, within: Confinement) -> None:
    """Run an entry's build, and raise InputError if it fails."""
    with open(os.devnull, "rb") as no_input:
        transcript = supervise(words_of(command), no_input, _BUILD_SECONDS, within=within)

    if transcript.ending != "finished":
        log = transcript.log[-_BUILD_LOG_BYTES:].decode(errors="replace")
        raise InputError(f"the build failed ({transcript.ending}): {log}")


def _solver(program: Program) -> AnySolver:
    if program.command:
        return CommandSolver(words_of(program.command))
    if program.function:
        return CallableSolver(pickle.dumps(SourceFunction(program.function)), needs_kernels=True)
    return MethodSolver(str(program.method), program.formulation, program.mip_solver)


def _without_output(result: InstanceResult) -> InstanceResult:
    """Return the result without any text that the entry printed, which may quote the keeper's files or variables."""
    notes = [] if result.valid else [_NOT_KEPT]
    return result.model_copy(update={"notes": notes, "error_output": None})


def _without_home(result: InstanceResult) -> InstanceResult:
    """Return the result with ~ for the keeper's home folder, which a traceback names if Python is installed there."""
    home = Path.home()
    if home == home.parent:
        return result

    def shorten(text: str) -> str:
        return text.replace(f"{home}{os.sep}", f"~{os.sep}")

    notes = [shorten(note) for note in result.notes]
    error_output = shorten(result.error_output) if result.error_output else None
    return result.model_copy(update={"notes": notes, "error_output": error_output})

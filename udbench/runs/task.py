"""One solver on one instance with one seed: starting it, and making a result of what it prints."""

import os
import pickle
import secrets
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

from udbench.core.errors import InputError
from udbench.core.net import to_gross_prices
from udbench.formats.instances.text import format_text
from udbench.formats.price_lines import format_price_line
from udbench.objects.instance import Instance
from udbench.processes import child, tracer
from udbench.processes.confinement import Confinement
from udbench.runs.footprint import Footprint, Watch
from udbench.runs.lines import LineScorer, note_on_lost_ties
from udbench.runs.machine import cpu_name
from udbench.runs.records import InstanceResult, uses_several_cores
from udbench.runs.relabel import relabel
from udbench.runs.solvers import AnySolver, CommandSolver, MethodSolver
from udbench.runs.supervise import READY, Transcript, supervise

_LOGGED_FAULTS = 200

# So much of the end of a failing solver's standard error is kept in its result.
_ERROR_LINES = 8
_ERROR_BYTES = 2000


class CallOutcome(NamedTuple):
    """The result of one call of a solver, its log, and the files that it used."""

    result: InstanceResult
    log: bytes
    footprint: Footprint


@dataclass(frozen=True)
class SolverTask:
    """One call of a solver. It carries all that it needs, so a worker needs no disk in common with the user."""

    solver: AnySolver
    instance: Instance
    time_limit: float
    seed: int
    repair: bool = False  # whether the repaired prices are scored
    within: Confinement | None = None  # the folder, the core and the sandbox that a round gives to an entry
    is_watched: bool = False  # whether the files that the solver uses are traced

    def __call__(self) -> CallOutcome:
        """Run the solver on a shuffled copy of the instance, and score what it prints."""
        shuffled, new_item = relabel(self.instance, self.seed)
        transcript, footprint = self._run_on(shuffled)

        scorer = LineScorer(shuffled, self.time_limit, self.repair, is_built_in=isinstance(self.solver, MethodSolver))
        scorer.read(transcript.lines)
        notes = self._notes_on_prices(shuffled, scorer, transcript) + _notes_on_process(transcript, footprint)

        # The solver priced the shuffled net market. What is stored is what bidders pay, in the items' own order.
        prices = None
        if scorer.best is not None:
            net_prices = scorer.best.of_items(new_item)
            prices = format_price_line(to_gross_prices(self.instance, net_prices))

        has_failed = prices is None or transcript.ending == "crashed"
        result = InstanceResult(
            id=self.instance.metadata["id"],
            sha256=self.instance.sha256,
            seed=self.seed,
            valid=prices is not None,
            profit=scorer.profit,
            ending=transcript.ending,
            notes=notes,
            seconds=round(transcript.seconds, 4),
            cpu_seconds=round(transcript.cpu_seconds, 2),
            error_output=_end_of_log(transcript) if has_failed else None,
            cpu=cpu_name(),
            trace=scorer.trace,
            bounds=scorer.bound_reader.bounds(),
            prices=prices,
        )

        further_faults = scorer.faults[1:_LOGGED_FAULTS]  # The first is in a note.
        remarks = "".join(f"[udbench] {remark}\n" for remark in further_faults + notes)
        return CallOutcome(result, bytes(transcript.log) + remarks.encode(), footprint)

    def _run_on(self, instance: Instance) -> tuple[Transcript, Footprint]:
        """Run the solver with the instance on its standard input."""
        with tempfile.TemporaryDirectory(prefix="udbench-", ignore_cleanup_errors=True) as folder:
            scratch = Path(folder)
            path = self._input_path(scratch)
            arguments = self._arguments(path)

            # The file must be new, and is opened only once, so that no link that an entry has made is followed.
            with path.open("x+b") as stdin:
                stdin.write(self._input(instance))
                stdin.seek(0)
                try:
                    return self._supervise(arguments, stdin, scratch)
                except OSError as error:
                    raise InputError(f"cannot start {arguments[0]}: {error.strerror}. No shell is involved") from None

    def _input_path(self, scratch: Path) -> Path:
        """Return where to write the solver's input, which is also what {instance} in a command stands for."""
        if self.within is None:
            return scratch / "instance.txt"

        # A confined solver sees only its own folder, where its build has been at work.
        if os.path.islink(self.within.folder):
            raise InputError("the build has put a link in place of its folder")
        return Path(self.within.folder, f"udbench-instance-{secrets.token_hex(8)}.txt")

    def _input(self, instance: Instance) -> bytes:
        """Return the solver's standard input: the instance as text, or the request that python_solver.py reads."""
        if isinstance(self.solver, CommandSolver):
            return format_text(instance).encode()
        return pickle.dumps((self.solver, instance, self.time_limit, self.seed))

    def _arguments(self, input_path: Path) -> list[str]:
        """Return the command line of the solver's process."""
        if not isinstance(self.solver, CommandSolver):
            return child.command("udbench.runs.python_solver")

        values = {"{instance}": str(input_path), "{seed}": str(self.seed), "{time_limit}": f"{self.time_limit:g}"}
        arguments = self.solver.arguments
        for placeholder, value in values.items():
            arguments = [argument.replace(placeholder, value) for argument in arguments]
        return arguments

    def _supervise(self, arguments: list[str], stdin: IO[bytes], scratch: Path) -> tuple[Transcript, Footprint]:
        """Run the command line, under the tracer if the solver is to be watched."""
        says_ready = not isinstance(self.solver, CommandSolver)

        footprint = self._footprint_if_unwatched()
        if footprint is not None:
            transcript = supervise(arguments, stdin, self.time_limit, says_ready=says_ready, within=self.within)
            return transcript, footprint

        # The tracer says when a command starts, so that its own start is not on the solver's clock.
        watch = Watch(scratch)
        traced = watch.command(arguments, greeting=b"" if says_ready else READY)
        transcript = supervise(traced, stdin, self.time_limit, says_ready=True, within=self.within)
        return transcript, watch.footprint()

    def _footprint_if_unwatched(self) -> Footprint | None:
        """Return the footprint of a solver that is not to be watched, or cannot be. For any other, return None."""
        if isinstance(self.solver, MethodSolver):
            return Footprint()  # A built-in method is known by udbench's own code.
        if not self.is_watched:
            return Footprint(unseen="it was run with --unchecked")
        if not tracer.is_supported():
            return Footprint(unseen="udbench can watch a solver only on Linux, on x86-64 and ARM64")
        return None

    def _notes_on_prices(self, instance: Instance, scorer: LineScorer, transcript: Transcript) -> list[str]:
        """Return notes on why the solver has no prices, or worse ones than it might have."""
        notes = []
        if transcript.ending == "crashed":
            notes.append(f"the solver ended with code {transcript.exit_code}")
        notes += scorer.notes()

        if scorer.best is None:
            # A solver may be meant to give only bounds.
            is_silent = not (notes or scorer.bound_reader.bounds())
            return [_note_on_silence(transcript)] if is_silent else notes

        may_lose_ties = not (self.repair or isinstance(self.solver, MethodSolver))
        if may_lose_ties:
            note = note_on_lost_ties(instance, scorer.best, scorer.trace[-1].profit)
            if note:
                notes.append(note)
        return notes


def _note_on_silence(transcript: Transcript) -> str:
    if transcript.ending == "time limit":
        return "the solver had printed no line of prices when it was stopped. Is its output flushed?"
    return "the solver printed no line of prices"


def _notes_on_process(transcript: Transcript, footprint: Footprint) -> list[str]:
    notes = []
    if footprint.hindrance:
        notes.append(f"{footprint.hindrance} while udbench watches its files: --unchecked runs it unwatched")
    if uses_several_cores(transcript.cpu_seconds, transcript.seconds):
        notes.append(f"used {transcript.cpu_seconds:.1f} s of CPU in {transcript.seconds:.1f} s: more than one core")
    return notes


def _end_of_log(transcript: Transcript) -> str | None:
    """Return the last lines of the solver's standard error, or None if it is empty."""
    text = transcript.log[-_ERROR_BYTES:].decode(errors="replace")
    lines = text.strip().splitlines()
    return "\n".join(lines[-_ERROR_LINES:]) or None

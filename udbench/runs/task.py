"""One solver on one instance. A task carries all that it needs, so a worker needs no disk in common."""

import os
import pickle
import secrets
import tempfile
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import IO, NamedTuple

from udbench.core.errors import InputError, RejectedError, plural, quote
from udbench.core.limits import MAX_PRICE_CHARACTERS
from udbench.core.net import with_costs
from udbench.core.numbers import percent, show, to_decimal
from udbench.core.pricing import Pricing
from udbench.core.repair import recoverable_profit
from udbench.core.status import shortfall
from udbench.formats.instances.text import format_text
from udbench.formats.price_lines import format_price_line, parse_price_line
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution
from udbench.processes import child, tracer
from udbench.processes.confinement import Confinement
from udbench.runs.footprint import Footprint, Watch
from udbench.runs.machine import cpu_name
from udbench.runs.records import Improvement, InstanceResult, uses_several_cores
from udbench.runs.relabel import relabel
from udbench.runs.supervise import GRACE, READY, Transcript, supervise

_LOGGED_LINES = 200
_LAST_LINES, _LAST_BYTES = 8, 2000  # of a failing solver's standard error, which are shown
_SILENCE = {"time limit": "the solver had printed no line of prices when it was stopped. Is its output flushed?"}


class Outcome(NamedTuple):
    result: InstanceResult
    log: bytes
    footprint: Footprint


@dataclass(frozen=True)
class Task:
    solver: list[str] | str | bytes  # a command, a built-in method, or a pickled callable
    instance: Instance
    time_limit: float
    seed: int
    repair: bool = False  # score the repaired prices
    within: Confinement | None = None  # in a round
    is_watched: bool = False  # for the files that the solver uses

    def __call__(self) -> Outcome:
        """Run the solver, and score what it prints."""
        shuffled, new_item = relabel(self.instance, self.seed)
        transcript, footprint = self._transcript(shuffled)
        best, trace, notes, passed_over = self._score(shuffled, transcript)
        if best and not (self.repair or isinstance(self.solver, str)):
            notes += _lost_ties(shuffled, best, trace[-1].profit)
        best = best and best.of_items(new_item)
        if transcript.ending == "crashed":
            notes.insert(0, f"the solver ended with code {transcript.exit_code}")
        if best is None and not notes:
            notes.append(_SILENCE.get(transcript.ending, "the solver printed no line of prices"))
        if footprint.hindrance:
            notes.append(f"{footprint.hindrance} while udbench watches its files: --unchecked runs it unwatched")
        if uses_several_cores(transcript.cpu_seconds, transcript.seconds):
            notes.append(
                f"used {transcript.cpu_seconds:.1f} s of CPU in {transcript.seconds:.1f} s: more than one core"
            )
        last_words = transcript.log[-_LAST_BYTES:].decode(errors="replace").strip().splitlines()[-_LAST_LINES:]
        failed = best is None or transcript.ending == "crashed"
        result = InstanceResult(
            id=self.instance.metadata["id"],
            sha256=self.instance.sha256,
            seed=self.seed,
            valid=best is not None,
            profit=trace[-1].profit if trace else None,
            ending=transcript.ending,
            notes=notes,
            seconds=round(transcript.seconds, 4),
            cpu_seconds=round(transcript.cpu_seconds, 2),
            error_output="\n".join(last_words) if last_words and failed else None,
            cpu=cpu_name(),
            trace=trace,
            prices=format_price_line(with_costs(self.instance, best)) if best else None,
        )
        remarks = "".join(f"[udbench] {line}\n" for line in passed_over + notes)
        return Outcome(result, bytes(transcript.log) + remarks.encode(), footprint)

    def _transcript(self, instance: Instance) -> tuple[Transcript, Footprint]:
        """In a round an entry's build has been at work in the folder. So the file is a new one, and is opened once."""
        with tempfile.TemporaryDirectory(prefix="udbench-", ignore_cleanup_errors=True) as folder:
            path = Path(folder, "instance.txt")
            if self.within:
                if os.path.islink(self.within.folder):
                    raise InputError("the build has put a link in place of its folder")
                path = Path(self.within.folder, f"udbench-instance-{secrets.token_hex(8)}.txt")
            if isinstance(self.solver, list):
                arguments, content = self.solver, format_text(instance).encode()
                for key, value in (("instance", path), ("seed", self.seed), ("time_limit", f"{self.time_limit:g}")):
                    arguments = [argument.replace(f"{{{key}}}", str(value)) for argument in arguments]
            else:
                arguments = child.command("udbench.runs.python_solver")
                content = pickle.dumps((self.solver, instance, self.time_limit, self.seed))
            with path.open("x+b") as stdin:
                stdin.write(content)
                stdin.seek(0)
                try:
                    return self._supervise(arguments, stdin, Path(folder))
                except OSError as error:
                    raise InputError(f"cannot start {arguments[0]}: {error.strerror}. No shell is involved") from None

    def _supervise(self, arguments: list[str], stdin: IO[bytes], scratch: Path) -> tuple[Transcript, Footprint]:
        says_ready = not isinstance(self.solver, list)
        if isinstance(self.solver, str):
            footprint = Footprint()  # A built-in method is known by udbench's own code.
        elif not self.is_watched:
            footprint = Footprint(unseen="it was run with --unchecked")
        elif not tracer.is_supported():
            footprint = Footprint(unseen="udbench can watch a solver only on Linux, on x86-64 and ARM64")
        else:
            # The tracer says when a command starts, so that its own start is not on the solver's clock.
            watch = Watch(scratch)
            traced = watch.command(arguments, greeting=b"" if says_ready else READY)
            transcript = supervise(traced, stdin, self.time_limit, True, self.within)
            return transcript, watch.footprint()
        return supervise(arguments, stdin, self.time_limit, says_ready, self.within), footprint

    def _score(
        self, instance: Instance, transcript: Transcript
    ) -> tuple[Pricing | None, list[Improvement], list[str], list[str]]:
        """The best pricing, the improvements on the way to it, notes on what went wrong, and the lines that did."""
        best, profit, trace, faults, late, former = None, Fraction(0), [], [], [], b""
        for number, (seconds, line) in enumerate(transcript.lines, start=1):
            if line == former or not line.strip() or line.startswith(b"#"):
                continue
            former = line
            if seconds > self.time_limit + GRACE:
                late.append(seconds - self.time_limit)
                continue
            try:
                if len(line) > MAX_PRICE_CHARACTERS * (instance.items + 1):
                    raise InputError(f"far too long for {plural(instance.items, 'price')}")
                pricing = parse_price_line(line.decode(errors="replace"))
                pricing = Solution(pricing).repaired_on(instance).pricing_on(instance) if self.repair else pricing
                earned = Solution(pricing).profit_on(instance)
                to_decimal(show(earned))  # it must fit in a file
            except (InputError, RejectedError) as error:
                faults.append(f"line {number} of the output, {quote(line[:50].decode(errors='replace'))}: {error}")
                continue
            if best is None or earned > profit:
                best, profit = pricing, earned
                trace.append(Improvement(seconds=round(seconds, 4), profit=earned))
        notes = [f"skipped {plural(len(faults), 'line')}, first {faults[0]}"] if faults else []
        if late:
            notes.append(
                f"{plural(len(late), 'line')} did not count, the first {late[0]:.2f} s after the time limit: "
                f"the grace is {GRACE:g} s"
            )
        return best, trace, notes, faults[1:_LOGGED_LINES]


def _lost_ties(instance: Instance, pricing: Pricing, profit: Fraction) -> list[str]:
    """A solver in floating point misses ties by its last digits. One whose prices are whole ticks does not."""
    are_whole = not pricing.in_ticks(instance)[1][pricing.on_sale].any()
    if are_whole or not (repaired := recoverable_profit(instance, pricing)):
        return []
    return [
        f"its prices just miss ties, as floats do, and lose {percent(shortfall(profit, repaired))}: --repair mends that"
    ]

"""Scoring the lines that a solver has printed. This is done after the solver has ended, so it is not on its clock."""

from fractions import Fraction

from udbench.core.errors import InputError, RejectedError, plural, quote
from udbench.core.limits import MAX_PRICE_CHARACTERS
from udbench.core.numbers import percent, show, to_decimal
from udbench.core.pricing import Pricing
from udbench.core.repair import recoverable_profit
from udbench.core.status import shortfall
from udbench.formats.price_lines import parse_price_line
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution
from udbench.runs.bounds import BoundReader
from udbench.runs.records import Improvement
from udbench.runs.supervise import GRACE, TimedLine

_QUOTED_BYTES = 50  # of a line that is skipped


class LineScorer:
    """Keeps the best pricing and the bounds among a solver's lines, and an account of the lines that did not count.

    Attributes:
        best: The best pricing, or None if no line was valid.
        trace: Each improvement on the way to it.
        bound_reader: The keeper of the bounds.
        faults: The reason for each line that was skipped.
    """

    def __init__(self, instance: Instance, time_limit: float, repair: bool, is_built_in: bool) -> None:
        self.best: Pricing | None = None
        self.trace: list[Improvement] = []
        self.bound_reader = BoundReader(instance, is_built_in)
        self.faults: list[str] = []

        self._instance = instance
        self._time_limit = time_limit
        self._repair = repair
        self._seconds_late: list[float] = []

    @property
    def profit(self) -> Fraction | None:
        """The profit of the best pricing, if there is one."""
        return self.trace[-1].profit if self.trace else None

    def read(self, lines: list[TimedLine]) -> None:
        """Score the lines. Blank lines, comments and a line that repeats the one before are passed over."""
        previous_text = b""
        for number, (seconds, text) in enumerate(lines, start=1):
            line = text.decode(errors="replace")
            if text == previous_text or not line.strip() or line.startswith("#"):
                continue
            previous_text = text

            if seconds > self._time_limit + GRACE:
                self._seconds_late.append(seconds - self._time_limit)
                continue

            try:
                if self.bound_reader.takes(line):
                    self.bound_reader.read(seconds, line)
                else:
                    self._take_prices(seconds, line)
            except (InputError, RejectedError) as error:
                beginning = text[:_QUOTED_BYTES].decode(errors="replace")
                self.faults.append(f"line {number} of the output, {quote(beginning)}: {error}")

    def notes(self) -> list[str]:
        """Return a note on the lines that were skipped, and one on those that came too late, where there are any."""
        notes = []
        if self.faults:
            notes.append(f"skipped {plural(len(self.faults), 'line')}, first {self.faults[0]}")
        if self._seconds_late:
            notes.append(
                f"{plural(len(self._seconds_late), 'line')} did not count, "
                f"the first {self._seconds_late[0]:.2f} s after the time limit: the grace is {GRACE:g} s"
            )
        return notes

    def _take_prices(self, seconds: float, line: str) -> None:
        """Score a line of prices, and keep it if it is the best so far. Raises an error if it is not valid."""
        instance = self._instance
        if len(line) > MAX_PRICE_CHARACTERS * (instance.items + 1):
            raise InputError(f"far too long for {plural(instance.items, 'price')}")

        pricing = parse_price_line(line)
        if self._repair:
            pricing = Solution(pricing).repaired_on(instance).pricing_on(instance)

        profit = Solution(pricing).profit_on(instance)
        to_decimal(show(profit))  # This raises InputError for a profit that could not be read back from a file.

        if self.profit is None or profit > self.profit:
            self.best = pricing
            self.trace.append(Improvement(seconds=round(seconds, 4), profit=profit))


def note_on_lost_ties(instance: Instance, pricing: Pricing, profit: Fraction) -> str | None:
    """Return a note if the prices lose profit by missing ties in their last digits, as floats do."""
    # A price on a tick hits a tie exactly, or misses it by a tick or more, which is no fault of rounding.
    if pricing.is_on_ticks(instance):
        return None

    repaired_profit = recoverable_profit(instance, pricing)
    if repaired_profit is None:
        return None

    loss = percent(shortfall(profit, repaired_profit))
    return f"its prices just miss ties, as floats do, and lose {loss}: --repair mends that"

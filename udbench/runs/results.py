"""What `udbench.run` returns."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

from udbench.catalog.baselines import best_known
from udbench.core import status
from udbench.runs.bounds import JudgedBounds, judge_bounds, why_false
from udbench.runs.records import InstanceResult

_COLUMNS = (
    "id",
    "seed",
    "valid",
    "profit",
    "shortfall",
    "upper_bound",
    "gap",
    "ending",
    "seconds",
    "cpu_seconds",
    "reused",
)


class RunResult(Mapping[str, Any]):
    """The result of one solver on one instance with one seed.

    Its attributes are exact. As a mapping it is a row of plain numbers, with NaN for what is missing, so
    `pandas.DataFrame` takes a list of results as it is.

    Attributes:
        id: The instance's id.
        sha256: The instance's hash.
        seed: The seed that shuffled the instance, and that the solver was given.
        valid: Whether the solver gave any valid prices in time.
        profit: The profit of its best prices as a Fraction, or None.
        prices: Those prices as a line of text, or None.
        shortfall: The share by which the profit is below the best known one, or None if none is known.
        trace: Each improvement, with its `seconds` and its `profit`.
        upper_bound: The tightest of its bounds that no known profit shows to be false, or None.
        certified: Whether that bound is a built-in method's, whose certificate the checker verified.
        gap: The share of the profit by which that bound is above it, or None.
        false_bound: The lowest of its bounds that are below a known profit, or None.
        bounds: Each bound that it stated, true or false, with its `seconds`, its `bound` and whether it is `certified`.
        ending: "finished", "time limit", "crashed" or "too much output".
        notes: Remarks on what went wrong.
        error_output: The end of a failing solver's standard error, or None.
        seconds: The time on the clock.
        cpu_seconds: The CPU time of the solver and its children.
        cpu: The name of the processor.
        reused: Whether the result was in the run's folder already.
        log: The path of the solver's log.
        record: The result as it is stored.
    """

    def __init__(self, record: InstanceResult, reused: bool, log: Path, reference: Fraction | None = None) -> None:
        self.record = record
        self.reused = reused
        self.log = log
        self._reference = reference

    @property
    def shortfall(self) -> Fraction | None:
        """The shortfall from the best profit that the catalogue, a dataset or a solution beside the file gives."""
        best = best_known(self.record.sha256, self._reference)
        if best is None:
            return None
        return status.shortfall(self.record.profit, best)

    @property
    def upper_bound(self) -> Fraction | None:
        """The tightest bound that is not known to be false."""
        return self._judged.upper_bound

    @property
    def certified(self) -> bool:
        """Whether the checker verified a certificate of the upper bound."""
        return self._judged.is_certified

    @property
    def gap(self) -> Fraction | None:
        """The gap between the solver's own profit and its own bound, or None if it lacks either or is infinite."""
        if self.record.profit is None or self.upper_bound is None:
            return None
        return status.gap(self.record.profit, self.upper_bound)

    @property
    def false_bound(self) -> Fraction | None:
        """The lowest bound that a known profit shows to be false."""
        return self._judged.false_bound

    @property
    def notes(self) -> list[str]:
        """The remarks that were stored with the result, and one that names any false bound."""
        if self.false_bound is None or self._known_profit is None:
            return self.record.notes
        return [*self.record.notes, why_false(self.false_bound, self._known_profit)]

    @cached_property
    def _known_profit(self) -> Fraction | None:
        return best_known(self.record.sha256, self._reference, self.record.profit)

    @cached_property
    def _judged(self) -> JudgedBounds:
        return judge_bounds(self.record.bounds, self._known_profit)

    def __getattr__(self, name: str) -> Any:
        # While a result is being unpickled it has no record yet, and asking for one must not come back here for ever.
        if name.startswith("_") or name == "record":
            raise AttributeError(name)
        return getattr(self.record, name)

    def __getitem__(self, key: str) -> Any:
        if key not in _COLUMNS:
            raise KeyError(key)

        value = getattr(self, key)
        if value is None:
            return math.nan
        if isinstance(value, Fraction):
            return float(value)
        return value

    def __iter__(self) -> Iterator[str]:
        return iter(_COLUMNS)

    def __len__(self) -> int:
        return len(_COLUMNS)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RunResult) and self.record == other.record

    def __repr__(self) -> str:
        return f"<Result: {self.id}, seed {self.seed}, profit {self['profit']}>"

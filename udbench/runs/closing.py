"""How far and how soon a solver closed the gap between its own profit and its own bound.

These are the measures of exact methods. docs/submitting.md defines them under "The measures".
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from statistics import fmean
from typing import Any, Self

from udbench.catalog.manifest import Published
from udbench.core import status
from udbench.runs.bounds import judge_bounds
from udbench.runs.contender import Attempt
from udbench.runs.measures import Step, shifted_geometric_mean
from udbench.runs.records import Improvement, StatedBound


@dataclass(frozen=True, kw_only=True)
class Closing:
    """What one attempt proved, once its false bounds are set aside.

    Attributes:
        profit: Its profit, or None.
        upper_bound: Its tightest true bound, or None.
        is_certified: Whether a certificate of that bound was verified.
        is_closed: Whether the gap between the two is at most 1e-4.
        closed_at: The seconds until it first was, or None if it never was or the attempt does not say.
        gaps: The gap over time, which counts as at most 100%.
    """

    profit: Fraction | None
    upper_bound: Fraction | None
    is_certified: bool = False
    is_closed: bool
    closed_at: float | None = None
    gaps: Sequence[Step] = ()

    @classmethod
    def of(cls, attempt: Attempt, known_profit: Fraction | None, time_limit: float | None) -> Self:
        """Hold an attempt's bounds against the best profit that is known of its instance."""
        judged = judge_bounds(attempt.bounds, known_profit)
        if attempt.published:
            return cls._as_published(attempt.published, is_false=judged.upper_bound is None)

        gaps = []
        closed_at = None
        for moment, gap in _gaps_over_time(attempt.trace, judged.steps):
            seconds = min(moment, time_limit or moment)  # A line in the grace counts as found at the limit.
            gaps.append(Step(seconds, _at_most_all(gap)))
            if closed_at is None and _closes(gap):
                closed_at = seconds

        return cls(
            profit=attempt.profit,
            upper_bound=judged.upper_bound,
            is_certified=judged.is_certified,
            is_closed=_closes(_gap(attempt.profit, judged.upper_bound)),
            closed_at=closed_at,
            gaps=gaps,
        )

    @classmethod
    def _as_published(cls, published: Published, is_false: bool) -> Self:
        """Return the figures as they were printed. They are too coarse to tell whether the instance was closed."""
        if is_false:
            return cls(profit=published.profit, upper_bound=None, is_closed=False)
        return cls(profit=published.profit, upper_bound=published.upper_bound, is_closed=published.closed)

    @property
    def gap(self) -> Fraction | None:
        """The final gap, or None if it lacks a profit or a bound, or is infinite."""
        return _gap(self.profit, self.upper_bound)


def summary_of(closings: Sequence[Closing], time_limit: float | None) -> dict[str, Any]:
    """Return the columns that sum up some attempts. `time_limit` is None for attempts that were not timed."""
    seconds_to_close = None
    if time_limit:
        times = [time_limit if closing.closed_at is None else closing.closed_at for closing in closings]
        seconds_to_close = shifted_geometric_mean(times)

    return {
        "closed": sum(closing.is_closed for closing in closings),
        "mean_gap": fmean(_at_most_all(closing.gap) for closing in closings),
        "seconds_to_close": seconds_to_close,
    }


def _gaps_over_time(
    trace: Sequence[Improvement], bounds: Sequence[StatedBound]
) -> Iterator[tuple[float, Fraction | None]]:
    """Yield each moment at which the profit or the bound improved, with the gap from then on."""
    events: list[Improvement | StatedBound] = [*trace, *bounds]

    profit = None
    bound = None
    for event in sorted(events, key=lambda event: event.seconds):
        if isinstance(event, Improvement):
            profit = event.profit
        else:
            bound = event.bound
        yield event.seconds, _gap(profit, bound)


def _gap(profit: Fraction | None, bound: Fraction | None) -> Fraction | None:
    if profit is None or bound is None:
        return None
    return status.gap(profit, bound)


def _closes(gap: Fraction | None) -> bool:
    return gap is not None and gap <= status.CLOSED_GAP


def _at_most_all(gap: Fraction | None) -> float:
    """Return a gap as it counts in a mean. A missing one is 100%, so no other may be more."""
    return 1.0 if gap is None else float(min(gap, Fraction(1)))

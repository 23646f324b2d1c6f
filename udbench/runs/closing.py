"""How far and how soon a solver closed the gap between its own profit and its own bound.

These are the measures of exact methods. docs/submitting.md defines them under "The measures".
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from statistics import fmean
from typing import Self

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
        """Hold an attempt's bounds against the best profit that is known of its instance.

        Without a time limit it has no times.
        """
        judged = judge_bounds(attempt.bounds, known_profit)
        if attempt.published:
            return cls._as_published(attempt.published, is_false=judged.upper_bound is None)

        gaps = []
        closed_at = None
        if time_limit:
            for seconds, gap in _gaps_over_time(attempt.trace, judged.steps, time_limit):
                gaps.append(Step(seconds, _capped(gap)))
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


def mean_gap(closings: Sequence[Closing]) -> float:
    """Return the mean of some attempts' final gaps, each of which counts as at most 100%."""
    return fmean(_capped(closing.gap) for closing in closings)


def seconds_to_close(closings: Sequence[Closing], time_limit: float | None) -> float | None:
    """Return the shifted geometric mean of some attempts' times, in which an open one counts with the time limit.

    For attempts that were not timed, the time limit is None, and so is the mean.
    """
    if not time_limit:
        return None
    return shifted_geometric_mean(
        time_limit if closing.closed_at is None else closing.closed_at for closing in closings
    )


def _gaps_over_time(
    trace: Sequence[Improvement], bounds: Sequence[StatedBound], time_limit: float
) -> Iterator[tuple[float, Fraction | None]]:
    """Yield each moment at which the profit or the bound improved, with the gap from then on."""
    events: list[Improvement | StatedBound] = [*trace, *bounds]

    def moment_of(event: Improvement | StatedBound) -> float:
        return min(event.seconds, time_limit)  # A line in the grace counts as found at the limit.

    profit = None
    bound = None
    for event in sorted(events, key=moment_of):
        if isinstance(event, Improvement):
            profit = event.profit
        else:
            bound = event.bound
        yield moment_of(event), _gap(profit, bound)


def _gap(profit: Fraction | None, bound: Fraction | None) -> Fraction | None:
    if profit is None or bound is None:
        return None
    return status.gap(profit, bound)


def _closes(gap: Fraction | None) -> bool:
    return gap is not None and gap <= status.CLOSED_GAP


def _capped(gap: Fraction | None) -> float:
    """Return a gap as it counts in a mean. A missing one is 100%, so no other may be more."""
    return 1.0 if gap is None else float(min(gap, Fraction(1)))

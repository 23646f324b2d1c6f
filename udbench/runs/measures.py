"""The averages by which solvers are compared. docs/submitting.md defines each under "The measures"."""

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from statistics import fmean, stdev
from typing import NamedTuple

from udbench.runs.records import Improvement

Shortfall = Callable[[str, Fraction | None], Fraction]  # of a profit on the instance with an id

SHIFT = 1.0  # seconds, of the shifted geometric mean
CONFIDENCE = 0.95
_BISECTIONS = 50  # which narrow a right angle down to the precision of a float


class Step(NamedTuple):
    """The value that a shortfall or a gap has from some moment on. Before its first step it is 100%."""

    seconds: float
    share: float


class Interval(NamedTuple):
    """The ends of a confidence interval."""

    low: float
    high: float


def shifted_geometric_mean(seconds: Iterable[float]) -> float:
    """Return the geometric mean of the times with SHIFT added to each, less SHIFT."""
    return SHIFT * math.expm1(fmean(math.log1p(time / SHIFT) for time in seconds))


def shortfalls_over_time(instance_id: str, trace: Iterable[Improvement], shortfall: Shortfall) -> list[Step]:
    """Return the shortfall from each moment on at which a solver found a better profit on this instance."""
    return [Step(found.seconds, float(shortfall(instance_id, found.profit))) for found in trace]


def mean_over_time(steps: Iterable[Step], time_limit: float) -> float:
    """Return a share's integral up to the time limit, divided by that. For a shortfall it is the primal integral."""
    areas = []
    since = 0.0
    share = 1.0
    for step in steps:
        until = min(step.seconds, time_limit)  # A line in the grace after the limit counts as found at the limit.
        areas.append((until - since) * share)
        since = until
        share = step.share

    areas.append((time_limit - since) * share)
    return sum(areas) / time_limit


def interval_of_mean(shares: Sequence[float]) -> Interval | None:
    """Return Student's confidence interval for the mean of these shares, within 0 and 1. A single share has none."""
    if len(shares) < 2:
        return None

    standard_error = stdev(shares) / math.sqrt(len(shares))
    margin = _critical_value(len(shares) - 1) * standard_error
    mean = fmean(shares)
    return Interval(max(mean - margin, 0.0), min(mean + margin, 1.0))


def _critical_value(freedom: int) -> float:
    """Return the t such that Student's distribution has the share CONFIDENCE between -t and t.

    t is the square root of the degrees of freedom times the tangent of an angle, and that angle is found by bisection.
    """
    low = 0.0
    high = math.pi / 2
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if _share_within(middle, freedom) < CONFIDENCE:
            low = middle
        else:
            high = middle
    return math.sqrt(freedom) * math.tan(high)


def _share_within(angle: float, freedom: int) -> float:
    """Return the share of Student's distribution within an angle's t. It is a finite sum of powers of the cosine."""
    is_odd = freedom % 2 == 1
    cosine = math.cos(angle)

    # The sum has every second power of the cosine, up to the degrees of freedom less 2.
    total = 0.0
    term = cosine if is_odd else 1.0
    for power in range(freedom % 2, freedom - 1, 2):
        total += term
        term *= cosine**2 * (power + 1) / (power + 2)

    if is_odd:
        return (angle + math.sin(angle) * total) * 2 / math.pi
    return math.sin(angle) * total

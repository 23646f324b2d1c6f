"""The margin on a stored bound. docs/baselines.md has an example, under "Checking them".

No two solves under a clock go alike. So a solve that ran out of time stores a bound a little above the one that it
proved, which `prove` can be trusted to reach. A record whose certificate is kept has no margin.
"""

import math
from fractions import Fraction

from udbench.core import status
from udbench.objects.instance import Instance
from udbench.solvers.result import Result

_EARLIER = 0.7  # The stored bound is the one that the solve had reached after this share of its time.
_LEAST_MARGIN = Fraction(2, 100)  # as a share of the gap
_MOST_MARGIN = Fraction(2, 100)  # as a share of the bound


def bound_with_margin(
    instance: Instance,
    result: Result,
    history: list[tuple[float, Fraction]],
    stored_bound: Fraction | None,
    gap: Fraction,
) -> Fraction:
    """Return the bound to store for a result. One that has reached the `gap` that was asked for gets no margin.

    `history` has the seconds and the bound at each step of the solve.
    """
    profit = result.profit
    bound = result.certified_bound
    if status.within(profit, bound, gap):
        return bound

    # Take the bound that the solve had reached earlier, and hold its margin between the two limits.
    early_bounds = [early for seconds, early in history if seconds <= _EARLIER * result.seconds]
    eased = min(early_bounds, default=bound)
    eased = max(eased, bound + _LEAST_MARGIN * (bound - profit))
    eased = min(eased, bound + _MOST_MARGIN * abs(bound))

    # Every profit is a whole number of these parts of a unit of money, and so is the stored bound.
    parts_a_unit = instance.profit_unit
    parts = math.ceil(eased * parts_a_unit)

    # The margin never undoes what the certificate has shown: a gap that counts, or the bound that was stored before.
    thresholds = [profit * (1 + status.SOLVED_GAP), profit * (1 + status.CLOSED_GAP)]
    if stored_bound is not None:
        thresholds.append(stored_bound)
    for threshold in thresholds:
        if bound <= threshold:
            parts = min(parts, math.floor(threshold * parts_a_unit))

    trivial_bound = int(instance.size @ instance.bidder_top)  # Every bidder pays its top valuation.
    return Fraction(min(parts, trivial_bound), parts_a_unit)

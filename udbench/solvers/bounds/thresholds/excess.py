"""A bidder's **excess** for an item: its reward less its threshold, as a function of the price.

An offer's surplus is the sum of the bidders' positive excesses. Prices here count from the item's least price.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import Floats
from udbench.solvers.bounds.arcs.submarket import Submarket
from udbench.solvers.bounds.thresholds.program import NodeLimits
from udbench.solvers.bounds.thresholds.rewards import BidderRamps, height
from udbench.solvers.kernels.jit import kernel, signed, unsigned


class SlopingRamps(NamedTuple):
    """One thread's room for those ramps of the bidder at hand that slope somewhere among its possible prices.

    Attributes:
        begins: By ramp, the price at which the slope begins, or 0 if that is lower.
        ends: By ramp, the price at which it ends.
        slope: By ramp, what it adds to the excess for each tick between the two.
    """

    begins: Floats
    ends: Floats
    slope: Floats

    @classmethod
    def with_room(cls, ramps: int) -> Self:
        """Return room for so many ramps."""
        return cls(*np.empty((len(cls._fields), ramps + 1)))


@kernel(inline=True, fastmath=True)
def gather_ramps(
    sloping: SlopingRamps, ramps: BidderRamps, worth: Floats, bidder: int, least: int, span: int
) -> tuple[int, float]:
    """Fill in the bidder's ramps that slope between the price `least` and `span` above it.

    `worth` has what the item is worth to each bidder. Return how many they are, and what all ramps add at `least`.
    """
    count = unsigned(0)
    starting_height = 0.0
    for ramp in range(ramps.start[bidder], ramps.start[bidder + 1]):
        # A rising price lowers the envier's utility. So it enters a band at the top, and leaves it at the bottom.
        utility = worth[ramps.envier[ramp]] - least
        begins = max(utility - ramps.high[ramp], 0.0)
        ends = utility - ramps.low[ramp]
        starting_height += height(ramps, ramp, utility)

        # Each ramp is written, and kept only by being counted. A branch here would often be mispredicted.
        sloping.begins[count] = begins
        sloping.ends[count] = ends
        sloping.slope[count] = -ramps.weight[ramp]
        count += unsigned((begins < span) & (ends > 0))
    return signed(count), starting_height


@kernel(fastmath=True)
def fill_headroom(
    headroom: Floats, submarket: Submarket, limits: NodeLimits, ramps: BidderRamps, thresholds: Floats
) -> None:
    """Find each bidder's headroom: the most that its own reward can be above its threshold.

    A reward has three parts: the size times the item's value less its loss, the ramps where the bidder is envied, and
    the own reward, which depends only on its utility. That is largest at the least utility, or at the top of a ramp.
    """
    for bidder in range(len(headroom)):
        assured = limits.assured[bidder]
        best = _own_reward(submarket, ramps, bidder, assured)
        for ramp in range(ramps.start[bidder], ramps.middle[bidder]):
            best = max(best, _own_reward(submarket, ramps, bidder, max(ramps.high[ramp], assured)))
        headroom[bidder] = best - thresholds[bidder]


@kernel(inline=True, fastmath=True)
def _own_reward(submarket: Submarket, ramps: BidderRamps, bidder: int, utility: float) -> float:
    """Return the part of a bidder's reward that depends only on its utility."""
    reward = -submarket.size[bidder] * utility
    for ramp in range(ramps.start[bidder], ramps.middle[bidder]):
        reward += height(ramps, ramp, utility)
    return float(reward)

"""The rewards of purchases under the arcs' weights, and the thresholds that the working set's solution points to.

"The rules" in docs/certificates.md defines a reward. Each end of an arc adds a **ramp** to it, which is a function of
the envier's utility from the purchase: flat below the arc's band, sloping within it, and flat above it.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import Floats, Indices
from udbench.solvers.bounds.arcs.layout import ArcEnds, Mixes
from udbench.solvers.bounds.arcs.submarket import NO_ITEM, Submarket, worth_of
from udbench.solvers.bounds.thresholds.program import LineProgram, Links, NodeLimits
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.measures import lengths

_NO_THRESHOLD = -1e300
_WHOLE_SHARE = 1 - 1e-5


class BidderRamps(NamedTuple):
    """The ramps of the arcs that have a weight, bidder by bidder.

    Attributes:
        start: By bidder, its first ramp. One more number follows the last bidder's ramps.
        middle: By bidder, its first ramp as the envied one. At those before, it is the envier.
        envier: By ramp, the bidder whose utility counts.
        low: By ramp, where the band begins.
        high: By ramp, where the band ends.
        weight: By ramp, the arc's weight. It is negative at the envied bidder.
    """

    start: Indices
    middle: Indices
    envier: Indices
    low: Floats
    high: Floats
    weight: Floats

    @classmethod
    def of(cls, ends: ArcEnds, weights: Floats) -> Self:
        """Return the ramps at these ends, given the weights by arc."""
        bidder = np.arange(len(ends.middle), dtype=np.uint32).repeat(lengths(ends.start))
        is_envier = np.arange(len(bidder)) < ends.middle[bidder]
        weight = weights[ends.arc]

        is_kept = weight > 0
        kept_before = np.append(0, is_kept.cumsum()).astype(np.uint32)
        return cls(
            start=kept_before[ends.start],
            middle=kept_before[ends.middle],
            envier=np.where(is_envier, bidder, ends.other)[is_kept],
            low=ends.low[is_kept],
            high=ends.high[is_kept],
            weight=np.where(is_envier, weight, -weight)[is_kept],
        )


@kernel(inline=True, fastmath=True)
def height(ramps: BidderRamps, ramp: int, utility: float) -> float:
    """Return what a ramp adds to a reward, if its envier would have this utility from the purchase."""
    low = ramps.low[ramp]
    return float(ramps.weight[ramp] * (min(max(utility, low), ramps.high[ramp]) - low))


@kernel(inline=True, fastmath=True)
def reward_of(submarket: Submarket, ramps: BidderRamps, bidder: int, item: int, price: float, utility: float) -> float:
    """Return the bidder's reward for buying the item at this price, which leaves it this utility."""
    reward = submarket.size[bidder] * (price - submarket.loss[item])
    for ramp in range(ramps.start[bidder], ramps.middle[bidder]):
        reward += height(ramps, ramp, utility)
    for ramp in range(ramps.middle[bidder], ramps.start[bidder + 1]):
        reward += height(ramps, ramp, worth_of(submarket.table, ramps.envier[ramp], item) - price)
    return float(reward)


def thresholds_of(program: LineProgram, limits: NodeLimits, mixes: Mixes, links: Links, ramps: BidderRamps) -> Floats:
    """Return each bidder's threshold: the best reward of its options, after their fees."""
    thresholds = np.zeros(len(program.bidders))
    _fill_thresholds(thresholds, program.submarket, limits, mixes, links, ramps, program.unit)
    return thresholds


@kernel(fastmath=True)
def _fill_thresholds(
    thresholds: Floats,
    submarket: Submarket,
    limits: NodeLimits,
    mixes: Mixes,
    links: Links,
    ramps: BidderRamps,
    unit: float,
) -> None:
    """Do the work of `thresholds_of`. The mixes may be from before a split, and have options that are not possible.

    The fees are only roughly right. Two facts about the best thresholds take out their errors where the solution is one
    pricing, so that its bound is exact to the tick. A threshold is at most the reward of an option that has the whole
    share, and at least that of an offer which is sure to be on sale.
    """
    for bidder in range(len(thresholds)):
        assured = limits.assured[bidder]
        lowest = 0.0 if assured == 0 else _NO_THRESHOLD
        highest = -_NO_THRESHOLD
        threshold = _NO_THRESHOLD

        for option in range(mixes.start[bidder], mixes.start[bidder] + mixes.length[bidder]):
            item = mixes.item[option]
            price = mixes.price[option]
            if item == NO_ITEM or mixes.utility[option] < assured:
                continue
            if not limits.least[item] <= price <= limits.most[item]:
                continue

            reward = reward_of(submarket, ramps, bidder, item, price, mixes.utility[option])
            threshold = max(threshold, reward - links.fee[option] * unit)
            if mixes.share[option] > _WHOLE_SHARE:
                highest = reward
            if limits.is_required[item] and limits.least[item] == limits.most[item]:
                lowest = max(lowest, reward)

        threshold = max(min(threshold, highest), lowest)
        thresholds[bidder] = threshold if threshold > _NO_THRESHOLD else 0.0

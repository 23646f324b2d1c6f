"""A reward as a function of the price. See "Finding a gain" in docs/certificates.md.

The φ of an arc is the difference of two hinges: φ(u) = max(0, u - lo) - max(0, u - hi). So each end of an arc gives
its bidder two hinges (a, t, c), each with an envier a, a utility t and a weight c, and

    reward(b,j,p) = s·n(b)·(p - loss(j))  +  Σ c·max(0, v(a,j) - t - p) over the hinges of b

Running totals in this module may wrap around 64 bits. They come out right wherever the true result fits.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.certificate.arcs import Ends, Purchases, Rewards
from udbench.core.certificate.bends import Graphs
from udbench.core.certificate.parts import ProofThresholds
from udbench.core.certificate.sorting import sorted_by_group
from udbench.core.numbers import Ints
from udbench.core.ragged import runs, starts


class Hinges(NamedTuple):
    """The hinges of all bidders, bidder by bidder."""

    first: Ints  # by bidder: which hinge is its first,
    counts: Ints  # and how many it has, which is at least 1
    envier: Ints  # by hinge: a,
    utility: Ints  # t,
    weight: Ints  # and c

    @classmethod
    def of(cls, ends: Ends, bidders: int) -> Self:
        """Return the hinges of these ends. Each bidder also gets the hinge (b, 0, 0), which adds nothing."""
        everyone = np.arange(bidders)
        zeros = np.zeros_like(everyone)
        bidder = np.concatenate([ends.bidder, ends.bidder, everyone])
        envier = np.concatenate([ends.envier, ends.envier, everyone])
        utility = np.concatenate([ends.lo, ends.hi, zeros])
        weight = np.concatenate([ends.weight, -ends.weight, zeros])

        # Sort by bidder, then by envier, and then by utility.
        _, _, order = sorted_by_group(envier, utility)
        bidder, _, by_bidder = sorted_by_group(bidder[order], np.zeros_like(order))
        order = order[by_bidder]
        envier = envier[order]
        utility = utility[order]

        # A bidder's hinges that differ only in their weights become one.
        is_new = (bidder[1:] != bidder[:-1]) | (envier[1:] != envier[:-1]) | (utility[1:] != utility[:-1])
        distinct = np.flatnonzero(np.append(True, is_new))
        counts = np.bincount(bidder[distinct])
        total_weight = np.add.reduceat(weight[order], distinct)
        return cls(starts(counts), counts, envier[distinct], utility[distinct], total_weight)


def rewards_less_thresholds(purchases: Purchases, hinges: Hinges, rewards: Rewards, proof: ProofThresholds) -> Graphs:
    """Return the graph of reward(b,j,p) - u(b) for each purchase, from its least price to its highest."""
    bidder, item, least, most = purchases

    # Each purchase has a row with its bidder's hinges. A hinge adds c·(bend - p) up to its bend, and then 0.
    counts = hinges.counts[bidder]
    row = starts(counts)
    hinge = runs(hinges.first[bidder], counts)
    bend = rewards.valuations(hinges.envier[hinge], item.repeat(counts))
    bend -= hinges.utility[hinge]
    weight = hinges.weight[hinge]

    is_above_least = bend > least.repeat(counts)
    is_above_most = bend > most.repeat(counts)
    weight_at_least = weight * is_above_least
    rate = proof.rate[bidder]
    first_slope = rate - np.add.reduceat(weight_at_least, row)
    last_slope = rate - np.add.reduceat(weight * is_above_most, row)

    intercept = np.add.reduceat(weight_at_least * bend, row) - rate * rewards.market.cost[item]
    first_reward = intercept + first_slope * least

    purchase = np.arange(len(bidder))
    within = np.flatnonzero(is_above_least & ~is_above_most)
    return Graphs.of(
        function=np.concatenate([purchase, purchase.repeat(counts)[within], purchase]),
        place=np.concatenate([least, bend[within], most]),
        change=np.concatenate([first_slope, weight[within], -last_slope]),
        first_height=first_reward - proof.threshold[bidder],
    )

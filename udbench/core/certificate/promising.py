"""Which purchases may have a reward above their bidder's threshold, and at which prices.

This only saves time: all possible purchases would give the same gains. It leaves out the arcs towards a bidder, which
can only lower its reward. With G(b,t) for what the arcs from b add at the utility t,

    reward(b,j,p) <= s·n(b)·(p - loss(j))  +  G(b, v(b,j) - p)
"""

from collections.abc import Iterator

import numpy as np

from udbench.core.certificate.arcs import Ends, Purchases, blocks
from udbench.core.certificate.bends import Graphs
from udbench.core.certificate.cells import m_by_cell
from udbench.core.certificate.parts import ProofThresholds
from udbench.core.certificate.sorting import sorted_by_group
from udbench.core.net import NetMarket
from udbench.core.numbers import WITHHELD, Ints
from udbench.core.ragged import runs, starts

_VALUATIONS_AT_ONCE = 1 << 15  # about so many are looked at together, which keeps the arrays small


class ValuationsByItem:
    """A market's valuations, item by item."""

    def __init__(self, market: NetMarket) -> None:
        _, self.bidder, order = sorted_by_group(market.item, market.bidder)
        self.ticks = market.ticks[order]
        self.counts = np.bincount(market.item, minlength=market.items)
        self.first = starts(self.counts)


class PromisingPurchases:
    """Finds the purchases that matter in one proof by thresholds."""

    def __init__(self, market: NetMarket, by_item: ValuationsByItem, proof: ProofThresholds) -> None:
        self._market = market
        self._by_item = by_item
        self._proof = proof
        self._highest_offer = proof.ranges.down(np.arange(market.items), np.minimum(proof.ranges.most, WITHHELD - 1))
        self._margins = _NeededMargins(_own_arcs(market, proof.ends), proof.rate, proof.threshold)

    def of_items(self, items: Ints) -> Iterator[Purchases]:
        """Yield the promising purchases of these items, for some whole items at a time."""
        for block in blocks(self._by_item.counts[items], _VALUATIONS_AT_ONCE):
            yield self._of_block(items[block])

    def _of_block(self, items: Ints) -> Purchases:
        """Return the promising purchases of these items, item by item, each with the prices at which it is so."""
        ranges = self._proof.ranges
        counts = self._by_item.counts[items]
        valuation = runs(self._by_item.first[items], counts)
        item = items.repeat(counts)
        bidder = self._by_item.bidder[valuation]
        value = self._by_item.ticks[valuation]

        # As assured(b) >= v(b,j) - most(j), no possible price is above the item's range.
        most = value - self._proof.assured[bidder]
        possible = np.flatnonzero(ranges.least[item] <= most)
        item = item[possible]
        bidder = bidder[possible]
        most = np.minimum(most[possible], self._highest_offer[item])

        # Up to the needed margin, a purchase has no excess.
        loss = self._market.cost[item]
        needed = self._margins.at(bidder, value[possible] - loss)
        least = np.maximum(ranges.least[item], loss + needed + 1)
        promising = np.flatnonzero(least <= most)
        return Purchases(bidder[promising], item[promising], least[promising], most[promising])


def _own_arcs(market: NetMarket, ends: Ends) -> Graphs:
    """Return the graph of G(b,t) for each bidder. It has a last bend that changes nothing, beyond all utilities."""
    ends = ends.where(ends.weight > 0)
    beyond = max(ends.hi.max(initial=0), market.bidder_top.max()) + 1
    zeros = np.zeros(market.bidders, dtype=np.int64)
    return Graphs.of(
        function=np.concatenate([ends.bidder, ends.bidder, np.arange(market.bidders)]),
        place=np.concatenate([ends.lo, ends.hi, zeros + beyond]),
        change=np.concatenate([ends.weight, -ends.weight, zeros]),
        first_height=zeros,
    )


class _NeededMargins:
    """What the margin p - loss(j) of a purchase must exceed, for its reward to exceed u(b).

    Up to a bend t of G, the arcs add at most G(b,t). So there the margin must exceed

        needed(b,t) = (u(b) - G(b,t)) / (s·n(b)), rounded down

    A purchase's margin and its utility add up to its welfare, v(b,j) - loss(j). So at the bend itself, the margin is
    too small if the welfare is at most t + needed(b,t). If that is so at all bends from t on, it is so between them
    too, where G is linear. Then needed(b,t) holds for every price.
    """

    def __init__(self, own_arcs: Graphs, rate: Ints, threshold: Ints) -> None:
        bidder = own_arcs.function
        self._own_arcs = own_arcs
        self._needed = (threshold[bidder] - own_arcs.height) // rate[bidder]

        # This is the least of t + needed(b,t) from each bend on. `m_by_cell` gives the max of -x to the end of a row.
        counts = own_arcs.last - own_arcs.first + 1
        self._hopeless_welfare = -m_by_cell(counts, own_arcs.place + self._needed)

    def at(self, bidder: Ints, welfare: Ints) -> Ints:
        """Return needed(b,t) for purchases of this welfare, at the first bend t for which it holds at every price.

        It always does for the last bend, which is beyond all utilities.
        """
        return self._needed[self._own_arcs.first_reaching(self._hopeless_welfare, bidder, welfare)]

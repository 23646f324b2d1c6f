"""The gains of items under thresholds. See "Thresholds" in docs/certificates.md.

    excess(b,j,p) = max(0, reward(b,j,p) - u(b))
    surplus(j,p)  = Σ excess(b,j,p) over the b for whom (j,p) is possible  -  s·setup(j)
    gain(j)       = max of surplus(j,p) over the offers of j

All these are piecewise linear in p. promising.py says which purchases may have an excess, and hinges.py finds the
graphs of their rewards. This module cuts those off at 0, and adds them up in one sweep over each item's prices.

Running totals in this module may wrap around 64 bits. The reader has checked that every total of excesses fits.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from udbench.core.certificate.arcs import Purchases, Rewards, blocks
from udbench.core.certificate.bends import Graphs
from udbench.core.certificate.hinges import Hinges, rewards_less_thresholds
from udbench.core.certificate.parts import MOST_IN_THRESHOLDS, ProofThresholds
from udbench.core.certificate.promising import PromisingPurchases, ValuationsByItem
from udbench.core.certificate.sorting import sorted_by_group
from udbench.core.numbers import Ints
from udbench.core.ranges import Ranges

_HINGES_AT_ONCE = 1 << 16  # about so many are scored together, which keeps the arrays small


class _Lines(NamedTuple):
    """Each adds `intercept + slope·p` to the total of its item's excesses, at every p from `price` on."""

    item: Ints
    price: Ints
    slope: Ints
    intercept: Ints


class Gains:
    """Finds the gains of items in one proof by thresholds."""

    def __init__(self, rewards: Rewards, by_item: ValuationsByItem, proof: ProofThresholds) -> None:
        self._rewards = rewards
        self._proof = proof
        self._setup = rewards.market.setup * rewards.market.size_unit  # setup(j), which the market's limits let fit
        self._hinges = Hinges.of(proof.ends, rewards.market.bidders)
        self._promising = PromisingPurchases(rewards.market, by_item, proof)

    def total(self, items: Ints) -> int:
        """Return the sum of these items' gains. Each item must have an offer."""
        total = -self._rewards.scale * int(self._setup[items].sum())
        for purchases in self._blocks(items):
            _, excesses = self._largest_excesses(purchases, floor=0)
            total += sum(excesses.tolist())
        return total

    def total_of_largest(self, items: Ints, room: int) -> int:
        """Return the sum of the largest positive gains of these items, of which at most `room` count."""
        # No excesses make up for a set-up cost beyond their own limit. The other set-up costs fit 64 bits.
        scale = self._rewards.scale
        items = items[self._setup[items] <= MOST_IN_THRESHOLDS // scale]
        if room == 0 or len(items) == 0:
            return 0
        least_setup_cost = scale * int(self._setup[items].min())

        # An item counts only if it gains more than the least of the largest gains so far.
        largest = np.zeros(min(room, len(items)), dtype=np.int64)
        for purchases in self._blocks(items):
            item, excesses = self._largest_excesses(purchases, floor=int(largest.min()) + least_setup_cost)
            gains = np.append(largest, excesses - scale * self._setup[item])
            largest = np.partition(gains, len(item))[len(item) :]  # As many of the least go as have come.
        return sum(largest.tolist())

    def _blocks(self, items: Ints) -> Iterator[Purchases]:
        """Yield the purchases of these items that may have an excess, in small blocks of whole items."""
        for purchases in self._promising.of_items(items):
            first = np.flatnonzero(np.diff(purchases.item, prepend=-1))
            hinges_of_item = np.add.reduceat(self._hinges.counts[purchases.bidder], first)
            edges = np.append(first, len(purchases.item))
            for block in blocks(hinges_of_item, _HINGES_AT_ONCE):
                yield Purchases(*(column[edges[block.start] : edges[block.stop]] for column in purchases))

    def _largest_excesses(self, purchases: Purchases, floor: int) -> tuple[Ints, Ints]:
        """Return the items whose total of excesses can be above a `floor` of 0 or more, and each one's max."""
        graphs = rewards_less_thresholds(purchases, self._hinges, self._rewards, self._proof)
        lines = _positive_parts(graphs, purchases.item)
        return _largest_at_allowed_prices(lines, self._proof.ranges, floor)


def _positive_parts(graphs: Graphs, item_of_graph: Ints) -> _Lines:
    """Return lines that add up to each graph where it is above 0, and to 0 at all other whole prices."""
    item = item_of_graph[graphs.function]
    is_positive = graphs.height > 0

    # A positive part has the graph's own bends.
    bend = np.flatnonzero(is_positive)
    price = graphs.place[bend]
    change = graphs.change[bend]
    bends = _Lines(item[bend], price, change, -change * price)

    # It may begin with a jump at the graph's first price, and end with one after its last.
    first = graphs.first[is_positive[graphs.first]]
    last = graphs.last[is_positive[graphs.last]]
    jumps_up = _Lines(item[first], graphs.place[first], np.zeros_like(first), graphs.height[first])
    jumps_down = _Lines(item[last], graphs.place[last] + 1, np.zeros_like(last), -graphs.height[last])

    # Or else it begins or ends where the graph crosses 0. Between two graphs the slope is 0, and nothing crosses.
    before = np.flatnonzero(is_positive[:-1] != is_positive[1:])
    before = before[graphs.slope[before] != 0]
    price = graphs.place[before]
    slope = graphs.slope[before]
    height = graphs.height[before]
    just_past_zero = price + (-height // slope) + 1

    # A rising line is added from there on, and a falling one is taken back.
    sign = np.sign(slope)
    crossings = _Lines(item[before], just_past_zero, sign * slope, sign * (height - slope * price))

    columns = zip(bends, jumps_up, jumps_down, crossings, strict=True)
    return _Lines(*map(np.concatenate, columns))


def _largest_at_allowed_prices(lines: _Lines, ranges: Ranges, floor: int) -> tuple[Ints, Ints]:
    """Return the items whose lines add up to more than `floor` at some allowed price, and each one's max."""
    item, price, order = sorted_by_group(lines.item, lines.price)

    # The sum is linear from each price to just before the next. After an item's last price it is 0 again.
    slope = np.cumsum(lines.slope[order[:-1]])
    intercept = np.cumsum(lines.intercept[order[:-1]])
    least = price[:-1]
    most = price[1:] - 1
    peak = np.maximum(intercept + slope * least, intercept + slope * most)
    piece = np.flatnonzero((least <= most) & (peak > floor))

    # So the max over a piece is at its least allowed price or its highest, if it has any.
    item = item[piece]
    slope = slope[piece]
    least = ranges.up(item, least[piece])
    most = ranges.down(item, most[piece])
    total = intercept[piece] + slope * np.where(slope > 0, most, least)
    found = np.flatnonzero((least <= most) & (total > floor))

    items, first = np.unique(item[found], return_index=True)
    return items, np.maximum.reduceat(total[found], first)

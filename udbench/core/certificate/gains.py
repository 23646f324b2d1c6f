"""The gains of items under thresholds. See "Thresholds" in docs/certificates.md.

    excess(b,j,p) = max(0, reward(b,j,p) - u(b))
    surplus(j,p)  = Σ excess(b,j,p) over the b for whom (j,p) is possible  -  s·setup(j)
    gain(j)       = max of surplus(j,p) over the offers of j

All these are piecewise linear in p. One sweep over the prices finds each reward, and a second adds up the excesses.

Running totals in this module may wrap around 64 bits. The reader has checked that every total of excesses fits.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from udbench.core.certificate.arcs import Ends, Purchases, Rewards, blocks
from udbench.core.certificate.bends import Graphs, sorting_order
from udbench.core.certificate.parts import ProofThresholds
from udbench.core.certificate.promising import PromisingPurchases, ValuationsByItem
from udbench.core.net import NetMarket
from udbench.core.numbers import Ints
from udbench.core.ragged import runs
from udbench.core.ranges import Ranges

_ENDS_AT_ONCE = 1 << 16  # about so many are scored together, which keeps the arrays small


class _Summand(NamedTuple):
    """A summand of some purchases' rewards, as a function of the price from each one's least to its highest."""

    at_least_price: Ints  # by purchase
    purchase: Ints  # by change of slope: whose it is,
    price: Ints  # where it is,
    change: Ints  # and how large. Those of one purchase add up to 0


class _Lines(NamedTuple):
    """Each adds `intercept + slope·p` to the total of its item's excesses, at every p from `price` on."""

    item: Ints
    price: Ints
    slope: Ints
    intercept: Ints


class Gains:
    """Finds the gains of items in one proof by thresholds."""

    def __init__(self, rewards: Rewards, by_item: ValuationsByItem, proof: ProofThresholds) -> None:
        everyone = np.arange(rewards.market.bidders)
        self._rewards = rewards
        self._proof = proof
        _, self._end_counts = proof.ends.of_bidders(everyone)

        self._own_arcs = _own_arcs(rewards.market, proof.ends)
        self._arcs_towards = proof.ends.where(proof.ends.weight < 0)
        self._first_towards, self._counts_towards = self._arcs_towards.of_bidders(everyone)
        self._promising = PromisingPurchases(rewards.market, by_item, self._own_arcs, proof)

    def total(self, items: Ints) -> int:
        """Return the sum of these items' gains. Each item must have an offer."""
        total = -self._setup_cost(self._rewards.market.setup[items].sum())
        for purchases in self._blocks(items):
            total += sum(self._largest_totals(purchases, floor=0).values())
        return total

    def total_of_largest(self, items: Ints, room: int) -> int:
        """Return the sum of the largest positive gains of these items, of which at most `room` count."""
        if room == 0 or len(items) == 0:
            return 0
        setup = self._rewards.market.setup
        least_setup_cost = self._setup_cost(setup[items].min())

        # An item counts only if it gains more than the least of the largest so far, which is the first in the heap.
        largest = [0] * min(room, len(items))
        for purchases in self._blocks(items):
            totals = self._largest_totals(purchases, floor=largest[0] + least_setup_cost)
            for item, total in totals.items():
                heapq.heappushpop(largest, total - self._setup_cost(setup[item]))
        return sum(largest)

    def _setup_cost(self, ticks: np.int64) -> int:
        """Return a set-up cost in the units of a bound, in which it may not fit 64 bits."""
        return self._rewards.scale * self._rewards.market.size_unit * int(ticks)

    def _blocks(self, items: Ints) -> Iterator[Purchases]:
        """Yield the purchases of these items that may have an excess, in small blocks of whole items."""
        for purchases in self._promising.of_items(items):
            first = np.flatnonzero(np.diff(purchases.item, prepend=-1))
            ends_of_item = np.add.reduceat(1 + self._end_counts[purchases.bidder], first)
            edges = np.append(first, len(purchases.item))
            for block in blocks(ends_of_item, _ENDS_AT_ONCE):
                yield Purchases(*(column[edges[block.start] : edges[block.stop]] for column in purchases))

    def _largest_totals(self, purchases: Purchases, floor: int) -> dict[int, int]:
        """Return by item the max of the total of its purchases' excesses, if that is above a `floor` of 0 or more."""
        graphs = self._rewards_less_thresholds(purchases)
        lines = _positive_parts(graphs, purchases.item)
        return _largest_at_allowed_prices(lines, self._proof.ranges, floor)

    def _rewards_less_thresholds(self, purchases: Purchases) -> Graphs:
        """Return the graph of reward(b,j,p) - u(b) for each purchase, from its least price to its highest."""
        own = self._payment_and_own_arcs(purchases)
        envy = self._arcs_of_enviers(purchases)
        return Graphs.of(
            function=np.concatenate([own.purchase, envy.purchase]),
            place=np.concatenate([own.price, envy.price]),
            change=np.concatenate([own.change, envy.change]),
            first_height=own.at_least_price + envy.at_least_price - self._proof.threshold[purchases.bidder],
        )

    def _payment_and_own_arcs(self, purchases: Purchases) -> _Summand:
        """Return s·n(b)·(p - loss(j)) + G(b, v(b,j) - p) for these purchases."""
        own_arcs = self._own_arcs
        bidder = purchases.bidder
        value = self._rewards.valuations(bidder, purchases.item)
        rate = self._proof.rate[bidder]

        # As the price rises, the utility falls through the bends of G from just before `top` down to `bottom`.
        top = own_arcs.first_reaching(own_arcs.place, bidder, value - purchases.least)
        bottom = own_arcs.first_reaching(own_arcs.place, bidder, value - purchases.most)
        counts = top - bottom
        bend = runs(bottom, counts)
        change = own_arcs.slope_after[bend] - own_arcs.slope_before[bend]

        payment = rate * (purchases.least - self._rewards.market.cost[purchases.item])
        below_top = own_arcs.place[top] - (value - purchases.least)
        first_slope = rate - own_arcs.slope_before[top]
        last_slope = rate - own_arcs.slope_before[bottom]
        purchase = np.arange(len(bidder))
        return _Summand(
            at_least_price=payment + own_arcs.height[top] - own_arcs.slope_before[top] * below_top,
            purchase=np.concatenate([purchase, purchase.repeat(counts), purchase]),
            price=np.concatenate([purchases.least, value.repeat(counts) - own_arcs.place[bend], purchases.most]),
            change=np.concatenate([first_slope, change, -last_slope]),
        )

    def _arcs_of_enviers(self, purchases: Purchases) -> _Summand:
        """Return -Σ w·φ(v(a,j) - p) over the arcs (a,b) for these purchases."""
        ends = self._arcs_towards
        counts = self._counts_towards[purchases.bidder]
        end = runs(self._first_towards[purchases.bidder], counts)
        valuation = self._rewards.valuations(ends.envier[end], purchases.item.repeat(counts))

        # An arc adds nothing if the envier's utility is never above the bottom of its band.
        matters = np.flatnonzero(valuation - ends.lo[end] > purchases.least.repeat(counts))
        purchase = np.arange(len(counts)).repeat(counts)[matters]
        valuation = valuation[matters]
        end = end[matters]

        # As the price rises, the utility enters the band at its top and leaves it at its bottom.
        enters = np.maximum(valuation - ends.hi[end], purchases.least[purchase])
        leaves = valuation - ends.lo[end]
        weight = ends.weight[end]  # which is -w
        at_least_price = np.zeros_like(counts)
        np.add.at(at_least_price, purchase, weight * (leaves - enters))

        most = purchases.most[purchase]
        return _Summand(
            at_least_price=at_least_price,
            purchase=np.concatenate([purchase, purchase]),
            price=np.concatenate([np.minimum(enters, most), np.minimum(leaves, most)]),
            change=np.concatenate([-weight, weight]),
        )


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


def _positive_parts(graphs: Graphs, item_of_graph: Ints) -> _Lines:
    """Return lines that add up to each graph where it is above 0, and to 0 at all other whole prices."""
    item = item_of_graph[graphs.function]
    is_positive = graphs.height > 0

    # A positive part has the graph's own bends.
    bend = np.flatnonzero(is_positive)
    price = graphs.place[bend]
    change = graphs.slope_after[bend] - graphs.slope_before[bend]
    bends = _Lines(item[bend], price, change, -change * price)

    # It may begin with a jump at the graph's first price, and end with one after its last.
    first = graphs.first[is_positive[graphs.first]]
    last = graphs.last[is_positive[graphs.last]]
    jumps_up = _Lines(item[first], graphs.place[first], np.zeros_like(first), graphs.height[first])
    jumps_down = _Lines(item[last], graphs.place[last] + 1, np.zeros_like(last), -graphs.height[last])

    # Or else it begins or ends where the graph crosses 0. Between two graphs the slope is 0, and nothing crosses.
    before = np.flatnonzero(is_positive[:-1] != is_positive[1:])
    before = before[graphs.slope_after[before] != 0]
    price = graphs.place[before]
    slope = graphs.slope_after[before]
    height = graphs.height[before]
    just_past_zero = price + (-height // slope) + 1

    # A rising line is added from there on, and a falling one is taken back.
    sign = np.sign(slope)
    crossings = _Lines(item[before], just_past_zero, sign * slope, sign * (height - slope * price))

    return _Lines(*map(np.concatenate, zip(bends, jumps_up, jumps_down, crossings, strict=True)))


def _largest_at_allowed_prices(lines: _Lines, ranges: Ranges, floor: int) -> dict[int, int]:
    """Return by item the max of the sum of its lines over its allowed prices, if that is above `floor`."""
    order = sorting_order(lines.item, lines.price)
    price = lines.price[order]

    # The sum is linear from each price to just before the next. After an item's last price it is 0 again.
    slope = np.cumsum(lines.slope[order[:-1]])
    intercept = np.cumsum(lines.intercept[order[:-1]])
    least = price[:-1]
    most = price[1:] - 1
    peak = np.maximum(intercept + slope * least, intercept + slope * most)
    piece = np.flatnonzero((least <= most) & (peak > floor))

    # So the max over a piece is at its least allowed price or its highest, if it has any.
    item = lines.item[order[piece]]
    slope = slope[piece]
    least = ranges.up(item, least[piece])
    most = ranges.down(item, most[piece])
    total = intercept[piece] + slope * np.where(slope > 0, most, least)
    found = np.flatnonzero((least <= most) & (total > floor))

    items, first = np.unique(item[found], return_index=True)
    largest = np.maximum.reduceat(total[found], first)
    return dict(zip(items.tolist(), largest.tolist(), strict=True))

"""Arcs, and the rewards of purchases under them. See "The rules" in docs/certificates.md.

An arc (a, b, lo, hi, w) is a Lagrangian relaxation of "a does not envy b". With φ(u) = min(max(u, lo), hi) - lo,

    reward(b,j,p) = s·n(b)·(p - loss(j))  +  Σ_{arcs (b,·)} w·φ(v(b,j) - p)  -  Σ_{arcs (a,b)} w·φ(v(a,j) - p)

Here s is the scale, n(b) is b's size, and an item's loss is 0 without price rules. With orders, v(a,j) is v*(a,j).

Running totals in this module may wrap around 64 bits. The reader has checked that every reward fits, so the
differences of such totals come out right.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from udbench.core.certificate.cells import ROWS_AT_ONCE, SPAN
from udbench.core.net import NetMarket
from udbench.core.numbers import Flags, Ints
from udbench.core.ragged import runs, starts
from udbench.core.ranges import Ranges

_ENDS_AT_ONCE = 1 << 14  # about so many are scored together, which keeps the arrays small
_DENSE = 4  # with at most so many pairs of a bidder and an item for each valuation, a matrix is quicker than a search
_SMALL_MATRIX = 1 << 20  # with at most so many such pairs in all, it takes little memory however sparse it is


class Ends(NamedTuple):
    """The two ends of each arc (a, b, lo, hi, w), sorted by the bidder whose reward they are part of."""

    bidder: Ints  # a at one end, and b at the other
    envier: Ints  # a, at both ends
    lo: Ints
    hi: Ints
    weight: Ints  # w at a's end, and -w at b's

    @classmethod
    def none(cls) -> Self:
        """Return the ends of no arcs."""
        return cls(*np.zeros((len(cls._fields), 0), dtype=np.int64))

    def with_arcs(self, envier: Ints, envied: Ints, lo: Ints, hi: Ints, weight: Ints) -> Self:
        """Return these ends, together with both ends of each arc from `envier` to `envied`."""
        at_envier = [envier, envier, lo, hi, weight]
        at_envied = [envied, envier, lo, hi, -weight]
        table = np.hstack([self, at_envier, at_envied])
        by_bidder = np.argsort(table[0], kind="stable")
        return type(self)(*table[:, by_bidder])

    def where(self, kept: Flags) -> Self:
        """Return only the ends that are flagged."""
        return type(self)(*(column[kept] for column in self))

    def of_bidders(self, bidders: Ints) -> tuple[Ints, Ints]:
        """Return where each bidder's ends begin, and how many they are."""
        first = self.bidder.searchsorted(bidders)
        after_last = self.bidder.searchsorted(bidders, side="right")
        return first, after_last - first

    def heaviest_load(self) -> int:
        """Return the largest Σ w·(hi - lo) over the ends at one bidder. It is exact, however large."""
        first = np.flatnonzero(np.diff(self.bidder, prepend=-1))
        return int(np.add.reduceat(self._loads(), first).max())

    def total_load(self) -> int:
        """Return Σ w·(hi - lo) over all the ends. It is exact, however large."""
        return int(self._loads().sum())

    def _loads(self) -> Ints:
        """Return w·(hi - lo) for each end, as Python's slower integers if their total might not fit 64 bits."""
        weight = np.abs(self.weight)
        width = self.hi - self.lo

        # A total in floats is off by far less than the factor of 2 that this test leaves to spare.
        rough_total = (weight.astype(float) * width).sum()
        if rough_total > 2**62:
            weight = weight.astype(object)
        return weight * width


class Purchases(NamedTuple):
    """In each purchase, a bidder buys an item at some allowed price from `least` to `most`."""

    bidder: Ints
    item: Ints
    least: Ints
    most: Ints


class Valuations:
    """Looks up v*(b,i): a bidder's valuation of an item, raised as far as the orders imply. It may be 0."""

    def __init__(self, market: NetMarket) -> None:
        self._items = market.items
        self._pairs = market.worth.pairs(market.items)
        self._ticks = market.worth.ticks

        self._matrix = None
        if market.bidders * market.items <= max(_DENSE * len(self._pairs), _SMALL_MATRIX):
            self._matrix = np.zeros(market.bidders * market.items, dtype=np.int64)
            self._matrix[self._pairs] = self._ticks

    def __call__(self, bidder: Ints, item: Ints) -> Ints:
        pair = bidder * self._items + item
        if self._matrix is not None:
            return self._matrix[pair]

        # A pair that is not listed has the valuation 0. Its search may end past the last place.
        place = np.minimum(self._pairs.searchsorted(pair), len(self._pairs) - 1)
        return np.where(self._pairs[place] == pair, self._ticks[place], 0)


class Rewards:
    """Finds the best rewards of purchases in one market."""

    def __init__(self, market: NetMarket, scale: int) -> None:
        self.market = market
        self.scale = scale

    @cached_property
    def valuations(self) -> Valuations:
        """The table of v*. It is made only when some proof has an arc."""
        return Valuations(self.market)

    def best(self, purchases: Purchases, ends: Ends, ranges: Ranges) -> Ints:
        """Return for each purchase the max of its reward over its prices, whose least and most must be allowed."""
        # The payment alone is largest at the highest price. `rate` is s·n(b): what a tick of the price counts for.
        rate = self.scale * self.market.size[purchases.bidder]
        best = rate * purchases.most
        if self.market.terms.cost is not None:
            best -= rate * self.market.cost[purchases.item]
        if len(ends.bidder) == 0:
            return best

        first, counts = ends.of_bidders(purchases.bidder)
        with_ends = np.flatnonzero(counts)
        for block in blocks(counts[with_ends], _ENDS_AT_ONCE):
            chosen = with_ends[block]
            in_block = Purchases(*(column[chosen] for column in purchases))
            ramps = self._ramps(in_block, ends, first[chosen], counts[chosen])
            best[chosen] += _added_at_highest_price(ramps)
            best[chosen] += _gain_from_lower_price(in_block, rate[chosen], ramps, ranges)
        return best

    def _ramps(self, purchases: Purchases, ends: Ends, first: Ints, counts: Ints) -> "_Ramps":
        """Return the arcs' summands in these purchases, whose bidders have `counts` ends from the places `first` on."""
        end = runs(first, counts)
        valuation = self.valuations(ends.envier[end], purchases.item.repeat(counts))
        utility = valuation - purchases.most.repeat(counts)
        return _Ramps(counts, utility, ends.lo[end], ends.hi[end], ends.weight[end])


def blocks(lengths: Ints, about: int) -> Iterator[slice]:
    """Cut rows of these lengths into blocks of at most ROWS_AT_ONCE rows, whose total length is near `about`."""
    reached = np.append(0, np.cumsum(lengths))
    start = 0
    while start < len(lengths):
        stop = int(reached.searchsorted(reached[start] + about))
        stop = min(stop, start + ROWS_AT_ONCE, len(lengths))
        yield slice(start, stop)
        start = stop


class _Ramps(NamedTuple):
    """The summands w·φ(u) of some purchases' rewards. A purchase has a row with one for each end at its bidder.

    Each is a ramp in u: flat below its band, sloping within it, and flat above it.
    """

    counts: Ints  # by purchase: the length of its row
    utility: Ints  # u, which the envier would have from the item at the purchase's highest price
    lo: Ints
    hi: Ints
    weight: Ints


class _Bends(NamedTuple):
    """Some purchases' rewards, as piecewise linear functions of the discount from the highest price.

    The functions are laid end to end on one line. That of the k-th purchase begins at k·SPAN, with a discount of 0.
    """

    place: Ints  # by bend: where it is on the line, ascending. Both ends of a function count as bends
    slope: Ints  # by bend: the slope from there to the next one
    gain: Ints  # by bend: the reward there, less that at a discount of 0
    first: Ints  # by purchase: which bend is its first


def _added_at_highest_price(ramps: _Ramps) -> Ints:
    """Return for each purchase what the arcs add to its reward at its highest price."""
    phi = np.minimum(np.maximum(ramps.utility, ramps.lo), ramps.hi) - ramps.lo
    return np.add.reduceat(ramps.weight * phi, starts(ramps.counts))


def _gain_from_lower_price(purchases: Purchases, rate: Ints, ramps: _Ramps, ranges: Ranges) -> Ints:
    """Return for each purchase how much more than at its highest price its reward can be.

    The reward is linear between its bends. So its max is at one, or with price rules at an allowed price next to one.
    """
    bends = _bends(purchases, rate, ramps)
    gain = bends.gain if ranges.allowed is None else _gain_next_to_bends(purchases, bends, ranges)
    return np.maximum.reduceat(gain, bends.first)


def _bends(purchases: Purchases, rate: Ints, ramps: _Ramps) -> _Bends:
    """Return the bends of the purchases' rewards.

    Each tick of discount costs the reward `rate`. It also raises each envier's utility by a tick, so an end adds its
    weight to the slope from the discount at which that utility enters its band, to the one at which it leaves.
    """
    origin = np.arange(len(rate)) * SPAN
    widest = purchases.most - purchases.least

    enters = np.maximum(ramps.lo - ramps.utility, 0)
    leaves = np.minimum(ramps.hi - ramps.utility, widest.repeat(ramps.counts))
    crossed = np.flatnonzero(enters < leaves)
    offset = origin.repeat(ramps.counts)[crossed]
    weight = ramps.weight[crossed]

    # Each change of slope is taken back later, so the slope is 0 between one purchase's function and the next.
    place = np.concatenate([origin, origin + widest, offset + enters[crossed], offset + leaves[crossed]])
    change = np.concatenate([-rate, rate, weight, -weight])
    order = np.argsort(place)
    place = place[order]
    slope = np.cumsum(change[order])

    # The height runs on along the whole line, so each purchase's gains are measured from that at its own origin.
    height = np.append(0, np.cumsum(slope[:-1] * np.diff(place)))
    first = place.searchsorted(origin)
    height_at_origin = height[first].repeat(np.diff(first, append=len(place)))
    return _Bends(place, slope, height - height_at_origin, first)


def _gain_next_to_bends(purchases: Purchases, bends: _Bends, ranges: Ranges) -> Ints:
    """Return for each bend the larger of the gains at the allowed prices just below it and just above it.

    Both are among the purchase's own prices, because its least and its most are allowed.
    """
    purchase = bends.place // SPAN
    item = purchases.item[purchase]
    price_at_bend = purchases.most[purchase] - (bends.place - purchase * SPAN)

    def gain_at(price: Ints) -> Ints:
        """Return the gain at a price for each bend, by going on straight from the last bend before that price."""
        place = bends.place + (price_at_bend - price)
        before = bends.place.searchsorted(place, side="right") - 1
        return np.asarray(bends.gain[before] + bends.slope[before] * (place - bends.place[before]))

    below = ranges.down(item, price_at_bend)
    above = ranges.up(item, price_at_bend)
    return np.maximum(gain_at(below), gain_at(above))

"""The checker's arithmetic on arcs: the most that a purchase can be rewarded with, as in docs/certificates.md.

Sums on the way may wrap around. Every reward fits 64 bits, so their differences come out right.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.certificate.cells import SPAN
from udbench.core.net import NetMarket
from udbench.core.numbers import Flags, Ints
from udbench.core.ragged import runs, starts
from udbench.core.ranges import Ranges

_BLOCK_PURCHASES, _BLOCK_ENDS = 1 << 12, 1 << 14  # that are scored at once
_DENSE = 4  # with at most so many pairs of a bidder and an item for each valuation, a matrix is quicker than a search


class Ends(NamedTuple):
    """The two ends of each arc (a, b, lo, hi, w), sorted by the bidder whose reward they are part of."""

    bidder: Ints  # a at one end, and b at the other
    envier: Ints  # a
    lo: Ints
    hi: Ints
    weight: Ints  # w at a's end, and -w at b's

    @classmethod
    def none(cls) -> Self:
        return cls(*np.zeros((len(cls._fields), 0), dtype=np.int64))

    def with_arcs(self, a: Ints, b: Ints, lo: Ints, hi: Ints, weight: Ints) -> Self:
        table = np.hstack([self, [a, a, lo, hi, weight], [b, a, lo, hi, -weight]])
        return type(self)(*table[:, np.argsort(table[0], kind="stable")])

    def where(self, kept: Flags) -> Self:
        return type(self)(*(column[kept] for column in self))

    def span(self, bidders: Ints) -> tuple[Ints, Ints]:
        """Where each bidder's ends begin, and how many they are."""
        first = self.bidder.searchsorted(bidders)
        return first, self.bidder.searchsorted(bidders, side="right") - first


class Purchases(NamedTuple):
    """Each is by a bidder, of an item, at any allowed price from `least` to `most`, which are allowed themselves."""

    bidder: Ints
    item: Ints
    least: Ints
    most: Ints
    rate: Ints  # what each tick of the price counts for: the scale times the bidder's size


class Valuations:
    """Looks up v*(b, i), which may be 0."""

    def __init__(self, market: NetMarket) -> None:
        self._items, self._matrix = market.items, None
        self._pair, self._ticks = market.worth.pairs(market.items), market.worth.ticks
        if market.bidders * market.items <= _DENSE * len(self._pair):
            self._matrix = np.zeros(market.bidders * market.items, dtype=np.int64)
            self._matrix[self._pair] = self._ticks

    def __call__(self, bidder: Ints, item: Ints) -> Ints:
        pair = bidder * self._items + item
        if self._matrix is not None:
            return self._matrix[pair]
        place = np.minimum(self._pair.searchsorted(pair), len(self._pair) - 1)
        return np.where(self._pair[place] == pair, self._ticks[place], 0)


def best_rewards(value: Valuations, ends: Ends, purchases: Purchases, ranges: Ranges) -> Ints:
    """For each purchase, the max of its reward over its prices, before the item's loss."""
    best, (first, count) = purchases.rate * purchases.most, ends.span(purchases.bidder)
    linked = np.flatnonzero(count)
    reached, done = np.append(0, np.cumsum(count[linked])), 0
    while done < len(linked):
        end = min(int(reached.searchsorted(reached[done] + _BLOCK_ENDS)), done + _BLOCK_PURCHASES, len(linked))
        block = linked[done:end]
        own = Purchases(*(column[block] for column in purchases))
        best[block] += _most_added(value, ends, runs(first[block], count[block]), count[block], own, ranges)
        done = end
    return best


def _most_added(value: Valuations, ends: Ends, end: Ints, count: Ints, purchases: Purchases, ranges: Ranges) -> Ints:
    """The best reward less the payment at the highest price. Each purchase has a row of `count` ends in `end`.

    Walk the price down from the highest. An end adds its weight to the reward's slope while the envier's utility is
    in its band. The walks are laid end to end on one line, each with a slope of 0 before and after it.
    """
    utility = value(ends.envier[end], purchases.item.repeat(count)) - purchases.most.repeat(count)
    lo, hi, weight = ends.lo[end], ends.hi[end], ends.weight[end]
    at_highest = np.add.reduceat(weight * (np.minimum(np.maximum(utility, lo), hi) - lo), starts(count))

    origin, length = np.arange(len(count)) * SPAN, purchases.most - purchases.least
    enters, leaves = np.maximum(lo - utility, 0), np.minimum(hi - utility, length.repeat(count))
    met = np.flatnonzero(enters < leaves)
    offset, weight = origin.repeat(count)[met], weight[met]
    place = np.concatenate([origin, origin + length, offset + enters[met], offset + leaves[met]])
    change = np.concatenate([-purchases.rate, purchases.rate, weight, -weight])
    order = np.argsort(place)
    place, slope = place[order], np.cumsum(change[order])
    risen, begins = np.append(0, np.cumsum(slope[:-1] * np.diff(place))), place.searchsorted(origin)
    risen -= risen[begins].repeat(np.diff(begins, append=len(place)))
    if ranges.allowed is not None:  # the max is then at an allowed price next to a bend
        row = place // SPAN
        item, most = purchases.item[row], purchases.most[row]
        bend, sides = most - (place - origin[row]), []
        for price in (ranges.down(item, bend), ranges.up(item, bend)):
            at = origin[row] + most - price
            before = place.searchsorted(at, side="right") - 1
            sides.append(risen[before] + slope[before] * (at - place[before]))
        risen = np.maximum(*sides)
    return np.asarray(at_highest + np.maximum.reduceat(risen, begins))

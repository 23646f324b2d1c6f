"""The checker's arithmetic on cells: ranges of prices. Each array holds many short rows, end to end."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.limits import MAX_TICKS
from udbench.core.numbers import WITHHELD, Flags, Ints
from udbench.core.ragged import runs, starts

SPAN = MAX_TICKS + 1  # a row's number times this, plus a price or a utility, sorts by row first


class Cells(NamedTuple):
    counts: Ints  # by item
    first: Ints  # by item
    item: Ints  # by cell, counting the items from 0
    lo: Ints
    hi: Ints

    @classmethod
    def of(cls, count: Ints, hi: Ints) -> Self:
        """A cell begins just after the one before it, and an item's first cell at 0."""
        first, lo = starts(count), np.append(0, hi[:-1] + 1)
        lo[first] = 0
        return cls(count, first, np.arange(len(count)).repeat(count), lo, hi)


def cell_of(cells: Cells, item: Ints, price: Ints) -> Ints:
    """The cell that holds each price of each item."""
    span = int(cells.hi.max()) + 1
    if len(cells.counts) * span < 2**63:
        return (cells.item * span + cells.hi).searchsorted(item * span + price)
    levels, rank = np.unique(cells.hi, return_inverse=True)
    return (cells.item * len(levels) + rank).searchsorted(item * len(levels) + levels.searchsorted(price))


def best_from(row: Ints, count: Ints, multiplier: Ints) -> Ints:
    """For each cell of each row, the max of -multiplier over it and the dearer ones."""
    best, reach = -multiplier, 1
    while reach < count.max():
        dearer = np.where(row[:-reach] == row[reach:], best[reach:], best[:-reach])
        best[:-reach], reach = np.maximum(best[:-reach], dearer), 2 * reach
    return best


def order_terms(cells: Cells, dearer: Ints, cheaper: Ints, by: Ints, multiplier: Ints, meets: Flags) -> Ints:
    """Each order has a row of multipliers for its dearer item, and then one for its cheaper.

    `cells.lo` has each cell's least allowed price in the ranges, and `meets` says whether there is one.
    """
    count = cells.counts[np.column_stack([dearer, cheaper]).ravel()]
    first, best = starts(count), best_from(np.arange(len(count)).repeat(count), count, multiplier)
    order, cell = np.arange(len(by)).repeat(count[1::2]), runs(cells.first[cheaper], count[1::2])
    needed = np.where(cells.lo[cell] == WITHHELD, WITHHELD, (cells.lo[cell] + by[order]).clip(0, WITHHELD))
    other = first[::2][order] + cell_of(cells, dearer[order], needed) - cells.first[dearer[order]]
    terms = np.where(meets[cell], best[other] - multiplier[runs(first[1::2], count[1::2])], np.iinfo(np.int64).min)
    return np.maximum.reduceat(terms, starts(count[1::2]))


class Offers(NamedTuple):
    """A row of cells for each valuation of some bidders."""

    lo: Ints  # with price rules, the least that is allowed in the ranges
    hi: Ints
    multiplier: Ints
    possible: Flags  # whether the bidder can buy in this cell,
    reward: Ints  # and for those where it can, the best reward


def bidder_terms(degree: Ints, may_idle: Flags, values: Ints, count: Ints, offers: Offers) -> Ints:
    """term(b) of docs/certificates.md, for at most 4096 bidders who each value something.

    `degree` and `may_idle` are by bidder. `values`, and the `count` of its cells, are by valuation.
    """
    lo, hi, multiplier, possible, reward = offers
    row, value = np.arange(len(count)).repeat(count), values.repeat(count)
    bidder = np.arange(len(degree)).repeat(degree)[row]
    best = best_from(row, count, multiplier)

    # With utility u, the bidder needs each price to be at least value - u. So a cell becomes possible at
    # u = value - hi, and the valuation's M then rises by `gain`. A row's last cell is always possible.
    gain = best - np.append(np.where(row[:-1] == row[1:], best[1:], 0), 0)
    rising = np.flatnonzero(gain)
    when = bidder[rising] * SPAN + np.maximum(value[rising] - hi[rising], 0)
    order = np.argsort(when)
    when, risen = when[order], np.append(0, np.cumsum(gain[rising][order]))  # it may wrap around; its differences fit
    before = risen[when.searchsorted(np.arange(len(degree)) * SPAN)]

    def all_m(who: Ints, utility: Ints) -> Ints:
        return np.asarray(risen[when.searchsorted(who * SPAN + utility, side="right")] - before[who])

    terms = np.where(may_idle, all_m(np.arange(len(degree)), 0 * degree), np.iinfo(np.int64).min)
    k = np.flatnonzero(possible)
    others = all_m(bidder[k], value[k] - lo[k]) - best[k]
    np.maximum.at(terms, bidder[k], reward - multiplier[k] + others)
    return terms

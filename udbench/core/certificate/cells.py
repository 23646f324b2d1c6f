"""The checker's arithmetic on cells: ranges of prices. Each array holds many short rows, end to end."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.limits import MAX_TICKS
from udbench.core.numbers import Flags, Ints
from udbench.core.ragged import starts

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
    kind = np.int64 if len(cells.counts) * span < 2**63 else object
    return np.asarray((cells.item.astype(kind) * span + cells.hi).searchsorted(item.astype(kind) * span + price))


class Offers(NamedTuple):
    """A row of cells for each valuation of some bidders."""

    lo: Ints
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
    best_from, reach = -multiplier, 1  # becomes the max of -multiplier over this cell and the dearer ones
    while reach < count.max():
        dearer = np.where(row[:-reach] == row[reach:], best_from[reach:], best_from[:-reach])
        best_from[:-reach], reach = np.maximum(best_from[:-reach], dearer), 2 * reach

    # With utility u, the bidder needs each price to be at least value - u. So a cell becomes possible at
    # u = value - hi, and the valuation's M then rises by `gain`. A row's last cell is always possible.
    gain = best_from - np.append(np.where(row[:-1] == row[1:], best_from[1:], 0), 0)
    rising = np.flatnonzero(gain)
    when = bidder[rising] * SPAN + np.maximum(value[rising] - hi[rising], 0)
    order = np.argsort(when)
    when, risen = when[order], np.append(0, np.cumsum(gain[rising][order]))  # it may wrap around; its differences fit
    before = risen[when.searchsorted(np.arange(len(degree)) * SPAN)]

    def all_m(who: Ints, utility: Ints) -> Ints:
        return np.asarray(risen[when.searchsorted(who * SPAN + utility, side="right")] - before[who])

    terms = np.where(may_idle, all_m(np.arange(len(degree)), 0 * degree), np.iinfo(np.int64).min)
    k = np.flatnonzero(possible)
    others = all_m(bidder[k], value[k] - lo[k]) - best_from[k]
    np.maximum.at(terms, bidder[k], reward - multiplier[k] + others)
    return terms

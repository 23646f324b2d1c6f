"""Cells: the intervals into which a sum cuts each item's prices. See "The rules" in docs/certificates.md.

A row has one number for each cell of one item. An array holds many rows, end to end.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.limits import MAX_TICKS
from udbench.core.numbers import Ints
from udbench.core.ragged import starts

NEVER = np.iinfo(np.int64).min  # stands for minus infinity, in a place that a max must pass over

# A row's number times SPAN, plus a price or a utility, is a key that sorts by row first. It fits 64 bits for up to
# ROWS_AT_ONCE rows.
SPAN = MAX_TICKS + 1
ROWS_AT_ONCE = 4096


class Cells(NamedTuple):
    """The cells of a part's items, item by item, and for each item from its lowest prices up."""

    counts: Ints  # by item: how many cells it has
    first: Ints  # by item: the place of its first cell
    item: Ints  # by cell: the place of its item among the part's
    lo: Ints  # by cell: its lowest price
    hi: Ints  # by cell: its highest price

    @classmethod
    def of(cls, counts: Ints, hi: Ints) -> Self:
        """Return the cells that end at these prices. Each begins after the one before, and an item's first at 0."""
        first = starts(counts)
        lo = np.append(0, hi[:-1] + 1)
        lo[first] = 0
        return cls(counts, first, np.arange(len(counts)).repeat(counts), lo, hi)

    @classmethod
    def one_each(cls, tops: Ints) -> Self:
        """Return one cell for each item, from 0 to its top."""
        return cls.of(np.ones_like(tops), tops)

    def holding(self, item: Ints, price: Ints) -> Ints:
        """Return the place of the cell that holds each price of each item."""
        hi = self.hi
        span = int(hi.max()) + 1

        if len(self.counts) * span >= 2**63:
            # The keys below would overflow. The ranks of the prices are small, and sort in the same way.
            levels, hi = np.unique(hi, return_inverse=True)
            price = levels.searchsorted(price)
            span = len(levels)

        # The keys ascend by item and then by hi. So one search finds each item's first cell with hi >= price.
        keys = self.item * span + hi
        return keys.searchsorted(item * span + price)


def step_maxima(step_cells: Cells, steps: Ints, cells: Cells) -> Ints:
    """Return the max of a step function over each of `cells`. The function has the values `steps` on `step_cells`."""
    first = step_cells.holding(cells.item, cells.lo)
    last = step_cells.holding(cells.item, cells.hi)

    # `reduceat` stops before the next cell's first step, which may be this cell's last step as well.
    return np.maximum(np.maximum.reduceat(steps, first), steps[last])


def m_by_cell(lengths: Ints, multiplier: Ints) -> Ints:
    """Return M for each cell of some rows: the max of -multiplier over that cell and the dearer ones of its row.

    That is the most that the row can add to a term, if all that is known is that the price is in this cell or above it.
    """
    row = np.arange(len(lengths)).repeat(lengths)
    longest = lengths.max()
    best = -multiplier

    # `best` is the max over `reach` cells from each cell on. Each pass doubles the reach.
    reach = 1
    while reach < longest:
        is_same_row = row[:-reach] == row[reach:]
        dearer = np.where(is_same_row, best[reach:], best[:-reach])
        best[:-reach] = np.maximum(best[:-reach], dearer)
        reach *= 2
    return best

"""Price rules as arrays that kernels can read: the prices that each item may have, and the orders between items.

docs/rules.md explains the rules. `core/ranges.py` does the same work with numpy, for many items at once.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.limits import MAX_TICKS
from udbench.core.numbers import WITHHELD, Flags, Ints
from udbench.core.ranges import Ranges
from udbench.solvers.kernels.jit import kernel

NO_LOWER_PRICE = -WITHHELD  # what `down` returns for a price below all that the item may have


class PriceGrid(NamedTuple):
    """The prices at which each item may be on sale: from `lowest` to `highest` in steps, or else a list of points."""

    lowest: Ints
    highest: Ints
    step: Ints  # 0 for an item with points
    start: Ints  # item i has points[start[i] : start[i + 1]], which ascend
    points: Ints
    optional: Flags  # whether the item may be withheld

    @classmethod
    def of(cls, ranges: Ranges, shift: Ints | int = 0) -> Self:
        """Return the grid of these ranges, with each price less its item's `shift`.

        Without price rules, the grid has every whole price from 0 on, and nothing is shifted.
        """
        items = len(ranges.most)
        allowed = ranges.allowed
        if allowed is None:
            return cls(
                lowest=np.zeros(items, dtype=np.int64),
                highest=np.full(items, MAX_TICKS),
                step=np.ones(items, dtype=np.int64),
                start=np.zeros(items + 1, dtype=np.int64),
                points=np.zeros(0, dtype=np.int64),
                optional=np.ones(items, dtype=bool),
            )

        point_counts = allowed.rules.counts
        shift_by_point = np.broadcast_to(shift, items).repeat(point_counts)
        return cls(
            lowest=shifted(ranges.least, shift),
            highest=np.subtract(np.minimum(allowed.highest, ranges.most), shift),
            step=np.where(point_counts > 0, 0, allowed.step),
            start=np.append(0, point_counts.cumsum()),
            points=allowed.rules.points - shift_by_point,
            optional=ranges.most == WITHHELD,
        )


class Orders(NamedTuple):
    """Order k says that item `dearer[k]` costs at least `by[k]` more than item `cheaper[k]`."""

    dearer: Ints
    cheaper: Ints
    by: Ints

    @classmethod
    def of(cls, ranges: Ranges, shift: Ints) -> Self:
        """Return the orders of these ranges, for prices that are less their items' `shift`."""
        if ranges.allowed is None:
            return cls(*np.zeros((3, 0), dtype=np.int64))

        # The rules' own arrays are read-only, which to numba is another type that it would compile for.
        rules = ranges.allowed.rules
        return cls(
            dearer=rules.dearer.copy(),
            cheaper=rules.cheaper.copy(),
            by=rules.by + shift[rules.cheaper] - shift[rules.dearer],
        )


def shifted(prices: Ints, shift: Ints | int) -> Ints:
    """Return each price less its item's `shift`. A withheld item stays withheld."""
    return np.where(prices == WITHHELD, WITHHELD, prices - shift)


@kernel(inline=True)
def down(grid: PriceGrid, item: int, price: int) -> int:
    """Return the item's highest allowed price at or below `price`, or NO_LOWER_PRICE if it has none."""
    price = min(price, grid.highest[item])
    if price < grid.lowest[item]:
        return NO_LOWER_PRICE

    step = grid.step[item]
    if step == 1:  # the usual case, which needs no division
        return price
    if step == 0:
        return grid.points[_last_point(grid.start, grid.points, item, price)]
    return price - (price - grid.lowest[item]) % step


@kernel(inline=True)
def up(grid: PriceGrid, item: int, price: int) -> int:
    """Return the item's lowest allowed price at or above `price`, or WITHHELD if it has none."""
    price = max(price, grid.lowest[item])
    if price > grid.highest[item]:
        return WITHHELD

    step = grid.step[item]
    if step == 1:  # the usual case, which needs no division
        return price
    if step == 0:
        return grid.points[_last_point(grid.start, grid.points, item, price - 1) + 1]
    return price + (grid.lowest[item] - price) % step


@kernel(inner=True)
def _last_point(start: Ints, points: Ints, item: int, price: int) -> int:
    """Return the position of the item's last point at or below `price`, by binary search.

    If all its points are higher, that is the position before its first.
    """
    below = start[item] - 1
    above = start[item + 1]
    while above - below > 1:
        middle = (below + above) >> 1
        if points[middle] <= price:
            below = middle
        else:
            above = middle
    return int(below)

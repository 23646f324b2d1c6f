"""The prices at which each item may be on sale, for kernels. Without rules, those are all whole prices in its range."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.limits import MAX_TICKS
from udbench.core.numbers import WITHHELD, Flags, Ints
from udbench.core.ranges import Ranges
from udbench.solvers.kernels.jit import kernel


class Grid(NamedTuple):
    lowest: Ints
    highest: Ints
    step: Ints  # 0 for an item with points
    start: Ints  # of its points
    points: Ints
    optional: Flags  # whether it may be withheld

    @classmethod
    def of(cls, ranges: Ranges, shift: Ints | int = 0) -> Self:
        """With each price less the item's `shift`."""
        allowed, ones = ranges.allowed, np.ones_like(ranges.most)
        if allowed is None:
            return cls(0 * ones, MAX_TICKS * ones, ones, np.append(0, 0 * ones), np.arange(0), ones == 1)
        counts = allowed.rules.counts
        low, high = shifted(ranges.least, shift), np.subtract(np.minimum(allowed.highest, ranges.most), shift)
        first, points = np.append(0, counts.cumsum()), allowed.rules.points - (shift * ones).repeat(counts)
        return cls(low, high, allowed.step * (counts == 0), first, points, ranges.most == WITHHELD)


class Orders(NamedTuple):
    dearer: Ints
    cheaper: Ints
    by: Ints

    @classmethod
    def of(cls, ranges: Ranges, shift: Ints) -> Self:
        if ranges.allowed is None:
            return cls(*np.zeros((3, 0), dtype=np.int64))
        rules = ranges.allowed.rules
        return cls(rules.dearer.copy(), rules.cheaper.copy(), rules.by + shift[rules.cheaper] - shift[rules.dearer])


def shifted(prices: Ints, shift: Ints | int) -> Ints:
    """A withheld item stays so."""
    return np.where(prices == WITHHELD, WITHHELD, prices - shift)


@kernel(inline=True)
def down(grid: Grid, item: int, price: int) -> int:
    """The item's greatest price on sale up to this one, or -WITHHELD if there is none."""
    price, step = min(price, grid.highest[item]), grid.step[item]
    if price < grid.lowest[item]:
        return -WITHHELD
    if step == 1:
        return price
    return (
        price - (price - grid.lowest[item]) % step
        if step
        else grid.points[_last_point(grid.start, grid.points, item, price)]
    )


@kernel(inline=True)
def up(grid: Grid, item: int, price: int) -> int:
    """Its least from this one on, or WITHHELD."""
    price, step = max(price, grid.lowest[item]), grid.step[item]
    if price > grid.highest[item]:
        return WITHHELD
    if step == 1:
        return price
    return (
        price + (grid.lowest[item] - price) % step
        if step
        else grid.points[_last_point(grid.start, grid.points, item, price - 1) + 1]
    )


@kernel(inner=True)
def _last_point(start: Ints, points: Ints, item: int, price: int) -> int:
    """Where the item's last point up to this price is, or the place before its first."""
    below, above = start[item] - 1, start[item + 1]
    while above - below > 1:
        middle = (below + above) >> 1
        below, above = (middle, above) if points[middle] <= price else (below, middle)
    return int(below)

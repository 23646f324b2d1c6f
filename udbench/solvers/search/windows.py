"""The window of a set of items: the shifts of its prices that are allowed.

Without price rules, a price must only not fall below 0. With them, the floors, the ceilings and the orders with other
items bound the shift on both sides, and it must be a whole number of steps, or lead to one of a lone item's points.
"""

from typing import NamedTuple

from udbench.core.numbers import WITHHELD, Flags, Indices, Ints
from udbench.solvers.kernels.grid import PriceGrid, down
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.search.limits import MoveLimits, OrdersByItem
from udbench.solvers.search.sets import mark
from udbench.solvers.search.thresholds import ThresholdList, put

OUT_OF_REACH = 2 * WITHHELD  # a shift beyond every price. A move with this shift withholds its items


class ShiftWindow(NamedTuple):
    """The lowest and the highest shift that a set may make, and whether it may be withheld altogether."""

    lowest: int
    highest: int
    may_withhold: bool


@kernel(inline=True)
def window_of(limits: MoveLimits, price: Ints, contains: Flags, members: Indices) -> ShiftWindow:
    """Return the window of these items. `contains` is a flag for each item to work with, all False before and after."""
    if limits.has_rules:
        return _window_within_rules(limits.grid, limits.orders, price, contains, members)

    lowest = -OUT_OF_REACH
    for item in members:
        lowest = max(lowest, -price[item])
    return ShiftWindow(lowest, OUT_OF_REACH, True)


@kernel(inner=True)
def _window_within_rules(
    grid: PriceGrid, orders: OrdersByItem, price: Ints, contains: Flags, members: Indices
) -> ShiftWindow:
    lowest = -OUT_OF_REACH
    highest = OUT_OF_REACH
    may_withhold = True

    mark(contains, members, True)
    for item in members:
        lowest = max(lowest, grid.lowest[item] - price[item])
        highest = min(highest, grid.highest[item] - price[item])
        may_withhold &= grid.optional[item]

        for k in range(orders.start[item], orders.start[item + 1]):
            other = orders.other[k]
            if contains[other]:  # it shifts as well, so their order holds
                continue

            is_cheaper = k < orders.middle[item]
            if is_cheaper and price[other] == WITHHELD:  # so the member must stay withheld
                lowest = OUT_OF_REACH
            elif is_cheaper:
                lowest = max(lowest, price[other] + orders.by[k] - price[item])
            elif price[other] != WITHHELD:  # a dearer item is on sale, so the member must be too
                highest = min(highest, price[other] - orders.by[k] - price[item])
                may_withhold = False
    mark(contains, members, False)

    # The members share a step, so what is allowed for the first is allowed for all.
    first = members[0]
    highest = down(grid, first, price[first] + highest) - price[first]
    return ShiftWindow(lowest, highest, may_withhold)


@kernel(inner=True)
def fit_to_window(
    grid: PriceGrid, item: int, price: int, window: ShiftWindow, thresholds: ThresholdList, count: int
) -> int:
    """Lower each threshold to a shift that the rules allow, drop those that have none, and return how many are left.

    `item` is any member of the set, and `price` is its price.
    """
    # Each is written, and only those that stay are counted. That is faster than a branch that cannot be predicted.
    kept = 0
    for k in range(count):
        shift = down(grid, item, price + min(thresholds.shift[k], window.highest)) - price
        put(thresholds, kept, shift, thresholds.size[k], thresholds.premium[k])
        kept += shift >= window.lowest
    return kept


@kernel(inline=True)
def leaving_shift(window: ShiftWindow, thresholds: ThresholdList, count: int) -> int:
    """Return an allowed shift at which the set gives up all its buyers, or 0 if there is none."""
    if window.may_withhold:
        return OUT_OF_REACH

    # The items must stay on sale, so they can only go to the top of the window, if that is above every threshold.
    last_with_buyers = 0
    for k in range(count):
        last_with_buyers = max(last_with_buyers, thresholds.shift[k])
    return window.highest if window.highest > last_with_buyers else 0


@kernel(inline=True)
def price_after(limits: MoveLimits, item: int, price: int, shift: int) -> int:
    """Return the item's price after a shift. Without rules, an item that gets too dear for everybody is withheld."""
    if shift == OUT_OF_REACH:
        return WITHHELD
    if not limits.has_rules and price + shift >= limits.choke_price[item]:
        return WITHHELD
    return price + shift

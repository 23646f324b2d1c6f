"""Local search on a line: moves that gain, around each item of a list.

The kernels that Python calls end once they have done about the `work` that they are given.
"""

import math

from udbench.core.numbers import WITHHELD, Indices
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.search.lines.shifts import grow_set, shift_set
from udbench.solvers.search.lines.swaps import NO_ITEM, may_leave, rival_of, try_entry, weakest_item
from udbench.solvers.search.lines.workshop import Workshop, change_price
from udbench.solvers.search.sets import ALONE, BOTH_WAYS, LARGEST_SET

_WEAKNESS_DRAWS = 32  # of the items on sale, among which the one of least worth leaves a full shelf


@kernel()
def improve_each(shop: Workshop, items: Indices, work: int) -> int:
    """Make the moves that gain around each of these items, and return how many items were done."""
    work_limit = shop.work[0] + work
    for done, item in enumerate(items):
        if shop.work[0] >= work_limit:
            return done
        improve_item(shop, item)
    return len(items)


@kernel()
def appraise_each(shop: Workshop, items: Indices, work: int) -> int:
    """Make the promise of each of these candidates what adding it would gain, and return how many were done."""
    work_limit = shop.work[0] + work
    for done, item in enumerate(items):
        if shop.work[0] >= work_limit:
            return done
        shop.promise[item] = try_entry(shop, item, NO_ITEM, math.inf)
    return len(items)


@kernel(inner=True)
def improve_item(shop: Workshop, item: int) -> None:
    """Make the moves that gain around an item that is on sale or is a candidate."""
    if shop.line.price[item] == WITHHELD:
        _swap_in(shop, item)
    else:
        _reprice(shop, item)


@kernel(inline=True)
def _reprice(shop: Workshop, item: int) -> None:
    """Shift an item on sale by the best amount, alone and with tied items. Drop it if it is then worth nothing."""
    for way in range(BOTH_WAYS):  # ALONE, FALLING and RISING
        size = grow_set(shop, item, way, LARGEST_SET)
        if way == ALONE or size > 1:
            shift_set(shop, size, 0.0)

    if shop.line.worth[item] <= 0 and may_leave(shop, item):
        change_price(shop, item, WITHHELD)


@kernel(inline=True)
def _swap_in(shop: Workshop, item: int) -> None:
    """Swap a candidate for a rival if that gains. Else try to add it, or on a full shelf to swap it for a weak item."""
    line = shop.line
    rival = rival_of(shop, item)
    if rival != NO_ITEM:
        shop.promise[item] = try_entry(shop, item, rival, 0.0)
        if line.price[item] != WITHHELD:
            return

    has_room = line.length[0] < shop.catalog.shelf
    leaving = NO_ITEM if has_room else weakest_item(shop, _WEAKNESS_DRAWS)
    if has_room or leaving not in (NO_ITEM, rival):
        gain = try_entry(shop, item, leaving, 0.0)
        shop.promise[item] = gain if rival == NO_ITEM else max(gain, shop.promise[item])

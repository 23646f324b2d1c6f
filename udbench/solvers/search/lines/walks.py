"""The kernels that Python calls on a line: annealing, descent, and fitting any pricing to the shelf.

Those that take `work` end once they have done about that much.
"""

import math

from udbench.core.numbers import WITHHELD, Indices, Ints
from udbench.solvers.kernels.jit import kernel, signed
from udbench.solvers.search.lines.dice import random_below, tolerated_loss
from udbench.solvers.search.lines.jumps import jump
from udbench.solvers.search.lines.shifts import fill_band, grow_set, shift_set
from udbench.solvers.search.lines.swaps import NO_ITEM, make_room, may_leave, rival_of, try_entry, weakest_item
from udbench.solvers.search.lines.workshop import Workshop, change_price
from udbench.solvers.search.sets import ALONE, BOTH_WAYS, FALLING, LARGEST_SET

_ENTRY_PERCENT = 70  # of the moves of annealing are for a candidate, and the others for an item on sale
_GROWING_PERCENT = 30  # of the latter take tied items along
_JUMP_PERCENT = 30  # of the moves of an item that is in an order are jumps
_RIVAL_PERCENT = 70  # of the swaps are with a rival, and the others with an item of little worth
_LARGEST_RANDOM_SET = 6
_BAND_RARITY = 4  # a band is shifted once in so many moves of each item on sale
_MOST_PROMISE_DRAWS = 8
_WEAKNESS_DRAWS = 3
_DESCENT_WEAKNESS_DRAWS = 32


@kernel()
def set_prices(shop: Workshop, prices: Ints) -> None:
    """Give the line these prices, which keep the rules but may exceed the shelf."""
    for item in range(len(prices)):
        if prices[item] != shop.line.price[item]:
            change_price(shop, item, prices[item])


@kernel()
def trim(shop: Workshop, draws: int) -> None:
    """Withhold items until the rest fit the shelf. Each is the one of least worth among so many."""
    while shop.line.length[0] > shop.catalog.shelf:
        make_room(shop, draws)


@kernel()
def anneal(shop: Workshop, temperature: float, work: int) -> None:
    """Make random moves at this temperature."""
    line = shop.line
    work_limit = shop.work[0] + work
    while shop.work[0] < work_limit:
        shop.work[0] += 1
        if line.length[0] == 0 or random_below(shop.random, 100) < _ENTRY_PERCENT:
            item = _promising_item(shop)
        else:
            item = signed(line.on_sale[random_below(shop.random, line.length[0])])

        is_in_an_order = shop.limits.orders.start[item] < shop.limits.orders.start[item + 1]
        if is_in_an_order and random_below(shop.random, 100) < _JUMP_PERCENT:
            jump(shop, item, temperature)
        elif line.price[item] == WITHHELD:
            _random_entry(shop, item, temperature)
        else:
            _random_shift(shop, item, temperature)


@kernel(inline=True)
def _promising_item(shop: Workshop) -> int:
    """Return the most promising candidate among a few random items, or an item on sale if all of them are."""
    sellable = shop.catalog.sellable
    price = shop.line.price

    best = signed(sellable[random_below(shop.random, len(sellable))])
    for _ in range(random_below(shop.random, _MOST_PROMISE_DRAWS)):
        item = signed(sellable[random_below(shop.random, len(sellable))])
        if price[item] == WITHHELD and (price[best] != WITHHELD or shop.promise[item] > shop.promise[best]):
            best = item
    return best


@kernel(inline=True)
def _random_entry(shop: Workshop, item: int, temperature: float) -> None:
    """Try to add a candidate, or to swap it for a random item."""
    has_room = shop.line.length[0] < shop.catalog.shelf
    if has_room and random_below(shop.random, 2):
        leaving = NO_ITEM
    elif random_below(shop.random, 100) < _RIVAL_PERCENT:
        leaving = rival_of(shop, item)
    else:
        leaving = weakest_item(shop, 1 + random_below(shop.random, _WEAKNESS_DRAWS))

    if has_room or leaving != NO_ITEM:
        shop.promise[item] = try_entry(shop, item, leaving, -tolerated_loss(shop.random, temperature))


@kernel(inline=True)
def _random_shift(shop: Workshop, item: int, temperature: float) -> None:
    """Drop an item on sale, or shift its price by a random amount, alone or with others."""
    line = shop.line
    if line.worth[item] < tolerated_loss(shop.random, temperature) and may_leave(shop, item):
        change_price(shop, item, WITHHELD)
        return

    way = FALLING + random_below(shop.random, BOTH_WAYS)  # FALLING, RISING or BOTH_WAYS
    if random_below(shop.random, _BAND_RARITY * line.length[0]) == 0:
        size = fill_band(shop, item, way)
    elif random_below(shop.random, 100) < _GROWING_PERCENT:
        size = grow_set(shop, item, way, 2 + random_below(shop.random, _LARGEST_RANDOM_SET - 1))
    else:
        size = grow_set(shop, item, ALONE, 1)
    shift_set(shop, size, temperature)


@kernel()
def reprice(shop: Workshop, items: Indices, work: int) -> int:
    """Make the best moves around each of these items that is on sale, or drop it. Return how many items were done."""
    line = shop.line
    work_limit = shop.work[0] + work
    for done, item in enumerate(items):
        if shop.work[0] >= work_limit:
            return done
        if line.price[item] == WITHHELD:
            continue

        for way in range(BOTH_WAYS):  # ALONE, FALLING and RISING
            size = grow_set(shop, item, way, LARGEST_SET)
            if way == ALONE or size > 1:
                shift_set(shop, size, 0.0)

        if line.worth[item] <= 0 and may_leave(shop, item):
            change_price(shop, item, WITHHELD)
    return len(items)


@kernel()
def appraise(shop: Workshop, items: Indices, work: int) -> int:
    """Make the promise of each of these candidates what adding it would gain. Return how many were done."""
    work_limit = shop.work[0] + work
    for done, item in enumerate(items):
        if shop.work[0] >= work_limit:
            return done
        shop.promise[item] = try_entry(shop, item, NO_ITEM, math.inf)
    return len(items)


@kernel()
def swap_in(shop: Workshop, items: Indices, work: int) -> int:
    """Add each of these candidates, or swap it for a rival or a weak item, if that gains. Return how many were done."""
    line = shop.line
    work_limit = shop.work[0] + work
    for done, item in enumerate(items):
        if shop.work[0] >= work_limit:
            return done

        rival = rival_of(shop, item)
        if rival != NO_ITEM:
            shop.promise[item] = try_entry(shop, item, rival, 0.0)

        has_room = line.length[0] < shop.catalog.shelf
        leaving = NO_ITEM if has_room else weakest_item(shop, _DESCENT_WEAKNESS_DRAWS)
        if line.price[item] == WITHHELD and (has_room or leaving not in (NO_ITEM, rival)):
            gain = try_entry(shop, item, leaving, 0.0)
            shop.promise[item] = gain if rival == NO_ITEM else max(gain, shop.promise[item])
    return len(items)

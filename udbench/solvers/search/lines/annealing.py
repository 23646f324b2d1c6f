"""Simulated annealing of a line: random moves that may lose profit, the more readily the higher the temperature."""

from udbench.core.numbers import WITHHELD
from udbench.solvers.kernels.jit import kernel, signed
from udbench.solvers.search.lines.jumps import jump
from udbench.solvers.search.lines.shifts import fill_band, grow_set, shift_set
from udbench.solvers.search.lines.swaps import (
    NO_ITEM,
    may_leave,
    random_item_on_sale,
    rival_of,
    try_entry,
    weakest_item,
)
from udbench.solvers.search.lines.workshop import Workshop, change_price
from udbench.solvers.search.randomness import random_below, tolerated_loss
from udbench.solvers.search.sets import ALONE, BOTH_WAYS, FALLING

_ENTRY_PERCENT = 70  # of the moves are for a candidate, and the others for an item on sale
_GROWING_PERCENT = 30  # of the latter take tied items along
_JUMP_PERCENT = 30  # of the moves of an item that is in an order are jumps
_RIVAL_PERCENT = 70  # of the swaps are with a rival, and the others with an item of little worth
_LARGEST_RANDOM_SET = 6
_BAND_RARITY = 4  # a band is shifted once in so many moves of each item on sale
_MOST_PROMISE_DRAWS = 8  # of the items, among which the most promising candidate is tried
_MOST_WEAKNESS_DRAWS = 3  # of the items on sale, among which the one of least worth leaves


@kernel()
def anneal(shop: Workshop, temperature: float, work: int) -> None:
    """Make random moves at this temperature, until they have done so much work."""
    work_limit = shop.work[0] + work
    while shop.work[0] < work_limit:
        random_move(shop, temperature)


@kernel(inner=True)
def random_move(shop: Workshop, temperature: float) -> None:
    """Try one random move at this temperature. It may leave the line as it is."""
    line = shop.line
    orders = shop.limits.orders
    shop.work[0] += 1

    if line.length[0] == 0 or random_below(shop.random, 100) < _ENTRY_PERCENT:
        item = _promising_item(shop)
    else:
        item = random_item_on_sale(shop)

    is_in_an_order = orders.start[item] < orders.start[item + 1]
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
        leaving = weakest_item(shop, 1 + random_below(shop.random, _MOST_WEAKNESS_DRAWS))

    if has_room or leaving != NO_ITEM:
        least_gain = -tolerated_loss(shop.random, temperature)
        shop.promise[item] = try_entry(shop, item, leaving, least_gain)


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

"""Moves that change which items are on sale: an entry, a swap and a drop."""

from typing import NamedTuple

from udbench.core.numbers import WITHHELD
from udbench.solvers.kernels.grid import down
from udbench.solvers.kernels.jit import kernel, signed
from udbench.solvers.search.lines.shifts import list_thresholds
from udbench.solvers.search.lines.workshop import Workshop, change_price
from udbench.solvers.search.randomness import random_below
from udbench.solvers.search.thresholds import ThresholdList, drop_hopeless, sort_roughly
from udbench.solvers.search.windows import fit_to_window, window_of

NO_ITEM = -1
NO_GAIN = -(1 << 62)  # in place of the gain of an entry that no price allows
_RIVAL_DRAWS = 4  # of a candidate's bidders, to find the item that it competes with


class Entry(NamedTuple):
    """A price at which a candidate could go on sale, and the profit that this would gain."""

    price: int
    gain: int


@kernel(inner=True)
def weigh_entry(shop: Workshop, item: int, leaving: int) -> Entry:
    """Return a good price for a candidate, with the exact gain if it took the place of `leaving`, or of NO_ITEM.

    The prices that are tried lie closest around the candidate's last good price, so they improve with each call.
    """
    line = shop.line
    grid = shop.limits.grid
    thresholds = shop.thresholds

    # For now the prices are as they would be after the swap, while the bidders keep their choices.
    leaving_price = WITHHELD
    if leaving != NO_ITEM:
        leaving_price = line.price[leaving]
        line.price[leaving] = WITHHELD
    base = down(grid, item, max(shop.entry_price[item], grid.lowest[item]))
    line.price[item] = base

    shop.moving.members[0] = item
    window = window_of(shop.limits, line.price, shop.moving.contains, shop.moving.members[:1])
    count = list_thresholds(shop, item, leaving, window.lowest)

    line.price[item] = WITHHELD
    if leaving != NO_ITEM:
        line.price[leaving] = leaving_price

    count = fit_to_window(grid, item, base, window, thresholds, count)
    count = drop_hopeless(thresholds, count)
    if count == 0:
        return Entry(WITHHELD, NO_GAIN)

    count = sort_roughly(thresholds, count, shop.bins, shop.mean_size, shop.payment)
    best = _best_threshold(thresholds, count, base)
    shop.entry_price[item] = best.price

    lost = 0 if leaving == NO_ITEM else line.worth[leaving]
    return Entry(best.price, best.gain - shop.catalog.setup[item] - lost)


@kernel(inline=True)
def _best_threshold(thresholds: ThresholdList, count: int, base: int) -> Entry:
    """Return the best price among descending thresholds, whose shifts count from `base`, and what its sales gain."""
    best = Entry(WITHHELD, NO_GAIN)
    premium = 0
    size = 0
    for k in range(count):
        shift = thresholds.shift[k]
        premium += thresholds.premium[k]
        size += thresholds.size[k]

        has_all_buyers = k + 1 == count or thresholds.shift[k + 1] != shift
        gain = premium + size * shift
        if has_all_buyers and gain > best.gain:
            best = Entry(base + shift, gain)
    return best


@kernel(inline=True)
def try_entry(shop: Workshop, item: int, leaving: int, least_gain: float) -> int:
    """Put a candidate on sale in place of `leaving` or of NO_ITEM, if that gains over `least_gain`.

    Return that gain, whether or not it was enough.
    """
    entry = weigh_entry(shop, item, leaving)
    if entry.price != WITHHELD and entry.gain > least_gain:
        if leaving != NO_ITEM:
            shop.entry_price[leaving] = shop.line.price[leaving]
            shop.promise[leaving] = -entry.gain
            change_price(shop, leaving, WITHHELD)
        change_price(shop, item, entry.price)
    return entry.gain


@kernel(inline=True)
def may_leave(shop: Workshop, item: int) -> bool:
    """Say whether an item on sale may be withheld while all others stay. The rules or a kick may keep it."""
    orders = shop.limits.orders
    for k in range(orders.middle[item], orders.start[item + 1]):
        if shop.line.price[orders.other[k]] != WITHHELD and orders.other[k] != item:
            return False
    return shop.limits.grid.optional[item] and not shop.limits.is_held[item]


@kernel(inline=True)
def rival_of(shop: Workshop, item: int) -> int:
    """Return an item on sale that a candidate competes with and that may leave, or NO_ITEM if none is found.

    It is the choice of the bidder who would pay most for the candidate, among a few random ones.
    """
    catalog = shop.catalog
    first = shop.line.first
    bidders = signed(catalog.start[item + 1] - catalog.start[item])

    rival = NO_ITEM
    highest_price = NO_GAIN
    for _ in range(min(_RIVAL_DRAWS, bidders)):
        k = catalog.start[item] + random_below(shop.random, bidders)
        bidder = catalog.bidder[k]
        price = catalog.ticks[k] - first.utility[bidder]
        if price > highest_price and first.item[bidder] != len(shop.line.price):
            rival = signed(first.item[bidder])
            highest_price = price

    if rival != NO_ITEM and may_leave(shop, rival):
        return rival
    return NO_ITEM


@kernel(inline=True)
def random_item_on_sale(shop: Workshop) -> int:
    """Return a random item of a line that is not empty."""
    return signed(shop.line.on_sale[random_below(shop.random, shop.line.length[0])])


@kernel(inner=True)
def weakest_item(shop: Workshop, draws: int) -> int:
    """Return the item of least worth that may leave, among so many from a random place on, or NO_ITEM."""
    line = shop.line
    length = line.length[0]
    place = random_below(shop.random, length)
    shop.work[0] += min(draws, length)

    weakest = NO_ITEM
    for _ in range(min(draws, length)):
        item = signed(line.on_sale[place])
        if (weakest == NO_ITEM or line.worth[item] < line.worth[weakest]) and may_leave(shop, item):
            weakest = item
        place = place + 1 if place + 1 < length else 0
    return weakest


@kernel()
def trim(shop: Workshop, draws: int) -> None:
    """Withhold items until the rest fit the shelf. Each is the one of least worth among so many."""
    while shop.line.length[0] > shop.catalog.shelf:
        make_room(shop, draws)


@kernel(inner=True)
def make_room(shop: Workshop, draws: int) -> None:
    """Withhold an item of little worth, among so many. If orders keep each of them on sale, several go together.

    The line must have an item that the rules do not require, as it does whenever it exceeds the shelf.
    """
    item = weakest_item(shop, draws)
    while item == NO_ITEM:
        drawn = random_item_on_sale(shop)
        if shop.limits.grid.optional[drawn]:
            item = drawn
    _withhold_with_dearer(shop, item)


@kernel(inner=True)
def _withhold_with_dearer(shop: Workshop, first: int) -> None:
    """Withhold an optional item, and all that orders allow on sale only together with it."""
    orders = shop.limits.orders
    members = shop.moving.members
    members[0] = first
    change_price(shop, first, WITHHELD)

    size = 1
    done = 0
    while done < size:
        item = members[done]
        done += 1
        for k in range(orders.middle[item], orders.start[item + 1]):
            dearer = orders.other[k]
            if shop.line.price[dearer] != WITHHELD:
                change_price(shop, dearer, WITHHELD)
                members[size] = dearer
                size += 1

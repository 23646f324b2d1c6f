"""Moves that shift the prices of items on sale by one amount, as `../moves.py` does, but seeing all their bidders."""

from udbench.core.numbers import Indices
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.search.lines.line import Choice, beats, choice_at, choice_of, highest_price_against, put_choice
from udbench.solvers.search.lines.workshop import Workshop, change_price, count_passes
from udbench.solvers.search.sets import ALONE, FALLING, RISING, join, join_by_orders, mark
from udbench.solvers.search.thresholds import drop_hopeless, pick_move, put, sort_roughly, sort_thresholds
from udbench.solvers.search.windows import fit_to_window, leaving_shift, window_of

# A descent sorts at most so many thresholds. More go into the bins of annealing at this share of the typical payment.
_MOST_SORTED = 500
_BIN_TEMPERATURE = 0.01


@kernel(inner=True)
def shift_set(shop: Workshop, size: int, temperature: float) -> None:
    """Shift the first `size` members of `shop.moving` by the best amount, or by one drawn at the temperature."""
    line = shop.line
    thresholds = shop.thresholds
    members = shop.moving.members[:size]
    first = members[0]

    window = window_of(shop.limits, line.price, shop.moving.contains, members)
    if size == 1:
        count = list_thresholds(shop, first, first, window.lowest)
    else:
        count = _list_thresholds_of_set(shop, members, window.lowest)
    count = fit_to_window(shop.limits.grid, first, line.price[first], window, thresholds, count)
    count = drop_hopeless(thresholds, count)

    if temperature == 0 and count <= _MOST_SORTED:
        sort_thresholds(thresholds, count)
    else:
        bin_temperature = temperature if temperature else _BIN_TEMPERATURE * shop.payment
        count = sort_roughly(thresholds, count, shop.bins, shop.mean_size, bin_temperature)

    # Items that may be withheld leave by a drop, which saves their set-up costs as well.
    leaving = 0 if window.may_withhold else leaving_shift(window, thresholds, count)
    move = pick_move(thresholds, count, leaving, shop.random, temperature, must_move=False)
    if move.shift:
        for item in members:
            change_price(shop, item, line.price[item] + move.shift)


@kernel(inline=True)
def list_thresholds(shop: Workshop, item: int, left_out: int, lowest_shift: int) -> int:
    """List the thresholds of one item against the line without `left_out`, and return how many there are.

    For an item on sale, `left_out` is the item itself. For a candidate it is the item that would leave, or NO_ITEM.
    """
    catalog = shop.catalog
    first = shop.line.first
    second = shop.line.second
    price = shop.line.price[item]
    count_passes(shop, item, 1)

    count = 0
    for k in range(catalog.start[item], catalog.start[item + 1]):
        # Both choices are read, and each threshold is written. That is faster than branches that cannot be predicted.
        bidder = catalog.bidder[k]
        best = choice_of(first, bidder)
        next_best = choice_of(second, bidder)
        rival = next_best if best.item == left_out else best

        shift = highest_price_against(catalog.ticks[k], rival.utility, rival.price) - price
        size = catalog.size[bidder]
        put(shop.thresholds, count, shift, size, size * (price - rival.price))
        count += shift >= lowest_shift
    return count


@kernel(inline=True)
def _list_thresholds_of_set(shop: Workshop, members: Indices, lowest_shift: int) -> int:
    """List the thresholds of several items on sale against the rest of the line, and return how many there are."""
    nothing = len(shop.line.price)
    neighbours = _find_neighbours(shop, members)
    mark(shop.moving.contains, members, True)

    count = 0
    for bidder in shop.neighbours[:neighbours]:
        inner = choice_of(shop.inner, bidder)
        shop.inner.item[bidder] = nothing
        outer = _best_outside_set(shop, bidder)

        shift = highest_price_against(inner.utility + inner.price, outer.utility, outer.price) - inner.price
        size = shop.catalog.size[bidder]
        put(shop.thresholds, count, shift, size, size * (inner.price - outer.price))
        count += shift >= lowest_shift

    mark(shop.moving.contains, members, False)
    return count


@kernel(inline=True)
def _find_neighbours(shop: Workshop, members: Indices) -> int:
    """List the bidders who value one of these items, each with its best of them. Return how many they are."""
    catalog = shop.catalog
    nothing = len(shop.line.price)

    count = 0
    for item in members:
        count_passes(shop, item, 1)
        for k in range(catalog.start[item], catalog.start[item + 1]):
            bidder = catalog.bidder[k]
            offer = choice_at(catalog, shop.line.price, k)
            best = choice_of(shop.inner, bidder)
            is_new = best.item == nothing

            shop.neighbours[count] = bidder
            count += is_new
            put_choice(shop.inner, bidder, offer if is_new | beats(offer, best) else best)
    return count


@kernel(inline=True)
def _best_outside_set(shop: Workshop, bidder: int) -> Choice:
    """Return the bidder's best choice among the items that are not marked as moving."""
    line = shop.line
    is_moving = shop.moving.contains
    nothing = len(line.price)

    first = choice_of(line.first, bidder)
    if first.item == nothing or not is_moving[first.item]:
        return first
    second = choice_of(line.second, bidder)
    if second.item == nothing or not is_moving[second.item]:
        return second

    best = Choice(0, 0, nothing)
    for position in range(line.menus.start[bidder], line.menus.end[bidder]):
        offer = choice_at(shop.catalog, line.price, line.menus.valuations[position])
        if not is_moving[offer.item] and beats(offer, best):
            best = offer
    return best


@kernel(inner=True)
def grow_set(shop: Workshop, first: int, way: int, most: int) -> int:
    """Fill `shop.moving` with an item on sale and those that ties and tight orders link to it. Return their number."""
    moving = shop.moving
    moving.members[0] = first
    if way == ALONE or shop.limits.grid.step[first] == 0:
        return 1

    moving.contains[first] = True
    size = 1
    done = 0
    while done < size < most:
        item = moving.members[done]
        size = join_by_orders(shop.limits, shop.line.price, moving, size, item, way, most)
        size = _join_by_ties(shop, size, item, way, most)
        done += 1

    mark(moving.contains, moving.members[:size], False)
    return size


@kernel(inline=True)
def _join_by_ties(shop: Workshop, size: int, item: int, way: int, most: int) -> int:
    """Add the items that are within a step of a tie with this member for some bidder. Return the set's new size."""
    catalog = shop.catalog
    first = shop.line.first
    second = shop.line.second
    step = shop.limits.grid.step[item]
    nothing = len(shop.line.price)
    count_passes(shop, item, 1)

    for k in range(catalog.start[item], catalog.start[item + 1]):
        bidder = catalog.bidder[k]
        if first.utility[bidder] - second.utility[bidder] > step or second.item[bidder] == nothing:
            continue
        if way & RISING and first.item[bidder] == item:
            size = join(shop.limits, shop.moving, size, second.item[bidder], most)
        elif way & FALLING and second.item[bidder] == item:
            size = join(shop.limits, shop.moving, size, first.item[bidder], most)
    return size


@kernel(inline=True)
def fill_band(shop: Workshop, first: int, way: int) -> int:
    """Fill `shop.moving` with an item and all that are dearer if RISING, and cheaper if FALLING. Return their number.

    Only those join that have the item's step.
    """
    line = shop.line
    step = shop.limits.grid.step
    shop.moving.members[0] = first
    if step[first] == 0:
        return 1

    size = 1
    for item in line.on_sale[: line.length[0]]:
        side = RISING if line.price[item] >= line.price[first] else FALLING
        if way & side and item != first and step[item] == step[first]:
            shop.moving.members[size] = item
            size += 1
    return size

"""A move of annealing that shifts a band of prices: all from some level up, or all up to that level.

Where all items compete, many prices can be too high or too low together, which small sets mend only slowly.
A band touches most bidders, so its thresholds are found bidder by bidder, where `moves.py` goes item by item.
"""

from udbench.core.numbers import Flags, Indices, Ints
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.search.keys import NO_KEY, key_at, lead_over
from udbench.solvers.search.limits import MoveLimits
from udbench.solvers.search.randomness import random_below
from udbench.solvers.search.scratch import Scratch
from udbench.solvers.search.sets import mark
from udbench.solvers.search.state import Assignment, choose_all, item_of
from udbench.solvers.search.thresholds import ThresholdList, pick_move, put, sort_roughly
from udbench.solvers.search.view import View
from udbench.solvers.search.windows import OUT_OF_REACH, fit_to_window, price_after, window_of


@kernel(inner=True)
def shift_band(view: View, limits: MoveLimits, state: Assignment, scratch: Scratch, temperature: float) -> int:
    """Shift a random band by an amount that is drawn at this temperature, and return the gain."""
    moving = scratch.moving
    thresholds = scratch.thresholds

    # The band begins or ends at what a random bidder pays. If that is 0, it has all prices from there up.
    level = state.price[state.choice[random_below(scratch.random, len(state.choice))]]
    if random_below(scratch.random, 2) or level == 0:
        cheapest, dearest = level, OUT_OF_REACH
    else:
        cheapest, dearest = 0, level

    size = _fill_band(limits, state.price, moving.members, cheapest, dearest)
    if limits.has_rules and size < 2:
        return 0
    members = moving.members[:size]
    window = window_of(limits, state.price, moving.contains, members)

    mark(moving.contains, members, True)
    count = _find_band_thresholds(view, state.price, moving.contains, window.lowest, thresholds)
    mark(moving.contains, members, False)
    if limits.has_rules:
        count = fit_to_window(limits.grid, members[0], state.price[members[0]], window, thresholds, count)

    count = sort_roughly(thresholds, count, scratch.bins, scratch.mean_size, temperature)
    leaving_shift = 0  # a band is never withheld as a whole
    move = pick_move(thresholds, count, leaving_shift, scratch.random, temperature, must_move=False)
    if move.shift:
        for item in members:
            state.price[item] = price_after(limits, item, state.price[item], move.shift)
        choose_all(view, state)
    return move.gain


@kernel(inline=True)
def _fill_band(limits: MoveLimits, price: Ints, members: Indices, cheapest: int, dearest: int) -> int:
    """Fill `members` with the items on sale from `cheapest` to `dearest`, and return how many they are.

    With rules they must share a step, and none may be stuck at an end of its range.
    """
    grid = limits.grid
    size = 0
    for item in range(len(limits.choke_price)):
        if limits.has_rules:
            has_same_step = size == 0 or grid.step[item] == grid.step[members[0]]
            may_join = grid.step[item] > 0 and has_same_step and grid.lowest[item] < price[item] < grid.highest[item]
        else:
            may_join = price[item] < limits.choke_price[item]

        if may_join and cheapest <= price[item] <= dearest:
            members[size] = item
            size += 1
    return size


@kernel(inline=True)
def _find_band_thresholds(view: View, price: Ints, in_band: Flags, lowest_shift: int, thresholds: ThresholdList) -> int:
    """Write a threshold for each bidder who would buy from the band at the lowest shift. Return how many they are."""
    count = 0
    for bidder in range(len(view.size)):
        inner_key = NO_KEY
        outer_key = 0
        for k in range(view.bidder_start[bidder], view.bidder_start[bidder + 1]):
            # Both maxima are always taken, which is faster than a branch that cannot be predicted.
            item = view.item[k]
            key = key_at(view.key[k], price[item])
            is_inner = in_band[item]
            inner_key = max(inner_key, key if is_inner else NO_KEY)
            outer_key = max(outer_key, 0 if is_inner else key)

        shift = lead_over(inner_key, outer_key)
        if inner_key != NO_KEY and shift >= lowest_shift:
            inner_price = price[item_of(view, bidder, inner_key)]
            outer_price = price[item_of(view, bidder, outer_key)] if outer_key else 0
            size = view.size[bidder]
            put(thresholds, count, shift, size, size * (inner_price - outer_price))
            count += 1
    return count

"""The move of the search: shift the prices of a set of items by one amount.

The set's neighbours are the bidders who would buy from it at some allowed shift. Each has a best choice inside the set,
its inner one, and a best outer one. It takes the inner one up to some threshold of the shift.

`list_shifts` finds the thresholds, `thresholds.py` picks one, and `shift_prices` makes the move. A move may also
withhold its items, or put a withheld item on sale. "The search" in docs/engine.md has the overview.
"""

from typing import NamedTuple

from udbench.core.numbers import Indices, Ints
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.search.journal import set_price
from udbench.solvers.search.keys import NO_KEY, key_at, lead_over
from udbench.solvers.search.limits import MoveLimits
from udbench.solvers.search.scratch import Neighbours, Scratch
from udbench.solvers.search.state import Assignment, item_of, largest_key
from udbench.solvers.search.thresholds import ThresholdList, drop_hopeless, put
from udbench.solvers.search.view import View
from udbench.solvers.search.windows import OUT_OF_REACH, fit_to_window, leaving_shift, price_after, window_of

_WORK_OF_A_MOVE = 6  # beside one for each bidder that it weighs


class ListedShifts(NamedTuple):
    """The shifts among which a move chooses."""

    thresholds: int  # how many there are in `scratch.thresholds`
    leaving: int  # the shift that gives up all the set's buyers, or 0 if that is not allowed or nobody can afford it


@kernel(inline=True)
def list_shifts(view: View, limits: MoveLimits, state: Assignment, scratch: Scratch, members: Indices) -> ListedShifts:
    """Fill `scratch.thresholds` with the allowed shifts of these items that may be worth making, in no order."""
    thresholds = scratch.thresholds

    # While the thresholds are found, a lone item that nobody can afford stands at its choke price.
    first = members[0]
    true_price = state.price[first]
    state.price[first] = _base_price(limits.choke_price, state.price, members, first)

    window = window_of(limits, state.price, scratch.moving.contains, members)
    count = _find_neighbours(view, state, scratch.neighbours, members, window.lowest)
    scratch.work[0] += count + _WORK_OF_A_MOVE

    _find_thresholds(view, state, scratch.neighbours, members, thresholds, count)
    if limits.has_rules:
        count = fit_to_window(limits.grid, first, state.price[first], window, thresholds, count)
    count = drop_hopeless(thresholds, count)
    state.price[first] = true_price

    is_affordable = true_price < limits.choke_price[first]
    return ListedShifts(count, leaving_shift(window, thresholds, count) if is_affordable else 0)


@kernel(inline=True)
def shift_prices(
    view: View, limits: MoveLimits, state: Assignment, scratch: Scratch, members: Indices, shift: int
) -> None:
    """Shift the prices of these items, and let their bidders choose again."""
    for item in members:
        scratch.moving.price_before[item] = state.price[item]
        base = _base_price(limits.choke_price, state.price, members, item)
        set_price(view, state, scratch.journal, item, price_after(limits, item, base, shift))


@kernel(inline=True)
def _base_price(choke_price: Ints, price: Ints, members: Indices, item: int) -> int:
    """Return the price from which a member's shifts are counted.

    That is its own, except for a lone item that is withheld or too dear for everybody. Such an item comes back on sale
    by a shift down from its choke price.
    """
    if len(members) == 1:
        return min(price[item], choke_price[item])
    return price[item]


@kernel(inline=True)
def _find_neighbours(view: View, state: Assignment, neighbours: Neighbours, members: Indices, lowest_shift: int) -> int:
    """List the bidders who would buy from the set at the lowest shift, and return how many they are."""
    count = 0
    for item in members:
        price = state.price[item]
        for k in range(view.item_start[item], view.item_start[item + 1]):
            bidder = view.bidder[k]
            key = key_at(view.item_key[k], price)
            would_buy = key_at(key, lowest_shift) >= state.best_key[bidder]
            key_so_far = neighbours.inner_key[bidder]

            # Each bidder is written, and counted only if it is new and would buy. That is faster than a branch that
            # cannot be predicted.
            neighbours.bidders[count] = bidder
            count += (key_so_far == NO_KEY) & would_buy
            neighbours.inner_key[bidder] = max(key_so_far, key if would_buy else NO_KEY)
    return count


@kernel(inline=True)
def _find_thresholds(
    view: View, state: Assignment, neighbours: Neighbours, members: Indices, thresholds: ThresholdList, count: int
) -> None:
    """Write the threshold of each neighbour, and clear its inner key for the next move."""
    # For now the members are priced out of reach, so that a bidder's largest key is its best choice outside the set.
    price = state.price
    for item in members:
        price[item] += OUT_OF_REACH

    for k in range(count):
        bidder = neighbours.bidders[k]
        inner_key = neighbours.inner_key[bidder]
        neighbours.inner_key[bidder] = NO_KEY
        inner_price = price[item_of(view, bidder, inner_key)] - OUT_OF_REACH

        outer_key = state.best_key[bidder]
        outer_price = price[state.choice[bidder]]
        if outer_key == inner_key:  # the bidder buys from the set
            outer_key = largest_key(view, price, bidder)
            outer_price = price[item_of(view, bidder, outer_key)] if outer_key else 0

        size = view.size[bidder]
        put(thresholds, k, lead_over(inner_key, outer_key), size, size * (inner_price - outer_price))

    for item in members:
        price[item] -= OUT_OF_REACH

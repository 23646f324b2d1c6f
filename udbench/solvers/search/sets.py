"""The set of items that a move shifts together.

If a bidder is tied between two items, shifting one price alone sends it to the other item. If an order is tight,
shifting one price alone breaks it. So a set grows from one item through ties and tight orders, breadth first.
With price rules, whatever is less than a step away from a tie, or from being tight, counts as such.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import WITHHELD, Flags, Indices, Ints
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.search.keys import ticks_of
from udbench.solvers.search.limits import MoveLimits
from udbench.solvers.search.state import Assignment
from udbench.solvers.search.view import View

LARGEST_SET = 20  # of the items in one move or jump

# The ways in which a set can grow. They are bit flags.
ALONE = 0
FALLING = 1  # take along the items that would lose a buyer, or break an order, if the set's prices fell
RISING = 2  # take along the items that would win a buyer, or break an order, if the set's prices rose
BOTH_WAYS = FALLING | RISING


class MovingSet(NamedTuple):
    """Room for the items of one move. The kernels that fill `members` return how many there are."""

    members: Indices
    contains: Flags  # by item; all False between two kernels, as each one that marks the members unmarks them again
    price_before: Ints  # by item: its price before its last move
    planned_price: Ints  # by item: its price after the jump that is being planned

    @classmethod
    def empty(cls, items: int) -> Self:
        return cls(
            members=np.zeros(max(LARGEST_SET, items), dtype=np.uint32),
            contains=np.zeros(items, dtype=bool),
            price_before=np.zeros(items, dtype=np.int64),
            planned_price=np.zeros(items, dtype=np.int64),
        )


@kernel(inline=True)
def mark(contains: Flags, members: Indices, value: bool) -> None:
    """Set the flags of these items to the value."""
    for item in members:
        contains[item] = value


@kernel(inline=True)
def grow_set(
    view: View, limits: MoveLimits, state: Assignment, moving: MovingSet, first: int, way: int, most: int
) -> int:
    """Fill `moving.members` with the item `first` and those that go along with it, and return how many they are.

    They are at most `most`. A withheld item stays alone, and so does one that has points in place of a step.
    """
    moving.members[0] = first
    if way == ALONE or limits.grid.step[first] == 0 or state.price[first] == WITHHELD:
        return 1

    moving.contains[first] = True
    size = 1
    done = 0  # the members whose ties and orders have been followed
    while done < size < most:
        item = moving.members[done]
        size = join_by_orders(limits, state.price, moving, size, item, way, most)
        size = _join_by_ties(view, limits, state, moving, size, item, way, most)
        done += 1

    mark(moving.contains, moving.members[:size], False)
    return size


@kernel(inline=True)
def join_by_orders(
    limits: MoveLimits, price: Ints, moving: MovingSet, size: int, item: int, way: int, most: int
) -> int:
    """Add the items whose orders with this member are tight, and return the set's new size."""
    orders = limits.orders
    for k in range(orders.start[item], orders.start[item + 1]):
        other = orders.other[k]
        if k < orders.middle[item]:  # the other item is the cheaper one
            blocked_way = FALLING
            slack = price[item] - price[other] - orders.by[k]
        else:
            blocked_way = RISING
            slack = price[other] - price[item] - orders.by[k]

        if way & blocked_way and slack < limits.grid.step[item] and price[other] != WITHHELD:
            size = join(limits, moving, size, other, most)
    return size


@kernel(inline=True)
def _join_by_ties(
    view: View, limits: MoveLimits, state: Assignment, moving: MovingSet, size: int, item: int, way: int, most: int
) -> int:
    """Add the items that some bidder likes as much as this member, and return the set's new size."""
    step = limits.grid.step[item]
    for k in range(view.item_start[item], view.item_start[item + 1]):
        bidder = view.bidder[k]
        tied_above = ticks_of(state.best_key[bidder]) - step  # an item with more utility than this counts as tied

        if state.choice[bidder] != item:
            # If the member fell, this bidder would come from its choice. A best key of 0 means that it has none.
            if way & FALLING and ticks_of(view.item_key[k]) - state.price[item] > tied_above and state.best_key[bidder]:
                size = join(limits, moving, size, state.choice[bidder], most)
        elif way & RISING:
            # If the member rose, this buyer would leave for any item that is tied with it.
            for position in range(view.bidder_start[bidder], view.bidder_start[bidder + 1]):
                other = view.item[position]
                if ticks_of(view.key[position]) - state.price[other] > tied_above:
                    size = join(limits, moving, size, other, most)
    return size


@kernel(inline=True)
def join(limits: MoveLimits, moving: MovingSet, size: int, item: int, most: int) -> int:
    """Add the item if there is room and it can move with the others, and return the set's new size."""
    if size == most or moving.contains[item] or limits.is_held[item] or limits.is_hub[item]:
        return size
    if limits.grid.step[item] != limits.grid.step[moving.members[0]]:
        return size

    moving.members[size] = item
    moving.contains[item] = True
    return size + 1

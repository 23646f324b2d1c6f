"""A jump: one item goes to another allowed price, and pushes the items of its orders along as far as it must.

A move shifts all its items by one amount and stops at the first order in its way. So annealing also makes jumps, which
get past orders between items with different steps or points.
"""

from udbench.core.numbers import WITHHELD, Ints
from udbench.solvers.kernels.grid import NO_LOWER_PRICE, PriceGrid, down, up
from udbench.solvers.kernels.jit import kernel, signed
from udbench.solvers.search.journal import PriceJournal, set_price
from udbench.solvers.search.keys import ticks_of
from udbench.solvers.search.limits import MoveLimits, OrdersByItem
from udbench.solvers.search.randomness import RandomSource, random_below, tolerated_loss
from udbench.solvers.search.scratch import Scratch
from udbench.solvers.search.sets import LARGEST_SET, MovingSet
from udbench.solvers.search.state import Assignment
from udbench.solvers.search.view import View

# A jump draws the kind of its target from 0 to 3. It goes upward at 0, downward at 1, and else to suit a random bidder.
_TARGET_DRAWS = 4
_UPWARD = 0
_DOWNWARD = 1


@kernel(inner=True)
def jump(view: View, limits: MoveLimits, state: Assignment, scratch: Scratch, item: int, temperature: float) -> int:
    """Let the item jump to a random price, and return the gain.

    A jump that loses is kept with the chance exp(-loss / temperature).
    """
    moving = scratch.moving
    target = _random_target(view, limits, state, scratch.random, item)
    if target == NO_LOWER_PRICE or (target == WITHHELD and not limits.grid.optional[item]):
        return 0

    size = plan_jump(limits.grid, limits.orders, state.price, moving, item, target, LARGEST_SET)
    if size < 2:  # it pushes too many, or none, which is left to the moves
        return 0
    members = moving.members[:size]
    for member in members:
        moving.price_before[member] = state.price[member]

    # The first round makes the jump. If that loses too much, the second takes it back, and the gain ends at 0.
    gain = 0
    for prices in (moving.planned_price, moving.price_before):
        for member in members:
            gain += _reprice(view, state, scratch.journal, member, prices[member])
            scratch.work[0] += view.item_start[member + 1] - view.item_start[member]
        if gain >= -tolerated_loss(scratch.random, temperature):
            break
    return gain


@kernel(inline=True)
def _random_target(view: View, limits: MoveLimits, state: Assignment, random: RandomSource, item: int) -> int:
    """Return an allowed price for the item to jump to. Where there is none, that is WITHHELD or NO_LOWER_PRICE."""
    price = state.price[item]
    bidders = signed(view.item_start[item + 1] - view.item_start[item])
    target_kind = random_below(random, _TARGET_DRAWS)
    k = view.item_start[item] + random_below(random, bidders)  # a random bidder's valuation, if the item has any

    if target_kind == _UPWARD:  # to the next price, or half of the time to one at which nobody buys
        least = limits.choke_price[item] if random_below(random, 2) else 0
        return up(limits.grid, item, max(price + 1, least))

    if target_kind == _DOWNWARD or bidders == 0:
        most = min(price - 1, limits.choke_price[item])
    else:  # to the highest price at which a random bidder would come, or a buyer would still buy at all
        bidder = view.bidder[k]
        rival_key = 0 if state.choice[bidder] == item else state.best_key[bidder]
        most = ticks_of(view.item_key[k] - rival_key)
    return down(limits.grid, item, most)


@kernel(inline=True)
def plan_jump(
    grid: PriceGrid, orders: OrdersByItem, price: Ints, moving: MovingSet, first: int, target: int, most: int
) -> int:
    """Fill `moving` with the item `first` and all that it pushes along, each with its planned price.

    Return how many members there are, or 0 if they are over `most`. An item that is pushed twice is listed twice.
    """
    is_rising = target > price[first]
    moving.members[0] = first
    moving.planned_price[first] = target

    size = 1
    done = 0
    while done < size:
        item = moving.members[done]
        done += 1

        # A rise pushes the dearer items, and a fall pushes the cheaper ones.
        if is_rising:
            begin, end = orders.middle[item], orders.start[item + 1]
        else:
            begin, end = orders.start[item], orders.middle[item]

        for k in range(begin, end):
            other = orders.other[k]
            planned = _planned_price(price, moving, size, other)
            needed = _price_keeping_order(grid, other, moving.planned_price[item], orders.by[k], is_rising)
            is_pushed = needed > planned if is_rising else needed < planned
            if not is_pushed:
                continue
            if size == most:
                return 0
            moving.members[size] = other
            moving.planned_price[other] = needed
            size += 1
    return size


@kernel(inline=True)
def _planned_price(price: Ints, moving: MovingSet, size: int, item: int) -> int:
    """Return the price that the item will have after the jump, as far as that has been planned."""
    for k in range(size):
        if moving.members[k] == item:
            return moving.planned_price[item]
    return price[item]


@kernel(inline=True)
def _price_keeping_order(grid: PriceGrid, item: int, other_price: int, by: int, is_dearer: bool) -> int:
    """Return the item's nearest allowed price that is at least `by` above the other price, or else below it."""
    if not is_dearer:
        return down(grid, item, other_price - by)
    if other_price == WITHHELD:
        return WITHHELD
    return up(grid, item, other_price + by)


@kernel(inline=True)
def _reprice(view: View, state: Assignment, journal: PriceJournal, item: int, price: int) -> int:
    """Set one item's price, and return the gain."""
    before = _paid_by_bidders_of(view, state, item)
    set_price(view, state, journal, item, price)
    return _paid_by_bidders_of(view, state, item) - before


@kernel(inline=True)
def _paid_by_bidders_of(view: View, state: Assignment, item: int) -> int:
    """Return the profit from the bidders who have the item in view, whatever they buy."""
    profit = 0
    for k in range(view.item_start[item], view.item_start[item + 1]):
        bidder = view.bidder[k]
        profit += view.size[bidder] * state.price[state.choice[bidder]]
    return profit

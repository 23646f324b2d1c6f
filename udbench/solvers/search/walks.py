"""Local search, and iterated local search. A walk is a series of moves: a descent, or kicks.

A descent makes the best move around each item in a queue, and a move queues the items that it affects. A kick forces a
worse move, and descends from there. See "The search" in docs/engine.md.

Nearly tied prices can leapfrog by a few ticks for ever, so a walk ends once it has done the `work` that it is given.
"""

from udbench.core.numbers import Flags, Indices
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.search.item_queue import ItemQueue, pop, push
from udbench.solvers.search.journal import close_journal
from udbench.solvers.search.keys import ticks_of
from udbench.solvers.search.limits import MoveLimits
from udbench.solvers.search.moves import list_shifts, shift_prices
from udbench.solvers.search.randomness import random_below, tolerated_loss
from udbench.solvers.search.scratch import Scratch
from udbench.solvers.search.sets import ALONE, BOTH_WAYS, LARGEST_SET, grow_set
from udbench.solvers.search.state import Assignment
from udbench.solvers.search.thresholds import pick_move, sort_thresholds
from udbench.solvers.search.view import View

_LEAST_KICKS = 100  # that a walk has work for: one kick may use only a hundredth of it


@kernel()
def descend(view: View, limits: MoveLimits, state: Assignment, scratch: Scratch, items: Indices, work: int) -> int:
    """Make improving moves around these items, and around those that the moves affect. Return the gain."""
    work_limit = scratch.work[0] + work
    gain = 0
    for item in items:
        # A hub is never queued, since nearly every move would affect it. It gets one move here.
        if limits.is_hub[item] and scratch.work[0] < work_limit:
            scratch.moving.members[0] = item
            gain += move_set(view, limits, state, scratch, 1, temperature=0.0, must_move=False)
        push(scratch.queue, limits.is_hub, item)

    gain += _empty_queue(view, limits, state, scratch, work_limit)
    close_journal(view, state, scratch.journal, undo=False)
    return gain


@kernel()
def kick(
    view: View,
    limits: MoveLimits,
    state: Assignment,
    scratch: Scratch,
    items: Indices,
    work: int,
    strength: float,
    temperature: float,
) -> int:
    """Kick each of the items in turn, and return the gain.

    A kick forces a random move, which is drawn at the temperature `strength`, and descends from there. If all that
    loses profit, it is kept only with the chance exp(-loss / temperature), so never at the temperature 0.
    """
    work_limit = scratch.work[0] + work
    total_gain = 0
    for item in items:
        if scratch.work[0] >= work_limit:
            break
        kick_limit = min(scratch.work[0] + work // _LEAST_KICKS, work_limit)

        way = random_below(scratch.random, BOTH_WAYS)  # ALONE, FALLING or RISING
        size = grow_set(view, limits, state, scratch.moving, item, way, LARGEST_SET)
        gain = move_set(view, limits, state, scratch, size, temperature=strength, must_move=True)

        # The item is first held while the others adapt, or the descent would simply take the kick back.
        for is_held in (True, False):
            limits.is_held[item] = is_held
            push(scratch.queue, limits.is_hub, item)
            gain += _empty_queue(view, limits, state, scratch, kick_limit)

        tolerated = tolerated_loss(scratch.random, temperature) if temperature else 0.0
        is_kept = gain >= -tolerated
        close_journal(view, state, scratch.journal, undo=not is_kept)
        if is_kept:
            total_gain += gain
    return total_gain


@kernel(inline=True)
def _empty_queue(view: View, limits: MoveLimits, state: Assignment, scratch: Scratch, work_limit: int) -> int:
    """Make the best moves around each queued item, and return the gain. Past the work limit, items are only dropped."""
    queue = scratch.queue
    gain = 0
    while queue.popped[0] < queue.pushed[0]:
        item = pop(queue)
        if scratch.work[0] >= work_limit or limits.is_held[item]:
            continue

        for way in range(BOTH_WAYS):  # ALONE, FALLING and RISING
            size = grow_set(view, limits, state, scratch.moving, item, way, LARGEST_SET)
            if way == ALONE or size > 1:
                gain += move_set(view, limits, state, scratch, size, temperature=0.0, must_move=False)
    return gain


@kernel(inner=True)
def move_set(
    view: View, limits: MoveLimits, state: Assignment, scratch: Scratch, size: int, temperature: float, must_move: bool
) -> int:
    """Move the first `size` members of `scratch.moving`, queue the items that this affects, and return the gain."""
    members = scratch.moving.members[:size]
    listed = list_shifts(view, limits, state, scratch, members)
    sort_thresholds(scratch.thresholds, listed.thresholds)
    move = pick_move(scratch.thresholds, listed.thresholds, listed.leaving, scratch.random, temperature, must_move)

    if move.shift:
        shift_prices(view, limits, state, scratch, members, move.shift)
        for item in members:
            _queue_affected(view, limits, state, scratch.queue, item, scratch.moving.price_before[item], move.shift)
    return move.gain


@kernel(inline=True)
def _queue_affected(
    view: View, limits: MoveLimits, state: Assignment, queue: ItemQueue, item: int, price_before: int, shift: int
) -> None:
    """Queue the items that may have a better move since this one has shifted: those of its orders and its bidders."""
    orders = limits.orders
    for k in range(orders.start[item], orders.start[item + 1]):
        push(queue, limits.is_hub, orders.other[k])

    # Only those bidders matter who like the item best at one of its two prices.
    lower_price = min(state.price[item], price_before)
    for k in range(view.item_start[item], view.item_start[item + 1]):
        bidder = view.bidder[k]
        if ticks_of(view.item_key[k]) - lower_price >= ticks_of(state.best_key[bidder]):
            _queue_items_of(view, limits.is_hub, state, queue, bidder, shift)


@kernel(inline=True)
def _queue_items_of(view: View, is_hub: Flags, state: Assignment, queue: ItemQueue, bidder: int, shift: int) -> None:
    """Queue the bidder's choice, and those of its other items that may gain from the shift."""
    choice = state.choice[bidder]
    utility = ticks_of(state.best_key[bidder])
    push(queue, is_hub, choice)

    for k in range(view.bidder_start[bidder], view.bidder_start[bidder + 1]):
        item = view.item[k]
        valuation = ticks_of(view.key[k])
        if shift > 0:  # the item could win the bidder at a higher price than it pays
            may_gain = valuation - utility > state.price[choice]
        else:  # the item may have had the bidder before, or been tied for it
            may_gain = valuation - state.price[item] >= max(utility + shift, 0)

        if may_gain:
            push(queue, is_hub, item)

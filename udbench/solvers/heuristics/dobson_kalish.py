"""Dobson and Kalish's reassignment heuristic, for comparison.

At the greatest prices that keep each buyer on its item, every price is held down by buyers who are about to leave, for
another item or for nothing. That other item is its parent in a tree. A trial sends one item's such buyers where they
are about to go. Then this price can rise, and those of its descendants. The trial stays if it earns more.
"""

from typing import NamedTuple

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import NOTHING, WITHHELD, Flags, Ints
from udbench.core.scoring import choose_at
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.measures import offsets

_WORK = 10_000_000  # valuations that are looked at between two looks at the clock, and at most in one trial


class _Market(NamedTuple):
    start: Ints
    item: Ints
    ticks: Ints
    item_start: Ints
    bidder: Ints
    item_ticks: Ints  # `ticks`, in the order of `bidder`
    size: Ints


class _Assignment(NamedTuple):
    price: Ints  # one more than there are items: the last is the price of NOTHING
    parent: Ints
    choice: Ints
    utility: Ints


class _Trial(NamedTuple):
    members: Ints  # the items that may rise
    inside: Flags
    rise: Ints
    parent: Ints
    sales: Ints
    queue: Ints
    queued: Flags
    moved: Ints  # bidders


def dobson_kalish(incumbent: Incumbent, start: Ints, clock: Clock) -> None:
    """From these prices in ticks, until no trial helps."""
    instance, items = incumbent.instance, incumbent.instance.items
    start = _on_sale(instance, start)
    market, state = _market(instance), _state(instance, start)
    members, rise, parent, sales, queue = np.zeros((5, items + 1), dtype=np.int64)
    inside, queued = np.zeros((2, items + 1), dtype=bool)
    trial = _Trial(members, inside, rise, parent, sales, queue, queued, np.zeros_like(state.choice))
    item, failures = NOTHING, 0
    incumbent.offer(start, raising=False)
    while failures < items and clock.running():
        item, failures = _try_items(market, state, trial, item, failures)
        incumbent.offer(state.price[:-1], raising=False)
    incumbent.offer(state.price[:-1], state.choice)


def _on_sale(instance: Market, prices: Ints) -> Ints:
    """An item that is too dear for everybody is withheld."""
    return np.where(prices > instance.item_top, WITHHELD, prices)


def _market(instance: Market) -> _Market:
    order, degree = np.argsort(instance.item, kind="stable"), np.bincount(instance.item, minlength=instance.items)
    rows = instance.start, instance.item, instance.ticks
    columns = offsets(degree), instance.bidder[order], instance.ticks[order]
    return _Market(*(np.array(one, dtype=np.int64) for one in (*rows, *columns, instance.size)))


def _state(instance: Market, prices: Ints) -> _Assignment:
    choice = choose_at(instance, prices)
    utility = instance.max_by_bidder(instance.ticks - prices[instance.item], 0)
    return _Assignment(np.append(prices, 0), np.full(instance.items + 1, NOTHING), choice, utility)


@kernel()
def _try_items(m: _Market, x: _Assignment, t: _Trial, item: int, failures: int) -> tuple[int, int]:
    """Trials from this item on, round and round. That of NOTHING moves nobody, and gives the tree."""
    work, items = 0, len(x.price) - 1
    while work < _WORK and failures < items:
        moved, loss = (0, 0) if item == NOTHING else _send_away(m, x, t, item)
        count = _descendants(m, x, t, item)
        gain, effort = _reprice(m, x, t, count)
        is_kept = gain >= 0 and (gain > loss or item == NOTHING)
        for member in t.members[:count]:
            t.inside[member] = False
            if is_kept:
                _raise(m, x, member, t.rise[member], t.parent[member])
        for bidder in t.moved[: 0 if is_kept else moved]:
            x.choice[bidder] = item
        item, failures, work = (item + 1) % items, 0 if is_kept else failures + 1, work + effort + 1
    return item, failures


@kernel(inline=True)
def _send_away(m: _Market, x: _Assignment, t: _Trial, item: int) -> tuple[int, int]:
    """Each buyer who is indifferent goes to its dearest other choice. Returns how many did, and what that loses."""
    moved = loss = 0
    for bidder in m.bidder[m.item_start[item] : m.item_start[item + 1]]:
        if x.choice[bidder] == item:
            goal = item if x.utility[bidder] else NOTHING
            for k in range(m.start[bidder], m.start[bidder + 1]):
                other = m.item[k]
                is_tied = other != item and m.ticks[k] - x.price[other] == x.utility[bidder]
                if is_tied and (goal == item or x.price[other] > x.price[goal]):
                    goal = other
            x.choice[bidder], t.moved[moved] = goal, bidder
            moved, loss = moved + (goal != item), loss + m.size[bidder] * (x.price[item] - x.price[goal])
    return moved, loss


@kernel(inline=True)
def _descendants(m: _Market, x: _Assignment, t: _Trial, item: int) -> int:
    if item == NOTHING:
        for one in range(len(x.price) - 1):
            t.members[one], t.inside[one] = one, True
        return len(x.price) - 1
    t.members[0], t.inside[item], count, done = item, True, 1, 0
    while done < count:
        parent, done = t.members[done], done + 1
        for bidder in m.bidder[m.item_start[parent] : m.item_start[parent + 1]]:
            child = x.choice[bidder]
            if x.parent[child] == parent and not t.inside[child]:
                t.members[count], t.inside[child], count = child, True, count + 1
    return count


@kernel(inline=True)
def _reprice(m: _Market, x: _Assignment, t: _Trial, count: int) -> tuple[int, int]:
    """How far each member can rise, by shortest paths. Returns the gain, or -1 if it took too long, and the work."""
    work, most_work, head, waiting = 0, _WORK + 8 * len(m.item), 0, count
    for place in range(count):
        t.queue[place], t.queued[t.members[place]] = t.members[place], True
        work += _room_outside(m, x, t, t.members[place])
    while waiting:
        item, head, waiting = t.queue[head % count], head + 1, waiting - 1
        t.queued[item] = False
        if t.rise[item] == WITHHELD or work > most_work:
            continue
        work += m.item_start[item + 1] - m.item_start[item]
        for k in range(m.item_start[item], m.item_start[item + 1]):
            other = x.choice[m.bidder[k]]
            room = t.rise[item] + x.utility[m.bidder[k]] - m.item_ticks[k] + x.price[item]
            if t.inside[other] and room < t.rise[other]:
                t.rise[other], t.parent[other] = room, item
                if not t.queued[other]:
                    t.queue[(head + waiting) % count], t.queued[other], waiting = other, True, waiting + 1
    gain = 0
    for item in t.members[:count]:
        gain += t.rise[item] * t.sales[item]
    return -1 if work > most_work else gain, work


@kernel(inline=True)
def _room_outside(m: _Market, x: _Assignment, t: _Trial, item: int) -> int:
    """How far the price can rise before a buyer leaves the members. Returns the work."""
    rise, parent, sales, work = WITHHELD, NOTHING, 0, m.item_start[item + 1] - m.item_start[item]
    for bidder in m.bidder[m.item_start[item] : m.item_start[item + 1]]:
        if x.choice[bidder] == item:
            best, goal = 0, NOTHING
            for k in range(m.start[bidder], m.start[bidder + 1]):
                if m.ticks[k] - x.price[m.item[k]] > best and not t.inside[m.item[k]]:
                    best, goal = m.ticks[k] - x.price[m.item[k]], m.item[k]
            if x.utility[bidder] - best < rise:
                rise, parent = x.utility[bidder] - best, goal
            sales, work = sales + m.size[bidder], work + m.start[bidder + 1] - m.start[bidder]
    t.rise[item], t.parent[item], t.sales[item] = rise, parent, sales
    return work


@kernel(inline=True)
def _raise(m: _Market, x: _Assignment, item: int, rise: int, parent: int) -> None:
    x.price[item], x.parent[item] = min(x.price[item] + rise, WITHHELD), parent
    for bidder in m.bidder[m.item_start[item] : m.item_start[item + 1]]:
        x.utility[bidder] -= rise if x.choice[bidder] == item else 0

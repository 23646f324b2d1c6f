"""Sequences of moves: descent and kicks. Each returns what it gained.

Nearly tied prices can leapfrog by a few ticks for ever, so each walk ends once it has done the `work` that it is given.
"""

import numpy as np

from udbench.core.numbers import Indices
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.search.moves import (
    ALONE,
    grow,
    noise,
    pick,
    random_below,
    set_price,
    shift_set,
    sort_thresholds,
    thresholds,
)
from udbench.solvers.search.state import (
    HEAD,
    LARGEST_SET,
    LOGGED,
    SHIFT,
    UNSEEN,
    WAITING,
    WORK,
    Assignment,
    Graph,
    Scratch,
)

_LEAST_KICKS = 100  # no kick gets more than one part in so many of the work


@kernel(inline=True)
def _push(g: Graph, s: Scratch, item: int) -> None:
    if item < len(g.hub) and not (s.queued[item] or g.hub[item]):
        s.queued[item] = True
        s.queue[(s.counters[HEAD] + s.counters[WAITING]) & (len(s.queue) - 1)] = item
        s.counters[WAITING] += 1


@kernel(inline=True)
def _pop(s: Scratch) -> int:
    item = s.queue[s.counters[HEAD] & (len(s.queue) - 1)]
    s.counters[HEAD] += 1
    s.counters[WAITING] -= 1
    s.queued[item] = False
    return item


@kernel(inline=True)
def _push_affected(g: Graph, x: Assignment, s: Scratch, size: int, shift: int) -> None:
    """Queue the items that may gain from the set's shift: by a tie that has gone, or by a buyer who has moved."""
    for item in s.members[:size]:
        lower = min(x.price[item], s.before[item])
        for other in g.links.item[g.links.start[item] : g.links.start[item + 1]]:
            _push(g, s, other)
        for k in range(g.item_start[item], g.item_start[item + 1]):
            bidder = g.bidder[k]
            utility, paid = x.best[bidder] >> SHIFT, x.price[x.choice[bidder]]
            if (g.item_key[k] >> SHIFT) - lower >= utility:
                _push(g, s, x.choice[bidder])
                for other in range(g.bidder_start[bidder], g.bidder_start[bidder + 1]):
                    value = g.key[other] >> SHIFT
                    was_tied = value - x.price[g.item[other]] >= max(utility + shift, 0)
                    if value - utility > paid if shift > 0 else was_tied:
                        _push(g, s, g.item[other])


@kernel(inner=True)
def _move(g: Graph, x: Assignment, s: Scratch, size: int, temperature: float, must_move: bool) -> int:
    on_sale = x.price[s.members[0]] < g.ceiling[s.members[0]]
    shift, gain = pick(s, sort_thresholds(s, thresholds(g, x, s, size)), on_sale, temperature, must_move)
    if shift:
        shift_set(g, x, s, size, shift)
        _push_affected(g, x, s, size, shift)
    return gain


@kernel(inline=True)
def _drain(g: Graph, x: Assignment, s: Scratch, limit: int) -> int:
    """Make the best move around each queued item, until none is left."""
    gain = 0
    while s.counters[WAITING]:
        item = _pop(s)
        if s.counters[WORK] < limit and not s.held[item]:
            for way in range(3):
                size = grow(g, x, s, item, way, LARGEST_SET)
                if way == ALONE or size > 1:
                    gain += _move(g, x, s, size, 0.0, False)
    return gain


@kernel(inline=True)
def _close_journal(g: Graph, x: Assignment, s: Scratch, undo: bool) -> None:
    for item in s.journal[: s.counters[LOGGED]]:
        if undo and x.price[item] != s.former[item]:
            set_price(g, x, s, item, s.former[item])
        s.former[item] = UNSEEN
    s.counters[LOGGED] = 0


@kernel()
def descend(g: Graph, x: Assignment, s: Scratch, items: Indices, work: int) -> int:
    """Improving moves around these items, and around those that the moves affect."""
    gain, limit = 0, s.counters[WORK] + work
    for item in items:
        if g.hub[item] and s.counters[WORK] < limit:
            gain += _move(g, x, s, grow(g, x, s, item, ALONE, 1), 0.0, False)
        _push(g, s, item)
    gain += _drain(g, x, s, limit)
    _close_journal(g, x, s, False)
    return gain


@kernel()
def kick(g: Graph, x: Assignment, s: Scratch, items: Indices, work: int, strength: float, heat: float) -> int:
    """For each item: force a move, hold it while the others adapt, let go, and undo it all if that is worse.

    With `heat`, a loss is kept with the chance exp(-loss / heat).
    """
    total, end = 0, s.counters[WORK] + work
    for item in items:
        if s.counters[WORK] >= end:
            break
        limit = min(s.counters[WORK] + work // _LEAST_KICKS, end)
        gain = _move(g, x, s, grow(g, x, s, item, random_below(s, 3), LARGEST_SET), strength, True)
        for holding in (True, False):
            s.held[item] = holding
            _push(g, s, item)
            gain += _drain(g, x, s, limit)
        is_kept = gain >= (-heat * np.exp(-noise(s)) if heat else 0)
        _close_journal(g, x, s, not is_kept)
        total += gain * is_kept
    return total

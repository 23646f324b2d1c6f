"""Annealing: random moves that may lose profit, the more readily the higher the temperature."""

import numpy as np

from udbench.core.numbers import Indices
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.search.jumps import jump
from udbench.solvers.search.moves import (
    ALONE,
    EITHER,
    grow,
    item_of,
    pick,
    random_below,
    settle,
    shift_set,
    sort_thresholds,
    thresholds,
)
from udbench.solvers.search.state import BASE, BINS, OUT_OF_REACH, SHIFT, UNSEEN, Assignment, Graph, Scratch
from udbench.solvers.search.windows import after_shift, close_window, open_window

_FEW = 16  # more thresholds than this go into bins, which is quicker than sorting them
_FINEST_BIN = 256  # parts of the temperature
_JUMP_PERCENT = 50  # of the moves of an item that is in an order are followed by a jump
_LINKED_PERCENT, _LARGEST_LINKED = 40, 10  # how often a move takes along the items that ties link, and how many


@kernel(inline=True)
def _bin(s: Scratch, count: int, temperature: float) -> int:
    """Keep the lowest threshold of each bin, largest first, with all the bin's bidders. Bins widen away from 0."""
    first, last, per_tick = 2 * BINS, 0, _FINEST_BIN * s.mean_size / temperature
    for k in range(count):
        at = s.threshold[k]
        away = min(int(np.float64(abs(at) * per_tick + 1).view(np.int64) >> 50) - 4 * 1023, BINS - 1)  # 4 log2
        place = BINS + away if at >= 0 else BINS - 1 - away
        s.bin_threshold[place] = min(s.bin_threshold[place], at) if s.bin_bidders[place] else at
        s.bin_margin[place] += s.margin[k]
        s.bin_bidders[place] += s.bidders[k]
        first, last = min(first, place), max(last, place)
    kept = 0
    for place in range(last, first - 1, -1):
        s.threshold[kept], s.margin[kept] = s.bin_threshold[place], s.bin_margin[place]
        s.bidders[kept] = s.bin_bidders[place]
        kept += s.bin_bidders[place] > 0
        s.bin_margin[place] = s.bin_bidders[place] = 0
    return kept


@kernel(inline=True)
def _draw(s: Scratch, count: int, may_withhold: bool, temperature: float) -> tuple[int, int]:
    count = _bin(s, count, temperature) if count > _FEW else sort_thresholds(s, count)
    return pick(s, count, may_withhold, temperature, False)


@kernel(inline=True)
def _may_join(g: Graph, x: Assignment, s: Scratch, item: int, size: int) -> bool:
    """With rules, a band's items share a step, and none is stuck at an end of its range."""
    price, grid = x.price[item], g.grid
    if not g.has_rules:
        return bool(price < g.ceiling[item])
    is_alike = grid.step[item] > 0 and (not size or grid.step[item] == grid.step[s.members[0]])
    return bool(is_alike and grid.lowest[item] < price < grid.highest[item])


@kernel(inner=True)
def _shift_band(g: Graph, x: Assignment, s: Scratch, cheapest: int, dearest: int, temperature: float) -> int:
    """Move all the items that are on sale at prices in a band. That touches most bidders, so it goes by bidder."""
    lowest, count, size = -OUT_OF_REACH, 0, 0
    s.counters[BASE] = 0
    for item in range(len(g.ceiling)):
        if cheapest <= x.price[item] <= dearest and _may_join(g, x, s, item, size):
            s.members[size], size, lowest = item, size + 1, max(lowest, -x.price[item])
    if g.has_rules:
        if size < 2:
            return 0
        lowest = open_window(g, x, s, size)
    for item in s.members[:size]:
        s.inside[item] = True
    for bidder in range(len(x.best)):
        inner, outer = UNSEEN, 0
        for k in range(g.bidder_start[bidder], g.bidder_start[bidder + 1]):
            key, inside = g.key[k] - (x.price[g.item[k]] << SHIFT), s.inside[g.item[k]]
            inner, outer = max(inner, key if inside else UNSEEN), max(outer, 0 if inside else key)
        if inner > UNSEEN and (inner - outer - 1) >> SHIFT >= lowest:
            s.threshold[count] = (inner - outer - 1) >> SHIFT
            margin = x.price[item_of(g, bidder, inner)] - (x.price[item_of(g, bidder, outer)] if outer else 0)
            s.margin[count], s.bidders[count], count = g.size[bidder] * margin, g.size[bidder], count + 1
    shift, gain = _draw(s, close_window(g, x, s, count, lowest) if g.has_rules else count, False, temperature)
    for item in s.members[:size]:
        x.price[item], s.inside[item] = after_shift(g, x, s, item, shift), False
    if shift:
        settle(g, x)
    return gain


@kernel()
def wander(g: Graph, x: Assignment, s: Scratch, items: Indices, temperature: float, sweeps: int, bands: bool) -> int:
    """A sweep makes a random move around each of the items, and with `bands` one of all dearer or all cheaper items."""
    total = 0
    for _ in range(sweeps):
        for item in items:
            on_sale = x.price[item] < g.ceiling[item]
            way = 1 + random_below(s, EITHER) if on_sale and random_below(s, 100) < _LINKED_PERCENT else ALONE
            size = grow(g, x, s, item, way, _LARGEST_LINKED)
            shift, gain = _draw(s, thresholds(g, x, s, size), on_sale and size == 1, temperature)
            if shift:
                shift_set(g, x, s, size, shift)
            total += gain
            if g.links.start[item] < g.links.start[item + 1] and random_below(s, 100) < _JUMP_PERCENT:
                total += jump(g, x, s, item, temperature)
        if bands:
            paid = x.price[x.choice[random_below(s, len(x.choice))]]
            cheapest, dearest = (paid, OUT_OF_REACH) if random_below(s, 2) or not paid else (0, paid)
            total += _shift_band(g, x, s, cheapest, dearest, temperature)
    return total

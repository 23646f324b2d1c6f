"""One pass of the smoothed dual over the bidders.

With every max replaced by a soft max at a temperature, a bidder's options become a probability distribution. Its
marginal over an item's cells should equal the item's belief, so each multiplier moves by the difference of their
logarithms. The marginals of all of a bidder's items take a few linear passes, because one number couples them: the
bidder's utility. The passes with exp and log are flat loops, which compile to vector instructions.
"""

from typing import NamedTuple

import numpy as np

from udbench.core.numbers import Floats
from udbench.solvers.bounds.cells.layout import Layout, widest_bidder
from udbench.solvers.kernels.jit import kernel

_DEPTH = 24.0  # log-probabilities are cut off this far below the largest
_NEVER = -1e300


class Dual(NamedTuple):
    multiplier: Floats  # by entry, in ticks
    velocity: Floats  # by entry
    belief: Floats  # by cell: the sum of its multipliers


class Buffers(NamedTuple):
    """Room for one bidder's entries, and for its levels of utility."""

    free: Floats  # the soft max of -multiplier over this cell and the dearer ones
    lead: Floats
    share: Floats  # the chance of this cell, given that the price is in it or a dearer one
    total: Floats
    weight: Floats  # of buying in this cell
    marginal: Floats
    by_level: Floats


def new_buffers(layout: Layout) -> Buffers:
    return Buffers(*np.zeros((len(Buffers._fields), widest_bidder(layout) + 16)))


@kernel(inline=True, fastmath=True)
def fast_exp(x: float) -> float:
    """exp(x) for x <= 0, to five digits."""
    power = max(x, -80.0) * 1.4426950408889634
    whole = np.floor(power)
    f = power - whole
    scale = np.int64((np.int64(np.int32(whole)) + 1023) << 52).view(np.float64)
    return scale * (1 + f * (0.69304484 + f * (0.24128021 + f * (0.05224247 + f * 0.01342669))))


@kernel(inline=True, fastmath=True)
def fast_log(x: float) -> float:
    """log(x) for x > 0, to five decimals."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - 0x3FE6A09E667F3BCD) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    z = (mantissa - 1) / (mantissa + 1)
    return np.int32(exponent) * 0.6931471805599453 + z * (2 + z * z * (0.66655 + z * z * 0.41206))


@kernel(inline=True, fastmath=True)
def _soften_suffixes(layout: Layout, dual: Dual, p: Buffers, bidder: int, temperature: float) -> None:
    """Fill `free` and `share`."""
    edges, _, entries = layout
    base = entries.start[edges.start[bidder]]
    size = entries.start[edges.start[bidder + 1]] - base
    for k in range(edges.start[bidder], edges.start[bidder + 1]):
        best, last = _NEVER, entries.start[k + 1] - 1
        for step in range(entries.start[k + 1] - entries.start[k]):
            e = np.uint32(last - step)
            own = -dual.multiplier[e]
            p.lead[np.uint32(e - base)] = own - best
            best = max(best, own)
            p.free[np.uint32(e - base)] = best
    padded = (size + 7) & ~7
    for k in range(padded):
        p.share[k] = fast_exp(-abs(p.lead[k]) * (1 / temperature))
    total = 0.0
    for step in range(size):
        e = np.uint32(size - 1 - step)
        leads = p.lead[e] > 0
        total = total * (p.share[e] if leads else 1.0) + (1.0 if leads else p.share[e])
        p.total[e] = total
    for k in range(size):
        p.free[k] += temperature * fast_log(p.total[k])
        p.share[k] = (1.0 if p.lead[k] > 0 else p.share[k]) / p.total[k]


@kernel(inline=True, fastmath=True)
def _weigh_options(layout: Layout, dual: Dual, p: Buffers, bidder: int, temperature: float) -> None:
    """Fill `weight`, and `by_level` with the weight of all options up to each level of utility."""
    edges, cells, entries = layout
    base, levels = entries.start[edges.start[bidder]], entries.levels[bidder]
    p.by_level[: levels + 1] = 0
    count, size = np.uint32(0), edges.size[bidder]
    for k in range(edges.start[bidder], edges.start[bidder + 1]):
        first, cell = entries.start[k], cells.start[edges.item[k]]
        at, last = np.uint32(first - base), np.uint32(entries.start[k + 1] - first - 1)
        p.by_level[0] += p.free[at + last]
        for c in range(entries.affordable[k]):
            free = p.free[at + c]
            p.by_level[entries.opens[first + c]] += free - p.free[at + min(c + np.uint32(1), last)]
            paid = size * min(cells.hi[cell + c], edges.most[k]) + edges.bonus[k]
            p.weight[count], p.lead[count] = paid - dual.multiplier[first + c] - free, entries.level[first + c]
            count = np.uint32(count + 1)
    running = 0.0
    for level in range(levels + 1):
        running += p.by_level[level]
        p.by_level[level] = running
    nothing = p.by_level[0]
    unstored = running + edges.floor[bidder] if edges.floor[bidder] else _NEVER
    best = max(nothing, unstored)
    for option in range(count):
        p.weight[option] += p.by_level[np.uint32(p.lead[option])]
        best = max(best, p.weight[option])
    for option in range(count):
        p.weight[option] = fast_exp((p.weight[option] - best) * (1 / temperature))
    p.by_level[: levels + 1] = 0
    p.by_level[0] = fast_exp((nothing - best) / temperature)
    p.by_level[levels] = fast_exp((unstored - best) / temperature)
    for option in range(count):
        p.by_level[np.uint32(p.lead[option])] += p.weight[option]
    running = 0.0
    for level in range(levels + 1):
        running += p.by_level[level]
        p.by_level[level] = running


@kernel(inline=True, fastmath=True)
def _spread(layout: Layout, p: Buffers, bidder: int) -> None:
    """Fill `marginal`, as logarithms. Another option's weight enters at the cheapest cell it allows, and flows on."""
    edges, _, entries = layout
    base = entries.start[edges.start[bidder]]
    option = np.uint32(0)
    for k in range(edges.start[bidder], edges.start[bidder + 1]):
        first, affordable = entries.start[k], entries.affordable[k]
        at, flow, above = np.uint32(first - base), 0.0, p.by_level[entries.levels[bidder]]
        for c in range(affordable):
            below = p.by_level[entries.opens[first + c] - np.uint32(1)] if entries.opens[first + c] else 0.0
            flow += above - below - p.weight[option + c]
            p.marginal[at + c] = flow * p.share[at + c] + p.weight[option + c]
            flow, above = flow * (1 - p.share[at + c]), below
        option = np.uint32(option + affordable)
        p.marginal[at + affordable] = flow + above  # the tail's, or else overwritten by the next edge
    for e in range(np.uint32(entries.start[edges.start[bidder + 1]] - base)):
        p.marginal[e] = fast_log(max(p.marginal[e], 1e-30))


@kernel(inline=True, fastmath=True)
def _soft_max(values: Floats, first: np.uint32, last: np.uint32, temperature: float) -> float:
    top, total = _NEVER, 0.0
    for k in range(first, last):
        top = max(top, values[k])
    for k in range(first, last):
        total += fast_exp((values[k] - top) * (1 / temperature))
    return top + temperature * fast_log(total)


@kernel(inline=True, fastmath=True)
def _pull(
    layout: Layout, dual: Dual, p: Buffers, bidder: int, temperature: float, rate: float, momentum: float
) -> None:
    """Move the multipliers, and with them the beliefs."""
    edges, cells, entries = layout
    base = entries.start[edges.start[bidder]]
    for k in range(edges.start[bidder], edges.start[bidder + 1]):
        first, cell, end = entries.start[k], cells.start[edges.item[k]], cells.start[edges.item[k] + 1]
        at, count, affordable = np.uint32(first - base), np.uint32(entries.start[k + 1] - first), entries.affordable[k]
        tail = np.uint32(cell + affordable)
        tail_belief = _soft_max(dual.belief, tail, end, temperature) if tail < end else _NEVER
        top_marginal, top_belief, step = _NEVER, _NEVER, 0.0
        for c in range(count):
            p.total[c] = dual.belief[cell + c] if c < affordable else tail_belief
            top_marginal, top_belief = max(top_marginal, p.marginal[at + c]), max(top_belief, p.total[c])
        for c in range(count):
            marginal = max(p.marginal[at + c] - top_marginal, -_DEPTH) * temperature
            belief = max(p.total[c] - top_belief, -_DEPTH * temperature)
            step = momentum * dual.velocity[first + c] + rate * (marginal - belief)
            dual.velocity[first + c] = step
            dual.multiplier[first + c] += step
            dual.belief[cell + c] += step
        for other in range(np.uint32(cell + count), end):
            dual.belief[other] += step


@kernel(fastmath=True)
def sweep(layout: Layout, dual: Dual, p: Buffers, temperature: float, rate: float, momentum: float, times: int) -> None:
    for _ in range(times):
        for bidder in range(len(layout.edges.floor)):
            _soften_suffixes(layout, dual, p, bidder, temperature)
            _weigh_options(layout, dual, p, bidder, temperature)
            _spread(layout, p, bidder)
            _pull(layout, dual, p, bidder, temperature, rate, momentum)

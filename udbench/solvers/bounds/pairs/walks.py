"""Depth first through the tree of boxes: split each box whose bound is above an aim."""

from typing import NamedTuple

from udbench.core.certificate.pairs import LEAF
from udbench.core.numbers import WITHHELD, Ints
from udbench.solvers.bounds.pairs.layout import (
    BITS,
    CREATED,
    DEPTH,
    EFFORT,
    FORECAST,
    MASK,
    PROFIT,
    UNKNOWN,
    Nodes,
    PairMarket,
    Path,
    Workspace,
)
from udbench.solvers.bounds.pairs.payments import find_points, narrow
from udbench.solvers.bounds.pairs.slopes import find_flow, rounded_bound
from udbench.solvers.kernels.grid import down, up
from udbench.solvers.kernels.jit import kernel, unsigned

_SAMPLED_DEPTH = 16  # a sample takes one half of the boxes at every second depth, down to this
_SCATTER = 2654435761  # a multiplicative hash
_COARSEST = 64  # step of the slopes. Round ones make a small certificate


class Task(NamedTuple):
    aim: int
    cutoff: int  # the lowest aim that there will be
    deepest: int
    is_sample: bool  # which forecasts the effort of a whole walk
    effort: int


@kernel(inner=True)
def _keep_orders(m: PairMarket, prices: Ints, rising: bool) -> bool:
    """Raise the dearer items as far as the orders ask, or lower the cheaper. Says whether that came to an end."""
    dearer, cheaper, by = m.orders
    for _ in range(m.passes):
        is_settled = True
        for k in range(len(by)):
            high, low = prices[dearer[k] + 1], prices[cheaper[k] + 1]
            if high != WITHHELD and (low == WITHHELD or high < low + by[k]):
                is_settled = False
                if rising:
                    prices[dearer[k] + 1] = WITHHELD if low == WITHHELD else up(m.grid, dearer[k], low + by[k])
                else:
                    prices[cheaper[k] + 1] = down(m.grid, cheaper[k], high - by[k])
        if is_settled:
            return True
    return False


@kernel(inline=True)
def _try_prices(m: PairMarket, path: Path, w: Workspace, depth: int) -> None:
    """The flow's potentials, lowered to where the rules allow."""
    profit = 0
    for option in range(1, len(w.price)):
        is_dear = w.price[option] >= m.cap[option]
        w.trial[option] = (
            path.most[depth, option]
            if is_dear
            else max(down(m.grid, option - 1, w.price[option]), path.least[depth, option])
        )
    if not _keep_orders(m, w.trial, False):
        return
    for option in range(len(w.price)):
        profit += path.sales[depth, option] * min(w.trial[option], m.cap[option])
    for place in range(unsigned(path.end[depth - 1]), unsigned(path.end[depth])):
        bidder, rest, best, paid = unsigned(path.bidder[place]), path.options[place], -UNKNOWN, 0
        while rest:
            option, rest = unsigned((rest & MASK) - 1), rest >> BITS
            utility = m.value[bidder, option] - w.trial[option]
            best, paid = max(best, utility), w.trial[option] if utility > best else paid
        profit += m.size[bidder] * paid
    if profit > path.tally[PROFIT]:
        path.tally[PROFIT] = profit
        for option in range(len(w.price)):
            path.prices[option] = w.trial[option]


@kernel(inline=True)
def _look_at(m: PairMarket, nodes: Nodes, path: Path, w: Workspace, depth: int, cutoff: int) -> None:
    """Bound a new box, with the roundest slopes that close it, and choose the range to split if none do."""
    node, step = path.node[depth], _COARSEST
    find_points(m, path, w, depth)
    find_flow(m, w)
    step = step if rounded_bound(m, w, nodes.slopes[node], 1, False) <= cutoff else 1
    while step > 1 and rounded_bound(m, w, nodes.slopes[node], step, False) > cutoff:
        step //= 4
    nodes.own[node] = nodes.best[node] = rounded_bound(m, w, nodes.slopes[node], step, True)
    if nodes.own[node] > cutoff:
        _try_prices(m, path, w, depth)
    nodes.item[node], most = LEAF, 0.0
    for option in range(1, len(w.price)):
        doubt = (w.doubt[option] + 1) * (w.most[option] - w.least[option])
        if doubt > most:
            nodes.item[node], most = option - 1, doubt


@kernel(inline=True)
def _enter(m: PairMarket, nodes: Nodes, path: Path, depth: int, side: int) -> bool:
    """Make a half of this box the next one on the path. The cut is in the middle."""
    item, least, most = nodes.item[path.node[depth]], path.least[depth + 1], path.most[depth + 1]
    for option in range(len(least)):
        least[option], most[option] = path.least[depth, option], path.most[depth, option]
    cut = (least[item + 1] + min(most[item + 1], m.cap[item + 1])) >> 1
    if side:
        least[item + 1] = up(m.grid, item, cut + 1)
    else:
        most[item + 1] = down(m.grid, item, cut)
    path.node[depth + 1], path.entered[depth + 1] = nodes.half[path.node[depth]] + side, -1
    return _keep_orders(m, least if side else most, side > 0)


@kernel()
def walk(m: PairMarket, nodes: Nodes, path: Path, w: Workspace, task: Task) -> None:
    """Go on from where the path is, until it is back at depth 0, the effort is spent, or the nodes have no room."""
    tally, depth = path.tally, path.tally[DEPTH]
    end = tally[EFFORT] + task.effort
    while depth and tally[EFFORT] < end:
        node, least = path.node[depth], (tally[PROFIT] + 1) * m.scale - 1
        if path.entered[depth] < 0:
            nodes.open[node], path.entered[depth], before = narrow(m, path, w, depth), 0, tally[EFFORT]
            tally[EFFORT] += path.end[depth - 1] - (path.end[depth - 2] if depth > 1 else 0) + 10
            if nodes.own[node] == UNKNOWN:
                _look_at(m, nodes, path, w, depth, max(task.cutoff, least))
                tally[EFFORT] += 2 * nodes.open[node] + 8 * len(w.first)
            tally[FORECAST] += tally[EFFORT] - before << min(depth - 1, _SAMPLED_DEPTH) // 2
        aim, half = max(task.aim, least), nodes.half[node]
        has_room = depth < task.deepest and path.end[depth] + nodes.open[node] < len(path.bidder)
        if path.entered[depth] == 2 or nodes.best[node] <= aim or nodes.item[node] == LEAF or not has_room:
            if half:
                nodes.best[node] = min(nodes.best[node], max(nodes.best[half], nodes.best[half + 1]))
            depth -= 1
            continue
        if not half:
            half = 1 + 2 * tally[CREATED]
            if half + 1 >= len(nodes.own):
                break
            nodes.half[node], tally[CREATED] = half, tally[CREATED] + 1
        side = path.entered[depth]
        path.entered[depth] += 1
        is_mine = True
        if task.is_sample:
            is_mine = depth > _SAMPLED_DEPTH or depth % 2 == 1 or (half * _SCATTER >> 24) % 2 == side
        depth += is_mine and nodes.best[half + side] > aim and _enter(m, nodes, path, depth, side)
    tally[DEPTH] = depth


@kernel()
def list_boxes(nodes: Nodes, most: int, stack: Ints, listed: Ints) -> tuple[int, int]:
    """In preorder, down to the first boxes whose own bound is at most this.

    Returns how many they are, and how many bidders the checker takes into their halves.
    """
    waiting, count, bidders = 1, 0, 0
    stack[0] = 0
    while waiting:
        node, waiting = stack[waiting - 1], waiting - 1
        listed[count], count = node, count + 1
        if nodes.own[node] > most:
            stack[waiting], stack[waiting + 1] = nodes.half[node] + 1, nodes.half[node]
            waiting, bidders = waiting + 2, bidders + 2 * nodes.open[node]
    return count, bidders

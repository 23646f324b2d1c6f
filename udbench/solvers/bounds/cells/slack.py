"""The bound in integers, and how much of it each cell and each purchase would give up."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from udbench.core.numbers import Ints
from udbench.solvers.bounds.cells.layout import Layout, entry_of, widest_bidder
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.measures import lengths

NEVER = 1 << 61  # the slack of what cannot happen


class Slack(NamedTuple):
    """All in the multipliers' unit."""

    bidder: Ints  # by entry: what the bidder's term loses if the price is in that cell
    purchase: Ints  # by entry: what it loses if the bidder also buys there
    item: Ints  # by cell: what the item's term loses
    idle: Ints  # by bidder: what its term loses if it buys nothing, or an item that has no multipliers
    term: Ints  # by bidder


class _Buffers(NamedTuple):
    free: Ints  # by entry: the max of -multiplier over this cell and the dearer ones
    by_level: Ints
    leader: Ints  # by level: the edge of its best option
    best: Ints
    second: Ints  # by level: its best option on another edge


def evaluate(layout: Layout, multiplier: Ints, scale: int) -> tuple[int, Slack]:
    """The bound, in 1/scale of a tick, and the slacks. It is at least what the checker makes of the same numbers."""
    sizes = (len(multiplier), len(multiplier), len(layout.cells.hi), len(layout.edges.floor), len(layout.edges.floor))
    slack = Slack(*(np.zeros(size, dtype=np.int64) for size in sizes))
    passes = _Buffers(*np.zeros((len(_Buffers._fields), widest_bidder(layout) + 2), dtype=np.int64))
    _bidder_terms(layout, multiplier, scale, passes, slack)
    add_by_cell(layout, multiplier, slack.item)
    slack.item[~layout.cells.allowed] = -NEVER
    tops = np.maximum.reduceat(slack.item, layout.cells.start[:-1].astype(np.int64))
    slack.item[:] = np.repeat(tops, lengths(layout.cells.start)) - slack.item
    forced = scale * sum(layout.edges.bonus[layout.edges.weight == 0].tolist())
    return sum(slack.term.tolist()) + sum(tops.tolist()) - forced, slack


@kernel()
def add_by_cell(layout: Layout, by_entry: NDArray[Any], by_cell: NDArray[Any]) -> None:
    edges, cells, entries = layout
    for k in range(len(edges.item)):
        first = cells.start[edges.item[k]]
        for c in range(np.int64(cells.start[edges.item[k] + 1] - first)):
            by_cell[first + c] += by_entry[entry_of(entries, k, c)]


@kernel(inline=True)
def _free_by_level(layout: Layout, multiplier: Ints, p: _Buffers, bidder: int) -> None:
    """Fill `free`, and `by_level` with its sum over the bidder's items at each level of utility."""
    edges, _, entries = layout
    base, levels = np.int64(entries.start[edges.start[bidder]]), entries.levels[bidder]
    p.by_level[: levels + 1] = 0
    for k in range(edges.start[bidder], edges.start[bidder + 1]):
        first, best = np.int64(entries.start[k]), -NEVER
        for e in range(np.int64(entries.start[k + 1]) - 1, first - 1, -1):
            best = max(best, -multiplier[e])
            p.free[e - base] = best
        last = np.int64(entries.start[k + 1]) - 1
        p.by_level[0] += p.free[last - base]
        for e in range(first, last):
            p.by_level[entries.opens[e]] += p.free[e - base] - p.free[e + 1 - base]
    for level in range(levels):
        p.by_level[level + 1] += p.by_level[level]


@kernel(inline=True)
def _best_by_level(layout: Layout, multiplier: Ints, scale: int, p: _Buffers, worth: Ints, bidder: int) -> int:
    """Fill `worth` for each purchase, and each level's best options. Returns the worth of the best idle option."""
    edges, cells, entries = layout
    base, levels = np.int64(entries.start[edges.start[bidder]]), entries.levels[bidder]
    p.best[: levels + 1], p.second[: levels + 1], p.leader[: levels + 1] = -NEVER, -NEVER, -1
    p.best[0] = p.by_level[0]
    if edges.floor[bidder]:
        p.best[levels] = p.by_level[levels] + edges.floor[bidder] * scale
    idle = max(p.best[0], p.best[levels])
    for k in range(edges.start[bidder], edges.start[bidder + 1]):
        for c in range(np.int64(entries.affordable[k])):
            e, pay = entries.start[k] + c, min(cells.hi[cells.start[edges.item[k]] + c], edges.most[k])
            level = entries.level[e]
            worth[e] = (
                (pay * edges.size[bidder] + edges.bonus[k]) * scale
                - multiplier[e]
                - p.free[e - base]
                + p.by_level[level]
            )
            p.second[level] = max(p.second[level], min(p.best[level], worth[e]))
            if worth[e] > p.best[level]:
                p.best[level], p.leader[level] = worth[e], k
    return idle


@kernel()
def _bidder_terms(layout: Layout, multiplier: Ints, scale: int, p: _Buffers, slack: Slack) -> None:
    edges, _, entries = layout
    for bidder in range(len(slack.term)):
        _free_by_level(layout, multiplier, p, bidder)
        idle = _best_by_level(layout, multiplier, scale, p, slack.purchase, bidder)
        base, top = np.int64(entries.start[edges.start[bidder]]), -NEVER
        for worth in p.best[: entries.levels[bidder] + 1]:
            top = max(top, worth)
        slack.term[bidder], slack.idle[bidder] = top, top - idle
        for k in range(edges.start[bidder], edges.start[bidder + 1]):
            level, rest = np.int64(entries.levels[bidder]), -NEVER  # rest: the best other option, less this item's part
            first, unaffordable = np.int64(entries.start[k]), np.int64(entries.start[k] + entries.affordable[k])
            for e in range(first, np.int64(entries.start[k + 1])):
                stop = np.int64(entries.opens[e]) - 1
                while level > stop:
                    other = p.second[level] if p.leader[level] == k else p.best[level]
                    rest = max(rest, other - p.free[e - base])
                    level -= 1
                slack.purchase[e] = top - slack.purchase[e] if e < unaffordable else NEVER
                slack.bidder[e] = min(slack.purchase[e], top - rest + multiplier[e])

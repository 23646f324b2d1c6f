"""The arrays that the bound's kernels work on.

An edge is a valuation that gets multipliers. It has an entry for each cell that its bidder can afford, and one more,
the tail, for all dearer cells together: the bidder cannot tell those apart, so nothing is lost by one multiplier.

With price rules, a cell begins and ends at allowed prices, and an item's last cell stands for all higher prices too.
An order is one more bidder, of size 0, who always takes the cheaper item and must not prefer the dearer.
"""

from typing import NamedTuple

import numpy as np

from udbench.core.net import NetMarket
from udbench.core.numbers import WITHHELD, Flags, Indices, Ints
from udbench.core.ranges import Ranges
from udbench.solvers.kernels.grid import Grid, Orders, up
from udbench.solvers.kernels.heap import replace_least
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.measures import lengths, offsets

MOST_EDGES = 1 << 11  # of a bidder, so that a utility and an edge fit one integer
_ENDED = 1 << 62


class Edges(NamedTuple):
    """The valuations that get multipliers."""

    start: Indices  # by bidder
    item: Indices
    value: Ints
    weight: Ints  # its bidder's size
    most: Ints  # the highest price at which it can be bought
    bonus: Ints  # what the purchase brings beside its price: less the loss, or for an order enough to force it
    size: Ints  # by bidder
    floor: Ints  # by bidder: what it may always pay, for its top valuation among the others
    item_start: Indices
    by_item: Indices
    grid: Grid


class ItemCells(NamedTuple):
    start: Indices  # by item
    lo: Ints
    hi: Ints
    allowed: Flags  # whether it has a price in the ranges


class EdgeEntries(NamedTuple):
    start: Indices  # by edge
    affordable: Indices  # by edge: how many of its cells begin at or below the valuation
    level: Indices  # of an affordable entry: the rank of its utility, value - lo, among its bidder's; 0 for utility 0
    opens: Indices  # the least level at which the bidder is content with a price in that cell, and buys another item
    levels: Indices  # by bidder


class Layout(NamedTuple):
    edges: Edges
    cells: ItemCells
    entries: EdgeEntries


def tops_of(instance: NetMarket) -> Ints:
    """Where each item's cells end. With rules that is a price that nobody pays, for it or for an item in its orders."""
    if instance.price_rules is None:
        return instance.item_top.copy()
    tops = instance.item_top + 1
    tops[instance.ordered] = tops.max()
    return tops


def build_edges(instance: NetMarket, stored: Flags, force: int) -> Edges:
    """`force` is a bonus, in ticks, that outweighs any multipliers."""
    bidder, ranges = instance.bidder, instance.ranges
    most = ranges.down(instance.item, np.minimum(instance.ticks, ranges.most[instance.item]))
    floor, loss = np.zeros(instance.bidders, dtype=np.int64), instance.cost[instance.item]
    np.maximum.at(floor, bidder[~stored], np.maximum(most - loss, 1)[~stored])
    dearer, cheaper, by = Orders.of(ranges, 0 * instance.cost)
    worth, none, weight = tops_of(instance).max() + np.abs(by), 0 * by, instance.size[bidder[stored]]

    def with_orders(own: Ints, of_dearer: Ints, of_cheaper: Ints) -> Ints:
        return np.append(own, np.column_stack([of_dearer, of_cheaper]))

    item = with_orders(instance.item[stored], dearer, cheaper)
    return Edges(
        offsets(np.append(np.bincount(bidder[stored], minlength=instance.bidders), none + 2)),
        item.astype(np.uint32),
        with_orders(instance.ticks[stored], worth + by, worth),
        with_orders(weight, none, none),
        with_orders(most[stored], none, none),
        with_orders(-weight * loss[stored], none, none + force),
        np.append(instance.size, none),
        np.append(instance.size * floor, none),
        offsets(np.bincount(item, minlength=instance.items)),
        np.argsort(item, kind="stable").astype(np.uint32),
        Grid.of(ranges),
    )


def meeting(cells: ItemCells, ranges: Ranges) -> Flags:
    """Whether each cell has an allowed price in these ranges."""
    item, hi = np.arange(len(ranges.most)).repeat(lengths(cells.start)), cells.hi.copy()
    lo = np.append(0, hi[:-1] + 1)
    lo[cells.start[:-1]], hi[cells.start[1:] - 1] = 0, WITHHELD
    return np.asarray(ranges.up(item, np.maximum(lo, ranges.least[item])) <= np.minimum(hi, ranges.most[item]))


def build_layout(edges: Edges, counts: Ints, hi: Ints, allowed: Flags) -> Layout:
    """From each item's number of cells, and their last ticks."""
    start = offsets(counts)
    lo = np.empty_like(hi)
    lo[1:] = hi[:-1] + 1
    lo[start[:-1]] = 0
    _snap(edges.grid, start, lo, hi)
    cells, affordable = ItemCells(start, lo, hi, allowed), np.zeros(len(edges.item), dtype=np.int64)
    _count_affordable(edges, cells, affordable)
    entry_start = offsets(np.minimum(affordable + 1, counts[edges.item]))
    (level, opens), levels = (
        np.zeros((2, entry_start[-1]), dtype=np.uint32),
        np.zeros(len(edges.floor), dtype=np.uint32),
    )
    layout = Layout(edges, cells, EdgeEntries(entry_start, affordable.astype(np.uint32), level, opens, levels))
    _rank_utilities(
        layout, affordable, np.empty(MOST_EDGES, dtype=np.int64), np.zeros(widest_bidder(layout) + 1, dtype=np.int64)
    )
    return layout


def widest_bidder(layout: Layout) -> int:
    """The most entries that one bidder has."""
    return int(lengths(layout.entries.start[layout.edges.start]).max(initial=0))


@kernel(inline=True)
def entry_of(entries: EdgeEntries, edge: int, c: int) -> int:
    """The entry of an edge for the c-th cell of its item."""
    return entries.start[edge] + min(np.int64(c), np.int64(entries.affordable[edge]))


@kernel()
def _snap(grid: Grid, start: Indices, lo: Ints, hi: Ints) -> None:
    for item in range(len(start) - 1):
        for cell in range(start[item], start[item + 1]):
            lo[cell] = min(up(grid, item, lo[cell]), hi[cell])


@kernel()
def _count_affordable(edges: Edges, cells: ItemCells, affordable: Ints) -> None:
    for k in range(len(edges.item)):
        for cell in range(cells.start[edges.item[k]], cells.start[edges.item[k] + 1]):
            affordable[k] += cells.lo[cell] <= edges.value[k]


@kernel()
def _rank_utilities(layout: Layout, pending: Ints, heap: Ints, by_level: Ints) -> None:
    """Merge each bidder's lists of utilities, which are sorted already. A key is a utility, then an edge's place."""
    edges, cells, entries = layout
    for bidder in range(len(edges.floor)):
        first, size = np.int64(edges.start[bidder]), np.int64(edges.start[bidder + 1] - edges.start[bidder])
        level, reached = 0, 0
        for place in range(size):
            heap[place] = place - MOST_EDGES  # a utility of -1: this edge has yet to begin
        while size and heap[0] < _ENDED:
            utility, k = heap[0] // MOST_EDGES, first + heap[0] % MOST_EDGES
            if utility >= 0:
                level, reached = level + (utility > reached), utility
                by_level[level], pending[k] = utility, pending[k] - 1
                entries.level[entries.start[k] + pending[k]] = level
            following = edges.value[k] - cells.lo[cells.start[edges.item[k]] + max(pending[k] - 1, 0)]
            replace_least(heap, 0, int(size), following * MOST_EDGES + k - first if pending[k] else _ENDED)
        entries.levels[bidder] = level + 1
        for k in range(first, first + size):
            cell, count = np.int64(cells.start[edges.item[k]]), np.int64(entries.start[k + 1] - entries.start[k])
            for c in range(count - 1):
                opens = np.int64(entries.level[entries.start[k] + c + 1]) + 1 if c + 1 < entries.affordable[k] else 0
                while opens <= level and by_level[opens] < edges.value[k] - cells.hi[cell + c]:
                    opens += 1
                entries.opens[entries.start[k] + c] = opens

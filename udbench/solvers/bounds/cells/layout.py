"""The arrays that the bound's kernels work on.

An edge is a valuation that gets multipliers. It has an entry for each cell that its bidder can afford, and one more,
the tail, for all dearer cells together: the bidder cannot tell those apart, so nothing is lost by one multiplier.
"""

from typing import NamedTuple

import numpy as np

from udbench.core.instance import Instance
from udbench.core.numbers import Flags, Indices, Ints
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
    size: Ints  # by bidder
    floor: Ints  # by bidder: what it may always pay, for its top valuation among the others
    item_start: Indices
    by_item: Indices


class ItemCells(NamedTuple):
    start: Indices  # by item
    lo: Ints
    hi: Ints
    allowed: Flags  # all of them, but in a branch


class EdgeEntries(NamedTuple):
    start: Indices  # by edge
    affordable: Indices  # by edge: how many of its cells begin at or below the valuation
    level: Indices  # of an affordable entry: the rank of its utility, value - lo, among its bidder's; 0 for utility 0
    levels: Indices  # by bidder


class Layout(NamedTuple):
    edges: Edges
    cells: ItemCells
    entries: EdgeEntries


def build_edges(instance: Instance, stored: Flags) -> Edges:
    bidders, items, bidder, ticks = instance.bidders, instance.items, instance.bidder, instance.ticks
    floor, item = np.zeros(bidders, dtype=np.int64), instance.item[stored]
    np.maximum.at(floor, bidder[~stored], ticks[~stored])
    return Edges(
        offsets(np.bincount(bidder[stored], minlength=bidders)),
        item.astype(np.uint32),
        ticks[stored],
        instance.size[bidder[stored]],
        instance.size,
        instance.size * floor,
        offsets(np.bincount(item, minlength=items)),
        np.argsort(item, kind="stable").astype(np.uint32),
    )


def build_layout(edges: Edges, counts: Ints, hi: Ints, allowed: Flags) -> Layout:
    """From each item's number of cells, and their last ticks."""
    start = offsets(counts)
    lo = np.empty_like(hi)
    lo[1:] = hi[:-1] + 1
    lo[start[:-1]] = 0
    cells, affordable = ItemCells(start, lo, hi, allowed), np.zeros(len(edges.item), dtype=np.int64)
    _count_affordable(edges, cells, affordable)
    entry_start = offsets(np.minimum(affordable + 1, counts[edges.item]))
    level, levels = np.zeros(entry_start[-1], dtype=np.uint32), np.zeros(len(edges.floor), dtype=np.uint32)
    layout = Layout(edges, cells, EdgeEntries(entry_start, affordable.astype(np.uint32), level, levels))
    _rank_utilities(layout, affordable, np.empty(MOST_EDGES, dtype=np.int64))
    return layout


def widest_bidder(layout: Layout) -> int:
    """The most entries that one bidder has."""
    return int(lengths(layout.entries.start[layout.edges.start]).max(initial=0))


@kernel(inline=True)
def entry_of(entries: EdgeEntries, edge: int, c: int) -> int:
    """The entry of an edge for the c-th cell of its item."""
    return entries.start[edge] + min(np.int64(c), np.int64(entries.affordable[edge]))


@kernel()
def _count_affordable(edges: Edges, cells: ItemCells, affordable: Ints) -> None:
    for k in range(len(edges.item)):
        for cell in range(cells.start[edges.item[k]], cells.start[edges.item[k] + 1]):
            affordable[k] += cells.lo[cell] <= edges.value[k]


@kernel()
def _rank_utilities(layout: Layout, pending: Ints, heap: Ints) -> None:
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
                pending[k] -= 1
                entries.level[entries.start[k] + pending[k]] = level
            following = edges.value[k] - cells.lo[cells.start[edges.item[k]] + max(pending[k] - 1, 0)]
            replace_least(heap, 0, int(size), following * MOST_EDGES + k - first if pending[k] else _ENDED)
        entries.levels[bidder] = level + 1

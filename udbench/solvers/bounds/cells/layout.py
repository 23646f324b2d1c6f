"""The cells of the items, and where each edge's multipliers for them are kept.

An edge has an entry for each cell that its bidder can afford, and one more, the tail, for all dearer cells together.
The bidder cannot tell those apart, so nothing is lost if they share a multiplier. A cell's position counts from its
item's first cell, and an entry's from its edge's first entry, so the two agree up to the tail.

Buying in a cell gives a bidder a utility of at most its valuation less the cell's least price. These utilities, sorted,
are the bidder's levels, and level 0 is the utility 0. A cell is open at a level if its item, at the cell's highest
price, would give no more than that utility. So a bidder who buys at some level may pick only open cells for its other
items. Dearer cells open at lower levels, and one more level above all others has every cell open.

Say a bidder values an item at 7, whose cells are 0-3, 4-7, 8-9 and 10-12. The first two are affordable, and the tail
stands for the others. Buying in them gives at most 7 and 3. The first is open from the utility 4 on, and the rest
always. At the level of buying in a cell, that cell is always its edge's cheapest open one.

With price rules, a cell begins and ends at allowed prices, and an item's last cell stands for all higher prices too.
"""

from typing import NamedTuple

import numpy as np

from udbench.core.numbers import WITHHELD, Flags, Indices, Ints
from udbench.core.ranges import Ranges
from udbench.solvers.bounds.cells.edges import Edges
from udbench.solvers.kernels.grid import PriceGrid, up
from udbench.solvers.kernels.heap import replace_least
from udbench.solvers.kernels.jit import kernel, signed
from udbench.solvers.measures import lengths, offsets

MOST_EDGES = 1 << 11  # of a bidder, so that a utility and the place of an edge fit into one key of a heap
_USED_UP = 1 << 62  # the key of an edge whose entries all have their levels


class ItemCells(NamedTuple):
    """The cells, item by item and by rising price."""

    start: Indices  # by item: its first cell
    least: Ints  # by cell: its lowest price
    most: Ints  # by cell: its highest price
    is_allowed: Flags  # by cell: whether it has an allowed price within the ranges at hand


class EdgeEntries(NamedTuple):
    """The entries, edge by edge and by rising price."""

    start: Indices  # by edge: its first entry
    affordable: Indices  # by edge: how many of its item's cells begin at or below the valuation
    level: Indices  # by affordable entry: the level of buying there
    opening_level: Indices  # by entry: the lowest level at which its cell is open
    top_level: Indices  # by bidder: the level above all its utilities


class CellLayout(NamedTuple):
    """All that the kernels need to know beside the multipliers."""

    edges: Edges
    cells: ItemCells
    entries: EdgeEntries


def build_layout(edges: Edges, cell_counts: Ints, cell_ends: Ints, is_allowed: Flags | None = None) -> CellLayout:
    """Return the layout for so many cells of each item, with these highest prices. By default all are allowed."""
    if is_allowed is None:
        is_allowed = np.ones(len(cell_ends), dtype=bool)

    cell_start = offsets(cell_counts)
    cells = ItemCells(cell_start, _beginnings(cell_start, cell_ends), cell_ends, is_allowed)
    _begin_at_allowed_prices(edges.grid, cells)

    affordable = np.zeros(len(edges.item), dtype=np.int64)
    _count_affordable(edges.item, edges.valuation, cells, affordable)
    entry_start = offsets(np.minimum(affordable + 1, cell_counts[edges.item]))

    entries = EdgeEntries(
        start=entry_start,
        affordable=affordable.astype(np.uint32),
        level=np.zeros(entry_start[-1], dtype=np.uint32),
        opening_level=np.zeros(entry_start[-1], dtype=np.uint32),
        top_level=np.zeros(len(edges.size), dtype=np.uint32),
    )
    layout = CellLayout(edges, cells, entries)

    heap = np.empty(MOST_EDGES, dtype=np.int64)
    utility_of_level = np.zeros(most_entries_of_a_bidder(layout) + 1, dtype=np.int64)
    _find_levels(layout, affordable, heap, utility_of_level)
    return layout


def within_ranges(layout: CellLayout, ranges: Ranges) -> CellLayout:
    """Return the layout in which just those cells are allowed that have an allowed price within these ranges."""
    cells = layout.cells
    item = np.arange(len(ranges.most)).repeat(lengths(cells.start))
    ends = cells.most.copy()
    ends[cells.start[1:] - 1] = WITHHELD

    least = ranges.up(item, np.maximum(_beginnings(cells.start, cells.most), ranges.least[item]))
    most = np.minimum(ends, ranges.most[item])
    return layout._replace(cells=cells._replace(is_allowed=least <= most))


def most_entries_of_a_bidder(layout: CellLayout) -> int:
    first_entries = layout.entries.start[layout.edges.start]
    return int(lengths(first_entries).max(initial=0))


@kernel(inline=True)
def entry_of(entries: EdgeEntries, edge: int, position: int) -> int:
    """Return an edge's entry for the cell of its item at this position."""
    return entries.start[edge] + min(signed(position), signed(entries.affordable[edge]))


def _beginnings(cell_start: Indices, cell_ends: Ints) -> Ints:
    """Return the price at which each cell begins: just after the cell before it, or at 0 for an item's first."""
    beginnings = np.empty_like(cell_ends)
    beginnings[1:] = cell_ends[:-1] + 1
    beginnings[cell_start[:-1]] = 0
    return beginnings


@kernel()
def _begin_at_allowed_prices(grid: PriceGrid, cells: ItemCells) -> None:
    """Raise each cell's least price to the next allowed one, but not beyond the cell's end."""
    for item in range(len(cells.start) - 1):
        for cell in range(cells.start[item], cells.start[item + 1]):
            cells.least[cell] = min(up(grid, item, cells.least[cell]), cells.most[cell])


@kernel()
def _count_affordable(item: Indices, valuation: Ints, cells: ItemCells, affordable: Ints) -> None:
    """Count for each edge the cells of its item that begin at or below its valuation."""
    for edge in range(len(item)):
        for cell in range(cells.start[item[edge]], cells.start[item[edge] + 1]):
            affordable[edge] += cells.least[cell] <= valuation[edge]


@kernel()
def _find_levels(layout: CellLayout, unranked: Ints, heap: Ints, utility_of_level: Ints) -> None:
    """Fill in all levels. `unranked` starts as each edge's number of affordable cells, and is used up."""
    edges, _, entries = layout
    for bidder in range(len(edges.size)):
        top_level = _rank_utilities(layout, bidder, unranked, heap, utility_of_level)
        entries.top_level[bidder] = top_level
        for edge in range(edges.start[bidder], edges.start[bidder + 1]):
            _find_opening_levels(layout, edge, utility_of_level, top_level)


@kernel(inline=True)
def _rank_utilities(layout: CellLayout, bidder: int, unranked: Ints, heap: Ints, utility_of_level: Ints) -> int:
    """Give each affordable entry of the bidder its level, and fill `utility_of_level`. Return the top level.

    Each edge's utilities are sorted already, from its dearest affordable cell back to its first. So a heap merges them,
    with one key for each edge. A key is its next utility times MOST_EDGES, plus its place among the bidder's edges.
    """
    edges, cells, entries = layout
    first_edge = signed(edges.start[bidder])
    edge_count = signed(edges.start[bidder + 1]) - first_edge
    for place in range(edge_count):
        heap[place] = -MOST_EDGES + place  # the utility -1 stands for an edge that has yet to begin

    level = 0
    while edge_count and heap[0] < _USED_UP:
        utility = heap[0] // MOST_EDGES
        place = heap[0] % MOST_EDGES
        edge = first_edge + place

        if utility >= 0:
            level += utility > utility_of_level[level]  # equal utilities share a level
            utility_of_level[level] = utility
            unranked[edge] -= 1
            entries.level[entries.start[edge] + unranked[edge]] = level

        next_key = _USED_UP
        if unranked[edge]:
            next_cell = cells.start[edges.item[edge]] + unranked[edge] - 1
            next_key = (edges.valuation[edge] - cells.least[next_cell]) * MOST_EDGES + place
        replace_least(heap, 0, edge_count, next_key)
    return level + 1


@kernel(inline=True)
def _find_opening_levels(layout: CellLayout, edge: int, utility_of_level: Ints, top_level: int) -> None:
    """Fill in the opening level of each entry of an edge. That of its last entry stays 0, as it is always open."""
    edges, cells, entries = layout
    first_cell = signed(cells.start[edges.item[edge]])
    first_entry = signed(entries.start[edge])

    for position in range(signed(entries.start[edge + 1]) - first_entry - 1):
        needed_utility = edges.valuation[edge] - cells.most[first_cell + position]

        # Buying in the next cell would give less than is needed, so the search can start above that level.
        level = 0
        if position + 1 < entries.affordable[edge]:
            level = signed(entries.level[first_entry + position + 1]) + 1
        while level < top_level and utility_of_level[level] < needed_utility:
            level += 1
        entries.opening_level[first_entry + position] = level

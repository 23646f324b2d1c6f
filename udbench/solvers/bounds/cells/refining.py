"""Adapting the cells between two stages of a cooling.

A buyer is credited with the highest price of its cell, so a wide cell loosens the bound. But every cell costs time. So
a live cell, which has little slack and may well hold the price, is split. Dead cells, which have much, are merged.
"""

from typing import NamedTuple

import numpy as np

from udbench.core.numbers import Floats, Indices, Ints
from udbench.solvers.bounds.cells.edges import Edges
from udbench.solvers.bounds.cells.layout import CellLayout, build_layout, entry_of
from udbench.solvers.bounds.cells.slack import Slack
from udbench.solvers.kernels.grid import down
from udbench.solvers.kernels.jit import kernel, signed


class RefiningRules(NamedTuple):
    """Which cells to split, and which to merge."""

    scale: int  # the slacks count in 1/scale of a tick
    live_slack: float  # in ticks: a cell is live if it has at most this much more slack, for each term, than the best
    split_width: float  # in ticks: a live cell is split if it is this wide for one buyer, or narrower for more
    dead_slack: float  # in ticks: two cells are merged only if they keep this much slack in the item's term
    credit: float  # to get that, they may take this share of the slack that the bidders can spare


class RefinedCells(NamedTuple):
    """New cells, with their multipliers in ticks."""

    layout: CellLayout
    multiplier: Floats


class _NewCells(NamedTuple):
    counts: Ints  # by item
    most: Ints  # by new cell: its highest price
    source: Indices  # by new cell: the position of the old cell whose multipliers it takes


class _CellSlack(NamedTuple):
    total: float  # of a cell, in the terms of its item and of all the item's bidders
    terms: int  # how many of those terms are the item's, or of a bidder who can afford the cell


class _MergedEntry(NamedTuple):
    multiplier: float  # in ticks: one at which the bidder keeps its slack
    slack: float  # in ticks: the lesser of the bidder's slacks on the two cells


def refine(layout: CellLayout, multiplier: Floats, slack: Slack, rules: RefiningRules) -> RefinedCells:
    """Return the cells after one pass of splitting and merging. The old multipliers, in ticks, are overwritten."""
    old = layout.cells
    room = 2 * len(old.most)
    new = _NewCells(
        counts=np.zeros(len(old.start) - 1, dtype=np.int64),
        most=np.zeros(room, dtype=np.int64),
        source=np.zeros(room, dtype=np.uint32),
    )
    _split_and_merge(layout, multiplier, slack, rules, new)

    count = new.counts.sum()
    source_cell = old.start[:-1].repeat(new.counts) + new.source[:count]
    new_layout = build_layout(layout.edges, new.counts, new.most[:count].copy(), old.is_allowed[source_cell])

    inherited = np.empty(new_layout.entries.start[-1])
    _inherit(layout, multiplier, new_layout, new.source, inherited)
    return RefinedCells(new_layout, inherited)


@kernel()
def _split_and_merge(
    layout: CellLayout, multiplier: Floats, slack: Slack, rules: RefiningRules, new: _NewCells
) -> None:
    """Fill `new`. Each old cell is split in two, merged with the next, or kept."""
    edges, cells, _ = layout
    new_cell = 0
    for item in range(len(new.counts)):
        first_cell = signed(cells.start[item])
        cell_count = signed(cells.start[item + 1]) - first_cell
        first_new_cell = new_cell

        least_slack = np.inf
        for position in range(cell_count):
            least_slack = min(least_slack, _slack_of_cell(layout, slack, item, position).total)

        position = 0
        while position < cell_count:
            source = position
            least = cells.least[first_cell + position]
            most = cells.most[first_cell + position]
            cell_slack = _slack_of_cell(layout, slack, item, position)

            is_live = cell_slack.total - least_slack <= (cell_slack.terms + 1) * rules.live_slack * rules.scale
            if is_live:
                overrated_by = (most - least) * _size_of_likely_buyers(layout, slack, rules, item, position)
                if overrated_by >= max(rules.split_width, 1.0):
                    new.most[new_cell] = _choose_cut(edges, item, least, most)
                    new.source[new_cell] = source
                    new_cell += 1
            elif position + 1 < cell_count and _try_to_merge(layout, multiplier, slack, rules, item, position):
                position += 1

            # This is the dearer part of a split cell, or two merged cells, or the cell as it was.
            new.most[new_cell] = cells.most[first_cell + position]
            new.source[new_cell] = source
            new_cell += 1
            position += 1

        new.counts[item] = new_cell - first_new_cell


@kernel(inline=True)
def _slack_of_cell(layout: CellLayout, slack: Slack, item: int, position: int) -> _CellSlack:
    """Return how much lower the bound would be if everybody had to take this cell of the item."""
    edges, cells, entries = layout
    total = float(slack.item[cells.start[item] + position])
    terms = 1
    for edge in edges.by_item[edges.item_start[item] : edges.item_start[item + 1]]:
        total += slack.bidder[entry_of(entries, edge, position)]
        terms += position < entries.affordable[edge]
    return _CellSlack(total, terms)


@kernel(inline=True)
def _size_of_likely_buyers(layout: CellLayout, slack: Slack, rules: RefiningRules, item: int, position: int) -> float:
    """Return a measure of the bidders who may well buy if the price is in this cell.

    It is the root of the sum of their squared sizes. So one buyer counts by its size, and n equal ones as √n of them.
    """
    edges, _, entries = layout
    squares = 0.0
    for edge in edges.by_item[edges.item_start[item] : edges.item_start[item + 1]]:
        entry = entry_of(entries, edge, position)
        may_buy = slack.purchase[entry] - slack.bidder[entry] <= rules.live_slack * rules.scale
        squares += float(edges.bidder_size[edge]) ** 2 if may_buy else 0.0
    return squares**0.5


@kernel(inline=True)
def _choose_cut(edges: Edges, item: int, least: int, most: int) -> int:
    """Return the allowed price at which the cheaper part of a cell should end.

    Best prices are often valuations. So it is the valuation nearest to the middle, unless that is in the cell's first
    or last sixteenth. Then it is the middle.
    """
    middle = (least + most) // 2
    cut = middle
    distance = (most - least) * 7 // 16
    for edge in edges.by_item[edges.item_start[item] : edges.item_start[item + 1]]:
        if abs(edges.valuation[edge] - middle) < distance:
            cut = edges.valuation[edge]
            distance = abs(cut - middle)
    return down(edges.grid, item, cut)


@kernel(inline=True)
def _try_to_merge(
    layout: CellLayout, multiplier: Floats, slack: Slack, rules: RefiningRules, item: int, position: int
) -> bool:
    """Say whether this cell and the next stay dead as one. If so, give this cell the multipliers of the merged cell.

    The merged cell needs higher multipliers, which takes slack from the item's term. Bidders with slack to spare make
    up for that, each with the same share of what it has.
    """
    edges, cells, entries = layout
    edges_of_item = edges.by_item[edges.item_start[item] : edges.item_start[item + 1]]
    cell = cells.start[item] + position
    if cells.is_allowed[cell] != cells.is_allowed[cell + 1]:
        return False

    # `lacking` is how far the merged cell's slack in the item's term would fall short of `dead_slack`.
    lacking = rules.dead_slack - slack.item[cell] / rules.scale
    spare = 0.0
    for edge in edges_of_item:
        if position < entries.affordable[edge]:
            merged = _merge_entries(layout, multiplier, slack, rules.scale, edge, position)
            lacking += merged.multiplier - multiplier[entries.start[edge] + position]
            spare += max(merged.slack - rules.dead_slack, 0.0)

    if lacking >= rules.credit * spare:
        return False

    share_taken = lacking / spare if lacking > 0 else 0.0
    for edge in edges_of_item:
        if position < entries.affordable[edge]:
            merged = _merge_entries(layout, multiplier, slack, rules.scale, edge, position)
            taken = share_taken * max(merged.slack - rules.dead_slack, 0.0)
            multiplier[entries.start[edge] + position] = merged.multiplier - taken
    return True


@kernel(inline=True)
def _merge_entries(
    layout: CellLayout, multiplier: Floats, slack: Slack, scale: int, edge: int, position: int
) -> _MergedEntry:
    """Return what becomes of an edge's entry at this position and the next, once their cells are one."""
    edges, cells, entries = layout
    entry = entries.start[edge] + position
    cell = cells.start[edges.item[edge]] + position

    # A buyer in the cheaper cell is now credited with the dearer cell's price.
    old_price = min(cells.most[cell], edges.highest_price[edge])
    new_price = min(cells.most[cell + 1], edges.highest_price[edge])
    added_reward = edges.bidder_size[edge] * (new_price - old_price)

    # These are the lowest multipliers at which the choices in the two cells do not raise the bidder's term.
    for_cheaper = multiplier[entry] + max(-slack.bidder[entry] / scale, added_reward - slack.purchase[entry] / scale)
    for_dearer = multiplier[entry + 1] - slack.bidder[entry + 1] / scale

    kept_slack = min(slack.bidder[entry], slack.bidder[entry + 1]) / scale
    return _MergedEntry(max(for_cheaper, for_dearer) + kept_slack, kept_slack)


@kernel()
def _inherit(old: CellLayout, multiplier: Floats, new: CellLayout, source: Indices, inherited: Floats) -> None:
    """Fill `inherited` with the multipliers of the new entries, each from the old cell that is its source."""
    for edge in range(len(old.edges.item)):
        first_cell = new.cells.start[old.edges.item[edge]]
        last_cell = new.cells.start[old.edges.item[edge] + 1] - 1
        row = inherited[new.entries.start[edge] : new.entries.start[edge + 1]]
        for position in range(len(row)):
            row[position] = multiplier[entry_of(old.entries, edge, source[first_cell + position])]

        # A tail may have gained half of a cell that was affordable. The lower multiplier keeps the item's term down.
        if len(row) > new.entries.affordable[edge]:
            row[-1] = min(row[-1], multiplier[entry_of(old.entries, edge, source[last_cell])])

        # Adding a constant to all multipliers of an edge changes no bound, so they are moved to end at 0.
        last = row[-1]
        for position in range(len(row)):
            row[position] -= last

"""The bound of some multipliers in integers, and the slack of each cell and each purchase.

The bound has a term for each bidder and each item: the worth of its best choice. A choice's slack is how much less it
is worth than the best, like a reduced cost in linear programming. Slacks tell which cells may still hold the price.

At a given level, a bidder takes for each item the open cell with the lowest multiplier, whatever it does about the
others. `open_worth` adds that up over its edges. So a purchase is worth its reward, less its own cell's multiplier,
plus the `open_worth` of its level without its own edge's part.

"The rules" in docs/certificates.md has the terms, where M(b,k,t) is `best_from`. `layout` explains entries and levels.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from udbench.core.numbers import Ints
from udbench.solvers.bounds.cells.edges import is_of_an_order
from udbench.solvers.bounds.cells.layout import CellLayout, EdgeEntries, entry_of, most_entries_of_a_bidder
from udbench.solvers.kernels.jit import kernel, signed
from udbench.solvers.measures import lengths

_IMPOSSIBLE = 1 << 61  # the slack of what cannot happen. Its negative is the worth of that
_NO_EDGE = -1


class Slack(NamedTuple):
    """The slacks of some multipliers, in 1/scale of a tick."""

    bidder: Ints  # by entry: what the bidder's term loses if the price is in that cell
    purchase: Ints  # by entry: what it loses if the bidder also buys there
    item: Ints  # by cell: what the item's term loses if the price is in it
    idle: Ints  # by bidder: what its term loses if it buys on none of its edges, and so nothing or its fallback
    term: Ints  # by bidder: the term itself


class Evaluation(NamedTuple):
    """What some multipliers come to."""

    bound: int  # in 1/scale of a tick. It is at least what the checker makes of the same numbers
    slack: Slack


class _TermBuffers(NamedTuple):
    """What is worked out for one bidder. Entries count from the bidder's first."""

    best_from: Ints  # by entry: the max of -multiplier over it and the edge's dearer entries
    open_worth: Ints  # by level: the sum of `best_from` over the cheapest open entries of all edges
    purchase_worth: Ints  # by entry that is affordable: the worth of the best choice that buys there
    best: Ints  # by level: the worth of its best choice
    best_edge: Ints  # by level: the edge on which that choice buys
    second_best: Ints  # by level: the worth of its best choice that does not buy on that edge


def evaluate(layout: CellLayout, multiplier: Ints, scale: int) -> Evaluation:
    """Return the bound and the slacks of these multipliers, which count in 1/scale of a tick."""
    edges, cells, _ = layout
    slack = Slack(
        bidder=np.zeros(len(multiplier), dtype=np.int64),
        purchase=np.zeros(len(multiplier), dtype=np.int64),
        item=np.zeros(len(cells.most), dtype=np.int64),
        idle=np.zeros(len(edges.size), dtype=np.int64),
        term=np.zeros(len(edges.size), dtype=np.int64),
    )
    room = most_entries_of_a_bidder(layout) + 2
    buffers = _TermBuffers(*np.zeros((len(_TermBuffers._fields), room), dtype=np.int64))
    _evaluate_bidders(layout, multiplier, scale, buffers, slack)

    # An item's term is the most that it can collect in an allowed cell.
    collected = np.zeros(len(cells.most), dtype=np.int64)
    add_by_cell(layout, multiplier, collected)
    collected[~cells.is_allowed] = -_IMPOSSIBLE
    item_terms = np.maximum.reduceat(collected, cells.start[:-1].astype(np.int64))
    slack.item[:] = item_terms.repeat(lengths(cells.start)) - collected

    # The rewards that force the orders' purchases are no profit. Python's integers keep these sums from overflowing.
    forcing_rewards = scale * sum(edges.extra_reward[is_of_an_order(edges)].tolist())
    bound = sum(slack.term.tolist()) + sum(item_terms.tolist()) - forcing_rewards
    return Evaluation(bound, slack)


@kernel()
def add_by_cell(layout: CellLayout, by_entry: NDArray[Any], by_cell: NDArray[Any]) -> None:
    """Add to each cell the figure of every entry that stands for it."""
    edges, cells, entries = layout
    for edge in range(len(edges.item)):
        first_cell = cells.start[edges.item[edge]]
        cell_count = signed(cells.start[edges.item[edge] + 1] - first_cell)
        for position in range(cell_count):
            by_cell[first_cell + position] += by_entry[entry_of(entries, edge, position)]


@kernel()
def _evaluate_bidders(layout: CellLayout, multiplier: Ints, scale: int, buffers: _TermBuffers, slack: Slack) -> None:
    """Fill in each bidder's term and slacks."""
    edges, _, entries = layout
    for bidder in range(len(edges.size)):
        top_level = signed(entries.top_level[bidder])
        _find_open_worth(layout, multiplier, buffers, bidder)

        # Buying nothing is at level 0, and the fallback at the top level.
        buffers.best[: top_level + 1] = -_IMPOSSIBLE
        buffers.best[0] = buffers.open_worth[0]
        if edges.fallback[bidder]:
            buffers.best[top_level] = buffers.open_worth[top_level] + edges.fallback[bidder] * scale
        idle_worth = max(buffers.best[0], buffers.best[top_level])
        _add_purchases(layout, multiplier, scale, buffers, bidder)

        term = -_IMPOSSIBLE
        for worth in buffers.best[: top_level + 1]:
            term = max(term, worth)
        slack.term[bidder] = term
        slack.idle[bidder] = term - idle_worth

        base = signed(entries.start[edges.start[bidder]])
        for edge in range(edges.start[bidder], edges.start[bidder + 1]):
            _find_slacks(entries, multiplier, buffers, bidder, edge, base, slack)


@kernel(inline=True)
def _find_open_worth(layout: CellLayout, multiplier: Ints, buffers: _TermBuffers, bidder: int) -> None:
    """Fill `best_from` and `open_worth`."""
    edges, _, entries = layout
    best_from = buffers.best_from
    open_worth = buffers.open_worth
    base = signed(entries.start[edges.start[bidder]])
    top_level = entries.top_level[bidder]

    open_worth[: top_level + 1] = 0
    for edge in range(edges.start[bidder], edges.start[bidder + 1]):
        first_entry = signed(entries.start[edge])
        last_entry = signed(entries.start[edge + 1]) - 1

        best = -_IMPOSSIBLE
        for entry in range(last_entry, first_entry - 1, -1):
            best = max(best, -multiplier[entry])
            best_from[entry - base] = best

        # The last entry is open from level 0 on, and each other one adds something at the level where it opens.
        open_worth[0] += best_from[last_entry - base]
        for entry in range(first_entry, last_entry):
            open_worth[entries.opening_level[entry]] += best_from[entry - base] - best_from[entry + 1 - base]

    for level in range(top_level):
        open_worth[level + 1] += open_worth[level]


@kernel(inline=True)
def _add_purchases(layout: CellLayout, multiplier: Ints, scale: int, buffers: _TermBuffers, bidder: int) -> None:
    """Fill `purchase_worth`, and let the purchases compete for the best and second best choice of their levels."""
    edges, cells, entries = layout
    base = signed(entries.start[edges.start[bidder]])
    buffers.best_edge[: entries.top_level[bidder] + 1] = _NO_EDGE
    buffers.second_best[: entries.top_level[bidder] + 1] = -_IMPOSSIBLE

    for edge in range(edges.start[bidder], edges.start[bidder + 1]):
        for position in range(signed(entries.affordable[edge])):
            entry = entries.start[edge] + position
            level = entries.level[entry]

            price = min(cells.most[cells.start[edges.item[edge]] + position], edges.highest_price[edge])
            reward = (price * edges.size[bidder] + edges.extra_reward[edge]) * scale
            of_other_edges = buffers.open_worth[level] - buffers.best_from[entry - base]
            worth = reward - multiplier[entry] + of_other_edges
            buffers.purchase_worth[entry - base] = worth

            # An edge has at most one purchase at each level, so the second best is never on the best one's edge.
            buffers.second_best[level] = max(buffers.second_best[level], min(buffers.best[level], worth))
            if worth > buffers.best[level]:
                buffers.best[level] = worth
                buffers.best_edge[level] = edge


@kernel(inline=True)
def _find_slacks(
    entries: EdgeEntries, multiplier: Ints, buffers: _TermBuffers, bidder: int, edge: int, base: int, slack: Slack
) -> None:
    """Fill in the slacks of one edge's entries. `base` is the bidder's first entry.

    With the price in some cell, the bidder either buys there, or makes another choice at a level where that cell is
    open. The dearer the cell, the more levels those are, so one pass down the levels serves all entries.
    """
    term = slack.term[bidder]
    first_entry = signed(entries.start[edge])
    end_of_affordable = first_entry + signed(entries.affordable[edge])

    level = signed(entries.top_level[bidder])
    best_elsewhere = -_IMPOSSIBLE  # the worth of the best of those other choices, without this edge's part in it
    for entry in range(first_entry, signed(entries.start[edge + 1])):
        opening_level = signed(entries.opening_level[entry])
        while level >= opening_level:
            worth = buffers.second_best[level] if buffers.best_edge[level] == edge else buffers.best[level]
            best_elsewhere = max(best_elsewhere, worth - buffers.best_from[entry - base])
            level -= 1

        slack_of_buying = term - buffers.purchase_worth[entry - base] if entry < end_of_affordable else _IMPOSSIBLE
        slack_elsewhere = term - (best_elsewhere - multiplier[entry])
        slack.purchase[entry] = slack_of_buying
        slack.bidder[entry] = min(slack_of_buying, slack_elsewhere)

"""From the relaxation to a pricing, for the search to start from.

Each item's price is put near its likeliest cell, and each bidder is given its best purchase there. Then the prices are
lowered until the bidders are content with those purchases, as far as that is possible near those cells.
"""

import numpy as np

from udbench.core.numbers import Floats, Ints
from udbench.solvers.bounds.cells.edges import Edges
from udbench.solvers.bounds.cells.layout import CellLayout, ItemCells
from udbench.solvers.bounds.cells.relaxation import Snapshot
from udbench.solvers.bounds.cells.slack import Slack
from udbench.solvers.kernels.jit import kernel

_MOST_PASSES = 30  # of lowering prices. Longer chains of envy are left to the search
_NO_PURCHASE = -1


def favoured_prices(snapshot: Snapshot, belief: Floats, *, within_cells: bool = False) -> Ints:
    """Return the prices, in ticks, that a snapshot and its beliefs point to.

    A price may leave its likeliest cell by as much as that is wide, unless `within_cells` is set.
    """
    edges, cells, _ = snapshot.layout
    cell = _likeliest_cells(cells, belief)
    width = cells.most[cell] - cells.least[cell] + 1
    least = np.maximum(cells.least[cell] - width, 0)
    prices = cells.most[cell] + width

    purchase = np.full(len(edges.size), _NO_PURCHASE)
    _choose_purchases(snapshot.layout, snapshot.slack, least, prices, purchase)
    _lower_prices(edges, purchase, least, prices)

    if within_cells:
        return prices.clip(cells.least[cell], cells.most[cell])
    return prices


def _likeliest_cells(cells: ItemCells, belief: Floats) -> Ints:
    """Return each item's cell of highest belief, the dearest among equals."""
    first_cells = cells.start[:-1].astype(np.int64)
    highest_belief = np.maximum.reduceat(belief, first_cells)
    is_likeliest = belief == highest_belief.repeat(np.diff(cells.start))
    return np.maximum.reduceat(np.where(is_likeliest, np.arange(len(belief)), 0), first_cells)


@kernel()
def _choose_purchases(layout: CellLayout, slack: Slack, least: Ints, most: Ints, purchase: Ints) -> None:
    """Give each bidder the edge of its purchase of least slack within these ranges, unless it would rather idle."""
    edges, cells, entries = layout
    for bidder in range(len(purchase)):
        least_slack = slack.idle[bidder]
        for edge in range(edges.start[bidder], edges.start[bidder + 1]):
            item = edges.item[edge]
            for position in range(entries.affordable[edge]):
                cell = cells.start[item] + position
                purchase_slack = slack.purchase[entries.start[edge] + position]
                if (
                    purchase_slack <= least_slack
                    and cells.most[cell] >= least[item]
                    and cells.least[cell] <= most[item]
                ):
                    least_slack = purchase_slack
                    purchase[bidder] = edge


@kernel()
def _lower_prices(edges: Edges, purchase: Ints, least: Ints, prices: Ints) -> None:
    """Lower each price until its buyers are content, but for those who would need it below the item's `least`."""
    for _ in range(_MOST_PASSES):
        has_changed = False
        for bidder, chosen_edge in enumerate(purchase):
            if chosen_edge == _NO_PURCHASE:
                continue

            best_utility = 0
            for edge in range(edges.start[bidder], edges.start[bidder + 1]):
                best_utility = max(best_utility, edges.valuation[edge] - prices[edges.item[edge]])

            item = edges.item[chosen_edge]
            acceptable_price = edges.valuation[chosen_edge] - best_utility
            if least[item] <= acceptable_price < prices[item]:
                prices[item] = acceptable_price
                has_changed = True

        if not has_changed:
            return

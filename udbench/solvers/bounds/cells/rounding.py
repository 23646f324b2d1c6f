"""From the relaxation to a pricing."""

import numpy as np

from udbench.core.numbers import Floats, Ints
from udbench.solvers.bounds.cells.layout import Layout
from udbench.solvers.bounds.cells.relaxation import Snapshot
from udbench.solvers.bounds.cells.slack import Slack
from udbench.solvers.kernels.jit import kernel

_PASSES = 30  # of lowering prices: longer chains of envy are left to the search


def favoured_prices(snapshot: Snapshot, belief: Floats, within_cells: bool = False) -> Ints:
    """Prices near each item's best cell that keep each bidder on its best purchase, as far as there are any."""
    cells, starts = snapshot.layout.cells, snapshot.layout.cells.start[:-1].astype(np.int64)
    best = belief == np.repeat(np.maximum.reduceat(belief, starts), np.diff(cells.start))
    cell = np.maximum.reduceat(np.where(best, np.arange(len(best)), 0), starts)
    width = cells.hi[cell] - cells.lo[cell] + 1
    price, least = cells.hi[cell] + width, np.maximum(cells.lo[cell] - width, 0)
    purchase = np.full(len(snapshot.layout.edges.floor), -1)
    _best_purchases(snapshot.layout, snapshot.slack, least, price, purchase)
    _lower(snapshot.layout, purchase, least, price)
    return price.clip(cells.lo[cell], cells.hi[cell]) if within_cells else price


@kernel()
def _best_purchases(layout: Layout, slack: Slack, least: Ints, most: Ints, purchase: Ints) -> None:
    """Each bidder's edge of least slack at prices in these ranges, unless it would rather buy nothing."""
    edges, cells, entries = layout
    for bidder in range(len(purchase)):
        best = slack.idle[bidder]
        for k in range(edges.start[bidder], edges.start[bidder + 1]):
            item = edges.item[k]
            for c in range(entries.affordable[k]):
                cell, loss = cells.start[item] + c, slack.purchase[entries.start[k] + c]
                if loss <= best and cells.hi[cell] >= least[item] and cells.lo[cell] <= most[item]:
                    best, purchase[bidder] = loss, k


@kernel()
def _lower(layout: Layout, purchase: Ints, least: Ints, price: Ints) -> None:
    """Lower each price until its buyers are content, but for those who would need it below `least`."""
    edges = layout.edges
    for _ in range(_PASSES):
        changed = False
        for bidder, own in enumerate(purchase):
            if own >= 0:
                utility, item = 0, edges.item[own]
                for k in range(edges.start[bidder], edges.start[bidder + 1]):
                    utility = max(utility, edges.value[k] - price[edges.item[k]])
                if least[item] <= edges.value[own] - utility < price[item]:
                    price[item], changed = edges.value[own] - utility, True
        if not changed:
            return

"""What a bound rules out: prices and purchases that no pricing as good as the incumbent has."""

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import Flags, Ints
from udbench.core.ranges import Ranges
from udbench.solvers.bounds.cells.layout import Layout, entry_of
from udbench.solvers.bounds.cells.relaxation import Snapshot
from udbench.solvers.bounds.cells.slack import Slack, add_by_cell
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.mip.domain import Domain


def reduce(instance: Market, domain: Domain, snapshot: Snapshot, incumbent: int) -> Domain:
    """Narrow the domain, keeping every pricing within [0, R] that earns `incumbent` ticks or more.

    A pricing's profit is at most the bound less the slack of all its terms, so what needs more than the gap is out.
    """
    layout, slack = snapshot.layout, snapshot.slack
    room = snapshot.total - incumbent * snapshot.scale
    if room >= 2**62 // (2 + int(np.diff(layout.edges.item_start).max())):
        return domain
    capped = Slack(*(np.minimum(part, room + 1) for part in slack))
    needed = capped.item.copy()
    add_by_cell(layout, capped.bidder, needed)
    cells, starts = layout.cells, layout.cells.start[:-1].astype(np.int64)
    item = np.repeat(np.arange(instance.items), np.diff(cells.start))
    alive = (needed <= room) & (cells.hi >= domain.ranges.least[item]) & (cells.lo <= domain.ranges.most[item])
    lo = np.maximum(domain.ranges.least, np.minimum.reduceat(np.where(alive, cells.lo, 2**62), starts))
    hi = np.minimum(domain.ranges.most, np.maximum.reduceat(np.where(alive, cells.hi, 0), starts))
    may_idle = slack.idle <= room
    purchases = np.zeros(len(layout.edges.item), dtype=bool)
    _possible_purchases(layout, capped, np.where(alive, room - needed, -1), purchases)
    buyable = may_idle[instance.bidder]
    buyable[snapshot.frame.stored] = purchases
    return Domain(Ranges(lo, hi), domain.buyable & buyable, domain.may_idle & may_idle).tightened(instance)


@kernel()
def _possible_purchases(layout: Layout, slack: Slack, spare: Ints, possible: Flags) -> None:
    edges, cells, entries = layout
    for k in range(len(edges.item)):
        for c in range(entries.affordable[k]):
            e = entry_of(entries, k, c)
            possible[k] |= slack.purchase[e] - slack.bidder[e] <= spare[cells.start[edges.item[k]] + c]

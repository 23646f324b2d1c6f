"""Merge two pricings: where they differ in groups of items that no bidder links, take the better one of each group."""

from udbench.core.numbers import WITHHELD, Ints
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.kernels.union_find import leader
from udbench.solvers.search.state import Assignment, Links, Rows


@kernel(inline=True)
def _link(rows: Rows, x: Assignment, other: Assignment, group: Ints, bidder: int) -> int:
    """Join the differing items that this bidder could buy under some mix, and return one of them or -1."""
    assured, first = 0, -1
    for k in range(rows.start[bidder], rows.start[bidder + 1]):
        assured = max(assured, rows.ticks[k] - max(x.price[rows.item[k]], other.price[rows.item[k]]))
    for k in range(rows.start[bidder], rows.start[bidder + 1]):
        mine, theirs = x.price[rows.item[k]], other.price[rows.item[k]]
        if mine != theirs and rows.ticks[k] - min(mine, theirs) >= assured:
            root = leader(group, rows.item[k])
            first = root if first < 0 else first
            group[root] = first
    return first


@kernel()
def take_better(rows: Rows, links: Links, x: Assignment, other: Assignment, group: Ints, gain: Ints) -> None:
    """Copy into x the prices of each group where `other` earns at least as much. The choices in x go stale."""
    for item in range(len(group)):
        group[item], gain[item] = item, 0
    for item in range(len(group)):  # an order links two items if some mix of their prices would break it
        for k in range(links.start[item], links.middle[item]):
            cheaper = links.item[k]
            dearest = max(x.price[cheaper], other.price[cheaper])
            if min(x.price[item], other.price[item]) < dearest + (links.by[k] if dearest != WITHHELD else 0):
                group[leader(group, item)] = leader(group, cheaper)
    for bidder in range(len(x.best)):
        item = _link(rows, x, other, group, bidder)
        if item >= 0:
            gain[item] += rows.size[bidder] * (other.price[other.choice[bidder]] - x.price[x.choice[bidder]])
    for item in range(len(group)):
        if leader(group, item) != item:
            gain[leader(group, item)] += gain[item]
    for item in range(len(group)):
        if gain[leader(group, item)] >= 0:
            x.price[item] = other.price[item]

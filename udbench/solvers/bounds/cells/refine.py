"""Between stages: split the cells that are in the running, and merge those that are far out of it."""

from typing import NamedTuple

import numpy as np

from udbench.core.numbers import Floats, Indices, Ints
from udbench.solvers.bounds.cells.layout import Layout, build_layout, entry_of
from udbench.solvers.bounds.cells.slack import Slack
from udbench.solvers.kernels.grid import down
from udbench.solvers.kernels.jit import kernel


class Rules(NamedTuple):
    """In ticks, but for `scale`, the slacks' unit, and `credit`."""

    scale: int
    live: float  # a cell is split if it has no more slack for each term than this,
    width: float  # and is wider than this
    dead: float  # two cells are merged if they keep this much slack in the item's term,
    credit: float  # after taking at most this share of the bidders' slack


class _Plan(NamedTuple):
    counts: Ints  # by item
    hi: Ints  # by new cell
    source: Indices  # by new cell: the old one whose multipliers it takes


def refine(layout: Layout, multiplier: Floats, slack: Slack, rules: Rules) -> tuple[Layout, Floats]:
    """The new layout and its multipliers. The old multipliers are spoilt."""
    room = 2 * len(layout.cells.hi)
    counts = np.zeros(len(layout.cells.start) - 1, dtype=np.int64)
    plan = _Plan(counts, np.zeros(room, dtype=np.int64), np.zeros(room, dtype=np.uint32))
    _plan(layout, multiplier, slack, rules, plan)
    made = counts.sum()
    allowed = layout.cells.allowed[np.repeat(layout.cells.start[:-1], counts) + plan.source[:made]]
    new = build_layout(layout.edges, counts, plan.hi[:made].copy(), allowed)
    inherited = np.empty(new.entries.start[-1])
    _inherit(layout, multiplier, new, plan.source, inherited)
    return new, inherited


@kernel(inline=True)
def _total_slack(layout: Layout, slack: Slack, item: int, c: int) -> tuple[float, int]:
    """The slack of a cell in all its terms, and how many of those can tell it from the dearer cells."""
    edges, cells, entries = layout
    total, terms = float(slack.item[cells.start[item] + c]), 1
    for k in edges.by_item[edges.item_start[item] : edges.item_start[item + 1]]:
        total += slack.bidder[entry_of(entries, k, c)]
        terms += c < entries.affordable[k]
    return total, terms


@kernel(inline=True)
def _buyers(layout: Layout, slack: Slack, rules: Rules, item: int, c: int) -> float:
    """The squared sizes of those who may well buy in this cell. Each gains its width, which else costs nothing."""
    edges, count = layout.edges, 0.0
    for k in edges.by_item[edges.item_start[item] : edges.item_start[item + 1]]:
        e = entry_of(layout.entries, k, c)
        count += float(edges.weight[k]) ** 2 * (slack.purchase[e] - slack.bidder[e] <= rules.live * rules.scale)
    return count


@kernel(inline=True)
def _merged(layout: Layout, multiplier: Floats, slack: Slack, scale: int, k: int, c: int) -> tuple[float, float]:
    """The multiplier that keeps the bidder's slack on cells c and c + 1 once they are one, and that slack."""
    edges, cells, entries = layout
    e, cell = entries.start[k] + c, cells.start[edges.item[k]] + c
    dearer = edges.weight[k] * (min(cells.hi[cell + 1], edges.most[k]) - min(cells.hi[cell], edges.most[k]))
    first = multiplier[e] + max(-slack.bidder[e] / scale, dearer - slack.purchase[e] / scale)
    spare = min(slack.bidder[e], slack.bidder[e + 1]) / scale
    return max(first, multiplier[e + 1] - slack.bidder[e + 1] / scale) + spare, spare


@kernel(inline=True)
def _try_merge(layout: Layout, multiplier: Floats, slack: Slack, rules: Rules, item: int, c: int) -> bool:
    """If cells c and c + 1 stay dead as one, put their multipliers in place of those of c."""
    edges, cells, entries = layout
    own = edges.by_item[edges.item_start[item] : edges.item_start[item + 1]]
    cell = cells.start[item] + c
    if cells.allowed[cell] != cells.allowed[cell + 1]:
        return False
    lacking = rules.dead - slack.item[cell] / rules.scale
    available = 0.0
    for k in own:
        if c < entries.affordable[k]:
            merged, spare = _merged(layout, multiplier, slack, rules.scale, k, c)
            lacking += merged - multiplier[entries.start[k] + c]
            available += max(spare - rules.dead, 0.0)
    if lacking >= rules.credit * available:
        return False
    taken = lacking / available if lacking > 0 else 0.0
    for k in own:
        if c < entries.affordable[k]:
            merged, spare = _merged(layout, multiplier, slack, rules.scale, k, c)
            multiplier[entries.start[k] + c] = merged - taken * max(spare - rules.dead, 0.0)
    return True


@kernel(inline=True)
def _cut(layout: Layout, item: int, lo: int, hi: int) -> int:
    """Where the lower part of a cell should end: at the valuation nearest its middle, or in the middle, as allowed."""
    edges = layout.edges
    middle = (lo + hi) // 2
    cut, distance = middle, (hi - lo) * 7 // 16
    for k in edges.by_item[edges.item_start[item] : edges.item_start[item + 1]]:
        if abs(edges.value[k] - middle) < distance:
            cut, distance = edges.value[k], abs(edges.value[k] - middle)
    return down(edges.grid, item, cut)


@kernel()
def _plan(layout: Layout, multiplier: Floats, slack: Slack, rules: Rules, plan: _Plan) -> None:
    cells, made = layout.cells, 0
    for item in range(len(plan.counts)):
        first, count, before = np.int64(cells.start[item]), np.int64(cells.start[item + 1] - cells.start[item]), made
        least = np.inf
        for c in range(count):
            least = min(least, _total_slack(layout, slack, item, c)[0])
        c = 0
        while c < count:
            lo, hi, source = cells.lo[first + c], cells.hi[first + c], c
            total, terms = _total_slack(layout, slack, item, c)
            if total - least <= (terms + 1) * rules.live * rules.scale:
                if (hi - lo) * _buyers(layout, slack, rules, item, c) ** 0.5 >= max(rules.width, 1.0):
                    plan.hi[made], plan.source[made] = _cut(layout, item, lo, hi), source
                    made += 1
            elif c + 1 < count and _try_merge(layout, multiplier, slack, rules, item, c):
                c += 1
            plan.hi[made], plan.source[made] = cells.hi[first + c], source
            made, c = made + 1, c + 1
        plan.counts[item] = made - before


@kernel()
def _inherit(old: Layout, multiplier: Floats, new: Layout, source: Indices, inherited: Floats) -> None:
    """Adding a constant to an edge's multipliers changes no bound, so they are moved to end at 0."""
    for k in range(len(old.edges.item)):
        first, last = new.cells.start[old.edges.item[k]], new.cells.start[old.edges.item[k] + 1]
        own = inherited[new.entries.start[k] : new.entries.start[k + 1]]
        for c in range(len(own)):
            own[c] = multiplier[entry_of(old.entries, k, source[first + c])]
        if len(own) > new.entries.affordable[k]:  # the tail may have gained half of a cell
            own[-1] = min(own[-1], multiplier[entry_of(old.entries, k, source[last - 1])])
        for c in range(len(own)):
            own[c] -= own[-1]

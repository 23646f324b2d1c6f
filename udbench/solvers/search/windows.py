"""A move within price rules. The floors, the ceilings and the orders leave a set a window of shifts, on its steps.

`open_window` comes before a move finds its thresholds, and `close_window` after.
"""

from udbench.core.numbers import WITHHELD
from udbench.solvers.kernels.grid import down
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.search.state import BASE, MAY_LEAVE, OUT_OF_REACH, TOP, Assignment, Graph, Scratch


@kernel(inner=True)
def open_window(g: Graph, x: Assignment, s: Scratch, size: int) -> int:
    """Returns the lowest shift."""
    first, links = s.members[0], g.links
    for item in s.members[:size]:
        s.inside[item] = True
    lowest, top, may_withhold = -OUT_OF_REACH, OUT_OF_REACH, True
    for item in s.members[:size]:
        price = x.price[item]
        lowest, top = max(lowest, g.grid.lowest[item] - price), min(top, g.grid.highest[item] - price)
        may_withhold &= g.grid.optional[item]
        for k in range(links.start[item], links.start[item + 1]):
            other = x.price[links.item[k]]
            if s.inside[links.item[k]]:
                continue
            if k < links.middle[item]:
                lowest = max(lowest, OUT_OF_REACH if other == WITHHELD else other + links.by[k] - price)
            elif other != WITHHELD:
                top, may_withhold = min(top, other - links.by[k] - price), False
    for item in s.members[:size]:
        s.inside[item] = False
    s.counters[TOP], s.counters[MAY_LEAVE] = down(g.grid, first, x.price[first] + top) - x.price[first], may_withhold
    return lowest


@kernel(inner=True)
def close_window(g: Graph, x: Assignment, s: Scratch, count: int, lowest: int) -> int:
    """Lower each threshold to an allowed shift, and drop those that have none. Returns how many are left.

    The set may leave all its buyers if it may be withheld, or if the window's top is beyond them all.
    """
    first, top, kept, highest = s.members[0], s.counters[TOP], 0, 0
    for k in range(count):
        at = down(g.grid, first, x.price[first] + min(s.threshold[k], top)) - x.price[first]
        s.threshold[kept], s.margin[kept], s.bidders[kept], s.neighbours[kept] = (
            at,
            s.margin[k],
            s.bidders[k],
            s.neighbours[k],
        )
        kept, highest = kept + (at >= lowest), max(highest, at)
    s.counters[TOP] = OUT_OF_REACH if s.counters[MAY_LEAVE] else top
    s.counters[MAY_LEAVE] |= top > highest
    return kept


@kernel(inline=True)
def after_shift(g: Graph, x: Assignment, s: Scratch, item: int, shift: int) -> int:
    """The item's price. A shift of OUT_OF_REACH leaves all buyers."""
    if not g.has_rules:
        price = x.price[item] + s.counters[BASE] + shift
        return price if price < g.ceiling[item] else WITHHELD
    shift = s.counters[TOP] if shift == OUT_OF_REACH else shift
    return WITHHELD if shift == OUT_OF_REACH else x.price[item] + s.counters[BASE] + shift

"""Price rules in any formulation.

An item that may be withheld gets a price that nobody pays. Where a ceiling or an order is in the way of that, it has a
binary `withheld[i]`, which lifts its margin above all valuations.
"""

import numpy as np
import pyomo.environ as pyo

from udbench.core.net import NetMarket
from udbench.core.numbers import WITHHELD, Flags, Ints
from udbench.solvers.mip.modelling import Model, constrain

_FAR = 100  # times the top valuation: a ceiling beyond this is too large to be a big-M


def keep_rules(m: Model, market: NetMarket, unit: float, reach: Ints) -> tuple[Ints, Ints]:
    """Add the market's rules to the model, and return each item's lowest and highest net price in it, in ticks.

    Each price can rise to its `reach`, if the rules allow that. This comes before the formulation's own lines, as it
    changes `margin` and sets `R`.
    """
    rules = market.price_rules
    assert rules
    is_ordered = np.isin(np.arange(market.items), market.ordered)
    never = market.ranges.least == WITHHELD
    lowest = np.where(never, 0, market.ranges.least)
    highest = np.where(never, reach, _highest_needed(market, lowest, is_ordered, reach))
    switched = (market.ranges.most == WITHHELD) & (is_ordered | (highest <= market.item_top) | never)

    price, lift = list(m.margin), (market.item_top + 1) * switched / unit
    m.withheld = pyo.Var(np.flatnonzero(switched).tolist(), within=pyo.Binary)
    m.margin = [price[i] + lift[i] * m.withheld[i] if switched[i] else price[i] for i in m.items_]
    m.R = (np.maximum(highest / unit + lift, market.item_top / unit)).tolist()
    constrain(m, "floor", m.items_, lambda i: price[i] >= lowest[i] / unit)
    constrain(m, "ceiling", m.items_, lambda i: price[i] <= highest[i] / unit)
    constrain(m, "never_on_sale", np.flatnonzero(never).tolist(), lambda i: m.withheld[i] == 1)

    stepped, listed = (np.flatnonzero(own & ~never).tolist() for own in (rules.step > 0, rules.counts > 0))
    m.steps = pyo.Var(
        stepped, within=pyo.NonNegativeIntegers, bounds=lambda _, i: (0, int((highest[i] - lowest[i]) // rules.step[i]))
    )
    constrain(m, "on_a_step", stepped, lambda i: price[i] == lowest[i] / unit + rules.step[i] / unit * m.steps[i])
    points = [(own / unit).tolist() for own in np.split(rules.points, rules.counts.cumsum()[:-1])]
    m.point = pyo.Var([(i, k) for i in listed for k in range(len(points[i]))], within=pyo.Binary)
    constrain(m, "one_point", listed, lambda i: pyo.quicksum(m.point[i, k] for k in range(len(points[i]))) == 1)
    constrain(
        m, "on_a_point", listed, lambda i: price[i] == pyo.quicksum(x * m.point[i, k] for k, x in enumerate(points[i]))
    )

    orders = zip(rules.dearer.tolist(), rules.cheaper.tolist(), rules.by.tolist(), strict=True)
    by = {(j, k): amount for j, k, amount in orders if j != k and not never[j]}

    def in_order(j: int, k: int) -> object:
        slack = max(by[j, k] + highest[k] - lowest[j], 0) / unit * m.withheld[j] if switched[j] else 0
        return price[j] - price[k] + slack >= by[j, k] / unit

    constrain(m, "in_order", list(by), in_order)
    both = [(j, k) for j, k in by if switched[k]]
    constrain(m, "withheld_in_order", both, lambda j, k: m.withheld[k] <= m.withheld[j])
    return lowest, highest


def _highest_needed(market: NetMarket, lowest: Ints, is_ordered: Flags, reach: Ints) -> Ints:
    """Return for each item an allowed price that no optimum needs to pass: at least its reach, if the rules allow."""
    rules, ranges = market.price_rules, market.ranges
    assert rules and ranges.allowed
    top = int(max(market.item_top.max(), reach.max()))
    dearest = max(top, lowest.max(), _highest_ceiling(market, top + 1))

    # No order spans a gap wider than its `by`, so no chain of orders reaches further than this.
    longest_chain = is_ordered.sum() * (np.abs(rules.by).max(initial=0) + 1)
    needed = np.where(is_ordered, dearest + longest_chain, np.maximum(market.item_top + 1, reach))

    next_allowed = ranges.up(np.arange(market.items), np.maximum(needed, lowest))
    return np.minimum(next_allowed, np.minimum(ranges.allowed.highest, ranges.most))


def _highest_ceiling(market: NetMarket, too_dear: int) -> int:
    """Return the highest ceiling that matters, where nobody pays `too_dear`.

    A ceiling keeps its item on sale, perhaps at a price that nobody pays. One that is far above all valuations would
    let a solver's tolerance switch constraints off, so it gives way to the least such prices that the orders allow.
    """
    rules, ranges = market.price_rules, market.ranges
    assert rules
    ceilings = rules.ceiling[rules.ceiling != WITHHELD]
    near = ceilings[ceilings <= _FAR * too_dear]
    if len(near) == len(ceilings):
        return int(near.max(initial=0))

    on_sale = ranges.most != WITHHELD
    unpaid = ranges.raised(np.where(on_sale, np.clip(too_dear, ranges.least, ranges.most), ranges.least))
    return int(max(near.max(initial=0), unpaid[on_sale].max(initial=0)))

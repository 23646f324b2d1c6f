"""Price rules in any formulation. docs/rules.md describes the rules.

An item that may be withheld gets a price that nobody pays. Where a ceiling or an order is in the way of that, it has a
switch: the binary `withheld[item]`, which lifts its margin above all valuations. In a product line each such item has
a switch, as one that is only too dear still takes a place on the shelf and pays its set-up cost.
"""

from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from udbench.core.net import NetMarket
from udbench.core.numbers import WITHHELD, Flags, Ints
from udbench.solvers.mip.modelling import Expression, Model, constrain

_FAR_CEILING = 100  # times the top valuation: a ceiling beyond this is too large to be a big-M


class PriceBounds(NamedTuple):
    """Each item's lowest and highest net price in a model, in ticks."""

    lowest: Ints
    highest: Ints


def keep_rules(model: Model, market: NetMarket, unit: float, reach: Ints) -> PriceBounds:
    """Add the market's rules to the model, and return the bounds of its prices.

    Each price can rise to its `reach`, if the rules allow that. This comes before the formulation's own constraints,
    as it changes `margin` and sets `R`.
    """
    builder = _RuleBuilder(model, market, unit, reach)
    builder.add_switches()
    builder.add_ranges()
    builder.add_steps()
    builder.add_points()
    builder.add_orders()
    return PriceBounds(builder.lowest, builder.highest)


class _RuleBuilder:
    """Adds each kind of rule to a model. Its arrays are by item and in ticks, of which `unit` make 1 in the model."""

    def __init__(self, model: Model, market: NetMarket, unit: float, reach: Ints) -> None:
        assert market.price_rules
        self.model = model
        self.market = market
        self.rules = market.price_rules
        self.unit = unit
        self.price = list(model.margin)  # the net prices, which no switch lifts

        is_ordered = np.isin(np.arange(market.items), market.ordered)
        self.is_never_on_sale = market.ranges.least == WITHHELD
        self.lowest = np.where(self.is_never_on_sale, 0, market.ranges.least)
        self.highest = np.where(self.is_never_on_sale, reach, _highest_needed(market, self.lowest, is_ordered, reach))

        may_be_withheld = market.ranges.most == WITHHELD
        cannot_be_priced_out = is_ordered | (self.highest <= market.item_top) | self.is_never_on_sale
        self.has_switch = may_be_withheld if market.is_product_line else may_be_withheld & cannot_be_priced_out

    def add_switches(self) -> None:
        """Add `withheld`, let it lift the margins, and set the big-Ms `R` to cover the lifted margins."""
        model = self.model
        model.withheld = pyo.Var(np.flatnonzero(self.has_switch).tolist(), within=pyo.Binary)

        lift = np.where(self.has_switch, self.market.item_top + 1, 0) / self.unit
        for item in model.withheld:
            model.margin[item] = self.price[item] + lift[item] * model.withheld[item]
        model.R = np.maximum(self.highest / self.unit + lift, self.market.item_top / self.unit).tolist()

    def add_ranges(self) -> None:
        model = self.model

        @constrain(model, model.items_)
        def floor(item: int) -> Expression:
            return self.price[item] >= self.lowest[item] / self.unit

        @constrain(model, model.items_)
        def ceiling(item: int) -> Expression:
            return self.price[item] <= self.highest[item] / self.unit

        @constrain(model, np.flatnonzero(self.is_never_on_sale).tolist())
        def never_on_sale(item: int) -> Expression:
            return model.withheld[item] == 1

    def add_steps(self) -> None:
        """Add `steps[item]`, the whole number of steps by which a price is above its lowest."""
        model = self.model
        step = self.rules.step
        items = self._on_sale_among(step > 0)

        def bounds_of_steps(_: Model, item: int) -> tuple[int, int]:
            return 0, int((self.highest[item] - self.lowest[item]) // step[item])

        model.steps = pyo.Var(items, within=pyo.NonNegativeIntegers, bounds=bounds_of_steps)

        @constrain(model, items)
        def on_a_step(item: int) -> Expression:
            return self.price[item] == self.lowest[item] / self.unit + step[item] / self.unit * model.steps[item]

    def add_points(self) -> None:
        """Add the binaries `point[item, position]`, which choose a price from the item's list."""
        model = self.model
        items = self._on_sale_among(self.rules.counts > 0)
        all_lists = np.split(self.rules.points / self.unit, self.rules.counts.cumsum()[:-1])
        points = {item: all_lists[item].tolist() for item in items}

        choices = [(item, position) for item in items for position in range(len(points[item]))]
        model.point = pyo.Var(choices, within=pyo.Binary)

        @constrain(model, items)
        def one_point(item: int) -> Expression:
            return pyo.quicksum(model.point[item, position] for position in range(len(points[item]))) == 1

        @constrain(model, items)
        def on_a_point(item: int) -> Expression:
            chosen = pyo.quicksum(point * model.point[item, position] for position, point in enumerate(points[item]))
            return self.price[item] == chosen

    def add_orders(self) -> None:
        """Add the orders. One holds anyway if its dearer item is withheld, as it must be if the cheaper one is."""
        model = self.model
        orders = zip(self.rules.dearer.tolist(), self.rules.cheaper.tolist(), self.rules.by.tolist(), strict=True)
        differences = {}
        for dearer, cheaper, by in orders:
            if dearer != cheaper and not self.is_never_on_sale[dearer]:
                differences[dearer, cheaper] = by

        @constrain(model, list(differences))
        def in_order(dearer: int, cheaper: int) -> Expression:
            by = differences[dearer, cheaper]

            # The switch adds the most by which the two prices could miss the order, as a big-M.
            slack = 0
            if self.has_switch[dearer]:
                worst_miss = max(by + self.highest[cheaper] - self.lowest[dearer], 0)
                slack = worst_miss / self.unit * model.withheld[dearer]
            return self.price[dearer] - self.price[cheaper] + slack >= by / self.unit

        @constrain(model, [(dearer, cheaper) for dearer, cheaper in differences if self.has_switch[cheaper]])
        def withheld_in_order(dearer: int, cheaper: int) -> Expression:
            return model.withheld[cheaper] <= model.withheld[dearer]

    def _on_sale_among(self, is_chosen: Flags) -> list[int]:
        """Return those of the chosen items that can be on sale."""
        items: list[int] = np.flatnonzero(is_chosen & ~self.is_never_on_sale).tolist()
        return items


def _highest_needed(market: NetMarket, lowest: Ints, is_ordered: Flags, reach: Ints) -> Ints:
    """Return for each item an allowed price that no optimum needs to pass: at least its reach, if the rules allow."""
    rules = market.price_rules
    ranges = market.ranges
    assert rules and ranges.allowed
    top = int(max(market.item_top.max(), reach.max()))
    dearest = max(top, lowest.max(), _highest_ceiling(market, too_dear=top + 1))

    # Nobody buys above `dearest`, so prices there can close up until no two neighbours are further apart than the
    # largest `by` needs. A chain of all ordered items then reaches no further than this.
    longest_chain = is_ordered.sum() * (np.abs(rules.by).max(initial=0) + 1)
    needed = np.where(is_ordered, dearest + longest_chain, np.maximum(market.item_top + 1, reach))

    next_allowed = ranges.up(np.arange(market.items), np.maximum(needed, lowest))
    return np.minimum(next_allowed, np.minimum(ranges.allowed.highest, ranges.most))


def _highest_ceiling(market: NetMarket, too_dear: int) -> int:
    """Return the highest ceiling that matters, where nobody pays `too_dear`.

    A ceiling keeps its item on sale, perhaps at a price that nobody pays. One that is far above all valuations would
    let a solver's tolerance switch constraints off, so it gives way to the least such prices that the orders allow.
    """
    rules = market.price_rules
    assert rules
    ceilings = rules.ceiling[rules.ceiling != WITHHELD]
    near_ceilings = ceilings[ceilings <= _FAR_CEILING * too_dear]
    highest_near = int(near_ceilings.max(initial=0))
    if len(near_ceilings) == len(ceilings):
        return highest_near

    ranges = market.ranges
    must_be_on_sale = ranges.most != WITHHELD
    unpaid = np.where(must_be_on_sale, np.clip(too_dear, ranges.least, ranges.most), ranges.least)
    highest_unpaid = int(ranges.raised(unpaid)[must_be_on_sale].max(initial=0))
    return max(highest_near, highest_unpaid)

"""The discrete choices in a solved model, and what its variables mean once those are fixed."""

from fractions import Fraction
from typing import Any

import numpy as np
import pyomo.environ as pyo

from udbench.core.errors import RejectedError
from udbench.core.geometric import GeometricPricing
from udbench.core.net import NetMarket, shift_of
from udbench.core.numbers import NOTHING
from udbench.solvers.mip.linear import Linear, exactly
from udbench.solvers.mip.modelling import Model

_INTEGRALITY = 1e-4  # how far from a whole number a solver may leave a discrete variable
_NOISE = 1e-5  # how far from its exact value a solver may leave a price


class Choices:
    """Who buys what, which items are withheld, and each variable as an exact linear expression in the unknowns.

    The unknowns are the user's continuous variables, and the prices that no discrete variable fixes. `start` has the
    solver's values for them. `stayed_away` tells whether the solver left out a bidder who is here made to buy.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.market: NetMarket = model.market
        self.start: list[Fraction] = []
        self._meanings = pyo.ComponentMap()
        self._shift = shift_of(self.market.source)

        switches = getattr(model, "withheld", {})  # only a model with rules, or of a product line, has any
        self.withheld = {item for item, switch in switches.items() if _whole(switch)}

        self.allocation = np.full(self.market.bidders, NOTHING)
        for (item, bidder), buys in model.x.items():
            if _whole(buys):
                self.allocation[bidder] = item

        self.stayed_away = False
        if model.formulation == "stm":
            self.stayed_away = self._let_all_buy()

        self._define_other_variables()
        self._define_prices()
        self._define_purchases()

    def meaning_of(self, variable: Any) -> Linear:
        """Return what a variable of the model is, in terms of the unknowns."""
        meaning: Linear = self._meanings[variable]
        return meaning

    def price(self, item: int) -> Linear:
        return self.meaning_of(self.model.p[item])

    def margin(self, item: int) -> Linear:
        """Return the item's price in the net market."""
        return self.price(item) - Linear(self.market.money(self._shift[item]))

    def utilities(self, bidder: int) -> dict[int, Linear]:
        """Return the bidder's utility, less its outside option, for NOTHING and for each item that it can get."""
        row = slice(self.market.start[bidder], self.market.start[bidder + 1])
        utilities = {NOTHING: Linear()}
        for item, ticks in zip(self.market.item[row].tolist(), self.market.ticks[row].tolist(), strict=True):
            if item not in self.withheld:
                utilities[item] = Linear(self.market.money(ticks)) - self.margin(item)
        return utilities

    def geometric_pricing(self) -> GeometricPricing | None:
        """Return the chosen terms of the series, if the model has geometric prices."""
        if not hasattr(self.model, "epsilon"):
            return None
        exponents = tuple(exponent for (_, exponent), level in self.model.level.items() if _whole(level))
        return GeometricPricing(self.model.epsilon, exponents)

    def _let_all_buy(self) -> bool:
        """Give its best item to each bidder who buys nothing and would gain by buying. Say whether there was any."""
        model = self.model
        any_stayed_away = False
        for bidder in model.bidders:
            if self.allocation[bidder] != NOTHING:
                continue

            items = model.valued_by[bidder]
            utilities = {item: model.v[item, bidder] - pyo.value(model.margin[item]) for item in items}
            best = max(items, key=utilities.__getitem__)
            if utilities[best] > _NOISE * model.v[best, bidder]:
                self.allocation[bidder] = best
                any_stayed_away = True
        return any_stayed_away

    def _define_other_variables(self) -> None:
        """Define those that are neither prices nor purchases. As the first unknowns, they move before any price."""
        model = self.model
        defined_later = {id(model.x), id(model.p), id(self._payments())}
        for variable in model.component_data_objects(pyo.Var):
            if id(variable.parent_component()) in defined_later:
                continue
            if variable.is_integer():
                self._meanings[variable] = Linear(Fraction(_whole(variable)))
            else:
                self._meanings[variable] = self._new_unknown(exactly(variable.value))

    def _define_prices(self) -> None:
        """Define each `p[item]` as a constant if a discrete choice fixes it, and else as a new unknown."""
        fixed = self._fixed_prices()
        for item, price in self.model.p.items():
            if item in fixed:
                self._meanings[price] = Linear(fixed[item])
            elif price.is_integer():
                self._meanings[price] = Linear(Fraction(_whole(price)))
            else:
                self._meanings[price] = self._new_unknown(self._without_noise(price.value))

    def _fixed_prices(self) -> dict[int, Fraction]:
        """Return the prices that follow from a term of the series, a number of steps or a point."""
        model = self.model
        source = self.market.source
        geometric = self.geometric_pricing()
        if geometric:
            pricing = geometric.on(source)
            return {item: pricing[item] or Fraction(0) for item in model.items_}
        if source.price_rules is None:
            return {}

        fixed = {}
        for item, steps in model.steps.items():
            ticks = source.ranges.least[item] + source.price_rules.step[item] * _whole(steps)
            fixed[item] = source.money(ticks)
        for (item, position), point in model.point.items():
            if _whole(point):
                fixed[item] = source.money(source.price_rules.points_of(item)[position])
        return fixed

    def _define_purchases(self) -> None:
        """Define `x`, and the formulation's `paid`, `z` or `u`, all of which follow from the allocation."""
        model = self.model
        payments = self._payments()
        for variable in [*model.x.values(), *payments.values()]:
            self._meanings[variable] = Linear()

        for bidder in np.flatnonzero(self.allocation != NOTHING).tolist():
            item = int(self.allocation[bidder])
            self._meanings[model.x[item, bidder]] = Linear(Fraction(1))
            if payments.local_name == "paid":
                self._meanings[model.paid[item, bidder]] = self.margin(item)
            elif payments.local_name == "z":
                self._meanings[model.z[bidder]] = self.margin(item)
            else:
                self._meanings[model.u[bidder]] = self.utilities(bidder)[item]

    def _payments(self) -> Any:
        """Return the variables by which the formulation makes a payment linear."""
        if self.model.formulation == "profit":
            return self.model.z
        if self.model.formulation == "utility":
            return self.model.u
        return self.model.paid

    def _new_unknown(self, start: Fraction) -> Linear:
        """Add an unknown that begins at this value, and return it as an expression."""
        unknown = len(self.start)
        self.start.append(start)
        return Linear(factors={unknown: Fraction(1)})

    def _without_noise(self, price: float) -> Fraction:
        """Return the tick that a solver's price stands for, or the price itself if no tick is that near."""
        nearest_tick = self.market.money(round(price * self.market.unit))
        return nearest_tick if abs(price - nearest_tick) <= _NOISE else exactly(f"{price:.12g}")


def _whole(variable: Any) -> int:
    """Return a discrete variable's value as a whole number, or raise RejectedError if it is far from one."""
    whole: int = round(variable.value)
    if abs(variable.value - whole) > _INTEGRALITY:
        raise RejectedError(f"{variable.name} is {variable.value}, and no whole number. Is this the linear relaxation?")
    return whole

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

    def __init__(self, m: Model) -> None:
        self.model = m
        self.market: NetMarket = m.market
        self.start: list[Fraction] = []
        self._meanings = pyo.ComponentMap()
        self._shift = shift_of(self.market.source)

        self.withheld = {i for i, switch in getattr(m, "withheld", {}).items() if _whole(switch)}
        self.allocation = np.full(self.market.bidders, NOTHING)
        for (i, b), x in m.x.items():
            if _whole(x):
                self.allocation[b] = i
        self.stayed_away = m.formulation == "stm" and self._let_all_buy()

        self._define_other_variables()
        self._define_prices()
        self._define_purchases()

    def meaning_of(self, variable: Any) -> Linear:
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
        exponents = tuple(k for (_, k), level in self.model.level.items() if _whole(level))
        return GeometricPricing(self.model.epsilon, exponents)

    def _let_all_buy(self) -> bool:
        """Give its best item to each bidder who buys nothing and would gain, which only `stm` allows."""
        m = self.model
        any_stayed_away = False
        for b in m.bidders:
            if self.allocation[b] != NOTHING:
                continue
            utilities = {i: m.v[i, b] - pyo.value(m.margin[i]) for i in m.valued_by[b]}
            best = max(utilities, key=utilities.__getitem__)
            if utilities[best] > _NOISE * m.v[best, b]:
                self.allocation[b] = best
                any_stayed_away = True
        return any_stayed_away

    def _define_other_variables(self) -> None:
        """Define those that are neither prices nor purchases. As the first unknowns, they move before any price."""
        m = self.model
        defined_later = {id(m.x), id(m.p), id(self._payments())}
        for variable in m.component_data_objects(pyo.Var):
            if id(variable.parent_component()) in defined_later:
                continue
            if variable.is_integer():
                self._meanings[variable] = Linear(Fraction(_whole(variable)))
            else:
                self._meanings[variable] = self._new_unknown(exactly(variable.value))

    def _define_prices(self) -> None:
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
        m = self.model
        instance = self.market.source
        if geometric := self.geometric_pricing():
            pricing = geometric.on(instance)
            return {item: pricing[item] or Fraction(0) for item in m.items_}
        if instance.price_rules is None:
            return {}

        fixed = {}
        for item, steps in m.steps.items():
            fixed[item] = instance.money(instance.ranges.least[item] + instance.price_rules.step[item] * _whole(steps))
        for (item, place), point in m.point.items():
            if _whole(point):
                fixed[item] = instance.money(instance.price_rules.points_of(item)[place])
        return fixed

    def _define_purchases(self) -> None:
        """Define `x`, and the formulation's `paid`, `z` or `u`, all of which follow from the allocation."""
        m = self.model
        payments = self._payments()
        for variable in [*m.x.values(), *payments.values()]:
            self._meanings[variable] = Linear()

        for b in np.flatnonzero(self.allocation != NOTHING).tolist():
            i = int(self.allocation[b])
            self._meanings[m.x[i, b]] = Linear(Fraction(1))
            if payments.local_name == "paid":
                self._meanings[m.paid[i, b]] = self.margin(i)
            elif payments.local_name == "z":
                self._meanings[m.z[b]] = self.margin(i)
            else:
                self._meanings[m.u[b]] = self.utilities(b)[i]

    def _payments(self) -> Any:
        """Return the variables by which the formulation makes a payment linear."""
        return self.model.component({"profit": "z", "utility": "u"}.get(self.model.formulation, "paid"))

    def _new_unknown(self, start: Fraction) -> Linear:
        self.start.append(start)
        return Linear(factors={len(self.start) - 1: Fraction(1)})

    def _without_noise(self, price: float) -> Fraction:
        nearest_tick = self.market.money(round(price * self.market.unit))
        return nearest_tick if abs(price - nearest_tick) <= _NOISE else exactly(f"{price:.12g}")


def _whole(variable: Any) -> int:
    whole: int = round(variable.value)
    if abs(variable.value - whole) > _INTEGRALITY:
        raise RejectedError(f"{variable.name} is {variable.value}, and no whole number. Is this the linear relaxation?")
    return whole

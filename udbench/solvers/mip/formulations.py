"""The paper's five mixed-integer formulations, over positive valuations only. docs/formulations.md writes them out.

A formulation is a line in FORMULATIONS, which lists the functions that add its parts. The components of a model keep
the paper's letters:

    bidders, items_     the bidders that value something, and all items
    pairs               each (item, bidder) with a positive valuation; `valued_by[bidder]` has a bidder's items
    v[item, bidder]     the valuation
    n[bidder]           the bidder's size
    S[bidder]           the bidder's top valuation
    R[item]             the item's big-M: its top valuation, or with rules its highest price
    x[item, bidder]     1 if the bidder buys the item
    p[item]             the price
    withheld[item]      with price rules or in a product line, 1 if the item is not on sale
    profit              the objective

The models are on the net market: `v` is less the cost and the outside option, and `margin[item]` is `p[item]` less the
cost. Where rules allow a price below cost, the rest of the cost is `loss[item]`.

A big-M is a constant that is large enough to switch a constraint off where the bidder does not buy the item. A model is
right for prices from `lowest_price[item]` to `highest_price[item]`. Above that, its big-Ms are too small.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pyomo.environ as pyo

from udbench.core.errors import UsageError
from udbench.core.market import Market
from udbench.core.net import NetMarket, net_market
from udbench.core.numbers import Floats, Ints
from udbench.solvers.mip.lines import add_product_line
from udbench.solvers.mip.modelling import Expression, Model, constrain
from udbench.solvers.mip.rules import keep_rules


def _items_bought(model: Model, bidder: int) -> Expression:
    """Return the number of items that the bidder buys."""
    return pyo.quicksum(model.x[item, bidder] for item in model.valued_by[bidder])


def _value_bought(model: Model, bidder: int) -> Expression:
    """Return the bidder's valuation of the item that it buys."""
    return pyo.quicksum(model.v[item, bidder] * model.x[item, bidder] for item in model.valued_by[bidder])


def _margin_if_bought(model: Model, item: int, bidder: int) -> Expression:
    """Return the item's margin if the bidder buys it, and else something that is at most 0."""
    return model.margin[item] - model.R[item] * (1 - model.x[item, bidder])


def _maximise_profit(model: Model, payments: Expression) -> None:
    """Add the objective: these payments of all the bidders, less the losses on the items that they buy."""
    losses = pyo.quicksum(
        model.n[bidder] * model.loss[item] * model.x[item, bidder] for item, bidder in model.pairs if model.loss[item]
    )
    model.profit = pyo.Objective(expr=payments - losses, sense=pyo.maximize)


def _add_payments_by_pair(model: Model) -> None:
    """Add `paid[item, bidder]`, which is at least the margin if the bidder buys the item, and else 0."""
    model.paid = pyo.Var(model.pairs, within=pyo.NonNegativeReals)
    _maximise_profit(model, pyo.quicksum(model.n[bidder] * model.paid[item, bidder] for item, bidder in model.pairs))

    @constrain(model, model.pairs)
    def affordable(item: int, bidder: int) -> Expression:
        return model.v[item, bidder] * model.x[item, bidder] - model.paid[item, bidder] >= 0

    @constrain(model, model.pairs)
    def pays_at_least(item: int, bidder: int) -> Expression:
        return model.paid[item, bidder] >= _margin_if_bought(model, item, bidder)


def _add_payment_limits(model: Model) -> None:
    """Keep each `paid[item, bidder]` at or below the item's margin."""

    @constrain(model, model.pairs)
    def pays_at_most(item: int, bidder: int) -> Expression:
        return model.paid[item, bidder] <= model.margin[item]


def _add_envy_of_buyers(model: Model) -> None:
    """Keep a bidder who buys from preferring a rival item. One who buys nothing is left free, as in the paper."""

    @constrain(model, model.pairs)
    def envy_free(rival: int, bidder: int) -> Expression:
        advantage = pyo.quicksum(
            (model.v[item, bidder] - model.v[rival, bidder]) * model.x[item, bidder] - model.paid[item, bidder]
            for item in model.valued_by[bidder]
            if item != rival
        )
        return advantage >= -model.margin[rival]

    # The seller gains from a bidder who stays away only where a sale can be a loss. There it must be ruled out.
    if any(model.loss):
        pairs_with_a_loss = [(item, bidder) for item, bidder in model.pairs if model.loss[item]]

        @constrain(model, pairs_with_a_loss)
        def buys_at_a_loss(item: int, bidder: int) -> Expression:
            return model.margin[item] >= model.v[item, bidder] * (1 - _items_bought(model, bidder))


def _add_envy_of_all(model: Model) -> None:
    """Give each bidder at least the utility of any rival item, whether or not it buys."""
    utilities = {}
    for bidder in model.bidders:
        payment = pyo.quicksum(model.paid[item, bidder] for item in model.valued_by[bidder])
        utilities[bidder] = _value_bought(model, bidder) - payment

    @constrain(model, model.pairs)
    def envy_free(rival: int, bidder: int) -> Expression:
        return utilities[bidder] >= model.v[rival, bidder] - model.margin[rival]


def _add_profits_by_bidder(model: Model) -> None:
    """Add `z[bidder]`, the margin that the bidder pays, with the constraints that make it so and rule out envy."""
    model.z = pyo.Var(model.bidders, within=pyo.NonNegativeReals)
    _maximise_profit(model, pyo.quicksum(model.n[bidder] * model.z[bidder] for bidder in model.bidders))

    @constrain(model, model.pairs)
    def envy_free(rival: int, bidder: int) -> Expression:
        return _value_bought(model, bidder) - model.z[bidder] >= model.v[rival, bidder] - model.margin[rival]

    @constrain(model, model.bidders)
    def affordable(bidder: int) -> Expression:
        return _value_bought(model, bidder) - model.z[bidder] >= 0

    @constrain(model, model.pairs)
    def pays_at_least(item: int, bidder: int) -> Expression:
        return model.z[bidder] >= _margin_if_bought(model, item, bidder)


def _add_utilities_by_bidder(model: Model) -> None:
    """Add `u[bidder]`, the bidder's utility, with the constraints that make it so and rule out envy."""
    model.u = pyo.Var(model.bidders, within=pyo.NonNegativeReals)
    payments = (model.n[bidder] * (_value_bought(model, bidder) - model.u[bidder]) for bidder in model.bidders)
    _maximise_profit(model, pyo.quicksum(payments))

    @constrain(model, model.pairs)
    def envy_free(rival: int, bidder: int) -> Expression:
        return model.u[bidder] >= model.v[rival, bidder] - model.margin[rival]

    @constrain(model, model.pairs)
    def utility_of_own_item(item: int, bidder: int) -> Expression:
        buys = model.x[item, bidder]
        big_m = model.R[item] + model.S[bidder]
        return model.u[bidder] <= model.v[item, bidder] * buys - model.margin[item] + (1 - buys) * big_m

    @constrain(model, model.bidders)
    def utility_within_value(bidder: int) -> Expression:
        return model.u[bidder] <= _value_bought(model, bidder)


FORMULATIONS: dict[str, tuple[Callable[[Model], None], ...]] = {
    "stm": (_add_payments_by_pair, _add_envy_of_buyers, _add_payment_limits),
    "improved": (_add_payments_by_pair, _add_envy_of_all, _add_payment_limits),
    "loose": (_add_payments_by_pair, _add_envy_of_all),
    "profit": (_add_profits_by_bidder,),
    "utility": (_add_utilities_by_bidder,),
}


def check_formulation(formulation: str) -> None:
    """Raise UsageError unless there is a formulation of this name."""
    if formulation not in FORMULATIONS:
        raise UsageError(f"the formulation must be one of {', '.join(FORMULATIONS)}, found {formulation!r}")


def build_model(
    market: Market,
    formulation: str,
    unit: float,
    *,
    shift: Ints | None = None,
    reach: int = 0,
    ceilings: Sequence[float] | None = None,
    most_setup: float = math.inf,
) -> Model:
    """Return the formulation as a model of the market's net market.

    Args:
        market: The market to model.
        formulation: A key of FORMULATIONS.
        unit: How many ticks are 1 in the model.
        shift: The ticks by which each `p[item]` is above its price in the net market. The default is 0.
        reach: The big-Ms are large enough for any price up to so many ticks, and for all that the market can need.
        ceilings: The big-Ms themselves in ticks, for a market without rules.
        most_setup: The set-up cost of an item that may be withheld counts as at most so many ticks.
    """
    check_formulation(formulation)

    net = net_market(market, merging=False)
    if shift is None:
        shift = np.zeros(net.items, dtype=np.int64)

    model = pyo.ConcreteModel(name=formulation)
    model.formulation = formulation
    _add_market(model, net, unit)
    _add_allocation_and_prices(model, shift / unit)

    net_reach = np.maximum(reach - shift, 0)
    if net.price_rules:
        lowest, highest = keep_rules(model, net, unit, net_reach)
    else:
        lowest = np.zeros_like(shift)
        highest = np.maximum(net.item_top, net_reach) if ceilings is None else np.array(ceilings)
        model.R = (highest / unit).tolist()
        _keep_above_cost(model, np.flatnonzero(shift).tolist())
    model.lowest_price = ((lowest + shift) / unit).tolist()
    model.highest_price = (np.ceil(highest + shift) / unit).tolist()

    @constrain(model, model.bidders)
    def unit_demand(bidder: int) -> Expression:
        return _items_bought(model, bidder) <= 1

    for add_part in FORMULATIONS[formulation]:
        add_part(model)
    if net.is_product_line:
        add_product_line(model, net, unit, most_setup)
    return model


def _add_market(model: Model, market: NetMarket, unit: float) -> None:
    """Give the model its sets, and the data that does not depend on the prices' bounds."""
    pairs = list(zip(market.item.tolist(), market.bidder.tolist(), strict=True))
    model.market = market
    model.v = dict(zip(pairs, (market.ticks / unit).tolist(), strict=True))
    model.S = (market.bidder_top / unit).tolist()
    model.n = (market.size / market.size_unit).tolist()
    model.loss = (market.cost / unit).tolist()

    model.valued_by = {}
    for item, bidder in pairs:
        model.valued_by.setdefault(bidder, []).append(item)

    model.bidders = pyo.Set(initialize=list(model.valued_by))
    model.items_ = pyo.RangeSet(0, market.items - 1)
    model.pairs = pyo.Set(initialize=pairs, dimen=2)


def _add_allocation_and_prices(model: Model, costs: Floats) -> None:
    """Add the variables `x` and `p`, and each item's `margin` over these costs."""
    model.x = pyo.Var(model.pairs, within=pyo.Binary)
    model.p = pyo.Var(model.items_, within=pyo.NonNegativeReals)
    model.margin = [model.p[item] - cost if cost else model.p[item] for item, cost in enumerate(costs.tolist())]


def _keep_above_cost(model: Model, items_with_a_cost: list[int]) -> None:
    if not items_with_a_cost:
        return

    @constrain(model, items_with_a_cost)
    def above_cost(item: int) -> Expression:
        return model.margin[item] >= 0

"""The paper's five formulations, over positive valuations only. A new one is a line in FORMULATIONS.

Every model has the sets `bidders`, `items_` and `pairs`, the data `v[i, b]`, `R[i]`, `S[b]` and the sizes `n[b]`,
the allocation `x[i, b]`, the prices `p[i]`, and the objective `profit`. Each function below adds what it is named for.

They are on the net market: `v` is less the cost and the outside option, and `margin[i]` is `p[i]` less the cost.
Where rules allow a price below cost, the rest of the cost is `loss[i]`. With rules, `R[i]` follows the highest price.
A model is right for prices from `lowest_price[i]` to `highest_price[i]`. Above that, its big-Ms are too small.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from udbench.core.errors import UsageError
from udbench.core.market import Market
from udbench.core.net import NetMarket, net_market
from udbench.core.numbers import Ints
from udbench.solvers.mip.modelling import Model, constrain
from udbench.solvers.mip.rules import keep_rules


def value(m: Model, b: int) -> Any:
    """What bidder b's item is worth to it."""
    return pyo.quicksum(m.v[i, b] * m.x[i, b] for i in m.valued_by[b])


def losses(m: Model) -> Any:
    return pyo.quicksum(m.n[b] * m.loss[i] * m.x[i, b] for i, b in m.pairs if m.loss[i])


def prices_paid(m: Model) -> None:
    m.paid = pyo.Var(m.pairs, within=pyo.NonNegativeReals)
    m.profit = pyo.Objective(
        expr=pyo.quicksum(m.n[b] * m.paid[i, b] for i, b in m.pairs) - losses(m), sense=pyo.maximize
    )
    constrain(m, "affordable", m.pairs, lambda i, b: m.v[i, b] * m.x[i, b] - m.paid[i, b] >= 0)
    constrain(m, "pays_at_least", m.pairs, lambda i, b: m.paid[i, b] >= m.margin[i] - m.R[i] * (1 - m.x[i, b]))


def pays_at_most_the_price(m: Model) -> None:
    constrain(m, "pays_at_most", m.pairs, lambda i, b: m.paid[i, b] <= m.margin[i])


def envy_free_if_buying(m: Model) -> None:
    def rule(k: int, b: int) -> Any:
        others = [i for i in m.valued_by[b] if i != k]
        return pyo.quicksum((m.v[i, b] - m.v[k, b]) * m.x[i, b] - m.paid[i, b] for i in others) >= -m.margin[k]

    def buys_at_a_loss(k: int, b: int) -> Any:
        """The paper's line lets a bidder stay away, which only here could gain the seller anything."""
        return m.margin[k] >= m.v[k, b] * (1 - pyo.quicksum(m.x[i, b] for i in m.valued_by[b]))

    constrain(m, "envy_free", m.pairs, rule)
    if any(m.loss):
        constrain(m, "buys_at_a_loss", [(k, b) for k, b in m.pairs if m.loss[k]], buys_at_a_loss)


def envy_free(m: Model) -> None:
    utility = {b: value(m, b) - pyo.quicksum(m.paid[i, b] for i in m.valued_by[b]) for b in m.bidders}
    constrain(m, "envy_free", m.pairs, lambda k, b: utility[b] >= m.v[k, b] - m.margin[k])


def profit_by_bidder(m: Model) -> None:
    m.z = pyo.Var(m.bidders, within=pyo.NonNegativeReals)
    m.profit = pyo.Objective(expr=pyo.quicksum(m.n[b] * m.z[b] for b in m.bidders) - losses(m), sense=pyo.maximize)
    constrain(m, "envy_free", m.pairs, lambda k, b: value(m, b) - m.z[b] >= m.v[k, b] - m.margin[k])
    constrain(m, "affordable", m.bidders, lambda b: value(m, b) - m.z[b] >= 0)
    constrain(m, "pays_at_least", m.pairs, lambda i, b: m.z[b] >= m.margin[i] - m.R[i] * (1 - m.x[i, b]))


def utility_by_bidder(m: Model) -> None:
    def of_own_item(i: int, b: int) -> Any:
        return m.u[b] <= m.v[i, b] * m.x[i, b] - m.margin[i] + (1 - m.x[i, b]) * (m.R[i] + m.S[b])

    m.u = pyo.Var(m.bidders, within=pyo.NonNegativeReals)
    m.profit = pyo.Objective(
        expr=pyo.quicksum(m.n[b] * (value(m, b) - m.u[b]) for b in m.bidders) - losses(m), sense=pyo.maximize
    )
    constrain(m, "envy_free", m.pairs, lambda i, b: m.u[b] >= m.v[i, b] - m.margin[i])
    constrain(m, "utility_of_own_item", m.pairs, of_own_item)
    constrain(m, "utility_within_value", m.bidders, lambda b: m.u[b] <= value(m, b))


FORMULATIONS: dict[str, tuple[Callable[[Model], None], ...]] = {
    "stm": (prices_paid, envy_free_if_buying, pays_at_most_the_price),
    "improved": (prices_paid, envy_free, pays_at_most_the_price),
    "loose": (prices_paid, envy_free),
    "profit": (profit_by_bidder,),
    "utility": (utility_by_bidder,),
}


def build(
    instance: Market,
    formulation: str,
    unit: float,
    *,
    shift: Ints | None = None,
    reach: int = 0,
    ceilings: Sequence[float] | None = None,
) -> Model:
    """Return the formulation as a model with `unit` ticks to its unit of money.

    `p` has the prices of the net market plus `shift`, if that is given. The big-Ms R are large enough for any price up
    to `reach`, and for all that the market itself can need. `ceilings` take their place. All three are in ticks.
    """
    if formulation not in FORMULATIONS:
        raise UsageError(f"the formulation must be one of {', '.join(FORMULATIONS)}, found {formulation!r}")

    market = net_market(instance, merging=False)
    if shift is None:
        shift = np.zeros(market.items, dtype=np.int64)
    m = pyo.ConcreteModel(name=formulation)
    m.formulation = formulation
    _add_market(m, market, unit)

    m.x = pyo.Var(m.pairs, within=pyo.Binary)
    m.p = pyo.Var(m.items_, within=pyo.NonNegativeReals)
    costs = (shift / unit).tolist()
    m.margin = [m.p[i] - cost if cost else m.p[i] for i, cost in enumerate(costs)]

    net_reach = np.maximum(reach - shift, 0)
    if market.price_rules:
        lowest, highest = keep_rules(m, market, unit, net_reach)
    else:
        lowest = np.zeros_like(shift)
        highest = np.maximum(market.item_top, net_reach) if ceilings is None else np.array(ceilings)
        m.R = (highest / unit).tolist()
        if shift.any():
            constrain(m, "above_cost", np.flatnonzero(shift).tolist(), lambda i: m.margin[i] >= 0)
    m.lowest_price = ((lowest + shift) / unit).tolist()
    m.highest_price = (np.ceil(highest + shift) / unit).tolist()

    constrain(m, "unit_demand", m.bidders, lambda b: pyo.quicksum(m.x[i, b] for i in m.valued_by[b]) <= 1)
    for add in FORMULATIONS[formulation]:
        add(m)
    return m


def _add_market(m: Model, market: NetMarket, unit: float) -> None:
    """Give the model its sets, and the data that does not depend on the prices' bounds."""
    pairs = list(zip(market.item.tolist(), market.bidder.tolist(), strict=True))
    m.market = market
    m.v = dict(zip(pairs, (market.ticks / unit).tolist(), strict=True))
    m.S = (market.bidder_top / unit).tolist()
    m.n = (market.size / market.size_unit).tolist()
    m.loss = (market.cost / unit).tolist()

    m.valued_by = {}
    for i, b in pairs:
        m.valued_by.setdefault(b, []).append(i)

    m.bidders = pyo.Set(initialize=list(m.valued_by))
    m.items_ = pyo.RangeSet(0, market.items - 1)
    m.pairs = pyo.Set(initialize=pairs, dimen=2)

"""Any formulation, with its prices restricted to the geometric series V / (1 + epsilon)**exponent.

V is the market's top valuation. This is section 6 of the paper.
"""

from fractions import Fraction

import pyomo.environ as pyo

from udbench.core.errors import UsageError
from udbench.core.geometric import exponents_reaching
from udbench.core.market import Market
from udbench.solvers.mip.formulations import build_model
from udbench.solvers.mip.modelling import Expression, Model, constrain

_MOST_BINARIES = 2 * 10**6


def build_geometric_model(market: Market, formulation: str, unit: float, epsilon: Fraction, reach: int = 0) -> Model:
    """Return the formulation with the binaries `level[item, exponent]`, which choose each price from the series.

    `unit` and `reach` are as for `build_model`, but no price is above the market's top valuation.
    """
    exponents = _needed_exponents(market, epsilon, reach)
    if sum(map(len, exponents)) > _MOST_BINARIES:
        raise UsageError(f"this epsilon needs more than {_MOST_BINARIES:,} binary variables: use a larger one")

    top = int(market.ticks.max())
    term_count = max(needed.stop for needed in exponents)
    series = [top / float(1 + epsilon) ** exponent for exponent in range(term_count)]

    model = build_model(market, formulation, unit, ceilings=[series[needed.start] for needed in exponents])
    model.epsilon = epsilon
    levels = [(item, exponent) for item in model.items_ for exponent in exponents[item]]
    model.level = pyo.Var(levels, within=pyo.Binary)

    @constrain(model, model.items_)
    def one_level(item: int) -> Expression:
        return pyo.quicksum(model.level[item, exponent] for exponent in exponents[item]) == 1

    @constrain(model, model.items_)
    def in_series(item: int) -> Expression:
        chosen_term = sum(series[exponent] / unit * model.level[item, exponent] for exponent in exponents[item])
        return model.p[item] == chosen_term

    return model


def _needed_exponents(market: Market, epsilon: Fraction, reach: int) -> list[range]:
    """Return for each item the exponents that an optimum can need.

    Its terms begin with the lowest that is at or above both `reach` and its top valuation, which is as good as
    withholding it. They end with the first at or below the smallest valuation of all, as raising lower prices to that
    never loses profit.
    """
    top = int(market.ticks.max())
    (last,) = exponents_reaching([Fraction(top, int(market.ticks.min()))], epsilon)

    highest_prices = market.item_top.clip(min=min(reach, top)).tolist()

    # A price's fall is the factor by which it is below the top valuation. A higher exponent gives a lower price.
    falls = [Fraction(top, price) if price else Fraction(1) for price in highest_prices]
    at_or_below = exponents_reaching(falls, epsilon)

    needed = []
    for price, fall, exponent in zip(highest_prices, falls, at_or_below, strict=True):
        if price == 0:
            needed.append(range(1))  # nobody values the item, so any one term will do
            continue

        is_a_term = (1 + epsilon) ** exponent == fall
        first = exponent if is_a_term else exponent - 1
        needed.append(range(min(first, last), last + 1))  # a small reach may lie below the last term
    return needed

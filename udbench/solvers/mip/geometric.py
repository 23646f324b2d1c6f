"""Any formulation, with its prices restricted to the geometric series."""

from fractions import Fraction

import pyomo.environ as pyo

from udbench.core.errors import UsageError
from udbench.core.geometric import exponents_reaching
from udbench.core.market import Market
from udbench.solvers.mip.formulations import build
from udbench.solvers.mip.modelling import Model, constrain

_MOST_BINARIES = 2 * 10**6


def build_geometric(instance: Market, formulation: str, unit: float, epsilon: Fraction, reach: int = 0) -> Model:
    """Adds `level[i, k]`, which is 1 where item i has exponent k.

    An item needs the terms from the first at or above its top valuation, which is as good as withholding it, down to
    the first at or below the smallest valuation of all: raising lower prices to that never loses profit.
    The terms begin at or above `reach` ticks too, as far as the series has such a term.
    """
    top = int(instance.ticks.max())
    tops = instance.item_top.clip(min=min(reach, top)).tolist()
    falls = [Fraction(top, ticks or top) for ticks in (int(instance.ticks.min()), *tops)]
    deepest, *reaching = exponents_reaching(falls, epsilon)
    first = [k - ((1 + epsilon) ** k != fall) for k, fall in zip(reaching, falls[1:], strict=True)]
    exponents = [range(k, deepest + 1) if ticks else range(1) for k, ticks in zip(first, tops, strict=True)]
    if sum(map(len, exponents)) > _MOST_BINARIES:
        raise UsageError(f"this epsilon needs more than {_MOST_BINARIES:,} binary variables: use a larger one")
    series = [top / float(1 + epsilon) ** k for k in range(deepest + 1)]
    m = build(instance, formulation, unit, ceilings=[series[k] for k in first])
    m.epsilon = epsilon
    m.level = pyo.Var([(i, k) for i in m.items_ for k in exponents[i]], within=pyo.Binary)
    constrain(m, "one_level", m.items_, lambda i: pyo.quicksum(m.level[i, k] for k in exponents[i]) == 1)
    constrain(m, "in_series", m.items_, lambda i: m.p[i] == sum(series[k] / unit * m.level[i, k] for k in exponents[i]))
    return m

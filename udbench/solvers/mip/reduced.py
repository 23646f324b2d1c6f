"""Formulation (I) on what a bound has left, with the price ranges as its big-Ms."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from udbench.core.market import Market
from udbench.solvers.mip.domain import Domain
from udbench.solvers.mip.modelling import Model, constrain


def build_reduced(instance: Market, domain: Domain, unit: float) -> Model:
    m = pyo.ConcreteModel(name="reduced")
    lo, hi = (domain.ranges.least / unit).tolist(), (domain.ranges.most / unit).tolist()
    size = (instance.size / instance.size_unit).tolist()
    assured = domain.least_utility(instance)
    # A purchase that is ruled out loses its variables, but keeps its envy row while its item can tempt the bidder.
    tempting = instance.ticks - domain.ranges.least[instance.item] >= assured[instance.bidder]
    pairs = list(zip(instance.item[tempting].tolist(), instance.bidder[tempting].tolist(), strict=True))
    v = dict(zip(pairs, (instance.ticks[tempting] / unit).tolist(), strict=True))
    most = np.minimum(domain.ranges.most[instance.item], instance.ticks - assured[instance.bidder])
    most_paid = dict(zip(pairs, (most[tempting] / unit).tolist(), strict=True))
    purchases = [pair for pair, buyable in zip(pairs, domain.buyable[tempting].tolist(), strict=True) if buyable]
    options: dict[int, list[int]] = {b: [] for _, b in pairs}
    for i, b in purchases:
        options[b].append(i)

    def unit_demand(b: int) -> Any:
        return (0 if domain.may_idle[b] else 1, pyo.quicksum(m.x[i, b] for i in options[b]), 1)

    def envy_free(k: int, b: int) -> Any:
        """Each choice of b puts a floor under p[k]: by envy, or by the range of k."""
        floor = max(lo[k], v[k, b])
        terms = []
        for j in options[b]:
            if j == k:
                terms.append(m.paid[j, b] - floor * m.x[j, b])
            elif v[k, b] - v[j, b] + most_paid[j, b] > lo[k]:
                terms.append(m.paid[j, b] + (v[k, b] - v[j, b] - floor) * m.x[j, b])
            else:
                terms.append((max(lo[k], v[k, b] - v[j, b] + lo[j]) - floor) * m.x[j, b])
        return m.p[k] >= floor + pyo.quicksum(terms)

    m.pairs = pyo.Set(initialize=purchases, dimen=2)
    m.x = pyo.Var(m.pairs, within=pyo.Binary)
    m.p = pyo.Var(range(instance.items), bounds=lambda _, i: (lo[i], hi[i]))
    m.paid = pyo.Var(m.pairs, within=pyo.NonNegativeReals)
    m.profit = pyo.Objective(expr=pyo.quicksum(size[b] * m.paid[i, b] for i, b in m.pairs), sense=pyo.maximize)
    constrain(m, "unit_demand", [b for b in options if options[b]], unit_demand)
    constrain(m, "envy_free", pairs, envy_free)
    constrain(m, "affordable", m.pairs, lambda i, b: m.paid[i, b] <= most_paid[i, b] * m.x[i, b])
    constrain(m, "pays_at_least", m.pairs, lambda i, b: m.paid[i, b] >= m.p[i] - hi[i] * (1 - m.x[i, b]))
    constrain(m, "pays_in_range", m.pairs, lambda i, b: m.paid[i, b] >= lo[i] * m.x[i, b])
    return m

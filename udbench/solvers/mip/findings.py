"""Reading a solver's solution and bound out of a model, in the market's terms."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from udbench.core.numbers import NOTHING
from udbench.solvers.mip.job import Finding, Job
from udbench.solvers.mip.modelling import Model

_INFINITY = 1e19  # solvers write no bound as 1e20 or more


def bound_in_ticks(job: Job, bound: float | None) -> float | None:
    """Return a solver's bound on the model's objective as one on the profit, or None if it has no finite bound."""
    if bound is not None and abs(bound) < _INFINITY:
        return job.objective_in_ticks(bound)
    return None


def read_solution(
    model: Model, job: Job, value_of: Callable[[Any], float], *, bound: float | None = None, optimal: bool = False
) -> Finding:
    """Return the solution in which each variable has the value that `value_of` gives, with a bound in ticks.

    Exact prices will be worked out from the discrete choices. The solver's own are only for when none fit.
    """

    def keys_at_one(binaries: Any) -> list[Any]:
        return [key for key, binary in binaries.items() if value_of(binary) > 0.5]

    if job.epsilon is not None:
        exponents = tuple(exponent for _, exponent in keys_at_one(model.level))
        return Finding(exponents=exponents, bound=bound, optimal=optimal)

    allocation = np.full(job.market.bidders, NOTHING)
    for item, bidder in keys_at_one(model.x):
        allocation[bidder] = item

    unit = job.unit
    prices = [value_of(price) * unit for price in model.p.values()]
    if job.market.price_rules:
        for item in keys_at_one(model.withheld):
            prices[item] = math.inf
    return Finding(allocation=allocation, prices=tuple(prices), bound=bound, optimal=optimal)

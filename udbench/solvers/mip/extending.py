"""What a model needs once a user may add constraints to it: bounds on the prices that show.

The paper's big-Ms are right only up to the highest price that the market itself can need. A user's constraint may ask
for more. docs/formulations.md explains this under "Adding constraints".
"""

import math
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from udbench.core.errors import UsageError
from udbench.solvers.mip.modelling import Model, constrain

_ROUNDING = 1e-12  # relative: what adding up a constraint's bounds in floating point may lose


def open_to_users(m: Model, bounds_are_chosen: bool) -> None:
    """Bound the prices, and note which constraints are the formulation's, so that later ones are known as added."""
    m.own_constraints = {constraint.local_name for constraint in m.component_objects(pyo.Constraint)}
    m.bounds_are_chosen = bounds_are_chosen

    for i in m.items_:
        m.p[i].setlb(m.lowest_price[i])
        m.p[i].setub(m.highest_price[i])

    # `setub` and `fix` would get round a variable's bound, and leave the big-Ms too small.
    constrain(m, "within_big_m", m.items_, lambda i: m.p[i] <= m.highest_price[i])


def added_constraints(m: Model) -> Iterator[Any]:
    """Yield the active constraints that are not the formulation's own, those in blocks included."""
    for family in m.component_objects(pyo.Constraint, active=True):
        if family.parent_block() is m and family.local_name in m.own_constraints:
            continue
        yield from (constraint for constraint in family.values() if constraint.active)


def check_room(m: Model) -> None:
    """Raise UsageError if the default bounds may have kept the solver from the optimum under an added constraint.

    With `p[2] >= p[0]`, the bound of `p[2]` holds `p[0]` down too. The model is still feasible, so no solver says so.
    """
    if m.bounds_are_chosen:
        return

    raisable = {id(m.p[i]) for i in m.items_ if not _ends_at_a_ceiling(m, i)}
    for constraint in added_constraints(m):
        for price in _cramped_prices(constraint, raisable):
            raise UsageError(
                f"the constraint {constraint.name} may need {price.name} above its bound of "
                f"{m.highest_price[price.index()]:.15g}, so better prices may have been cut off. Build the model with "
                "pyomo_model(..., raise_bounds_to=P), where P is the highest price that your constraints can need"
            )


def _ends_at_a_ceiling(m: Model, item: int) -> bool:
    """Return whether the item's bound is the highest price that the rules allow."""
    instance = m.market.source
    if instance.price_rules is None:
        return False
    highest_allowed = min(instance.ranges.allowed.highest[item], instance.ranges.most[item])
    return bool(m.highest_price[item] >= highest_allowed / instance.unit)


def _cramped_prices(constraint: Any, raisable: set[int]) -> Iterator[Any]:
    """Yield each raisable price that helps the constraint by rising, and whose bound is not always enough for it."""
    body = generate_standard_repn(constraint.body, quadratic=False)
    yield from (variable for variable in body.nonlinear_vars if id(variable) in raisable)

    for sign, side in ((1, constraint.lb), (-1, constraint.ub)):
        if side is None:
            continue

        # This side of the constraint says that the terms add up to at least `needed`.
        terms = [
            (sign * factor, variable) for factor, variable in zip(body.linear_coefs, body.linear_vars, strict=True)
        ]
        needed = sign * (side - body.constant)
        least = sum(_least(factor, variable) for factor, variable in terms)
        if body.nonlinear_vars:
            least = -math.inf

        for factor, variable in terms:
            if factor <= 0 or id(variable) not in raisable:
                continue
            bound = variable.model().highest_price[variable.index()]
            at_bound = least - _least(factor, variable) + factor * bound
            if not at_bound >= needed - _ROUNDING * abs(factor * bound):
                yield variable


def _least(factor: float, variable: Any) -> float:
    """Return the least that the factor times the variable can be, within the variable's bounds."""
    bound = variable.lb if factor > 0 else variable.ub
    return -math.inf if bound is None else float(factor * bound)

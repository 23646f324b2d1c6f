"""What a model needs once a user may add constraints to it: explicit bounds on the prices.

The paper's big-Ms are right only up to the highest price that the market itself can need. A user's constraint may ask
for more. docs/formulations.md explains this under "Adding constraints".

A price is raisable if `raise_bounds_to` could lift its bound, which is so unless that is a ceiling of the rules. It is
cramped by an added constraint that might need it above that bound.
"""

import math
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from udbench.core.errors import UsageError
from udbench.solvers.mip.modelling import Expression, Model, constrain

_ROUNDING = 1e-12  # relative: what adding up a constraint's bounds in floating point may lose


def open_to_users(model: Model, bounds_are_chosen: bool) -> None:
    """Bound the prices, and note which constraints are the formulation's, so that later ones are known as added."""
    model.own_constraints = {constraint.local_name for constraint in model.component_objects(pyo.Constraint)}
    model.bounds_are_chosen = bounds_are_chosen

    for item in model.items_:
        model.p[item].setlb(model.lowest_price[item])
        model.p[item].setub(model.highest_price[item])

    # `setub` and `fix` would get round a variable's bound, and leave the big-Ms too small.
    @constrain(model, model.items_)
    def within_big_m(item: int) -> Expression:
        return model.p[item] <= model.highest_price[item]


def added_constraints(model: Model) -> Iterator[Any]:
    """Yield the active constraints that are not the formulation's own, those in blocks included."""
    for family in model.component_objects(pyo.Constraint, active=True):
        if family.parent_block() is model and family.local_name in model.own_constraints:
            continue
        yield from (constraint for constraint in family.values() if constraint.active)


def check_room(model: Model) -> None:
    """Raise UsageError if the default bounds may have kept the solver from the optimum under an added constraint.

    With `p[2] >= p[0]`, the bound of `p[2]` holds `p[0]` down too. The model is still feasible, so no solver says so.
    """
    if model.bounds_are_chosen:
        return

    raisable = {id(model.p[item]) for item in model.items_ if not _ends_at_a_ceiling(model, item)}
    for constraint in added_constraints(model):
        for price in _cramped_prices(constraint, raisable):
            bound = model.highest_price[price.index()]
            raise UsageError(
                f"the constraint {constraint.name} may need {price.name} above its bound of "
                f"{bound:.15g}, so better prices may have been cut off. Build the model with "
                "pyomo_model(..., raise_bounds_to=P), where P is the highest price that your constraints can need"
            )


def _ends_at_a_ceiling(model: Model, item: int) -> bool:
    """Say whether the item's bound is the highest price that the rules allow."""
    market = model.market.source
    if market.price_rules is None:
        return False
    highest_allowed = min(market.ranges.allowed.highest[item], market.ranges.most[item])
    return bool(model.highest_price[item] >= highest_allowed / market.unit)


def _cramped_prices(constraint: Any, raisable: set[int]) -> Iterator[Any]:
    """Yield each raisable price that helps the constraint by rising, and whose bound is not always enough for it."""
    body = generate_standard_repn(constraint.body, quadratic=False)
    yield from (variable for variable in body.nonlinear_vars if id(variable) in raisable)

    for sign, side in ((1, constraint.lb), (-1, constraint.ub)):
        if side is not None:
            yield from _cramped_by_side(body, sign, side, raisable)


def _cramped_by_side(body: Any, sign: int, side: float, raisable: set[int]) -> Iterator[Any]:
    """Yield each raisable price whose bound is not always enough for `sign * body >= sign * side`."""
    factors = [sign * factor for factor in body.linear_coefs]
    terms = list(zip(factors, body.linear_vars, strict=True))
    needed = sign * (side - body.constant)

    least_sum = sum(_least(factor, variable) for factor, variable in terms)
    if body.nonlinear_vars:
        least_sum = -math.inf  # nothing is known of that part

    for factor, variable in terms:
        if factor <= 0 or id(variable) not in raisable:
            continue

        # The price is at its bound, and every other term is at its worst.
        bound = variable.model().highest_price[variable.index()]
        sum_at_bound = least_sum - _least(factor, variable) + factor * bound
        is_enough = sum_at_bound >= needed - _ROUNDING * abs(factor * bound)
        if not is_enough:
            yield variable


def _least(factor: float, variable: Any) -> float:
    """Return the least that the factor times the variable can be, within the variable's bounds."""
    bound = variable.lb if factor > 0 else variable.ub
    return -math.inf if bound is None else float(factor * bound)

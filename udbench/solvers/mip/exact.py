"""From a solved Pyomo model to an exact solution that keeps all of the model's constraints.

The solver's discrete choices stay. What is left is a linear program in the prices, which is solved again in fractions.
Its conditions for envy and for the rules come from the instance's ticks, as the formulation's own lines have rounded
sums in them. docs/formulations.md explains this under "Adding constraints".
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr import identify_variables

from udbench.core.errors import RejectedError, UsageError
from udbench.core.numbers import NOTHING, show
from udbench.core.pricing import Pricing
from udbench.objects.solution import Solution
from udbench.solvers.mip import simplex
from udbench.solvers.mip.choices import Choices
from udbench.solvers.mip.extending import added_constraints, check_room
from udbench.solvers.mip.linear import Linear, NonlinearError, read_linear
from udbench.solvers.mip.modelling import Model

_TOLERANCE = 1e-5  # of a check in floating point, as a share of the constraint's largest value
_MOST_SHORTFALL = 1e-4  # as a share of the solver's objective: how much of it may turn out to be noise
_READABLE = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)  # the kinds of component that can be checked

# Of a long list of conditions that clash, a message shows so many at each end.
_FIRST_SHOWN = 2
_LAST_SHOWN = 4

_STAYED_AWAY = (
    "The formulation stm lets a bidder go without an item that it wants, and the solver has made use of that: "
    "use another formulation"
)
_BY_TOLERANCE = (
    "A solver passes over a miss that is within its tolerances: tighten those, or loosen the constraint. "
    "A float counts as its shortest repr, so write 3 * p >= 2, and not p / 3 >= 2 / 3"
)


class _Condition(NamedTuple):
    """The condition that a slack is at least 0, with the words that name it in a message."""

    slack: Linear
    words: str


def exact_solution(model: Any) -> Solution:
    """Return the exact prices, allocation and profit of a model from `pyomo_model` that a solver has solved.

    The solver's discrete choices stay, and the prices are the best for them under the model's objective. They are
    envy-free and keep the instance's rules. They also keep, in exact arithmetic, every variable's bounds and every
    linear constraint that was added. A nonlinear one is checked in floating point, and the prices then stay next to
    the solver's.

    Args:
        model: The model, with a solver's values in its variables. It is left as it was.

    Returns:
        A valid Solution with its profit. Its allocation is part of the answer, as it says how a bidder's tie is broken.

    Raises:
        UdbenchError: If the model is not solved, if no exact prices keep its constraints and reach the solver's
            objective, or if an added constraint may need a price above its default bound.

    Example:
        >>> import pyomo.environ as pyo
        >>> model = udbench.pyomo_model(udbench.Instance.from_matrix([[5, 0], [0, 4]]))
        >>> model.cap = pyo.Constraint(expr=3 * model.p[0] <= 10)
        >>> _ = pyo.SolverFactory("highs").solve(model)
        >>> udbench.exact_solution(model).prices
        [Fraction(10, 3), Fraction(4, 1)]
    """
    _check_readable(model)
    variables = list(model.component_data_objects(pyo.Var))

    # A solver gives no value to a variable that it has no use for.
    with _holding((variable, variable.value or 0) for variable in variables):
        broken = _first_broken(model)
        if broken:
            raise RejectedError(f"the model's values break {broken}: solve the model as it is now, and see that it can")
        check_room(model)
        choices = Choices(model)
        claimed_objective = pyo.value(_maximised(model))

    point = _best_point(choices)

    shortfall = claimed_objective - _checked_objective(choices, variables, point)
    if shortfall > _MOST_SHORTFALL * max(abs(claimed_objective), 1):
        raise RejectedError(
            f"the solver's objective is better by {shortfall:.6g} than its choices allow, so its optimum rests on its "
            "tolerances. Tighten those, or make the model's largest numbers smaller, such as a far ceiling or bound"
        )
    return _validated_solution(choices, point)


def _checked_objective(choices: Choices, variables: list[Any], point: list[Fraction]) -> float:
    """Return the objective at this point, or raise RejectedError if the variables' values there break the model."""
    values = []
    for variable in variables:
        value = choices.meaning_of(variable).at(point)
        if variable.is_integer() and value.denominator != 1:
            raise _no_prices(choices, f"{variable.name} would be {show(value)}, and no whole number")
        values.append((variable, float(value)))

    with _holding(values):
        broken = _first_broken(choices.model)
        if broken:
            raise _no_prices(choices, f"they would break {broken}")
        return float(pyo.value(_maximised(choices.model)))


def _check_readable(model: Any) -> None:
    """Raise UsageError unless this is a solved model of udbench's, all of whose constraints can be checked."""
    if not hasattr(model, "own_constraints"):
        raise UsageError(f"expected a model that pyomo_model made, found {type(model).__name__}")
    if any(variable.value is None for variable in [*model.x.values(), *model.p.values()]):
        raise UsageError("the model has no solution in it: solve it first, and see that the solver finds one")

    for component in model.component_objects(active=True):
        if isinstance(component, ActiveComponent) and component.ctype not in _READABLE:
            raise UsageError(
                f"{component.name} is a {component.ctype.__name__}, which udbench cannot check: "
                "state it with ordinary constraints and binary variables"
            )


@contextmanager
def _holding(values: Iterable[tuple[Any, float]]) -> Iterator[None]:
    """Give the variables these values for the length of the block."""
    former = []
    try:
        for variable, value in values:
            former.append((variable, variable.value, variable.stale))
            variable.set_value(value, skip_validation=True)
        yield
    finally:
        for variable, value, was_stale in former:
            variable.set_value(value, skip_validation=True)
            variable.stale = was_stale


def _first_broken(model: Model) -> str | None:
    """Name a constraint or a bound that the variables' values miss by more than floating point explains."""
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        miss = -constraint.slack()
        if miss > _TOLERANCE:
            largest = max((abs(variable.value) for variable in identify_variables(constraint.body)), default=0)
            if miss > _TOLERANCE * largest:
                return f"the constraint {constraint.name}, by {miss:.6g}"

    for variable in model.component_data_objects(pyo.Var):
        for sign, bound in ((1, variable.lb), (-1, variable.ub)):
            if bound is not None and sign * (bound - variable.value) > _TOLERANCE * max(abs(bound), 1):
                return f"the bound {bound:.15g} of {variable.name}"
    return None


def _best_point(choices: Choices) -> list[Fraction]:
    """Return the unknowns that are best for the objective, among those that keep all linear conditions."""
    conditions = [*_without_envy(choices), *_in_order(choices), *_within_bounds(choices)]
    is_linear = True
    for constraint in added_constraints(choices.model):
        try:
            body = read_linear(constraint.body, choices.meaning_of)
        except NonlinearError:
            is_linear = False
            continue
        conditions += _between(constraint.lower, body, constraint.upper, f"the constraint {constraint.name}", choices)

    # The simplex method cannot see a nonlinear constraint, and would move the prices past it for more profit.
    objective = _linear_objective(choices) if is_linear else Linear()
    try:
        return simplex.maximise(objective, [condition.slack for condition in conditions], choices.start)
    except simplex.ClashError as clash:
        clashing = [conditions[position].words for position in clash.conditions]
        raise _no_prices(choices, _clash_in_words(clashing)) from None


def _clash_in_words(conditions: list[str]) -> str:
    """Return the reason why no prices keep these conditions. The middle of a long list is left out."""
    if len(conditions) == 1:
        return f"they would break {conditions[0]}"

    left_out = len(conditions) - _FIRST_SHOWN - _LAST_SHOWN
    if left_out > 0:
        conditions = [*conditions[:_FIRST_SHOWN], f"{left_out} more", *conditions[-_LAST_SHOWN:]]
    return f"these cannot hold together: {'; '.join(conditions)}"


def _without_envy(choices: Choices) -> Iterator[_Condition]:
    """Yield the conditions that each bidder likes its own choice at least as well as any other."""
    for bidder in choices.model.bidders:
        utilities = choices.utilities(bidder)
        chosen_utility = utilities.pop(int(choices.allocation[bidder]))
        for item, utility in utilities.items():
            other = "nothing" if item == NOTHING else f"item {item}"
            yield _Condition(chosen_utility - utility, f"bidder {bidder} does not prefer {other}")


def _in_order(choices: Choices) -> Iterator[_Condition]:
    """Yield the orders of the instance's rules. Any order holds if its dearer item is withheld."""
    source = choices.market.source
    rules = source.price_rules
    if rules is None:
        return

    wording = source.wording
    for order, (dearer, cheaper) in enumerate(zip(rules.dearer.tolist(), rules.cheaper.tolist(), strict=True)):
        if dearer not in choices.withheld:
            slack = choices.price(dearer) - choices.price(cheaper) - Linear(source.money(rules.by[order]))
            yield _Condition(slack, wording.of_order(order))


def _within_bounds(choices: Choices) -> Iterator[_Condition]:
    """Yield the variables' bounds and fixed values. Those of the prices have the rules' floors and ceilings."""
    model = choices.model
    for variable in model.component_data_objects(pyo.Var):
        meaning = choices.meaning_of(variable)
        yield from _between(variable.lower, meaning, variable.upper, f"the bounds of {variable.name}", choices)
        if variable.fixed:
            value = round(variable.value) if variable.is_integer() else variable.value
            yield from _between(value, meaning, value, f"the fixed {variable.name}", choices)

    # The user may have moved a price's own lower bound.
    for item in model.items_:
        yield from _between(model.lowest_price[item], choices.price(item), None, f"the floor of item {item}", choices)


def _between(lower: Any, middle: Linear, upper: Any, words: str, choices: Choices) -> Iterator[_Condition]:
    """Yield a condition for each side that is given, unless it holds whatever the unknowns are."""
    slacks = []
    if lower is not None:
        slacks.append(middle - read_linear(lower, choices.meaning_of))
    if upper is not None:
        slacks.append(read_linear(upper, choices.meaning_of) - middle)

    for slack in slacks:
        if slack.factors or slack.constant < 0:
            yield _Condition(slack, words)


def _maximised(model: Model) -> Any:
    """Return the expression that the model maximises, or 0 unless it has just one objective."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        return 0
    return -objectives[0].expr if objectives[0].is_minimizing() else objectives[0].expr


def _linear_objective(choices: Choices) -> Linear:
    """Return what the model maximises, or 0 if that is not linear."""
    try:
        return read_linear(_maximised(choices.model), choices.meaning_of)
    except NonlinearError:
        return Linear()


def _validated_solution(choices: Choices, point: list[Fraction]) -> Solution:
    """Return the solution at this point, once the validator has accepted it."""
    source = choices.market.source
    prices = [None if item in choices.withheld else choices.price(item).at(point) for item in range(source.items)]
    pricing = choices.geometric_pricing() or Pricing.of(prices)

    verdict = Solution(pricing, choices.allocation).verdict_on(source)
    if not verdict.valid:
        raise RejectedError(f"the model's answer is no solution of its instance. {' '.join(verdict.faults)}")
    return Solution(pricing, choices.allocation, verdict.profit).of(source)


def _no_prices(choices: Choices, reason: str) -> RejectedError:
    """Return the error that says why the solver's choices have no exact prices, and what to do about it."""
    way_out = _STAYED_AWAY if choices.stayed_away else _BY_TOLERANCE
    return RejectedError(f"found no exact prices for the solver's choices: {reason}. {way_out}")

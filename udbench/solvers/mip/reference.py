"""The ways in to the formulations: solving one, its LP value, and its model for users to extend or export.

Pyomo is slow to import, so this module imports it only when a model is built in this process.
"""

import math
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from udbench.core.errors import InputError, UdbenchError, UsageError, quote, warn
from udbench.core.geometric import GeometricPricing, to_epsilon
from udbench.core.limits import MAX_TICKS
from udbench.core.market import Market
from udbench.core.net import net_market, shift_of
from udbench.core.numbers import WITHHELD, Number, show, to_fraction
from udbench.formats.files import STANDARD, PathLike, replacing
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.mip.features import check_geometric_features, check_model_features
from udbench.solvers.mip.interrupts import heeding_ctrl_c
from udbench.solvers.mip.job import Job
from udbench.solvers.mip.process import reports
from udbench.solvers.settings import DEFAULT_TIME_LIMIT, check_time_limit

# On near-ties, a solver's tolerances can put its bound just below the optimum. So the bound is raised by this share.
# The solver gets half of the default gap of 1e-6, so a solved model still ends within that gap.
_SAFETY_SHARE = 4e-7

# Rules can make the profit a small difference of large payments and costs, and a solver's errors do not shrink with it.
# So a small bound is raised as if it were this share of the turnover, the most that all bidders could pay.
_TURNOVER_SHARE = 0.1

_MOST_REACH = 1000  # times the top valuation: as far as a user may raise the prices' bounds


def solve_mip(incumbent: Incumbent, job: Job, clock: Clock) -> Fraction | None:
    """Run a MIP solver, and offer all that it finds to the incumbent, which makes it exact.

    Returns the exact profit of the solver's best solution, or None if it has found none.
    """
    incumbent.enter("mip")
    profits = []
    for finding in reports(job, clock):
        if finding.note:
            warn(finding.note)

        if finding.allocation is not None:
            ticks = np.rint(np.array(finding.prices)).clip(0, WITHHELD).astype(np.int64)
            profits.append(incumbent.offer(ticks, finding.allocation))
        if finding.exponents is not None and job.epsilon is not None:
            profits.append(incumbent.offer_geometric(GeometricPricing(job.epsilon, finding.exponents)))

        if finding.bound is not None:
            incumbent.offer_mip_bound(raised_for_safety(finding.bound, job))
    return max(profits, default=None)


def raised_for_safety(bound: float, job: Job) -> Fraction:
    """Return a solver's bound in ticks as an amount of money, after raising it for the solver's tolerances."""
    market = job.market
    least_scale = max(job.objective_in_ticks(1), _TURNOVER_SHARE * job.turnover)

    # Where sizes have decimals, a profit has finer ticks than a price.
    profit_ticks = bound * market.size_unit
    raised = profit_ticks + _SAFETY_SHARE * max(abs(profit_ticks), least_scale * market.size_unit)

    if job.epsilon is not None:
        return Fraction(f"{raised:.12g}") / market.profit_unit

    # Without geometric prices, the optimum is a whole number of those ticks, so the nearest one is a bound too.
    return Fraction(math.floor(raised + 0.5), market.profit_unit)


def lp_value(
    instance: Market, formulation: str = "loose", *, solver: str = "highs", time_limit: float | None = None
) -> float:
    """Return the value of a formulation's linear relaxation, as the solver computes it in floating point.

    The time limit is that of `solve`, and covers building the model. Raises UdbenchError if it runs out.
    """
    seconds = DEFAULT_TIME_LIMIT if time_limit is None else time_limit
    check_time_limit(seconds)
    check_model_features(instance)

    job = Job(instance, formulation=formulation, solver=solver, relaxed=True)
    for finding in reports(job, Clock.of(seconds)):
        if finding.optimal and finding.bound is not None:
            return finding.bound / instance.unit
    raise UdbenchError(f"the linear relaxation was not solved within the time limit of {seconds:g} s: give it more")


def pyomo_model(
    instance: Market,
    formulation: str = "loose",
    *,
    geometric: Number | None = None,
    raise_bounds_to: Number | None = None,
) -> Any:
    """Return one of the paper's formulations as a Pyomo model, to which you can add constraints of your own.

    Once a solver has solved it, `exact_solution` gives its exact prices. docs/formulations.md has the details.

    Args:
        instance: An Instance, a catalogue id, or the path of a file.
        formulation: "stm", "improved", "loose", "profit" or "utility".
        geometric: The epsilon of a geometric series that the prices must be in.
        raise_bounds_to: The highest price that your constraints can need. Each price has an upper bound, up to which
            the formulation's big-Ms are right. Without rules or terms, that is the item's top valuation. This raises
            each bound that is lower, though never past a ceiling of the rules.

    Returns:
        A ConcreteModel with the objective `profit`, the prices `p[item]`, and the binaries `x[item, bidder]`, which
        are 1 where the bidder buys the item. Only pairs with a positive valuation have one. In a product line, the
        binary `withheld[item]` is 1 where an item is not on sale.

    Raises:
        UdbenchError: If an argument makes no sense, or if the instance has nothing to model.

    Example:
        >>> model = udbench.pyomo_model(udbench.Instance.from_matrix([[5, 0], [3, 4]]))
        >>> list(model.x)
        [(0, 0), (0, 1), (1, 1)]
        >>> model.p[0].ub
        5.0
    """
    with heeding_ctrl_c():
        from udbench.solvers.mip.extending import open_to_users
        from udbench.solvers.mip.formulations import build_model
        from udbench.solvers.mip.geometric import build_geometric_model

    reach = 0 if raise_bounds_to is None else _to_reach(instance, raise_bounds_to)
    check_model_features(instance)
    if geometric is not None:
        check_geometric_features(instance)

    market = net_market(instance, merging=False)
    if not market.valuations:
        raise UsageError(
            "this instance has no positive valuation that could earn anything, so there is nothing to model"
        )

    with heeding_ctrl_c():
        if geometric is None:
            model = build_model(market, formulation, instance.unit, shift=shift_of(instance), reach=reach)
        else:
            model = build_geometric_model(instance, formulation, instance.unit, to_epsilon(geometric), reach)
        open_to_users(model, bounds_are_chosen=raise_bounds_to is not None)
    return model


def _to_reach(instance: Market, price: Number) -> int:
    """Return the price that a user raises the bounds to, rounded up to whole ticks."""
    try:
        ticks = math.ceil(to_fraction(price) * instance.unit)
    except InputError as error:
        raise UsageError(f"raise_bounds_to: {error}") from None

    most = min(_MOST_REACH * int(instance.item_top.max()), MAX_TICKS)
    if not 0 <= ticks <= most:
        raise UsageError(
            f"raise_bounds_to must be from 0 to {show(instance.money(most))} for this instance, found {quote(price)}. "
            "The bound is also a big-M, and a solver's tolerances make a larger one give wrong answers"
        )
    return ticks


def export(model: Any, path: PathLike) -> None:
    """Write a model to an .lp or .mps file, with the names of its variables. Standard output gets the LP format."""
    kind = "lp" if str(path) == STANDARD else Path(path).suffix.lower().removeprefix(".")
    if kind not in ("lp", "mps"):
        raise UsageError(f"{path}: expected a name that ends in .lp or .mps")

    with replacing(path) as temporary, heeding_ctrl_c():
        model.write(str(temporary), format=kind, io_options={"symbolic_solver_labels": True})

"""The reference solver: a formulation goes to a MIP solver, and its answers are made exact."""

import math
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from udbench.core.errors import InputError, UdbenchError, UsageError, quote, warn
from udbench.core.geometric import NO_GEOMETRIC, NOT_WITH_RULES, GeometricPricing, to_epsilon
from udbench.core.limits import MAX_TICKS
from udbench.core.market import Market
from udbench.core.net import net_market, shift_of
from udbench.core.numbers import WITHHELD, Number, show, to_ratio
from udbench.formats.files import STANDARD, PathLike, replacing
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.mip.interrupts import heeding_ctrl_c
from udbench.solvers.mip.job import Job
from udbench.solvers.mip.process import reports

# Of a solver's bound. On near-ties their bounds can fall short of the optimum, which the conformance test tries. With
# half of the default gap going to the solver, a solved model still ends within that gap.
_MARGIN = 4e-7
# Rules can make the profit a small difference of large payments and costs, and a solver's errors do not shrink with it.
# So the margin is taken of at least this share of the turnover.
_TURNOVER_SHARE = 0.1
_MOST_REACH = 1000  # times the top valuation: as far as a user may raise the prices' bounds


def solve_mip(incumbent: Incumbent, job: Job, clock: Clock) -> Fraction | None:
    """Returns the profit of the solver's own best solution, if it found any."""
    instance = job.instance
    profits = []
    scale = max(job.unit * job.size, _TURNOVER_SHARE * job.turnover)
    incumbent.enter("mip")
    for report in reports(job, clock):
        if report.note:
            warn(report.note)
        if report.allocation is not None:
            ticks = np.rint(np.array(report.prices)).clip(0, WITHHELD).astype(np.int64)
            profits.append(incumbent.offer(ticks, report.allocation))
        if report.exponents is not None and job.epsilon is not None:
            profits.append(incumbent.offer_geometric(GeometricPricing(job.epsilon, report.exponents)))
        if report.bound is not None:
            raised = with_margin(report.bound * instance.size_unit, scale * instance.size_unit, job.epsilon is None)
            incumbent.offer_mip_bound(raised / instance.profit_unit)
    return max(profits, default=None)


def with_margin(ticks: float, scale: float, whole: bool) -> Fraction:
    """Return a solver's bound, raised for its tolerances by a share of itself, or of `scale` if that is larger.

    The optimum is `whole` ticks, unless the prices are geometric.
    """
    raised = ticks + _MARGIN * max(abs(ticks), scale)
    return Fraction(math.floor(raised + 0.5)) if whole else Fraction(f"{raised:.12g}")


def lp_value(
    instance: Market, formulation: str = "loose", *, solver: str = "highs", time_limit: float | None = None
) -> float:
    """Return the value of a formulation's linear relaxation, as the solver computes it in floating point.

    The time limit is that of `solve`, and covers building the model. Raises UdbenchError if it runs out.
    """
    from udbench.solvers.solve import DEFAULT_TIME_LIMIT  # here, as that module imports this one

    seconds = DEFAULT_TIME_LIMIT if time_limit is None else time_limit
    if not seconds > 0:
        raise UsageError(f"the time limit must be positive, found {seconds}")

    for report in reports(Job(instance, formulation, solver, relaxed=True), Clock.of(seconds)):
        if report.optimal and report.bound is not None:
            return report.bound / instance.unit
    raise UdbenchError(f"the linear relaxation was not solved within the time limit of {seconds:g} s: give it more")


def pyomo_model(
    instance: Market,
    formulation: str = "loose",
    *,
    geometric: Number | None = None,
    raise_bounds_to: Number | None = None,
) -> Any:
    """Return a formulation as a Pyomo ConcreteModel, with the variables `x[item, bidder]` and `p[item]`.

    Each `p[item]` has an upper bound, up to which the formulation's big-Ms are right. Without rules or terms it is
    the item's top valuation. If constraints of your own need higher prices, `raise_bounds_to` raises each bound that
    is below this price, though never past a ceiling of the rules. `geometric` is the epsilon of a geometric series
    that the prices must be in.

    Once the model is solved, `exact_solution` gives its exact prices. Raises UdbenchError if an argument makes no
    sense, or if there is nothing to model.
    """
    with heeding_ctrl_c():
        from udbench.solvers.mip.extending import open_to_users
        from udbench.solvers.mip.formulations import build
        from udbench.solvers.mip.geometric import build_geometric

    reach = 0 if raise_bounds_to is None else _to_reach(instance, raise_bounds_to)
    if geometric is not None and (instance.terms.money or instance.price_rules):
        raise UsageError(NOT_WITH_RULES if instance.price_rules else NO_GEOMETRIC)
    market = net_market(instance, merging=False)
    if not market.valuations:
        raise UsageError(
            "this instance has no positive valuation that could earn anything, so there is nothing to model"
        )

    with heeding_ctrl_c():
        if geometric is None:
            model = build(market, formulation, instance.unit, shift=shift_of(instance), reach=reach)
        else:
            model = build_geometric(instance, formulation, instance.unit, to_epsilon(geometric), reach)
        open_to_users(model, bounds_are_chosen=raise_bounds_to is not None)
    return model


def _to_reach(instance: Market, price: Number) -> int:
    """Return the price that a user raises the bounds to, rounded up to whole ticks."""
    try:
        ticks = math.ceil(Fraction(*to_ratio(price)) * instance.unit)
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
    kind = "lp" if str(path) == STANDARD else Path(path).suffix.lower()[1:]
    if kind not in ("lp", "mps"):
        raise UsageError(f"{path}: expected a name that ends in .lp or .mps")
    with replacing(path) as temporary, heeding_ctrl_c():
        model.write(str(temporary), format=kind, io_options={"symbolic_solver_labels": True})

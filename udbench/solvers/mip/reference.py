"""The reference solver: a formulation goes to a MIP solver, and its answers are made exact."""

import math
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from udbench.core.errors import UdbenchError, UsageError, warn
from udbench.core.geometric import NO_GEOMETRIC, NOT_WITH_RULES, GeometricPricing, to_epsilon
from udbench.core.instance import Instance
from udbench.core.net import net_market
from udbench.core.numbers import Number
from udbench.core.rules import INFINITE
from udbench.formats.files import STANDARD, PathLike, replacing
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.mip.job import Job
from udbench.solvers.mip.process import reports

# Of a solver's bound. On near-ties their bounds can fall short of the optimum, which the conformance test tries. With
# half of the default gap going to the solver, a solved model still ends within that gap.
_MARGIN = 4e-7


def solve_mip(incumbent: Incumbent, job: Job, clock: Clock) -> Fraction | None:
    """Returns the profit of the solver's own best solution, if it found any."""
    instance, profits = job.instance, []
    incumbent.enter("mip")
    for report in reports(job, clock):
        if report.note:
            warn(report.note)
        if report.allocation is not None:
            ticks = np.rint(np.array(report.prices)).clip(0, INFINITE).astype(np.int64)
            profits.append(incumbent.offer(ticks, report.allocation))
        if report.exponents is not None and job.epsilon is not None:
            profits.append(incumbent.offer_geometric(GeometricPricing(job.epsilon, report.exponents)))
        if report.bound is not None:
            raised = with_margin(
                report.bound * instance.size_unit, job.unit * job.size * instance.size_unit, job.epsilon is None
            )
            incumbent.offer_mip_bound(raised / instance.profit_unit)
    return max(profits, default=None)


def with_margin(ticks: float, unit: float, whole: bool) -> Fraction:
    """A solver's bound, raised for its tolerances. The optimum is `whole` ticks, unless the prices are geometric."""
    raised = ticks + _MARGIN * max(abs(ticks), unit)
    return Fraction(math.floor(raised + 0.5)) if whole else Fraction(f"{raised:.12g}")


def lp_value(
    instance: Instance, formulation: str = "loose", *, solver: str = "highs", time_limit: float | None = None
) -> float:
    """The value of a formulation's linear relaxation, as the solver computes it in floating point."""
    if not net_market(instance, merging=False).valuations:
        return 0.0
    for report in reports(Job(instance, formulation, solver, relaxed=True), Clock.of(time_limit)):
        if report.optimal and report.bound is not None:
            return report.bound / instance.unit
    raise UdbenchError("the linear relaxation was not solved: give it more time")


def pyomo_model(instance: Instance, formulation: str = "loose", *, geometric: Number | None = None) -> Any:
    """A formulation as a Pyomo ConcreteModel, with the variables `x[item, bidder]` and `p[item]`."""
    from udbench.solvers.mip.formulations import build
    from udbench.solvers.mip.geometric import build_geometric

    if not net_market(instance, merging=False).valuations:
        raise UsageError(
            "this instance has no positive valuation that could earn anything, so there is nothing to model"
        )
    if geometric is None:
        return build(instance, formulation, instance.unit)
    if instance.terms.money or instance.price_rules:
        raise UsageError(NOT_WITH_RULES if instance.price_rules else NO_GEOMETRIC)
    return build_geometric(instance, formulation, instance.unit, to_epsilon(geometric))


def export(model: Any, path: PathLike) -> None:
    kind = "lp" if str(path) == STANDARD else Path(path).suffix.lower()[1:]
    if kind not in ("lp", "mps"):
        raise UsageError(f"{path}: expected a name that ends in .lp or .mps")
    with replacing(path) as temporary:
        model.write(str(temporary), format=kind, io_options={"symbolic_solver_labels": True})

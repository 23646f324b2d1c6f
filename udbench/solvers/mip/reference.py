"""The reference solver: a formulation goes to a MIP solver, and its answers are made exact."""

import math
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

from udbench.core.errors import RejectedError, UdbenchError, UsageError
from udbench.core.geometric import GeometricPricing, to_epsilon
from udbench.core.instance import Instance
from udbench.core.numbers import Number
from udbench.core.repair import greatest_prices
from udbench.formats.files import STANDARD, PathLike, replacing
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.mip.job import Job
from udbench.solvers.mip.process import reports


def solve_mip(incumbent: Incumbent, job: Job, clock: Clock) -> bool:
    """Returns whether the solver reached its gap."""
    instance, optimal = job.instance, False
    incumbent.enter("mip")
    for report in reports(job, clock):
        optimal = report.optimal
        if report.allocation is not None:
            with suppress(RejectedError):  # an allocation that is envy-free only within the solver's tolerance
                incumbent.offer(greatest_prices(instance, report.allocation))
        if report.exponents is not None and job.epsilon is not None:
            incumbent.offer(GeometricPricing(job.epsilon, report.exponents))
        if report.bound is not None:
            # The optimum is a whole number of ticks, unless the prices are geometric.
            ticks = Fraction(f"{report.bound:.12g}") if job.epsilon else math.floor(report.bound + 0.5)
            incumbent.offer_mip_bound(Fraction(ticks) / instance.unit)
    return optimal


def lp_value(
    instance: Instance, formulation: str = "loose", *, solver: str = "highs", time_limit: float | None = None
) -> float:
    """The value of a formulation's linear relaxation, as the solver computes it in floating point."""
    if not instance.valuations:
        return 0.0
    for report in reports(Job(instance, formulation, solver, relaxed=True), Clock.of(time_limit)):
        if report.optimal and report.bound is not None:
            return report.bound / instance.unit
    raise UdbenchError("the linear relaxation was not solved: give it more time")


def pyomo_model(instance: Instance, formulation: str = "loose", *, geometric: Number | None = None) -> Any:
    """A formulation as a Pyomo ConcreteModel, with the variables `x[item, bidder]` and `p[item]`."""
    from udbench.solvers.mip.formulations import build
    from udbench.solvers.mip.geometric import build_geometric

    if not instance.valuations:
        raise UsageError("this instance has no positive valuation, so there is nothing to model")
    if geometric is None:
        return build(instance, formulation, instance.unit)
    return build_geometric(instance, formulation, instance.unit, to_epsilon(geometric))


def export(model: Any, path: PathLike) -> None:
    kind = "lp" if str(path) == STANDARD else Path(path).suffix.lower()[1:]
    if kind not in ("lp", "mps"):
        raise UsageError(f"{path}: expected a name that ends in .lp or .mps")
    with replacing(path) as temporary:
        model.write(str(temporary), format=kind, io_options={"symbolic_solver_labels": True})

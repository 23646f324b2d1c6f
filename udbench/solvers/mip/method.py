"""The method mip: a MIP solver gets one of the paper's formulations, and a fallback stands ready."""

from dataclasses import replace
from fractions import Fraction

from udbench.core.assortment import unavoidable_setup
from udbench.core.errors import warn
from udbench.core.geometric import GeometricPricing, round_down
from udbench.core.pricing import Pricing
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.mip.job import Job
from udbench.solvers.mip.reference import solve_mip
from udbench.solvers.settings import SolveSettings


def run_mip(incumbent: Incumbent, settings: SolveSettings, clock: Clock) -> None:
    """Let a MIP solver improve the incumbent, and warn if the result is not that solver's own.

    In case it finds nothing in time, the incumbent has the user's start or the best single price.
    """
    job = Job(
        incumbent.market,
        formulation=settings.formulation,
        solver=settings.solver,
        gap=min(settings.gap / 2, 1),  # the other half is left for raising the solver's bound for safety
        threads=settings.threads,
        seed=settings.seed,
        epsilon=settings.epsilon,
    )

    if settings.epsilon is not None:
        fallback = _geometric_fallback(incumbent, settings.epsilon, settings.has_start)
        incumbent.offer_geometric(fallback, replace=True)
        if settings.has_start:
            job = replace(job, start=incumbent.solution.allocation, start_exponents=fallback.exponents)
    else:
        if settings.has_start:
            on_sale = incumbent.solution.pricing_on(incumbent.market).on_sale
            job = replace(job, start=incumbent.solution.allocation, start_on_sale=on_sale)
        incumbent.offer(incumbent.single_price, raising=False)

    if not incumbent.market.valuations:
        # With nothing to sell, the model's optimum needs no solver.
        incumbent.offer_mip_bound(-incumbent.market.money(unavoidable_setup(incumbent.market)))
        return

    solvers_profit = solve_mip(incumbent, job, clock) if clock.running() else None
    fallback_name = "the start" if settings.has_start else "the best single price"
    if solvers_profit is None:
        warn(f"{job.solver} found no solution in time, so the result is {fallback_name}")
    elif solvers_profit < incumbent.profit and not incumbent.closed:
        warn(f"{job.solver} found nothing as good in time, so the result is {fallback_name}")


def _geometric_fallback(incumbent: Incumbent, epsilon: Fraction, has_start: bool) -> GeometricPricing:
    """Return the user's start, or else the best single price, as prices of the geometric series."""
    market = incumbent.market
    if not has_start:
        return round_down(market, Pricing.of_ticks(incumbent.single_price, market.unit), epsilon)

    start = incumbent.solution.pricing
    if isinstance(start, GeometricPricing) and start.epsilon == epsilon:
        return start
    return round_down(market, incumbent.solution.pricing_on(market), epsilon)

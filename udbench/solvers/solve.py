"""The one way in to every method: it checks the options, starts the clock, and sets up the incumbent."""

import math
from dataclasses import replace
from fractions import Fraction

from udbench.core.errors import UsageError
from udbench.core.features import check_supported
from udbench.core.geometric import GeometricPricing, to_epsilon
from udbench.core.market import Market
from udbench.core.net import net_market, to_net_prices
from udbench.core.numbers import Number, to_fraction
from udbench.core.repair import repair
from udbench.objects.solution import Solution
from udbench.solvers.clock import Clock, stopping_on_ctrl_c
from udbench.solvers.incumbent import Incumbent, Listener
from udbench.solvers.methods import METHODS, load_kernels, run_method
from udbench.solvers.mip.features import check_geometric_features
from udbench.solvers.result import Result
from udbench.solvers.settings import (
    DEFAULT_FORMULATION,
    DEFAULT_GAP,
    DEFAULT_TIME_LIMIT,
    SolveSettings,
    check_seed,
    check_time_limit,
)

_MOST_THREADS = 256


def solve(
    instance: Market,
    method: str | None = None,
    *,
    time_limit: float | None = None,
    work_limit: int | None = None,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    threads: int = 1,
    start: Solution | None = None,
    formulation: str | None = None,
    solver: str = "highs",
    geometric: Number | None = None,
    progress: Listener | None = None,
    target_bound: Number | None = None,
) -> Result:
    """Find a pricing and an upper bound. `udbench.solve` describes the arguments, and docs/solving.md the methods.

    The method is "auto", or "mip" where `formulation` or `geometric` asks for that. It stops at `gap`, after
    `time_limit` seconds (60, unless there is a work limit; infinity for none), or at Ctrl-C, and returns its best.
    With `target_bound` it stops at that upper bound, in place of `gap`.
    """
    method = _choose_method(method, formulation, geometric)
    if geometric is not None:
        check_geometric_features(instance)
    if time_limit is not None:
        check_time_limit(time_limit)
    if start is not None and not isinstance(start, Solution):
        raise UsageError("the start must be a Solution, such as Solution(prices)")

    settings = SolveSettings(
        seed=seed,
        threads=threads,
        work_limit=work_limit,
        has_start=start is not None,
        gap=gap,
        formulation=formulation or DEFAULT_FORMULATION,
        solver=solver,
        epsilon=None if geometric is None else to_epsilon(geometric),
    )
    _check_settings(settings, method)
    check_supported(instance.features, METHODS[method].features, f"the method {method}", "Use auto")

    target = None if target_bound is None else to_fraction(target_bound)
    if time_limit is None and work_limit is None:
        time_limit = DEFAULT_TIME_LIMIT

    with stopping_on_ctrl_c() as ctrl_c:
        ctrl_c.cutting_short(lambda: load_kernels(method, instance))

        clock = Clock.of(time_limit, ctrl_c.switch)
        market = net_market(instance, patience=clock.patience())
        incumbent = Incumbent(market, gap=Fraction(str(gap)), listener=progress, clock=clock, target=target)
        if start is not None:
            _offer_start(incumbent, start, settings, clock)

        run_method(method, incumbent, settings, clock)
        result = incumbent.result(interrupted=False)

    # Ctrl-C may come as late as while the certificate is checked.
    return replace(result, interrupted=ctrl_c.switch.is_set())


def _choose_method(method: str | None, formulation: str | None, geometric: Number | None) -> str:
    """Return the name of the method to run, or raise UsageError if it is unknown or does not fit the options."""
    if not method:
        asks_for_a_model = formulation is not None or geometric is not None
        return "mip" if asks_for_a_model else "auto"

    if method not in METHODS:
        raise UsageError(f"the method must be one of {', '.join(METHODS)}, found {method!r}")
    if method != "mip" and geometric is not None:
        raise UsageError("geometric prices need the method mip")
    if method != "mip" and formulation is not None:
        raise UsageError("a formulation needs the method mip")
    return method


def _check_settings(settings: SolveSettings, method: str) -> None:
    """Raise UsageError if a setting is out of range, or does not fit the method."""
    if not 0 <= settings.gap < math.inf:
        raise UsageError(f"the gap must be 0 or more, found {settings.gap}")
    check_seed(settings.seed)
    if not 1 <= settings.threads <= _MOST_THREADS:
        raise UsageError(f"threads must be from 1 to {_MOST_THREADS}, found {settings.threads}")

    if settings.work_limit is None:
        return
    if not settings.work_limit > 0:
        raise UsageError(f"the work limit must be positive, found {settings.work_limit}")
    if method not in ("search", "certify"):
        raise UsageError("a work limit needs the method search or certify")
    if settings.threads != 1:
        raise UsageError("a work limit is repeatable only on one thread")


def _offer_start(incumbent: Incumbent, start: Solution, settings: SolveSettings, clock: Clock) -> None:
    """Make the user's start the incumbent, after repairing it."""
    market = incumbent.market
    net_pricing = to_net_prices(market.source, start.pricing_on(market.source))

    if settings.epsilon is not None and isinstance(start.pricing, GeometricPricing):
        incumbent.offer_geometric(start.pricing, replace=True)
    else:
        repaired = repair(market, net_pricing, patience=clock.patience())
        incumbent.offer(repaired.ticks(market), raising=False, replace=True)

"""The one way in to every method."""

import math
from dataclasses import replace
from fractions import Fraction

from udbench.core.errors import UsageError
from udbench.core.features import check_supported
from udbench.core.geometric import NO_GEOMETRIC, NOT_WITH_RULES, GeometricPricing, to_epsilon
from udbench.core.market import Market
from udbench.core.net import net_market, with_costs
from udbench.core.numbers import Number, to_ratio
from udbench.core.repair import repair
from udbench.objects.solution import Solution
from udbench.solvers.clock import Clock, stopping_on_ctrl_c
from udbench.solvers.incumbent import Incumbent, Listener
from udbench.solvers.methods import DEFAULT_GAP, METHODS, Settings, features_of_method, load_kernels, run_method
from udbench.solvers.result import Result

DEFAULT_TIME_LIMIT = 60.0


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
    """Find a pricing and an upper bound. docs/solving.md describes the methods.

    The method is "auto", or "mip" where `formulation` or `geometric` asks for that. It stops at `gap`, after
    `time_limit` seconds (60, unless there is a work limit; infinity for none), or at Ctrl-C, and returns its best.
    With `target_bound` it stops at that upper bound, in place of `gap`.
    """
    method = method or ("auto" if formulation is None and geometric is None else "mip")
    for sound, complaint in (
        (method in METHODS, f"the method must be one of {', '.join(METHODS)}, found {method!r}"),
        (method == "mip" or geometric is None, "geometric prices need the method mip"),
        (geometric is None or not instance.price_rules, NOT_WITH_RULES),
        (geometric is None or not instance.terms.money, NO_GEOMETRIC),
        (method == "mip" or formulation is None, "a formulation needs the method mip"),
        (time_limit is None or time_limit > 0, f"the time limit must be positive, found {time_limit}"),
        (start is None or isinstance(start, Solution), "the start must be a Solution, such as Solution(prices)"),
        (0 <= gap < math.inf, f"the gap must be 0 or more, found {gap}"),
        (0 <= seed < 2**63, f"the seed must be from 0 to 2**63, found {seed}"),
        (1 <= threads <= 256, f"threads must be from 1 to 256, found {threads}"),
        (work_limit is None or work_limit > 0, f"the work limit must be positive, found {work_limit}"),
        (work_limit is None or method in ("search", "certify"), "a work limit needs the method search or certify"),
        (work_limit is None or threads == 1, "a work limit is repeatable only on one thread"),
    ):
        if not sound:
            raise UsageError(complaint)
    check_supported(instance.features, features_of_method(method), f"the method {method}", "Use auto")
    target = None if target_bound is None else Fraction(*to_ratio(target_bound))
    epsilon = None if geometric is None else to_epsilon(geometric)
    settings = Settings(seed, threads, work_limit, start is not None, gap, formulation or "loose", solver, epsilon)
    if time_limit is None and work_limit is None:
        time_limit = DEFAULT_TIME_LIMIT

    with stopping_on_ctrl_c() as ctrl_c:
        ctrl_c.cutting_short(lambda: load_kernels(method, instance))

        clock = Clock.of(time_limit, ctrl_c.switch)
        market = net_market(instance, patience=clock.patience())
        incumbent = Incumbent(market, Fraction(str(gap)), progress, clock, target)
        if start is not None:
            _offer_start(incumbent, start, settings, clock)

        run_method(method, incumbent, settings, clock)
        result = incumbent.result(interrupted=False)
    return replace(result, interrupted=ctrl_c.switch.is_set())


def _offer_start(incumbent: Incumbent, start: Solution, settings: Settings, clock: Clock) -> None:
    """Make the user's start the incumbent, after repairing it."""
    market = incumbent.instance
    net = with_costs(market.source, start.pricing_on(market.source), -1)

    if settings.epsilon is not None and isinstance(start.pricing, GeometricPricing):
        incumbent.offer_geometric(start.pricing, replace=True)
    else:
        repaired = repair(market, net, patience=clock.patience())
        incumbent.offer(repaired.ticks(market), raising=False, replace=True)

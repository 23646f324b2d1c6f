"""The solving methods by name. Each takes the incumbent, the settings and the clock."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from udbench.core.errors import warn
from udbench.core.features import Feature, Features
from udbench.core.geometric import GeometricPricing, round_down
from udbench.core.market import Market
from udbench.core.net import NetMarket
from udbench.core.pricing import Pricing
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.mip.job import Job
from udbench.solvers.mip.reference import solve_mip
from udbench.solvers.threads import ThreadPool, meanwhile

DEFAULT_GAP = 1e-6
_MANY_ITEMS = 10  # for each bidder
_IMPLIED_SECONDS = 1e-6  # for each valuation that orders imply: about twice what setting up the arcs takes
_LARGEST_PAYMENT = 2**56  # in ticks, of one bidder with its size: with more, the relaxations' sums could overflow


@dataclass(frozen=True)
class Settings:
    seed: int
    threads: int = 1
    work_limit: int | None = None
    warm: bool = False  # whether the incumbent is a start that was passed in
    gap: float = DEFAULT_GAP
    formulation: str = "loose"  # this and the rest are for a MIP solver
    solver: str = "highs"
    epsilon: Fraction | None = None

    def job(self, market: Market) -> Job:
        """Half of the gap is left for the margin on the solver's bound."""
        gap = min(self.gap / 2, 1)
        return Job(market, self.formulation, self.solver, gap, self.threads, self.seed, epsilon=self.epsilon)


def _has_few_bidders(market: Market) -> bool:
    """Then the bound from arcs is quick, and points to better prices than annealing finds among so many items."""
    return market.items > _MANY_ITEMS * market.bidders


def _has_time_for_arcs(market: NetMarket, clock: Clock) -> bool:
    """Say whether the bound from arcs can be set up in time. Orders may imply far more valuations than a market has."""
    return _IMPLIED_SECONDS * (len(market.worth.ticks) - market.valuations) <= clock.left


def _engine(incumbent: Incumbent, settings: Settings, clock: Clock, *, bounding: bool, branching: bool) -> None:
    from udbench.solvers.bounds.arcs.prover import ArcProver
    from udbench.solvers.bounds.cells.prover import CellProver
    from udbench.solvers.bounds.pairs.prover import PairProver, suits_pairs
    from udbench.solvers.bounds.prover import Aims, Prover
    from udbench.solvers.bounds.ranges import RangeProver, suits_ranges
    from udbench.solvers.schedule import Schedule

    instance, seed, threads = incumbent.instance, settings.seed, settings.threads
    searching = not settings.warm or incumbent.target is None  # else only the bound is wanted
    with_pairs = branching and suits_pairs(instance)  # then the search is soon done, and the bound needs all threads
    searchers = (threads // 2 if bounding else threads - 1) * (searching and not with_pairs)  # threads that only search
    guides: list[type[Prover]] = [CellProver] * (instance.largest_payment <= _LARGEST_PAYMENT)
    with_arcs = bool(guides) and (bounding or _has_few_bidders(instance.source))
    with_arcs = with_arcs and _has_time_for_arcs(instance, clock)
    kinds = [PairProver] * with_pairs + guides + [ArcProver] * with_arcs
    if branching and suits_ranges(instance):
        kinds.append(RangeProver)

    def search(thread: int, own: Clock) -> None:
        Schedule(incumbent, ThreadPool(own), Aims(True, False, False), guides, seed + thread, math.inf).run()

    with meanwhile(search, searchers, clock):
        aims = Aims(searching, bounding, branching, annealing=not (bounding and searchers))
        pool = ThreadPool(clock, threads - searchers)
        Schedule(incumbent, pool, aims, kinds, seed, settings.work_limit or math.inf).run()


def _mip(incumbent: Incumbent, settings: Settings, clock: Clock) -> None:
    instance, job = incumbent.instance, settings.job(incumbent.instance)
    fallback = incumbent.single_price  # in case the solver finds nothing in time
    if job.epsilon is not None:
        start = incumbent.solution.pricing
        if not (isinstance(start, GeometricPricing) and start.epsilon == job.epsilon):
            plain = (
                incumbent.solution.pricing_on(instance) if settings.warm else Pricing.of_ticks(fallback, instance.unit)
            )
            start = round_down(instance, plain, job.epsilon)
        incumbent.offer_geometric(start, replace=True)
        job = replace(job, start_exponents=start.exponents if settings.warm else None)
    if settings.warm:
        job = replace(job, start=incumbent.solution.allocation)
    if job.epsilon is None:
        incumbent.offer(fallback, raising=False)
    if instance.valuations:
        found = solve_mip(incumbent, job, clock) if clock.running() else None
        if found is None or (found < incumbent.profit and not incumbent.closed):
            fallback_name = "the start" if settings.warm else "the best single price"
            warn(
                f"{job.solver} found {'no solution' if found is None else 'nothing as good'} in time, "
                f"so the result is {fallback_name}"
            )


def _single_price(incumbent: Incumbent, settings: Settings, clock: Clock) -> None:
    incumbent.offer(incumbent.single_price, raising=False, replace=not settings.warm)


def _dobson_kalish(incumbent: Incumbent, settings: Settings, clock: Clock) -> None:
    """It only ever raises prices. So after the best single price it also starts from prices of 0."""
    from udbench.solvers.heuristics.dobson_kalish import dobson_kalish

    single = incumbent.single_price
    for start in [incumbent.prices] if settings.warm else [single, 0 * single]:
        dobson_kalish(incumbent, start, clock)


METHODS: dict[str, Callable[[Incumbent, Settings, Clock], None]] = {
    "auto": partial(_engine, bounding=True, branching=True),
    "search": partial(_engine, bounding=False, branching=False),
    "certify": partial(_engine, bounding=True, branching=False),
    "mip": _mip,
    "single-price": _single_price,
    "dobson-kalish": _dobson_kalish,
}
_KERNELS = {
    "auto": ["search", "bounds.cells", "bounds.arcs", "bounds.pairs"],
    "search": ["search", "bounds.cells", "bounds.arcs"],
    "certify": ["search", "bounds.cells", "bounds.arcs"],
    "dobson-kalish": ["heuristics"],
}
COMPILED = frozenset(_KERNELS)


def features_of_method(method: str) -> Features:
    """Return the features of a market that a method supports."""
    terms = Features({Feature.SIZES, Feature.COSTS, Feature.OUTSIDE_OPTIONS})
    return terms if method == "dobson-kalish" else terms | {Feature.PRICE_RULES}


def run_method(method: str, incumbent: Incumbent, settings: Settings, clock: Clock) -> None:
    """Let the method improve the incumbent. A compiled one that has no time left only offers the best single price.

    That needs no kernels, which Ctrl-C may have kept from loading, and no market that is pruned as a proof needs it.
    """
    if method in COMPILED and not incumbent.instance.valuations:
        return
    if method in COMPILED and not clock.running():
        incumbent.offer(incumbent.single_price, raising=False)
    else:
        METHODS[method](incumbent, settings, clock)


def load_kernels(method: str, market: Market) -> None:
    """Compile the kernels that the method needs here, or load them from their cache, before any clock starts."""
    if method in COMPILED:
        from udbench.solvers.bounds.pairs.prover import MOST_ITEMS
        from udbench.solvers.warm_up import warm_up

        needless = {"bounds.pairs": market.items > MOST_ITEMS}
        needless["bounds.arcs"] = method == "search" and not _has_few_bidders(market)
        warm_up([part for part in _KERNELS[method] if not needless.get(part)])

"""The methods auto, search and certify: which provers and kernels each one uses, and on which threads.

A prover works on one kind of upper bound. Those for cells, arcs and thresholds solve relaxations, which also point to
prices. docs/engine.md explains the engine. Its modules import numba, which is slow, so they are imported only when it
runs.
"""

import math
from typing import TYPE_CHECKING

from udbench.core.market import Market
from udbench.core.net import NetMarket
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.settings import SolveSettings
from udbench.solvers.threads import ThreadPool, meanwhile

if TYPE_CHECKING:
    from udbench.solvers.bounds.prover import Prover

_MANY_ITEMS = 10  # for each bidder
_IMPLIED_SECONDS = 1e-6  # about twice what setting up the arcs takes for each valuation that orders imply
_LARGEST_PAYMENT = 2**56  # in ticks, of one bidder with its size: with more, the relaxations' sums could overflow
_WIDE_SHELF = 1 / 3  # of the items, or of the bidders if they are fewer
_FEW_PLACES = 20  # on a shelf. With no more, thresholds alone are quick


def run_auto(incumbent: Incumbent, settings: SolveSettings, clock: Clock) -> None:
    """Search for prices, and prove a bound by branch and bound."""
    _run(incumbent, settings, clock, bounding=True, branching=True)


def run_search(incumbent: Incumbent, settings: SolveSettings, clock: Clock) -> None:
    """Search for prices. The relaxations only guide the search, and prove nothing."""
    _run(incumbent, settings, clock, bounding=False, branching=False)


def run_certify(incumbent: Incumbent, settings: SolveSettings, clock: Clock) -> None:
    """Search for prices, and prove a bound without branching."""
    _run(incumbent, settings, clock, bounding=True, branching=False)


def kernels_of_auto(market: Market) -> list[str]:
    """Name the packages within `solvers` whose kernels the method auto needs for this market."""
    from udbench.solvers.bounds.pairs.prover import MOST_ITEMS

    if market.is_product_line:
        return _kernels_of_line(market)

    parts = ["search", "bounds.cells", "bounds.arcs"]
    if market.items <= MOST_ITEMS:
        parts.append("bounds.pairs")
    return parts


def kernels_of_search(market: Market) -> list[str]:
    """Name the packages whose kernels the method search needs. Its bounds only suggest prices."""
    if market.is_product_line:
        return _kernels_of_line(market)

    parts = ["search", "bounds.cells"]
    if _has_few_bidders(market):
        parts.append("bounds.arcs")
    return parts


def kernels_of_certify(market: Market) -> list[str]:
    """Name the packages whose kernels the method certify needs."""
    if market.is_product_line:
        return _kernels_of_line(market)
    return ["search", "bounds.cells", "bounds.arcs"]


def _kernels_of_line(market: Market) -> list[str]:
    """Name the packages whose kernels a product line needs, with any of the three methods."""
    parts = ["search.lines", "bounds.arcs", "bounds.thresholds"]
    if _has_wide_shelf(market):
        parts.append("bounds.cells")
    return parts


def _run(incumbent: Incumbent, settings: SolveSettings, clock: Clock, *, bounding: bool, branching: bool) -> None:
    """Run the main schedule on this thread, and schedules that only search on some of the others.

    With `bounding` the provers hand in proofs, and with `branching` they may grow trees.
    """
    from udbench.solvers.bounds.pairs.prover import suits_pairs
    from udbench.solvers.bounds.prover import Aims
    from udbench.solvers.schedule import Schedule

    market = incumbent.market
    wants_only_a_bound = settings.has_start and incumbent.target is not None  # as `udbench prove` does

    if wants_only_a_bound:
        search_threads = 0
    elif branching and suits_pairs(market):
        search_threads = 0  # with so few items, the search is soon done
    elif bounding:
        search_threads = settings.threads // 2
    else:
        search_threads = settings.threads - 1

    kinds = _prover_kinds(market, clock, bounding=bounding, branching=branching)
    leaves_annealing_to_others = bounding and search_threads > 0
    aims = Aims(
        searching=not wants_only_a_bound,
        bounding=bounding,
        branching=branching,
        annealing=not leaves_annealing_to_others,
    )

    def only_search(thread: int, thread_clock: Clock) -> None:
        search_aims = Aims(searching=True, bounding=False, branching=False)
        seed = settings.seed + thread
        Schedule(incumbent, ThreadPool(thread_clock), search_aims, _guides(market), seed, work_limit=math.inf).run()

    with meanwhile(only_search, search_threads, clock):
        pool = ThreadPool(clock, settings.threads - search_threads)
        Schedule(incumbent, pool, aims, kinds, settings.seed, work_limit=settings.work_limit or math.inf).run()


def _prover_kinds(market: NetMarket, clock: Clock, *, bounding: bool, branching: bool) -> list[type["Prover"]]:
    """Return the kinds of prover that suit the market, in the order of their first turns."""
    from udbench.solvers.bounds.arcs.prover import ArcProver
    from udbench.solvers.bounds.cells.prover import CellProver
    from udbench.solvers.bounds.pairs.prover import PairProver, suits_pairs
    from udbench.solvers.bounds.ranges import RangeProver, suits_ranges
    from udbench.solvers.bounds.thresholds.prover import ThresholdProver

    kinds: list[type[Prover]] = []
    is_line = market.is_product_line
    if is_line:
        if _has_time_for_arcs(market, clock):
            kinds.append(ThresholdProver)
    elif branching and suits_pairs(market):
        kinds.append(PairProver)

    if _suits_relaxations(market):
        kinds.append(CellProver)
        wants_arcs = bounding or _has_few_bidders(market.source)
        if wants_arcs and _has_time_for_arcs(market, clock):
            kinds.append(ArcProver)

    if not is_line and branching and suits_ranges(market):
        kinds.append(RangeProver)
    return kinds


def _guides(market: NetMarket) -> list[type["Prover"]]:
    """Return the kinds of prover that suggest prices to a thread that only searches."""
    from udbench.solvers.bounds.cells.prover import CellProver

    if _suits_relaxations(market):
        return [CellProver]
    return []


def _suits_relaxations(market: NetMarket) -> bool:
    """Say whether the bounds from cells and from arcs are of use. They need numbers that are not too large."""
    if market.is_product_line and not _has_wide_shelf(market.source):
        return False
    return market.largest_payment <= _LARGEST_PAYMENT


def _has_wide_shelf(market: Market) -> bool:
    """Say whether a product line has only a shelf, which is so wide that it may hardly matter.

    Cells and arcs ignore the shelf. Their bounds still hold, and may then close the instance far sooner.
    """
    wide = _WIDE_SHELF * min(market.items, market.bidders)
    return market.most_on_sale > max(wide, _FEW_PLACES) and not market.setup.any()


def _has_few_bidders(market: Market) -> bool:
    """Say whether the items far outnumber the bidders.

    The bound from arcs is then quick, and points to better prices than annealing finds among so many items.
    """
    return market.items > _MANY_ITEMS * market.bidders


def _has_time_for_arcs(market: NetMarket, clock: Clock) -> bool:
    """Say whether the bound from arcs can be set up in time.

    If an item must be dearer than another, a bidder who values the cheaper one counts as valuing the dearer too. The
    arcs need these implied valuations (see core/implied.py), which can be far more than the market's own.
    """
    implied_valuations = len(market.worth.ticks) - market.valuations
    return _IMPLIED_SECONDS * implied_valuations <= clock.left

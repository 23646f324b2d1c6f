"""The best solution and the best bounds of one solve. All parts of the engine report here, from any thread."""

import math
import threading
import time
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from udbench.core.certificate.checker import verify
from udbench.core.errors import RejectedError, UdbenchError, warn
from udbench.core.geometric import GeometricPricing
from udbench.core.greatest import greatest_ticks
from udbench.core.net import NetMarket, to_gross_prices
from udbench.core.numbers import Ints, show
from udbench.core.pricing import Pricing
from udbench.core.repair import repair
from udbench.core.scoring import choose, choose_at, profit_of
from udbench.formats.certificates import CertificateFile, trivial_certificate
from udbench.objects.solution import Solution
from udbench.solvers.clock import Clock
from udbench.solvers.heuristics.single_price import best_single_price
from udbench.solvers.result import BoundSource, Progress, Result

Listener = Callable[[Progress], None]

_FINISHING_SECONDS = 2.5e-7  # for each valuation: to finish the step that is under way, and to score its prices
_SINGLE_PRICE_SHARE = 0.25  # of the time, at most


class _ScoredSolution(NamedTuple):
    solution: Solution
    profit: Fraction


class Incumbent:
    """The best that a solve has found so far. It scores all prices exactly, and tells a listener of each gain.

    The instance is closed once the upper bound is within `gap` of the profit. If there is a `target`, it is closed
    once the upper bound reaches that instead.

    Attributes:
        market: The net market that is being solved.
        solution: The best solution on that market.
        profit: Its exact profit.
        trivial_ticks: The bound that needs no proof, in ticks.
    """

    def __init__(
        self,
        market: NetMarket,
        gap: Fraction,
        listener: Listener | None = None,
        clock: Clock | None = None,
        target: Fraction | None = None,
    ) -> None:
        self.market = market
        self.target = target
        self._gap = gap
        self._listener = listener
        self._clock = clock or Clock.of(None)
        self._lock = threading.RLock()
        self._phase = "start"

        highest_prices = Pricing.of_ticks(market.ranges.most, market.unit)
        self.solution, self.profit = self._score(highest_prices)
        self._users_solution: Solution | None = None  # `solution` as the user sees it, once that has been asked for

        self._trivial_bound = _trivial_bound(market)
        self.trivial_ticks = int(self._trivial_bound * market.profit_unit)
        self._bounds: dict[BoundSource, Fraction] = {"certificate": self._trivial_bound}
        self._write_certificate: Callable[[], CertificateFile] | None = None
        self._hold_back(0.0)

    @property
    def ticks(self) -> Ints:
        """The best prices in ticks, with WITHHELD for an item that is not on sale."""
        return self.solution.pricing_on(self.market).ticks(self.market)

    @property
    def profit_ticks(self) -> int:
        return int(self.profit * self.market.profit_unit)

    @cached_property
    def single_price(self) -> Ints:
        """The best single price that there was time to find, by item and in ticks. Every method starts from it."""
        patience = self._clock.part(_SINGLE_PRICE_SHARE).patience()
        return best_single_price(self.market, patience)

    @property
    def upper_bound(self) -> Fraction:
        """The least of the bounds, leaving out any that the profit has shown to be false."""
        with self._lock:
            credible = [bound for bound in self._bounds.values() if bound >= self.profit]
            return min(credible, default=self.profit)

    @property
    def closed(self) -> bool:
        """Whether the upper bound is tight enough for the solve to stop."""
        return self.upper_bound <= self._closing_bound

    @property
    def cutoff(self) -> int:
        """The largest bound, in ticks, that closes the instance."""
        return math.floor(self._closing_bound * self.market.profit_unit)

    @property
    def _closing_bound(self) -> Fraction:
        if self.target is not None:
            return max(self.target, self.profit)
        return self.profit + abs(self.profit) * self._gap

    def offer(
        self, prices: Ints, allocation: Ints | None = None, *, raising: bool = True, replace: bool = False
    ) -> Fraction:
        """Score net prices in ticks, keep them if they are the best so far, and return their exact profit.

        Unless `raising` is off, they first become the greatest prices at which all buyers keep their items. Those items
        are given by `allocation`, or else are the bidders' choices at `prices`. With `replace`, the prices are kept
        even if they are not the best.
        """
        if raising:
            prices = self._raised(prices, allocation)
        return self._admit(Pricing.of_ticks(prices, self.market.unit), replace)

    def offer_geometric(self, pricing: GeometricPricing, *, replace: bool = False) -> Fraction:
        """Do as `offer` does for geometric prices, which lie between the ticks and are never raised."""
        return self._admit(pricing, replace)

    def offer_proof(self, ticks: int, proof: Callable[[], CertificateFile], seconds: float) -> None:
        """Keep a proof of a bound in ticks, if that is the best so far and there is time to check it.

        `proof` writes a certificate of at most this bound. Writing and checking it will take about so many `seconds`.
        """
        bound = Fraction(ticks, self.market.profit_unit)
        with self._lock:
            if bound > self._bounds["certificate"] or not self._clock.has_room_for(seconds):
                return

            is_tighter = bound < self.upper_bound
            self._bounds["certificate"] = bound
            self._write_certificate = proof
            self._hold_back(seconds)
            if is_tighter:
                self._tell_listener()

    def offer_mip_bound(self, bound: Fraction) -> None:
        """Keep a MIP solver's bound, which has no proof, if it is that solver's best so far."""
        with self._lock:
            if "mip" not in self._bounds or bound < self._bounds["mip"]:
                self._bounds["mip"] = bound
                self._tell_listener()

    def enter(self, phase: str) -> None:
        """Note what the solve is doing, as its progress shows it."""
        with self._lock:
            if phase != self._phase:
                self._phase = phase
                self._tell_listener()

    def result(self, interrupted: bool) -> Result:
        """Return the result of the solve. Its certified bound is what the checker makes of the certificate."""
        bounds = self._bounds.copy()
        if self._write_certificate:
            certificate = self._write_certificate()
            bounds["certificate"] = verify(self.market, certificate)
        else:
            certificate = trivial_certificate(self.market)

        if "mip" in bounds and bounds["mip"] < self.profit:
            false_bound = bounds.pop("mip")
            warn(f"the MIP solver's bound {show(false_bound)} is below an exact profit, and was dropped")

        source = min(bounds, key=lambda source: bounds[source])
        if bounds[source] < self.profit:
            raise UdbenchError(f"a fault in udbench: the {source} bound is below the profit {show(self.profit)}")

        return Result(
            seconds=self._seconds_so_far(),
            solution=self._solution_for_the_user(),
            profit=self.profit,
            upper_bound=bounds[source],
            bound_source=source,
            certified_bound=bounds["certificate"],
            certificate=certificate,
            interrupted=interrupted,
        )

    def _raised(self, prices: Ints, allocation: Ints | None) -> Ints:
        """Return the greatest prices at which the buyers keep their items. If there are none, repair the prices."""
        market = self.market
        patience = self._clock.patience()
        try:
            if allocation is None:
                allocation = choose_at(market, prices)
            return greatest_ticks(market, allocation, patience)
        except RejectedError:
            # A MIP solver's allocation may hold only within its tolerances, or rules may make this too slow.
            repaired = repair(market, Pricing.of_ticks(prices, market.unit), patience=patience)
            return repaired.ticks(market)

    def _admit(self, pricing: Pricing | GeometricPricing, replace: bool) -> Fraction:
        """Keep the pricing if it is the best so far or is to `replace` the best, and return its profit."""
        solution, profit = self._score(pricing)
        with self._lock:
            if profit > self.profit or replace:
                self.solution = solution
                self.profit = profit
                self._users_solution = None
                self._tell_listener()
        return profit

    def _score(self, pricing: Pricing | GeometricPricing) -> _ScoredSolution:
        exact = Solution(pricing).pricing_on(self.market)
        allocation = choose(self.market, exact)
        return _ScoredSolution(Solution(pricing, allocation), profit_of(self.market, exact, allocation))

    def _solution_for_the_user(self) -> Solution:
        """Return the best solution on the instance as it was given, where prices include the costs."""
        with self._lock:
            if self._users_solution is None:
                pricing = self.solution.pricing
                if isinstance(pricing, Pricing):
                    pricing = to_gross_prices(self.market.source, pricing)
                self._users_solution = Solution.at(self.market.source, pricing)
            return self._users_solution

    def _hold_back(self, proof_seconds: float) -> None:
        """Make the clock end early enough to finish the solve, and to write and check a proof."""
        self._clock.hold_back(proof_seconds + _FINISHING_SECONDS * self.market.source.valuations)

    def _seconds_so_far(self) -> float:
        return time.monotonic() - self._clock.limit.start

    def _tell_listener(self) -> None:
        if self._listener:
            progress = Progress(
                phase=self._phase,
                seconds=self._seconds_so_far(),
                solution=self._solution_for_the_user(),
                profit=self.profit,
                upper_bound=self.upper_bound,
            )
            self._listener(progress)


def _trivial_bound(market: NetMarket) -> Fraction:
    """Return the profit if each bidder paid the most that it could."""
    if market.price_rules:
        return verify(market, trivial_certificate(market))
    return Fraction(int(market.size @ market.bidder_top), market.profit_unit)

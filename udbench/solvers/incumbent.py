"""The best solution and the best bounds of one solve. All parts of the engine report here, from any thread."""

import math
import threading
import time
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np

from udbench.core.certificate.checker import verify
from udbench.core.errors import RejectedError, UdbenchError, warn
from udbench.core.geometric import GeometricPricing
from udbench.core.net import NetMarket, with_costs
from udbench.core.numbers import WITHHELD, Ints, show
from udbench.core.pricing import Pricing
from udbench.core.repair import greatest_ticks, repair
from udbench.core.scoring import choose, choose_at, profit_of
from udbench.formats.certificates import CertificateFile, trivial_certificate
from udbench.objects.solution import Solution
from udbench.solvers.clock import Clock
from udbench.solvers.heuristics.single_price import best_single_price
from udbench.solvers.result import BoundSource, Progress, Result

Listener = Callable[[Progress], None]
_CLOSING_SECONDS = 2.5e-7  # for each valuation: to finish the step that is under way, and to score its prices
_SINGLE_PRICE_SHARE = 0.25  # of the time, at most


class Incumbent:
    """The instance is closed at `gap`, or at the bound `target` if there is one."""

    def __init__(
        self,
        instance: NetMarket,
        gap: Fraction,
        listener: Listener | None = None,
        clock: Clock | None = None,
        target: Fraction | None = None,
    ) -> None:
        self.instance, self._gap, self.target, self._clock = instance, gap, target, clock or Clock.of(None)
        self.solution, self.profit = self._scored(Pricing.of_ticks(instance.ranges.most, instance.unit))
        self._trivial = Fraction(int(instance.size @ instance.bidder_top), instance.profit_unit)
        if instance.price_rules:
            self._trivial = verify(instance, trivial_certificate(instance))
        self.trivial_ticks = int(self._trivial * instance.profit_unit)
        self._bounds: dict[BoundSource, Fraction] = {"certificate": self._trivial}
        self._certificate: Callable[[], CertificateFile] | None = None
        self._shown: tuple[Solution | None, Solution] = None, self.solution
        self._listener, self._phase = listener, "start"
        self._started, self._lock = self._clock.limit.start, threading.RLock()
        self._hold_back(0.0)

    @property
    def profit_ticks(self) -> int:
        return int(self.profit * self.instance.profit_unit)

    @property
    def cutoff(self) -> int:
        """The largest bound, in ticks, that closes the instance."""
        return math.floor(self._closing_bound * self.instance.profit_unit)

    @property
    def ticks(self) -> Ints:
        """The best prices in ticks, with WITHHELD for an item that is not on sale."""
        return self.solution.pricing_on(self.instance).ticks(self.instance)

    @property
    def prices(self) -> Ints:
        """In ticks; without rules, a withheld item is one tick too dear for everybody."""
        ticks = self.ticks
        return ticks if self.instance.price_rules else np.where(ticks == WITHHELD, self.instance.item_top + 1, ticks)

    @cached_property
    def single_price(self) -> Ints:
        """The best single price that there was time to find, by item and in ticks. Every method starts from it."""
        return best_single_price(self.instance, self._clock.part(_SINGLE_PRICE_SHARE).patience())

    @property
    def upper_bound(self) -> Fraction:
        with self._lock:
            return min((bound for bound in self._bounds.values() if bound >= self.profit), default=self.profit)

    @property
    def closed(self) -> bool:
        return self.upper_bound <= self._closing_bound

    @property
    def _closing_bound(self) -> Fraction:
        return self.profit + abs(self.profit) * self._gap if self.target is None else max(self.target, self.profit)

    def offer(
        self, prices: Ints, allocation: Ints | None = None, *, raising: bool = True, replace: bool = False
    ) -> Fraction:
        """The gate for all prices, in ticks. They are kept if they are the best, or are to `replace` the best.

        Unless `raising` is off, they first become the greatest at which the buyers keep their items: those of
        `allocation`, or else their own choices. If there are none, they are repaired. Returns the exact profit.
        """
        if raising:
            patience = self._clock.patience()
            try:
                chosen = choose_at(self.instance, prices) if allocation is None else allocation
                prices = greatest_ticks(self.instance, chosen, patience)
            except RejectedError:  # by a MIP solver's tolerance, or where rules make the way down too long
                repaired = repair(self.instance, Pricing.of_ticks(prices, self.instance.unit), patience=patience)
                prices = repaired.ticks(self.instance)
        return self._admit(Pricing.of_ticks(prices, self.instance.unit), replace)

    def offer_geometric(self, pricing: GeometricPricing, *, replace: bool = False) -> Fraction:
        """Such prices lie between the ticks, and must stay as they are."""
        return self._admit(pricing, replace)

    def offer_proof(self, ticks: int, proof: Callable[[], CertificateFile], seconds: float) -> None:
        """`proof` makes a certificate of at most this bound. That and checking it will take about so many seconds."""
        with self._lock:
            bound = Fraction(ticks, self.instance.profit_unit)
            if bound <= self._bounds["certificate"] and self._clock.has_room_for(seconds):
                is_tighter, self._bounds["certificate"], self._certificate = bound < self.upper_bound, bound, proof
                self._hold_back(seconds)
                if is_tighter:
                    self._tell()

    def offer_mip_bound(self, bound: Fraction) -> None:
        with self._lock:
            if "mip" not in self._bounds or bound < self._bounds["mip"]:
                self._bounds["mip"] = bound
                self._tell()

    def enter(self, phase: str) -> None:
        with self._lock:
            if phase != self._phase:
                self._phase = phase
                self._tell()

    def result(self, interrupted: bool) -> Result:
        """Here the certificate goes through the checker, whose word is the certified bound."""
        certificate = self._certificate() if self._certificate else trivial_certificate(self.instance)
        bounds = self._bounds.copy()
        bounds["certificate"] = verify(self.instance, certificate) if self._certificate else self._trivial
        if "mip" in bounds and bounds["mip"] < self.profit:
            warn(f"the MIP solver's bound {show(bounds.pop('mip'))} is below an exact profit, and was dropped")
        source = min(bounds, key=bounds.__getitem__)
        if bounds[source] < self.profit:
            raise UdbenchError(f"a fault in udbench: the {source} bound is below the profit {show(self.profit)}")
        seconds = time.monotonic() - self._started
        return Result(
            self._for_the_user(),
            self.profit,
            bounds[source],
            source,
            bounds["certificate"],
            certificate,
            seconds,
            interrupted,
        )

    def _admit(self, pricing: Pricing | GeometricPricing, replace: bool) -> Fraction:
        solution, profit = self._scored(pricing)
        with self._lock:
            if profit > self.profit or replace:
                self.solution, self.profit = solution, profit
                self._tell()
        return profit

    def _scored(self, pricing: Pricing | GeometricPricing) -> tuple[Solution, Fraction]:
        exact = Solution(pricing).pricing_on(self.instance)
        allocation = choose(self.instance, exact)
        return Solution(pricing, allocation), profit_of(self.instance, exact, allocation)

    def _for_the_user(self) -> Solution:
        """The solution on the instance as it was given."""
        if self._shown[0] is not self.solution:
            source, pricing = self.instance.source, self.solution.pricing
            paid = with_costs(source, pricing) if isinstance(pricing, Pricing) else pricing
            self._shown = self.solution, Solution.at(source, paid)
        return self._shown[1]

    def _hold_back(self, seconds: float) -> None:
        self._clock.hold_back(seconds + _CLOSING_SECONDS * self.instance.source.valuations)

    def _tell(self) -> None:
        if self._listener:
            seconds = time.monotonic() - self._started
            self._listener(Progress(self._phase, seconds, self._for_the_user(), self.profit, self.upper_bound))

"""Annealing again and again: afresh, or from one of the best few pricings. What has been gaining is done more often."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from udbench.core.numbers import WITHHELD, Ints
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.measures import typical_payment
from udbench.solvers.search.searcher import Heating, Searcher
from udbench.solvers.search.state import stand_in_prices
from udbench.solvers.search.tuning import BREEDING


@dataclass
class _Way:
    """A way to anneal a member again, and how it has fared."""

    heat: float  # in ticks
    patch: int | None
    kicks: float = 0.0
    blend: bool = False  # start with another member's prices for the dearer or the cheaper items
    shake: bool = False  # in place of annealing
    gain: float = 0.0
    work: float = 0.0
    owed: float = 0.0


class Population:
    def __init__(self, incumbent: Incumbent, searcher: Searcher, seed: int) -> None:
        self._incumbent, self._searcher = incumbent, searcher
        instance, typical = incumbent.instance, typical_payment(incumbent.instance)
        self._random = np.random.RandomState(np.random.PCG64([seed, 1]))
        hottest = typical * math.sqrt(max(instance.bidders / len(searcher.items), 1))
        fall = BREEDING.lowest_rung * typical / hottest
        heats = [round(hottest * fall ** (k / (BREEDING.rungs - 1)), 6) for k in range(BREEDING.rungs)]
        self._cold = BREEDING.cold * typical
        self._members: list[tuple[int, Ints]] = []  # profit and prices, the best first
        self._ways = [_Way(heat, None) for heat in heats] + [_Way(heat, None, blend=True) for heat in heats[2:]]
        self._ways += [_Way(heat, None, BREEDING.kicks) for heat in heats[1:]]
        self._shaking = [share * typical for share in BREEDING.shaking]
        self._ways += [_Way(0, None, blend=blend, shake=True) for blend in (False, True)]
        for size in BREEDING.patches:
            self._ways += [_Way(heat, size, kicks=1.0) for heat in heats[:2] if size < instance.items]
        self._fresh_heats, self._fresh_work = itertools.cycle([heats[k] for k in (2, 1, 3, 0)]), 0.0
        self._best_fresh = (-math.inf, heats[2])  # the best profit from a fresh start, and its temperature
        self.work = 0.0  # in sweeps over all items

    def advance(self, clock: Clock) -> None:
        """One annealing."""
        if self._fresh_work <= BREEDING.fresh_share * self.work:
            self._anneal_afresh(clock)
        else:
            if self._incumbent.profit_ticks > self._members[0][0]:
                self._admit(self._incumbent.profit_ticks, self._incumbent.ticks)
            self._anneal_again(max(self._ways, key=lambda way: (not way.work, way.owed)), clock)
        self._searcher.merge()

    def _anneal_afresh(self, clock: Clock) -> None:
        sweeps = BREEDING.least_sweeps + int(BREEDING.fresh_length * self.work)
        again = len(self._members) > 2 and self._random.randint(2)
        heat = self._best_fresh[1] if again else next(self._fresh_heats)
        work = self._anneal(self._incumbent.single_price, Heating(heat, self._cold, sweeps, kicks=0.5), clock)
        if self._members:
            work += self._shake(None, BREEDING.shake_length / 3 * sweeps, clock)
        self._fresh_work, self.work = self._fresh_work + work, self.work + work
        profit, prices = self._searcher.cross(None)
        self._best_fresh = max(self._best_fresh, (profit, heat))
        self._admit(profit, prices)

    def _anneal_again(self, way: _Way, clock: Clock) -> None:
        count = len(self._members)
        place = 0 if way.patch or self._random.random_sample() < BREEDING.leader_share else self._random.randint(count)
        before, prices = self._members[place]
        start = self._blended(prices, self._members[self._random.randint(count)][1]) if way.blend else prices
        sweeps = BREEDING.least_sweeps + int(BREEDING.length * self.work)
        sweeps = min(sweeps, BREEDING.patch_sweeps) if way.patch else sweeps
        cold = max(way.heat / BREEDING.cooling, self._cold)
        if way.shake:
            work = self._shake(start, BREEDING.shake_length * sweeps, clock)
        else:
            work = self._anneal(start, Heating(way.heat, cold, sweeps, way.patch, way.kicks), clock)
        profit, prices = self._searcher.cross(prices)
        gain = max(profit - self._members[0][0], 0) + BREEDING.catching_up * (profit - before)
        del self._members[place]
        self._admit(profit, prices)
        self._account(way, gain, work)

    def _anneal(self, prices: Ints, heating: Heating, clock: Clock) -> float:
        before = self._searcher.work
        self._searcher.anneal(prices, heating, clock)
        return (self._searcher.work - before) / self._searcher.sweep_work + BREEDING.overhead

    def _shake(self, prices: Ints | None, sweeps: float, clock: Clock) -> float:
        before = self._searcher.work
        self._searcher.shake(prices, Heating(self._shaking[0], self._shaking[1], int(sweeps)), clock)
        return (self._searcher.work - before) / self._searcher.sweep_work + BREEDING.overhead

    def _blended(self, prices: Ints, other: Ints) -> Ints:
        level = self._random.choice(self._levels(prices)[self._searcher.items])
        dearer = np.minimum(self._levels(prices), self._levels(other)) >= level
        return np.where(dearer if self._random.randint(2) else ~dearer, other, prices)

    def _levels(self, prices: Ints) -> Ints:
        """Return how dear each item counts. Without rules, a withheld one counts as just too dear for everybody."""
        return np.where(prices == WITHHELD, stand_in_prices(self._incumbent.instance), prices)

    def _admit(self, profit: int, prices: Ints) -> None:
        if all(profit != known for known, _ in self._members):
            self._members.append((profit, prices))
            self._members.sort(key=lambda member: -member[0])
            del self._members[BREEDING.members :]

    def _account(self, used: _Way, gain: float, work: float) -> None:
        """Each way is owed its share of this work."""
        self.work += work
        for way in self._ways:
            way.gain, way.work = (part * BREEDING.memory ** (1 / len(self._ways)) for part in (way.gain, way.work))
        used.gain, used.work, used.owed = used.gain + gain, used.work + work, used.owed - work
        rates = [way.gain / way.work if way.work else 0.0 for way in self._ways]
        for way, rate in zip(self._ways, rates, strict=True):
            earned = rate / sum(rates) if any(rates) else 1 / len(rates)
            way.owed += work * (BREEDING.exploring / len(rates) + (1 - BREEDING.exploring) * earned)

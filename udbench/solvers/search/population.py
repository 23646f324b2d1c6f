"""The top level of the search: a small population of the best pricings, improved again and again.

Each step either anneals afresh from the best single price, or applies a strategy to a member. The work is shared among
the strategies by what they have lately gained, as in adaptive operator selection. See "The search" in docs/engine.md.

Annealing starts at one of a few temperatures, from hot to cool, which are called the ladder. A hot start forgets more
of the member's prices. Work is counted in sweeps here.
"""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import WITHHELD, Ints
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.measures import typical_payment
from udbench.solvers.search.limits import stand_in_prices
from udbench.solvers.search.searcher import CoolingPlan, ScoredPrices, Searcher
from udbench.solvers.search.tuning import POPULATION

_FRESH_ORDER = (2, 1, 3, 0)  # in which fresh starts try the ladder's temperatures, where 0 is the highest


@dataclass
class _Strategy:
    """A way to improve a member, and how it has fared."""

    temperature: float | None  # at which annealing starts, in ticks. With None, the member is shaken instead
    patch_size: int | None = None  # with None, the whole market is annealed
    kicking: float = 0.0  # the most work for kicks afterwards, as a multiple of the annealing's
    blends: bool = False  # whether it starts with another member's prices for the dearer or the cheaper items

    recent_gain: float = 0.0
    recent_work: float = 0.0
    owed_work: float = 0.0  # its share of all the work so far, less what it has had

    @property
    def gain_rate(self) -> float:
        return self.recent_gain / self.recent_work if self.recent_work else 0.0


class _FreshStart(NamedTuple):
    """What annealing from the best single price has earned, and the temperature at which it started."""

    profit: float
    temperature: float


class Population:
    """The best few pricings that one searcher has found, with the record of what has been gaining.

    Attributes:
        work: All the work so far, in sweeps over all items.
    """

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        market = incumbent.market
        self.work = 0.0

        self._incumbent = incumbent
        self._searcher = Searcher(incumbent, seed)
        self._random = np.random.RandomState(np.random.PCG64([seed, 1]))  # another stream than the searcher's
        self._members: list[ScoredPrices] = []  # the best first

        self._payment = typical_payment(market)
        self._end_temperature = POPULATION.end_temperature * self._payment
        ladder = _temperature_ladder(self._payment, market.bidders / len(self._searcher.items))
        self._strategies = _strategies_for(market, ladder)

        self._fresh_work = 0.0
        self._fresh_temperatures = itertools.cycle([ladder[k] for k in _FRESH_ORDER])
        self._best_fresh_start = _FreshStart(-math.inf, ladder[_FRESH_ORDER[0]])

    @property
    def is_opening(self) -> bool:
        """Whether the search has yet to do the work that gives good first prices."""
        market = self._incumbent.market
        return self.work < POPULATION.opening_sweeps * market.valuations / market.bidders

    def improve(self, prices: Ints, clock: Clock, kicking: bool = True) -> None:
        """Search from prices that a prover suggests. They join the members only by way of the incumbent."""
        self._searcher.improve(prices, clock, kicking)

    def advance(self, clock: Clock) -> None:
        """Make one fresh start or improve one member, and merge the result into the incumbent."""
        if self._fresh_work <= POPULATION.fresh_share * self.work:
            self._start_afresh(clock)
        else:
            if self._incumbent.profit_ticks > self._members[0].profit:
                self._admit(ScoredPrices(self._incumbent.profit_ticks, self._incumbent.ticks))
            self._improve_member(self._next_strategy(), clock)
        self._searcher.merge()

    def _start_afresh(self, clock: Clock) -> None:
        """Anneal from the best single price, shake the result, and admit it."""
        # Once a few temperatures have been tried, every other start uses the one that has done best.
        if len(self._members) > 2 and self._random.randint(2):
            temperature = self._best_fresh_start.temperature
        else:
            temperature = next(self._fresh_temperatures)

        sweeps = POPULATION.least_sweeps + int(POPULATION.fresh_growth * self.work)
        cooling = CoolingPlan(temperature, self._end_temperature, sweeps)
        work = self._anneal(self._incumbent.single_price, cooling, clock, kicking=POPULATION.fresh_kicking)
        if self._members:  # the very first prices are wanted quickly
            work += self._shake(POPULATION.fresh_shaking * sweeps, clock)
        self._fresh_work += work
        self.work += work

        result = self._searcher.scored_prices()
        self._best_fresh_start = max(self._best_fresh_start, _FreshStart(result.profit, temperature))
        self._admit(result)

    def _next_strategy(self) -> _Strategy:
        """Return a strategy that has not been tried yet, or else the one that is owed the most work."""
        untried = [strategy for strategy in self._strategies if not strategy.recent_work]
        return max(untried or self._strategies, key=lambda strategy: strategy.owed_work)

    def _improve_member(self, strategy: _Strategy, clock: Clock) -> None:
        """Apply the strategy to a member, and replace that by its crossover with the result."""
        # Position 0 is the best member.
        if strategy.patch_size or self._random.random_sample() < POPULATION.leader_share:
            position = 0
        else:
            position = self._random.randint(len(self._members))
        parent = self._members[position]

        start = parent.prices
        if strategy.blends:
            partner = self._members[self._random.randint(len(self._members))]
            start = self._blend(parent.prices, partner.prices)

        work = self._apply(strategy, start, clock)
        child = self._searcher.cross_with(parent.prices)

        gain_over_best = max(child.profit - self._members[0].profit, 0)
        gain = gain_over_best + POPULATION.catching_up * (child.profit - parent.profit)
        self._record(strategy, gain, work)

        del self._members[position]
        self._admit(child)

    def _apply(self, strategy: _Strategy, prices: Ints, clock: Clock) -> float:
        """Let the searcher follow the strategy from these prices, and return the work that it took."""
        sweeps = POPULATION.least_sweeps + int(POPULATION.member_growth * self.work)
        if strategy.temperature is None:
            self._searcher.start_from(prices)
            return self._shake(POPULATION.member_shaking * sweeps, clock)

        if strategy.patch_size:
            sweeps = min(sweeps, POPULATION.most_patch_sweeps)
        end_temperature = max(strategy.temperature / POPULATION.most_cooling, self._end_temperature)
        cooling = CoolingPlan(strategy.temperature, end_temperature, sweeps)
        return self._anneal(prices, cooling, clock, patch_size=strategy.patch_size, kicking=strategy.kicking)

    def _anneal(
        self, prices: Ints, cooling: CoolingPlan, clock: Clock, *, patch_size: int | None = None, kicking: float
    ) -> float:
        """Anneal from these prices, and return the work that it took."""
        work_before = self._searcher.work
        self._searcher.anneal(prices, cooling, clock, patch_size=patch_size, kicking=kicking)
        return self._sweeps_since(work_before)

    def _shake(self, sweeps: float, clock: Clock) -> float:
        """Shake the searcher's current prices for about so many sweeps, and return the work that it took."""
        cooling = CoolingPlan(
            start=POPULATION.shaking_start_temperature * self._payment,
            end=POPULATION.shaking_end_temperature * self._payment,
            sweeps=int(sweeps),
        )
        work_before = self._searcher.work
        self._searcher.shake(cooling, clock)
        return self._sweeps_since(work_before)

    def _sweeps_since(self, work_before: int) -> float:
        """Return the searcher's work since then in sweeps, with an allowance for what it does not count."""
        return (self._searcher.work - work_before) / self._searcher.sweep_work + POPULATION.overhead_sweeps

    def _blend(self, prices: Ints, partner_prices: Ints) -> Ints:
        """Return these prices with the partner's for all items from a random level of price up, or for all others."""
        stand_in = stand_in_prices(self._incumbent.market)
        levels = np.where(prices == WITHHELD, stand_in, prices)
        partner_levels = np.where(partner_prices == WITHHELD, stand_in, partner_prices)

        dividing_level = self._random.choice(levels[self._searcher.items])
        is_dear = np.minimum(levels, partner_levels) >= dividing_level
        from_partner = is_dear if self._random.randint(2) else ~is_dear
        return np.where(from_partner, partner_prices, prices)

    def _admit(self, candidate: ScoredPrices) -> None:
        """Make the prices a member if they are among the best. Prices with a member's very profit count as a copy."""
        if any(member.profit == candidate.profit for member in self._members):
            return
        self._members.append(candidate)
        self._members.sort(key=lambda member: member.profit, reverse=True)
        del self._members[POPULATION.members :]

    def _record(self, used: _Strategy, gain: float, work: float) -> None:
        """Note what a strategy has gained by this work, and credit every strategy with its share of that work."""
        self.work += work
        count = len(self._strategies)

        # After as many steps as there are strategies, the share `memory` is left of a record.
        fading = POPULATION.memory ** (1 / count)
        for strategy in self._strategies:
            strategy.recent_gain *= fading
            strategy.recent_work *= fading

        used.recent_gain += gain
        used.recent_work += work
        used.owed_work -= work

        total_rate = sum(strategy.gain_rate for strategy in self._strategies)
        for strategy in self._strategies:
            earned_share = strategy.gain_rate / total_rate if total_rate else 1 / count
            share = POPULATION.exploring_share / count + (1 - POPULATION.exploring_share) * earned_share
            strategy.owed_work += work * share


def _temperature_ladder(payment: float, bidders_an_item: float) -> list[float]:
    """Return the temperatures at which annealing may start, the highest first, given the typical payment."""
    highest = payment * math.sqrt(max(bidders_an_item, 1))
    whole_fall = POPULATION.lowest_start_temperature * payment / highest  # the lowest over the highest
    steps = POPULATION.start_temperatures - 1

    # They are rounded, as the last bits of a power depend on the processor.
    return [round(highest * whole_fall ** (k / steps), 6) for k in range(steps + 1)]


def _strategies_for(market: Market, ladder: list[float]) -> list[_Strategy]:
    """Return the strategies for a market, given the temperatures at which annealing may start."""
    # Plain annealing starts anywhere on the ladder, a blend only at its cool end, and patches only at its hot end.
    strategies = [_Strategy(temperature) for temperature in ladder]
    strategies += [_Strategy(temperature, blends=True) for temperature in ladder[2:]]
    strategies += [_Strategy(temperature, kicking=POPULATION.long_kicking) for temperature in ladder[1:]]
    strategies += [_Strategy(temperature=None), _Strategy(temperature=None, blends=True)]  # these shake

    for size in POPULATION.patch_sizes:
        if size < market.items:
            for temperature in ladder[:2]:
                strategies.append(_Strategy(temperature, patch_size=size, kicking=POPULATION.patch_kicking))
    return strategies

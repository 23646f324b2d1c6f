"""Improving one line at a time, by descent, annealing, kicks and crossover, within the time limit.

The kernels do the moves. This module calls them in short stretches, between which it looks at the clock.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import WITHHELD, Indices, Ints
from udbench.solvers.clock import Clock
from udbench.solvers.kernels.grid import shifted
from udbench.solvers.search.lines.annealing import anneal
from udbench.solvers.search.lines.crossover import choose_groups, find_groups
from udbench.solvers.search.lines.descent import appraise_each, improve_each
from udbench.solvers.search.lines.kicks import kick
from udbench.solvers.search.lines.swaps import trim
from udbench.solvers.search.lines.tuning import CHOOSER, Heats
from udbench.solvers.search.lines.workshop import WORK_OF_A_PASS, Workshop, change_prices
from udbench.solvers.search.searcher import ScoredPrices, share_used

# A kernel of `descent.py`. It takes a list of items and a limit on its work, and returns how many it has done.
_ItemKernel = Callable[[Workshop, Indices, int], int]


class _Stage(NamedTuple):
    """A part of a cooling that has one temperature."""

    progress: float  # the share of the cooling that is done before it
    temperature: float  # in ticks of profit
    work: int


class Chooser:
    """A chooser has a current line, which its methods improve. The line always keeps the shelf and the price rules.

    The market is a net market with at least one valuation. The chooser has no line until `start_from` gives it one.
    """

    def __init__(self, market: Market, seed: int) -> None:
        self._market = market
        self._shop = Workshop.of(market, seed)
        self._line = self._shop.line
        self._random = np.random.RandomState(np.random.PCG64([seed, 2]))  # another stream than the kernels'

    @property
    def work(self) -> int:
        """A measure of the time spent so far that is the same in every run."""
        return int(self._shop.work[0])

    @property
    def profit(self) -> int:
        """The line's exact profit in ticks."""
        return int(self._line.profit[0])

    @property
    def length(self) -> int:
        """The number of items on sale."""
        return int(self._line.length[0])

    def scored_prices(self) -> ScoredPrices:
        """Return the line's profit and its prices, as the net market has them."""
        return ScoredPrices(self.profit, shifted(self._line.price, -self._market.cost))

    def start_from(self, prices: Ints) -> None:
        """Take the nearest prices to these that keep the rules, and withhold the items of least worth until all fit."""
        market = self._market
        self._go_to(shifted(market.ranges.nearest(prices), market.cost))

        excess = self.length - market.most_on_sale
        if excess > 0:
            trim(self._shop, max(CHOOSER.trimming_draws // excess, CHOOSER.least_trimming_draws))

    def fill(self, work: int) -> None:
        """Try the candidates for about so much work, without a look at the clock. That gives a first line at once."""
        improve_each(self._shop, self._candidates(), work)

    def descend(self, clock: Clock, swapping_work: float = math.inf) -> None:
        """Make improving moves until none is found. Each round of swaps does at most so much work."""
        self._reprice(clock)
        if self.length < self._market.most_on_sale:
            self._run(appraise_each, self._candidates(), clock)

        for _ in range(CHOOSER.descent_rounds):
            profit_before = self.profit
            self._run(improve_each, self._candidates(), clock, swapping_work)
            if self.profit == profit_before:
                return
            self._reprice(clock)

    def anneal(self, heats: Heats, work: int, clock: Clock) -> None:
        """Anneal for this much work, and end at the best line of the later stages, even if it is below the start."""
        best_profit = -math.inf
        best_prices = self._line.price.copy()
        for stage in self._stages(heats, work, clock):
            anneal(self._shop, stage.temperature, stage.work)

            # The first stages may not yet have left the start, which is known already.
            if stage.progress >= 0.5 and self.profit > best_profit:
                best_profit = self.profit
                best_prices = self._line.price.copy()
        self._go_to(best_prices)

    def shake(self, heats: Heats, work: int, clock: Clock) -> None:
        """Make kicks for this much work, keeping some losses. Cross the last line with the best one on the way."""
        strength = CHOOSER.kick_heat * self._earnings()
        pass_work = WORK_OF_A_PASS + self._market.valuations // self._market.items
        kick_work = min(CHOOSER.kick_passes * pass_work, CHOOSER.stretch)

        best = self.scored_prices()
        for stage in self._stages(heats, work, clock):
            kick(self._shop, strength, stage.temperature, kick_work, stage.work)
            if self.profit > best.profit:
                best = self.scored_prices()
        self.cross_with(best.prices)

    def cross_with(self, prices: Ints) -> None:
        """Take these prices for the groups of items where they earn more. They must keep the rules and the shelf.

        The line then earns at least as much as it did, and as they do.
        """
        market = self._market
        donor_prices = shifted(prices, market.cost)
        own_prices = self._line.price.copy()
        room = market.most_on_sale - self.length
        if np.array_equal(own_prices, donor_prices):
            return

        group = np.zeros(market.items, dtype=np.int64)
        find_groups(self._shop, donor_prices, group)

        # These are by group: how much more the donor earns there, and how many more items it has on sale.
        gain = np.zeros(market.items, dtype=np.int64)
        np.add.at(gain, group, self._go_to(donor_prices))
        places = np.zeros(market.items, dtype=np.int64)
        np.add.at(places, group[donor_prices != WITHHELD], 1)
        np.add.at(places, group[own_prices != WITHHELD], -1)

        takes_donor = choose_groups(gain, places, room)
        self._go_to(np.where(takes_donor[group], donor_prices, own_prices))

    def _go_to(self, prices: Ints) -> Ints:
        """Give the line these prices, which are margins, one by one. Return by item what each change gained."""
        # The order is random. From the best item down, every change would make all bidders read their menus.
        changing = np.flatnonzero(prices != self._line.price).astype(np.uint32)
        self._random.shuffle(changing)

        gain = np.zeros(len(prices), dtype=np.int64)
        change_prices(self._shop, changing, prices, gain)
        return gain

    def _earnings(self) -> float:
        """Return about what an item on sale earns, in ticks. It is the unit of the heats."""
        return max(abs(self.profit) / max(self.length, 1), self._shop.payment)

    def _stages(self, heats: Heats, work: int, clock: Clock) -> Iterator[_Stage]:
        """Yield the stages of a cooling that does this much work. It is cut shorter if the clock asks for that."""
        earnings = self._earnings()
        stage_work = min(math.ceil(work / CHOOSER.least_stages), CHOOSER.stretch)

        work_before = self.work
        seconds = clock.left
        progress = 0.0
        while progress < 1 and seconds > 0:
            heat = heats.start * (heats.end / heats.start) ** progress
            yield _Stage(progress, heat * earnings, stage_work)
            progress = max((self.work - work_before) / work, share_used(clock, seconds))

    def _reprice(self, clock: Clock) -> None:
        """Shift and drop items on sale while that gains."""
        for _ in range(CHOOSER.descent_rounds):
            profit_before = self.profit
            self._run(improve_each, self._line.on_sale[: self.length].copy(), clock)
            if self.profit == profit_before:
                return

    def _candidates(self) -> Indices:
        """Return the candidates, the most promising first."""
        sellable = self._shop.catalog.sellable
        candidates = sellable[self._line.price[sellable] == WITHHELD]
        return candidates[np.argsort(-self._shop.promise[candidates], kind="stable")]

    def _run(self, kernel: _ItemKernel, items: Indices, clock: Clock, work: float = math.inf) -> None:
        """Run a kernel on the items, until all are done, the time is up, or it has done so much work."""
        work_limit = self.work + work
        while len(items) > 0 and self.work < work_limit and clock.running():
            stretch = math.ceil(min(work_limit - self.work, CHOOSER.stretch))
            done = kernel(self._shop, items, stretch)
            items = items[done:]

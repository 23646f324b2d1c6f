"""Improving one pricing at a time, by descent, kicks, annealing and crossover, within the time limit.

The kernels do the moves. This module calls them in short stretches, between which it looks at the clock and takes a
fresh view of the market. See "The search" in docs/engine.md.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from udbench.core.numbers import Indices, Ints
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.kernels.grid import shifted
from udbench.solvers.measures import typical_payment
from udbench.solvers.search.annealing import sweep
from udbench.solvers.search.scratch import Scratch
from udbench.solvers.search.space import SearchSpace
from udbench.solvers.search.state import Assignment
from udbench.solvers.search.tuning import SEARCHER
from udbench.solvers.search.walks import descend, kick


class CoolingPlan(NamedTuple):
    """A temperature, in ticks of profit, that falls geometrically over the work of so many sweeps."""

    start: float
    end: float
    sweeps: int

    def temperature_at(self, progress: float) -> float:
        """Return the temperature when this share of the cooling is done."""
        return self.start * (self.end / self.start) ** progress


class ScoredPrices(NamedTuple):
    """Prices and their profit, both in ticks."""

    profit: int
    prices: Ints


class Searcher:
    """A searcher has current prices, which its methods improve, and merges the best parts of them into the incumbent.

    Attributes:
        items: The items that some bidder values. Only these are searched.
        sweep_work: About how much `work` one sweep over all these items takes.
    """

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        market = incumbent.market
        self.items = np.flatnonzero(market.item_top).astype(np.uint32)
        self.sweep_work = SEARCHER.sweep_work_a_bidder * market.bidders + SEARCHER.sweep_work_an_item * market.items

        self._incumbent = incumbent
        self._space = SearchSpace(market)
        self._scratch = Scratch.of(market, seed)
        self._random = np.random.RandomState(np.random.PCG64(seed))
        self._kick_strength = SEARCHER.kick_strength * typical_payment(market)

        # Orders take time that `work` does not count, so a walk gets less work where an item has very many.
        most_orders = int(np.diff(self._space.limits.orders.start).max())
        self._slowdown_by_orders = 1 + most_orders // SEARCHER.many_orders

        self._current = Assignment.nothing_on_sale(market)
        self._best = Assignment.nothing_on_sale(market)  # the best parts of all the prices that have been merged
        self._merged_profit = -math.inf  # the incumbent's, when its prices were last merged into those
        if market.price_rules:  # they may forbid withholding everything
            self._best.item_prices[:] = shifted(market.ranges.most, market.cost)
            self._space.look(self._best)

    @property
    def work(self) -> int:
        """A measure of the time spent so far that is the same in every run."""
        return int(self._scratch.work[0])

    def start_from(self, prices: Ints) -> None:
        """Make these the current prices, or else the nearest that keep the rules."""
        self._space.set_prices(self._current, prices)

    def scored_prices(self) -> ScoredPrices:
        """Return the current prices with their true profit."""
        profit = self._space.look(self._current)
        return ScoredPrices(profit, self._space.prices_of(self._current))

    def improve(self, prices: Ints, clock: Clock, kicking: bool = True) -> None:
        """Descend from these prices, with `kicking` kick each item once, and keep what beats the incumbent."""
        self.start_from(prices)
        self._descend(self.items, clock)
        if kicking:
            self._kick_each(self.items, clock)
        self.merge()

    def anneal(
        self, prices: Ints, cooling: CoolingPlan, clock: Clock, *, patch_size: int | None = None, kicking: float = 0.0
    ) -> None:
        """Anneal from these prices, and descend from where that ends. The result becomes the current prices.

        With a `patch_size`, only patches of so many items change. With `kicking`, the items are then kicked, for at
        most so many times the work up to there.
        """
        space = self._space
        work_before = self.work

        space.sieve = space.sieves[self._random.randint(len(space.sieves))]
        self.start_from(prices)
        items = self.items
        if patch_size is not None:
            items = space.hold_all_but_patches(self._random.permutation(self.items), patch_size)
        self._cool(items, cooling, clock, with_bands=patch_size is None)

        space.release_all()
        space.sieve = space.sieves[0]
        space.look(self._current)
        self._descend(items, clock)

        if kicking:
            work_limit = self.work + kicking * (self.work - work_before)
            self._kick_each(self._random.permutation(items), clock, work_limit)

    def shake(self, cooling: CoolingPlan, clock: Clock) -> None:
        """Kick random items while the temperature falls, keeping some losses, and end at the best prices on the way.

        Where all items compete, prices are tied in large groups, and single moves freeze long before kicks do.
        """
        kickable = self._without_hubs(self.items)
        best_profit = self._space.profit_in_view(self._current)
        best_prices = self._current.item_prices.copy()

        work_before = self.work
        seconds = clock.left
        progress = 0.0
        while progress < 1 and seconds > 0 and len(kickable) > 0:
            drawn = self._random.randint(len(kickable), size=_kick_batch_size(kickable))
            self._kick(kickable[drawn], clock, cooling.temperature_at(progress))

            profit = self._space.look(self._current)
            if profit > best_profit:
                best_profit = profit
                best_prices = self._current.item_prices.copy()

            sweeps_done = (self.work - work_before) / self.sweep_work
            progress = max(sweeps_done / cooling.sweeps, share_used(clock, seconds))

        self._go_back_to(best_prices)

    def cross_with(self, prices: Ints) -> ScoredPrices:
        """Cross the current prices with these, and return the child. It becomes the current prices."""
        donor = self._current
        self._current = Assignment.nothing_on_sale(self._space.market)
        self.start_from(prices)

        profit = self._space.cross(self._current, donor)
        return ScoredPrices(profit, self._space.prices_of(self._current))

    def merge(self) -> None:
        """Give the incumbent those parts of the current prices that beat its own. The current prices may change."""
        self._merge_current()

        # The incumbent may have got better prices from elsewhere, or have raised those that it was offered.
        if self._incumbent.profit_ticks > self._merged_profit:
            self.start_from(self._incumbent.ticks)
            self._merge_current()
            self._merged_profit = self._incumbent.profit_ticks

    def _merge_current(self) -> None:
        """Cross the best prices with the current ones, and offer them if they beat the incumbent's."""
        space = self._space
        if space.cross(self._best, self._current) > self._incumbent.profit_ticks:
            self._incumbent.offer(space.prices_of(self._best), space.allocation_of(self._best))

    # Annealing.

    def _cool(self, items: Indices, cooling: CoolingPlan, clock: Clock, *, with_bands: bool) -> None:
        """Sweep over the items while the temperature falls. It falls faster than planned if the clock asks for that."""
        space = self._space
        seconds = clock.left
        sweeps_done = 0
        progress = 0.0
        pace = 1.0  # between two looks, the sweeps read about so many times the market's valuations
        while progress < 1 and seconds > 0:
            temperature = cooling.temperature_at(progress)
            sweeps = self._stage_sweeps(items, cooling, pace)
            sweep(space.view, space.limits, self._current, self._scratch, items, temperature, sweeps, with_bands)

            # If the view has gone so far out of date that it misled the moves, look again sooner.
            believed_profit = space.profit_in_view(self._current)
            true_profit = space.look(self._current)
            if believed_profit - true_profit > SEARCHER.misleading * temperature:
                pace = max(pace * SEARCHER.slowing_down, SEARCHER.least_pace)
            else:
                pace = min(pace * SEARCHER.speeding_up, SEARCHER.most_pace)

            sweeps_done += sweeps
            progress = max(sweeps_done / cooling.sweeps, share_used(clock, seconds))

    def _stage_sweeps(self, items: Indices, cooling: CoolingPlan, pace: float) -> int:
        """Return how many sweeps over these items to make before the next look."""
        space = self._space
        valuations_in_view = int(space.view.bidder_start[-1])
        valuations_a_sweep = max(valuations_in_view * len(items) // len(self.items), 1)
        valuations_a_stage = SEARCHER.stage_valuations if space.is_all_in_view else pace * space.market.valuations
        sweeps_a_stage = int(valuations_a_stage / valuations_a_sweep)
        return 1 + min(sweeps_a_stage, cooling.sweeps // SEARCHER.least_stages)

    # Descent and kicks.

    def _descend(self, items: Indices, clock: Clock) -> None:
        """Make improving moves around the items. The first batch of them gets its turn even if the time is up."""
        space = self._space
        for first in range(0, len(items), SEARCHER.descent_batch):
            batch = items[first : first + SEARCHER.descent_batch]
            with self._undoing_a_loss():
                descend(space.view, space.limits, self._current, self._scratch, batch, self._walk_work(clock))
            if not clock.running():
                return

    def _kick_each(self, items: Indices, clock: Clock, work_limit: float = math.inf) -> None:
        """Kick each of the items once, keeping no loss, until the time is up or `work` has reached the limit."""
        kickable = self._without_hubs(items)
        batch_size = _kick_batch_size(kickable)
        for first in range(0, len(kickable), batch_size):
            if not clock.running() or self.work >= work_limit:
                return
            with self._undoing_a_loss():
                self._kick(kickable[first : first + batch_size], clock, temperature=0.0)

    def _kick(self, items: Indices, clock: Clock, temperature: float) -> None:
        space = self._space
        work = self._walk_work(clock)
        kick(space.view, space.limits, self._current, self._scratch, items, work, self._kick_strength, temperature)

    def _without_hubs(self, items: Indices) -> Indices:
        return items[~self._space.limits.is_hub[items]]

    def _walk_work(self, clock: Clock) -> int:
        """Return how much work one walk may do. It is less when the time is nearly up."""
        in_time = (SEARCHER.last_walk_work + SEARCHER.most_walk_work * clock.left) / self._slowdown_by_orders
        return int(min(SEARCHER.walk_sweeps * self.sweep_work, SEARCHER.most_walk_work, in_time))

    @contextmanager
    def _undoing_a_loss(self) -> Iterator[None]:
        """Run a walk that only gains as far as it can see, and take it back if a fresh view shows a loss."""
        if self._space.is_all_in_view:
            yield
            return

        prices = self._current.item_prices.copy()
        profit = self._space.profit_in_view(self._current)
        yield
        if self._space.look(self._current) < profit:
            self._go_back_to(prices)

    def _go_back_to(self, item_prices: Ints) -> None:
        """Restore an earlier copy of the current state's `item_prices`."""
        self._current.item_prices[:] = item_prices
        self._space.look(self._current)


def _kick_batch_size(items: Indices) -> int:
    return max(len(items) // SEARCHER.kick_batches, SEARCHER.least_kick_batch)


def share_used(clock: Clock, seconds: float) -> float:
    """Return the share that has passed of the `seconds` that the clock had left. Without a time limit, that is 0."""
    seconds_left = clock.left
    if math.isinf(seconds_left):
        return 0.0
    return 1 - seconds_left / seconds

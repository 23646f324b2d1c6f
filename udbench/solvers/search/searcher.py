"""The search's moves, put together around one pricing at a time."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from udbench.core.numbers import NOTHING, WITHHELD, Indices, Ints
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.kernels.grid import shifted
from udbench.solvers.measures import typical_payment
from udbench.solvers.search.crossover import take_better
from udbench.solvers.search.heat import wander
from udbench.solvers.search.moves import settle
from udbench.solvers.search.patches import cut_patches
from udbench.solvers.search.state import (
    RANKS,
    UNSEEN,
    WORK,
    Assignment,
    new_assignment,
    new_graph,
    new_rows,
    new_scratch,
)
from udbench.solvers.search.tuning import PACING
from udbench.solvers.search.view import look, new_sieve
from udbench.solvers.search.walks import descend, kick


class Heating(NamedTuple):
    """One annealing. Temperatures are in ticks."""

    hot: float
    cold: float
    sweeps: int
    patch: int | None = None  # items of a patch; None anneals the whole market
    kicks: float = 0.0  # then each item is kicked, for at most so many times the annealing's work


class Searcher:
    """Improves pricings, and merges each into the incumbent."""

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        self._incumbent, instance = incumbent, incumbent.instance
        self._scale = typical_payment(instance)
        self._rows, self._graph, self._scratch = new_rows(instance), new_graph(instance), new_scratch(instance, seed)
        self._current, self._best = new_assignment(instance), new_assignment(instance)
        self._random = np.random.RandomState(np.random.PCG64(seed))
        self._groups, self._gains = np.zeros((2, instance.items), dtype=np.int64)
        self.items = np.flatnonzero(instance.item_top).astype(np.uint32)
        self.sweep_work = PACING.work_a_bidder * instance.bidders + PACING.work_an_item * instance.items
        self._slowness = 1 + int(np.diff(self._graph.links.start).max()) // PACING.many_orders
        self._known = UNSEEN  # the incumbent's profit when it was last merged in
        widest = int(np.diff(instance.start).max())
        self._all_in_view = instance.valuations <= PACING.sparse * instance.bidders and widest <= RANKS
        views = PACING.views[:1] if instance.bidders > PACING.crowded * instance.items else PACING.views
        self._sieves = [new_sieve(instance, *view) for view in views]
        self._sieve = self._sieves[0]
        if self._all_in_view:  # at no price, every item is among a bidder's choices
            self._current.price[:-1] = -instance.cost
            look(self._rows, new_sieve(instance, widest + 1, 1), self._current, self._graph)
        if instance.price_rules:  # then it may be impossible to sell nothing
            self._best.price[:-1] = shifted(instance.ranges.most, instance.cost)
            self._look(self._best)

    @property
    def work(self) -> int:
        """A measure of the time spent so far that is the same in every run."""
        return int(self._scratch.counters[WORK])

    def improve(self, prices: Ints, clock: Clock, kicking: bool = True) -> None:
        """Descend from these prices, kick each item once, and keep what beats the incumbent."""
        self._start_from(prices)
        self._descend(self.items, clock)
        if kicking:
            self._kick(self.items, clock)
        self.merge()

    def anneal(self, prices: Ints, heating: Heating, clock: Clock) -> None:
        """Wander from these prices while the temperature falls, faster if the clock asks for it, and then descend."""
        self._sieve = self._sieves[self._random.randint(len(self._sieves))]
        self._start_from(prices)
        items = self.items if heating.patch is None else self._patches(heating.patch)
        before, done, allowed, progress, pace = self.work, 0, clock.left, 0.0, 1.0
        state, bands = self._current, heating.patch is None
        while progress < 1 and allowed:
            seen = max(int(self._graph.bidder_start[-1]) * len(items) // len(self.items), 1)
            worth = PACING.longest_stage if self._all_in_view else pace * len(self._rows.item)
            sweeps = min(int(worth / seen), heating.sweeps // PACING.least_stages) + 1
            temperature = heating.hot * (heating.cold / heating.hot) ** progress
            wander(self._graph, state, self._scratch, items, temperature, sweeps, bands)
            misled = self._profit(state) - self._look(state) > PACING.misled * temperature
            pace = max(pace * PACING.slower, PACING.paces[0]) if misled else min(pace * PACING.faster, PACING.paces[1])
            done += sweeps
            progress = max(done / heating.sweeps, 1 - clock.left / allowed)
        self._scratch.held[:], self._sieve = False, self._sieves[0]
        self._look(state)
        self._descend(items, clock)
        if heating.kicks:
            self._kick(self._random.permutation(items), clock, self.work + heating.kicks * (self.work - before))

    def shake(self, prices: Ints | None, heating: Heating, clock: Clock) -> None:
        """Kicks that may lose profit while the temperature falls, from these prices or the current ones.

        Where all items compete, prices are tied in large groups, and single moves freeze long before kicks do.
        """
        if prices is not None:
            self._start_from(prices)
        state, kickable = self._current, self.items[~self._graph.hub[self.items]]
        best, before, allowed, progress = (self._profit(state), state.price[:-1].copy()), self.work, clock.left, 0.0
        while progress < 1 and allowed and len(kickable):
            items = self._random.choice(kickable, max(len(kickable) // PACING.most_batches, PACING.least_batch))
            heat = heating.hot * (heating.cold / heating.hot) ** progress
            kick(
                self._graph,
                state,
                self._scratch,
                items,
                self._walk_work(clock),
                PACING.kick_strength * self._scale,
                heat,
            )
            if (profit := self._look(state)) > best[0]:
                best = profit, state.price[:-1].copy()
            progress = max((self.work - before) / self.sweep_work / heating.sweeps, 1 - clock.left / allowed)
        self._go_back_to(best[1])

    def cross(self, prices: Ints | None) -> tuple[int, Ints]:
        """Take over the parts of these prices, if any, that beat the current ones. Returns profit and prices."""
        state = self._current
        if prices is not None:
            self._current = new_assignment(self._incumbent.instance)
            self._start_from(prices)
            take_better(self._rows, self._graph.links, self._current, state, self._groups, self._gains)
        return self._look(self._current), self._prices(self._current)

    def merge(self) -> None:
        """Keep the parts of the current prices that beat the incumbent's."""
        self._merge()
        if self._incumbent.profit_ticks > self._known:
            self._start_from(self._incumbent.ticks)
            self._merge()
            self._known = self._incumbent.profit_ticks

    def _look(self, state: Assignment) -> int:
        return settle(self._graph, state) if self._all_in_view else look(self._rows, self._sieve, state, self._graph)

    def _start_from(self, prices: Ints) -> None:
        """From the nearest prices that keep the rules."""
        market = self._incumbent.instance
        if market.price_rules:
            self._go_back_to(shifted(market.ranges.nearest(prices), market.cost))
        else:
            self._go_back_to(np.where(prices < self._graph.ceiling, prices, WITHHELD))

    def _go_back_to(self, margins: Ints) -> None:
        self._current.price[:-1] = margins
        self._look(self._current)

    def _prices(self, state: Assignment) -> Ints:
        return shifted(state.price[:-1], -self._incumbent.instance.cost)

    def _patches(self, size: int) -> Indices:
        members = np.zeros(len(self._groups), dtype=np.uint32)
        seeds = self._random.permutation(self.items)
        return members[: cut_patches(self._graph, self._scratch, seeds, size, self._groups, members)]

    def _profit(self, state: Assignment) -> int:
        return int(state.price[state.choice] @ self._rows.size)

    def _descend(self, items: Indices, clock: Clock) -> None:
        for first in range(0, len(items), PACING.longest_descent):
            self._walk(descend, items[first : first + PACING.longest_descent], clock)
            if not clock.running():
                return

    def _kick(self, items: Indices, clock: Clock, enough: float = math.inf) -> None:
        kickable = items[~self._graph.hub[items]]
        batch = max(len(kickable) // PACING.most_batches, PACING.least_batch)
        for first in range(0, len(kickable), batch):
            if clock.running() and self.work < enough:
                self._walk(kick, kickable[first : first + batch], clock, PACING.kick_strength * self._scale, 0.0)

    def _walk_work(self, clock: Clock) -> int:
        """Return how much work one walk may do. It is less when the time is nearly up."""
        least, most = PACING.walk_work
        in_time = (least + most * clock.left) / self._slowness
        return int(min(PACING.walk_sweeps * self.sweep_work, most, in_time))

    def _walk(self, walk: Callable[..., int], items: Indices, clock: Clock, *more: float) -> None:
        """A walk that only gains, as far as it can see. It is taken back if a fresh view shows a loss."""
        state, arguments = self._current, (items, self._walk_work(clock), *more)
        if self._all_in_view:
            walk(self._graph, state, self._scratch, *arguments)
            return
        prices, profit = state.price.copy(), self._profit(state)
        walk(self._graph, state, self._scratch, *arguments)
        if self._look(state) < profit:
            self._go_back_to(prices[:-1])

    def _merge(self) -> None:
        take_better(self._rows, self._graph.links, self._best, self._current, self._groups, self._gains)
        if self._look(self._best) > self._incumbent.profit_ticks:
            prices, choice = self._prices(self._best), self._best.choice.astype(np.int64)
            self._incumbent.offer(prices, np.where(choice == len(prices), NOTHING, choice))

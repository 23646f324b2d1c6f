"""Improving one line at a time, by annealing and descent, within the time limit.

The kernels of `walks.py` do the moves. This module calls them in short stretches, between which it looks at the clock.
"""

import math
from collections.abc import Callable

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import WITHHELD, Indices, Ints
from udbench.solvers.clock import Clock
from udbench.solvers.kernels.grid import shifted
from udbench.solvers.search.lines.tuning import LINES
from udbench.solvers.search.lines.walks import anneal, appraise, reprice, set_prices, swap_in, trim
from udbench.solvers.search.lines.workshop import Workshop
from udbench.solvers.search.searcher import ScoredPrices, share_used

_Walk = Callable[[Workshop, Indices, int], int]


class Chooser:
    """A chooser has a current line, which its methods improve. The line always keeps the shelf and the price rules."""

    def __init__(self, market: Market, seed: int) -> None:
        self._market = market
        self._shop = Workshop.of(market, seed)
        self._line = self._shop.line
        self.start_from(market.ranges.most)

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
        set_prices(self._shop, shifted(market.ranges.nearest(prices), market.cost))

        excess = self.length - market.most_on_sale
        if excess > 0:
            trim(self._shop, max(LINES.trimming_work // excess, LINES.least_trimming_draws))

    def anneal(self, start: float, end: float, work: int, clock: Clock) -> None:
        """Anneal for this much work, from one temperature down to another, and end at the best line of any stage."""
        if len(self._shop.catalog.sellable) == 0:
            return

        stage_work = min(work // LINES.stages, LINES.stretch)
        best_profit = -math.inf
        best_prices = self._line.price.copy()

        work_before = self.work
        seconds = clock.left
        progress = 0.0
        while progress < 1 and seconds > 0:
            anneal(self._shop, start * (end / start) ** progress, stage_work)
            progress = max((self.work - work_before) / work, share_used(clock, seconds))

            # The first stages may not yet have left the start, which is known already.
            if progress > 0.5 and self.profit > best_profit:
                best_profit = self.profit
                best_prices = self._line.price.copy()
        set_prices(self._shop, best_prices)

    def descend(self, clock: Clock, swapping_work: float = math.inf) -> None:
        """Make improving moves until none is found. Each round of swaps does at most so much work."""
        self._reprice(clock)
        if self.length < self._market.most_on_sale:
            self._walk(appraise, self._candidates(), clock)

        for _ in range(LINES.descent_rounds):
            profit_before = self.profit
            self._walk(swap_in, self._candidates(), clock, swapping_work)
            if self.profit == profit_before:
                return
            self._reprice(clock)

    def _reprice(self, clock: Clock) -> None:
        """Shift and drop items on sale while that gains."""
        for _ in range(LINES.descent_rounds):
            profit_before = self.profit
            self._walk(reprice, self._line.on_sale[: self.length].copy(), clock)
            if self.profit == profit_before:
                return

    def _candidates(self) -> Indices:
        """Return the candidates, the most promising first."""
        sellable = self._shop.catalog.sellable
        candidates = sellable[self._line.price[sellable] == WITHHELD]
        return candidates[np.argsort(-self._shop.promise[candidates], kind="stable")]

    def _walk(self, walk: _Walk, items: Indices, clock: Clock, work: float = math.inf) -> None:
        """Run a kernel on the items, until all are done, the time is up, or it has done so much work."""
        work_limit = self.work + work
        while len(items) > 0 and self.work < work_limit and clock.running():
            done = walk(self._shop, items, int(min(work_limit - self.work, LINES.stretch)))
            items = items[done:]

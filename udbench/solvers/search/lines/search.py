"""The top level of the search for a line: a few of the best lines, its members, which are improved again and again.

A step anneals and shakes a random member, crosses the result with the best line, and shakes the child. A hot annealing
forgets most of the line that it starts from, and a cool one changes only some of its items.
"""

import itertools

import numpy as np

from udbench.core.numbers import WITHHELD, Ints
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.search.lines.chooser import Chooser
from udbench.solvers.search.lines.tuning import LINE_SEARCH
from udbench.solvers.search.searcher import ScoredPrices


class LineSearch:
    """The search of one thread on a product line. The schedule uses it as it does the `Population` of other markets."""

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        self._incumbent = incumbent
        self._chooser = Chooser(incumbent.market, seed)
        self._random = np.random.RandomState(np.random.PCG64([seed, 1]))  # another stream than the chooser's
        self._members: list[ScoredPrices] = []  # the best first
        self._annealing_heats = itertools.cycle(LINE_SEARCH.annealing_heats)
        self._steps = 0

    @property
    def is_opening(self) -> bool:
        """Whether the search has yet to do the work that gives good first prices."""
        return self._steps < LINE_SEARCH.opening_steps

    def advance(self, clock: Clock) -> None:
        """Make one step, and give the incumbent any line that is better than its own."""
        chooser = self._chooser
        if self._steps == 0:  # the very first prices are wanted quickly
            chooser.start_from(self._incumbent.ticks)
            chooser.fill(LINE_SEARCH.filling_work)
            chooser.descend(clock, LINE_SEARCH.least_work)
            self._merge()
        self._steps += 1
        work = self._cooling_work()

        # Each part leaves some of the time to those after it.
        chooser.start_from(self._random_start())
        chooser.anneal(next(self._annealing_heats), work, clock.part(0.5))
        chooser.descend(clock.part(0.5), LINE_SEARCH.swapping_share * work)
        chooser.shake(LINE_SEARCH.shaking_heats, work, clock.part(0.5))
        self._merge()

        chooser.shake(LINE_SEARCH.shaking_heats, work, clock)
        self._merge()

    def improve(self, prices: Ints, clock: Clock, kicking: bool = True) -> None:
        """Fit a prover's prices to the rules and the shelf, and descend. With `kicking`, shake them briefly as well."""
        self._chooser.start_from(prices)
        self._chooser.descend(clock, LINE_SEARCH.suggestion_swapping_work)
        if kicking:
            self._chooser.shake(LINE_SEARCH.suggestion_heats, LINE_SEARCH.least_work, clock)
        self._merge()

    def _random_start(self) -> Ints:
        """Return a random member's prices, which are often scaled.

        Where all items compete, prices are too high or too low together. Moves seldom mend that, however hot they are.
        """
        prices = self._members[self._random.randint(len(self._members))].prices
        if self._random.random_sample() >= LINE_SEARCH.scaling_share:
            return prices

        factor = self._random.uniform(LINE_SEARCH.least_factor, LINE_SEARCH.most_factor)
        return np.where(prices == WITHHELD, WITHHELD, (factor * prices).astype(np.int64))

    def _cooling_work(self) -> int:
        """Return the work that each annealing and shaking of the next step may do."""
        sweep = self._incumbent.market.valuations
        least = max(LINE_SEARCH.least_sweeps * sweep, LINE_SEARCH.least_work)
        grown = int(LINE_SEARCH.growth * self._chooser.work)
        return least + min(grown, LINE_SEARCH.most_sweeps * sweep)

    def _merge(self) -> None:
        """Admit the chooser's line, and cross it with the incumbent's. The child becomes the chooser's line."""
        incumbent = self._incumbent
        self._admit(self._chooser.scored_prices())
        self._chooser.cross_with(incumbent.ticks)

        child = self._chooser.scored_prices()
        self._admit(child)
        if child.profit > incumbent.profit_ticks:
            incumbent.offer(child.prices)

    def _admit(self, line: ScoredPrices) -> None:
        """Make the line a member if it is among the best. One with a member's very profit counts as a copy."""
        if any(member.profit == line.profit for member in self._members):
            return
        self._members.append(line)
        self._members.sort(key=lambda member: member.profit, reverse=True)
        del self._members[LINE_SEARCH.members :]

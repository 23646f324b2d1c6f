"""The top level of the search for a line: a few of the best lines, which are annealed again and again.

A hot annealing forgets the line that it starts from, and a cool one changes only some of its items.
"""

import numpy as np

from udbench.core.numbers import Ints
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.measures import typical_payment
from udbench.solvers.search.lines.chooser import Chooser
from udbench.solvers.search.lines.tuning import LINES
from udbench.solvers.search.searcher import ScoredPrices


class LineSearch:
    """The search of one thread on a product line."""

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        self._incumbent = incumbent
        self._chooser = Chooser(incumbent.market, seed)
        self._random = np.random.RandomState(np.random.PCG64([seed, 1]))  # another stream than the chooser's
        self._members: list[ScoredPrices] = []  # the best first
        self._annealings = 0
        self._payment = typical_payment(incumbent.market)

    @property
    def is_opening(self) -> bool:
        """Whether the search has yet to do the work that gives good first prices."""
        return self._annealings < LINES.opening_annealings

    def advance(self, clock: Clock) -> None:
        """Anneal one member, and offer the result."""
        incumbent = self._incumbent
        if not self._members or incumbent.profit_ticks > self._members[0].profit:
            self._admit(ScoredPrices(incumbent.profit_ticks, incumbent.ticks))

        member = self._members[self._random.randint(len(self._members))]
        self._chooser.start_from(member.prices)
        if self._annealings == 0:
            self._chooser.descend(clock, LINES.least_work)
            self._offer()
        heat = LINES.heats[self._annealings % len(LINES.heats)]

        valuations = incumbent.market.valuations
        work = max(LINES.least_sweeps * valuations, LINES.least_work)
        work += min(int(LINES.growth * self._chooser.work), LINES.most_sweeps * valuations)
        self._anneal(heat, work, clock)
        self._annealings += 1
        self._admit(self._offer())

    def improve(self, prices: Ints, clock: Clock, kicking: bool = True) -> None:
        """Fit these prices to the rules and the shelf, and descend. With `kicking`, anneal briefly as well."""
        self._chooser.start_from(prices)
        self._chooser.descend(clock, LINES.suggestion_work)
        self._offer()
        if kicking:
            self._anneal(LINES.kicking_heat, LINES.least_work, clock)
            self._offer()

    def _anneal(self, heat: float, work: int, clock: Clock) -> None:
        """Anneal the chooser's line from this share of what an item earns, and descend."""
        chooser = self._chooser
        earnings = max(abs(chooser.profit) / max(chooser.length, 1), self._payment)
        chooser.anneal(heat * earnings, heat * earnings / LINES.cooling, work, clock.part(0.8))
        chooser.descend(clock, work / 10)

    def _offer(self) -> ScoredPrices:
        """Return the chooser's line, after giving it to the incumbent if it is better."""
        line = self._chooser.scored_prices()
        if line.profit > self._incumbent.profit_ticks:
            self._incumbent.offer(line.prices)
        return line

    def _admit(self, line: ScoredPrices) -> None:
        """Make the line a member if it is among the best. One with a member's very profit counts as a copy."""
        if all(member.profit != line.profit for member in self._members):
            self._members.append(line)
            self._members.sort(key=lambda member: member.profit, reverse=True)
            del self._members[LINES.members :]

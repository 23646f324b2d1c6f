"""The bound from envy: iterations on the whole market until they gain little, and then regions with their trees."""

import time

import numpy as np

from udbench.solvers.bounds.arcs.branching import Sales
from udbench.solvers.bounds.arcs.program import ArcProgram, ColumnGeneration, WorkingSet, finest_scale
from udbench.solvers.bounds.arcs.regions import Division, Region
from udbench.solvers.bounds.arcs.tuning import STAGING, TUNING
from udbench.solvers.bounds.arcs.writing import proof_of
from udbench.solvers.bounds.prover import Prover, Stopwatch, Suggestion, Turns


class ArcProver(Prover):
    def turns(self) -> Turns:
        """Weights that are too heavy for a certificate need a coarser scale, with which it goes on."""
        instance, self._settling = self.incumbent.instance, STAGING.settling * self.clock.left
        bidders, scale = np.flatnonzero(instance.bidder_top), finest_scale(instance)
        state = None
        while scale:
            program = ArcProgram(instance, bidders, np.arange(0), scale)
            run = ColumnGeneration(program, state or WorkingSet.empty(program), self.pool, self.seed)
            yield from self._at_one_scale(program, run)
            scale, state = scale // 8, run.state

    def _at_one_scale(self, program: ArcProgram, run: ColumnGeneration) -> Turns:
        """Iterate until the bound stands still, then branch in regions. If they end, iterate twice as long."""
        totals, least = list[int](), STAGING.least_iterations
        while not run.is_overloaded:
            yield from self._iterate(program, run, totals, least)
            if self.aims.branching and not run.is_overloaded:
                yield from self._regions(
                    program, Division(self.incumbent.instance, program, run.best, run.state, self.pool), run
                )
            least = 2 * run.iterations

    def _iterate(self, program: ArcProgram, run: ColumnGeneration, totals: list[int], least: int) -> Turns:
        polished = max(run.iterations, TUNING.plain_iterations)
        while not run.is_overloaded:
            run.iterate(self.incumbent.profit_ticks * program.scale, separating=not self.clock.left < self._settling)
            if not totals or run.best.total < totals[-1]:
                self.offer(proof_of(program, run.best), program.scale)
            totals.append(run.best.total)
            self.passes += run.iterations % TUNING.bounding == 0
            if run.iterations > STAGING.polishing * polished:
                polished = run.iterations
                if self.aims.searching:
                    yield self._suggestion(program, Sales.of(program.market, run.mixes), kicking=not self.wide)
                program.favour(self.incumbent.prices, TUNING.bonus * self._needs_a_margin())
            yield "bound"
            if run.iterations >= least and self._stands_still(program, run, totals):
                return

    def _stands_still(self, program: ArcProgram, run: ColumnGeneration, totals: list[int]) -> bool:
        """Whether the bound has lately gained little, and does not merely lag behind the value of the mixes."""
        gain, unit = totals[-1 - int(STAGING.recent * len(totals))] - totals[-1], program.unit * program.rate
        leeway = self.leeway(program.scale) if self.aims.branching else 0
        gap = max(run.gaps_to_judge_by(self.cutoff(program.scale), leeway))
        by_a_split = STAGING.split_gain * gap / len(program.items)
        is_slow = gain < max(TUNING.root_stall * min(gap, unit), by_a_split)
        return is_slow and totals[-1] - run.value < max(unit / 2, by_a_split)

    def _needs_a_margin(self) -> bool:
        """Whether the gap is narrow, and the one that closes the instance is finer than rounded weights can prove."""
        profit = self.incumbent.profit_ticks
        return (
            self.incumbent.cutoff + 1 - profit < STAGING.finest_gap * profit
            and self.bound - profit < STAGING.narrow_gap * profit
        )

    def _regions(self, program: ArcProgram, division: Division, run: ColumnGeneration) -> Turns:
        """Grow the tree that promises most. One that finds prices which only its own bidders like must take in more."""
        profit, seconds, polishing = self.incumbent.profit_ticks, 0.0, Stopwatch()
        division.follow(self.incumbent.prices, self.cutoff(program.scale), self.leeway(program.scale))
        division.take_in(division.astray(program, np.arange(len(program.bidders)), run.mixes) | division.losers())
        while True:
            self.offer(division.proof, program.scale)
            yield "branch"
            started = time.monotonic()
            if profit != self.incumbent.profit_ticks:
                profit = self.incumbent.profit_ticks
                division.follow(self.incumbent.prices, self.cutoff(program.scale), self.leeway(program.scale))
            regions = [region for region in division.regions if region.is_open]
            if not regions and division.take_in(division.losers()):
                continue
            if not regions:
                return
            regions.sort(key=lambda region: (region.cutoff - region.tree.bound) / (region.turns + 1))
            if not regions[0].tree.can_grow(regions[0].cutoff):
                yield from self._enlarge(division, regions[0])
                continue
            self.grow([(region.tree, region.cutoff) for region in regions])
            regions[0].turns += 1
            if regions[0].brancher.recent and polishing.seconds <= STAGING.tree_polishing * seconds:
                yield from polishing.over([self._suggestion(regions[0].program, regions[0].brancher.recent.pop())])
            seconds += time.monotonic() - started

    def _enlarge(self, division: Division, region: Region) -> Turns:
        """Its highest leaf is one pricing. Unless that is a better solution, some bidders outside object to it."""
        assert region.brancher.settled
        mixes, region.brancher.settled, profit = region.brancher.settled[1].mixes, None, self.incumbent.profit
        yield self._suggestion(region.program, Sales.of(region.program.market, mixes))
        if self.incumbent.profit == profit:
            division.take_in(division.astray(region.program, region.members, mixes))

    def _suggestion(self, program: ArcProgram, sales: Sales, kicking: bool = False) -> Suggestion:
        prices = self.incumbent.prices
        prices[program.items] = sales.prices(prices[program.items], program.whole)
        return Suggestion(prices, kicking)

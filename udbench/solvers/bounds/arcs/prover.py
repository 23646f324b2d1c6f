"""The bound from envy: rounds on the whole market until they gain little, and then regions with their trees."""

import time
from collections.abc import Iterator

import numpy as np

from udbench.solvers.bounds.arcs.branching import Sales
from udbench.solvers.bounds.arcs.layout import Arcs, Mixes
from udbench.solvers.bounds.arcs.program import Flow, FlowState, Run, finest_scale
from udbench.solvers.bounds.arcs.regions import Division, Region
from udbench.solvers.bounds.arcs.tuning import STAGING, TUNING
from udbench.solvers.bounds.arcs.writing import proof_of
from udbench.solvers.bounds.prover import Prover


class EnvyProver(Prover):
    def turns(self) -> Iterator[str]:
        instance, self._settling = self.incumbent.instance, STAGING.settling * self.clock.left
        bidders, scale, state = np.flatnonzero(instance.bidder_top), finest_scale(instance), None
        while scale:  # weights that are too heavy for a certificate need a coarser scale
            flow = Flow(instance, bidders, np.arange(0), scale)
            run = Run(
                flow, state or FlowState(flow.whole, Mixes.empty(len(bidders), 0), Arcs.empty(0)), self.crew, self.seed
            )
            totals, least = list[int](), STAGING.least_rounds
            while not run.is_overloaded:
                yield from self._rounds(flow, run, totals, least)
                if self.aims.branching and not run.is_overloaded:
                    yield from self._regions(flow, Division(instance, flow, run.best, run.state, self.crew), run)
                least = 2 * run.rounds
            scale, state = scale // 8, run.state

    def _rounds(self, flow: Flow, run: Run, totals: list[int], least: int) -> Iterator[str]:
        polished = max(run.rounds, TUNING.plain_rounds)
        while not run.is_overloaded:
            run.round(self.incumbent.profit_ticks * flow.scale, separating=not self.clock.left < self._settling)
            if not totals or run.best.total < totals[-1]:
                self.offer(proof_of(flow, run.best), flow.scale)
            totals.append(run.best.total)
            self.passes += run.rounds % TUNING.bounding == 0
            if run.rounds > STAGING.polishing * polished:
                polished = run.rounds
                self._polish(flow, Sales.of(flow.market, run.mixes), is_root=True)
                flow.favour(self.incumbent.prices, TUNING.bonus * self._needs_a_margin())
            yield "bound"
            gain, unit = totals[-1 - int(STAGING.recent * len(totals))] - totals[-1], flow.unit * flow.rate
            is_still = gain < TUNING.root_stall * min(totals[-1] - self.cutoff(flow.scale), unit)
            if run.rounds >= least and is_still and totals[-1] - run.value < unit / 2:  # else it only lags behind
                return

    def _needs_a_margin(self) -> bool:
        """Whether the gap is narrow, and the one that closes the instance is finer than rounded weights can prove."""
        profit = self.incumbent.profit_ticks
        return (
            self.incumbent.cutoff + 1 - profit < STAGING.finest_gap * profit
            and self.bound - profit < STAGING.narrow_gap * profit
        )

    def _regions(self, flow: Flow, division: Division, run: Run) -> Iterator[str]:
        """Grow the tree that promises most. One that finds prices which only its own bidders like must take in more."""
        profit, seconds, polishing = self.incumbent.profit_ticks, 0.0, 0.0
        division.follow(self.incumbent.prices, self.cutoff(flow.scale))
        division.take_in(division.astray(flow, np.arange(len(flow.bidders)), run.mixes) | division.losers())
        while True:
            self.offer(division.proof, flow.scale)
            yield "branch"
            started = time.monotonic()
            if profit != self.incumbent.profit_ticks:
                profit = self.incumbent.profit_ticks
                division.follow(self.incumbent.prices, self.cutoff(flow.scale))
            regions = [region for region in division.regions if region.is_open]
            if not regions and division.take_in(division.losers()):
                continue
            if not regions:
                return
            regions.sort(key=lambda region: (region.cutoff - region.tree.bound) / (region.turns + 1))
            if not regions[0].tree.can_grow(regions[0].cutoff):
                self._enlarge(division, regions[0])
                continue
            self.grow([(region.tree, region.cutoff) for region in regions])
            regions[0].turns, grown = regions[0].turns + 1, time.monotonic()
            if regions[0].brancher.recent and polishing <= STAGING.tree_polishing * seconds:
                self._polish(regions[0].flow, regions[0].brancher.recent.pop())
            seconds, polishing = seconds + time.monotonic() - started, polishing + time.monotonic() - grown

    def _enlarge(self, division: Division, region: Region) -> None:
        """Its highest leaf is one pricing. Unless that is a better solution, some bidders outside object to it."""
        assert region.brancher.settled
        mixes, region.brancher.settled, profit = region.brancher.settled[1].mixes, None, self.incumbent.profit
        self._polish(region.flow, Sales.of(region.flow.market, mixes))
        if self.incumbent.profit == profit:
            division.take_in(division.astray(region.flow, region.members, mixes))

    def _polish(self, flow: Flow, sales: Sales, is_root: bool = False) -> None:
        if self.aims.searching or not is_root:
            prices = self.incumbent.prices
            prices[flow.items] = sales.prices(prices[flow.items])
            self.polish(prices, kicking=is_root and not self.wide)

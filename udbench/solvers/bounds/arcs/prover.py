"""The course of the bound from arcs: iterations on the whole market until they stall, then regions with their trees.

If the regions end without closing the instance, the whole market gets as many iterations again, and then new regions.
"""

import time
from contextlib import suppress

from udbench.solvers.bounds.arcs.generation import ColumnGeneration
from udbench.solvers.bounds.arcs.program import ArcProgram, WorkingSet, finest_scale
from udbench.solvers.bounds.arcs.regions import Region, RegionGoal, RegionSum
from udbench.solvers.bounds.arcs.sales import MixSales
from udbench.solvers.bounds.arcs.submarket import ClockStoppedError
from udbench.solvers.bounds.arcs.tuning import STAGING, TUNING
from udbench.solvers.bounds.arcs.writing import proof_of
from udbench.solvers.bounds.prover import Prover, Stopwatch, Suggestion, Turns

_COARSENING = 8  # what the scale is divided by when the weights have grown too heavy for it


class ArcProver(Prover):
    """The bound from arcs. The column generation on the whole market is its **root**."""

    def turns(self) -> Turns:
        """Work at the finest scale, and go on at a coarser one whenever the weights get too heavy for a certificate."""
        market = self.incumbent.market
        self._settling_seconds = STAGING.settling * self.clock.left
        scale = finest_scale(market)
        working_set = None

        with suppress(ClockStoppedError):
            while scale > 0:
                program = ArcProgram.of_whole(market, scale, self.clock)
                root = ColumnGeneration(program, working_set or WorkingSet.empty(program), self.pool, self.seed)
                yield from self._until_overloaded(root)

                working_set = root.working_set
                scale //= _COARSENING

    def _until_overloaded(self, root: ColumnGeneration) -> Turns:
        """Alternate between the root's iterations and the regions, until the weights are too heavy for the scale.

        Usually they never are, and this goes on for as long as the schedule asks for turns.
        """
        totals: list[int] = []  # the root's bound after each of its turns
        least_iterations = STAGING.least_iterations

        while not root.is_overloaded:
            yield from self._iterate(root, totals, least_iterations)
            if self.aims.branching and not root.is_overloaded:
                yield from self._branch(root)
            least_iterations = 2 * root.iterations

    def _iterate(self, root: ColumnGeneration, totals: list[int], least_iterations: int) -> Turns:
        """Take one iteration in each turn, until the root has had so many and its bound has stalled."""
        program = root.program
        last_suggested = max(root.iterations, TUNING.plain_iterations)

        while not root.is_overloaded:
            aim = self.incumbent.profit_ticks * program.scale
            root.iterate(aim, separating=self.clock.left >= self._settling_seconds)
            if root.iterations % TUNING.bounding_period == 0:
                self.passes += 1

            if not totals or root.best.total < totals[-1]:
                self.offer(proof_of(program, root.best), program.scale)
            totals.append(root.best.total)

            if root.iterations > STAGING.suggesting_growth * last_suggested:
                last_suggested = root.iterations
                yield from self._suggest_and_perturb(root)
            yield "bound"

            if root.iterations >= least_iterations and self._has_stalled(root, totals):
                return

    def _suggest_and_perturb(self, root: ColumnGeneration) -> Turns:
        """Suggest the root's prices, and then centre its perturbation on the incumbent, which may have changed."""
        program = root.program
        if self.aims.searching:
            sales = MixSales.of(program.submarket, root.mixes)
            yield self._suggestion(program, sales, kicking=not self.has_wide_gap)

        slope = TUNING.perturbation if self._needs_perturbation() else 0.0
        program.perturb(self.incumbent.ticks, slope)

    def _needs_perturbation(self) -> bool:
        """Say whether the gap is narrow, and the one that closes the instance is too fine for rounded weights."""
        profit = self.incumbent.profit_ticks
        closing_gap = self.incumbent.cutoff + 1 - profit
        return closing_gap < STAGING.finest_gap * profit and self.bound - profit < STAGING.narrow_gap * profit

    def _has_stalled(self, root: ColumnGeneration, totals: list[int]) -> bool:
        """Say whether the bound has lately gained little, and is near the value of the mixes, to which it tends."""
        program = root.program
        unit = program.unit * program.to_certificate
        leeway = self.leeway(program.scale) if self.aims.branching else 0
        gap = max(root.gaps_to_judge_by(self.cutoff(program.scale), leeway))
        gain_of_a_split = STAGING.split_gain * gap / len(program.items)

        recent_turns = int(STAGING.recent * len(totals))
        gain = totals[-1 - recent_turns] - totals[-1]
        is_slow = gain < max(STAGING.root_stall * min(gap, unit), gain_of_a_split)

        lag = totals[-1] - root.value
        return is_slow and lag < max(unit / 2, gain_of_a_split)

    def _branch(self, root: ColumnGeneration) -> Turns:
        """Make regions where the root differs from the incumbent, and grow their trees until none can gain any more."""
        scale = root.program.scale
        profit = self.incumbent.profit_ticks
        region_sum = RegionSum(root, self._goal(scale), self.pool)
        region_sum.take_in(region_sum.astray_at_the_root() | region_sum.with_most_slack())

        tree_seconds = 0.0
        searching = Stopwatch()
        while True:
            self.offer(region_sum.proof, scale)
            yield "branch"

            started = time.monotonic()
            if profit != self.incumbent.profit_ticks:
                profit = self.incumbent.profit_ticks
                region_sum.aim_at(self._goal(scale))

            regions = [region for region in region_sum.regions if region.is_open]
            if not regions:
                if region_sum.take_in(region_sum.with_most_slack()):
                    continue
                return

            regions.sort(key=lambda region: region.urgency, reverse=True)
            most_urgent = regions[0]
            if not most_urgent.tree.can_grow(most_urgent.cutoff):
                yield from self._enlarge(region_sum, most_urgent)
                continue

            self.grow([(region.tree, region.cutoff) for region in regions])
            most_urgent.turns += 1
            if searching.seconds <= STAGING.tree_searching * tree_seconds:
                yield from searching.over(self._suggest_latest(most_urgent))
            tree_seconds += time.monotonic() - started

    def _goal(self, scale: int) -> RegionGoal:
        return RegionGoal(self.incumbent.ticks, self.cutoff(scale), self.leeway(scale))

    def _suggest_latest(self, region: Region) -> Turns:
        """Suggest the prices of the region's latest open leaf, unless they have been suggested already."""
        sales = region.brancher.latest_sales
        if sales is not None:
            region.brancher.latest_sales = None
            yield self._suggestion(region.program, sales, kicking=False)

    def _enlarge(self, region_sum: RegionSum, region: Region) -> Turns:
        """Deal with a region whose highest leaf is one pricing, under which its rewards exceed the incumbent's.

        Either that leads to a better solution, or some bidders outside would envy it, and the region must take them in.
        """
        leaf = region.brancher.highest_agreed
        assert leaf is not None
        region.brancher.highest_agreed = None

        profit = self.incumbent.profit
        sales = MixSales.of(region.program.submarket, leaf.mixes)
        yield self._suggestion(region.program, sales, kicking=False)

        if self.incumbent.profit == profit:
            region_sum.take_in(region_sum.astray_in(region, leaf.mixes))

    def _suggestion(self, program: ArcProgram, sales: MixSales, kicking: bool) -> Suggestion:
        """Return the incumbent's prices, with those of the program's items as these sales point to them."""
        prices = self.incumbent.ticks
        prices[program.items] = sales.prices(prices[program.items], program.ranges)
        return Suggestion(prices, kicking)

"""The prover for cells: coolings of growing effort, with branch and bound in between.

The beliefs of a cooling also give the search prices to start from. "Cells" in docs/engine.md explains it.
"""

import itertools
import math
import time
from collections import deque
from typing import NamedTuple

import numpy as np

from udbench.core.net import NetMarket
from udbench.core.numbers import Ints
from udbench.core.scoring import choose_at
from udbench.core.status import SOLVED_GAP
from udbench.solvers.bounds.cells.branching import CellBrancher
from udbench.solvers.bounds.cells.relaxation import Snapshot
from udbench.solvers.bounds.cells.root import CoolingStage, RootRelaxation
from udbench.solvers.bounds.cells.rounding import favoured_prices
from udbench.solvers.bounds.cells.tuning import AT_ROOT, BEFORE_TREE, BRISK, EFFORTS, IN_TREE, PATIENT, CoolingEffort
from udbench.solvers.bounds.cells.writing import proof_of
from udbench.solvers.bounds.prover import Aims, Prover, Stopwatch, Suggestion, Turns
from udbench.solvers.bounds.tree import Tree
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.measures import typical_payment
from udbench.solvers.threads import ThreadPool

_SERIOUS = 1.05  # a valuation counts as a serious choice above so many times what its bidder pays
_MOST_MISSING_EDGES = 3  # serious choices without an edge that the average bidder may have in a brisk cooling
_RECENT_STAGES = 3  # over which a cooling's gain is measured


class _CellTree(NamedTuple):
    tree: Tree
    brancher: CellBrancher


class CellProver(Prover):
    """Lowers the bound by the Lagrangian relaxation on cells, and suggests the prices that it points to."""

    def __init__(self, incumbent: Incumbent, pool: ThreadPool, aims: Aims, seed: int) -> None:
        super().__init__(incumbent, pool, aims, seed)
        self._market = incumbent.market
        self._random = np.random.RandomState(np.random.PCG64(seed))
        self._tightest: Snapshot | None = None  # of all coolings of the root
        self._branching: _CellTree | None = None

    def turns(self) -> Turns:
        """Cool a relaxation from scratch, and branch from where it ends. Then do so again, with more effort.

        A brisk cooling has few edges, and gives prices as well as a bound. A patient one is slower, and gives only a
        bound. It is for markets that need more edges, and for those whose gap a brisk cooling leaves wide.
        """
        needs_many_edges = _has_many_serious_choices(self._market, self.incumbent.ticks)
        if needs_many_edges and not self.aims.bounding:
            return

        for coolings in itertools.count():
            effort = EFFORTS[min(coolings, len(EFFORTS) - 1)]
            stopwatch = Stopwatch()
            if not needs_many_edges:
                is_for_tree = self.aims.branching and coolings > 0
                yield from stopwatch.over(self._cool_briskly(effort, is_for_tree))
            if self.aims.bounding and (needs_many_edges or self.has_wide_gap):
                yield from self._cool_patiently(effort)
            yield from self._branch(stopwatch.seconds)

    def _cool_briskly(self, effort: CoolingEffort, is_for_tree: bool) -> Turns:
        """Take a turn for each stage, which gives a bound and prices. For a tree, the last stage becomes its root."""
        root = RootRelaxation(self._market, BEFORE_TREE if is_for_tree else BRISK)
        phase = "bound" if self.aims.bounding else "search"
        yield phase

        recent_bounds = deque[int](maxlen=_RECENT_STAGES + 1)
        for stage in root.cool(effort.sweeps, self.clock):
            snapshot = stage.snapshot
            self._offer_if_tightest(snapshot)
            yield from self._suggest_prices(root, stage, effort.samples)

            recent_bounds.append(snapshot.bound)
            if self._has_no_more_to_give(root, snapshot, recent_bounds[0] - snapshot.bound, effort):
                if not is_for_tree:
                    return
                if self._is_cold_enough_for_a_tree(root, snapshot):
                    self._start_tree(snapshot)
                    return

            # The schedule stops once the instance is closed. So the turn goes on, to close it to the very tick.
            if not self._is_a_few_ticks_short(snapshot):
                yield phase

    def _cool_patiently(self, effort: CoolingEffort) -> Turns:
        """Cool for the bound alone, where bidders have too many serious choices for a brisk cooling."""
        root = RootRelaxation(self._market, PATIENT)
        yield "bound"

        for stage in root.cool(effort.patient_sweeps, self.clock):
            self._offer_if_tightest(stage.snapshot)
            self.passes += 1
            yield "bound"
            if root.heat < PATIENT.cold or root.is_frozen:
                return

    def _offer_if_tightest(self, snapshot: Snapshot) -> None:
        if self._tightest is None or snapshot.bound < self._tightest.bound:
            self._tightest = snapshot
            self.offer(proof_of(snapshot), snapshot.scale)

    def _suggest_prices(self, root: RootRelaxation, stage: CoolingStage, samples: int) -> Turns:
        """Suggest the prices that the relaxation favours as it stands, and then under so many random tilts."""
        if not (self.aims.searching and AT_ROOT.coldest < root.heat < AT_ROOT.warmest_sample):
            return

        clock = stage.clock.part(AT_ROOT.wide_sampling if self.has_wide_gap else 1)
        if clock.running():
            yield Suggestion(favoured_prices(stage.snapshot, root.dual.belief))
        if root.heat <= AT_ROOT.coldest_tilt:
            return

        for _ in range(samples):
            if clock.running() and not self.incumbent.closed:
                strength = AT_ROOT.mean_tilt * 2 * self._random.random_sample()
                tilted = root.tilted(self._random, strength)
                root.sweep(AT_ROOT.tilted_sweeps, clock, tilted)
                yield Suggestion(favoured_prices(root.snapshot(tilted), tilted.belief))

    def _has_no_more_to_give(
        self, root: RootRelaxation, snapshot: Snapshot, recent_gain: int, effort: CoolingEffort
    ) -> bool:
        """Say whether a cooling is too cold for tilts, and its bound is not wanted or has stopped falling."""
        if root.heat >= AT_ROOT.coldest_tilt:
            return False

        gap = snapshot.bound - self.incumbent.profit_ticks * snapshot.scale
        has_stalled = recent_gain < effort.least_gain * gap
        return has_stalled or root.is_frozen or not self.aims.bounding

    def _is_a_few_ticks_short(self, snapshot: Snapshot) -> bool:
        """Say whether the snapshot's bound has closed the instance, but is still above the profit."""
        gap = snapshot.ticks - self.incumbent.profit_ticks
        return self.incumbent.closed and 0 < gap <= SOLVED_GAP * abs(snapshot.ticks)

    def _is_closable(self, snapshot: Snapshot) -> bool:
        """Say whether a tree from this snapshot can be expected to close the instance."""
        gap = snapshot.ticks - self.incumbent.profit_ticks
        return gap <= AT_ROOT.closable_gap * typical_payment(self._market)

    def _is_cold_enough_for_a_tree(self, root: RootRelaxation, snapshot: Snapshot) -> bool:
        """Say whether to branch from here. For a tree to close, the smoothing must fit well into the allowed gap."""
        if root.is_frozen or self.has_wide_gap:
            return True
        if root.heat >= AT_ROOT.coldest:
            return False

        allowed_gap = max(self.incumbent.cutoff - self.incumbent.profit_ticks, 0)
        smoothing = root.temperature * self._market.bidders
        return smoothing < AT_ROOT.residue * allowed_gap or not self._is_closable(snapshot)

    def _start_tree(self, snapshot: Snapshot) -> None:
        """Start a new tree from this snapshot, unless the present tree is as tight and can still grow."""
        if self._branching is not None:
            tree = self._branching.tree
            if tree.bound <= snapshot.bound and tree.can_grow(-math.inf):
                return

        brancher = CellBrancher(self.incumbent, snapshot.relaxed, self.clock)
        root = brancher.root(snapshot, self.cutoff(snapshot.scale))
        self._branching = _CellTree(Tree(root, brancher.split), brancher)

    def _branch(self, cooling_seconds: float) -> Turns:
        """Grow the tree, if there is one, for a time that goes by how long the last cooling took."""
        if self._branching is None or self._tightest is None:
            return

        tree, brancher = self._branching
        scale = self._tightest.scale
        seconds = 0.0
        polishing = Stopwatch()
        while tree.can_grow(self.cutoff(scale)):
            if seconds > cooling_seconds * self._time_for_tree(tree, self._tightest):
                return

            started = time.monotonic()
            self.grow([(tree, self.cutoff(scale))])
            self.offer(tree.proof, scale)
            if brancher.suggestions and polishing.seconds <= IN_TREE.polishing_share * seconds:
                yield from polishing.over([Suggestion(brancher.suggestions.pop())])
            seconds += time.monotonic() - started
            yield "branch"

        self.offer(tree.proof, scale)

    def _time_for_tree(self, tree: Tree, root: Snapshot) -> float:
        """Return the tree's time as a multiple of a cooling's. The more of the root's gap it has closed, the more."""
        root_gap = max(root.bound - self.cutoff(root.scale), 1)
        share_closed = max(root.bound - tree.bound, 0) / root_gap

        at_least = IN_TREE.closable_time if self._is_closable(root) else IN_TREE.least_time
        return max(at_least, IN_TREE.closing_time * share_closed)


def _has_many_serious_choices(market: NetMarket, good_prices: Ints) -> bool:
    """Say whether the few edges of a brisk cooling are too few for this market, going by some good prices.

    As its fallback, a bidder may pay any valuation that is no edge. That is harmless only if it pays as much anyway.
    """
    allocation = choose_at(market, good_prices)
    paid = np.append(good_prices, 0)[allocation]  # buying nothing is item -1, and so costs the 0 at the end

    is_serious = market.ticks > _SERIOUS * paid[market.bidder]
    serious_choices = np.bincount(market.bidder[is_serious], minlength=market.bidders)
    missing_edges = np.maximum(serious_choices - BRISK.edges, 0).sum()
    return bool(missing_edges > _MOST_MISSING_EDGES * market.bidders)

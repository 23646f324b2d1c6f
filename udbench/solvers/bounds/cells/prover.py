"""The bound from cells, in coolings of growing effort. Its beliefs also give the search prices to start from."""

import itertools
import math
import time
from collections import deque
from typing import NamedTuple

import numpy as np

from udbench.core.status import SOLVED_GAP
from udbench.solvers.bounds.cells.branching import CellBrancher
from udbench.solvers.bounds.cells.relaxation import Snapshot
from udbench.solvers.bounds.cells.root import Root
from udbench.solvers.bounds.cells.rounding import favoured_prices
from udbench.solvers.bounds.cells.tuning import BRISK, PATIENT, PROVING, ROOMY, suits_brisk
from udbench.solvers.bounds.cells.writing import proof_of
from udbench.solvers.bounds.prover import Prover, Stopwatch, Suggestion, Turns
from udbench.solvers.bounds.tree import Tree
from udbench.solvers.clock import Clock
from udbench.solvers.measures import typical_payment


class _Effort(NamedTuple):
    """Of one cooling."""

    sweeps: int  # a stage
    samples: int  # a stage
    settled: float  # the cooling ends once three stages gain less than this share of the gap
    patient_sweeps: int


_EFFORTS = _Effort(12, 1, 0.2, 45), _Effort(40, 4, 0.06, 150), _Effort(100, 12, 0.03, 400), _Effort(200, 30, 0.02, 400)


class CellProver(Prover):
    tightest: Snapshot | None = None
    coolings = 0
    _tree: tuple[Tree, CellBrancher] | None = None

    def turns(self) -> Turns:
        """Cool a relaxation from scratch, and branch from where it ends. Then do so again, with more effort."""
        self._random = np.random.RandomState(np.random.PCG64(self.seed))
        is_dense = not suits_brisk(self.incumbent.instance, self.incumbent.ticks)
        if is_dense and not self.aims.bounding:
            return
        for self.coolings in itertools.count():
            effort, cooling = _EFFORTS[min(self.coolings, len(_EFFORTS) - 1)], Stopwatch()
            if not is_dense:
                yield from cooling.over(self._cool(effort, planting=self.aims.branching and self.coolings > 0))
            if self.aims.bounding and (is_dense or self.wide):
                yield from self._cool_patiently(effort)
            yield from self._branch(cooling.seconds)

    def _cool(self, effort: _Effort, planting: bool) -> Turns:
        """Its stages give bounds and prices, and with `planting` at last the root of a tree."""
        root, recent = Root(self.incumbent.instance, ROOMY if planting else BRISK), deque[int](maxlen=4)
        phase = "bound" if self.aims.bounding else "search"
        yield phase
        for snapshot, stage in root.cool(effort.sweeps, self.clock):
            self._note(snapshot)
            yield from self._samples(root, snapshot, effort.samples, stage)
            recent.append(snapshot.total)
            if self._is_spent(root, snapshot, recent[0] - snapshot.total, effort):
                if not planting:
                    return
                if self._is_cold_for_a_tree(root, snapshot):
                    self._plant(snapshot)
                    return
            if not self._is_a_few_ticks_short(snapshot):
                yield phase

    def _is_spent(self, root: Root, snapshot: Snapshot, recent_gain: int, effort: _Effort) -> bool:
        """Whether it is too cold for samples, and the bound is not wanted or has stopped falling."""
        stalled = recent_gain < effort.settled * (snapshot.total - self.incumbent.profit_ticks * snapshot.scale)
        return root.heat < PROVING.coldest_sample and (stalled or root.frozen or not self.aims.bounding)

    def _is_a_few_ticks_short(self, snapshot: Snapshot) -> bool:
        """Whether its bound has closed the instance, but not to the tick. It then keeps its turn, to get there."""
        return self.incumbent.closed and 0 < snapshot.ticks - self.incumbent.profit_ticks <= SOLVED_GAP * abs(
            snapshot.ticks
        )

    def _cool_patiently(self, effort: _Effort) -> Turns:
        """For the bound alone, where bidders have too many serious choices for a brisk cooling."""
        root = Root(self.incumbent.instance, PATIENT)
        yield "bound"
        for snapshot, _ in root.cool(effort.patient_sweeps, self.clock):
            self._note(snapshot)
            self.passes += 1
            yield "bound"
            if root.heat < PATIENT.cold or root.frozen:
                return

    def _plant(self, snapshot: Snapshot) -> None:
        if not self._tree or snapshot.total < self._tree[0].bound or not self._tree[0].can_grow(-math.inf):
            brancher = CellBrancher(self.incumbent, snapshot.frame, self.clock)
            self._tree = Tree(brancher.root(snapshot, self.cutoff(snapshot.scale)), brancher), brancher

    def _branch(self, cooling_seconds: float) -> Turns:
        if not (self._tree and self.tightest):
            return
        (tree, brancher), scale, seconds, polishing = self._tree, self.tightest.scale, 0.0, Stopwatch()
        while tree.can_grow(self.cutoff(scale)):
            if seconds > cooling_seconds * self._share_of(tree, self.tightest):
                return
            started = time.monotonic()
            self.grow([(tree, self.cutoff(scale))])
            self.offer(tree.proof, scale)
            if brancher.favoured and polishing.seconds <= PROVING.polishing * seconds:
                yield from polishing.over([Suggestion(brancher.favoured.pop())])
            seconds += time.monotonic() - started
            yield "branch"
        self.offer(tree.proof, scale)

    def _share_of(self, tree: Tree, root: Snapshot) -> float:
        """Its time against a cooling's: the more of its root's gap it has closed, the more."""
        closed = max(root.total - tree.bound, 0) / max(root.total - self.cutoff(root.scale), 1)
        least, closable, most = PROVING.tree_turn
        return max(closable if self._is_closable(root) else least, most * closed)

    def _is_closable(self, snapshot: Snapshot) -> bool:
        return snapshot.ticks - self.incumbent.profit_ticks <= PROVING.closable * typical_payment(
            self.incumbent.instance
        )

    def _is_cold_for_a_tree(self, root: Root, snapshot: Snapshot) -> bool:
        if root.frozen or self.wide:
            return True
        reachable = max(self.incumbent.cutoff - self.incumbent.profit_ticks, 0)
        is_spent = root.temperature * self.incumbent.instance.bidders < PROVING.residue * reachable
        return root.heat < PROVING.coldest_root and (is_spent or not self._is_closable(snapshot))

    def _note(self, snapshot: Snapshot) -> None:
        if self.tightest is None or snapshot.total < self.tightest.total:
            self.tightest = snapshot
            self.offer(proof_of(snapshot), snapshot.scale)

    def _samples(self, root: Root, snapshot: Snapshot, samples: int, stage: Clock) -> Turns:
        """The prices that the relaxation favours, as it stands and under random tilts."""
        if not (PROVING.coldest_root < root.heat < PROVING.warmest_sample and self.aims.searching):
            return
        clock = stage.part(PROVING.wide_sampling if self.wide else 1)
        if clock.running():
            yield Suggestion(favoured_prices(snapshot, root.dual.belief))
        for _ in range(samples if root.heat > PROVING.coldest_sample else 0):
            if clock.running() and not self.incumbent.closed:
                tilted = root.tilted(self._random, PROVING.tilt * 2 * self._random.random_sample())
                root.sweep(PROVING.tilted_sweeps, clock, tilted)
                yield Suggestion(favoured_prices(root.snapshot(tilted), tilted.belief))

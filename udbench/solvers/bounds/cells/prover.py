"""The bound from cells, in rounds of growing effort. Its beliefs also give the search prices to start from."""

import itertools
import time
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from udbench.core.status import SOLVED_GAP
from udbench.solvers.bounds.cells.branching import CellBrancher
from udbench.solvers.bounds.cells.relaxation import Snapshot
from udbench.solvers.bounds.cells.root import Root
from udbench.solvers.bounds.cells.rounding import favoured_prices
from udbench.solvers.bounds.cells.tuning import BRISK, PATIENT, PROVING, ROOMY, suits_brisk
from udbench.solvers.bounds.cells.writing import proof_of
from udbench.solvers.bounds.prover import Prover
from udbench.solvers.bounds.tree import Tree
from udbench.solvers.clock import Clock
from udbench.solvers.measures import typical_payment


class _Effort(NamedTuple):
    """Of one round."""

    sweeps: int  # a stage
    samples: int  # a stage
    settled: float  # the round ends once three stages gain less than this share of the gap
    patient_sweeps: int


_ROUNDS = _Effort(12, 1, 0.2, 45), _Effort(40, 4, 0.06, 150), _Effort(100, 12, 0.03, 400), _Effort(200, 30, 0.02, 400)


class CellProver(Prover):
    tightest: Snapshot | None = None
    rounds = 0
    _tree: tuple[Tree, CellBrancher] | None = None

    def turns(self) -> Iterator[str]:
        self._random = np.random.RandomState(np.random.PCG64(self.seed))
        is_dense = not suits_brisk(self.incumbent.instance, self.incumbent.prices)
        for self.rounds in itertools.count():
            effort, seconds = _ROUNDS[min(self.rounds, len(_ROUNDS) - 1)], 0.0
            if is_dense and not self.aims.bounding:
                return
            started = time.monotonic()
            for _ in () if is_dense else self._round(effort, self.aims.branching and self.rounds > 0):
                seconds += time.monotonic() - started
                yield "bound" if self.aims.bounding else "search"
                started = time.monotonic()
            if self.aims.bounding and (is_dense or self.wide):
                yield from self._tighten(effort)
            yield from self._branch(seconds)

    def _round(self, effort: _Effort, planting: bool) -> Iterator[None]:
        """Cool a relaxation. Its stages give bounds and prices, and at last the root of a tree."""
        root, recent = Root(self.incumbent.instance, ROOMY if planting else BRISK), deque[int](maxlen=4)
        yield
        for snapshot, stage in root.cool(effort.sweeps, self.clock):
            self._note(snapshot)
            if PROVING.coldest_root < root.heat < PROVING.warmest_sample and self.aims.searching:
                self._draw_samples(
                    root, snapshot, effort.samples, stage.part(PROVING.wide_sampling if self.wide else 1)
                )
            recent.append(snapshot.total)
            gap = snapshot.total - self.incumbent.profit_ticks * snapshot.scale
            stalled = recent[0] - snapshot.total < effort.settled * gap
            if root.heat < PROVING.coldest_sample and (stalled or root.frozen or not self.aims.bounding):
                if not planting:
                    return
                if self._is_cold_for_a_tree(root, snapshot):
                    self._plant(snapshot)
                    return
            # Once this round's own bound has closed the instance, it goes on cooling to make the certificate exact.
            promising = 0 < snapshot.ticks - self.incumbent.profit_ticks <= SOLVED_GAP * snapshot.ticks
            if not (self.incumbent.closed and promising):
                yield

    def _tighten(self, effort: _Effort) -> Iterator[str]:
        """Cool a relaxation patiently, for its bound alone."""
        root = Root(self.incumbent.instance, PATIENT)
        yield "bound"
        for snapshot, _ in root.cool(effort.patient_sweeps, self.clock):
            self._note(snapshot)
            self.passes += 1
            yield "bound"
            if root.heat < PATIENT.cold or root.frozen:
                return

    def _plant(self, snapshot: Snapshot) -> None:
        if not self._tree or snapshot.total < self._tree[0].bound or not self._tree[0].can_grow(0):
            brancher = CellBrancher(self.incumbent, snapshot.frame, self.clock)
            self._tree = Tree(brancher.root(snapshot, self.cutoff(snapshot.scale)), brancher), brancher

    def _branch(self, round_seconds: float) -> Iterator[str]:
        """The tree gets more of the time, the more of its root's gap it has closed."""
        if not (self._tree and self.tightest):
            return
        (tree, brancher), scale, seconds, polishing = self._tree, self.tightest.scale, 0.0, 0.0
        while tree.can_grow(self.cutoff(scale)):
            gap = max(self.tightest.total - self.cutoff(scale), 1)
            closed, (least, closable, most) = max(self.tightest.total - tree.bound, 0) / gap, PROVING.tree_turn
            if seconds > round_seconds * max(closable if self._is_closable(self.tightest) else least, most * closed):
                return
            started = time.monotonic()
            self.grow([(tree, self.cutoff(scale))])
            self.offer(tree.proof, scale)
            grown = time.monotonic()
            if brancher.favoured and polishing <= PROVING.polishing * seconds:
                self.polish(brancher.favoured.pop())
            seconds, polishing = seconds + time.monotonic() - started, polishing + time.monotonic() - grown
            yield "branch"
        self.offer(tree.proof, scale)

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

    def _draw_samples(self, root: Root, snapshot: Snapshot, samples: int, clock: Clock) -> None:
        """Polish the prices that the relaxation favours, as it stands and under random tilts."""
        if clock.running():
            self.polish(favoured_prices(snapshot, root.dual.belief))
        for _ in range(samples if root.heat > PROVING.coldest_sample else 0):
            if clock.running() and not self.incumbent.closed:
                tilted = root.tilted(self._random, PROVING.tilt * 2 * self._random.random_sample())
                root.sweep(PROVING.tilted_sweeps, clock, tilted)
                self.polish(favoured_prices(root.snapshot(tilted), tilted.belief))

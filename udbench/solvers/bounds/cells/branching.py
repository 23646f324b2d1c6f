"""The nodes of a tree on cells: warm the multipliers, and cool them again without the cells of one half."""

import itertools
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from udbench.core.numbers import Floats, Ints
from udbench.core.ranges import Ranges
from udbench.solvers.bounds.cells.doubts import chances, doubts, indecision
from udbench.solvers.bounds.cells.relaxation import Frame, Relaxation, Snapshot
from udbench.solvers.bounds.cells.rounding import favoured_prices
from udbench.solvers.bounds.cells.tuning import BRANCHING, NODE
from udbench.solvers.bounds.cells.writing import Sum, proof_of, write_sum
from udbench.solvers.bounds.proof import Proof
from udbench.solvers.bounds.tree import Leaf, Split
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.measures import typical_payment


class _CellNode(NamedTuple):
    last: Sum  # where its cooling ended
    ranges: Ranges
    doubt: Floats  # by cell


class CellBrancher:
    def __init__(self, incumbent: Incumbent, frame: Frame, clock: Clock) -> None:
        self._incumbent, self._frame, self._clock = incumbent, frame, clock
        self._hottest = BRANCHING.hottest * typical_payment(frame.instance)
        self._gains, self._cuts = np.zeros((2, frame.instance.items))  # by item: what its cuts have been worth
        self.favoured = deque[Ints](maxlen=1)  # the prices of the last open node

    def root(self, snapshot: Snapshot, cutoff: int) -> Leaf:
        leaf = self._solve(Sum.of(snapshot), self._frame.instance.ranges, snapshot.total, cutoff)
        return leaf if leaf.proof.total < snapshot.total else leaf._replace(proof=proof_of(snapshot))

    def __call__(self, node: _CellNode, bound: int, cutoff: int) -> Split:
        """Cut where the doubt is greatest, weighed by what that item's cuts have gained, and again if feebly."""
        counts, gap, doubt = node.last.counts, max(bound - cutoff, 1), node.doubt.copy()
        tried: list[tuple[float, Split]] = []
        while len(tried) < BRANCHING.most_tries and doubt.max() >= 0:
            usual = self._gains.sum() / self._cuts.sum() if self._cuts.any() else 1.0
            merit = doubt * ((self._gains + usual) / (self._cuts + 1)).repeat(counts)
            cell, ends = int(np.argmax(np.where(doubt < 0, -1, merit))), np.cumsum(counts)
            item = int(ends.searchsorted(cell, side="right"))
            first, end = ends[item] - counts[item], ends[item]
            halves = [
                self._solve(node.last, own, bound, cutoff)
                for own in node.ranges.halves(item, int(node.last.hi[cell]), hurried=True)
            ]
            less, more = sorted(min(max((bound - half.proof.total) / gap, 1e-3), 1) for half in halves)
            self._gains[item] += math.sqrt(less * more) * gap / max(doubt[cell], 1e-9 * gap)
            self._cuts[item] += 1
            tried.append((less * more, Split(item, int(node.last.hi[cell]), *halves)))
            doubt[first:end] = -1
            if less > BRANCHING.feeble[0] or more > BRANCHING.feeble[1] or not self._clock.running():
                break
        return max(tried, key=lambda one: one[0])[1]

    def _solve(self, parent: Sum, ranges: Ranges, bound: int, cutoff: int) -> Leaf:
        relaxation, scale = Relaxation(self._frame, NODE, ranges), self._frame.units.scale
        bidders = self._frame.instance.bidders
        relaxation.restore(parent.counts, parent.hi, parent.multiplier / scale)
        heat = BRANCHING.heat * (bound / scale - self._incumbent.profit_ticks)
        relaxation.temperature = max(min(heat, self._hottest), 4 * NODE.frozen)
        best, before = None, math.inf
        for stage in itertools.count(1):
            relaxation.sweep(BRANCHING.sweeps, self._clock)
            snapshot = relaxation.snapshot()
            if snapshot.total <= cutoff:
                most = max(snapshot.total, (self._incumbent.profit_ticks + 1) * scale - 1)
                return Leaf(Proof.of(most, write_sum(snapshot, most)))
            best, gap = snapshot if best is None or snapshot.total < best.total else best, snapshot.total - cutoff
            spent = not self._clock.running() or relaxation.temperature < NODE.frozen
            if spent or (stage >= BRANCHING.least_stages and before - snapshot.total < BRANCHING.stall * gap):
                chance = chances(relaxation, snapshot)
                is_settled = relaxation.temperature * scale * bidders < BRANCHING.settled * gap
                if spent or is_settled or indecision(chance).max() >= BRANCHING.undecided:
                    break
            before = snapshot.total
            relaxation.refine(snapshot)
            relaxation.temperature *= NODE.ratio
        assert best
        self.favoured.append(favoured_prices(snapshot, relaxation.dual.belief, within_cells=True))
        node = _CellNode(Sum.of(snapshot), ranges, doubts(snapshot, chance))
        return Leaf(proof_of(best), node if node.doubt.max() >= 0 else None, snapshot.multiplier.nbytes)

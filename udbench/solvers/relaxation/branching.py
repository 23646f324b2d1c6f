"""The nodes of a tree on cells: warm the multipliers, and cool them again without the cells of one half."""

import itertools
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from udbench.core.numbers import Floats, Ints
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.measures import typical_payment
from udbench.solvers.proof.tree import Leaf, Split
from udbench.solvers.proof.writing import Proof
from udbench.solvers.relaxation.doubts import chances, doubts, indecision
from udbench.solvers.relaxation.relaxation import Frame, Relaxation, Snapshot
from udbench.solvers.relaxation.rounding import favoured_prices
from udbench.solvers.relaxation.tuning import NODE
from udbench.solvers.relaxation.writing import Sum, proof_of, write_sum

_SWEEPS, _LEAST_STAGES = 12, 3  # sweeps of a stage, and stages of a node
_STALL = 0.05  # a node is left for branching once a stage gains less than this share of its gap
_UNDECIDED = 0.02  # ... if some purchase has this much indecision. Otherwise it is cooled on,
_SETTLED = 0.02  # until the temperature times the bidders is this share of the gap
_HEAT, _HOTTEST = 0.03, 0.003  # a node starts at this share of its gap, and at most at this of the typical payment
_FEEBLE, _MOST_TRIES = (0.1, 0.3), 3  # a cut whose halves gain less than these shares of the gap is one of so many


class _Node(NamedTuple):
    last: Sum  # where its cooling ended
    doubt: Floats  # by cell


class CellBrancher:
    def __init__(self, incumbent: Incumbent, frame: Frame, clock: Clock) -> None:
        self._incumbent, self._frame, self._clock = incumbent, frame, clock
        self._hottest = _HOTTEST * typical_payment(frame.instance)
        self._gains, self._cuts = np.zeros((2, frame.instance.items))  # by item: what its cuts have been worth
        self.favoured = deque[Ints](maxlen=1)  # the prices of the last open node

    def root(self, snapshot: Snapshot, cutoff: int) -> Leaf:
        leaf = self._solve(_Node(Sum.of(snapshot), np.zeros(0)), slice(0), snapshot.total, cutoff)
        return leaf if leaf.proof.total < snapshot.total else leaf._replace(proof=proof_of(snapshot))

    def __call__(self, node: _Node, bound: int, cutoff: int) -> Split:
        """Cut where the doubt is greatest, weighed by what that item's cuts have gained, and again if feebly."""
        counts, gap, doubt = node.last.counts, max(bound - cutoff, 1), node.doubt.copy()
        tried: list[tuple[float, Split]] = []
        while len(tried) < _MOST_TRIES and doubt.max() >= 0:
            usual = self._gains.sum() / self._cuts.sum() if self._cuts.any() else 1.0
            merit = doubt * ((self._gains + usual) / (self._cuts + 1)).repeat(counts)
            cell, ends = int(np.argmax(np.where(doubt < 0, -1, merit))), np.cumsum(counts)
            item = int(ends.searchsorted(cell, side="right"))
            first, end = ends[item] - counts[item], ends[item]
            halves = [self._solve(node, own, bound, cutoff) for own in (slice(cell + 1, end), slice(first, cell + 1))]
            less, more = sorted(min(max((bound - half.proof.total) / gap, 1e-3), 1) for half in halves)
            self._gains[item] += math.sqrt(less * more) * gap / max(doubt[cell], 1e-9 * gap)
            self._cuts[item] += 1
            tried.append((less * more, Split(item, int(node.last.hi[cell]), *halves)))
            doubt[first:end] = -1
            if less > _FEEBLE[0] or more > _FEEBLE[1] or not self._clock.running():
                break
        return max(tried, key=lambda one: one[0])[1]

    def _solve(self, parent: _Node, excluded: slice, bound: int, cutoff: int) -> Leaf:
        relaxation, scale = Relaxation(self._frame, NODE), self._frame.units.scale
        bidders, allowed = self._frame.instance.bidders, parent.last.allowed.copy()
        allowed[excluded] = False
        relaxation.restore(parent.last.counts, parent.last.hi, allowed, parent.last.multiplier / scale)
        heat = _HEAT * (bound / scale - self._incumbent.profit_ticks)
        relaxation.temperature = max(min(heat, self._hottest), 4 * NODE.frozen)
        best, before = None, math.inf
        for stage in itertools.count(1):
            relaxation.sweep(_SWEEPS, self._clock)
            snapshot = relaxation.snapshot()
            if snapshot.total <= cutoff:
                most = max(snapshot.total, (self._incumbent.profit_ticks + 1) * scale - 1)
                return Leaf(Proof.of(most, write_sum(snapshot, most)))
            best, gap = snapshot if best is None or snapshot.total < best.total else best, snapshot.total - cutoff
            spent = not self._clock.running() or relaxation.temperature < NODE.frozen
            if spent or (stage >= _LEAST_STAGES and before - snapshot.total < _STALL * gap):
                chance = chances(relaxation, snapshot)
                is_settled = relaxation.temperature * scale * bidders < _SETTLED * gap
                if spent or is_settled or indecision(chance).max() >= _UNDECIDED:
                    break
            before = snapshot.total
            relaxation.refine(snapshot)
            relaxation.temperature *= NODE.ratio
        assert best
        self.favoured.append(favoured_prices(snapshot, relaxation.dual.belief, within_cells=True))
        node = _Node(Sum.of(snapshot), doubts(snapshot, chance))
        return Leaf(proof_of(best), node if node.doubt.max() >= 0 else None, snapshot.multiplier.nbytes)

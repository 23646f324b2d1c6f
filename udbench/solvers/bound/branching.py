"""Branch and bound on the items' prices, with the relaxation as the bound. Every pruning is decided in integers."""

import heapq
import itertools
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from udbench.core.numbers import Flags, Ints
from udbench.solvers.bound.cooling import FROZEN
from udbench.solvers.bound.layout import Floats
from udbench.solvers.bound.relaxation import Relaxation, Snapshot
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.sparse import typical_valuation

_MOST_BYTES = 1 << 29  # of the open nodes
_SWEEPS, _RATIO, _LEAST_STAGES = 20, 0.6, 3
_STALL = 0.15  # a node is branched on once a stage gains less than this share of its gap
_HEAT, _MOST_HEAT = 1.0, 64.0  # a node starts at so many times its gap for each bidder
_FEEBLE = 0.05
Polish = Callable[[Snapshot, Floats, Clock], None]


@dataclass(order=True)
class _Node:
    """A set of pricings, and the cut that is to split it: after a cell of an item."""

    priority: tuple[int, int]
    bound: int = field(compare=False)
    counts: Ints = field(compare=False)
    hi: Ints = field(compare=False)
    allowed: Flags = field(compare=False)
    multiplier: Floats = field(compare=False)
    item: int = field(compare=False)
    cell: int = field(compare=False)
    doubt: float = field(compare=False)  # the cut's score, before what experience says of the item
    heat: float = field(compare=False)


class Tree:
    """Best bound first. Several threads may grow one tree, each with its own relaxation."""

    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent = incumbent
        self._open: list[_Node] = []
        self._busy: list[_Node] = []
        self._pruned = 0  # the largest bound of a node that is done with
        self._gains, self._cuts = np.zeros((2, incumbent.instance.items))
        self._serial, self._lock = itertools.count(), threading.Lock()
        self._hottest = 0.01 * typical_valuation(incumbent.instance)
        self.root_bound: int | None = None

    @property
    def bound(self) -> int:
        with self._lock:
            return max(self._pruned, self._incumbent.profit_ticks, *(n.bound for n in self._open[:1] + self._busy), 0)

    def plant(self, relaxation: Relaxation, snapshot: Snapshot) -> None:
        """Start from the relaxation as it stands, unless the tree has a root already."""
        with self._lock:
            if self.root_bound is None:
                self.root_bound = snapshot.ticks
                self._add(relaxation, snapshot.ticks, _HEAT)

    def grow(self, relaxation: Relaxation, polish: Polish, share: Clock, clock: Clock) -> None:
        """Split nodes while `share` runs. Only `clock` cuts the work on a node short."""
        while share.running() and not self._incumbent.closed and (node := self._take()):
            children = [self._solve(relaxation, node, upper, polish, clock) for upper in (False, True)]
            with self._lock:
                gains = [node.bound - max(bound, self._incumbent.profit_ticks) + 1 for bound in children]
                self._gains[node.item] += math.sqrt(max(gains[0], 1) * max(gains[1], 1)) / max(node.doubt, 1)
                self._cuts[node.item] += 1
                self._busy.remove(node)
            self._incumbent.offer_bound("branching", self._incumbent.instance.money(self.bound))

    def _take(self) -> _Node | None:
        with self._lock:
            if not self._open or len(self._open) * 2 * self._open[0].multiplier.nbytes > _MOST_BYTES:
                return None
            self._busy.append(heapq.heappop(self._open))
            return self._busy[-1]

    def _solve(self, relaxation: Relaxation, parent: _Node, upper: bool, polish: Polish, clock: Clock) -> int:
        """Bound one side of a node's cut, and add it to the tree unless that prunes it."""
        first = int(parent.counts[: parent.item].sum())
        allowed = parent.allowed.copy()
        allowed[slice(first, parent.cell + 1) if upper else slice(parent.cell + 1, first + parent.counts[parent.item])] = 0
        relaxation.restore(parent.counts, parent.hi, allowed, parent.multiplier.copy())
        gap = parent.bound - self._incumbent.profit_ticks
        start = parent.heat * gap / self._incumbent.instance.bidders
        relaxation.temperature = max(min(start, self._hottest), 4 * FROZEN)
        bound, before = parent.bound, math.inf
        for stage in itertools.count(1):
            relaxation.sweep(_SWEEPS, clock)
            snapshot = relaxation.snapshot()
            bound = min(bound, snapshot.ticks)
            stalled = before - snapshot.total < _STALL * (snapshot.total - self._incumbent.cutoff * snapshot.scale)
            if bound <= self._incumbent.cutoff or not clock.running() or relaxation.temperature < FROZEN:
                break
            if stalled and stage >= _LEAST_STAGES:
                break
            before = snapshot.total
            relaxation.refine(snapshot)
            relaxation.temperature *= _RATIO
        if bound > self._incumbent.cutoff:
            polish(snapshot, relaxation.dual.belief, clock)
        # A cut that gains next to nothing is a sign that the multipliers froze before they were optimal.
        feeble = parent.bound - bound < _FEEBLE * gap
        with self._lock:
            self._add(relaxation, bound, min(parent.heat * 2, _MOST_HEAT) if feeble else max(parent.heat / 2, _HEAT))
        return bound

    def _add(self, relaxation: Relaxation, bound: int, heat: float) -> None:
        cells = relaxation.layout.cells
        counts = np.diff(cells.start).astype(np.int64)
        doubt = _doubt(relaxation)
        if bound <= self._incumbent.cutoff or doubt.max() < 0:
            self._pruned = max(self._pruned, bound)
            return
        usual = self._gains.sum() / self._cuts.sum() if self._cuts.any() else 1.0
        cell = int(np.argmax(doubt * np.repeat((self._gains + usual) / (self._cuts + 1), counts)))
        item = int(np.searchsorted(cells.start, cell, side="right")) - 1
        state = (counts, cells.hi, cells.allowed, relaxation.dual.multiplier)
        heapq.heappush(self._open, _Node((-bound, next(self._serial)), bound, *state, item, cell, doubt[cell], heat))


def _doubt(relaxation: Relaxation) -> Floats:
    """For a cut after each cell: the belief's weights on its two sides, times the distance of their mean prices.

    It is -1 where a cut would leave one side empty.
    """
    cells, belief = relaxation.layout.cells, relaxation.dual.belief
    starts, counts = cells.start[:-1].astype(np.int64), np.diff(cells.start)

    def running_sum(values: Floats) -> Floats:
        sums = np.cumsum(values)
        return sums - np.repeat(sums[starts] - values[starts], counts)

    weight = np.exp(np.maximum((belief - np.repeat(np.maximum.reduceat(belief, starts), counts)) / relaxation.temperature, -50))
    weight /= np.repeat(np.add.reduceat(weight, starts), counts)
    moment = running_sum(weight * cells.hi)
    doubt = running_sum(weight) * np.repeat(moment[starts + counts - 1], counts) - moment
    splits = cells.allowed & np.append(cells.allowed[1:], False)
    splits[starts + counts - 1] = False
    return np.where(splits, np.maximum(doubt, 0), -1.0)

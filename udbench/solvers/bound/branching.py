"""Branch and bound on the items' prices, with the relaxation as the bound. Every pruning is decided in integers."""

import heapq
import itertools
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from udbench.core.numbers import Flags, Ints
from udbench.solvers.bound.cuts import doubts
from udbench.solvers.bound.layout import Floats
from udbench.solvers.bound.relaxation import Relaxation, Snapshot
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.measures import typical_valuation

_MOST_BYTES = 1 << 29  # of the open nodes
_SWEEPS, _RATIO, _LEAST_STAGES = 20, 0.6, 3
_STALL = 0.05  # a node is left for branching once a stage gains less than this share of its gap
_HEAT, _MOST_HEAT = 0.7, 64.0  # a node starts at a temperature of so many times its gap for each bidder
_FEEBLE = (0.1, 0.3)  # a cut whose two sides gain less than these shares of the gap is taken back,
_RETRIES, _REHEAT = 5, 1.4  # at most so many times a node, each time with more heat in case it was frozen
_POLISH_EVERY = 3  # open nodes
Polish = Callable[[Snapshot, Floats, Clock], None]


@dataclass(eq=False)
class _Node:
    """The pricings within the allowed cells, with a bound on them and the multipliers that gave it."""

    bound: int
    counts: Ints
    hi: Ints
    allowed: Flags
    multiplier: Floats
    doubt: Floats
    heat: float
    retries: int = 0

    def __lt__(self, other: "_Node") -> bool:
        return self.bound > other.bound


class Tree:
    """Best bound first. Several threads may grow one tree, each with its own relaxation."""

    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent = incumbent
        self._open: list[_Node] = []
        self._busy: list[_Node] = []
        self._pruned = 0  # the largest bound of a node that is done with
        self._gains, self._cuts = np.zeros((2, incumbent.instance.items))  # by item: what its cuts have been worth
        self._lock, self._solved = threading.RLock(), itertools.count()
        self._hottest = 0.01 * typical_valuation(incumbent.instance)
        self.root_bound: int | None = None

    @property
    def bound(self) -> int:
        with self._lock:
            return max(self._pruned, self._incumbent.profit_ticks, *(n.bound for n in self._open[:1] + self._busy))

    def plant(self, relaxation: Relaxation, snapshot: Snapshot) -> None:
        """Start afresh from the relaxation as it stands, unless the tree has a better bound."""
        with self._lock:
            if self.root_bound is None or (snapshot.ticks < self.bound and not self._busy):
                self.root_bound, self._open, self._pruned = snapshot.ticks, [], 0
                self._add(_node(relaxation, snapshot, snapshot.ticks, _HEAT))

    def grow(self, relaxation: Relaxation, polish: Polish, share: Clock, clock: Clock) -> None:
        """Split nodes while `share` runs. Only `clock` cuts the work on a node short."""
        while share.running() and not self._incumbent.closed and (node := self._take()):
            item, cell = self._choose_cut(node)
            end = int(node.counts[: item + 1].sum())
            own = slice(end - node.counts[item], end)
            children = []
            for excluded in (slice(own.start, cell + 1), slice(cell + 1, end)):
                children.append(self._solve(relaxation, node, excluded, polish, clock))
            gap = node.bound - self._incumbent.profit_ticks
            gains = [max(min(node.bound - child.bound, gap), 1) for child in children]
            with self._lock:
                self._gains[item] += math.sqrt(gains[0] * gains[1]) / max(node.doubt[cell], 1e-9 * gap, 1e-9)
                self._cuts[item] += 1
                if min(gains) < _FEEBLE[0] * gap and max(gains) < _FEEBLE[1] * gap and node.retries < _RETRIES:
                    node.bound, node.retries = max(child.bound for child in children), node.retries + 1
                    node.doubt[own], node.heat = np.minimum(node.doubt[own], 0), min(node.heat * _REHEAT, _MOST_HEAT)
                    children = [node]
                self._busy.remove(node)
                for child in children:
                    self._add(child)
            self._incumbent.offer_bound("branching", self._incumbent.instance.money(self.bound))

    def _take(self) -> _Node | None:
        with self._lock:
            if not self._open or len(self._open) * 2 * self._open[0].multiplier.nbytes > _MOST_BYTES:
                return None
            self._busy.append(heapq.heappop(self._open))
            return self._busy[-1]

    def _add(self, node: _Node) -> None:
        if node.bound <= self._incumbent.cutoff or node.doubt.max() < 0:
            self._pruned = max(self._pruned, node.bound)
        else:
            heapq.heappush(self._open, node)

    def _choose_cut(self, node: _Node) -> tuple[int, int]:
        usual = self._gains.sum() / self._cuts.sum() if self._cuts.any() else 1.0
        cell = int(np.argmax(node.doubt * np.repeat((self._gains + usual) / (self._cuts + 1), node.counts)))
        return int(np.searchsorted(np.cumsum(node.counts), cell, side="right")), cell

    def _solve(self, relaxation: Relaxation, parent: _Node, excluded: slice, polish: Polish, clock: Clock) -> _Node:
        """Warm a node's multipliers, and cool them again without some of its cells."""
        incumbent, allowed = self._incumbent, parent.allowed.copy()
        allowed[excluded] = False
        relaxation.restore(parent.counts, parent.hi, allowed, parent.multiplier.copy())
        start = parent.heat * (parent.bound - incumbent.profit_ticks) / incumbent.instance.bidders
        relaxation.temperature = max(min(start, self._hottest), 4 * relaxation.tuning.frozen)
        bound, before = parent.bound, math.inf
        for stage in itertools.count(1):
            relaxation.sweep(_SWEEPS, clock)
            snapshot = relaxation.snapshot()
            bound = min(bound, snapshot.ticks)
            stalled = before - snapshot.total < _STALL * (snapshot.total - incumbent.cutoff * snapshot.scale)
            spent = not clock.running() or relaxation.temperature < relaxation.tuning.frozen
            if bound <= incumbent.cutoff or spent or (stalled and stage >= _LEAST_STAGES):
                break
            before = snapshot.total
            relaxation.refine(snapshot)
            relaxation.temperature *= _RATIO
        if bound > incumbent.cutoff and next(self._solved) % _POLISH_EVERY == 0:
            polish(snapshot, relaxation.dual.belief, clock)
        return _node(relaxation, snapshot, bound, max(parent.heat / 2, _HEAT))


def _node(relaxation: Relaxation, snapshot: Snapshot, bound: int, heat: float) -> _Node:
    cells, doubt = relaxation.layout.cells, doubts(relaxation, snapshot)
    counts = np.diff(cells.start).astype(np.int64)
    return _Node(bound, counts, cells.hi, cells.allowed, relaxation.dual.multiplier, doubt, heat)

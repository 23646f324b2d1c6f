"""Branch and bound on the prices of one region. Every bound is worked out in integers, and keeps its proof."""

import heapq
import itertools
import math
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from udbench.core.limits import MAX_PROOF_DEPTH
from udbench.core.numbers import Flags, Floats, Ints
from udbench.solvers.clock import Clock
from udbench.solvers.proof.doubts import chances, doubts, indecision
from udbench.solvers.proof.habits import Habits
from udbench.solvers.proof.writing import Text, work_of, write_split, write_sum
from udbench.solvers.relaxation.layout import build_layout, lengths
from udbench.solvers.relaxation.part import Part
from udbench.solvers.relaxation.relaxation import Relaxation, Snapshot
from udbench.solvers.relaxation.rounding import favoured_prices
from udbench.solvers.relaxation.tuning import NODE

_SWEEPS, _LEAST_STAGES = 12, 3  # sweeps of a stage, and stages of a node
_STALL = 0.05  # a node is left for branching once a stage gains less than this share of its gap
_UNDECIDED = 0.02  # ... if some purchase has this much indecision. Otherwise it is cooled on,
_SETTLED = 0.02  # until the temperature times the bidders is this share of the gap
_HEAT, _MOST_HEAT = 0.7, 64.0  # a node starts at a temperature of so many times its gap for each bidder,
_FEWEST_BIDDERS = 40  # counting at least so many, or a small region would be too hot
_FEEBLE = (0.1, 0.3)  # a cut whose two sides gain less than these shares of the gap is followed by another,
_REHEAT = 1.4  # with so many times the heat, in case the node was frozen
_FLOOR = 0.001  # a half counts as gaining at least this share of the gap
_UNMOVED = 0.005  # a split that gains less than this share of the gap has left the bound where it was
_THAW, _MOST_THAW = 4.0, 200.0  # multipliers can freeze short of their best: each sign of that multiplies the heat
_UNHEEDED = 8  # wishes that an overruled tree passes over
_PLUNGE = 0.3  # the higher child is split next while it has this share of the tree's gap
_POLISH_EVERY = 3  # open nodes
_REMEMBERED = 16  # nodes whose favoured prices are kept
Polish = Callable[[Ints, Clock], None]


class Wish(NamedTuple):
    """Prices at which the region seems to be worth more than at the incumbent's, so that no split will close it."""

    bound: int
    prices: Ints


class _Sum(NamedTuple):
    """A snapshot without what can be worked out again."""

    counts: Ints
    hi: Ints
    allowed: Flags
    multiplier: Ints
    work: int

    @classmethod
    def of(cls, snapshot: Snapshot) -> "_Sum":
        cells = snapshot.layout.cells
        return cls(lengths(cells.start), cells.hi, cells.allowed, snapshot.multiplier, work_of(snapshot))

    def write(self, part: Part, most: int) -> Text:
        layout = build_layout(part.edges, self.counts, self.hi, self.allowed)
        return write_sum(Snapshot.of(part, layout, self.multiplier), most)


@dataclass(eq=False)
class _Node:
    """The pricings within some ranges. Its bound holds by `proof`, which may be an ancestor's, or else by `split`."""

    bound: int
    proof: _Sum | Text | None
    depth: int = 0
    heat: float = _HEAT
    last: _Sum | None = None  # where its cooling ended, and its children's starts
    doubt: Floats | None = None  # by cell of `last`
    wish: Wish | None = None
    stubborn: int = 0  # splits in a row that have left its bound where it was
    frozen: int = 0  # its ancestors' signs of frozen multipliers, less their splits that went well
    split: "tuple[int, int, _Node, _Node] | None" = field(default=None, repr=False)

    def __lt__(self, other: "_Node") -> bool:
        return self.bound > other.bound


class Tree:
    """Best bound first. Several threads may grow one tree. All figures are in 1/scale of a tick."""

    def __init__(self, start: Snapshot, habits: Habits) -> None:
        self.part, self._habits = start.part, habits
        self.value = self.cutoff = 0  # what the part is worth at the incumbent's prices, and a bound that closes it
        self.prices = np.full(len(self.part.items), -1)  # the incumbent's
        self.wishes: list[Wish] = []  # the highest first
        self.overruled = False  # whether it has had wishes that nobody outside objected to
        self._unheeded = 0  # so many more wishes are passed over
        self.favoured = deque[Ints](maxlen=_REMEMBERED)  # the prices of some recent nodes
        self.work = self.size = self.unwritten = 0  # of the leaves: to check, in bytes, and multipliers still to write
        self._root = _Node(start.total, _Sum.of(start), last=_Sum.of(start))
        self._open, self._busy = [self._root], list[_Node]()
        self._home: _Node | None = self._root  # it has the incumbent's prices, and goes first: most wishes are near
        self._shut = -(1 << 200)  # the largest bound of a node that is done with
        self._gains, self._cuts = np.zeros((2, len(self.part.items)))  # by item: what its cuts have been worth
        self._lock, self._solved = threading.RLock(), itertools.count()
        self._count(self._root, 1)

    @property
    def bound(self) -> int:
        with self._lock:
            return max([self._shut, *(node.bound for node in self._open[:1] + self._busy)])

    @property
    def reach(self) -> int:
        """How far the bound can fall by splitting the nodes that no thread has taken."""
        with self._lock:
            floor = max(self.cutoff, self._shut, *(wish.bound for wish in self.wishes[:1]))
            return max(self._open[0].bound - floor, 0) if self._open else 0

    def grow(self, hottest: float, polish: Polish | None, share: Clock, clock: Clock) -> None:
        """Split nodes while `share` runs, or until there is a new wish. Only `clock` cuts the work on a node short."""
        solve, node = partial(self._solve, Relaxation(self.part, NODE), hottest, polish, clock), None
        while node := self._take(node):
            if node.doubt is None:
                children = self._replace(node, solve(node, slice(0)))
            else:
                children = self._split(node, *self._best_cut(node, solve, clock))
            node, wish = self._put_back(node, children)
            if wish or not share.running():
                return

    def overrule(self) -> None:
        """Go on splitting in spite of the wishes, and of the next few: they may come of nodes that are only slow."""
        with self._lock:
            self.wishes, self.overruled, self._unheeded = [], True, _UNHEEDED

    def write(self, most: int) -> Text:
        """A proof of at most the tree's bound or `most`. A node that is good enough by itself loses its subtree."""
        most = max(most, self.bound)

        def text(node: _Node) -> Text:
            if node.split and (node.proof is None or node.bound > most):
                item, cut, cheaper, dearer = node.split
                return write_split(item, cut, text(cheaper), text(dearer))
            assert node.proof
            return node.proof if isinstance(node.proof, Text) else node.proof.write(self.part, most)

        return text(self._root)

    def _take(self, child: _Node | None) -> _Node | None:
        with self._lock:
            if not self.reach:
                return None
            if self._home in self._open:
                child = self._home
            if child in self._open and (
                child is self._home or child.bound - self.cutoff >= _PLUNGE * (self.bound - self.cutoff)
            ):
                self._open.remove(child)
                heapq.heapify(self._open)
            else:
                child = heapq.heappop(self._open)
            self._busy.append(child)
            return child

    def _best_cut(self, node: _Node, solve: Callable[[_Node, slice], _Node], clock: Clock) -> tuple[int, list[_Node]]:
        """Try the cut that looks best, and others while they gain little. Returns its cell and the halves."""
        assert node.last and node.doubt is not None
        counts, doubt, gap = node.last.counts, node.doubt.copy(), max(node.bound - self.value, 1)
        ends, tried = np.cumsum(counts), list[tuple[float, int, list[_Node]]]()
        while True:
            usual = self._gains.sum() / self._cuts.sum() if self._cuts.any() else 1.0
            cell = int(
                np.argmax(np.where(doubt < 0, -1, doubt * ((self._gains + usual) / (self._cuts + 1)).repeat(counts)))
            )
            item = ends.searchsorted(cell, side="right")
            first, end = ends[item] - counts[item], ends[item]
            halves = [solve(node, slice(cell + 1, end)), solve(node, slice(first, cell + 1))]
            less, more = sorted(max(min((node.bound - half.bound) / gap, 1), _FLOOR) for half in halves)
            with self._lock:
                self._gains[item] += math.sqrt(less * more) * gap / max(doubt[cell], 1e-9 * gap, 1e-9)
                self._cuts[item] += 1
            tried.append((less * more, cell, halves))
            doubt[first:end] = -1
            feeble = less < _FEEBLE[0] and more < _FEEBLE[1] and not any(half.wish for half in halves)
            if not feeble or len(tried) == self._habits.most_tries or doubt.max() < 0 or not clock.running():
                return max(tried, key=lambda one: one[0])[1:]
            node.heat = min(node.heat * _REHEAT, _MOST_HEAT)

    def _solve(
        self,
        relaxation: Relaxation,
        hottest: float,
        polish: Polish | None,
        clock: Clock,
        parent: _Node,
        excluded: slice,
    ) -> _Node:
        """Warm a node's multipliers, and cool them again without some of its cells."""
        assert parent.last
        scale, bidders = self.part.units.scale, max(len(self.part.bidders), _FEWEST_BIDDERS)
        counts, hi, allowed, multiplier, _ = parent.last
        allowed = allowed.copy()
        allowed[excluded] = False
        relaxation.restore(counts, hi, allowed, multiplier / scale)
        heat = max(parent.heat, min(_HEAT * _THAW**parent.frozen, _MOST_THAW))
        sweeps = _SWEEPS * min(2**parent.frozen, self._habits.most_slowing)
        start = heat * (parent.bound - self.value) / scale / bidders
        relaxation.temperature = max(min(start, hottest), 4 * NODE.frozen)
        node, before = _Node(parent.bound, parent.proof, parent.depth + 1, max(parent.heat / 2, _HEAT)), math.inf
        for stage in itertools.count(1):
            relaxation.sweep(sweeps, clock)
            snapshot = relaxation.snapshot()
            if snapshot.total <= self.cutoff:
                node.proof = write_sum(snapshot, max(self.value, self._shut))
                node.bound = node.proof.total
                return node
            node.last, gap = _Sum.of(snapshot), snapshot.total - self.cutoff
            if snapshot.total < node.bound:
                node.bound, node.proof = snapshot.total, node.last
            spent = not clock.running() or relaxation.temperature < NODE.frozen
            if spent or (stage >= _LEAST_STAGES and before - snapshot.total < _STALL * gap):
                chance = chances(relaxation, snapshot)
                decided = indecision(chance).max() < _UNDECIDED
                settled = decided and relaxation.temperature * scale * bidders < _SETTLED * gap
                if spent or settled or not decided:
                    break
            before = snapshot.total
            relaxation.refine(snapshot)
            relaxation.temperature *= NODE.ratio
        node.doubt = doubts(snapshot, chance)
        if parent.bound - node.bound < _UNMOVED * gap:
            node.stubborn = parent.stubborn + 1
        node.frozen = parent.frozen + 1 if settled or node.stubborn > 1 else max(parent.frozen - 1, 0)
        if settled or node.stubborn > 2 + self._habits.patience * len(self.part.bidders):
            node.wish = Wish(node.bound, favoured_prices(snapshot, relaxation.dual.belief, within_cells=True))
        if next(self._solved) % _POLISH_EVERY == 0:
            self.favoured.append(favoured_prices(snapshot, relaxation.dual.belief, within_cells=True))
            if polish:
                polish(self.favoured[-1], clock)
        return node

    def _replace(self, node: _Node, solved: _Node) -> list[_Node]:
        with self._lock:
            self._count(node, -1)
            node.bound, node.proof, node.last = solved.bound, solved.proof, solved.last
            node.doubt, node.wish, node.frozen = solved.doubt, solved.wish, solved.frozen
            self._count(node, 1)
        return [node]

    def _split(self, node: _Node, cell: int, halves: list[_Node]) -> list[_Node]:
        assert node.last
        item = np.cumsum(node.last.counts).searchsorted(cell, side="right")
        with self._lock:
            node.split = (int(self.part.items[item]), int(node.last.hi[cell]), halves[0], halves[1])
            if node is self._home:
                self._home = halves[int(self.prices[item] > node.last.hi[cell])]
            self._count(node, -1)
            for half in halves:
                self._count(half, 1)
            is_highest = node.bound >= self.bound  # then its own proof will never be enough
            node.proof, node.last, node.doubt = None if is_highest else node.proof, None, None
        return halves

    def _put_back(self, parent: _Node, children: list[_Node]) -> tuple[_Node | None, bool]:
        """Returns the higher child that is open, and whether there is a new wish."""
        with self._lock:
            self._busy.remove(parent)
            before, kept = len(self.wishes), []
            for child in children:
                heeded = child.wish if not self._unheeded else None
                self._unheeded -= bool(child.wish and not heeded)
                if child.doubt is None or child.doubt.max() < 0 or child.depth >= MAX_PROOF_DEPTH - 1:
                    self._shut = max(self._shut, child.bound)
                else:
                    heapq.heappush(self._open, child)
                    kept += [] if heeded else [child]
                if heeded:
                    self.wishes = sorted([*self.wishes, heeded], key=lambda wish: -wish.bound)
                if child.wish and child is self._home:
                    self._home = None
                child.wish = None
            return min(kept, default=None), len(self.wishes) > before

    def _count(self, leaf: _Node, sign: int) -> None:
        assert leaf.proof
        self.work += sign * leaf.proof.work
        if isinstance(leaf.proof, Text):
            self.size += sign * leaf.proof.size
        else:
            self.unwritten += sign * len(leaf.proof.multiplier)

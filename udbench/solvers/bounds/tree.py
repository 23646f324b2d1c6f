"""Branch and bound on the prices, the highest bound first. It serves every kind of bound, and several threads."""

import heapq
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from udbench.core.certificate.work import RULE_WORK
from udbench.core.limits import MAX_FILE_BYTES, MAX_PROOF_DEPTH, MAX_PROOF_WORK
from udbench.core.ranges import UnsettledError
from udbench.solvers.bounds.proof import CHECKING_SECONDS, Proof, Text, write_split
from udbench.solvers.clock import Clock

DEEPEST = MAX_PROOF_DEPTH // 2  # the rest is left to the proofs of the leaves


class Leaf(NamedTuple):
    """What one kind of bound makes of some ranges."""

    proof: Proof
    state: Any = None  # what it needs to split them; None if it cannot
    size: int = 0  # of the state, in bytes


class Split(NamedTuple):
    item: int
    cut: int
    cheaper: Leaf
    dearer: Leaf


Branch = Callable[[Any, int, int], Split | None]  # from a leaf's state, its bound, and the bound that closes it


@dataclass(eq=False)
class _Node:
    bound: int  # the least of its own proof's and its ancestors'
    leaf: Leaf | None
    depth: int
    split: "tuple[int, int, _Node, _Node] | None" = field(default=None, repr=False)

    def __lt__(self, other: "_Node") -> bool:
        return self.bound > other.bound


class Tree:
    """All bounds are in 1/scale of a tick."""

    def __init__(self, root: Leaf, branch: Branch) -> None:
        self._branch, self._lock = branch, threading.RLock()
        self._root, self._open, self._busy = _Node(root.proof.total, root, 0), list[_Node](), list[_Node]()
        self.floor = -(1 << 200)  # the highest bound of a leaf that cannot be split
        self._seconds, self._size = 0.0, 0  # of the leaves
        self._add(self._root)

    @property
    def bound(self) -> int:
        with self._lock:
            return max([self.floor, *(node.bound for node in self._open[:1] + self._busy)])

    @property
    def proof(self) -> Proof:
        """It may be written later, when the tree has grown."""
        return Proof(self.bound, self._seconds, self._size, lambda most: self._write(self._root, max(most, self.bound)))

    def can_grow(self, cutoff: float) -> bool:
        """Whether a split could help, and the proof would stay well within the limits."""
        with self._lock:
            has_room = self._size < MAX_FILE_BYTES and self._seconds < CHECKING_SECONDS * MAX_PROOF_WORK / 2
            return has_room and bool(self._open) and self._open[0].bound > max(cutoff, self.floor)

    def grow(self, cutoff: int, share: Clock) -> None:
        """Split at least once, and then for as long as `share` runs."""
        while node := self._take(cutoff):
            assert node.leaf
            try:
                split = self._branch(node.leaf.state, node.bound, cutoff)
            except UnsettledError:  # the checker would give up on these ranges too
                split = None
            self._put_back(node, split)
            if not share.running():
                return

    def _take(self, cutoff: int) -> _Node | None:
        with self._lock:
            if not self.can_grow(cutoff):
                return None
            self._busy.append(heapq.heappop(self._open))
            return self._busy[-1]

    def _put_back(self, node: _Node, split: Split | None) -> None:
        assert node.leaf
        with self._lock:
            if split is None:
                self.floor = max(self.floor, node.bound)
            else:
                cheaper, dearer = (_Node(min(half.proof.total, node.bound), half, node.depth + 1) for half in split[2:])
                node.split = split.item, split.cut, self._add(cheaper), self._add(dearer)
                self._count(node.leaf, -1)
            self._busy.remove(node)
            node.leaf = Leaf(node.leaf.proof) if node.leaf.proof.total <= self.bound else None

    def _add(self, node: _Node) -> _Node:
        assert node.leaf
        self._count(node.leaf, 1)
        if node.leaf.state is None or node.depth == DEEPEST:
            self.floor = max(self.floor, node.bound)
        else:
            heapq.heappush(self._open, node)
        return node

    def _count(self, leaf: Leaf, sign: int) -> None:
        self._seconds += sign * (leaf.proof.seconds + CHECKING_SECONDS * RULE_WORK)
        self._size += sign * (leaf.proof.size + leaf.size)

    def _write(self, node: _Node, most: int) -> Text:
        """A node whose own proof is good enough loses its subtree."""
        if node.leaf and node.leaf.proof.total <= most:
            return node.leaf.proof.write(most)
        assert node.split
        item, cut, cheaper, dearer = node.split
        return write_split(item, cut, self._write(cheaper, most), self._write(dearer, most))

"""Best-first branch and bound on the prices. "Branching" in docs/engine.md explains it.

A node of the tree stands for a range of prices for each item, and a split cuts one item's range in two. The tree's
bound is that of its highest leaf, so that leaf is always split next.

The tree knows nothing of how a bound is found. A kind of bound gives it a `Leaf` for the root, and a `Branch`, which
is a function that splits a leaf. All bounds and cutoffs are in 1/scale of a tick, at whatever scale that kind chose.
"""

import heapq
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from udbench.core.certificate.work import RULE_WORK
from udbench.core.limits import MAX_FILE_BYTES, MAX_PROOF_DEPTH, MAX_PROOF_WORK
from udbench.core.ranges import UnsettledError
from udbench.solvers.bounds.proof import CHECKING_SECONDS, Proof, ProofText, write_split
from udbench.solvers.clock import Clock

_DEEPEST = MAX_PROOF_DEPTH // 2  # the rest of the checker's limit is left to the proofs of the leaves
_MOST_WORK = MAX_PROOF_WORK // 2  # of checking the leaves
_BELOW_EVERY_BOUND = -(1 << 200)


class Leaf(NamedTuple):
    """What a kind of bound has found out about some ranges of prices.

    Attributes:
        proof: The bound within those ranges.
        state: Whatever the kind needs for splitting them later, or None if they are not to be split.
        size: About how many bytes of memory the state holds.
    """

    proof: Proof
    state: Any = None
    size: int = 0


class Split(NamedTuple):
    """A cut of one item's range, with a leaf for each half.

    Attributes:
        item: The item, by its number in the whole net market.
        cut: The highest price of the cheaper half.
        cheaper: The leaf for the item's prices up to the cut.
        dearer: The leaf for its prices above the cut.
    """

    item: int
    cut: int
    cheaper: Leaf
    dearer: Leaf


# It is called as branch(state, bound, cutoff), with a leaf's state, the leaf's bound, and a bound that is low enough
# for the halves. It returns None if it finds no split. Several threads may call it at once, each for another leaf.
Branch = Callable[[Any, int, int], Split | None]


class _Children(NamedTuple):
    item: int
    cut: int
    cheaper: "_TreeNode"
    dearer: "_TreeNode"


@dataclass(eq=False)
class _TreeNode:
    bound: int  # the least of its own proof's and its ancestors'
    leaf: Leaf | None  # None once its own proof is of no more use
    depth: int
    children: _Children | None = field(default=None, repr=False)

    def __lt__(self, other: "_TreeNode") -> bool:
        """Put the node with the highest bound at the top of a heap."""
        return self.bound > other.bound


class Tree:
    """A tree of splits, which several threads may grow at once.

    Attributes:
        floor: The highest bound of a leaf that cannot be split. The tree's bound never falls below it.
    """

    def __init__(self, root: Leaf, branch: Branch, work_seconds: float = CHECKING_SECONDS) -> None:
        """Begin a tree. The proofs of its leaves count at least `work_seconds` for each unit of their work."""
        self.floor = _BELOW_EVERY_BOUND
        self._most_seconds = work_seconds * _MOST_WORK
        self._branch = branch
        self._lock = threading.RLock()

        self._open: list[_TreeNode] = []  # a heap of the leaves that can be split
        self._busy: list[_TreeNode] = []  # the leaves that threads are splitting
        self._seconds = 0.0  # that writing and checking all leaves would take
        self._size = 0  # of all leaves, in bytes

        self._root = self._add(root, root.proof.total, depth=0)

    @property
    def bound(self) -> int:
        """The highest bound of any leaf."""
        with self._lock:
            bounds = [self.floor, *(node.bound for node in self._busy)]
            if self._open:
                bounds.append(self._open[0].bound)
            return max(bounds)

    @property
    def proof(self) -> Proof:
        """The proof of the tree's bound. If the tree grows before it is written, the text proves a tighter one."""

        def write(good_enough: int) -> ProofText:
            return self._write(self._root, max(good_enough, self.bound))

        return Proof(self.bound, self._seconds, self._size, write)

    def can_grow(self, cutoff: float) -> bool:
        """Say whether a split could bring the bound nearer to the cutoff, and the proof has room for one."""
        with self._lock:
            has_room = self._size < MAX_FILE_BYTES and self._seconds < self._most_seconds
            if not has_room or not self._open:
                return False
            return self._open[0].bound > max(cutoff, self.floor)

    def grow(self, cutoff: int, clock: Clock) -> None:
        """Split the highest leaf for as long as the clock runs, but at least once, if the tree can grow."""
        while node := self._take(cutoff):
            assert node.leaf
            try:
                split = self._branch(node.leaf.state, node.bound, cutoff)
            except UnsettledError:  # the checker would give up on narrowing these ranges too
                split = None

            self._put_back(node, split)
            if not clock.running():
                return

    def _take(self, cutoff: int) -> _TreeNode | None:
        """Hand the highest leaf to this thread, or return None if the tree cannot grow."""
        with self._lock:
            if not self.can_grow(cutoff):
                return None

            node = heapq.heappop(self._open)
            self._busy.append(node)
            return node

    def _put_back(self, node: _TreeNode, split: Split | None) -> None:
        """Record what became of a leaf that a thread took."""
        assert node.leaf
        with self._lock:
            if split is None:
                self.floor = max(self.floor, node.bound)
            else:
                cheaper = self._add(split.cheaper, node.bound, node.depth + 1)
                dearer = self._add(split.dearer, node.bound, node.depth + 1)
                node.children = _Children(split.item, split.cut, cheaper, dearer)
                self._seconds -= _seconds_of(node.leaf)
                self._size -= _size_of(node.leaf)
            self._busy.remove(node)

            # Free the state. A proof above the tree's bound is never written: `_write` either stops at an ancestor
            # with a lower one, or goes on to the halves. So that is freed too.
            proof = node.leaf.proof
            node.leaf = Leaf(proof) if proof.total <= self.bound else None

    def _add(self, leaf: Leaf, parent_bound: int, depth: int) -> _TreeNode:
        """Make a node for a new leaf, and queue it if it can be split."""
        node = _TreeNode(min(leaf.proof.total, parent_bound), leaf, depth)
        self._seconds += _seconds_of(leaf)
        self._size += _size_of(leaf)

        if leaf.state is None or depth == _DEEPEST:
            self.floor = max(self.floor, node.bound)
        else:
            heapq.heappush(self._open, node)
        return node

    def _write(self, node: _TreeNode, good_enough: int) -> ProofText:
        """Write a node's own proof if its bound is good enough, and else the split with the proofs of its halves."""
        if node.leaf and node.leaf.proof.total <= good_enough:
            return node.leaf.proof.write(good_enough)

        assert node.children
        cheaper = self._write(node.children.cheaper, good_enough)
        dearer = self._write(node.children.dearer, good_enough)
        return write_split(node.children.item, node.children.cut, cheaper, dearer)


def _seconds_of(leaf: Leaf) -> float:
    """Return the time to write and check a leaf, with the one split that each leaf adds to a tree."""
    return leaf.proof.seconds + CHECKING_SECONDS * RULE_WORK


def _size_of(leaf: Leaf) -> int:
    return leaf.proof.size + leaf.size

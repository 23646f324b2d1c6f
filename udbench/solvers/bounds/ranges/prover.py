"""The bound by ranges alone, for few items. A leaf of the tree is as many small splits as one kernel call makes."""

import numpy as np

from udbench.core.certificate.checker import LEAF, RANGES
from udbench.core.certificate.work import BOX_WORK, RULE_WORK
from udbench.core.instance import Instance
from udbench.core.limits import MAX_RANGES_PAIRS
from udbench.core.ranges import Ranges
from udbench.formats.certificates.numbers import pack
from udbench.solvers.bounds.proof import Proof, Text
from udbench.solvers.bounds.prover import Prover, Turns
from udbench.solvers.bounds.ranges.boxes import BOUND, EFFORT, PROFIT, WORK, WRITTEN, Halving, Path, Undecided, halve
from udbench.solvers.bounds.tree import DEEPEST, Leaf, Split, Tree

MOST_ITEMS = 12  # with more, the boxes are too many to be worth a try
_EFFORT = 2_000_000  # of one kernel call, in pairs of a bidder and an item, or 32 passes over all
_NARROWING = 0.6  # a leaf aims at this share of its parent's gap, and again for as long as that takes little effort
_LITTLE = 1 / 16


def suits_ranges(instance: Instance) -> bool:
    return instance.items <= MOST_ITEMS and instance.bidders * instance.items <= MAX_RANGES_PAIRS // 8


class RangeProver(Prover):
    def turns(self) -> Turns:
        instance = self.incumbent.instance
        self._values = np.full((instance.bidders, instance.items), -1)
        self._values[instance.bidder, instance.item] = instance.ticks
        self._effort = max(_EFFORT, 32 * self._values.size)
        tree = Tree(self._leaf(instance.ranges, self.bound, self.incumbent.cutoff), self._branch)
        self.offer(tree.proof, 1)
        while tree.can_grow(self.incumbent.cutoff):
            yield "branch"
            self.grow([(tree, self.incumbent.cutoff)])
            self.offer(tree.proof, 1)

    def _branch(self, state: tuple[Ranges, int, int], bound: int, cutoff: int) -> Split:
        box, item, cut = state
        cheaper, dearer = box.halves(item, cut)
        return Split(item, cut, self._leaf(cheaper, bound, cutoff), self._leaf(dearer, bound, cutoff))

    def _leaf(self, box: Ranges, bound: int, cutoff: int) -> Leaf:
        path = self._path(box)
        best = self._attempt(path, 2**62)
        state = None if path.item[0] == LEAF else (box, int(path.item[0]), int(path.cut[0]))
        aim = min(bound, int(best.tally[BOUND]))
        little = max(_LITTLE * self._effort, 2 * self._values.size)
        while aim > cutoff and best.tally[EFFORT] <= little and self.clock.running():
            aim = cutoff + int(_NARROWING * (aim - cutoff))
            outcome = self._attempt(self._path(box), aim)
            if outcome.tally[BOUND] < 0:
                break
            best, aim = outcome, min(aim, int(outcome.tally[BOUND]))
        text = Text([pack(RANGES, best.numbers[: best.tally[WRITTEN]])], RULE_WORK + int(best.tally[WORK]))
        return Leaf(Proof.of(int(best.tally[BOUND]), text), state)

    def _path(self, box: Ranges) -> Path:
        least, most, sales = np.zeros((3, DEEPEST, len(box.most)), dtype=np.int64)
        still, held, item, cut, halves = np.zeros((5, DEEPEST), dtype=np.int64)
        least[0], most[0], still[0] = box.least, box.most, len(self._values)
        return Path(least, most, sales, still, held, item, cut, halves, np.zeros_like(box.most))

    def _attempt(self, path: Path, aim: int) -> Halving:
        """Its bound is -1 if the effort was not enough."""
        instance = self.incumbent.instance
        crowd = Undecided(self._values, instance.size, np.arange(len(self._values), dtype=np.uint32))
        numbers = np.empty(2 * self._effort // BOX_WORK, dtype=np.int64)
        outcome = Halving(numbers, np.zeros(5, dtype=np.int64), np.zeros_like(path.interest))
        known = outcome.tally[PROFIT] = self.incumbent.profit_ticks
        if not halve(crowd, path, aim, self._effort, outcome):
            outcome.tally[BOUND] = -1
        if outcome.tally[PROFIT] > known:
            self.incumbent.offer(outcome.prices)
        return outcome

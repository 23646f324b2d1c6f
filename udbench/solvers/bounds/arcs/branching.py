"""The nodes of a tree on arcs: where one is cut, and how its halves are bounded. See "Branching" in docs/engine.md."""

from typing import NamedTuple

import numpy as np

from udbench.solvers.bounds.arcs.generation import ColumnGeneration
from udbench.solvers.bounds.arcs.layout import Mixes
from udbench.solvers.bounds.arcs.program import ArcProgram, WorkingSet
from udbench.solvers.bounds.arcs.sales import MixSales
from udbench.solvers.bounds.arcs.tuning import STAGING, TUNING
from udbench.solvers.bounds.arcs.writing import proof_of
from udbench.solvers.bounds.tree import Leaf, Split
from udbench.solvers.threads import ThreadPool


class _ArcNode(NamedTuple):
    """The state of a leaf that can be split: the working set that its halves start from, and the sales under it."""

    working_set: WorkingSet
    sales: MixSales


class AgreedLeaf(NamedTuple):
    """A leaf whose bound is above the cutoff, though its mixes are one pricing. No split can lower that bound.

    Its bidders agree on the prices, in that none objects to them (see `sales`).
    """

    total: int
    mixes: Mixes


class ArcBrancher:
    """The `Branch` of a tree on one program. It also keeps what its leaves have to say about prices.

    Attributes:
        leeway: The program's share of `Prover.leeway`.
        latest_sales: The sales of the last leaf that stayed open, until the prover takes them.
        highest_agreed: The highest of the agreed leaves, until the prover takes it.
    """

    def __init__(self, program: ArcProgram, pool: ThreadPool, leeway: int) -> None:
        self.leeway = leeway
        self.latest_sales: MixSales | None = None
        self.highest_agreed: AgreedLeaf | None = None

        self._program = program
        self._pool = pool.alone()  # the threads share out the leaves, so each leaf has just one

    def __call__(self, node: _ArcNode, bound: int, cutoff: int) -> Split:
        """Cut the range of the item whose buyers and objectors disagree most, between what the two want."""
        sales = node.sales
        ranges = node.working_set.ranges
        item = int(np.argmax(sales.conflict(ranges)))

        # The quotient is the rise that the average objector needs.
        rise = STAGING.cut * sales.objection[item] / max(sales.objectors[item], 1e-9)
        price = sales.mean_price[item] + rise
        cut = int(min(max(price, ranges.least[item]), ranges.most[item] - 1))

        cheaper_ranges, dearer_ranges = ranges.halves(item, cut, hurried=True)
        cheaper = self.leaf(node.working_set._replace(ranges=cheaper_ranges), cutoff)
        dearer = self.leaf(node.working_set._replace(ranges=dearer_ranges), cutoff)
        return Split(int(self._program.items[item]), cut, cheaper, dearer)

    def leaf(self, start: WorkingSet, cutoff: int) -> Leaf:
        """Bound the ranges of this working set, starting from its mixes and weights."""
        program = self._program
        generation = self._iterate(start, cutoff)
        total = generation.best.total
        proof = proof_of(program, generation.best)
        if total <= cutoff or generation.iterations == 0:  # it is closed, or the clock has stopped
            return Leaf(proof)

        sales = MixSales.of(program.submarket, generation.mixes)
        self.latest_sales = sales

        sales = sales.with_orders(start.ranges, program.unit)
        if sales.conflict(start.ranges).max() <= STAGING.agreed * program.unit:
            if self.highest_agreed is None or total > self.highest_agreed.total:
                self.highest_agreed = AgreedLeaf(total, generation.mixes)
            return Leaf(proof)

        size = sum(array.nbytes for array in (*generation.mixes, *generation.arcs))
        return Leaf(proof, _ArcNode(generation.working_set, sales), size)

    def _iterate(self, start: WorkingSet, cutoff: int) -> ColumnGeneration:
        """Iterate from this working set until its bound reaches the cutoff or stalls."""
        generation = ColumnGeneration(self._program, start, self._pool)
        totals = []

        while generation.best.total > cutoff and generation.iterations < STAGING.node_iterations:
            if not self._pool.clock.running():
                break
            generation.iterate(cutoff)

            # The remainder is 1 and not 0, because the iteration that took the bound has been counted since.
            has_taken_a_bound = generation.iterations % TUNING.bounding_period == 1
            if has_taken_a_bound:
                totals.append(generation.best.total)
                if self._has_stalled(generation, totals, cutoff):
                    break
        return generation

    def _has_stalled(self, generation: ColumnGeneration, totals: list[int], cutoff: int) -> bool:
        """Say whether the last two bounds gained little, and the bound is near the value of the mixes.

        A bound that lags far behind that value will still fall, even if it has paused.
        """
        if len(totals) < 3:
            return False

        gain = totals[-3] - totals[-1]
        lag = generation.best.total - generation.value
        gaps = generation.gaps_to_judge_by(cutoff, self.leeway)
        return any(gain < STAGING.node_stall * gap and lag < gap / 2 for gap in gaps)

"""The nodes of a tree on arcs, and the prices that a node's mixes point to."""

from collections import deque
from typing import NamedTuple

import numpy as np

from udbench.core.numbers import Floats, Ints
from udbench.core.ranges import Ranges
from udbench.solvers.bounds.arcs.layout import NO_ITEM, Mixes, Submarket
from udbench.solvers.bounds.arcs.program import ArcProgram, ColumnGeneration, WorkingSet
from udbench.solvers.bounds.arcs.tuning import STAGING, TUNING
from udbench.solvers.bounds.arcs.writing import proof_of
from udbench.solvers.bounds.tree import Leaf, Split
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.threads import ThreadPool


class Sales(NamedTuple):
    """By item, under some mixes."""

    sold: Floats
    price: Floats  # the mean
    likeliest: Floats  # the price of the option with the largest share
    share: Floats  # that share
    objectors: Floats  # the sizes of those who need a higher price, or they would rather have this item
    objection: Floats  # and by how much, added up
    needed: Floats  # the least price at which nobody's mean utility is beaten

    @classmethod
    def of(cls, market: Submarket, mixes: Mixes) -> "Sales":
        sales = cls(*np.zeros((len(cls._fields), len(market.fan_start) - 1)))
        _tally(market, mixes, sales)
        return sales

    def with_orders(self, ranges: Ranges, unit: float) -> "Sales":
        """An order objects to a sale if the cheaper item's price, as it is sold or as it is needed, asks for more."""
        if ranges.allowed is None or not len(ranges.allowed.rules.by):
            return self
        asked = np.where(self.sold > 0, np.floor(self.price + 0.5), np.ceil(self.needed - 0.5)).astype(np.int64)
        asked = ranges.up(np.arange(len(asked)), asked.clip(ranges.least, ranges.most))
        lack = np.minimum(ranges.raised(asked) - asked, unit)
        return self._replace(objection=self.objection + lack, objectors=self.objectors + (lack > 0))

    def conflict(self, ranges: Ranges) -> Floats:
        return np.asarray(self.objection * self.sold * (ranges.least < ranges.most))

    def prices(self, elsewhere: Ints, ranges: Ranges) -> Ints:
        """An item that is hardly sold keeps its price from `elsewhere`, or becomes too dear to tempt anyone."""
        is_sold = np.maximum(self.sold, self.share) > 0.4  # the share counts for a small segment
        prices = np.where(is_sold, self.likeliest, np.maximum(elsewhere, np.ceil(self.needed))).astype(np.int64)
        return np.maximum(ranges.raised(np.where(is_sold, prices, 0).clip(ranges.least, ranges.most)), prices)


class _ArcNode(NamedTuple):
    state: WorkingSet
    sales: Sales


class ArcBrancher:
    def __init__(self, program: ArcProgram, pool: ThreadPool, leeway: int) -> None:
        self._program, self._pool = program, pool.alone()
        self.leeway = leeway  # its part's share of `Prover.leeway`
        self.recent = deque[Sales](maxlen=1)  # of the last open node
        self.settled: tuple[int, WorkingSet] | None = None  # the highest open node whose mixes are one pricing

    def __call__(self, node: _ArcNode, bound: int, cutoff: int) -> Split:
        """Cut the item whose buyers and objectors disagree most, between the two."""
        sales, ranges = node.sales, node.state.ranges
        item = int(np.argmax(sales.conflict(ranges)))
        cut = sales.price[item] + TUNING.cut * sales.objection[item] / max(sales.objectors[item], 1e-9)
        cut = int(min(max(cut, ranges.least[item]), ranges.most[item] - 1))
        halves = (self.solve(node.state._replace(ranges=own), cutoff) for own in ranges.halves(item, cut, hurried=True))
        return Split(int(self._program.items[item]), cut, *halves)

    def solve(self, state: WorkingSet, cutoff: int) -> Leaf:
        """Iterations, until the node is closed or its bound stands still."""
        program, run, recent = self._program, ColumnGeneration(self._program, state, self._pool), deque[int](maxlen=3)
        while run.best.total > cutoff and run.iterations < STAGING.node_iterations and self._pool.clock.running():
            run.iterate(cutoff)
            if run.iterations % TUNING.bounding == 1:
                recent.append(run.best.total)
                if len(recent) == recent.maxlen and self._stands_still(run, recent[0] - recent[-1], cutoff):
                    break
        proof = proof_of(program, run.best)
        if run.best.total <= cutoff or not run.iterations:
            return Leaf(proof)
        sales = Sales.of(program.market, run.mixes)
        self.recent.append(sales)
        sales = sales.with_orders(state.ranges, program.unit)
        if sales.conflict(state.ranges).max() <= STAGING.agreed * program.unit:
            if not self.settled or run.best.total > self.settled[0]:
                self.settled = run.best.total, run.state
            return Leaf(proof)
        return Leaf(proof, _ArcNode(run.state, sales), sum(array.nbytes for array in (*run.mixes, *run.arcs)))

    def _stands_still(self, run: ColumnGeneration, gain: int, cutoff: int) -> bool:
        """Say whether the bound's recent gain is small, and it does not merely lag behind the value of the mixes."""
        lag = run.best.total - run.value
        gaps = run.gaps_to_judge_by(cutoff, self.leeway)
        return any(gain < TUNING.node_stall * gap and lag < gap / 2 for gap in gaps)


@kernel(fastmath=True)
def _tally(market: Submarket, mixes: Mixes, sales: Sales) -> None:
    for bidder in range(len(market.size)):
        for o in range(mixes.start[bidder], mixes.start[bidder] + mixes.length[bidder]):
            item, share = mixes.item[o], mixes.share[o]
            if item != NO_ITEM and share > 0:
                sales.sold[item] += share * market.size[bidder]
                sales.price[item] += (
                    (mixes.price[o] - sales.price[item]) * share * market.size[bidder] / sales.sold[item]
                )
                if share > sales.share[item]:
                    sales.share[item], sales.likeliest[item] = share, mixes.price[o]
    for bidder in range(len(market.size)):
        for k in range(market.start[bidder], market.start[bidder + 1]):
            item, needed = market.item[k], market.value[k]
            for o in range(mixes.start[bidder], mixes.start[bidder] + mixes.length[bidder]):
                objection = max(market.value[k] - mixes.utility[o] - sales.price[item], 0.0)
                sales.objection[item] += objection * mixes.share[o] * market.size[bidder]
                sales.objectors[item] += (objection > 0.5) * mixes.share[o] * market.size[bidder]
                needed -= mixes.share[o] * mixes.utility[o]
            sales.needed[item] = max(sales.needed[item], needed)

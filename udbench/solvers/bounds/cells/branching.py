"""Branch and bound on cells: where to cut a node's ranges, and how to bound the halves.

A half starts from its parent's multipliers. They are warmed, and cooled again with only the half's cells allowed. Cuts
are chosen as with pseudocosts and strong branching: by what an item's cuts have gained so far, and by trying a few.
"Branching" in docs/engine.md explains the tree, which `bounds.tree` keeps.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from udbench.core.numbers import Floats, Ints
from udbench.core.ranges import Ranges
from udbench.solvers.bounds.cells.edges import RelaxedMarket
from udbench.solvers.bounds.cells.relaxation import CellRelaxation, Snapshot
from udbench.solvers.bounds.cells.rounding import favoured_prices
from udbench.solvers.bounds.cells.splitting import NO_CUT, Chances, doubt_of_cuts, find_chances
from udbench.solvers.bounds.cells.tuning import IN_TREE, WITHIN_TREE
from udbench.solvers.bounds.cells.writing import SavedSnapshot, proof_of, write_sum
from udbench.solvers.bounds.proof import Proof
from udbench.solvers.bounds.prover import just_below_the_next_tick
from udbench.solvers.bounds.tree import Leaf, Split
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.measures import typical_payment

_LEAST_GAIN = 1e-3  # a half counts as gaining at least this share of the gap, so that the other half's gain matters
_LEAST_DOUBT = 1e-9  # as a share of the gap: a gain is divided by no less than this
_COLDEST_START = 4 * WITHIN_TREE.frozen  # in ticks, which leaves a node a few stages


class _CellNode(NamedTuple):
    """What it takes to split an open leaf."""

    saved: SavedSnapshot  # where its cooling ended
    ranges: Ranges
    doubt: Floats  # by cell: how promising a cut after it is


class _TriedCut(NamedTuple):
    """A cut whose halves have been bounded, with the shares of the gap that they gain."""

    split: Split
    lesser_gain: float
    greater_gain: float

    @property
    def score(self) -> float:
        return self.lesser_gain * self.greater_gain

    @property
    def is_fair(self) -> bool:
        """Whether it gains enough that no other cut need be tried."""
        return self.lesser_gain > IN_TREE.fair_lesser_gain or self.greater_gain > IN_TREE.fair_greater_gain


class CellBrancher:
    """Makes the leaves of one tree. All bounds and cutoffs count in 1/scale of a tick.

    Attributes:
        suggestions: The prices that the last open leaf points to, until they are taken.
    """

    def __init__(self, incumbent: Incumbent, relaxed: RelaxedMarket, clock: Clock) -> None:
        self.suggestions = deque[Ints](maxlen=1)

        self._incumbent = incumbent
        self._relaxed = relaxed
        self._clock = clock
        self._scale = relaxed.units.scale
        self._hottest = IN_TREE.hottest * typical_payment(relaxed.market)

        # These are the pseudocosts, by item.
        self._cuts = np.zeros(relaxed.market.items)  # how many have been tried
        self._gains = np.zeros(relaxed.market.items)  # the sum of what each has gained for a unit of doubt

    def root(self, snapshot: Snapshot, cutoff: int) -> Leaf:
        """Return the first leaf of a tree that starts from this snapshot of the whole market."""
        leaf = self._bound_ranges(SavedSnapshot.of(snapshot), self._relaxed.market.ranges, snapshot.bound, cutoff)
        if leaf.proof.total < snapshot.bound:
            return leaf
        return leaf._replace(proof=proof_of(snapshot))

    def split(self, node: _CellNode, bound: int, cutoff: int) -> Split:
        """Return the best of a few cuts of a leaf with this bound, each of another item."""
        item_of_cell = np.arange(len(node.saved.cell_counts)).repeat(node.saved.cell_counts)
        doubt = node.doubt.copy()

        tried: list[_TriedCut] = []
        while len(tried) < IN_TREE.most_tries and doubt.max() >= 0:
            expected_gain = doubt * self._pseudocosts()[item_of_cell]
            cell = int(np.argmax(np.where(doubt < 0, NO_CUT, expected_gain)))
            item = int(item_of_cell[cell])

            cut = self._try_cut(node, item, cell, bound, cutoff)
            tried.append(cut)
            if cut.is_fair or not self._clock.running():
                break
            doubt[item_of_cell == item] = NO_CUT

        return max(tried, key=lambda cut: cut.score).split

    def _pseudocosts(self) -> Floats:
        """Return each item's mean gain for a unit of doubt, as if it also had one cut with the mean of all items."""
        mean_gain = self._gains.sum() / self._cuts.sum() if self._cuts.any() else 1.0
        return (self._gains + mean_gain) / (self._cuts + 1)

    def _try_cut(self, node: _CellNode, item: int, cell: int, bound: int, cutoff: int) -> _TriedCut:
        """Cut the item's range after this cell, bound both halves, and learn from what they gain."""
        price = int(node.saved.cell_ends[cell])
        cheaper_ranges, dearer_ranges = node.ranges.halves(item, price, hurried=True)
        cheaper = self._bound_ranges(node.saved, cheaper_ranges, bound, cutoff)
        dearer = self._bound_ranges(node.saved, dearer_ranges, bound, cutoff)

        gap = max(bound - cutoff, 1)
        gains = [(bound - half.proof.total) / gap for half in (cheaper, dearer)]
        lesser_gain, greater_gain = sorted(min(max(gain, _LEAST_GAIN), 1) for gain in gains)
        cut = _TriedCut(Split(item, price, cheaper, dearer), lesser_gain, greater_gain)

        # A cut's gain is the geometric mean of what its two halves gain.
        self._gains[item] += math.sqrt(cut.score) * gap / max(node.doubt[cell], _LEAST_DOUBT * gap)
        self._cuts[item] += 1
        return cut

    def _bound_ranges(self, parent: SavedSnapshot, ranges: Ranges, parent_bound: int, cutoff: int) -> Leaf:
        """Cool the parent's multipliers within these ranges, until they are closed or are better split again."""
        relaxation = self._warmed(parent, ranges, parent_bound)
        tightest: Snapshot | None = None
        previous_bound = math.inf
        stage = 1
        while True:
            relaxation.sweep(IN_TREE.sweeps, self._clock)
            snapshot = relaxation.snapshot()
            if snapshot.bound <= cutoff:
                return self._closed_leaf(snapshot)
            if tightest is None or snapshot.bound < tightest.bound:
                tightest = snapshot

            gap = snapshot.bound - cutoff
            must_stop = not self._clock.running() or relaxation.temperature < WITHIN_TREE.frozen
            has_stalled = stage >= IN_TREE.least_stages and previous_bound - snapshot.bound < IN_TREE.least_gain * gap
            if must_stop or has_stalled:
                chances = find_chances(relaxation, snapshot)
                if must_stop or self._needs_a_cut(relaxation, chances, gap):
                    return self._open_leaf(relaxation, snapshot, chances, proof_of(tightest))

            relaxation.refine(snapshot)
            relaxation.temperature *= WITHIN_TREE.ratio
            previous_bound = snapshot.bound
            stage += 1

    def _warmed(self, parent: SavedSnapshot, ranges: Ranges, parent_bound: int) -> CellRelaxation:
        """Return a relaxation from the parent's multipliers. The wider the parent's gap, the warmer it is."""
        gap_in_ticks = parent_bound / self._scale - self._incumbent.profit_ticks
        temperature = min(IN_TREE.first_temperature * gap_in_ticks, self._hottest)
        return CellRelaxation(
            self._relaxed,
            parent.layout(self._relaxed),
            parent.multiplier / self._scale,
            cooling=WITHIN_TREE,
            ranges=ranges,
            temperature=max(temperature, _COLDEST_START),
        )

    def _needs_a_cut(self, relaxation: CellRelaxation, chances: Chances, gap: int) -> bool:
        """Say whether cooling cannot close this gap, as smoothing is a tiny part of it or a purchase is undecided."""
        smoothing = relaxation.temperature * self._scale * self._relaxed.market.bidders
        return smoothing < IN_TREE.residue * gap or bool(chances.indecision.max() >= IN_TREE.indecision)

    def _closed_leaf(self, snapshot: Snapshot) -> Leaf:
        """Return a leaf whose proof is written at once, which saves memory. Its bound may rise to the profit."""
        good_enough = max(snapshot.bound, just_below_the_next_tick(self._incumbent.profit_ticks, self._scale))
        return Leaf(Proof.of(good_enough, write_sum(snapshot, good_enough)))

    def _open_leaf(self, relaxation: CellRelaxation, snapshot: Snapshot, chances: Chances, proof: Proof) -> Leaf:
        """Return a leaf that can be split from the cooling's last snapshot, and suggest that snapshot's prices."""
        self.suggestions.append(favoured_prices(snapshot, relaxation.dual.belief, within_cells=True))

        doubt = doubt_of_cuts(snapshot, chances)
        can_split = doubt.max() >= 0
        node = _CellNode(SavedSnapshot.of(snapshot), relaxation.ranges, doubt) if can_split else None
        return Leaf(proof, node, snapshot.multiplier.nbytes)

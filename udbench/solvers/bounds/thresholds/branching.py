"""The nodes of the tree of a product line: how a half is bounded. See "Thresholds" in docs/engine.md."""

import numpy as np

from udbench.solvers.bounds.arcs.layout import Arcs
from udbench.solvers.bounds.arcs.submarket import ClockStoppedError
from udbench.solvers.bounds.thresholds.generation import LineGeneration
from udbench.solvers.bounds.thresholds.program import LineBound, LineProgram, LineState, NodeLimits
from udbench.solvers.bounds.thresholds.splitting import Splitter
from udbench.solvers.bounds.thresholds.tuning import STAGING
from udbench.solvers.bounds.thresholds.writing import proof_of
from udbench.solvers.bounds.tree import Leaf, Split
from udbench.solvers.threads import ThreadPool

_NO_PRICING = -(1 << 100)  # the bound of ranges in which more items must be on sale than fit


class LineBrancher:
    """Splits the leaves of the tree, and bounds their halves. A leaf's state is a `LineState`.

    Attributes:
        latest: The state of the last leaf that may hold better prices than the incumbent's.
    """

    def __init__(self, program: LineProgram, pool: ThreadPool, work_seconds: float) -> None:
        """Begin a tree, whose proofs take `work_seconds` to check for each unit of their work."""
        self.latest: LineState | None = None
        self._program = program
        self._pool = pool.alone()  # the threads share out the leaves, so each leaf has just one
        self._work_seconds = work_seconds
        self._splitter = Splitter(program)

    def __call__(self, state: LineState, bound: int, cutoff: int) -> Split | None:
        """Split a leaf. Return None if the clock stops first, or if a half gets no proof within the limits."""
        split = self._splitter.choose(state)
        halves = state.ranges.halves(split.item, split.cut, hurried=True)
        try:
            cheaper, dearer = (self._half(state._replace(ranges=ranges), cutoff) for ranges in halves)
        except ClockStoppedError:
            return None
        if cheaper is None or dearer is None:
            return None

        drops = [bound - cheaper.proof.total, bound - dearer.proof.total]
        self._splitter.learn(split, drops, gap=bound - cutoff)
        return Split(split.item, split.cut, cheaper, dearer)

    def leaf(self, generation: LineGeneration, cutoff: int) -> Leaf | None:
        """Return the leaf with the best bound of these iterations, if they have one."""
        if generation.best is None:
            return None

        proof = proof_of(self._program, generation.best, self._work_seconds)
        if proof.total <= cutoff:
            return Leaf(proof)

        state = self.latest = generation.state
        if generation.limits.is_decided.all():
            return Leaf(proof)
        size = sum(array.nbytes for array in (*state.mixes, *state.links, *state.arcs))
        return Leaf(proof, state, size)

    def _half(self, start: LineState, cutoff: int) -> Leaf | None:
        """Iterate from the parent's state within a half's ranges, and return its leaf."""
        program = self._program
        limits = NodeLimits.of(program, start.ranges)
        if limits.room < 0:
            bound = LineBound(_NO_PRICING, Arcs.zeros(0), thresholds=np.zeros(len(program.bidders)))
            return Leaf(proof_of(program, bound, self._work_seconds))

        # The bound of one pricing is exact without arcs, which could only add rounding errors.
        is_one_pricing = bool(limits.is_decided.all())
        if is_one_pricing:
            start = start._replace(arcs=Arcs.zeros(0))

        generation = LineGeneration(program, start, self._pool)
        generation.price(cutoff, everything=False)
        estimates = [generation.estimate]
        while _is_worth_going_on(generation, estimates, cutoff):
            generation.improve(separating=not is_one_pricing)
            generation.price(cutoff, everything=False)
            estimates.append(generation.estimate)

        if not generation.is_complete:
            generation.price(cutoff, everything=True)
        return self.leaf(generation, cutoff)


def _is_worth_going_on(generation: LineGeneration, estimates: list[int], cutoff: int) -> bool:
    """Say whether a node that has had these estimates should get another iteration."""
    least_iterations, most_iterations = STAGING.node_iterations
    gap = generation.estimate - cutoff
    if gap <= 0 or generation.iterations >= most_iterations:
        return False
    if generation.iterations < least_iterations:
        return True

    lag = generation.estimate - generation.value
    recent_gain = min(estimates[:-2]) - min(estimates)
    return lag >= STAGING.node_lag * gap or recent_gain >= STAGING.node_stall * gap

"""The nodes of the tree of a product line: how a half is bounded. See "Thresholds" in docs/engine.md."""


import numpy as np

from udbench.solvers.bounds.arcs.layout import Arcs
from udbench.solvers.bounds.thresholds.generation import LineGeneration
from udbench.solvers.bounds.thresholds.program import LineBound, LineProgram, LineState, NodeLimits
from udbench.solvers.bounds.thresholds.shares import choose_split
from udbench.solvers.bounds.thresholds.tuning import TUNING
from udbench.solvers.bounds.thresholds.writing import proof_of
from udbench.solvers.bounds.tree import Leaf, Split
from udbench.solvers.threads import ThreadPool

_NO_PRICING = -(1 << 100)  # the bound of ranges in which more items must be on sale than fit
STATS = [0, 0]


class LineBrancher:
    def __init__(self, program: LineProgram, pool: ThreadPool) -> None:
        self.latest: LineState | None = None
        self._program = program
        self._pool = pool.alone()  # the threads share out the leaves, so each leaf has just one

    def __call__(self, state: LineState, bound: int, cutoff: int) -> Split | None:
        limits = NodeLimits.of(self._program, state.ranges)
        item, cut = choose_split(self._program, limits, state)

        leaves = []
        for ranges in state.ranges.halves(item, cut, hurried=True):
            leaf = self._half(state._replace(ranges=ranges), bound, cutoff)
            if leaf is None:
                return None
            leaves.append(leaf)
        return Split(item, cut, *leaves)

    def _half(self, start: LineState, parent: int, cutoff: int) -> Leaf | None:
        program = self._program
        limits = NodeLimits.of(program, start.ranges)
        if limits.room < 0:
            return Leaf(proof_of(program, LineBound(_NO_PRICING, Arcs.zeros(0), np.zeros(len(program.bidders)))))

        is_one_pricing = bool(limits.is_decided.all())
        if is_one_pricing:
            start = start._replace(arcs=Arcs.zeros(0))

        generation = LineGeneration(program, start, self._pool)
        generation.steps = TUNING.node_steps
        STATS[0] += 1
        estimates = []
        while True:
            if not generation.price(cutoff, everything=False):
                return None
            estimates.append(generation.estimate)
            gap = generation.estimate - cutoff
            if gap <= 0 or generation.iterations >= TUNING.node_iterations:
                break
            if generation.iterations >= TUNING.least_iterations:
                lag = generation.estimate - generation.value
                gain = min(estimates[:-2]) - min(estimates)
                if lag < TUNING.lag * gap and gain < TUNING.give_up * gap:
                    break
            STATS[1] += 1
            if not generation.improve(separating=not is_one_pricing):
                return None
        if not generation.is_complete and not generation.price(cutoff, everything=True):
            return None
        return self.leaf(generation, cutoff)

    def leaf(self, generation: LineGeneration, cutoff: int) -> Leaf | None:
        if generation.best is None:
            return None
        proof = proof_of(self._program, generation.best)
        state = generation.state
        if proof.total > cutoff or generation.limits.is_decided.all():
            self.latest = state
        if proof.total <= cutoff or generation.limits.is_decided.all():
            return Leaf(proof)
        size = sum(array.nbytes for array in (*state.mixes, *state.links, *state.arcs))
        return Leaf(proof, state, size)

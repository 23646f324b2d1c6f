"""The course of the bound from thresholds: iterations at the root until they stall, and then a tree."""

import time
from contextlib import suppress

import numpy as np

from udbench.solvers.bounds.arcs.submarket import ClockStoppedError
from udbench.solvers.bounds.prover import Prover, Stopwatch, Suggestion, Turns
from udbench.solvers.bounds.thresholds.branching import LineBrancher
from udbench.solvers.bounds.thresholds.generation import LineGeneration
from udbench.solvers.bounds.thresholds.program import LineProgram, LineState
from udbench.solvers.bounds.thresholds.shares import ItemShares
from udbench.solvers.bounds.thresholds.tuning import TUNING
from udbench.solvers.bounds.thresholds.writing import proof_of
from udbench.solvers.bounds.tree import Tree


class ThresholdProver(Prover):
    """The bound from thresholds, for a product line."""

    def turns(self) -> Turns:
        self._random = np.random.Generator(np.random.PCG64(self.seed))
        with suppress(ClockStoppedError):
            program = LineProgram(self.incumbent.market, self.clock)
            if program.scale == 0:
                return
            root = LineGeneration(program, LineState.first(program, self.incumbent.ticks), self.pool, self.seed)
            yield from self._iterate(root)
            if self.aims.branching and root.best is not None:
                yield from self._branch(root)

    def _iterate(self, root: LineGeneration) -> Turns:
        program = root.program
        totals = []
        last_suggested = 4
        while True:
            cutoff = self.cutoff(program.scale)
            best = root.best
            if not root.price(cutoff, everything=root.iterations % TUNING.bounding_period == 0):
                return
            if root.best is not best:
                self.offer(proof_of(program, root.best), program.scale)
            if root.is_complete:
                self.passes += 1
            totals.append(root.best.total)

            if root.iterations > 1.25 * last_suggested and self.aims.searching:
                last_suggested = root.iterations
                yield Suggestion(ItemShares.of(program, root.state).line(program.market.most_on_sale))
            yield "bound"

            if self.aims.branching and root.is_complete and root.iterations >= 12:
                gap = root.best.total - cutoff
                gain = totals[int(0.7 * len(totals))] - totals[-1]
                lag = totals[-1] - root.value
                if gain < TUNING.root_stall * gap and lag < TUNING.root_stall * gap * 2:
                    return
            if not root.improve():
                return

    def _branch(self, root: LineGeneration) -> Turns:
        program = root.program
        brancher = LineBrancher(program, self.pool)
        tree = Tree(brancher.leaf(root, self.cutoff(program.scale)), brancher)

        tree_seconds = 0.0
        searching = Stopwatch()
        while tree.can_grow(self.cutoff(program.scale)):
            started = time.monotonic()
            self.grow([(tree, self.cutoff(program.scale))])
            tree_seconds += time.monotonic() - started
            self.offer(tree.proof, program.scale)

            if brancher.latest and self.aims.searching and searching.seconds <= 0.1 * tree_seconds:
                line = ItemShares.of(program, brancher.latest).line(program.market.most_on_sale)
                brancher.latest = None
                yield from searching.over([Suggestion(line, kicking=False)])
            yield "branch"

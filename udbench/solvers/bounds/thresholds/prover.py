"""The course of the bound from thresholds: iterations at the root until they stall, and then a tree."""

import time
from contextlib import suppress

from udbench.solvers.bounds.arcs.submarket import ClockStoppedError
from udbench.solvers.bounds.prover import Prover, Stopwatch, Suggestion, Turns
from udbench.solvers.bounds.thresholds.branching import LineBrancher
from udbench.solvers.bounds.thresholds.generation import LineGeneration
from udbench.solvers.bounds.thresholds.program import LineProgram, LineState
from udbench.solvers.bounds.thresholds.shares import ItemShares
from udbench.solvers.bounds.thresholds.tuning import STAGING, TUNING
from udbench.solvers.bounds.thresholds.writing import proof_of, timed_work_seconds
from udbench.solvers.bounds.tree import Tree


class ThresholdProver(Prover):
    """The bound from thresholds, for a product line."""

    def turns(self) -> Turns:
        """Iterate at the root, and then branch if that is allowed."""
        with suppress(ClockStoppedError):
            program = LineProgram(self.incumbent.market, self.clock)
            root = LineGeneration(program, LineState.first(program, self.incumbent.ticks), self.pool, self.seed)
            yield from self._iterate(root)
            if self.aims.branching:
                yield from self._branch(root)

    def _iterate(self, root: LineGeneration) -> Turns:
        """Iterate at the root until it stalls. If a bound is wanted and there may be no tree, go on for ever."""
        program = root.program
        goes_on_for_ever = self.aims.bounding and not self.aims.branching
        bounds = []  # the best after each iteration
        next_suggestion = float(STAGING.first_suggestion)

        while True:
            cutoff = self.cutoff(program.scale)
            best_before = root.best
            root.price(cutoff, everything=root.iterations % TUNING.bounding_period == 0)
            if root.best is None:
                return  # the market's numbers are too large for the checker
            if root.best is not best_before:
                self.offer(proof_of(program, root.best), program.scale)
            bounds.append(root.best.total)

            if self.aims.searching and root.iterations >= next_suggestion:
                next_suggestion = STAGING.suggestion_spacing * root.iterations
                yield _suggestion(program, root.state, kicking=True)
            if root.is_complete:
                self.passes += 1
            yield "bound"

            if root.is_complete and not goes_on_for_ever and _has_stalled(root, bounds, cutoff):
                return
            root.improve()

    def _branch(self, root: LineGeneration) -> Turns:
        """Grow a tree from the root, and suggest the lines that its leaves point to."""
        program = root.program
        if root.best is None:
            return
        root_proof = proof_of(program, root.best)
        if root_proof.seconds > self.clock.left:
            return

        work_seconds = timed_work_seconds(program, root_proof)
        brancher = LineBrancher(program, self.pool, work_seconds)
        leaf = brancher.leaf(root, self.cutoff(program.scale))
        assert leaf
        tree = Tree(leaf, brancher, work_seconds)

        growing_seconds = 0.0
        searching = Stopwatch()
        while tree.can_grow(self.cutoff(program.scale)):
            started = time.monotonic()
            self.grow([(tree, self.cutoff(program.scale))])
            growing_seconds += time.monotonic() - started
            self.offer(tree.proof, program.scale)

            may_search = self.aims.searching and searching.seconds <= STAGING.searching_share * growing_seconds
            if brancher.latest and may_search:
                suggestion = _suggestion(program, brancher.latest, kicking=False)
                brancher.latest = None
                yield from searching.over([suggestion])
            yield "branch"


def _suggestion(program: LineProgram, state: LineState, kicking: bool) -> Suggestion:
    """Return the line that the state's shares point to."""
    line = ItemShares.of(program, state).line(program.market.most_on_sale)
    return Suggestion(line, kicking)


def _has_stalled(root: LineGeneration, bounds: list[int], cutoff: int) -> bool:
    """Say whether more iterations at the root would gain little, given its best bound after each one so far."""
    gap = bounds[-1] - cutoff
    if gap <= 0:
        return True
    if root.iterations < STAGING.root_iterations:
        return False

    recent_gain = bounds[int((1 - STAGING.recent) * len(bounds))] - bounds[-1]
    if root.iterations >= STAGING.many_iterations and recent_gain < STAGING.dead_stall * gap:
        return True

    lag = bounds[-1] - root.value
    return recent_gain < STAGING.root_stall * gap and lag < STAGING.root_lag * gap

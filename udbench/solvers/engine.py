"""The baseline engine: rounds of search and bound, with branching and a reduced MIP to close what is left."""

import math
import time
from collections import deque
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from udbench.core.instance import Instance
from udbench.core.status import SOLVED_GAP
from udbench.solvers.bound.branching import Tree
from udbench.solvers.bound.cooling import FROZEN, cool
from udbench.solvers.bound.layout import Floats
from udbench.solvers.bound.reduction import reduce
from udbench.solvers.bound.relaxation import Relaxation, Snapshot
from udbench.solvers.bound.rounding import favoured_prices
from udbench.solvers.clock import Clock
from udbench.solvers.domain import Domain
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.mip.job import Job
from udbench.solvers.mip.reference import solve_mip
from udbench.solvers.search.searcher import Searcher
from udbench.solvers.sparse import typical_valuation

_SWEEPS = (12, 40, 100, 200)  # a stage, round by round
_SAMPLES = (1, 4, 12, 30)  # a stage
_SAMPLING = (3e-4, 4e-3)  # the temperatures, as shares of the typical valuation, at which samples are drawn
_TILT, _TILTED_SWEEPS = 17.0, 16
_SETTLED = (0.2, 0.06, 0.03, 0.02)  # a round ends once three stages gain less than this share of the gap
_MIP_CHOICES = 500  # a larger reduced model is beyond HiGHS


class Engine:
    """One thread's work. Threads share the incumbent and the tree."""

    def __init__(self, incumbent: Incumbent, seed: int, *, bounding: bool, work_limit: float = math.inf) -> None:
        self._incumbent, self._bounding, self._work_left = incumbent, bounding, work_limit
        self._searcher, self._relaxation = Searcher(incumbent, seed), Relaxation(incumbent.instance)
        self._random = np.random.RandomState(np.random.PCG64(seed))
        self._scale = typical_valuation(incumbent.instance)
        self._tightest: Snapshot | None = None

    def going_on(self, clock: Clock) -> bool:
        return clock.running() and self._work_left > 0 and not self._incumbent.closed

    def start(self, clock: Clock) -> None:
        self._incumbent.enter("search")
        self._searcher.improve(self._searcher.anneal(clock.part(0.05)), clock.part(0.05))
        self._work_left -= 1

    def round(self, number: int, clock: Clock, tree: Tree | None = None) -> None:
        """Cool the relaxation. Its stages give bounds, and prices for the search to start from."""
        self._incumbent.enter("bound" if self._bounding else "search")
        effort = min(number, len(_SWEEPS) - 1)
        recent: deque[int] = deque(maxlen=4)
        for snapshot, stage in cool(self._relaxation, _SWEEPS[effort], clock):
            self._note(snapshot)
            heat = self._relaxation.temperature / self._scale
            if heat < _SAMPLING[1] and stage.running():
                self._polish(snapshot, self._relaxation.dual.belief, stage)
                for _ in range(_SAMPLES[effort] if heat > _SAMPLING[0] else 0):
                    if self.going_on(stage):
                        self._sample(stage)
            recent.append(snapshot.total)
            gap = snapshot.total - self._incumbent.profit_ticks * snapshot.scale
            stalled = recent[0] - snapshot.total < _SETTLED[effort] * gap or self._relaxation.temperature < FROZEN
            if heat < _SAMPLING[0] and (stalled or not self._bounding):
                if tree:
                    tree.plant(self._relaxation, snapshot)
                return
            # Once this round's own bound has closed the instance, it goes on cooling to make the certificate exact.
            promising = 0 < snapshot.ticks - self._incumbent.profit_ticks <= SOLVED_GAP * snapshot.ticks
            if (self._incumbent.closed and not promising) or self._work_left <= 0:
                return

    def branch(self, tree: Tree, seconds: float, clock: Clock) -> None:
        self._incumbent.enter("branch")
        tree.grow(self._relaxation, self._polish, clock.part(most=seconds), clock)

    def close_by_mip(self, job: Job, clock: Clock, most_choices: float = _MIP_CHOICES) -> bool:
        """Solve what the tightest bound leaves, if that is little enough. Returns whether it was tried."""
        instance, domain = job.instance, Domain.whole(job.instance)
        if self._tightest:
            domain = reduce(instance, domain, self._tightest, self._incumbent.profit_ticks)
        if domain.choices(instance) > most_choices:
            return False
        solve_mip(self._incumbent, replace(job, domain=domain, start=self._incumbent.solution.allocation), clock)
        return True

    def _note(self, snapshot: Snapshot) -> None:
        if self._bounding and (self._tightest is None or snapshot.total < self._tightest.total):
            self._tightest, instance = snapshot, self._incumbent.instance
            proof = partial(snapshot.certificate, instance)
            self._incumbent.offer_bound("certificate", instance.money(snapshot.ticks), proof)

    def _polish(self, snapshot: Snapshot, belief: Floats, clock: Clock) -> None:
        self._searcher.improve(favoured_prices(snapshot, belief), clock)
        self._work_left -= 1

    def _sample(self, clock: Clock) -> None:
        tilted = self._relaxation.tilted(self._random, _TILT * 2 * self._random.random_sample())
        self._relaxation.sweep(_TILTED_SWEEPS, clock, tilted)
        self._polish(self._relaxation.snapshot(tilted), tilted.belief, clock)


def in_rounds(engine: Engine, clock: Clock, first: int = 0, last: float = math.inf) -> None:
    """Rounds of growing effort, and nothing else."""
    engine.start(clock)
    number = first
    while engine.going_on(clock) and number <= last:
        engine.round(number, clock)
        number += 1


def automatic(engine: Engine, incumbent: Incumbent, tree: Tree, job: Job | None, clock: Clock, first: int) -> None:
    """After each round, branching gets more of the time the more of the gap it has closed."""
    engine.start(clock)
    number = first
    while engine.going_on(clock):
        started = time.monotonic()
        engine.round(number, clock, tree if number else None)
        seconds, number = time.monotonic() - started, number + 1
        if tree.root_bound is None:
            continue
        for needed, share in ((0.0, 0.5), (0.2, 1.0), (0.4, 3.0), (0.7, 6.0)):
            if tree.root_bound - tree.bound >= needed * (tree.root_bound - incumbent.profit_ticks):
                engine.branch(tree, share * seconds, clock)
        if job and engine.going_on(clock) and clock.left > 4 and engine.close_by_mip(job, clock.part(0.3, 60)):
            job = None


def warm_up() -> None:
    """Run every kernel once, on a toy."""
    toy, clock = Instance.from_matrix([[9, 4], [0, 7], [3, 0]]), Clock.of(None)
    searcher, relaxation = Searcher(Incumbent(toy, Fraction(0)), 0), Relaxation(toy)
    relaxation.sweep(1, clock)
    snapshot = relaxation.snapshot()
    searcher.anneal(clock)
    searcher.improve(favoured_prices(snapshot, relaxation.dual.belief), clock)
    relaxation.refine(snapshot)
    reduce(toy, Domain.whole(toy), snapshot, 0)

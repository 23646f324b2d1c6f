"""What the engine can spend time on: annealing, rounds of the relaxation, branching, and a reduced MIP."""

import math
from collections import deque
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from udbench.core.numbers import Floats
from udbench.core.status import SOLVED_GAP
from udbench.solvers.classic import best_single_price
from udbench.solvers.clock import Clock
from udbench.solvers.domain import Domain
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.measures import typical_valuation
from udbench.solvers.mip.job import Job
from udbench.solvers.mip.reference import solve_mip
from udbench.solvers.proof.doubts import chances
from udbench.solvers.proof.forest import Forest
from udbench.solvers.proof.regions import Leanings
from udbench.solvers.proof.writing import certificate_of_sum, seconds_to_finish, work_of
from udbench.solvers.relaxation.reduction import reduce
from udbench.solvers.relaxation.relaxation import Snapshot
from udbench.solvers.relaxation.root import Root
from udbench.solvers.relaxation.rounding import favoured_prices
from udbench.solvers.relaxation.tuning import BRISK, PATIENT, ROOMY, suits_brisk
from udbench.solvers.search.population import Population
from udbench.solvers.search.searcher import Searcher


@dataclass(frozen=True)
class Effort:
    """Of one round."""

    sweeps: int  # a stage
    samples: int  # a stage
    settled: float  # the round ends once three stages gain less than this share of the gap


_ROUNDS = (
    Effort(sweeps=12, samples=1, settled=0.2),
    Effort(sweeps=40, samples=4, settled=0.06),
    Effort(sweeps=100, samples=12, settled=0.03),
    Effort(sweeps=200, samples=30, settled=0.02),
)
_PATIENT_SWEEPS = (45, 150, 400)  # a stage, round by round
_WARMEST_SAMPLE, _COLDEST_SAMPLE = 4e-3, 3e-4  # temperatures, as shares of the typical valuation
_TILT, _TILTED_SWEEPS = 17.0, 16  # a sample's mean tilt in temperatures, and the sweeps that it gets to adapt
_LEANING = 4e-6  # regions are seeded from the beliefs at this temperature
_CLOSABLE = 2.5  # typical valuations: with a wider gap, regions are not expected to close the instance
_RESIDUE = 0.1  # else the root cools until its temperature times the bidders is this share of the closing gap
_WIDE_GAP = 0.035  # beyond this, annealing usually finds better prices than the relaxation does
_WIDE_SAMPLING = 0.3  # so the samples then get only this share of their usual time
_OPENING = 12  # sweeps of annealing before the first round, for each valuation of the average bidder
_OPENING_SHARE = 0.08  # of the time, at most, goes to those
_DENSE_TURN = 2000  # sweeps of annealing in place of a dense instance's first round; they double
_DENSE_SHARE = 0.15  # of the time, at most, for that first turn, so that the bound gets its chance
_WIDE_ANNEALING, _NARROW_ANNEALING = 3.0, 0.1  # annealing's work at first, for each unit of the rounds' work,
_LEAST_ANNEALING, _MOST_ANNEALING = 0.05, 12.0  # and the range that this stays in as it is doubled and halved
_SWEEP_WORTH, _POLISH_WORTH = 5, 40  # what a sweep of the relaxation and a polish cost, in sweeps of annealing


class Engine:
    """One thread's work. Threads share the incumbent and the forest."""

    def __init__(
        self, incumbent: Incumbent, seed: int, *, bounding: bool, searching: bool = True, work_limit: float = math.inf
    ) -> None:
        self._incumbent, self._bounding, self._work_left = incumbent, bounding, work_limit
        self._searching, self._first_profit = searching, incumbent.profit
        self._searcher = Searcher(incumbent, seed)
        self._population = Population(incumbent, self._searcher, seed)
        self._random = np.random.RandomState(np.random.PCG64(seed))
        self._scale = typical_valuation(incumbent.instance)
        self._tightest: Snapshot | None = None
        self._guided_work = 0.0  # in sweeps of annealing
        self._annealing_share = 0.0  # its work for each unit of the rounds' work

    @cached_property
    def dense(self) -> bool:
        """Whether bidders have so many serious choices that the relaxation is slow, weak, and no guide to prices."""
        return not suits_brisk(self._incumbent.instance, self._incumbent.prices)

    @property
    def wide(self) -> bool:
        return self._tightest is None or self._tightest.ticks > (1 + _WIDE_GAP) * self._incumbent.profit_ticks

    @property
    def narrow(self) -> bool:
        """Whether regions can be expected to close the instance."""
        return self._tightest is not None and self._is_closable(self._tightest)

    @property
    def _start_stands(self) -> bool:
        """Whether the search has failed to better a start that is close to the bound. Regions then come first."""
        return self._incumbent.profit == self._first_profit and not self.wide

    def going_on(self, clock: Clock) -> bool:
        return clock.running() and self._work_left > 0 and not self._incumbent.closed

    def start(self, clock: Clock) -> None:
        instance = self._incumbent.instance
        self._incumbent.offer(best_single_price(instance))
        self.anneal(clock.part(_OPENING_SHARE), _OPENING * instance.valuations / instance.bidders)

    def anneal(self, clock: Clock, work: float = math.inf) -> None:
        if not self._searching:
            return
        self._incumbent.enter("search")
        enough = self._population.work + work
        while self.going_on(clock) and self._population.work < enough:
            self._population.advance(clock)
            self._work_left -= 1

    def take_turns(self, number: int, clock: Clock, forest: Forest | None = None) -> None:
        """A round, and then annealing: for longer if it has been the one to find better prices."""
        if self.dense:
            self.anneal(clock if number else clock.part(_DENSE_SHARE), _DENSE_TURN * 2.0 ** min(number, 20))
            return
        profits, work = [self._incumbent.profit], self._guided_work
        self.round(number, clock, forest)
        profits.append(self._incumbent.profit)
        if not self._annealing_share:
            self._annealing_share = _WIDE_ANNEALING if self.wide else _NARROW_ANNEALING
        self.anneal(clock, self._annealing_share * (self._guided_work - work))
        lead = (self._incumbent.profit > profits[1]) - (profits[1] > profits[0])
        self._annealing_share = min(max(self._annealing_share * 2.0**lead, _LEAST_ANNEALING), _MOST_ANNEALING)

    def round(self, number: int, clock: Clock, forest: Forest | None = None) -> None:
        """Cool a relaxation. Its stages give bounds, prices for the search to start from, and at last regions."""
        self._incumbent.enter("bound" if self._bounding else "search")
        effort = _ROUNDS[min(number, len(_ROUNDS) - 1)]
        root = Root(self._incumbent.instance, ROOMY if forest else BRISK)
        recent, leanings = deque[int](maxlen=4), None
        for snapshot, stage in root.cool(effort.sweeps, clock):
            self._note(snapshot)
            self._guided_work += _SWEEP_WORTH * effort.sweeps
            sampling = self._searching and not (self._bounding and number <= 1 and self._start_stands)
            if root.heat < _WARMEST_SAMPLE and stage.running() and sampling and not leanings:
                self._draw_samples(root, snapshot, effort.samples, stage.part(_WIDE_SAMPLING if self.wide else 1))
            recent.append(snapshot.total)
            gap = snapshot.total - self._incumbent.profit_ticks * snapshot.scale
            stalled = recent[0] - snapshot.total < effort.settled * gap
            if root.heat < _COLDEST_SAMPLE and (stalled or root.frozen or not self._bounding):
                if not forest:
                    return
                if root.heat < _LEANING or root.frozen or self.wide:
                    leanings = leanings or Leanings(snapshot.layout, chances(root, snapshot))
                    if self._is_cold_for_regions(root, snapshot):
                        forest.plant(snapshot, leanings)
                        return
            # Once this round's own bound has closed the instance, it goes on cooling to make the certificate exact.
            promising = 0 < snapshot.ticks - self._incumbent.profit_ticks <= SOLVED_GAP * snapshot.ticks
            if (self._incumbent.closed and not promising) or self._work_left <= 0:
                return

    def tighten(self, number: int, clock: Clock) -> None:
        """Cool a relaxation patiently, for its bound alone."""
        self._incumbent.enter("bound")
        root = Root(self._incumbent.instance, PATIENT)
        for snapshot, _ in root.cool(_PATIENT_SWEEPS[min(number, len(_PATIENT_SWEEPS) - 1)], clock):
            self._note(snapshot)
            self._work_left -= 1
            if root.heat < PATIENT.cold or root.frozen or not self.going_on(clock):
                return

    def branch(self, forest: Forest, seconds: float, clock: Clock) -> None:
        self._incumbent.enter("branch")
        forest.work(self._searcher.improve, clock.part(most=seconds), clock)

    def close_by_mip(self, job: Job, clock: Clock) -> None:
        """Solve what the tightest bound leaves."""
        instance, domain = job.instance, Domain.whole(job.instance)
        if self._tightest:
            domain = reduce(instance, domain, self._tightest, self._incumbent.profit_ticks)
        solve_mip(self._incumbent, replace(job, domain=domain, start=self._incumbent.solution.allocation), clock)

    def _is_closable(self, snapshot: Snapshot) -> bool:
        return snapshot.ticks - self._incumbent.profit_ticks <= _CLOSABLE * self._scale

    def _is_cold_for_regions(self, root: Root, snapshot: Snapshot) -> bool:
        """Outside the regions the temperature's own share of the gap stays, so it must fit in what can be reached."""
        incumbent = self._incumbent
        reachable = max(incumbent.cutoff - incumbent.profit_ticks, 0)
        if not self._is_closable(snapshot):
            return True
        return root.frozen or root.temperature * incumbent.instance.bidders < _RESIDUE * reachable

    def _note(self, snapshot: Snapshot) -> None:
        if self._tightest is None or snapshot.total < self._tightest.total:
            self._tightest, bound = snapshot, self._incumbent.instance.money(snapshot.ticks)
            if self._bounding:
                seconds = seconds_to_finish(work_of(snapshot), 0, len(snapshot.multiplier))
                self._incumbent.offer_proof(bound, partial(certificate_of_sum, snapshot), seconds)

    def _draw_samples(self, root: Root, snapshot: Snapshot, samples: int, clock: Clock) -> None:
        """Polish the prices that the relaxation favours, as it stands and under random tilts."""
        self._polish(snapshot, root.dual.belief, clock)
        for _ in range(samples if root.heat > _COLDEST_SAMPLE else 0):
            if self.going_on(clock):
                tilted = root.tilted(self._random, _TILT * 2 * self._random.random_sample())
                root.sweep(_TILTED_SWEEPS, clock, tilted)
                self._guided_work += _SWEEP_WORTH * _TILTED_SWEEPS
                self._polish(root.snapshot(tilted), tilted.belief, clock)

    def _polish(self, snapshot: Snapshot, belief: Floats, clock: Clock) -> None:
        self._searcher.improve(favoured_prices(snapshot, belief), None, clock)
        self._work_left, self._guided_work = self._work_left - 1, self._guided_work + _POLISH_WORTH

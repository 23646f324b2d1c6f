"""What all kinds of bound have in common: they work in short turns, report their proofs, and grow trees."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from udbench.core.numbers import Ints
from udbench.core.status import SOLVED_GAP
from udbench.solvers.bounds.proof import Proof
from udbench.solvers.bounds.tree import Tree
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.threads import ThreadPool

_TURN = 0.05  # seconds for which trees grow at a time
_WIDE_GAP = 0.035  # beyond this, annealing usually finds better prices than a relaxation does


@dataclass(frozen=True)
class Aims:
    searching: bool = True  # for better prices
    bounding: bool = True  # or else a relaxation is only a guide to prices
    branching: bool = True
    annealing: bool = True  # or else other threads see to that, after the opening


class Suggestion(NamedTuple):
    """Prices that a relaxation points to, for the search to improve on."""

    prices: Ints
    kicking: bool = True  # or else a descent will do


Turns = Iterator[str | Suggestion]  # a string ends a turn, and names the phase


class Stopwatch:
    """The seconds that some turns have taken, without those of others in between."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def over(self, turns: Iterable[str | Suggestion]) -> Turns:
        started = time.monotonic()
        for step in turns:
            self.seconds += time.monotonic() - started
            started = time.monotonic()
            yield step
            if isinstance(step, str):
                started = time.monotonic()
        self.seconds += time.monotonic() - started


class Prover(ABC):
    seconds_to_close = math.inf  # from now on, if it can tell

    def __init__(self, incumbent: Incumbent, pool: ThreadPool, aims: Aims, seed: int) -> None:
        self.incumbent, self.pool, self.clock, self.aims, self.seed = incumbent, pool, pool.clock, aims, seed
        self.bound = incumbent.trivial_ticks  # its own best
        self.passes = 0  # of work like a pass of the search: what a work limit counts

    @abstractmethod
    def turns(self) -> Turns:
        """Work for a short while at a time. It goes on after a suggestion once that has been tried."""

    @property
    def wide(self) -> bool:
        return self.bound - self.incumbent.profit_ticks > _WIDE_GAP * abs(self.incumbent.profit_ticks)

    def cutoff(self, scale: int) -> int:
        """The largest bound that closes the instance, in 1/scale of a tick."""
        return (self.incumbent.cutoff + 1) * scale - 1

    def leeway(self, scale: int) -> int:
        """Return how far a target or a wide gap puts the cutoff above that of a default solve, in 1/scale of a tick."""
        profit = self.incumbent.profit_ticks
        default_cutoff = profit + math.floor(SOLVED_GAP * abs(profit))
        return max(self.incumbent.cutoff - default_cutoff, 0) * scale

    def offer(self, proof: Proof, scale: int) -> None:
        """Its bound may rise to just below the next tick."""
        instance, ticks = self.incumbent.instance, proof.total // scale
        self.bound = min(self.bound, ticks)
        if self.aims.bounding:
            self.incumbent.offer_proof(
                ticks, lambda: proof.write((ticks + 1) * scale - 1).certificate(instance, scale), proof.seconds
            )

    def grow(self, trees: list[tuple[Tree, int]]) -> None:
        """One turn of the first of these trees, each with its cutoff, and of as many more as there are threads."""
        share = self.clock.part(most=_TURN)

        def task(thread: int) -> None:
            tree, cutoff = trees[thread % len(trees)]
            tree.grow(cutoff, share)

        self.pool.each(task)

"""The interface between a kind of bound and the schedule. "Sharing the time" in docs/engine.md has the other side.

A kind of bound is a subclass of `Prover` with one method, the generator `turns`. It works for a short while, hands any
better proof to `offer`, and yields:

- a string, which ends its turn and names the phase that the user sees, or
- a `Suggestion`, which the schedule gives to the search before the same turn goes on.

A prover never searches itself. It picks its own **scale**, and counts its bounds in 1/scale of a tick.
"""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from udbench.core.numbers import Ints
from udbench.core.status import SOLVED_GAP
from udbench.formats.certificates import CertificateFile
from udbench.solvers.bounds.proof import Proof
from udbench.solvers.bounds.tree import Tree
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.threads import ThreadPool

_TURN_SECONDS = 0.05  # how long trees grow in one turn
_WIDE_GAP = 0.035  # as a share of the profit. Beyond this, annealing usually finds better prices than a relaxation does


@dataclass(frozen=True)
class Aims:
    """What a schedule and its provers are asked to do.

    Attributes:
        searching: Whether better prices are wanted.
        bounding: Whether a bound is wanted. If not, a relaxation is only a guide to prices.
        branching: Whether provers may grow trees.
        annealing: Whether this schedule goes on annealing after its opening. If not, other threads see to that.
    """

    searching: bool = True
    bounding: bool = True
    branching: bool = True
    annealing: bool = True


class Suggestion(NamedTuple):
    """Prices that a relaxation points to, for the search to improve on.

    Attributes:
        prices: The net market's prices in ticks, by item.
        kicking: Whether the search should try kicks as well. If not, it stops at the first local optimum.
    """

    prices: Ints
    kicking: bool = True


Turns = Iterator[str | Suggestion]


class Stopwatch:
    """Adds up the seconds of a prover's own turns, without those that others take in between."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def over(self, turns: Iterable[str | Suggestion]) -> Turns:
        """Pass these turns on, and time them. The search that a suggestion sets off counts as part of its turn."""
        started = time.monotonic()
        for step in turns:
            self.seconds += time.monotonic() - started
            started = time.monotonic()
            yield step

            if isinstance(step, str):  # the turn ended there, so the time since then was another's
                started = time.monotonic()
        self.seconds += time.monotonic() - started


class Prover(ABC):
    """One kind of bound, at work on the incumbent's market.

    Attributes:
        bound: The best bound that this prover has found, in ticks.
        passes: How much it has done, in units of about one pass of the search. A work limit counts these.
        seconds_to_close: How much longer it expects to need for closing the instance, or infinity if it cannot tell.
    """

    seconds_to_close = math.inf

    def __init__(self, incumbent: Incumbent, pool: ThreadPool, aims: Aims, seed: int) -> None:
        self.incumbent = incumbent
        self.pool = pool
        self.clock = pool.clock
        self.aims = aims
        self.seed = seed

        self.bound = incumbent.trivial_ticks
        self.passes = 0

    @abstractmethod
    def turns(self) -> Turns:
        """Work for a short while at a time, as the top of this module says. End when nothing more can be gained."""

    @property
    def has_wide_gap(self) -> bool:
        """Whether this prover's gap is so wide that its relaxation is a poor guide to prices."""
        profit = self.incumbent.profit_ticks
        return self.bound - profit > _WIDE_GAP * abs(profit)

    def cutoff(self, scale: int) -> int:
        """Return the largest bound that closes the instance, in 1/scale of a tick."""
        return just_below_the_next_tick(self.incumbent.cutoff, scale)

    def leeway(self, scale: int) -> int:
        """Return how far the cutoff is above that of a default solve, in 1/scale of a tick.

        It is positive only if the user has asked for less, by a `target_bound` or by allowing a larger gap.
        """
        profit = self.incumbent.profit_ticks
        default_cutoff = profit + math.floor(SOLVED_GAP * abs(profit))
        return max(self.incumbent.cutoff - default_cutoff, 0) * scale

    def offer(self, proof: Proof, scale: int) -> None:
        """Report a proof for the whole market. The incumbent keeps it if it is the best, and there is time to check."""
        ticks = proof.total // scale
        self.bound = min(self.bound, ticks)
        if not self.aims.bounding:
            return

        market = self.incumbent.market

        def certificate() -> CertificateFile:
            text = proof.write(just_below_the_next_tick(ticks, scale))
            return text.certificate(market, scale)

        self.incumbent.offer_proof(ticks, certificate, proof.seconds)

    def grow(self, trees: list[tuple[Tree, int]]) -> None:
        """Grow trees for one turn. Each comes with its cutoff, and the most urgent is first.

        Each thread takes the next tree. If there are more threads than trees, several share one.
        """
        turn = self.clock.part(most=_TURN_SECONDS)

        def grow_one(thread: int) -> None:
            tree, cutoff = trees[thread % len(trees)]
            tree.grow(cutoff, turn)

        self.pool.each(grow_one)


def just_below_the_next_tick(ticks: int, scale: int) -> int:
    """Return the largest bound, in 1/scale of a tick, that the checker rounds down to so many ticks."""
    return (ticks + 1) * scale - 1

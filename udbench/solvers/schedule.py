"""How the engine's time is shared out. Nothing here goes by an instance's name: only by what has paid so far."""

import math
import time
from dataclasses import dataclass
from typing import NamedTuple

from udbench.solvers.clock import Clock
from udbench.solvers.engine import Engine
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.proof.forest import Forest

_TIGHTENING_SHARE = 0.45  # of the time that is left, at most, for a patient round
_TIGHTENING_SECONDS = 1e-5  # for each valuation: with less, a patient round gets nowhere
_NEXT_ROUND = 3.5  # times as long as the last
_WORTH_ANOTHER = 0.02  # the share of the gap that the last patient round must have closed


class _Branching(NamedTuple):
    closed: float  # once the regions have closed this share of the gap,
    rounds: float  # they get another turn, so many times as long as the last round


_BRANCHING = (
    _Branching(closed=0.0, rounds=0.5),
    _Branching(closed=0.2, rounds=1.0),
    _Branching(closed=0.4, rounds=3.0),
    _Branching(closed=0.7, rounds=6.0),
    _Branching(closed=0.9, rounds=15.0),
)
_NARROW_ROUNDS = 4.0  # the least turn within reach of closing: a region's bound may stand still until it has grown


@dataclass
class _Tightening:
    """The patient rounds of a solve with a wide gap, for as long as they pay."""

    engine: Engine
    incumbent: Incumbent
    needed: float  # seconds, for the next one
    number: int = 0

    def take_turn(self, clock: Clock) -> None:
        share = clock.part(_TIGHTENING_SHARE if self.incumbent.target is None else 1)
        if self.engine.wide and self.engine.going_on(clock) and share.left > self.needed:
            started, before = time.monotonic(), self.incumbent.upper_bound
            self.engine.tighten(self.number, share)
            paid = before - self.incumbent.upper_bound >= _WORTH_ANOTHER * (before - self.incumbent.profit)
            if self.incumbent.target is None:
                self.needed = _NEXT_ROUND * (time.monotonic() - started) if paid else math.inf
            self.number += 1


def in_rounds(
    engine: Engine, incumbent: Incumbent, clock: Clock, *, bounding: bool, first: int = 0, last: float = math.inf
) -> None:
    """Rounds of growing effort, with annealing between them."""
    engine.start(clock)
    needed = _TIGHTENING_SECONDS * incumbent.instance.valuations if bounding else math.inf
    tightening, number = _Tightening(engine, incumbent, needed), first
    while engine.going_on(clock) and number <= last:
        engine.take_turns(number, clock)
        tightening.take_turn(clock)
        number += 1


def automatic(engine: Engine, incumbent: Incumbent, forest: Forest, clock: Clock, thread: int) -> None:
    """After each round, the regions get more of the time the more of the gap they have closed."""
    engine.start(clock)
    needed = math.inf if thread else _TIGHTENING_SECONDS * incumbent.instance.valuations
    needed = needed if incumbent.target is None else 0.0
    tightening, number = _Tightening(engine, incumbent, needed), min(thread, 1)
    while engine.going_on(clock):
        started = time.monotonic()
        engine.take_turns(number, clock, forest if number else None)
        seconds, number = time.monotonic() - started, number + 1
        tightening.take_turn(clock)
        for turn in _BRANCHING:
            if forest.progress is not None and forest.progress >= turn.closed:
                engine.branch(forest, max(turn.rounds, _NARROW_ROUNDS * engine.narrow) * seconds, clock)

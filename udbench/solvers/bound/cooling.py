"""Lowering the temperature from scratch, stage by stage."""

import math
from collections.abc import Iterator

from udbench.solvers.bound.relaxation import Relaxation, Snapshot
from udbench.solvers.clock import Clock
from udbench.solvers.measures import typical_valuation

_OPENING = (1, 3, 6, 9)  # sweeps of the first stages, which only cut the ranges into cells


def cool(relaxation: Relaxation, sweeps: int, clock: Clock) -> Iterator[tuple[Snapshot, Clock]]:
    """Each stage's outcome, and a clock for the caller's work on it. The caller says when it is cold enough.

    Stages are cut short as needed to get cold in time.
    """
    typical, tuning = typical_valuation(relaxation.instance), relaxation.tuning
    relaxation.reset()
    relaxation.temperature = tuning.hot * typical
    for times in _OPENING:
        relaxation.sweep(times, clock.part(0.02))
        relaxation.refine(relaxation.snapshot())
    while clock.running():
        stages = max(math.log(tuning.cold * typical / relaxation.temperature, tuning.ratio), 0) + 2
        relaxation.sweep(sweeps, clock.part(0.7 / stages))
        snapshot = relaxation.snapshot()
        yield snapshot, clock.part(0.5 / stages)
        relaxation.refine(snapshot)
        relaxation.temperature *= tuning.ratio

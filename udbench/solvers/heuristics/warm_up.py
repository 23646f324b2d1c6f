"""Runs the kernel of Dobson and Kalish's heuristic once."""

from udbench.solvers.clock import Clock
from udbench.solvers.heuristics.dobson_kalish import dobson_kalish
from udbench.solvers.incumbent import Incumbent


def run(toy: Incumbent, clock: Clock) -> None:
    dobson_kalish(toy, toy.ticks, clock)

"""Running the kernel of Dobson and Kalish's heuristic once, so that it is ready before any clock starts."""

from udbench.solvers.clock import Clock
from udbench.solvers.heuristics.dobson_kalish import dobson_kalish
from udbench.solvers.incumbent import Incumbent


def run(toy: Incumbent, clock: Clock) -> None:
    """Run the heuristic on a toy market."""
    dobson_kalish(toy, toy.ticks, clock)

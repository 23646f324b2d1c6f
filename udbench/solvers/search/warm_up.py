"""Running each kernel of the search once, so that it is compiled or loaded before any clock starts."""

from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.search.searcher import CoolingPlan, Searcher


def run(toy: Incumbent, clock: Clock) -> None:
    """Anneal, descend, kick and merge on a toy market."""
    searcher = Searcher(toy, seed=0)
    searcher.anneal(toy.ticks, CoolingPlan(start=1.0, end=1.0, sweeps=1), clock, patch_size=1)
    searcher.improve(toy.ticks, clock)

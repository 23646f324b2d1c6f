"""Runs each kernel of the search once."""

from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.search.searcher import Heating, Searcher


def run(toy: Incumbent, clock: Clock) -> None:
    searcher = Searcher(toy, 0)
    searcher.anneal(toy.ticks, Heating(1.0, 1.0, 1, patch=1), clock)
    searcher.improve(toy.ticks, clock)

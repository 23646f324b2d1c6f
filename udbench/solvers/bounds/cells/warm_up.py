"""Runs each kernel of the cells once."""

from udbench.solvers.bounds.cells.root import Root
from udbench.solvers.bounds.cells.rounding import favoured_prices
from udbench.solvers.bounds.cells.tuning import BRISK
from udbench.solvers.bounds.cells.writing import write_sum
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent


def run(toy: Incumbent, clock: Clock) -> None:
    root = Root(toy.instance, BRISK)
    snapshot, _ = next(root.cool(1, clock))
    favoured_prices(snapshot, root.dual.belief)
    write_sum(snapshot, 0)

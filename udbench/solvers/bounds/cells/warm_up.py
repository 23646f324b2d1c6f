"""Running each kernel of the cells once, which compiles it or loads it from the cache."""

from udbench.solvers.bounds.cells.root import RootRelaxation
from udbench.solvers.bounds.cells.rounding import favoured_prices
from udbench.solvers.bounds.cells.tuning import BRISK
from udbench.solvers.bounds.cells.writing import write_sum
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent


def run(toy: Incumbent, clock: Clock) -> None:
    """Cool a toy market for one stage, and make prices and a proof of that."""
    root = RootRelaxation(toy.market, BRISK)
    snapshot = next(root.cool(1, clock)).snapshot

    favoured_prices(snapshot, root.dual.belief)
    write_sum(snapshot, snapshot.bound)

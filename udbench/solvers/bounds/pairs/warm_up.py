"""Running each kernel of the pairs once, which compiles it or loads it from the cache."""

from udbench.solvers.bounds.pairs.prover import PairProver
from udbench.solvers.bounds.prover import Aims
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.threads import ThreadPool


def run(toy: Incumbent, clock: Clock) -> None:
    """Close a toy market by pairs."""
    for _ in PairProver(toy, ThreadPool(clock), Aims(), 0).turns():
        pass

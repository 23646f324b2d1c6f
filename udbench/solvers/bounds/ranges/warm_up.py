"""Runs the kernel of ranges alone once."""

from udbench.solvers.bounds.prover import Aims
from udbench.solvers.bounds.ranges.prover import RangeProver
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.threads import ThreadPool


def run(toy: Incumbent, clock: Clock) -> None:
    next(RangeProver(toy, ThreadPool(clock), Aims(), 0).turns(), None)

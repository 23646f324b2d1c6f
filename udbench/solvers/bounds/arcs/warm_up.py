"""Running each kernel of the arcs once, so that it is compiled or loaded before any clock starts."""

import numpy as np

from udbench.solvers.bounds.arcs.generation import ColumnGeneration
from udbench.solvers.bounds.arcs.program import ArcProgram, WorkingSet
from udbench.solvers.bounds.arcs.regions import label_components
from udbench.solvers.bounds.arcs.sales import MixSales
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.threads import ThreadPool


def run(toy: Incumbent, clock: Clock) -> None:
    """Run the kernels on a toy market."""
    program = ArcProgram.of_whole(toy.market, scale=1, clock=clock)
    generation = ColumnGeneration(program, WorkingSet.empty(program), ThreadPool(clock))
    generation.iterate(aim=0)
    generation.iterate(aim=0)  # the second is the first to look for arcs

    MixSales.of(program.submarket, generation.mixes)
    label_components(np.arange(1), sources=np.arange(1), targets=np.arange(1))

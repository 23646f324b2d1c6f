"""Runs each kernel of the arcs once."""

import numpy as np

from udbench.solvers.bounds.arcs.branching import Sales
from udbench.solvers.bounds.arcs.program import ArcProgram, ColumnGeneration, WorkingSet
from udbench.solvers.bounds.arcs.regions import connect
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.threads import ThreadPool


def run(toy: Incumbent, clock: Clock) -> None:
    program = ArcProgram(toy.instance, np.arange(toy.instance.bidders), np.arange(0), 1)
    generation = ColumnGeneration(program, WorkingSet.empty(program), ThreadPool(clock))
    for _ in range(2):
        generation.iterate(0)
    Sales.of(program.market, generation.mixes)
    connect(np.arange(1), np.arange(1), np.arange(1))

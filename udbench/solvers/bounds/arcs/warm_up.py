"""Runs each kernel of the arcs once."""

import numpy as np

from udbench.solvers.bounds.arcs.branching import Sales
from udbench.solvers.bounds.arcs.program import Flow, FlowState, Run
from udbench.solvers.bounds.arcs.regions import connect
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.threads import Crew


def run(toy: Incumbent, clock: Clock) -> None:
    flow = Flow(toy.instance, np.arange(toy.instance.bidders), np.arange(0), 1)
    generation = Run(flow, FlowState.empty(flow), Crew(clock))
    for _ in range(2):
        generation.round(0)
    Sales.of(flow.market, generation.mixes)
    connect(np.arange(1), np.arange(1), np.arange(1))

"""Running each kernel of the thresholds once, so that it is compiled or loaded before any clock starts."""

from udbench.core.building import with_shelf
from udbench.core.net import net_market
from udbench.solvers.bounds.thresholds.generation import LineGeneration
from udbench.solvers.bounds.thresholds.program import LineProgram, LineState
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.threads import ThreadPool


def run(toy: Incumbent, clock: Clock) -> None:
    """Run the kernels on a toy market with a shelf."""
    market = net_market(with_shelf(toy.market.source, 1))
    program = LineProgram(market, clock)
    generation = LineGeneration(program, LineState.first(program, market.ranges.most), ThreadPool(clock))
    for _ in range(2):  # the second iteration is the first to look for arcs
        generation.price(cutoff=0, everything=True)
        generation.improve()

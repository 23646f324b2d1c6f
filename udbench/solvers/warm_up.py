"""Running every kernel once, so that none is compiled or loaded while a clock runs."""

from fractions import Fraction

import numpy as np

from udbench.core.instance import Instance
from udbench.core.net import net_market
from udbench.solvers.clock import Clock
from udbench.solvers.crew import Crew
from udbench.solvers.domain import Domain
from udbench.solvers.envy.branching import Sales
from udbench.solvers.envy.flow import Flow, Run, State
from udbench.solvers.envy.layout import Arcs, Mixes
from udbench.solvers.groups import connect
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.proof.prover import Aims
from udbench.solvers.proof.ranges import Ranges
from udbench.solvers.relaxation.reduction import reduce
from udbench.solvers.relaxation.root import Root
from udbench.solvers.relaxation.rounding import favoured_prices
from udbench.solvers.relaxation.tuning import BRISK
from udbench.solvers.relaxation.writing import write_sum
from udbench.solvers.search.searcher import Heating, Searcher


def warm_up() -> None:
    toy, clock = net_market(Instance.from_matrix([[9, 4], [0, 7], [3, 0]])), Clock.of(None)
    incumbent, crew, root = Incumbent(toy, Fraction(0)), Crew(clock), Root(toy, BRISK)
    searcher, (snapshot, _) = Searcher(incumbent, 0), next(root.cool(1, clock))
    prices = favoured_prices(snapshot, root.dual.belief)
    searcher.anneal(prices, Heating(1.0, 1.0, 1, patch=1), clock)
    searcher.improve(prices, clock)
    reduce(toy, Domain.whole(toy), snapshot, 0)
    write_sum(snapshot, 0)
    next(Ranges(incumbent, searcher, crew, Aims(), 0).turns(), None)
    flow = Flow(toy, np.arange(toy.bidders), np.arange(0), 1)
    run = Run(flow, State(flow.whole, Mixes.empty(toy.bidders, 0), Arcs.empty(0)), crew)
    for _ in range(2):
        run.round(0)
    Sales.of(flow.market, run.mixes)
    connect(np.arange(1), np.arange(1), np.arange(1))

"""Running every kernel once, so that none is compiled or loaded while a clock runs."""

from fractions import Fraction

import numpy as np

from udbench.core.instance import Instance
from udbench.solvers.clock import Clock
from udbench.solvers.domain import Domain
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.proof.division import Division
from udbench.solvers.proof.doubts import chances
from udbench.solvers.proof.regions import Leanings, Standing, objectors, seeds
from udbench.solvers.proof.tree import Wish
from udbench.solvers.relaxation.reduction import reduce
from udbench.solvers.relaxation.root import Root
from udbench.solvers.relaxation.rounding import favoured_prices
from udbench.solvers.relaxation.tuning import BRISK
from udbench.solvers.search.searcher import Heating, Searcher


def warm_up() -> None:
    toy, clock = Instance.from_matrix([[9, 4], [0, 7], [3, 0]]), Clock.of(None)
    searcher, root = Searcher(Incumbent(toy, Fraction(0)), 0), Root(toy, BRISK)
    snapshot, _ = next(root.cool(1, clock))
    prices = favoured_prices(snapshot, root.dual.belief)
    searcher.anneal(prices, Heating(1.0, 1.0, 1, patch=1), clock)
    searcher.improve(prices, None, clock)
    reduce(toy, Domain.whole(toy), snapshot, 0)
    division = Division(snapshot).redrawn([], [np.arange(1)], np.ones(toy.valuations))
    standing = Standing.of(toy, snapshot.layout, prices)
    seeds(division, Leanings(snapshot.layout, chances(root, snapshot)), standing, 0.0)
    objectors(division, division.regions[0], Wish(0, 0 * prices), standing)
    division.certificate()

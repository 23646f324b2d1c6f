"""Running each kernel of the search for a line once, so that it is compiled or loaded before any clock starts."""

import numpy as np

from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.search.lines.annealing import anneal
from udbench.solvers.search.lines.crossover import find_groups
from udbench.solvers.search.lines.descent import appraise_each, improve_each
from udbench.solvers.search.lines.kicks import kick
from udbench.solvers.search.lines.swaps import trim
from udbench.solvers.search.lines.workshop import Workshop, change_prices


def run(toy: Incumbent, clock: Clock) -> None:
    """Call each kernel on a toy market, with no work to do."""
    shop = Workshop.of(toy.market, seed=0)
    no_items = np.zeros(0, dtype=np.uint32)
    by_item = np.zeros(toy.market.items, dtype=np.int64)

    change_prices(shop, no_items, shop.line.price, by_item)
    find_groups(shop, shop.line.price, by_item)
    trim(shop, 1)
    anneal(shop, 1.0, 0)
    kick(shop, 1.0, 1.0, 0, 0)
    appraise_each(shop, no_items, 0)
    improve_each(shop, no_items, 0)

"""Running each kernel of the search for a line once, so that it is compiled or loaded before any clock starts."""

from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.search.lines.walks import anneal, appraise, reprice, set_prices, swap_in, trim
from udbench.solvers.search.lines.workshop import Workshop


def run(toy: Incumbent, clock: Clock) -> None:
    """Call each kernel on a toy market, with no work to do."""
    shop = Workshop.of(toy.market, seed=0)
    set_prices(shop, toy.ticks)
    trim(shop, 1)
    anneal(shop, 1.0, 0)
    for walk in (reprice, appraise, swap_in):
        walk(shop, shop.catalog.sellable, 0)

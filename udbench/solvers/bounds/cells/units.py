"""The unit and the limit of the multipliers, once they are rounded to integers."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.net import NetMarket
from udbench.solvers.bounds.proof import power_of_two_up_to
from udbench.solvers.kernels.grid import Orders

_FINEST_SCALE = 1 << 12  # parts of a tick: the rounding of thousands of multipliers then stays below one tick
_LARGEST_SUM = 1 << 58  # of the multipliers of one bidder or item, which leaves room in 64 bits
_TOP_PAYMENTS = 8  # a multiplier may be as large as so many of the largest payment


class MultiplierUnits(NamedTuple):
    """How a market's multipliers are held, so that no sum of them overflows."""

    scale: int  # multipliers and bounds count in 1/scale of a tick
    largest: int  # no multiplier is further from 0 than this

    @classmethod
    def of(cls, market: NetMarket) -> Self:
        """Return the finest units that fit the market. The scale is a power of 2."""
        top_payment = market.largest_payment + 1
        summands = _most_multipliers_in_a_term(market) + 2

        finest_that_fits = _LARGEST_SUM // (_TOP_PAYMENTS * top_payment * summands)
        scale = min(_FINEST_SCALE, power_of_two_up_to(finest_that_fits))
        return cls(scale, min(_TOP_PAYMENTS * top_payment * scale, _LARGEST_SUM // summands))


def _most_multipliers_in_a_term(market: NetMarket) -> int:
    """Return the most multipliers that the term of any bidder, item or order adds up."""
    orders = Orders.of(market.ranges, market.cost)
    items_of_edges = np.concatenate([market.item, orders.dearer, orders.cheaper])

    of_a_bidder = int(np.diff(market.start).max())
    of_an_item = int(np.bincount(items_of_edges, minlength=1).max())
    of_an_order = 2 if len(orders.by) else 0
    return max(of_a_bidder, of_an_item, of_an_order)

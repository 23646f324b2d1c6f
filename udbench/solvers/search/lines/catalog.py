"""A product line's net market in the form that the kernels read, with all of its valuations."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import Indices, Ints
from udbench.solvers.kernels.grid import PriceGrid
from udbench.solvers.measures import offsets
from udbench.solvers.search.limits import MoveLimits
from udbench.solvers.search.view import AllValuations


class Catalog(NamedTuple):
    """Bidder `bidder[k]` values item i at `ticks[k]` above its cost, for k from `start[i]` up to `start[i + 1]`."""

    start: Indices
    bidder: Indices
    item: Indices
    ticks: Ints
    by_bidder: AllValuations  # the same valuations in the other order
    size: Ints  # by bidder
    setup: Ints  # by item: what its set-up cost takes off the profit
    shelf: int
    sellable: Indices  # the items that somebody values. The net market has no valuation of one that cannot be on sale

    @classmethod
    def of(cls, market: Market) -> Self:
        item = market.item.astype(np.uint32)
        ticks = market.ticks - market.cost[market.item]

        # numpy sorts numbers of up to 16 bits by their digits, which is far quicker.
        by_item = np.argsort(market.item.astype(np.min_scalar_type(market.items)), kind="stable")
        return cls(
            start=offsets(np.bincount(market.item, minlength=market.items)),
            bidder=market.bidder[by_item].astype(np.uint32),
            item=item[by_item],
            ticks=ticks[by_item],
            by_bidder=AllValuations(market.start.astype(np.uint32), item, ticks, market.size),
            size=market.size,
            setup=market.setup * market.size_unit,
            shelf=market.most_on_sale,
            sellable=np.flatnonzero(market.item_top).astype(np.uint32),
        )


def limits_of(market: Market) -> MoveLimits:
    """Return the limits on the moves of a line. It has no hubs, as any of its items may have most of the bidders."""
    limits = MoveLimits.of(market)
    return limits._replace(is_hub=np.zeros(market.items, dtype=bool), grid=_with_even_points_as_steps(limits.grid))


def _with_even_points_as_steps(grid: PriceGrid) -> PriceGrid:
    """Give a step to each item whose points are evenly spaced. That is quicker, and lets such items move together."""
    items = len(grid.step)
    owner = np.arange(items).repeat(np.diff(grid.start))
    is_within_item = owner[1:] == owner[:-1]
    gap = np.diff(grid.points)[is_within_item]
    gap_owner = owner[1:][is_within_item]

    step = grid.step.copy()
    step[gap_owner] = gap
    is_uneven = gap != step[gap_owner]
    step[gap_owner[is_uneven]] = 0
    return grid._replace(step=step)

"""The valuations as the search's kernels read them: all of them, and the view of them that the moves see.

A view has only the valuations that matter near the current prices, which makes a dense market sparse. `sieve.py` picks
them. As the prices wander a view goes out of date, so the search looks again often, and trusts only a fresh view.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import Indices, Ints


class AllValuations(NamedTuple):
    """Bidder b values `item[k]` at `ticks[k]` above its cost, for k from `start[b]` up to `start[b + 1]`."""

    start: Indices
    item: Indices
    ticks: Ints
    size: Ints  # by bidder

    @classmethod
    def of(cls, market: Market) -> Self:
        item = market.item
        ticks = market.ticks - market.cost[item]

        # With few bidders, each has many items in view. They are sorted here once, which spares every look most of
        # that work. Read as unsigned, the negative valuations come last, as their ranks must.
        if market.items > market.bidders:
            order = np.lexsort((ticks.view(np.uint64), market.bidder))
            item = item[order]
            ticks = ticks[order]

        return cls(market.start.astype(np.uint32), item.astype(np.uint32), ticks, market.size)


class View(NamedTuple):
    """The valuations that the moves see, as keys at the price 0. Each is listed under its bidder and under its item."""

    bidder_start: Indices  # where each bidder's part of `item` and `key` begins, which is in the order of their ranks
    item: Indices
    key: Ints
    item_start: Indices  # where each item's part of `bidder` and `item_key` begins
    bidder: Indices
    item_key: Ints
    size: Ints  # by bidder

    @classmethod
    def empty(cls, market: Market) -> Self:
        """Return a view with room for all valuations. Memory that is never written costs nothing."""
        return cls(
            bidder_start=np.zeros(market.bidders + 1, dtype=np.uint32),
            item=np.zeros(market.valuations, dtype=np.uint32),
            key=np.zeros(market.valuations, dtype=np.int64),
            item_start=np.zeros(market.items + 1, dtype=np.uint32),
            bidder=np.zeros(market.valuations, dtype=np.uint32),
            item_key=np.zeros(market.valuations, dtype=np.int64),
            size=market.size,
        )

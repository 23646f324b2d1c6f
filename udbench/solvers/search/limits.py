"""What restricts a move: the price rules, the prices at which nobody buys, and the items that must stay put."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import WITHHELD, Flags, Ints
from udbench.solvers.kernels.grid import Orders, PriceGrid

# A hub is an item with more than so many bidders, and with more than so many times the average item's.
_HUB_BIDDERS = 48
_HUB_FACTOR = 6


class OrdersByItem(NamedTuple):
    """The orders of the price rules, each listed under both of its items.

    From `start[i]` up to `middle[i]` are the items that must be cheaper than item i, and from there up to
    `start[i + 1]` those that must be dearer.
    """

    start: Ints
    middle: Ints
    other: Ints  # the order's other item
    by: Ints  # the least by which the dearer price exceeds the cheaper

    @classmethod
    def of(cls, market: Market) -> Self:
        orders = Orders.of(market.ranges, market.cost)

        # Item i has two lists: number 2i for its cheaper items, and number 2i + 1 for its dearer ones.
        list_number = np.append(2 * orders.dearer, 2 * orders.cheaper + 1)
        list_start = np.append(0, np.bincount(list_number, minlength=2 * market.items).cumsum())
        by_list = np.argsort(list_number, kind="stable")
        return cls(
            start=list_start[0::2].copy(),
            middle=list_start[1::2].copy(),
            other=np.append(orders.cheaper, orders.dearer)[by_list],
            by=np.append(orders.by, orders.by)[by_list],
        )


class MoveLimits(NamedTuple):
    """Where each item's price may go, and which items a move may take along. The arrays are by item."""

    choke_price: Ints  # the lowest price at which nobody would buy the item, even if it were the only one
    is_hub: Flags  # a hub has so many bidders that it is never taken along, queued or kicked
    is_held: Flags  # a held item keeps its price for the time being: it has been kicked, or is in no patch
    has_rules: bool
    grid: PriceGrid
    orders: OrdersByItem

    @classmethod
    def of(cls, market: Market) -> Self:
        return cls(
            choke_price=market.item_top + 1 - market.cost,
            is_hub=_hubs(market),
            is_held=np.zeros(market.items, dtype=bool),
            has_rules=market.price_rules is not None,
            grid=PriceGrid.of(market.ranges, market.cost),
            orders=OrdersByItem.of(market),
        )


def _hubs(market: Market) -> Flags:
    """Say of each item whether it is a hub."""
    bidders = np.bincount(market.item, minlength=market.items)
    valued_items = max(int(np.count_nonzero(bidders)), 1)
    return bidders > max(_HUB_BIDDERS, _HUB_FACTOR * market.valuations // valued_items)


def stand_in_prices(market: Market) -> Ints:
    """Return the price at which each item counts while it is withheld, wherever the search ranks items.

    It does so to pick a bidder's view from very many items, and to blend two pricings. Without rules, a withheld item
    counts as just too dear for everybody, since one tick less would put it on sale again. Rules may forbid that.
    """
    if market.price_rules:
        return np.full(market.items, WITHHELD)
    return market.item_top + 1

"""The edges of a market: those of its valuations that get multipliers.

A bidder with many valuations has edges only for the highest. In place of the others it has a fallback: whatever the
prices are, it may pay the most that any of them could bring.

An order between two prices is treated as one more bidder, of size 0, with an edge to each of its items. It values the
dearer item `by` more than the cheaper, and a large reward forces it to buy the cheaper. That it does not prefer the
dearer then says that this costs at least `by` more, which is the order. Orders come after the real bidders.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.net import NetMarket
from udbench.core.numbers import Flags, Indices, Ints
from udbench.solvers.bounds.cells.units import MultiplierUnits
from udbench.solvers.kernels.grid import Orders, PriceGrid
from udbench.solvers.measures import offsets

_FORCING = 4  # an order's reward for buying its cheaper item outweighs so many of the largest multiplier


class Edges(NamedTuple):
    """The edges, bidder by bidder. Money is in ticks."""

    start: Indices  # by bidder: its first edge
    size: Ints  # by bidder
    fallback: Ints  # by bidder: what its fallback pays for its whole size, or 0 if all its valuations are edges
    item: Indices  # by edge
    valuation: Ints  # by edge
    bidder_size: Ints  # by edge
    highest_price: Ints  # by edge: the highest allowed price that its bidder can afford
    extra_reward: Ints  # by edge: what buying brings beside the price: minus size times loss, or an order's reward
    item_start: Indices  # by item: where its edges begin in `by_item`
    by_item: Indices  # the edges, item by item
    grid: PriceGrid  # the allowed prices


class RelaxedMarket(NamedTuple):
    """A market with a choice of its valuations as edges."""

    market: NetMarket
    units: MultiplierUnits
    is_edge: Flags  # by valuation
    edges: Edges

    @classmethod
    def of(cls, market: NetMarket, is_edge: Flags) -> Self:
        units = MultiplierUnits.of(market)
        forcing_reward = _FORCING * units.largest // units.scale + 1
        return cls(market, units, is_edge, _build_edges(market, is_edge, forcing_reward))


def ends_of_cells(market: NetMarket) -> Ints:
    """Return the price at which each item's last cell ends.

    That is its top valuation. With rules it is a price that nobody pays, neither for it nor for any item in an order.
    """
    if market.price_rules is None:
        return market.item_top.copy()

    ends = market.item_top + 1
    ends[market.ordered] = ends.max()
    return ends


def _build_edges(market: NetMarket, is_edge: Flags, forcing_reward: int) -> Edges:
    ranges = market.ranges
    highest_price = ranges.down(market.item, np.minimum(market.ticks, ranges.most[market.item]))
    loss = market.cost[market.item]
    bidder_size = market.size[market.bidder]

    # A fallback is at least 1, as 0 stands for none.
    fallback = np.zeros(market.bidders, dtype=np.int64)
    np.maximum.at(fallback, market.bidder[~is_edge], np.maximum(highest_price - loss, 1)[~is_edge])

    # An order can afford every cell, and values its dearer item by as much more as that must cost.
    orders = Orders.of(ranges, np.zeros_like(market.cost))
    order_valuation = ends_of_cells(market).max() + np.abs(orders.by)
    zeros = np.zeros_like(orders.by)

    def by_edge(by_valuation: Ints, of_dearer: Ints = zeros, of_cheaper: Ints = zeros) -> Ints:
        """Return the figures of the valuations that are edges, and then two for each order."""
        return np.append(by_valuation[is_edge], np.column_stack([of_dearer, of_cheaper]))

    item = by_edge(market.item, orders.dearer, orders.cheaper)
    edges_of_bidders = np.bincount(market.bidder[is_edge], minlength=market.bidders)
    edges_of_orders = np.full_like(zeros, 2)
    return Edges(
        start=offsets(np.append(edges_of_bidders, edges_of_orders)),
        size=np.append(market.size, zeros),
        fallback=np.append(market.size * fallback, zeros),
        item=item.astype(np.uint32),
        valuation=by_edge(market.ticks, order_valuation + orders.by, order_valuation),
        bidder_size=by_edge(bidder_size),
        highest_price=by_edge(highest_price),
        extra_reward=by_edge(-bidder_size * loss, of_cheaper=np.full_like(zeros, forcing_reward)),
        item_start=offsets(np.bincount(item, minlength=market.items)),
        by_item=np.argsort(item, kind="stable").astype(np.uint32),
        grid=PriceGrid.of(ranges),
    )


def is_of_an_order(edges: Edges) -> Flags:
    """Say for each edge whether it belongs to an order, and not to a real bidder."""
    return np.asarray(edges.bidder_size == 0)

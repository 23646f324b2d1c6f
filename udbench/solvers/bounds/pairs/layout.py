"""The market, the tree of boxes and the path through it, as arrays for the kernels."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from udbench.core.certificate.pairs import PairOptions
from udbench.core.limits import MAX_PASSES, MAX_PROOF_DEPTH
from udbench.core.net import NetMarket
from udbench.core.numbers import Ints
from udbench.solvers.bounds.pairs.option_lists import options_by_falling_valuation
from udbench.solvers.kernels.grid import Orders, PriceGrid, shifted

UNKNOWN = 1 << 62  # the bound of a box that has yet to be looked at
NO_HALVES = 0  # in place of a node's first half. That is never node 0, which is the root
NOT_ARRIVED = -1  # in place of a count of halves, before a box on the path has taken over its bidders
ROOT_DEPTH = 1


class PairMarket(NamedTuple):
    """A market as the kernels of pairs see it."""

    valuation: Ints  # by bidder and option
    size: Ints  # by bidder
    cap: Ints  # by option: a price at which nobody buys, top(i) in docs/certificates.md. Any higher counts as this
    apart: Ints  # by two options: how much more the first must cost than the second, where an order says so
    pair: Ints  # by two options, in either order: the number of their pair. The pairs with option 0 come first
    grid: PriceGrid  # the allowed prices. Like the orders, it goes by item and not by option
    orders: Orders
    most_passes: int  # over the orders, to narrow ranges. So few that the checker needs no more than its own limit
    scale: int
    largest_slope: int  # with no slope beyond this, no sum overflows

    @classmethod
    def of(cls, market: NetMarket, options: PairOptions, scale: int) -> Self:
        numbers = np.arange(len(options.high))
        pair = np.zeros_like(options.apart)
        pair[options.high, options.low] = numbers
        pair[options.low, options.high] = numbers

        orders = Orders.of(market.ranges, market.cost)
        return cls(
            valuation=np.ascontiguousarray(options.value.T, dtype=np.int64),
            size=market.size,
            cap=np.append(0, options.cap - options.loss),
            apart=options.apart,
            pair=pair,
            grid=PriceGrid.of(market.ranges, market.cost),
            orders=orders,
            most_passes=MAX_PASSES // (len(orders.by) + 1),
            scale=scale,
            largest_slope=options.largest_slope(scale),
        )


class BoxTree(NamedTuple):
    """The tree of boxes, by node. The root is node 0, and the two halves of a box are next to each other."""

    own_bound: Ints  # the bound that the box's own slopes give, or UNKNOWN
    best_bound: Ints  # the same, or the highest bound of the boxes within it if that is lower
    first_half: Ints  # the node of its cheaper half, or NO_HALVES
    split_item: NDArray[np.int8]  # the item whose range is the one to split, or LEAF if none can be
    open_bidders: NDArray[np.int32]  # how many bidders have more than one possible option
    slopes: Ints  # by node and pair of items

    @classmethod
    def empty(cls, room: int, items: int) -> Self:
        """Return a tree with room for so many nodes, none of which has been looked at."""
        return cls(
            own_bound=np.full(room, UNKNOWN),
            best_bound=np.full(room, UNKNOWN),
            first_half=np.zeros(room, dtype=np.int64),
            split_item=np.zeros(room, dtype=np.int8),
            open_bidders=np.zeros(room, dtype=np.int32),
            slopes=np.zeros((room, items * (items - 1) // 2), dtype=np.int64),
        )

    @property
    def room(self) -> int:
        return len(self.own_bound)

    def enlarged(self, room: int, items: int) -> Self:
        """Return a copy of the tree with room for more nodes."""
        larger = self.empty(room, items)
        for name in self._fields:
            getattr(larger, name)[: self.room] = getattr(self, name)
        return larger


class BoxPath(NamedTuple):
    """The boxes from the root down to the one at hand, by depth.

    Depth 0 comes before the root, and has all bidders with all their options. Each box's open bidders are stacked on
    those of the box above it, in `bidder` and `options`.
    """

    node: Ints
    halves_tried: Ints  # 0, 1 or 2, or NOT_ARRIVED
    least: Ints  # by depth and option: the box's range of prices
    most: Ints
    sales: Ints  # by depth and option: the total size of the bidders who are settled on it
    start: Ints  # where the box's open bidders begin on the stack. They end where the next depth's begin
    bidder: NDArray[np.int32]  # by place on the stack
    options: Ints  # by place on the stack: the list of the bidder's possible options, by falling valuation

    @classmethod
    def of(cls, market: NetMarket, options: PairOptions) -> Self:
        """Return the path that has only the root."""
        by_depth_and_option = (MAX_PROOF_DEPTH, market.items + 1)

        # The stack can be generous, as memory that is never written costs nothing.
        room = max(6 * (market.items + 1) * market.bidders, 10**6)
        room = min(room, MAX_PROOF_DEPTH * market.bidders)

        path = cls(
            node=np.zeros(MAX_PROOF_DEPTH, dtype=np.int64),
            halves_tried=np.zeros(MAX_PROOF_DEPTH, dtype=np.int64),
            least=np.zeros(by_depth_and_option, dtype=np.int64),
            most=np.zeros(by_depth_and_option, dtype=np.int64),
            sales=np.zeros(by_depth_and_option, dtype=np.int64),
            start=np.zeros(MAX_PROOF_DEPTH + 1, dtype=np.int64),
            bidder=np.zeros(room, dtype=np.int32),
            options=np.zeros(room, dtype=np.int64),
        )
        path.bidder[: market.bidders] = np.arange(market.bidders)
        path.options[: market.bidders] = options_by_falling_valuation(options.value)
        path.start[ROOT_DEPTH] = market.bidders
        path.least[ROOT_DEPTH, 1:] = shifted(market.ranges.least, market.cost)
        path.most[ROOT_DEPTH, 1:] = shifted(market.ranges.most, market.cost)
        return path

"""The arrays that the kernels work on. Option 0 is to buy nothing, and money is less the item's loss."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from udbench.core.certificate.pairs import Options
from udbench.core.limits import MAX_PASSES, MAX_PROOF_DEPTH
from udbench.core.net import NetMarket
from udbench.core.numbers import Floats, Ints
from udbench.solvers.kernels.grid import Grid, Orders, shifted

BITS = 4  # a list of options is one integer, with so many bits for each option's number plus 1, the first one lowest
MASK = (1 << BITS) - 1
UNKNOWN = 1 << 62  # the bound of a box that has yet to be looked at
DEPTH, EFFORT, FORECAST, CREATED, PROFIT = range(5)  # of a walk's tally
_DEEPEST = MAX_PROOF_DEPTH


class PairMarket(NamedTuple):
    value: Ints  # by bidder and option
    size: Ints
    cap: Ints  # by option: a price at which nobody buys
    apart: Ints  # see Options
    pair: Ints  # by two options
    grid: Grid  # by item, like the orders
    orders: Orders
    passes: int  # over the orders. The checker's limit allows for as many, however they are sorted
    scale: int
    largest_slope: int

    @classmethod
    def of(cls, market: NetMarket, options: Options, scale: int) -> Self:
        pair = np.zeros_like(options.apart)
        pair[options.high, options.low] = pair[options.low, options.high] = np.arange(len(options.high))
        orders = Orders.of(market.ranges, market.cost)
        own = (
            np.ascontiguousarray(options.value.T, dtype=np.int64),
            market.size,
            np.append(0, options.cap - options.loss),
            options.apart,
        )
        limits = MAX_PASSES // (len(orders.by) + 1), scale, options.largest_slope(scale)
        return cls(*own, pair, Grid.of(market.ranges, market.cost), orders, *limits)


class Nodes(NamedTuple):
    """The tree of boxes. The root is node 0, and a node's halves are next to each other."""

    own: Ints  # its bound by its own slopes, in 1/scale of a tick
    best: Ints  # or by those of the boxes within it
    half: Ints  # its first; 0 if it has none
    item: NDArray[np.int8]  # whose range is the one to split; -1 if none can be
    open: NDArray[np.int32]  # how many bidders are
    slopes: Ints

    @classmethod
    def empty(cls, room: int, items: int) -> Self:
        by_node = np.full(room, UNKNOWN), np.full(room, UNKNOWN), np.zeros(room, dtype=np.int64)
        small = np.zeros(room, dtype=np.int8), np.zeros(room, dtype=np.int32)
        return cls(*by_node, *small, np.zeros((room, items * (items - 1) // 2), dtype=np.int64))

    def enlarged(self, room: int, items: int) -> Self:
        larger = self.empty(room, items)
        for old, new in zip(list[np.ndarray](self), list[np.ndarray](larger), strict=True):
            new[: len(old)] = old
        return larger


class Path(NamedTuple):
    """By depth: the boxes from the root down to the one at hand. Depth 0 is before the root, and has all bidders."""

    node: Ints
    entered: Ints  # how many of its halves have been
    least: Ints  # by option
    most: Ints
    sales: Ints  # to the bidders who are settled
    end: Ints  # of its open bidders in the two lists below, which begin where those of the box above end
    bidder: NDArray[np.int32]
    options: Ints  # that it may take, by falling value
    tally: Ints
    prices: Ints  # the best that it has found

    @classmethod
    def of(cls, market: NetMarket, options: Options) -> Self:
        bidders, count = market.bidders, market.items + 1
        least, most, sales = np.zeros((3, _DEEPEST, count), dtype=np.int64)
        least[1, 1:], most[1, 1:] = (shifted(ends, market.cost) for ends in (market.ranges.least, market.ranges.most))
        node, entered, end = np.zeros((3, _DEEPEST), dtype=np.int64)
        room = min(_DEEPEST * bidders, max(6 * count * bidders, 10**6))  # memory that is never written costs nothing
        path = cls(
            node,
            entered,
            least,
            most,
            sales,
            end,
            np.zeros(room, np.int32),
            np.zeros(room, np.int64),
            np.zeros(5, np.int64),
            0 * least[0],
        )
        ranked = np.argsort(options.value, axis=0, kind="stable")
        for row in ranked:
            path.options[:bidders] = path.options[:bidders] << BITS | row + 1
        path.bidder[:bidders], end[0] = np.arange(bidders), bidders
        return path


class Workspace(NamedTuple):
    """For one box."""

    least: Ints  # by option, capped
    most: Ints
    price: Ints
    trial: Ints
    doubt: Floats
    excess: Floats
    distance: Ints
    source: Ints
    lo: Ints  # by pair: the range of the difference of its prices
    hi: Ints
    offset: Ints  # of its keys
    rate: Ints  # the sizes of those who pay the difference all over that range
    first: Ints  # of its points
    hull_first: Ints
    left: Ints  # the first and the last corner of its hull at which its flow is a tangent
    right: Ints
    flow: Floats
    key: Ints  # by bidder: its pair, and how far from the top of the range it stops paying the difference
    size: Ints
    sorted_key: Ints
    sorted_size: Ints
    bucket: Ints
    at: Ints  # by point: a difference,
    paid: Ints  # and what the pair's bidders pay of it there
    corner: Ints  # by corner of a hull: its point,
    slope: Floats  # and the slope to the next one

    @classmethod
    def of(cls, bidders: int, options: int) -> Self:
        pairs = options * (options - 1) // 2 + 1
        sizes = [options] * 8 + [pairs] * 9 + [bidders + 2] * 5 + [bidders + 4 * pairs] * 4
        kinds = (float if kind == Floats else np.int64 for kind in cls.__annotations__.values())
        return cls._make(np.zeros(size, dtype=kind) for size, kind in zip(sizes, kinds, strict=True))

"""The arrays that the kernels work on. Money is in ticks, as floats, which hold whole ticks exactly."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from udbench.core.net import NetMarket
from udbench.core.numbers import Flags, Floats, Indices, Ints
from udbench.core.ragged import runs
from udbench.core.ranges import Ranges
from udbench.solvers.kernels.grid import Grid
from udbench.solvers.kernels.jit import kernel, signed, unsigned
from udbench.solvers.kernels.lanes import WIDTH
from udbench.solvers.measures import lengths, offsets

NO_ITEM = (1 << 32) - 1  # of the option to buy nothing, and of an empty slot


class Lookup(NamedTuple):
    """A hash table of each bidder's valuations, whose length is a power of two."""

    start: Indices
    item: Indices
    value: Floats


class Submarket(NamedTuple):
    """A part's bidders and items, numbered from 0. After its own bidders, `table` has those outside who envy them."""

    start: Indices  # by bidder
    item: Indices
    value: Floats
    size: Floats  # by bidder, as a share of the instance's mean size
    top: Floats
    fan_start: Indices  # by item
    fan: Indices  # its bidders, the keenest first
    fan_value: Floats
    table: Lookup  # this and the fans have the valuations as the orders raise them
    loss: Floats  # by item
    grid: Grid

    @classmethod
    def of(cls, instance: NetMarket, bidders: Ints, outsiders: Ints) -> tuple[Self, Ints]:
        """With the instance's numbers of its items."""
        valuations, start = _rows(instance.start, bidders)
        items = np.union1d(np.flatnonzero(np.bincount(instance.item[valuations])), instance.ordered)
        place = np.full(instance.items, len(items), dtype=np.uint32)  # all other items are one that nobody buys
        place[items] = np.arange(len(items))
        own = start, place[instance.item[valuations]], instance.ticks[valuations].astype(float)
        size, top = instance.size[bidders] / instance.size.mean(), instance.bidder_top[bidders].astype(float)

        valuations, start = _rows(instance.worth.start, np.append(bidders, outsiders))
        item, value, degree = (
            place[instance.worth.item[valuations]],
            instance.worth.ticks[valuations].astype(float),
            lengths(start),
        )
        slots = offsets(1 << np.ceil(np.log2(np.minimum(2 * degree, len(items)) + 1)).astype(np.int64))
        table = Lookup(slots, np.full(slots[-1], NO_ITEM, dtype=np.uint32), np.zeros(slots[-1]))
        _fill(table, start, item, value)
        inside = slice(start[len(bidders)])
        order = np.lexsort((-value[inside], item[inside]))
        fan = np.arange(len(bidders), dtype=np.uint32).repeat(degree[: len(bidders)])[order]
        fans = offsets(np.bincount(item[inside], minlength=len(items))[: len(items)]), fan, value[order]
        prices = instance.cost[items].astype(float), Grid.of(instance.ranges.of_items(items))
        return cls(*own, size, top, *fans, table, *prices), items


def _rows(start: Ints, bidders: Ints) -> tuple[Ints, Indices]:
    """These bidders' valuations, and where each one's begin among them."""
    degree = start[bidders + 1] - start[bidders]
    return runs(start[bidders], degree), offsets(degree)


class Box(NamedTuple):
    """What the kernels need to know of the Ranges."""

    least: Floats  # by item
    assured: Floats  # by bidder: the utility that it gets at any prices in the ranges

    @classmethod
    def of(cls, market: Submarket, ranges: Ranges) -> Self:
        assured = np.maximum.reduceat(market.value - ranges.most[market.item], market.start[:-1])
        return cls(ranges.least.astype(float), np.maximum(assured, 0))


class Bonus(NamedTuple):
    """Added to each reward while weights are sought: `slope` times the distance from the incumbent's purchase.

    The weights then make that purchase the best by a margin, which their rounding cannot undo.
    """

    item: Indices  # by bidder
    utility: Floats
    slope: float

    @classmethod
    def of(cls, market: Submarket, prices: Ints, slope: float) -> Self:
        utility, first, degree = market.value - prices[market.item], market.start[:-1], lengths(market.start)
        best = np.maximum(np.maximum.reduceat(utility, first), 0)
        order = np.lexsort((market.value, utility == best.repeat(degree), first.repeat(degree)))[market.start[1:] - 1]
        return cls(np.where(utility[order] >= 0, market.item[order], NO_ITEM).astype(np.uint32), best, slope)


class Mixes(NamedTuple):
    """Each bidder's options by falling utility, with the share that it gives to each. Rows fill whole lanes."""

    start: Indices
    length: Indices
    item: Indices
    price: Floats
    utility: Floats
    share: Floats
    idle: NDArray[np.uint8]  # iterations without a share

    @classmethod
    def empty(cls, bidders: int, room: int) -> Self:
        start, length, item = (np.zeros(count, dtype=np.uint32) for count in (bidders + 1, bidders, room))
        return cls(start, length, item, np.zeros(room), np.zeros(room), np.zeros(room), np.zeros(room, dtype=np.uint8))


class Arcs(NamedTuple):
    """`envier` must not envy `envied`, within the band of utility from `lo` to `hi`."""

    envier: Indices
    envied: Indices
    lo: Floats
    hi: Floats
    weight: Floats  # in units of the mean size
    mean: Floats  # of its recent weights
    idle: NDArray[np.uint8]  # iterations without a weight

    @classmethod
    def empty(cls, room: int) -> Self:
        envier, envied = np.zeros((2, room), dtype=np.uint32)
        lo, hi, weight, mean = np.zeros((4, room))
        return cls(envier, envied, lo, hi, weight, mean, np.zeros(room, dtype=np.uint8))

    def at(self, places: Ints | Flags) -> "Arcs":
        return Arcs._make(column[places] for column in self)

    def joined(self, *others: "Arcs") -> "Arcs":
        return Arcs._make(np.concatenate([part[k] for part in (self, *others)]) for k in range(len(self)))


class ArcEnds(NamedTuple):
    """The arcs at each bidder: first those where it is the envier, and from `middle` on those where it is envied."""

    start: Indices
    middle: Indices
    arc: Indices
    mate: Indices  # the arc's other end; its own place, if that is at an outsider
    other: Indices  # the bidder there
    lo: Floats
    hi: Floats

    @classmethod
    def of(cls, arcs: Arcs, bidders: int) -> Self:
        side = np.concatenate([2 * arcs.envier, 2 * arcs.envied + 1])
        edges = offsets(np.bincount(side, minlength=2 * bidders)[: 2 * bidders])
        arc, mate, other = np.zeros((3, edges[-1]), dtype=np.uint32)
        ends = cls(edges[::2].copy(), edges[1::2].copy(), arc, mate, other, *np.zeros((2, edges[-1])))
        _sort_ends(arcs, edges, ends)
        return ends


@kernel(inline=True)
def padded(length: int) -> int:
    return (signed(length) + (WIDTH - 1)) & -WIDTH


@kernel(inline=True)
def _slot(table: Lookup, bidder: int, item: int) -> int:
    """Where the valuation is or would go. A table is never full, unless each item has a slot of its own."""
    first, one = unsigned(table.start[bidder]), unsigned(1)
    mask, place = table.start[unsigned(bidder) + one] - first - one, unsigned(item)
    while (table.item[first + (place & mask)] != item) & (table.item[first + (place & mask)] != NO_ITEM):
        place += one
    return first + (place & mask)


@kernel(inline=True)
def value_of(table: Lookup, bidder: int, item: int) -> float:
    return table.value[_slot(table, bidder, item)]


@kernel()
def _fill(table: Lookup, start: Indices, item: Indices, value: Floats) -> None:
    for bidder in range(len(start) - 1):
        for k in range(start[bidder], start[bidder + 1]):
            slot = _slot(table, unsigned(bidder), item[k])
            table.item[slot], table.value[slot] = item[k], value[k]


@kernel()
def _sort_ends(arcs: Arcs, filled: Indices, ends: ArcEnds) -> None:
    for arc in range(len(arcs.lo)):
        a, b, bidders = arcs.envier[arc], arcs.envied[arc], len(ends.middle)
        at_a, at_b = filled[2 * a if a < bidders else 2 * b + 1], filled[2 * b + 1 if b < bidders else 2 * a]
        for side, e, mate, other in ((2 * a, at_a, at_b, b), (2 * b + 1, at_b, at_a, a)):
            if side < 2 * bidders:
                ends.arc[e], ends.mate[e], ends.other[e] = arc, mate, other
                ends.lo[e], ends.hi[e] = arcs.lo[arc], arcs.hi[arc]
                filled[side] += 1

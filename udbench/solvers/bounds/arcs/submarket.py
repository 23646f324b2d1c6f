"""Some of a market's bidders and their items, in arrays that the kernels can work on.

Money is in ticks, as floats, which hold whole ticks exactly. An item's **worth** to a bidder is v* of
docs/certificates.md: at any prices, the bidder's utility is at least the worth less the item's price. It is the
valuation, unless an order raises it, because the bidder could buy another item that must be cheaper.

A long chain of orders gives a small market millions of worths, so they are gone through in pieces, by the clock.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from udbench.core.implied import Sparse
from udbench.core.net import NetMarket
from udbench.core.numbers import Floats, Indices, Ints
from udbench.core.ragged import runs
from udbench.solvers.clock import Clock
from udbench.solvers.kernels.grid import PriceGrid
from udbench.solvers.kernels.jit import kernel, unsigned
from udbench.solvers.measures import lengths, offsets
from udbench.solvers.threads import ThreadPool

NO_ITEM = (1 << 32) - 1  # the item of the option to buy nothing, and of an empty slot
_ENTRY_SECONDS = 2e-7  # a guess at the time for one entry of a table, to cut the work into pieces


class ClockStoppedError(Exception):
    """The time ran out, or Ctrl-C was pressed, before a submarket was set up or an iteration was done."""


class WorthTable(NamedTuple):
    """A hash table for each bidder, from an item to its worth. Each has linear probing, and a power of two of slots.

    Attributes:
        start: By bidder, its first slot. One more number ends the last table.
        item: By slot, the item, or NO_ITEM.
        worth: By slot, the item's worth to the bidder, or 0.
    """

    start: Indices
    item: Indices
    worth: Floats

    @classmethod
    def of(cls, worth: Sparse, bidders: Ints, item_number: Indices, item_count: int, clock: Clock) -> Self:
        """Return the tables of these bidders, with the items under their new numbers."""
        first_entry = worth.start[bidders]
        degree = worth.start[bidders + 1] - first_entry

        # A table is at most half full, unless it is so large that each item has a slot of its own.
        least_slots = np.minimum(2 * degree, item_count) + 1
        start = offsets(1 << np.ceil(np.log2(least_slots)).astype(np.int64))
        table = cls(start, np.full(start[-1], NO_ITEM, dtype=np.uint32), np.zeros(start[-1]))

        for first, stop in _pieces(degree, clock):
            entries = runs(first_entry[first:stop], degree[first:stop])
            bidder = np.arange(first, stop).repeat(degree[first:stop])
            _fill_table(table, bidder, item_number[worth.item[entries]], worth.ticks[entries].astype(float))
        return table


class BiddersByItem(NamedTuple):
    """For each item, the bidders to whom it is worth something, by falling worth.

    Attributes:
        start: By item, its first entry. One more number ends the last item's entries.
        bidder: By entry, the bidder.
        worth: By entry, the item's worth to that bidder.
    """

    start: Indices
    bidder: Indices
    worth: Floats

    @classmethod
    def of(cls, table: WorthTable, bidder_count: int, item_count: int, clock: Clock) -> Self:
        """Turn the tables of the first so many bidders into a list for each item."""
        slots = lengths(table.start)[:bidder_count]

        counts = np.zeros(item_count, dtype=np.int64)
        for first, stop in _pieces(slots, clock):
            items = table.item[table.start[first] : table.start[stop]]
            counts += np.bincount(items[items != NO_ITEM], minlength=item_count)

        start = offsets(counts)
        lists = cls(start, np.zeros(start[-1], dtype=np.uint32), np.zeros(start[-1]))
        next_entry = start.copy()
        for first, stop in _pieces(slots, clock):
            _fill_lists(lists, next_entry, table, first, stop)

        for first, stop in _pieces(counts, clock):
            entries = slice(start[first], start[stop])
            item = np.arange(first, stop).repeat(counts[first:stop])
            order = np.lexsort((-lists.worth[entries], item))
            lists.bidder[entries] = lists.bidder[entries][order]
            lists.worth[entries] = lists.worth[entries][order]
        return lists


class Submarket(NamedTuple):
    """The bidders and items of one part of a market, both numbered from 0.

    **Outsiders** are bidders outside the part who have an arc to or from it. They are numbered after the part's own
    bidders, and only `table` knows them.

    Attributes:
        start: By bidder, its first valuation. One more number ends the last bidder's valuations.
        item: By valuation, the item.
        value: By valuation, the amount.
        size: By bidder, its size as a share of the whole market's mean size.
        top: By bidder, its top valuation.
        loss: By item, what is left of its cost in the net market.
        grid: The prices that the rules allow.
        table: The worth of any item to any bidder or outsider.
        by_item: Each item's bidders, by falling worth.
    """

    start: Indices
    item: Indices
    value: Floats
    size: Floats
    top: Floats
    loss: Floats
    grid: PriceGrid
    table: WorthTable
    by_item: BiddersByItem

    @classmethod
    def of(cls, market: NetMarket, bidders: Ints, outsiders: Ints, items: Ints, clock: Clock) -> Self:
        """Return the submarket of these bidders, whose `items_of` are given. It may raise ClockStoppedError."""
        # Outsiders value other items too. All of those share one number, which nobody here buys.
        item_number = np.full(market.items, len(items), dtype=np.uint32)
        item_number[items] = np.arange(len(items))
        table = WorthTable.of(market.worth, np.append(bidders, outsiders), item_number, len(items), clock)

        degree = market.start[bidders + 1] - market.start[bidders]
        valuations = runs(market.start[bidders], degree)
        return cls(
            start=offsets(degree),
            item=item_number[market.item[valuations]],
            value=market.ticks[valuations].astype(float),
            size=market.size[bidders] / market.size.mean(),
            top=market.bidder_top[bidders].astype(float),
            loss=market.cost[items].astype(float),
            grid=PriceGrid.of(market.ranges.of_items(items)),
            table=table,
            by_item=BiddersByItem.of(table, len(bidders), len(items), clock),
        )


def items_of(market: NetMarket, bidders: Ints) -> Ints:
    """Return the items of the part with these bidders, in ascending order: those they value, and all in an order."""
    degree = market.start[bidders + 1] - market.start[bidders]
    valuations = runs(market.start[bidders], degree)
    valued = np.flatnonzero(np.bincount(market.item[valuations]))
    return np.union1d(valued, market.ordered)


def _pieces(entries: Ints, clock: Clock) -> Iterator[tuple[int, int]]:
    """Cut rows with so many entries each into short runs, and yield the first row of each and the one after its last.

    Raises ClockStoppedError if the clock stops on the way.
    """
    for piece in ThreadPool(clock).pieces(_ENTRY_SECONDS * entries.astype(float)):
        if not clock.running():
            raise ClockStoppedError
        yield piece


@kernel(inline=True)
def worth_of(table: WorthTable, bidder: int, item: int) -> float:
    """Return the item's worth to a bidder or an outsider, which may be 0."""
    return table.worth[_slot(table, bidder, item)]


@kernel(inline=True)
def _slot(table: WorthTable, bidder: int, item: int) -> int:
    """Return the slot that holds the item in the bidder's table, or else the empty slot where it would go."""
    first = unsigned(table.start[bidder])
    mask = table.start[unsigned(bidder) + unsigned(1)] - first - unsigned(1)

    probe = unsigned(item)  # the item's number is its hash, and the mask takes it modulo the table's size
    slot = first + (probe & mask)
    while (table.item[slot] != item) & (table.item[slot] != NO_ITEM):  # `&` saves the innermost loop a branch
        probe += unsigned(1)
        slot = first + (probe & mask)
    return slot


@kernel()
def _fill_table(table: WorthTable, bidder: Ints, item: Indices, worth: Floats) -> None:
    """Put each entry into its bidder's table."""
    for entry in range(len(item)):
        slot = _slot(table, bidder[entry], item[entry])
        table.item[slot] = item[entry]
        table.worth[slot] = worth[entry]


@kernel()
def _fill_lists(lists: BiddersByItem, next_entry: Indices, table: WorthTable, first: int, stop: int) -> None:
    """Append the bidders from `first` to before `stop` to their items' lists, each of which goes on at `next_entry`."""
    for bidder in range(first, stop):
        for slot in range(table.start[bidder], table.start[bidder + 1]):
            item = table.item[slot]
            if item != NO_ITEM:
                lists.bidder[next_entry[item]] = bidder
                lists.worth[next_entry[item]] = table.worth[slot]
                next_entry[item] += 1

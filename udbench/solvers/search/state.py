"""The arrays that the search's kernels work on.

A key packs a bidder's liking of an item into one integer: utility << SHIFT, plus the item's rank from 1 among that
bidder's valuations. So the largest key is the bidder's choice, ties go to the dearer item, and 0 buys nothing.

Prices and valuations are less the item's loss, so a price is a margin. A valuation that is then negative has a key one
tick lower and a rank above the others', so that it loses every tie.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from udbench.core.market import Market
from udbench.core.net import NetMarket
from udbench.core.numbers import WITHHELD, Flags, Indices, Ints
from udbench.solvers.kernels.grid import Grid, Orders

SHIFT = 10
RANKS = (1 << SHIFT) - 1  # also the most valuations that a bidder can have here
LARGEST_SET = 20  # of the items in one move
_HUB_BIDDERS, _HUB_TIMES = 48, 6  # a hub has more bidders than this, and than so many times the average item
BINS = 64  # of thresholds, on each side of 0
NOISE_DRAWS = 1 << 12


class Rows(NamedTuple):
    """All the valuations."""

    start: Indices
    item: Indices
    ticks: Ints
    size: Ints  # by bidder


class Links(NamedTuple):
    """By item: the other items of its orders, first the cheaper ones, and from `middle` on the dearer."""

    start: Ints
    middle: Ints
    item: Ints
    by: Ints

    @classmethod
    def of(cls, market: NetMarket) -> Self:
        dearer, cheaper, by = Orders.of(market.ranges, market.cost)
        side = np.append(2 * dearer, 2 * cheaper + 1)
        order, edges = (
            np.argsort(side, kind="stable"),
            np.append(0, np.bincount(side, minlength=2 * market.items).cumsum()),
        )
        return cls(edges[::2].copy(), edges[1::2].copy(), np.append(cheaper, dearer)[order], np.append(by, by)[order])


class Graph(NamedTuple):
    """The valuations that the moves see, by bidder and by item."""

    bidder_start: Indices
    item: Indices
    key: Ints  # at price 0
    item_start: Indices
    bidder: Indices
    item_key: Ints  # `key`, in the order of `bidder`
    size: Ints  # by bidder
    ceiling: Ints  # a price at which nobody buys
    hub: Flags  # valued by so many that it is moved only on its own
    has_rules: bool
    grid: Grid
    links: Links


class Assignment(NamedTuple):
    price: Ints  # one more than there are items: the last is the price of nothing
    best: Ints  # each bidder's largest key
    choice: Indices


class Scratch(NamedTuple):
    members: Indices  # the set that is being moved
    inside: Flags
    held: Flags
    neighbours: Indices  # the bidders next to the set
    inner_key: Ints  # by bidder; UNSEEN outside a move
    threshold: Ints
    margin: Ints
    bidders: Ints  # the sizes of those that each threshold stands for
    bin_threshold: Ints
    bin_margin: Ints
    bin_bidders: Ints
    queue: Indices
    queued: Flags
    journal: Indices  # the items whose prices have changed since `former` was saved
    former: Ints  # UNSEEN for the others
    before: Ints  # by item: its price before its last shift
    wanted: Ints  # by item: its price after a jump
    counters: Ints
    noise: NDArray[np.float64]  # Gumbel draws
    mean_size: float


UNSEEN = -(1 << 62)
HEAD, WAITING, LOGGED, RANDOM, WORK, MAY_LEAVE, TOP, BASE = range(8)  # of the counters; windows.py has the last three
OUT_OF_REACH = 1 << 51


def stand_in_prices(market: Market) -> Ints:
    """Return the price at which each item counts while it is withheld, where items are ranked."""
    if market.price_rules:
        return np.full(market.items, WITHHELD)
    return market.item_top + 1


def new_rows(instance: Market) -> Rows:
    """A bidder with many items in view gets them by rising value, so that `look` need not sort them each time."""
    ticks = instance.ticks - instance.cost[instance.item]
    order = np.lexsort((ticks.view(np.uint64), instance.bidder)) if instance.items > instance.bidders else slice(None)
    return Rows(instance.start.astype(np.uint32), instance.item[order].astype(np.uint32), ticks[order], instance.size)


def new_graph(instance: NetMarket) -> Graph:
    """Room for all valuations, which `look` fills. Memory that is never written costs nothing."""
    degree, room = np.bincount(instance.item, minlength=instance.items), instance.valuations
    return Graph(
        bidder_start=np.zeros(instance.bidders + 1, dtype=np.uint32),
        item=np.zeros(room, dtype=np.uint32),
        key=np.zeros(room, dtype=np.int64),
        item_start=np.zeros(instance.items + 1, dtype=np.uint32),
        bidder=np.zeros(room, dtype=np.uint32),
        item_key=np.zeros(room, dtype=np.int64),
        size=instance.size,
        ceiling=instance.item_top + 1 - instance.cost,
        hub=degree > max(_HUB_BIDDERS, _HUB_TIMES * room // max(int(np.count_nonzero(degree)), 1)),
        has_rules=instance.price_rules is not None,
        grid=Grid.of(instance.ranges, instance.cost),
        links=Links.of(instance),
    )


def new_assignment(instance: Market) -> Assignment:
    """Nothing is for sale."""
    nothing = np.full(instance.bidders, instance.items, dtype=np.uint32)
    price = np.append(np.full(instance.items, WITHHELD), 0)
    return Assignment(price, np.zeros(instance.bidders, dtype=np.int64), nothing)


def new_scratch(instance: Market, seed: int) -> Scratch:
    bidders, items = instance.bidders, instance.items + 1
    random = np.random.RandomState(np.random.PCG64(seed))
    return Scratch(
        members=np.zeros(max(LARGEST_SET, items), dtype=np.uint32),
        inside=np.zeros(items, dtype=bool),
        held=np.zeros(items, dtype=bool),
        neighbours=np.zeros(bidders + 1, dtype=np.uint32),
        inner_key=np.full(bidders, UNSEEN),
        threshold=np.zeros(bidders + 1, dtype=np.int64),
        margin=np.zeros(bidders + 1, dtype=np.int64),
        bidders=np.zeros(bidders + 1, dtype=np.int64),
        bin_threshold=np.zeros(2 * BINS, dtype=np.int64),
        bin_margin=np.zeros(2 * BINS, dtype=np.int64),
        bin_bidders=np.zeros(2 * BINS, dtype=np.int64),
        queue=np.zeros(1 << items.bit_length(), dtype=np.uint32),
        queued=np.zeros(items, dtype=bool),
        journal=np.zeros(items, dtype=np.uint32),
        former=np.full(items, UNSEEN),
        before=np.zeros(items, dtype=np.int64),
        wanted=np.zeros(items, dtype=np.int64),
        counters=np.array([0, 0, 0, random.randint(1 << 62), 0, 1, 0, 0], dtype=np.int64),
        noise=random.gumbel(size=NOISE_DRAWS).round(6),  # rounded, as a logarithm's last bits depend on the CPU
        mean_size=float(instance.size.mean()),
    )

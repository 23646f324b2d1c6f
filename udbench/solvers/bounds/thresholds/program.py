"""The linear program of a product line: what stays the same in a solve, in a node of its tree, and in neither."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.certificate.parts import MOST_IN_THRESHOLDS
from udbench.core.implied import Sparse
from udbench.core.net import NetMarket
from udbench.core.numbers import WITHHELD, Flags, Floats, Indices, Ints
from udbench.core.ranges import Ranges
from udbench.solvers.bounds.arcs.layout import Arcs, Mixes
from udbench.solvers.bounds.arcs.steps import Real, Reals
from udbench.solvers.bounds.arcs.submarket import BiddersByItem, Submarket, WorthTable
from udbench.solvers.bounds.proof import power_of_two_up_to
from udbench.solvers.bounds.thresholds.tuning import TUNING
from udbench.solvers.clock import Clock

_WEIGHT_STEPS = 1 << 24  # to a weight of the mean size. A finer scale would only make the certificate larger
_LEAST_SCALE = 1 << 8  # unless the numbers are too large for it
_USUAL_TOTAL = 256  # What the checker holds to MOST_IN_THRESHOLDS is seldom above so many times the `payments`.


class LineProgram:
    """The linear program for a whole product line. Setting it up raises ClockStoppedError if the clock stops first.

    Money is in ticks, as floats. Sizes are divided by the mean size, and so are the set-up costs, to keep their weight.

    Attributes:
        market: The net market.
        bidders: Those of its bidders who value something. The arrays here number them from 0.
        submarket: These bidders with all the items, as the kernels of the arcs take them.
        buyers: Each item's bidders by falling valuation, without those to whom only an order makes it worth something.
        setup: By item, its set-up cost.
        unit: The mean of the most that each bidder could pay. Tolerances and steps are measured in it.
        payments: The sum of each bidder's size times its top valuation or the top loss, as the checker counts it.
        scale: The certificate's scale.
        to_certificate: The factor that turns an amount here into one in a certificate.
    """

    def __init__(self, market: NetMarket, clock: Clock) -> None:
        self.market = market
        self.bidders = np.flatnonzero(market.bidder_top)
        items = np.arange(market.items)
        self.submarket = Submarket.of(market, self.bidders, np.arange(0), items, clock)

        self.buyers = self.submarket.by_item
        if len(market.worth.ticks) > market.valuations:
            valuations = Sparse(market.start, market.item, market.ticks)
            table = WorthTable.of(valuations, self.bidders, items.astype(np.uint32), market.items, clock)
            self.buyers = BiddersByItem.of(table, len(self.bidders), market.items, clock)

        mean_size = float(market.size.mean())
        self.setup = market.setup * (market.size_unit / mean_size)

        highest_price = max(self.submarket.grid.highest.max(), 1)
        self.unit = float(np.minimum(self.submarket.top, highest_price).mean())

        largest_amounts = np.maximum(market.bidder_top, market.cost.max())
        self.payments = sum((market.size * largest_amounts).tolist())
        wanted_scale = max(int(_WEIGHT_STEPS / mean_size), _LEAST_SCALE)
        self.scale = power_of_two_up_to(min(wanted_scale, MOST_IN_THRESHOLDS // (_USUAL_TOTAL * self.payments)))
        self.to_certificate = self.scale * mean_size


class NodeLimits(NamedTuple):
    """Which offers and purchases are possible within some ranges of prices.

    Attributes:
        least: By item, its least price. It is WITHHELD if the item cannot be on sale, as when others fill the shelf.
        most: By item, its highest price on sale.
        is_required: By item, whether it must be on sale.
        assured: By bidder, the utility that it is sure of.
        room: How many other items fit on the shelf. If it is negative, the ranges have no pricing.
    """

    least: Ints
    most: Ints
    is_required: Flags
    assured: Floats
    room: int

    @classmethod
    def of(cls, program: LineProgram, ranges: Ranges) -> Self:
        """Return the limits that these ranges and the shelf set."""
        is_required = ranges.most != WITHHELD
        room = program.market.most_on_sale - int(is_required.sum())
        least = np.where(is_required | (room > 0), ranges.least, WITHHELD)
        most = np.minimum(ranges.most, program.submarket.grid.highest)

        buyers = program.buyers
        assured = np.zeros(len(program.bidders))
        for item in np.flatnonzero(is_required):
            entries = slice(buyers.start[item], buyers.start[item + 1])
            bidders = buyers.bidder[entries]
            assured[bidders] = np.maximum(assured[bidders], buyers.worth[entries] - most[item])
        return cls(least, most, is_required, assured, room)

    @property
    def is_open(self) -> Flags:
        """Whether each item may be on sale."""
        return np.asarray(self.least != WITHHELD)

    @property
    def is_decided(self) -> Flags:
        """Whether each item has only one price left, which may be WITHHELD."""
        return ~self.is_open | (self.is_required & (self.least == self.most))


class WorkingOffers(NamedTuple):
    """The offers in the working set, by item and then by price.

    Attributes:
        item: By offer, the item.
        price: By offer, the price.
        share: By offer, its share y: how far it is on sale.
        idle: By offer, for how many iterations it has had no share.
    """

    item: Indices
    price: Ints
    share: Floats
    idle: Ints

    @classmethod
    def fresh(cls, item: Ints, price: Ints) -> Self:
        """Return these offers without a share."""
        return cls(item.astype(np.uint32), price, np.zeros(len(item)), np.zeros_like(price))

    def select(self, chosen: Ints | Flags) -> "WorkingOffers":
        """Return a copy of the offers that these positions or flags choose."""
        return WorkingOffers._make(column[chosen] for column in self)

    def joined(self, *others: "WorkingOffers") -> "WorkingOffers":
        """Return these offers, followed by the others."""
        return WorkingOffers._make(np.concatenate(columns) for columns in zip(self, *others, strict=True))

    def by_item(self, by_offer: Floats, items: int) -> Floats:
        """Return for each of so many items the sum of these numbers over its offers."""
        return np.asarray(np.bincount(self.item, by_offer, items), dtype=float)


class Links(NamedTuple):
    """The rows which say that an option has no more share than its offer, in the same places as the options.

    Attributes:
        offer: By option, its offer. For buying nothing, that is the number of offers.
        fee: By option, the row's Lagrange multiplier in the program's `unit`: what the bidder gives to the offer.
    """

    offer: Indices
    fee: Reals

    @classmethod
    def empty(cls, room: int) -> Self:
        """Return links with room for so many options."""
        return cls(np.zeros(room, dtype=np.uint32), np.zeros(room, dtype=Real))


class LineState(NamedTuple):
    """The working set within some ranges of prices, with its last solution. Iterations can start from any state.

    Attributes:
        ranges: The ranges of the prices.
        offers: The offers, with their shares.
        mixes: Each bidder's options among the offers, with their shares.
        links: The options' offers and fees.
        arcs: The arcs, with their weights.
        rent: The Lagrange multiplier of the shelf: what a place on it is worth.
        gains: By item, its gain when it was last priced.
        importance: The length of the multipliers' steps against those of the shares.
    """

    ranges: Ranges
    offers: WorkingOffers
    mixes: Mixes
    links: Links
    arcs: Arcs
    rent: float
    gains: Floats
    importance: float

    @classmethod
    def first(cls, program: LineProgram, prices: Ints) -> Self:
        """Return the state at the root, which has only the offers of this pricing."""
        on_sale = np.flatnonzero(prices != WITHHELD)
        return cls(
            ranges=program.market.ranges,
            offers=WorkingOffers.fresh(on_sale, prices[on_sale]),
            mixes=Mixes.empty(len(program.bidders), room=0),
            links=Links.empty(0),
            arcs=Arcs.zeros(0),
            rent=0.0,
            gains=np.zeros(len(prices)),
            importance=TUNING.importance,
        )


class LineBound(NamedTuple):
    """A bound, with the numbers that prove it. They are rounded, so that they are whole in a certificate.

    Attributes:
        total: The bound, in 1/scale of a tick.
        arcs: The arcs with a positive weight.
        thresholds: By bidder, its threshold.
    """

    total: int
    arcs: Arcs
    thresholds: Floats

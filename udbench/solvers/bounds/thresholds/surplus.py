"""Pricing the items: finding each one's offers of most surplus, before set-up costs. That gives bounds and new offers.

An item with few allowed prices gets a scan of them all (`scan.py`), and any other a sweep (`sweep.py`).
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import Floats, Ints
from udbench.solvers.bounds.arcs.submarket import BiddersByItem, ClockStoppedError, Submarket
from udbench.solvers.bounds.thresholds.excess import SlopingRamps, fill_headroom, gather_ramps
from udbench.solvers.bounds.thresholds.program import LineProgram, NodeLimits
from udbench.solvers.bounds.thresholds.rewards import BidderRamps, height
from udbench.solvers.bounds.thresholds.scan import TOO_MANY, Scan, add_excess, best_of_scan, list_prices
from udbench.solvers.bounds.thresholds.sweep import Sweep, list_changes, sweep_changes
from udbench.solvers.bounds.thresholds.tuning import TUNING
from udbench.solvers.kernels.jit import kernel, signed
from udbench.solvers.measures import lengths
from udbench.solvers.threads import ThreadPool

_RAMP_SECONDS = 1e-8  # a guess at the time for one ramp and one item, to cut the work into pieces


class PricedItems(NamedTuple):
    """The best offers of some items. An item's prices are cut into a few zones, and each zone has its best offer.

    Attributes:
        item: The items.
        price: By item and zone, the price.
        surplus: By item and zone, the surplus at that price. If it is 0, the price is just the item's least.
    """

    item: Ints
    price: Ints
    surplus: Floats

    def gains(self, program: LineProgram) -> Floats:
        """Return each of these items' gain."""
        return np.asarray(self.surplus.max(axis=1) - program.setup[self.item])

    def joined(self, others: "PricedItems") -> "PricedItems":
        """Return these items, followed by the others."""
        return PricedItems._make(np.concatenate(columns) for columns in zip(self, others, strict=True))


class _PricingRoom(NamedTuple):
    """One thread's room. `worth` has by bidder what the item at hand is worth to it."""

    worth: Floats
    sloping: SlopingRamps
    scan: Scan
    sweep: Sweep

    @classmethod
    def of(cls, bidders: int, ramps: int) -> Self:
        """Return room for so many bidders, who have so many ramps in all."""
        return cls(
            worth=np.zeros(bidders),
            sloping=SlopingRamps.with_room(ramps),
            scan=Scan.with_room(TUNING.scanned_prices),
            sweep=Sweep.with_room(bidders, ramps),
        )


def price_items(
    program: LineProgram, limits: NodeLimits, ramps: BidderRamps, thresholds: Floats, items: Ints, pool: ThreadPool
) -> PricedItems:
    """Return the best offers of these items, which can all be on sale. Raise ClockStoppedError if the clock stops."""
    shape = (len(items), TUNING.zones)
    priced = PricedItems(items, limits.least[items].repeat(TUNING.zones).reshape(shape), np.zeros(shape))

    bidders = len(thresholds)
    headroom = np.zeros(bidders)
    fill_headroom(headroom, program.submarket, limits, ramps, thresholds)

    def price_piece(first: int, stop: int) -> None:
        room = _PricingRoom.of(bidders, len(ramps.weight))
        _price(priced, program.submarket, program.buyers, limits, ramps, thresholds, headroom, room, first, stop)

    seconds = lengths(program.buyers.start)[items] * (len(ramps.weight) / bidders + 1) * _RAMP_SECONDS
    if not pool.share(price_piece, pool.pieces(seconds)):
        raise ClockStoppedError
    return priced


@kernel(fastmath=True)
def _price(
    priced: PricedItems,
    submarket: Submarket,
    buyers: BiddersByItem,
    limits: NodeLimits,
    ramps: BidderRamps,
    thresholds: Floats,
    headroom: Floats,
    room: _PricingRoom,
    first: int,
    stop: int,
) -> None:
    """Find the best offers of the items from `first` to before `stop` in `priced`."""
    worths = submarket.by_item
    for row in range(first, stop):
        item = priced.item[row]
        if buyers.start[item] == buyers.start[item + 1]:
            continue
        for entry in range(worths.start[item], worths.start[item + 1]):
            room.worth[worths.bidder[entry]] = worths.worth[entry]

        least = limits.least[item]
        most = min(limits.most[item], signed(buyers.worth[buyers.start[item]]))
        loss = submarket.loss[item]
        price_count = list_prices(room.scan, submarket.grid, item, least, most)
        changes = 0

        for entry in range(buyers.start[item], buyers.start[item + 1]):
            bidder = buyers.bidder[entry]
            value = buyers.worth[entry]
            size = submarket.size[bidder]
            highest = min(signed(value - limits.assured[bidder]), most)
            if highest < least:
                continue

            # A bidder adds nothing if even its headroom cannot make up for what its enviers take.
            if size * (value - loss) + headroom[bidder] <= _least_envy(ramps, room.worth, bidder, highest):
                continue

            span = highest - least
            sloping_ramps, starting_height = gather_ramps(room.sloping, ramps, room.worth, bidder, least, span)
            excess = size * (least - loss) + starting_height - thresholds[bidder]
            if price_count == TOO_MANY:
                changes = list_changes(room.sweep, changes, room.sloping, sloping_ramps, excess, size, span)
            else:
                add_excess(room.scan, room.sloping, sloping_ramps, excess, size, span)

        if price_count == TOO_MANY:
            sweep_changes(submarket.grid, room.sweep, changes, item, least, priced.price[row], priced.surplus[row])
        else:
            best_of_scan(room.scan, price_count, least, priced.price[row], priced.surplus[row])

        for entry in range(worths.start[item], worths.start[item + 1]):
            room.worth[worths.bidder[entry]] = 0


@kernel(inline=True, fastmath=True)
def _least_envy(ramps: BidderRamps, worth: Floats, bidder: int, highest: int) -> float:
    """Return the least that the bidder's enviers take from its reward, which they do at its `highest` price."""
    taken = 0.0
    for ramp in range(ramps.middle[bidder], ramps.start[bidder + 1]):
        taken -= height(ramps, ramp, worth[ramps.envier[ramp]] - highest)
    return taken

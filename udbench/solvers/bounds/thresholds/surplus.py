"""Pricing the items: each one's offers of most surplus, by one sweep over its prices, however fine they are.

A bidder's **excess** at a price is its reward less its threshold. An offer's surplus is the sum of the positive
excesses. Each excess is piecewise linear in the price, and so is their sum. So each bidder lists the **changes** that
it makes to the sum's value and slope, and the sweep goes through all the changes by rising price. Set-up costs are
taken off later.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import Floats, Ints
from udbench.solvers.bounds.arcs.submarket import BiddersByItem, Submarket
from udbench.solvers.bounds.thresholds.program import LineProgram, NodeLimits
from udbench.solvers.bounds.thresholds.rewards import BidderRamps, height
from udbench.solvers.bounds.thresholds.sorting import DIGITS, sort_positions
from udbench.solvers.bounds.thresholds.tuning import TUNING
from udbench.solvers.kernels.grid import PriceGrid, down, up
from udbench.solvers.kernels.jit import kernel, signed, unsigned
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


class _Sweep(NamedTuple):
    """One thread's room for the item at hand. Prices count from the item's least price.

    Attributes:
        worth: By bidder, what the item is worth to it.
        bend_price: By bend of one bidder's reward, its price. They ascend.
        bend_slope: By bend, what it adds to the slope.
        price: By change, the first price that it holds for.
        value: By change, what it adds to the surplus at that price.
        slope: By change, what it adds to the slope.
        positions: For sorting the changes.
        counts: Likewise.
    """

    worth: Floats
    bend_price: Floats
    bend_slope: Floats
    price: Ints
    value: Floats
    slope: Floats
    positions: Ints
    counts: Ints

    @classmethod
    def with_room(cls, bidders: int, ramps: int) -> Self:
        """Return room for so many bidders, who have so many ramps in all."""
        bends = 2 * ramps + 2
        changes = 4 * ramps + 3 * bidders  # An excess may cross 0 after each bend, and it has a beginning and an end.
        return cls(
            worth=np.zeros(bidders),
            bend_price=np.empty(bends),
            bend_slope=np.empty(bends),
            price=np.empty(changes, dtype=np.int64),
            value=np.empty(changes),
            slope=np.empty(changes),
            positions=np.empty(2 * changes, dtype=np.int64),
            counts=np.empty(DIGITS, dtype=np.int64),
        )


def price_items(
    program: LineProgram, limits: NodeLimits, ramps: BidderRamps, thresholds: Floats, items: Ints, pool: ThreadPool
) -> PricedItems | None:
    """Return the best offers of these items, which can all be on sale. Return None if the clock stops first."""
    shape = (len(items), TUNING.zones)
    priced = PricedItems(items, limits.least[items].repeat(TUNING.zones).reshape(shape), np.zeros(shape))

    bidders = len(thresholds)
    headroom = np.zeros(bidders)
    _fill_headroom(headroom, program.submarket, limits, ramps, thresholds)

    def price_piece(first: int, stop: int) -> None:
        sweep = _Sweep.with_room(bidders, len(ramps.weight))
        _price(priced, program.submarket, program.buyers, limits, ramps, thresholds, headroom, sweep, first, stop)

    seconds = lengths(program.buyers.start)[items] * (len(ramps.weight) / bidders + 1) * _RAMP_SECONDS
    if not pool.share(price_piece, pool.pieces(seconds)):
        return None
    return priced


@kernel(fastmath=True)
def _fill_headroom(
    headroom: Floats, submarket: Submarket, limits: NodeLimits, ramps: BidderRamps, thresholds: Floats
) -> None:
    """Find the most that each bidder's excess can be, but for the item's surplus and the ramps where it is envied.

    The rest depends only on its utility. It is largest at the least utility, or at the top of a ramp.
    """
    for bidder in range(len(headroom)):
        assured = limits.assured[bidder]
        best = _own_reward(submarket, ramps, bidder, assured)
        for ramp in range(ramps.start[bidder], ramps.middle[bidder]):
            best = max(best, _own_reward(submarket, ramps, bidder, max(ramps.high[ramp], assured)))
        headroom[bidder] = best - thresholds[bidder]


@kernel(inline=True, fastmath=True)
def _own_reward(submarket: Submarket, ramps: BidderRamps, bidder: int, utility: float) -> float:
    """Return the part of a bidder's reward that depends only on its utility."""
    reward = -submarket.size[bidder] * utility
    for ramp in range(ramps.start[bidder], ramps.middle[bidder]):
        reward += height(ramps, ramp, utility)
    return float(reward)


@kernel(fastmath=True)
def _price(
    priced: PricedItems,
    submarket: Submarket,
    buyers: BiddersByItem,
    limits: NodeLimits,
    ramps: BidderRamps,
    thresholds: Floats,
    headroom: Floats,
    sweep: _Sweep,
    first: int,
    stop: int,
) -> None:
    """Find the best offers of the items from `first` to before `stop` in `priced`."""
    worths = submarket.by_item
    for row in range(first, stop):
        item = priced.item[row]
        least = limits.least[item]
        loss = submarket.loss[item]
        for entry in range(worths.start[item], worths.start[item + 1]):
            sweep.worth[worths.bidder[entry]] = worths.worth[entry]

        changes = 0
        for entry in range(buyers.start[item], buyers.start[item + 1]):
            bidder = buyers.bidder[entry]
            value = buyers.worth[entry]
            highest = min(signed(value - limits.assured[bidder]), limits.most[item])
            if highest < least:
                continue

            # Those who envy the bidder take the least from its reward at the highest price.
            size = submarket.size[bidder]
            most_excess = size * (value - loss) + headroom[bidder]
            for ramp in range(ramps.middle[bidder], ramps.start[bidder + 1]):
                most_excess += height(ramps, ramp, sweep.worth[ramps.envier[ramp]] - highest)
            if most_excess <= 0:
                continue

            without_ramps = size * (least - loss) - thresholds[bidder]
            changes = _list_changes(ramps, sweep, bidder, least, highest - least, without_ramps, size, changes)

        _sweep_changes(submarket.grid, sweep, changes, item, least, priced.price[row], priced.surplus[row])
        for entry in range(worths.start[item], worths.start[item + 1]):
            sweep.worth[worths.bidder[entry]] = 0


@kernel(inline=True, fastmath=True)
def _list_changes(
    ramps: BidderRamps, sweep: _Sweep, bidder: int, least: int, span: int, excess: float, slope: float, changes: int
) -> int:
    """Append the changes that a bidder makes from the price `least` to `least + span`, and return the new count.

    `excess` and `slope` are those at the least price, without the ramps.
    """
    # A rising price lowers the envier's utility. So it enters a band at the top, and leaves it at the bottom.
    bends = unsigned(0)
    for ramp in range(ramps.start[bidder], ramps.start[bidder + 1]):
        utility = sweep.worth[ramps.envier[ramp]] - least
        weight = ramps.weight[ramp]
        enters = utility - ramps.high[ramp]
        leaves = utility - ramps.low[ramp]
        excess += height(ramps, ramp, utility)
        slope -= weight * ((enters <= 0) & (leaves > 0))

        # Each bend is written, and kept only by being counted. A branch here would often be mispredicted.
        sweep.bend_price[bends] = enters
        sweep.bend_slope[bends] = -weight
        bends += unsigned((enters > 0) & (enters < span))
        sweep.bend_price[bends] = leaves
        sweep.bend_slope[bends] = weight
        bends += unsigned((leaves > 0) & (leaves < span))

    _sort_bends(sweep.bend_price, sweep.bend_slope, signed(bends))
    sweep.bend_price[bends] = span
    sweep.bend_slope[bends] = 0

    price = 0.0
    if excess > 0:
        changes = _add_change(sweep, changes, price, excess, slope)

    for bend in range(signed(bends) + 1):
        next_price = sweep.bend_price[bend]
        next_excess = excess + slope * (next_price - price)

        # Where the excess crosses 0, the bidder joins the sum or leaves it from the next whole price on.
        if (next_excess > 0) != (excess > 0):
            ticks = min(np.floor(-excess / slope) + 1, next_price - price)
            sign = 1.0 if next_excess > 0 else -1.0
            changes = _add_change(sweep, changes, price + ticks, sign * (excess + slope * ticks), sign * slope)

        price = next_price
        excess = next_excess
        slope += sweep.bend_slope[bend]
        if excess > 0 and bend < signed(bends):
            changes = _add_change(sweep, changes, price, 0.0, sweep.bend_slope[bend])

    if excess > 0:
        changes = _add_change(sweep, changes, price + 1, -(excess + slope), -slope)
    return changes


@kernel(inline=True, fastmath=True)
def _sort_bends(prices: Floats, slopes: Floats, count: int) -> None:
    """Sort so many bends by their prices, by insertion."""
    for bend in range(1, count):
        price = prices[unsigned(bend)]
        slope = slopes[unsigned(bend)]
        place = unsigned(bend)
        while place > 0 and prices[place - unsigned(1)] > price:
            prices[place] = prices[place - unsigned(1)]
            slopes[place] = slopes[place - unsigned(1)]
            place -= unsigned(1)
        prices[place] = price
        slopes[place] = slope


@kernel(inline=True, fastmath=True)
def _add_change(sweep: _Sweep, changes: int, price: float, value: float, slope: float) -> int:
    sweep.price[unsigned(changes)] = signed(price)
    sweep.value[unsigned(changes)] = value
    sweep.slope[unsigned(changes)] = slope
    return changes + 1


@kernel(inline=True, fastmath=True)
def _sweep_changes(
    grid: PriceGrid, sweep: _Sweep, changes: int, item: int, least: int, best_price: Ints, best_surplus: Floats
) -> None:
    """Go through the changes by rising price, and note the best allowed price in each zone.

    Each zone has as many changes as the others. Between two changes the surplus is linear, and so is best at one end.
    """
    first = sort_positions(sweep.price, changes, sweep.positions, sweep.counts)
    zones = len(best_price)
    price = 0
    surplus = 0.0
    slope = 0.0

    for zone in range(zones):
        for k in range(changes * zone // zones, changes * (zone + 1) // zones):
            change = unsigned(sweep.positions[unsigned(first + k)])
            next_price = sweep.price[change]
            next_surplus = surplus + slope * (next_price - price)

            if next_price > price and max(surplus, next_surplus) > best_surplus[zone]:
                if slope > 0:
                    allowed = down(grid, item, least + next_price - 1) - least
                else:
                    allowed = up(grid, item, least + price) - least
                found = surplus + slope * (allowed - price)
                if price <= allowed < next_price and found > best_surplus[zone]:
                    best_surplus[zone] = found
                    best_price[zone] = least + allowed

            price = next_price
            surplus = next_surplus + sweep.value[change]
            slope += sweep.slope[change]

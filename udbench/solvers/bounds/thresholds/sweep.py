"""An item's best offers by one sweep over its prices, however fine they are.

Each bidder's excess is piecewise linear in the price, and so is the sum of the positive ones. So each bidder lists the
**changes** that it makes to the sum's value and slope, and the sweep goes through all the changes by rising price.
Prices count from the item's least price.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import Floats, Ints
from udbench.solvers.bounds.thresholds.excess import SlopingRamps
from udbench.solvers.bounds.thresholds.sorting import DIGITS, sort_positions
from udbench.solvers.kernels.grid import PriceGrid, down, up
from udbench.solvers.kernels.jit import kernel, signed, unsigned


class Sweep(NamedTuple):
    """One thread's room for the item at hand.

    Attributes:
        bend_price: By bend of one bidder's excess, its price. They ascend.
        bend_slope: By bend, what it adds to the slope.
        price: By change, the first price that it holds for.
        value: By change, what it adds to the surplus at that price.
        slope: By change, what it adds to the slope.
        positions: For sorting the changes.
        counts: Likewise.
    """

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
            bend_price=np.empty(bends),
            bend_slope=np.empty(bends),
            price=np.empty(changes, dtype=np.int64),
            value=np.empty(changes),
            slope=np.empty(changes),
            positions=np.empty(2 * changes, dtype=np.int64),
            counts=np.empty(DIGITS, dtype=np.int64),
        )


@kernel(inline=True, fastmath=True)
def list_changes(
    sweep: Sweep, changes: int, sloping: SlopingRamps, ramps: int, excess: float, slope: float, span: int
) -> int:
    """Append the changes that a bidder makes over the prices from 0 to `span`, and return the new number of changes.

    Its excess is `excess` at the price 0. Its slope is `slope`, but for so many `ramps`.
    """
    # Each bend is written, and kept only by being counted. A branch here would often be mispredicted.
    bends = unsigned(0)
    for ramp in range(ramps):
        begins = sloping.begins[ramp]
        sweep.bend_price[bends] = begins
        sweep.bend_slope[bends] = sloping.slope[ramp]
        bends += unsigned(begins > 0)
        slope += sloping.slope[ramp] * (begins == 0)

        sweep.bend_price[bends] = sloping.ends[ramp]
        sweep.bend_slope[bends] = -sloping.slope[ramp]
        bends += unsigned(sloping.ends[ramp] < span)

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
def _add_change(sweep: Sweep, changes: int, price: float, value: float, slope: float) -> int:
    sweep.price[unsigned(changes)] = signed(price)
    sweep.value[unsigned(changes)] = value
    sweep.slope[unsigned(changes)] = slope
    return changes + 1


@kernel(inline=True, fastmath=True)
def sweep_changes(
    grid: PriceGrid, sweep: Sweep, changes: int, item: int, least: int, best_price: Ints, best_surplus: Floats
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

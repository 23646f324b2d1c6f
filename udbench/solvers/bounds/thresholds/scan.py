"""An item's best offers by trying each of its allowed prices, which is quicker than a sweep where they are few.

Prices count from the item's least price. They are tried WIDTH at a time, as the lanes of `kernels/lanes.py`.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import Floats, Ints
from udbench.solvers.bounds.thresholds.excess import SlopingRamps
from udbench.solvers.kernels.grid import PriceGrid, up
from udbench.solvers.kernels.jit import kernel, unsigned
from udbench.solvers.kernels.lanes import WIDTH, load, store, zeros

TOO_MANY = -1  # prices to try them all
_PAST_EVERY_PRICE = 1e18


class Scan(NamedTuple):
    """One thread's room for the item at hand.

    Attributes:
        price: Its allowed prices, which ascend. WIDTH numbers follow that are past every price.
        surplus: By price, the sum of the positive excesses so far.
    """

    price: Floats
    surplus: Floats

    @classmethod
    def with_room(cls, prices: int) -> Self:
        """Return room for so many prices."""
        return cls(np.empty(prices + WIDTH), np.empty(prices + WIDTH))


@kernel(inline=True, fastmath=True)
def list_prices(scan: Scan, grid: PriceGrid, item: int, least: int, most: int) -> int:
    """Begin the scan of the item's allowed prices from `least` to `most`. Return how many they are, or TOO_MANY."""
    count = 0
    price = least
    while price <= most:
        if count + WIDTH == len(scan.price):
            return TOO_MANY
        scan.price[count] = price - least
        scan.surplus[count] = 0
        count += 1
        price = up(grid, item, price + 1)

    store(scan.price, count, zeros(scan.price) + _PAST_EVERY_PRICE)
    store(scan.surplus, count, zeros(scan.surplus))
    return count


@kernel(inline=True, fastmath=True)
def add_excess(scan: Scan, sloping: SlopingRamps, ramps: int, excess: float, slope: float, span: int) -> None:
    """Add a bidder's excess to the surplus, where it is positive and the price is at most `span`.

    The excess is `excess` at the price 0. Its slope is `slope`, but for so many `ramps`.
    """
    first = unsigned(0)
    while scan.price[first] <= span:
        prices = load(scan.price, first)
        excesses = prices * slope + excess
        for ramp in range(unsigned(ramps)):
            begins = sloping.begins[ramp]
            climbed = min(max(prices, begins), sloping.ends[ramp]) - begins
            excesses = excesses + climbed * sloping.slope[ramp]

        is_possible = prices * -1 > -span - 0.5  # lanes have no `<=`
        store(scan.surplus, first, load(scan.surplus, first) + max(excesses, 0) * is_possible)
        first += unsigned(WIDTH)


@kernel(inline=True, fastmath=True)
def best_of_scan(scan: Scan, count: int, least: int, best_price: Ints, best_surplus: Floats) -> None:
    """Note the best of the scan's `count` prices in each zone. The zones share out the prices that have a surplus."""
    while count > 0 and scan.surplus[count - 1] == 0:
        count -= 1

    zones = len(best_price)
    for zone in range(zones):
        for place in range(count * zone // zones, count * (zone + 1) // zones):
            if scan.surplus[place] > best_surplus[zone]:
                best_surplus[zone] = scan.surplus[place]
                best_price[zone] = least + int(scan.price[place])

"""What the mixes say about each item's price. That gives the search prices to start from, and a tree its cuts.

In the linear program each bidder has prices of its own. A bidder **objects** to the price that an item's buyers pay, if
at that price it would rather have the item than an option of its own mix. If nobody objects, the mixes are one pricing.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import Floats, Ints
from udbench.core.ranges import Ranges
from udbench.solvers.bounds.arcs.layout import Mixes
from udbench.solvers.bounds.arcs.submarket import NO_ITEM, Submarket
from udbench.solvers.kernels.jit import kernel

# An item counts as sold if it has more than so many buyers of the mean size, or an option with more than this share.
_LEAST_SOLD = 0.4


class MixSales(NamedTuple):
    """The sales under some mixes. Every array is by item, and a bidder counts by its size times its share.

    Attributes:
        sold: How much of the item is bought.
        mean_price: The mean price that its buyers pay.
        largest_share: The largest share that any option for it has.
        likeliest_price: The price of that option.
        objectors: How many object to the mean price.
        objection: By how much the price would have to rise for each of them, added up.
        needed_price: The least price at which the item gives nobody more than the mean utility of its mix.
    """

    sold: Floats
    mean_price: Floats
    largest_share: Floats
    likeliest_price: Floats
    objectors: Floats
    objection: Floats
    needed_price: Floats

    @classmethod
    def of(cls, submarket: Submarket, mixes: Mixes) -> Self:
        items = len(submarket.loss)
        sales = cls(*np.zeros((len(cls._fields), items)))
        _add_up(sales, submarket, mixes)
        return sales

    def with_orders(self, ranges: Ranges, unit: float) -> Self:
        """Return these sales with the orders as objectors too, since the mixes need not keep them.

        An item gets one more objector if the orders ask for a higher price than the mixes point to. Its objection is
        the rise that they ask for, but at most `unit`.
        """
        if ranges.allowed is None or len(ranges.allowed.rules.by) == 0:
            return self

        paid = np.floor(self.mean_price + 0.5)
        needed = np.ceil(self.needed_price - 0.5)
        prices = np.where(self.sold > 0, paid, needed).astype(np.int64)
        prices = ranges.up(np.arange(len(prices)), prices.clip(ranges.least, ranges.most))

        rise = np.minimum(ranges.raised(prices) - prices, unit)
        return self._replace(objection=self.objection + rise, objectors=self.objectors + (rise > 0))

    def conflict(self, ranges: Ranges) -> Floats:
        """Return how much each item's buyers and objectors disagree, or 0 if its range cannot be cut."""
        return np.where(ranges.least < ranges.most, self.objection * self.sold, 0.0)

    def prices(self, fallback: Ints, ranges: Ranges) -> Ints:
        """Return the prices that the mixes point to.

        An item that is sold gets its likeliest price. Any other keeps its price in `fallback`, or rises until it
        tempts nobody. Then all rise as far as the orders ask, given the prices of those that are sold.
        """
        is_sold = np.maximum(self.sold, self.largest_share) > _LEAST_SOLD
        unsold_prices = np.maximum(fallback, np.ceil(self.needed_price))
        prices = np.where(is_sold, self.likeliest_price, unsold_prices).astype(np.int64)

        sold_prices = np.where(is_sold, prices, 0).clip(ranges.least, ranges.most)
        return np.maximum(ranges.raised(sold_prices), prices)


@kernel(fastmath=True)
def _add_up(sales: MixSales, submarket: Submarket, mixes: Mixes) -> None:
    """Fill in the sales, which start at 0."""
    # First the buyers, who give each item its mean price.
    for bidder in range(len(submarket.size)):
        for option in range(mixes.start[bidder], mixes.start[bidder] + mixes.length[bidder]):
            item = mixes.item[option]
            share = mixes.share[option]
            if item == NO_ITEM or share <= 0:
                continue

            # The mean is kept up to date: it moves towards this price by this option's part of all that is sold.
            sales.sold[item] += share * submarket.size[bidder]
            difference = mixes.price[option] - sales.mean_price[item]
            sales.mean_price[item] += difference * share * submarket.size[bidder] / sales.sold[item]
            if share > sales.largest_share[item]:
                sales.largest_share[item] = share
                sales.likeliest_price[item] = mixes.price[option]

    # Then the objectors: each item that a bidder values, at its mean price, against each option of its mix.
    for bidder in range(len(submarket.size)):
        for valuation in range(submarket.start[bidder], submarket.start[bidder + 1]):
            item = submarket.item[valuation]
            needed_price = submarket.value[valuation]

            for option in range(mixes.start[bidder], mixes.start[bidder] + mixes.length[bidder]):
                objection = max(submarket.value[valuation] - mixes.utility[option] - sales.mean_price[item], 0.0)
                objects = objection > 0.5  # less than half a tick is noise. As a factor, it saves a branch
                sales.objection[item] += objection * mixes.share[option] * submarket.size[bidder]
                sales.objectors[item] += objects * mixes.share[option] * submarket.size[bidder]
                needed_price -= mixes.share[option] * mixes.utility[option]

            sales.needed_price[item] = max(sales.needed_price[item], needed_price)

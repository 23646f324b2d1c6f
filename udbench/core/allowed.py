"""The prices that price rules allow, in whole ticks: an item's next allowed price, and pricings that keep the orders.

Moving prices until the orders hold is called settling them. A pass does one step of that for all orders at once, as
docs/certificates.md defines it. A sweep gets to the same prices faster, along the graph of `orders.py`.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from udbench.core.limits import MAX_TICKS
from udbench.core.numbers import WITHHELD, Ints
from udbench.core.orders import OrderGraph, Swept, WayOut
from udbench.core.rules import Rules

NO_PRICE = -1  # the answer where an item has no allowed price that is low enough. It is below every price
_QUICK_PASSES = 6  # with which a sweep begins, as they settle all but long chains


class Allowed:
    """Price rules as sets of prices. An array of prices may have several rows, each with a price for each item.

    Attributes:
        rules: The rules themselves.
        step: The distance between each item's allowed prices, which is 1 if the item has no step.
        lowest: Each item's lowest price on sale, or WITHHELD if it has none.
        highest: Each item's highest price on sale, or NO_PRICE if it has none.
    """

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.step = np.maximum(rules.step, 1)

        # The floor is rounded up, and the ceiling down, to the ending plus a whole number of steps.
        ceiling = np.minimum(rules.ceiling, MAX_TICKS)
        lowest = rules.floor + (rules.ending - rules.floor) % self.step
        highest = ceiling - (ceiling - rules.ending) % self.step
        has_a_price = lowest <= highest
        self.lowest = np.where(has_a_price, lowest, WITHHELD)
        self.highest = np.where(has_a_price, highest, NO_PRICE)

        # Each point gets a key that ascends by item and then by price, so that one search serves many items.
        self._distinct_points, rank = np.unique(rules.points, return_inverse=True)
        self._point_keys = self._key(np.arange(len(self.step)).repeat(rules.counts), rank)

    def _key(self, item: Ints, rank: Ints) -> Ints:
        """Return the key of an item's price, given the price's rank among all distinct points."""
        return item * (len(self._distinct_points) + 1) + rank

    def up(self, item: Ints, price: Ints) -> Ints:
        """Return each item's lowest allowed price at or above `price`, or WITHHELD if it has none."""
        lowest = self.lowest[item]
        found = np.maximum(price + (lowest - price) % self.step[item], lowest)

        if len(self._point_keys):
            rank = self._distinct_points.searchsorted(price)
            place = self._point_keys.searchsorted(self._key(item, rank))
            found = np.where(self.rules.counts[item], self.rules.points.take(place, mode="clip"), found)

        return np.where(price > self.highest[item], WITHHELD, found)

    def down(self, item: Ints, price: Ints) -> Ints:
        """Return each item's highest allowed price at or below `price`, or NO_PRICE if it has none.

        An item that is withheld stays so, if it may.
        """
        lowest = self.lowest[item]
        found = np.minimum(price - (price - lowest) % self.step[item], self.highest[item])

        if len(self._point_keys):
            rank = self._distinct_points.searchsorted(price, side="right")
            place = self._point_keys.searchsorted(self._key(item, rank)) - 1
            found = np.where(self.rules.counts[item], self.rules.points[place], found)

        found = np.where(price < lowest, NO_PRICE, found)
        return np.where((price >= WITHHELD) & self.rules.optional[item], WITHHELD, found)

    def passes(self, prices: Ints, rising: bool) -> Iterator[Ints]:
        """Yield the prices after each pass that changes them, starting from prices that their items allow.

        A rising pass raises the dearer items as far as the orders ask. A falling one lowers the cheaper items.
        """
        while True:
            moved = self._after_a_pass(prices, rising)
            if moved is None:
                return
            prices = moved
            yield prices

    def _after_a_pass(self, prices: Ints, rising: bool) -> Ints | None:
        """Return the prices after one pass, or None if it changes nothing."""
        rules = self.rules
        moved = prices.copy()

        # `at` goes by the first axis, so the transposes let it move the same item in every row of prices.
        if rising:
            np.maximum.at(moved.T, rules.dearer, plus(prices[..., rules.cheaper], rules.by).T)
        else:
            np.minimum.at(moved.T, rules.cheaper, plus(prices[..., rules.dearer], -rules.by).T)

        # Each price that has moved goes on to one that its item allows. The last axis is that of the items.
        changed = np.nonzero(moved != prices)
        next_allowed = self.up if rising else self.down
        moved[changed] = next_allowed(changed[-1], moved[changed])
        return None if np.array_equal(moved[changed], prices[changed]) else moved

    def swept(self, prices: Ints, rising: bool, way_out: WayOut | None = None, creeping: bool = True) -> Swept | None:
        """Settle one pricing quickly, however long the chains. `OrderGraph.swept` says what becomes of a cycle."""
        for count in range(_QUICK_PASSES):
            moved = self._after_a_pass(prices, rising)
            if moved is None:
                return Swept(prices, count)
            prices = moved

        if rising:
            swept = self.upward.swept(prices, rising, self._up_for_one_item, way_out, creeping)
        else:
            swept = self.downward.swept(prices, rising, self._down_for_one_item, way_out, creeping)
        if swept is None:
            return None
        return Swept(swept.prices, swept.chain + _QUICK_PASSES)

    @cached_property
    def upward(self) -> OrderGraph:
        """The orders as they raise the dearer items."""
        return OrderGraph(self.rules.cheaper, self.rules.dearer, self.rules.by)

    @cached_property
    def downward(self) -> OrderGraph:
        """The orders as they lower the cheaper items."""
        return OrderGraph(self.rules.dearer, self.rules.cheaper, -self.rules.by)

    @cached_property
    def _prices_by_item(self) -> dict[int, list[int]]:
        """For each item in an order: its lowest and highest price, its step, and where its points begin and end."""
        rules = self.rules
        table = np.column_stack([self.lowest, self.highest, self.step, rules.first_point, rules.counts.cumsum()])
        return dict(zip(rules.ordered.tolist(), table[rules.ordered].tolist(), strict=True))

    def _up_for_one_item(self, item: int, price: int) -> int:
        """Do as `up` does for one item, without the overhead of arrays."""
        lowest, highest, step, first, end = self._prices_by_item[item]
        if price > highest:
            return WITHHELD
        if first < end:  # The item has points.
            return int(self.rules.points[bisect_left(self.rules.points, price, first, end)])
        return max(price + (lowest - price) % step, lowest)

    def _down_for_one_item(self, item: int, price: int) -> int:
        """Do as `down` does for one item and a price below WITHHELD, without the overhead of arrays."""
        lowest, highest, step, first, end = self._prices_by_item[item]
        if price < lowest:
            return NO_PRICE
        if first < end:  # The item has points.
            return int(self.rules.points[bisect_right(self.rules.points, price, first, end) - 1])
        return min(price - (price - lowest) % step, highest)


def plus(prices: Ints, amounts: Ints) -> Ints:
    """Return the prices with these amounts added. An item that is withheld stays so."""
    return np.where(prices == WITHHELD, WITHHELD, prices + amounts)

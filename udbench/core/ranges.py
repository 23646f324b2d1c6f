"""The prices that the items may have, in whole ticks. The checker and every kind of bound narrow them in one way.

If two pricings keep the rules, so do the higher and the lower of their prices, item by item. So within any ranges there
is a least pricing that keeps the rules, and a greatest one. Ranges are always narrowed to those two.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Self

import numpy as np

from udbench.core.errors import InputError, RejectedError
from udbench.core.limits import MAX_PASSES, MAX_TICKS
from udbench.core.numbers import Ints
from udbench.core.ragged import runs, starts
from udbench.core.rules import INFINITE, Rules, Wording

_CLASHES_SHOWN = 8


class UnsettledError(RejectedError):
    def __init__(self) -> None:
        super().__init__(f"the orders still narrow the prices after the limit of {MAX_PASSES:,} passes")


class Allowed:
    """Rules as sets of prices. An array of prices may have several rows, each with a price for each item."""

    def __init__(self, rules: Rules) -> None:
        self.rules, self.step = rules, np.maximum(rules.step, 1)
        lowest, highest = rules.floor, np.minimum(rules.ceiling, MAX_TICKS)
        lowest, highest = lowest + (rules.ending - lowest) % self.step, highest - (highest - rules.ending) % self.step
        self.lowest = np.where(lowest <= highest, lowest, INFINITE)  # of its prices on sale
        self.highest = np.where(lowest <= highest, highest, -1)
        self._levels, rank = np.unique(rules.points, return_inverse=True)
        self._keys = np.arange(len(self.step)).repeat(rules.counts) * (len(self._levels) + 1) + rank

    def up(self, item: Ints, price: Ints) -> Ints:
        """The item's least allowed price from this one on, and INFINITE if there is none."""
        lowest = self.lowest[item]
        found = np.maximum(price + (lowest - price) % self.step[item], lowest)
        if len(self._keys):
            place = self._keys.searchsorted(item * (len(self._levels) + 1) + self._levels.searchsorted(price))
            found = np.where(self.rules.counts[item], self.rules.points.take(place, mode="clip"), found)
        return np.where(price > self.highest[item], INFINITE, found)

    def down(self, item: Ints, price: Ints) -> Ints:
        """The item's greatest allowed price up to this one, and -1 if there is none. INFINITE stays, where it may."""
        lowest = self.lowest[item]
        found = np.minimum(price - (price - lowest) % self.step[item], self.highest[item])
        if len(self._keys):
            key = item * (len(self._levels) + 1) + self._levels.searchsorted(price, side="right")
            found = np.where(self.rules.counts[item], self.rules.points[self._keys.searchsorted(key) - 1], found)
        return np.where((price >= INFINITE) & self.rules.optional[item], INFINITE, np.where(price < lowest, -1, found))

    def passes(self, prices: Ints, rising: bool) -> Iterator[Ints]:
        """From allowed prices: each pass raises the dearer items as far as the orders ask, or lowers the cheaper."""
        rules = self.rules
        source, target = (rules.cheaper, rules.dearer) if rising else (rules.dearer, rules.cheaper)
        by, combine, snap = (rules.by, np.maximum, self.up) if rising else (-rules.by, np.minimum, self.down)
        while True:
            asked, given = prices.copy(), prices[..., source]
            combine.at(asked.T, target, np.where(given == INFINITE, INFINITE, given + by).T)
            changed = np.nonzero(asked != prices)
            asked[changed] = snap(changed[-1], asked[changed])
            if np.array_equal(asked[changed], prices[changed]):
                return
            yield (prices := asked)

    def settled(self, prices: Ints, rising: bool) -> Ints:
        """The least pricing that keeps the orders from these allowed prices up, or the greatest from them down."""
        for count, changed in enumerate(self.passes(prices, rising)):
            if count == MAX_PASSES:
                raise UnsettledError
            prices = changed
        return prices


@dataclass(frozen=True, eq=False)
class Ranges:
    """Item i has a price from `least[i]` to `most[i]`, which its rules allow, if there are any. No array is changed.

    With a row of prices for each of several boxes, `halves` takes an item and a cut for each.
    """

    least: Ints
    most: Ints
    allowed: Allowed | None = None

    @classmethod
    def up_to(cls, most: Ints) -> Self:
        return cls(np.zeros_like(most), most)

    @classmethod
    def of_rules(cls, wording: Wording) -> Self:
        """All that the rules allow. Raises InputError if they clash."""
        allowed, items = Allowed(wording.rules), np.arange(len(wording.rules.floor))
        try:
            least = _least_pricing(allowed, wording)
            return cls(least, allowed.settled(allowed.down(items, 0 * items + INFINITE), rising=False), allowed)
        except UnsettledError as error:
            raise InputError(f"{error}: a chain of them is too long, or a cycle has steps that seldom meet") from None

    def up(self, item: Ints, price: Ints) -> Ints:
        return price if self.allowed is None else self.allowed.up(item, price)

    def down(self, item: Ints, price: Ints) -> Ints:
        return price if self.allowed is None else self.allowed.down(item, price)

    def raised(self, prices: Ints) -> Ints:
        """The least pricing that keeps the rules and has no price below these, which are within the ranges."""
        return prices if self.allowed is None else self.allowed.settled(self.up(self._items, prices), rising=True)

    def lowered(self, prices: Ints) -> Ints:
        """The greatest one with no price above these."""
        return prices if self.allowed is None else self.allowed.settled(self.down(self._items, prices), rising=False)

    def nearest(self, prices: Ints) -> Ints:
        """A pricing within the ranges that keeps the rules, and is these prices if they are one."""
        prices = prices.clip(self.least, self.most)
        below, above = self.down(self._items, prices), self.up(self._items, prices)
        return self.lowered(np.where(above - prices < prices - below, above, below))

    def halves(self, item: int | Ints, cut: int | Ints) -> tuple[Self, Self]:
        """With the item's price up to the cut, and above it. Neither is empty, if least <= cut < most."""
        least, most, place = self.least.copy(), self.most.copy(), (*np.indices(np.shape(item)), item)
        least[place], most[place] = cut + 1, cut
        return replace(self, most=self.lowered(most)), replace(self, least=self.raised(least))

    def of_items(self, items: Ints) -> Self:
        """Those items alone, numbered from 0. They ascend, and include each item that is in an order."""
        allowed = None
        if self.allowed is not None:
            rules = self.allowed.rules
            own = (column[items] for column in (rules.floor, rules.ceiling, rules.step, rules.ending, rules.optional))
            points = rules.counts[items], rules.points[runs(starts(rules.counts)[items], rules.counts[items])]
            orders = items.searchsorted(rules.dearer), items.searchsorted(rules.cheaper), rules.by
            columns: list[Any] = [*own, *points, *orders]
            allowed = Allowed(Rules(*columns))
        return type(self)(self.least[items], self.most[items], allowed)

    @property
    def _items(self) -> Ints:
        return np.arange(self.least.shape[-1])


def _least_pricing(allowed: Allowed, wording: Wording) -> Ints:
    """The passes go in stretches of growing length. After every two, what is seen to rise for ever is withheld."""
    rules, prices, cause, length = allowed.rules, allowed.lowest, np.full(len(allowed.step), -1), 1
    while length <= MAX_PASSES:
        marks = [prices]
        for _ in range(2):
            for risen in islice(allowed.passes(prices, rising=True), length):
                asked = np.minimum(prices[rules.cheaper] + rules.by, INFINITE)
                asked[prices[rules.cheaper] == INFINITE] = INFINITE
                is_cause = (asked > prices[rules.dearer]) & (allowed.up(rules.dearer, asked) == risen[rules.dearer])
                cause[rules.dearer[is_cause]], prices = np.flatnonzero(is_cause), risen
            marks.append(prices)
        for item in np.flatnonzero((prices == INFINITE) & ~rules.optional)[:1].tolist():
            raise InputError(f"no prices keep these rules together: {_clash(wording, cause, item)}")
        if not (rising := prices > marks[0]).any():
            return prices
        # If each has gained a multiple of all their steps, the same passes will gain that again, and so on.
        period = math.lcm(*set(allowed.step[rising].tolist()))
        if not rules.counts[rising].any() and int((marks[2] - marks[1])[rising].min()) >= period:
            prices = np.where(rising, INFINITE, prices)
        else:
            length *= 2
    raise UnsettledError


def _clash(wording: Wording, cause: Ints, item: int) -> str:
    """The orders that have raised this item past its highest price, and the own rules of their items."""
    chain = {item: None}
    orders: list[str] = []
    while cause[item] >= 0 and len(orders) < len(chain):
        orders.append(wording.of_order(cause[item]))
        chain[item := int(wording.rules.cheaper[cause[item]])] = None
    own = [
        f"by its {name}, {wording.called(one)} must be {words}"
        for one in chain
        if one in (item, next(iter(chain))) or len(chain) <= 3
        for name, words in wording.of_item(one).items()
    ]
    shown = orders[:_CLASHES_SHOWN] + [f"{len(orders) - _CLASHES_SHOWN} more orders"] * (len(orders) > _CLASHES_SHOWN)
    return "; ".join(own + shown)

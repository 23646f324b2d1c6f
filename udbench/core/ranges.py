"""The prices that the items may have, in whole ticks. The checker and every kind of bound narrow them in one way.

If two pricings keep the rules, so do the higher and the lower of their prices, item by item. So within any ranges there
is a least pricing that keeps the rules, and a greatest one. Ranges are always narrowed to those two.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np

from udbench.core.errors import InputError, RejectedError
from udbench.core.limits import MAX_PASSES, MAX_TICKS
from udbench.core.numbers import WITHHELD, Ints
from udbench.core.orders import OrderGraph, Swept, WayOut
from udbench.core.ragged import runs
from udbench.core.rules import Rules, Wording

_CLASHES_SHOWN = 8
_QUICK_PASSES = 6  # over all orders at once, which settle all but long chains
_FEW_ORDERED = 64  # items in orders. With no more, chains are short, and passes settle many pricings at once
_ranges_of: "WeakKeyDictionary[Rules, Ranges]" = WeakKeyDictionary()  # as the samples of a market share its rules


class UnsettledError(RejectedError):
    def __init__(self) -> None:
        super().__init__(f"the orders still narrow the prices after the limit of {MAX_PASSES:,} passes")


class Allowed:
    """Rules as sets of prices. An array of prices may have several rows, each with a price for each item."""

    def __init__(self, rules: Rules) -> None:
        self.rules, self.step = rules, np.maximum(rules.step, 1)
        lowest, highest = rules.floor, np.minimum(rules.ceiling, MAX_TICKS)
        lowest, highest = lowest + (rules.ending - lowest) % self.step, highest - (highest - rules.ending) % self.step
        self.lowest = np.where(lowest <= highest, lowest, WITHHELD)  # of its prices on sale
        self.highest = np.where(lowest <= highest, highest, -1)
        self._levels, rank = np.unique(rules.points, return_inverse=True)
        self._keys = np.arange(len(self.step)).repeat(rules.counts) * (len(self._levels) + 1) + rank

    def up(self, item: Ints, price: Ints) -> Ints:
        """Return each item's least allowed price from this one on, or WITHHELD if there is none."""
        lowest = self.lowest[item]
        found = np.maximum(price + (lowest - price) % self.step[item], lowest)
        if len(self._keys):
            place = self._keys.searchsorted(item * (len(self._levels) + 1) + self._levels.searchsorted(price))
            found = np.where(self.rules.counts[item], self.rules.points.take(place, mode="clip"), found)
        return np.where(price > self.highest[item], WITHHELD, found)

    def down(self, item: Ints, price: Ints) -> Ints:
        """Return each item's greatest allowed price up to this one, or -1. WITHHELD stays, where it may."""
        lowest = self.lowest[item]
        found = np.minimum(price - (price - lowest) % self.step[item], self.highest[item])
        if len(self._keys):
            key = item * (len(self._levels) + 1) + self._levels.searchsorted(price, side="right")
            found = np.where(self.rules.counts[item], self.rules.points[self._keys.searchsorted(key) - 1], found)
        return np.where((price >= WITHHELD) & self.rules.optional[item], WITHHELD, np.where(price < lowest, -1, found))

    def passes(self, prices: Ints, rising: bool) -> Iterator[Ints]:
        """From allowed prices: each pass raises the dearer items as far as the orders ask, or lowers the cheaper."""
        rules = self.rules
        source, target = (rules.cheaper, rules.dearer) if rising else (rules.dearer, rules.cheaper)
        by, combine, snap = (rules.by, np.maximum, self.up) if rising else (-rules.by, np.minimum, self.down)
        while True:
            asked, given = prices.copy(), prices[..., source]
            combine.at(asked.T, target, np.where(given == WITHHELD, WITHHELD, given + by).T)
            changed = np.nonzero(asked != prices)
            asked[changed] = snap(changed[-1], asked[changed])
            if np.array_equal(asked[changed], prices[changed]):
                return
            yield (prices := asked)

    def settled(self, prices: Ints, rising: bool, hurried: bool = False) -> Ints:
        """Return the least pricing that keeps the orders from these allowed prices up, or the greatest from them down.

        Raises UnsettledError if that takes more passes than docs/certificates.md allows, and with `hurried` also where
        it would take long to find that out.
        """
        if prices.ndim > 1 and len(self.rules.ordered) > _FEW_ORDERED:
            return np.array([self.settled(row, rising, hurried) for row in prices])

        if prices.ndim == 1:
            swept = self.swept(prices, rising)
            if swept and swept.chain <= MAX_PASSES:
                return swept.prices
            if hurried:
                raise UnsettledError

        for count, changed in enumerate(self.passes(prices, rising)):
            if count == MAX_PASSES:
                raise UnsettledError
            prices = changed
        return prices

    def swept(self, prices: Ints, rising: bool, way_out: WayOut | None = None, creeping: bool = True) -> Swept | None:
        """Settle one pricing quickly, however long the chains. `OrderGraph.swept` says what becomes of a cycle."""
        passes = self.passes(prices, rising)
        for count in range(_QUICK_PASSES):
            changed = next(passes, None)
            if changed is None:
                return Swept(prices, count)
            prices = changed

        if rising:
            swept = self.upward.swept(prices, rising, self._one_up, way_out, creeping)
        else:
            swept = self.downward.swept(prices, rising, self._one_down, way_out, creeping)
        return swept and Swept(swept.prices, swept.chain + _QUICK_PASSES)

    @cached_property
    def upward(self) -> OrderGraph:
        """The orders as they raise the dearer items."""
        return OrderGraph(self.rules.cheaper, self.rules.dearer, self.rules.by)

    @cached_property
    def downward(self) -> OrderGraph:
        """The orders as they lower the cheaper items."""
        return OrderGraph(self.rules.dearer, self.rules.cheaper, -self.rules.by)

    @cached_property
    def _grids(self) -> dict[int, list[int]]:
        """For each item in an order: its lowest and highest price, its step, and where its points begin and end."""
        rules = self.rules
        table = np.column_stack([self.lowest, self.highest, self.step, rules.first_point, rules.counts.cumsum()])
        return dict(zip(rules.ordered.tolist(), table[rules.ordered].tolist(), strict=True))

    def _one_up(self, item: int, price: int) -> int:
        """Do as `up` does for one item, without the overhead of arrays."""
        lowest, highest, step, first, end = self._grids[item]
        if price > highest:
            return WITHHELD
        if first < end:
            return int(self.rules.points[bisect_left(self.rules.points, price, first, end)])
        return max(price + (lowest - price) % step, lowest)

    def _one_down(self, item: int, price: int) -> int:
        """Do as `down` does for one item and a price below WITHHELD, without the overhead of arrays."""
        lowest, highest, step, first, end = self._grids[item]
        if price < lowest:
            return -1
        if first < end:
            return int(self.rules.points[bisect_right(self.rules.points, price, first, end) - 1])
        return min(price - (price - lowest) % step, highest)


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
    def of_rules(cls, wording: Wording) -> "Ranges":
        """Return all that the rules allow. Raises InputError if they clash."""
        if wording.rules not in _ranges_of:
            _ranges_of[wording.rules] = cls._narrowed(wording)
        return _ranges_of[wording.rules]

    @classmethod
    def _narrowed(cls, wording: Wording) -> Self:
        # The ranges refer to a copy of the rules, or they would keep their own key in `_ranges_of` alive.
        allowed = Allowed(replace(wording.rules))
        items = np.arange(len(allowed.step))
        highest = allowed.down(items, np.full_like(items, WITHHELD))
        try:
            return cls(_least_pricing(allowed, wording), allowed.settled(highest, rising=False), allowed)
        except UnsettledError as error:
            raise InputError(f"{error}: a chain of them is too long, or a cycle has steps that seldom meet") from None

    def up(self, item: Ints, price: Ints) -> Ints:
        return price if self.allowed is None else self.allowed.up(item, price)

    def down(self, item: Ints, price: Ints) -> Ints:
        return price if self.allowed is None else self.allowed.down(item, price)

    def raised(self, prices: Ints) -> Ints:
        """Return the least pricing that keeps the rules and has no price below these, which are within the ranges.

        A cycle of orders whose steps seldom meet may get higher prices than it needs.
        """
        return self._keeping_orders(self.up(self._items, prices), rising=True)

    def lowered(self, prices: Ints) -> Ints:
        """Return the greatest pricing that keeps the rules and has no price above these, which are within the ranges.

        A cycle of orders whose steps seldom meet may get lower prices than it needs.
        """
        return self._keeping_orders(self.down(self._items, prices), rising=False)

    def _keeping_orders(self, prices: Ints, rising: bool) -> Ints:
        if self.allowed is None:
            return prices
        swept = self.allowed.swept(prices, rising, partial(self._in_step, rising=rising))
        assert swept
        return swept.prices

    def _in_step(self, items: list[int], prices: list[int], rising: bool) -> list[int]:
        """Return prices beyond these that keep the orders among these items, without creeping there.

        To find the nearest such prices is NP-hard. But the least prices keep the orders, and still do when all have
        risen by a common multiple of the steps.
        """
        assert self.allowed
        least, most = self.least[items].tolist(), self.most[items].tolist()
        far_end: list[int] = most if rising else least
        if self.allowed.rules.counts[items].any():
            return far_end

        period = math.lcm(*self.allowed.step[items].tolist())
        room = int((np.minimum(self.most, self.allowed.highest)[items] - least).min())
        rises = np.subtract(prices, least).tolist()
        rise = max(rises) + -max(rises) % period if rising else min(*rises, room) // period * period
        return [price + rise for price in least] if rise <= room else far_end

    def nearest(self, prices: Ints) -> Ints:
        """Return a pricing within the ranges that keeps the rules, and is these prices if they are one."""
        prices = prices.clip(self.least, self.most)
        below, above = self.down(self._items, prices), self.up(self._items, prices)
        return self.lowered(np.where(above - prices < prices - below, above, below))

    def halves(self, item: int | Ints, cut: int | Ints, hurried: bool = False) -> tuple[Self, Self]:
        """Return the ranges with the item's price up to the cut, and above it. Neither is empty if least <= cut < most.

        Raises UnsettledError as `Allowed.settled` does. A prover may be `hurried`, as it can do without any one split.
        """
        place = (*np.indices(np.shape(item)), item)
        least, most = self.least.copy(), self.most.copy()
        least[place], most[place] = cut + 1, cut

        if self.allowed is not None:
            most = self.allowed.settled(self.down(self._items, most), rising=False, hurried=hurried)
            least = self.allowed.settled(self.up(self._items, least), rising=True, hurried=hurried)
        return replace(self, most=most), replace(self, least=least)

    def shifted(self, shift: Ints) -> Self:
        """Return these ranges of rules for prices less these amounts, as `Rules.shifted` does."""
        assert self.allowed
        if not shift.any():
            return self
        least = np.where(self.least == WITHHELD, WITHHELD, self.least - shift)
        most = np.where(self.most == WITHHELD, WITHHELD, self.most - shift)
        return type(self)(least, most, Allowed(self.allowed.rules.shifted(shift)))

    def of_items(self, items: Ints) -> Self:
        """Those items alone, numbered from 0. They ascend, and include each item that is in an order."""
        allowed = None
        if self.allowed is not None:
            rules = self.allowed.rules
            own = (column[items] for column in (rules.floor, rules.ceiling, rules.step, rules.ending, rules.optional))
            points = rules.counts[items], rules.points[runs(rules.first_point[items], rules.counts[items])]
            orders = items.searchsorted(rules.dearer), items.searchsorted(rules.cheaper), rules.by
            columns: list[Any] = [*own, *points, *orders]
            allowed = Allowed(Rules(*columns))
        return type(self)(self.least[items], self.most[items], allowed)

    @property
    def _items(self) -> Ints:
        return np.arange(self.least.shape[-1])


def _least_pricing(allowed: Allowed, wording: Wording) -> Ints:
    """Return the least pricing that keeps the rules. Raises InputError if there is none."""
    swept = allowed.swept(allowed.lowest, rising=True, creeping=False)
    if swept and swept.chain <= MAX_PASSES and allowed.rules.optional[swept.prices == WITHHELD].all():
        return swept.prices
    return _least_pricing_by_passes(allowed, wording)


def _least_pricing_by_passes(allowed: Allowed, wording: Wording) -> Ints:
    """Find the least pricing where some prices may rise for ever, or name the rules that clash.

    The passes go in stretches of growing length. After every two, what is seen to rise for ever is withheld.
    """
    rules, prices, cause, length = allowed.rules, allowed.lowest, np.full(len(allowed.step), -1), 1
    while length <= MAX_PASSES:
        marks = [prices]
        for _ in range(2):
            for risen in islice(allowed.passes(prices, rising=True), length):
                asked = np.minimum(prices[rules.cheaper] + rules.by, WITHHELD)
                asked[prices[rules.cheaper] == WITHHELD] = WITHHELD
                is_cause = (asked > prices[rules.dearer]) & (allowed.up(rules.dearer, asked) == risen[rules.dearer])
                cause[rules.dearer[is_cause]], prices = np.flatnonzero(is_cause), risen
            marks.append(prices)
        for item in np.flatnonzero((prices == WITHHELD) & ~rules.optional)[:1].tolist():
            raise InputError(f"no prices keep these rules together: {_clash(wording, cause, item)}")
        if not (rising := prices > marks[0]).any():
            return prices
        # If each has gained a multiple of all their steps, the same passes will gain that again, and so on.
        period = math.lcm(*set(allowed.step[rising].tolist()))
        if not rules.counts[rising].any() and int((marks[2] - marks[1])[rising].min()) >= period:
            prices = np.where(rising, WITHHELD, prices)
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

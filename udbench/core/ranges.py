"""The prices that the items may have, in whole ticks. The checker and every kind of bound narrow them in one way.

If two pricings keep the rules, so do the higher and the lower of their prices, item by item. So within any ranges there
is a least pricing that keeps the rules, and a greatest one. Ranges are always narrowed to those two.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from udbench.core.allowed import Allowed, plus
from udbench.core.errors import InputError, RejectedError
from udbench.core.least import least_pricing
from udbench.core.limits import MAX_PASSES
from udbench.core.numbers import WITHHELD, Ints
from udbench.core.rule_wording import Wording
from udbench.core.rules import Rules

_FEW_ORDERED = 64  # items in orders. With no more, chains are short, and passes settle many pricings at once

# The samples of a market share its rules, and by this table its ranges too.
_ranges_of: "WeakKeyDictionary[Rules, Ranges]" = WeakKeyDictionary()


class UnsettledError(RejectedError):
    """The orders still move prices after as many passes as docs/certificates.md allows."""

    def __init__(self) -> None:
        super().__init__(f"the orders still narrow the prices after the limit of {MAX_PASSES:,} passes")


@dataclass(frozen=True, eq=False)
class Ranges:
    """Item i has a price from `least[i]` to `most[i]`, which its rules allow, if there are any. No array is changed.

    The arrays may have a row for each of several boxes of prices. `halves` then takes an item and a cut for each.
    `allowed` is None if the market has no price rules.
    """

    least: Ints
    most: Ints
    allowed: Allowed | None = None

    @classmethod
    def up_to(cls, most: Ints) -> Self:
        """Return the ranges from 0 to these prices, without rules."""
        return cls(np.zeros_like(most), most)

    @classmethod
    def unlimited(cls, items: int) -> Self:
        """Return the ranges of so many items that may each have any price, or be withheld."""
        least = np.zeros(items, dtype=np.int64)
        return cls(least, np.full(items, WITHHELD), Allowed(Rules.only_floors(least)))

    @classmethod
    def of_rules(cls, wording: Wording) -> "Ranges":
        """Return the ranges of all prices that the rules allow. Raises InputError if the rules clash."""
        if wording.rules not in _ranges_of:
            try:
                _ranges_of[wording.rules] = _widest_ranges(wording)
            except UnsettledError as error:
                reason = "a chain of them is too long, or a cycle has steps that seldom meet"
                raise InputError(f"{error}: {reason}") from None
        return _ranges_of[wording.rules]

    def up(self, item: Ints, price: Ints) -> Ints:
        """Return each item's lowest allowed price at or above `price`, or WITHHELD if it has none."""
        return price if self.allowed is None else self.allowed.up(item, price)

    def down(self, item: Ints, price: Ints) -> Ints:
        """Return each item's highest allowed price at or below `price`, or NO_PRICE if it has none."""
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

    def nearest(self, prices: Ints) -> Ints:
        """Return a pricing near these prices that is within the ranges and keeps the rules. If they do, they stay."""
        prices = prices.clip(self.least, self.most)
        below = self.down(self._items, prices)
        above = self.up(self._items, prices)
        return self.lowered(np.where(above - prices < prices - below, above, below))

    def halves(self, item: int | Ints, cut: int | Ints, hurried: bool = False) -> tuple[Self, Self]:
        """Return the ranges with the item's price up to the cut, and above it. Neither is empty if least <= cut < most.

        Raises UnsettledError as `settled` does. A prover may be `hurried`, as it can do without any one split.
        """
        place = (*np.indices(np.shape(item)), item)  # the item's column, in each row if there are several
        most = self.most.copy()
        most[place] = cut
        least = self.least.copy()
        least[place] = cut + 1

        if self.allowed is not None:
            most = settled(self.allowed, self.down(self._items, most), rising=False, hurried=hurried)
            least = settled(self.allowed, self.up(self._items, least), rising=True, hurried=hurried)
        return replace(self, most=most), replace(self, least=least)

    def shifted(self, shift: Ints) -> Self:
        """Return these ranges, which must have rules, for prices less these amounts."""
        assert self.allowed
        if not shift.any():
            return self
        allowed = Allowed(self.allowed.rules.shifted(shift))
        return type(self)(plus(self.least, -shift), plus(self.most, -shift), allowed)

    def of_items(self, items: Ints) -> Self:
        """Return the ranges of these items alone, numbered from 0. They ascend, and include all that are in orders."""
        allowed = None if self.allowed is None else Allowed(self.allowed.rules.of_items(items))
        return type(self)(self.least[items], self.most[items], allowed)

    @property
    def _items(self) -> Ints:
        return np.arange(self.least.shape[-1])

    def _keeping_orders(self, prices: Ints, rising: bool) -> Ints:
        """Move prices that their items allow until the orders hold too."""
        if self.allowed is None:
            return prices
        swept = self.allowed.swept(prices, rising, way_out=partial(self._way_out_of_cycle, rising=rising))
        assert swept
        return swept.prices

    def _way_out_of_cycle(self, items: list[int], prices: list[int], rising: bool) -> list[int]:
        """Return prices that keep the orders among a cycle's items: at least these if `rising`, and else at most these.

        To find the nearest such prices is NP-hard. But the least prices keep the orders, and still do when all have
        risen by a common multiple of the steps. So do the prices at the end of the ranges.
        """
        assert self.allowed
        least: list[int] = self.least[items].tolist()
        end_of_ranges: list[int] = self.most[items].tolist() if rising else least
        if self.allowed.rules.counts[items].any():  # Points have no step by which they could rise.
            return end_of_ranges

        # `rise` is the one amount that is added to all the least prices. It is a multiple of `period`, and `room` is
        # the most that it may be. It is rounded up for rising prices, and down for falling ones.
        period = math.lcm(*self.allowed.step[items].tolist())
        highest = np.minimum(self.most, self.allowed.highest)[items]
        room = int((highest - least).min())
        rises = np.subtract(prices, least).tolist()
        if rising:
            rise = max(rises)
            rise += -rise % period
        else:
            rise = min(*rises, room)
            rise -= rise % period

        if rise > room:
            return end_of_ranges
        return [price + rise for price in least]


def settled(allowed: Allowed, prices: Ints, rising: bool, hurried: bool = False) -> Ints:
    """Return the least pricing that keeps the orders from these allowed prices up, or the greatest from them down.

    Raises UnsettledError if that takes more passes than docs/certificates.md allows, and with `hurried` also where
    it would take long to find that out.
    """
    if prices.ndim > 1 and len(allowed.rules.ordered) > _FEW_ORDERED:
        return np.array([settled(allowed, row, rising, hurried) for row in prices])

    # A sweep is quicker than passes. Its result counts only where passes would have got there within their limit.
    if prices.ndim == 1:
        swept = allowed.swept(prices, rising)
        if swept is not None and swept.chain <= MAX_PASSES:
            return swept.prices
        if hurried:
            raise UnsettledError

    for count, moved in enumerate(allowed.passes(prices, rising)):
        if count == MAX_PASSES:
            raise UnsettledError
        prices = moved
    return prices


def _widest_ranges(wording: Wording) -> Ranges:
    """Return the ranges from the least pricing that keeps the rules to the greatest."""
    # The ranges refer to a copy of the rules, or they would keep their own key in `_ranges_of` alive.
    allowed = Allowed(replace(wording.rules))

    least = least_pricing(allowed, wording, MAX_PASSES)
    if least is None:
        raise UnsettledError

    items = np.arange(len(least))
    highest = allowed.down(items, np.full_like(items, WITHHELD))
    return Ranges(least, settled(allowed, highest, rising=False), allowed)

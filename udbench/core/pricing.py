"""Exact prices, and the two forms in which the code holds them.

A Pricing holds any prices that a user may write, and says which items are on sale. Solvers and proofs work with plain
arrays of whole ticks, in which an item that is not on sale has the price WITHHELD.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from udbench.core.errors import InputError, Locate, quote
from udbench.core.limits import MAX_TICKS
from udbench.core.market import Market
from udbench.core.numbers import WITHHELD, Flags, Ints, integer_array, to_ratio

_NEGATIVE = "null or inf withholds an item, and --repair reads a price just below 0 as 0"
_WITHHOLDING = frozenset({"withheld", "none", "null", "inf", "+inf", "infinity", "+infinity"})


@dataclass(frozen=True, eq=False)
class Pricing:
    """Item i costs `numerators[i] / denominator` if it is `on_sale`. A withheld item's numerator is 0."""

    numerators: NDArray[Any]  # int64, or Python integers where those would not fit
    denominator: int
    on_sale: Flags

    @classmethod
    def of(cls, prices: Iterable[object], at: Locate = lambda item: f"item {item}") -> Self:
        """Return the pricing of numbers of any kind. None and infinity withhold an item."""
        ratios = []
        on_sale = []
        for item, price in enumerate(prices):
            try:
                ratio = _to_ratio(price)
            except InputError as error:
                raise InputError(f"{at(item)}: {error}") from None
            ratios.append(ratio or (0, 1))
            on_sale.append(ratio is not None)

        common = math.lcm(*{denominator for _, denominator in ratios})
        numerators = [numerator * (common // denominator) for numerator, denominator in ratios]
        return cls(integer_array(numerators), common, np.array(on_sale, dtype=bool))

    @classmethod
    def of_ticks(cls, ticks: Ints, unit: int) -> Self:
        """Return the pricing of whole ticks, `unit` of which make one unit of money."""
        on_sale = ticks != WITHHELD
        return cls(np.where(on_sale, ticks, 0), unit, on_sale)

    @classmethod
    def in_lowest_terms(cls, numerators: list[int], denominator: int, on_sale: Flags) -> Self:
        """Return the pricing with the least denominator that holds these prices."""
        common = math.gcd(denominator, *numerators)
        return cls(integer_array([numerator // common for numerator in numerators]), denominator // common, on_sale)

    def __len__(self) -> int:
        return len(self.numerators)

    def __getitem__(self, item: int) -> Fraction | None:
        """Return an item's price, or None if it is withheld."""
        if not self.on_sale[item]:
            return None
        return Fraction(int(self.numerators[item]), self.denominator)

    def of_items(self, items: Ints) -> Self:
        """Return the prices of these items, in this order."""
        return type(self)(self.numerators[items], self.denominator, self.on_sale[items])

    def ticks(self, market: Market) -> Ints:
        """Return each price rounded up to a tick. A price past all limits counts as WITHHELD."""
        if self.denominator == market.unit and self.numerators.dtype != object:
            ticks = self.numerators
        else:
            ticks = -(self.numerators.astype(object) * -market.unit // self.denominator)
        return np.where(self.on_sale & (ticks <= MAX_TICKS), ticks, WITHHELD).astype(np.int64)

    def broken_rules(self, market: Market) -> list[str]:
        """Return a sentence for each of the market's price rules that these prices break."""
        if market.price_rules is None:
            return []
        return list(market.wording.broken(self.numerators, self.denominator, self.on_sale))

    def in_ticks(self, instance: Market) -> tuple[Ints, Ints]:
        """Each price rounded up to a tick, and the rank of what the rounding added: 0 for nothing.

        Valuations are whole ticks, so these two decide every comparison of utilities, however long the prices are.
        A price that nobody can pay becomes one tick above all valuations.
        """
        too_dear = int(instance.item_top.max()) + 1
        factor, remainder = divmod(instance.unit, self.denominator)
        if remainder == 0:
            ticks = np.minimum(self.numerators, too_dear // factor + 1).astype(np.int64) * factor
            return np.where(self.on_sale, np.minimum(ticks, too_dear), too_dear), np.zeros(len(self), dtype=np.int64)
        levels, level = np.unique(self.numerators, return_inverse=True)
        fits = max(int(levels[-1]), 1) * instance.unit + self.denominator < 2**62
        negated = -(levels if fits else levels.astype(object)) * instance.unit
        ticks = np.minimum(-(negated // self.denominator), too_dear).astype(np.int64)
        rank = np.unique(np.append(negated % self.denominator, 0), return_inverse=True)[1]
        return np.where(self.on_sale, ticks[level], too_dear), rank[level]


def _to_ratio(price: object) -> tuple[int, int] | None:
    """Return a price's numerator and denominator, or None if it withholds its item."""
    try:
        numerator, denominator = to_ratio(price)
    except InputError as error:
        if not isinstance(price, int) and str(price).lower() in _WITHHOLDING:
            return None
        raise InputError(f"{error}; null or inf withholds an item") from None
    if numerator < 0:
        raise InputError(f"the price {quote(price)} is negative. {_NEGATIVE}")
    return numerator, denominator

"""Exact prices, and the two forms in which the code holds them.

A Pricing holds any prices that a user may write, and says which items are on sale. Solvers and proofs work with plain
arrays of whole ticks, in which an item that is not on sale has the price WITHHELD.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from udbench.core.errors import InputError, Locate, quote
from udbench.core.limits import MAX_TICKS
from udbench.core.market import Market
from udbench.core.numbers import WITHHELD, Flags, Ints, integer_array, to_ratio
from udbench.core.rule_breaches import broken_rules

HOW_TO_WITHHOLD = "null or inf withholds an item, and a price of 0 or a huge one does not"

_ABOUT_NEGATIVE_PRICES = "null or inf withholds an item, and --repair reads a price just below 0 as 0"
_WORDS_FOR_WITHHELD = frozenset({"withheld", "not on sale", "none", "null", "inf", "+inf", "infinity", "+infinity"})


class RankedTicks(NamedTuple):
    """Prices in the form in which utilities are compared, however many digits the prices have."""

    ticks: Ints  # each price rounded down to a tick, or WITHHELD
    rank: Ints  # the rank of the fraction of a tick that is left, which is 0 if none is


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

    def tolist(self) -> list[Fraction | None]:
        """Return each item's price, with None for a withheld item."""
        return [self[item] for item in range(len(self))]

    def of_items(self, items: Ints) -> Self:
        """Return the prices of these items, in this order."""
        return type(self)(self.numerators[items], self.denominator, self.on_sale[items])

    def broken_rules(self, market: Market) -> list[str]:
        """Return a sentence for each of the market's rules that these prices break: its shelf, and its price rules."""
        broken = []
        on_sale = int(self.on_sale.sum())
        if on_sale > market.most_on_sale:
            crowding = f"{on_sale} items have a price and so are on sale, but the shelf holds {market.shelf}"
            broken.append(f"{crowding} ({HOW_TO_WITHHOLD})")
        if market.price_rules is not None:
            broken += broken_rules(market.wording, self.numerators, self.denominator, self.on_sale)
        return broken

    def is_on_ticks(self, market: Market) -> bool:
        """Return whether each item that is on sale costs a whole number of the market's ticks."""
        return not self.ranked_ticks(market).rank[self.on_sale].any()

    def ticks(self, market: Market) -> Ints:
        """Return each price rounded up to a tick. One above MAX_TICKS, which nobody can pay, counts as WITHHELD."""
        factor, remainder = divmod(market.unit, self.denominator)
        if self.denominator == market.unit:
            ticks = self.numerators
        elif remainder == 0:
            past_all_limits = MAX_TICKS // factor + 1  # Stopping there keeps the product within 64 bits.
            ticks = np.minimum(self.numerators, past_all_limits) * factor
        else:
            # Division rounds down, so that of the negated price rounds up.
            ticks = -(self.numerators.astype(object) * -market.unit // self.denominator)
        return self._withholding(ticks)

    def ranked_ticks(self, market: Market) -> RankedTicks:
        """Return each price rounded down to a tick, and the rank of the fraction of a tick that is left.

        Unlike `ticks`, this loses nothing that a bidder's choice depends on. A price above MAX_TICKS is WITHHELD.
        """
        if market.unit % self.denominator == 0:
            return RankedTicks(self.ticks(market), np.zeros(len(self), dtype=np.int64))

        # Long prices are slow to divide, and items often share them.
        distinct, place = np.unique(self.numerators, return_inverse=True)
        may_overflow = max(int(distinct[-1]), 1) * market.unit + self.denominator >= 2**62
        if may_overflow:
            distinct = distinct.astype(object)

        scaled = distinct * market.unit
        ticks = np.minimum(scaled // self.denominator, WITHHELD).astype(np.int64)
        rests = np.append(scaled % self.denominator, 0)  # With this 0 among them, only a rest of 0 has rank 0.
        _, rank = np.unique(rests, return_inverse=True)
        return RankedTicks(self._withholding(ticks[place]), rank[place])

    def _withholding(self, ticks: NDArray[Any]) -> Ints:
        """Return the ticks with WITHHELD for each item that is not on sale, or whose price is above MAX_TICKS."""
        return np.where(self.on_sale & (ticks <= MAX_TICKS), ticks, WITHHELD).astype(np.int64, copy=False)


def _to_ratio(price: object) -> tuple[int, int] | None:
    """Return a price's numerator and denominator, or None if it withholds its item."""
    try:
        numerator, denominator = to_ratio(price)
    except InputError as error:
        # `str` refuses an integer that is too long.
        if not isinstance(price, int) and str(price).lower() in _WORDS_FOR_WITHHELD:
            return None
        raise InputError(f"{error}; null or inf withholds an item") from None
    if numerator < 0:
        raise InputError(f"the price {quote(price)} is negative. {_ABOUT_NEGATIVE_PRICES}")
    return numerator, denominator

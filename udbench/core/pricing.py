"""Exact prices over one common denominator."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from udbench.core.errors import InputError, quote
from udbench.core.instance import Instance, Locate
from udbench.core.limits import MAX_TICKS
from udbench.core.numbers import Flags, Ints, integer_array, to_ratio
from udbench.core.rules import INFINITE

WITHHELD = -1
_NEGATIVE = "null or inf withholds an item, and --repair reads a price just below 0 as 0"
_WITHHOLDING = frozenset({"withheld", "none", "null", "inf", "+inf", "infinity", "+infinity"})


@dataclass(frozen=True, eq=False)
class Pricing:
    """Item i costs `numerators[i] / denominator`, or is withheld where the numerator is WITHHELD."""

    numerators: NDArray[Any]  # int64, or Python integers where those would not fit
    denominator: int

    @classmethod
    def of(cls, prices: Iterable[object], at: Locate = lambda i: f"item {i}") -> Self:
        """From numbers of any kind; None and infinity withhold an item."""
        ratios = []
        for i, price in enumerate(prices):
            try:
                ratio = to_ratio(price)
            except InputError as error:
                if isinstance(price, int) or str(price).lower() not in _WITHHOLDING:
                    raise InputError(f"{at(i)}: {error}; null or inf withholds an item") from None
                ratio = (WITHHELD, 1)
            else:
                if ratio[0] < 0:
                    raise InputError(f"{at(i)}: the price {quote(price)} is negative. {_NEGATIVE}")
            ratios.append(ratio)
        common = math.lcm(*{d for _, d in ratios})
        return cls(integer_array([n if n < 0 else n * (common // d) for n, d in ratios]), common)

    @classmethod
    def of_ticks(cls, instance: Instance, ticks: Ints) -> Self:
        """INFINITE withholds an item."""
        return cls(np.where(ticks == INFINITE, WITHHELD, ticks), instance.unit)

    @classmethod
    def lowest(cls, numerators: list[int], denominator: int) -> Self:
        """With the least denominator that holds these prices."""
        common = math.gcd(denominator, *(n for n in numerators if n > 0))
        return cls(integer_array([n // common if n > 0 else n for n in numerators]), denominator // common)

    def __len__(self) -> int:
        return len(self.numerators)

    def __getitem__(self, item: int) -> Fraction | None:
        numerator = int(self.numerators[item])
        return None if numerator == WITHHELD else Fraction(numerator, self.denominator)

    @property
    def offered(self) -> Flags:
        return np.asarray(self.numerators != WITHHELD, dtype=bool)

    def ticks(self, instance: Instance) -> Ints:
        """Each price rounded up to a tick. INFINITE stands for a withheld item, and for a price past all limits."""
        if self.denominator == instance.unit and self.numerators.dtype != object:
            ticks = self.numerators
        else:
            ticks = -(self.numerators.astype(object) * -instance.unit // self.denominator)
        return np.where(self.offered & (ticks <= MAX_TICKS), ticks, INFINITE).astype(np.int64)

    def broken_rules(self, instance: Instance) -> list[str]:
        return list(instance.wording.broken(self.numerators, self.denominator)) if instance.price_rules else []

    def in_ticks(self, instance: Instance) -> tuple[Ints, Ints]:
        """Each price rounded up to a tick, and the rank of what the rounding added: 0 for nothing.

        Valuations are whole ticks, so these two decide every comparison of utilities, however long the prices are.
        A price that nobody can pay becomes one tick above all valuations.
        """
        too_dear = int(instance.item_top.max()) + 1
        factor, remainder = divmod(instance.unit, self.denominator)
        if remainder == 0:
            ticks = np.minimum(self.numerators, too_dear // factor + 1).astype(np.int64) * factor
            return np.where(self.offered, np.minimum(ticks, too_dear), too_dear), np.zeros(len(self), dtype=np.int64)
        levels, level = np.unique(self.numerators, return_inverse=True)
        fits = max(int(levels[-1]), 1) * instance.unit + self.denominator < 2**62
        negated = -(levels if fits else levels.astype(object)) * instance.unit
        ticks = np.minimum(-(negated // self.denominator), too_dear).astype(np.int64)
        rank = np.unique(np.append(negated % self.denominator, 0), return_inverse=True)[1]
        return np.where(self.offered, ticks[level], too_dear), rank[level]

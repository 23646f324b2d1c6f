"""The prices that the items may have. The checker and every kind of bound narrow them in the same way."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from udbench.core.numbers import Ints

INFINITE = 1 << 50  # the price of a withheld item, in ticks: above every valuation


@dataclass(frozen=True, eq=False)
class Ranges:
    """Item i has a whole price from `least[i]` to `most[i]`, in ticks. Neither array is ever changed."""

    least: Ints
    most: Ints

    @classmethod
    def up_to(cls, most: Ints) -> Self:
        return cls(np.zeros_like(most), most)

    def halves(self, item: int, cut: int) -> tuple[Self, Self]:
        """With the item's price up to the cut, and above it."""
        least, most = self.least.copy(), self.most.copy()
        least[item], most[item] = cut + 1, cut
        return type(self)(self.least, most), type(self)(least, self.most)

    def of_items(self, items: Ints) -> Self:
        """Those items alone, numbered from 0."""
        return type(self)(self.least[items], self.most[items])

"""The checker's arithmetic on ranges alone, a rule of version 3, where every bidder pays the most that it could."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import Ints


class Crowd(NamedTuple):
    """The bidders whose choice the ranges leave open, and what the others buy."""

    values: Ints  # a row for each item, and a column for each open bidder
    size: Ints  # by open bidder
    sales: Ints  # by item: the sizes of the bidders who buy it at all prices in the ranges

    @classmethod
    def of(cls, instance: Market) -> Self:
        values = np.full((instance.items, instance.bidders), -1)  # so an item that is worth 0 is never bought
        values[instance.item, instance.bidder] = instance.ticks
        return cls(values, instance.size, np.zeros(instance.items, dtype=np.int64))

    def narrowed(self, least: Ints, most: Ints) -> Self:
        """Without the bidders that these ranges settle: those who can buy nothing, or must buy one certain item."""
        assured, possible = self._choices(most)
        choices = (possible >= least[:, None]).sum(axis=0)
        sure = np.flatnonzero((choices == 1) & (assured >= 0))
        sales = self.sales + (possible[:, sure] >= least[:, None]) @ self.size[sure]
        choices[sure] = 0
        still = np.flatnonzero(choices)
        return type(self)(self.values.take(still, axis=1), self.size[still], sales)

    def bound(self, least: Ints, most: Ints) -> int:
        """On the profit within these ranges, in ticks."""
        possible = self._choices(most)[1]
        return int(self.sales @ most + (possible * (possible >= least[:, None])).max(axis=0) @ self.size)

    def _choices(self, most: Ints) -> tuple[Ints, Ints]:
        """Each bidder's best utility at the highest prices, and the most that it would pay for each item."""
        assured = (self.values - most[:, None]).max(axis=0)
        return assured, self.values - np.maximum(assured, 0)

"""The part of an instance's solutions that is still in question."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.instance import Instance
from udbench.core.numbers import Flags, Ints


class Domain(NamedTuple):
    lo: Ints  # by item, in ticks
    hi: Ints
    buyable: Flags  # by valuation
    may_idle: Flags  # by bidder: whether it may buy nothing

    @classmethod
    def whole(cls, instance: Instance) -> Self:
        everyone = np.ones(instance.bidders, dtype=bool)
        return cls(
            np.zeros_like(instance.item_top), instance.item_top, np.ones(instance.valuations, dtype=bool), everyone
        )

    def least_utility(self, instance: Instance) -> Ints:
        """What each bidder gets at any prices in the ranges."""
        return instance.max_by_bidder(instance.ticks - self.hi[instance.item], 0)

    def tightened(self, instance: Instance) -> Self:
        """Without the purchases that the price ranges alone exclude."""
        assured = self.least_utility(instance)
        attractive = instance.ticks - self.lo[instance.item] >= assured[instance.bidder]
        return self._replace(buyable=self.buyable & attractive, may_idle=self.may_idle & (assured == 0))

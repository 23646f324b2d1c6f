"""The part of an instance's solutions that is still in question."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.market import Market
from udbench.core.net import NetMarket
from udbench.core.numbers import Flags, Ints
from udbench.core.ranges import Ranges


class Domain(NamedTuple):
    ranges: Ranges
    buyable: Flags  # by valuation
    may_idle: Flags  # by bidder: whether it may buy nothing

    @classmethod
    def whole(cls, market: NetMarket) -> Self:
        return cls(market.ranges, np.ones(market.valuations, dtype=bool), np.ones(market.bidders, dtype=bool))

    def least_utility(self, instance: Market) -> Ints:
        """What each bidder gets at any prices in the ranges."""
        return instance.max_by_bidder(instance.ticks - self.ranges.most[instance.item], 0)

    def tightened(self, instance: Market) -> Self:
        """Without the purchases that the price ranges alone exclude."""
        assured = self.least_utility(instance)
        attractive = instance.ticks - self.ranges.least[instance.item] >= assured[instance.bidder]
        return self._replace(buyable=self.buyable & attractive, may_idle=self.may_idle & (assured == 0))

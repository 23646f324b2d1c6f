"""Every bidder values every item at a uniform integer, after Shioda, Tunçel and Myklebust."""

from dataclasses import dataclass

import numpy as np

from udbench.generators.draws import Draws
from udbench.generators.model import MarketModel, parameter, require
from udbench.objects.instance import Instance


@dataclass
class Uniform(MarketModel):
    low: int = parameter(int, "Lowest valuation.", default=512, least=0)
    high: int = parameter(int, "Highest valuation.", default=1023, least=0)

    def settle(self) -> None:
        require(self.low <= self.high, "low", f"at most high ({self.high})", self.low)

    def expected_valuations(self) -> float:
        return self.bidders * self.items

    def draw(self, draws: Draws) -> Instance:
        bidder, item = np.divmod(np.arange(self.bidders * self.items), self.items)
        values = self.low + draws.integers(self.high - self.low + 1, len(item))
        return Instance.from_ticks(self.bidders, self.items, bidder, item, values, 0)

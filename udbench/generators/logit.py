"""Simulated customers of a mixed logit model: few items, and a bidder for each draw of the model's random terms."""

from dataclasses import dataclass

import numpy as np

from udbench.generators.draws import Draws
from udbench.generators.model import MarketModel, parameter, require
from udbench.objects.instance import Instance


@dataclass
class Logit(MarketModel):
    low: float = parameter(float, "Quality of the first item. The others' are evenly spaced.", default=1, least=0)
    high: float = parameter(float, "Quality of the last item.", default=3, least=0)
    inequality: float = parameter(
        float, "Standard deviation of the logarithm of a bidder's thrift.", default=0.35, least=0
    )

    def settle(self) -> None:
        require(self.low <= self.high, "low", f"at most high ({self.high})", self.low)

    def expected_valuations(self) -> float:
        return self.bidders * self.items

    def draw(self, draws: Draws) -> Instance:
        quality = self.low + (self.high - self.low) * np.arange(self.items) / max(self.items - 1, 1)
        taste = draws.gumbel(self.bidders * self.items).reshape(self.bidders, self.items)
        taste_for_nothing = draws.gumbel(self.bidders)
        thrift = draws.lognormal(self.inequality, self.bidders)  # the utility that one unit of money has

        gain = np.maximum(quality + taste - taste_for_nothing[:, None], 0)
        return self.dense_instance(gain / thrift[:, None])

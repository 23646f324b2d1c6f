"""Items are bundles of yes-or-no features, and each feature has its own worth to each bidder: product-line design."""

from dataclasses import dataclass

import numpy as np

from udbench.generators.draws import Draws
from udbench.generators.model import MarketModel, parameter, require
from udbench.objects.instance import Instance

_FEWEST_FEATURES = 10


@dataclass
class Conjoint(MarketModel):
    features: int = parameter(
        int, "Features of an item (default: 10, or enough for 4 bundles an item).", default=None, least=0
    )
    base: float = parameter(float, "Worth of an item without features.", default=40, least=0)
    worth: float = parameter(float, "Mean worth of a feature.", default=4, least=0)
    deviation: float = parameter(float, "Standard deviation of a feature's worth.", default=8, least=0)
    inequality: float = parameter(
        float, "Standard deviation of the logarithm of a bidder's wealth.", default=0.4, least=0
    )

    def settle(self) -> None:
        needed = (self.items - 1).bit_length()
        if self.features is None:
            self.features = max(_FEWEST_FEATURES, needed + 2)
        require(needed <= self.features <= 40, "features", f"from {needed} to 40, for distinct items", self.features)

    def expected_valuations(self) -> float:
        return self.bidders * self.items

    def draw(self, draws: Draws) -> Instance:
        bundle = draws.distinct(2**self.features, self.items)  # its binary digits are the item's features
        wealth = draws.lognormal(self.inequality, self.bidders)

        total = np.full((self.bidders, self.items), self.base)
        for feature in range(self.features):  # a matrix product would add in an order that depends on the CPU
            worth = self.worth + self.deviation * draws.normal(self.bidders)
            total += worth[:, None] * ((bundle >> feature) & 1)
        return self.dense_instance(wealth[:, None] * np.maximum(total, 0))

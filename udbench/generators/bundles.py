"""Mixed bundling: each bundle of some goods is an item, and a bidder buys at most one bundle."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from udbench.core.building import with_terms
from udbench.core.features import Feature, Features
from udbench.generators.draws import Draws
from udbench.generators.model import DECIMALS, MarketModel, parameter
from udbench.objects.instance import Instance


@dataclass
class Bundles(MarketModel):
    """Item i has the goods that are the binary digits of i + 1. So 1,023 items are all the bundles of ten goods."""

    market_features: ClassVar[Features] = Features({Feature.COSTS})
    cost: float = parameter(float, "The most that a good costs. Its worth is from 0 to 1.", default=0.2, least=0)

    def settle(self) -> None:
        """Do nothing, as the one parameter depends on no other."""

    def expected_valuations(self) -> float:
        return self.bidders * self.items

    def draw(self, draws: Draws) -> Instance:
        worth = np.zeros((self.bidders, self.items))
        cost = np.zeros(self.items)
        for good in range(self.items.bit_length()):
            has_it = (np.arange(1, self.items + 1) >> good) & 1
            worth += draws.uniform(self.bidders)[:, None] * has_it
            cost += draws.between(0, self.cost, 1) * has_it

        # The square root makes a bundle worth less than its goods are worth one by one.
        instance = self.dense_instance(np.sqrt(worth))
        costs = [f"{ticks:.0f}e-{DECIMALS}" for ticks in np.rint(cost * 10**DECIMALS)]
        return with_terms(instance, {"cost": (costs, str)})  # `str` names a cost by its index, in an error message.

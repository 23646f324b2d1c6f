"""Bidders and items are points of the unit square, and a bidder pays for the trip out of its budget: Hotelling."""

import math
from dataclasses import dataclass

import numpy as np

from udbench.generators.draws import Draws
from udbench.generators.model import MarketModel, parameter, require
from udbench.generators.plane import pairs_within
from udbench.objects.instance import Instance

_MEAN_DEGREE = 20


@dataclass
class Travel(MarketModel):
    reach: float = parameter(
        float, "How far a bidder travels (default: about 20 items a bidder).", default=None, least=0
    )
    low: float = parameter(float, "Lowest budget.", default=50, least=0)
    high: float = parameter(float, "Highest budget.", default=150, least=0)
    cost: float = parameter(float, "What the longest trip costs.", default=50, least=0)

    def settle(self) -> None:
        if self.reach is None:
            self.reach = math.sqrt(_MEAN_DEGREE / (self.items * math.pi))
        require(self.reach > 0, "reach", "positive", self.reach)
        require(self.low <= self.high, "low", f"at most high ({self.high})", self.low)

    def expected_valuations(self) -> float:
        return self.bidders * self.items * min(math.pi * self.reach * self.reach, 1)

    def draw(self, draws: Draws) -> Instance:
        item_at = draws.uniform(2 * self.items).reshape(2, -1)
        bidder_at = draws.uniform(2 * self.bidders).reshape(2, -1)
        budget = draws.between(self.low, self.high, self.bidders)

        bidder, item, distance = pairs_within(self.reach, bidder_at, item_at)
        fare = self.cost * distance / self.reach
        return self.instance(bidder, item, np.maximum(budget[bidder] - fare, 0))

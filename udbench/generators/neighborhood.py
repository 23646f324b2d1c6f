"""Bidders and items are points of the unit square, and a bidder values the items near it."""

import math
from dataclasses import dataclass

import numpy as np

from udbench.generators.draws import Draws
from udbench.generators.model import MarketModel, parameter
from udbench.generators.plane import pairs_within
from udbench.objects.instance import Instance

_MEAN_DEGREE = 8
_LEAST_DISTANCE = 1e-9  # keeps a valuation finite


@dataclass
class Neighborhood(MarketModel):
    radius: float = parameter(
        float, "How far a bidder looks, r (default: about 8 items a bidder).", default=None, least=0
    )
    multiplier: float = parameter(float, "Highest multiplier of a bidder, h.", default=3, least=1)
    scale: float = parameter(float, "Scaling factor, M.", default=10, least=0)

    def settle(self) -> None:
        if self.radius is None:
            self.radius = math.sqrt(_MEAN_DEGREE / (self.items * math.pi))

    def expected_valuations(self) -> float:
        return self.bidders * self.items * min(math.pi * self.radius * self.radius, 1)

    def draw(self, draws: Draws) -> Instance:
        item_at = draws.uniform(2 * self.items).reshape(2, -1)
        bidder_at = draws.uniform(2 * self.bidders).reshape(2, -1)
        multiplier = 1 + (self.multiplier - 1) * draws.uniform(self.bidders)

        bidder, item, distance = pairs_within(self.radius, bidder_at, item_at)
        value = 1 + self.scale * multiplier[bidder] / np.maximum(distance, _LEAST_DISTANCE)
        return self.instance(bidder, item, value)

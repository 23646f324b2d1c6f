"""Bidders and items are points of the unit square, and a bidder values the items near it."""

import math
from dataclasses import dataclass

import numpy as np

from udbench.core.instance import Instance
from udbench.core.numbers import Ints
from udbench.generators.draws import Draws, Floats
from udbench.generators.market import Market, parameter

_MEAN_DEGREE = 8
_LEAST_DISTANCE = 1e-9  # keeps a valuation finite
_BLOCK = 1 << 16


@dataclass
class Neighborhood(Market):
    radius: float = parameter(None, float, 0, "How far a bidder looks, r (default: about 8 items a bidder).")
    multiplier: float = parameter(3, float, 1, "Highest multiplier of a bidder, h.")
    scale: float = parameter(10, float, 0, "Scaling factor, M.")

    def settle(self) -> None:
        if self.radius is None:
            self.radius = math.sqrt(_MEAN_DEGREE / (self.items * math.pi))

    def expected_valuations(self) -> float:
        return self.bidders * self.items * min(math.pi * self.radius * self.radius, 1)

    def draw(self, draws: Draws) -> Instance:
        item_at = draws.uniform(2 * self.items).reshape(2, -1)
        bidder_at = draws.uniform(2 * self.bidders).reshape(2, -1)
        multiplier = 1 + (self.multiplier - 1) * draws.uniform(self.bidders)
        bidder, item, distance = _pairs_within(self.radius, bidder_at, item_at)
        return self.instance(bidder, item, 1 + self.scale * multiplier[bidder] / np.maximum(distance, _LEAST_DISTANCE))


def _pairs_within(radius: float, bidder_at: Floats, item_at: Floats) -> tuple[Ints, Ints, Floats]:
    """On a grid of squares wider than the radius, a bidder's items lie in three runs of three squares."""
    side = max(min(int(0.999 / max(radius, 1e-9)), math.isqrt(item_at.shape[1])), 1)

    def square(at: Floats) -> Ints:
        column, row = (at * side).astype(np.int64) + 1  # with an empty margin
        return np.asarray(row * (side + 2) + column)

    by_square = np.argsort(square(item_at), kind="stable")
    first_in = np.searchsorted(square(item_at)[by_square], np.arange((side + 2) ** 2 + 1))
    found = []
    for first in range(0, bidder_at.shape[1], _BLOCK):
        middles = (square(bidder_at[:, first : first + _BLOCK])[:, None] + np.array([-1, 0, 1]) * (side + 2)).ravel()
        starts, counts = first_in[middles - 1], first_in[middles + 2] - first_in[middles - 1]
        bidder = first + np.repeat(np.arange(len(middles)) // 3, counts)
        item = by_square[np.arange(len(bidder)) + np.repeat(starts - (np.cumsum(counts) - counts), counts)]
        dx, dy = bidder_at[:, bidder] - item_at[:, item]
        distance = np.sqrt(dx * dx + dy * dy)
        near = distance <= radius
        found.append((bidder[near], item[near], distance[near]))
    bidder, item, distance = map(np.concatenate, zip(*found, strict=True))
    return bidder, item, distance

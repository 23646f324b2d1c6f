"""A bidder values a few random items at about its budget. Every single price earns about the same."""

from dataclasses import dataclass

import numpy as np

from udbench.core.numbers import Ints
from udbench.generators.draws import Draws
from udbench.generators.model import MarketModel, parameter, require
from udbench.objects.instance import Instance

_DEGREE = 3


@dataclass
class Budgets(MarketModel):
    degree: int = parameter(int, "Items that a bidder values (default: 3).", default=None, least=1)
    low: float = parameter(float, "Lowest budget.", default=10, least=0)
    high: float = parameter(float, "Highest budget.", default=300, least=0)
    deviation: float = parameter(
        float, "Standard deviation of a valuation, as a share of the budget.", default=0.05, least=0
    )

    def settle(self) -> None:
        if self.degree is None:
            self.degree = min(_DEGREE, self.items)
        require(self.degree <= self.items, "degree", f"at most items ({self.items})", self.degree)
        require(0 < self.low <= self.high, "low", f"positive, and at most high ({self.high})", self.low)

    def expected_valuations(self) -> float:
        return self.bidders * self.degree

    def draw(self, draws: Draws) -> Instance:
        # The share of budgets above x is low / x, up to the highest budget, where the rest of them lie.
        budget = np.minimum(self.low / (1 - draws.uniform(self.bidders)), self.high)

        item = self._distinct_items(draws).ravel()
        bidder = np.tile(np.arange(self.bidders), self.degree)
        value = budget[bidder] * (1 + self.deviation * draws.normal(len(bidder)))
        return self.instance(bidder, item, np.maximum(value, 0))

    def _distinct_items(self, draws: Draws) -> Ints:
        """Return a column of `degree` different items for each bidder, by Floyd's way to draw a subset."""
        chosen = np.zeros((self.degree, self.bidders), dtype=np.int64)
        for row, last in enumerate(range(self.items - self.degree, self.items)):
            item = draws.integers(last + 1, self.bidders)
            is_taken = (chosen[:row] == item).any(axis=0)
            chosen[row] = np.where(is_taken, last, item)
        return chosen

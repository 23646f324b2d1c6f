"""A product line: segments of different sizes, items that cost what their features do, and a competitor."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from udbench.core.building import with_terms
from udbench.core.features import Feature, Features
from udbench.core.numbers import Floats
from udbench.generators.draws import Draws
from udbench.generators.model import MarketModel, parameter, require
from udbench.objects.instance import Instance

_FEATURES = 10
_BASE = 40.0  # the worth of a product without features. This and the next three are as in `conjoint`
_WORTH = 4  # the mean worth of a feature
_DEVIATION = 8  # of a feature's worth
_INEQUALITY = 0.4  # the deviation of the logarithm of a segment's wealth
_BASE_COST = 15.0
_DEAREST_FEATURE = 4  # the most that a feature costs
_SIZE_DEVIATION = 1.0  # of the logarithm of a segment's size


@dataclass
class ProductLine(MarketModel):
    market_features: ClassVar[Features] = Features({Feature.SIZES, Feature.COSTS, Feature.OUTSIDE_OPTIONS})
    typical: int = parameter(int, "Median size of a segment.", default=100, least=1)
    rivals: int = parameter(int, "Items of the competitor.", default=3, least=0)
    markup: float = parameter(float, "The competitor's prices, as multiples of its costs.", default=2.5, least=1)

    def settle(self) -> None:
        products = self.items + self.rivals
        require(products <= 2**_FEATURES, "items and rivals together", "at most 1024", products)

    def expected_valuations(self) -> float:
        return self.bidders * (self.items + self.rivals)

    def draw(self, draws: Draws) -> Instance:
        # The seller's products come first, and then the competitor's. A bundle's binary digits are its features.
        products = self.items + self.rivals
        bundle = draws.distinct(2**_FEATURES, products)

        worth = np.full((self.bidders, products), _BASE)
        cost = np.full(products, _BASE_COST)
        for feature in range(_FEATURES):
            has_it = (bundle >> feature) & 1
            worth += (_WORTH + _DEVIATION * draws.normal(self.bidders))[:, None] * has_it
            cost += draws.between(0, _DEAREST_FEATURE, 1) * has_it
        wealth = draws.lognormal(_INEQUALITY, self.bidders)
        size = np.ceil(self.typical * draws.lognormal(_SIZE_DEVIATION, self.bidders))

        value_cents = np.rint(100 * wealth[:, None] * np.maximum(worth, 0))
        rival_price_cents = np.rint(100 * self.markup * cost[self.items :])
        outside_cents = (value_cents[:, self.items :] - rival_price_cents).max(axis=1, initial=0)
        cost_cents = np.rint(100 * cost[: self.items])

        instance = self.dense_instance(value_cents[:, : self.items] / 100)
        terms = {"cost": _as_money(cost_cents), "outside": _as_money(outside_cents), "size": size.tolist()}
        # Each term comes with a function that names a number's place in an error message. Its index will do.
        return with_terms(instance, {name: (values, str) for name, values in terms.items()})


def _as_money(cents: Floats) -> list[str]:
    """Return whole numbers of cents as exact decimals."""
    return [f"{amount:.0f}e-2" for amount in cents]

"""A product line: segments of different sizes, items that cost what their features do, and a competitor."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from udbench.core.building import with_terms
from udbench.generators.draws import Draws
from udbench.generators.model import MarketModel, parameter, require
from udbench.objects.instance import Instance

_FEATURES, _BASE, _BASE_COST = 10, 40, 15
_WORTH, _DEVIATION, _INEQUALITY = 4, 8, 0.4  # as in conjoint
_DEAREST_FEATURE, _SPREAD = 4, 1.0  # a feature's most cost, and the deviation of the logarithm of a size


@dataclass
class Line(MarketModel):
    has_sizes: ClassVar[bool] = True
    typical: int = parameter(100, int, 1, "Median size of a segment.")
    rivals: int = parameter(3, int, 0, "Items of the competitor.")
    markup: float = parameter(2.5, float, 1, "The competitor's prices, as multiples of its costs.")

    def settle(self) -> None:
        require(
            self.items + self.rivals <= 2**_FEATURES,
            "items and rivals together",
            "at most 1024",
            self.items + self.rivals,
        )

    def expected_valuations(self) -> float:
        return self.bidders * (self.items + self.rivals)

    def draw(self, draws: Draws) -> Instance:
        bundle, own = draws.distinct(2**_FEATURES, self.items + self.rivals), slice(self.items)
        worth, cost = np.full((self.bidders, len(bundle)), float(_BASE)), np.full(len(bundle), float(_BASE_COST))
        for feature in range(_FEATURES):
            has_it = bundle >> feature & 1
            worth += (_WORTH + _DEVIATION * draws.normal(self.bidders))[:, None] * has_it
            cost += draws.between(0, _DEAREST_FEATURE, 1) * has_it
        value = np.rint(100 * draws.lognormal(_INEQUALITY, self.bidders)[:, None] * np.maximum(worth, 0))
        outside = (value - np.rint(100 * self.markup * cost))[:, self.items :].max(axis=1, initial=0)
        size = np.ceil(self.typical * draws.lognormal(_SPREAD, self.bidders))
        cents = {"cost": np.rint(100 * cost[own]), "outside": outside}
        terms = {name: [f"{x:.0f}e-2" for x in own] for name, own in cents.items()} | {"size": size.tolist()}
        return with_terms(self.dense_instance(value[:, own] / 100), {name: (own, str) for name, own in terms.items()})

"""Items gain bidders by preferential attachment, and the more popular an item, the cheaper it is."""

from array import array
from dataclasses import dataclass

import numpy as np

from udbench.core.numbers import Ints
from udbench.generators.draws import Draws
from udbench.generators.model import MarketModel, around, parameter, require
from udbench.objects.instance import Instance

_MEAN_DEGREE = 8
_BLOCK = 1 << 12  # of edges that are drawn at once. It is part of the model, so it must never change


@dataclass
class Popularity(MarketModel):
    edges: int = parameter(int, "Positive valuations, e (default: 8 a bidder).", default=None, least=0)
    quality: float = parameter(float, "Highest quality of an item, Q.", default=200, least=0)
    deviation: float = parameter(float, "Standard deviation, as a share of the market price, d.", default=0.25, least=0)

    def settle(self) -> None:
        pairs = self.bidders * self.items
        if self.edges is None:
            self.edges = min(_MEAN_DEGREE * self.bidders, pairs)
        require(self.edges <= pairs, "edges", f"at most bidders x items ({pairs})", self.edges)

    def expected_valuations(self) -> float:
        return self.edges

    def draw(self, draws: Draws) -> Instance:
        bidder, item = np.divmod(self._attach(draws), self.items)
        quality = self.quality * (1 - draws.uniform(self.items))
        popularity = np.bincount(item, minlength=self.items)
        market_price = quality[item] / popularity[item]
        return self.instance(bidder, item, around(market_price, self.deviation, draws))

    def _attach(self, draws: Draws) -> Ints:
        """Return the edges, each as bidder * items + item, in ascending order.

        Items are drawn from an urn, which holds each item once, and once more for each edge that it has.
        """
        urn = array("i", range(self.items))
        edges: set[int] = set()
        while len(edges) < self.edges:
            bidders = draws.integers(self.bidders, _BLOCK).tolist()
            shares = draws.uniform(_BLOCK).tolist()
            for bidder, share in zip(bidders, shares, strict=True):
                item = urn[int(share * len(urn))]
                edge = bidder * self.items + item
                if edge in edges:
                    continue
                edges.add(edge)
                urn.append(item)
                if len(edges) == self.edges:
                    break
        return np.sort(np.fromiter(edges, dtype=np.int64, count=len(edges)))

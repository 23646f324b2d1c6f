"""Vertex cover as a market. The optimum is edges + 2 x vertices - the size of a least cover.

An item is a vertex of a random graph. Each edge is a bidder who values both its ends at 1, and each vertex has a bidder
who values it at 2. So a vertex priced at 1 gives up 1, and sells to the edges that it covers.
"""

from dataclasses import dataclass

import numpy as np

from udbench.generators.draws import Draws
from udbench.generators.model import MarketModel, parameter, require
from udbench.objects.instance import Instance

_EDGES_A_VERTEX = 5


@dataclass
class Cover(MarketModel):
    """A size alone counts the vertices, and the edges' bidders are added to it."""

    edges: int = parameter(None, int, 0, "Edges of the graph (default: bidders - items, or with a size 5 a vertex).")

    def settle(self) -> None:
        pairs, spare = self.items * (self.items - 1) // 2, self.bidders - self.items
        require(spare >= 0, "bidders", f"at least items ({self.items}), as each vertex has a bidder", self.bidders)
        if self.edges is None:
            self.edges = spare or min(_EDGES_A_VERTEX * self.items, pairs // 2)
        require(spare in (0, self.edges), "edges", f"bidders - items ({spare})", self.edges)
        require(self.edges <= pairs, "edges", f"at most the pairs of {self.items} vertices ({pairs})", self.edges)
        self.bidders = self.items + self.edges

    def expected_valuations(self) -> float:
        return 2 * self.edges + self.items

    def draw(self, draws: Draws) -> Instance:
        vertex = np.arange(self.items)
        before = vertex * (vertex - 1) // 2  # the pairs are numbered by their larger end, then by the smaller
        pair = np.sort(draws.distinct(self.items * (self.items - 1) // 2, self.edges))
        larger = np.searchsorted(before, pair, side="right") - 1
        bidder = np.concatenate([np.arange(self.edges), np.arange(self.bidders)])
        item = np.concatenate([pair - before[larger], larger, vertex])
        return Instance.from_ticks(self.bidders, self.items, bidder, item, 1 + (bidder >= self.edges), 0)

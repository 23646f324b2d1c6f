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

    edges: int = parameter(
        int, "Edges of the graph (default: bidders - items, or with a size 5 a vertex).", default=None, least=0
    )

    def settle(self) -> None:
        pairs = self.items * (self.items - 1) // 2
        spare = self.bidders - self.items  # the bidders that are left for the edges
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

        # The pairs of vertices are numbered by their larger end, and then by the smaller.
        pair = np.sort(draws.distinct(self.items * (self.items - 1) // 2, self.edges))
        first_pair_of = vertex * (vertex - 1) // 2
        larger = np.searchsorted(first_pair_of, pair, side="right") - 1
        smaller = pair - first_pair_of[larger]

        edge_bidder = np.arange(self.edges)
        vertex_bidder = self.edges + vertex
        bidder = np.concatenate([edge_bidder, edge_bidder, vertex_bidder])
        item = np.concatenate([smaller, larger, vertex])
        value = np.where(bidder < self.edges, 1, 2)
        return Instance.from_ticks(self.bidders, self.items, bidder, item, value, 0)

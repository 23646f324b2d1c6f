"""Boxes: the ranges of prices at the nodes of a proof by pairs. See "Pairs" in docs/certificates.md."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import Ints
from udbench.core.ragged import runs, starts
from udbench.core.ranges import Ranges


class Boxes(NamedTuple):
    """Many boxes, each with the bidders that are not yet known to be settled in it, and the sales to all others.

    A box has a range for each item's price. A bidder is settled in it if only one of its options is possible there.
    """

    node: Ints  # by box: its place in the tree
    ranges: Ranges  # with a row for each box
    sales: Ints  # by option and box: the total size of the bidders who are settled on that option
    counts: Ints  # by box: how many bidders it still lists
    bidder: Ints  # those bidders, box by box

    @classmethod
    def root(cls, ranges: Ranges, bidders: int) -> Self:
        """Return the one box at the root of a tree, which lists all the bidders."""
        options = len(ranges.least) + 1
        return cls(
            node=np.array([0]),
            ranges=Ranges(ranges.least[np.newaxis], ranges.most[np.newaxis], ranges.allowed),
            sales=np.zeros((options, 1), dtype=np.int64),
            counts=np.array([bidders]),
            bidder=np.arange(bidders),
        )

    def box_of_bidder(self) -> Ints:
        """Return for each listed bidder the place of the box that lists it."""
        return np.arange(len(self.node)).repeat(self.counts)

    def at(self, places: Ints) -> Self:
        """Return only the boxes at these places."""
        listed = runs(starts(self.counts)[places], self.counts[places])
        return type(self)(
            node=self.node[places],
            ranges=Ranges(self.ranges.least[places], self.ranges.most[places], self.ranges.allowed),
            sales=self.sales[:, places],
            counts=self.counts[places],
            bidder=self.bidder[listed],
        )

    def joined(self, other: "Boxes") -> Self:
        """Return these boxes, followed by the others."""
        least = np.vstack([self.ranges.least, other.ranges.least])
        most = np.vstack([self.ranges.most, other.ranges.most])
        return type(self)(
            node=np.hstack([self.node, other.node]),
            ranges=Ranges(least, most, self.ranges.allowed),
            sales=np.hstack([self.sales, other.sales]),
            counts=np.hstack([self.counts, other.counts]),
            bidder=np.hstack([self.bidder, other.bidder]),
        )

"""Finding the bidders and items that lie near each other in the unit square."""

import math

import numpy as np

from udbench.core.numbers import Floats, Ints

_BLOCK = 1 << 16


def pairs_within(radius: float, bidder_at: Floats, item_at: Floats) -> tuple[Ints, Ints, Floats]:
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

"""Finding the bidders and items that lie near each other in the unit square."""

import math

import numpy as np

from udbench.core.numbers import Floats, Ints
from udbench.core.ragged import runs

_BLOCK = 1 << 16  # bidders that are looked at together


def pairs_within(radius: float, bidder_at: Floats, item_at: Floats) -> tuple[Ints, Ints, Floats]:
    """Return the bidder, the item and the distance of each pair that is at most `radius` apart.

    The two arrays of places each have a row of x and a row of y.
    """
    squares = _Squares(radius, item_at)
    bidders = []
    items = []
    distances = []
    for first in range(0, bidder_at.shape[1], _BLOCK):
        bidder, item = squares.items_around(bidder_at[:, first : first + _BLOCK])
        bidder += first

        across, up = bidder_at[:, bidder] - item_at[:, item]
        distance = np.sqrt(across * across + up * up)
        is_near = distance <= radius
        bidders.append(bidder[is_near])
        items.append(item[is_near])
        distances.append(distance[is_near])
    return np.concatenate(bidders), np.concatenate(items), np.concatenate(distances)


class _Squares:
    """The items, sorted into a grid of squares that are wider than the radius.

    So the items near a point lie in the nine squares around it. The grid has an empty margin, and its squares are
    numbered row by row.
    """

    def __init__(self, radius: float, item_at: Floats) -> None:
        most_that_fit = int(0.999 / max(radius, 1e-9))
        most_of_use = math.isqrt(item_at.shape[1])  # which makes about one square an item
        self._side = max(min(most_that_fit, most_of_use), 1)
        self._width = self._side + 2

        square = self._square_of(item_at)
        self._items = np.argsort(square, kind="stable")
        self._first_in = np.searchsorted(square[self._items], np.arange(self._width**2 + 1))

    def items_around(self, points: Floats) -> tuple[Ints, Ints]:
        """Return the pairs of a point's number and an item in one of the nine squares around it."""
        # Three squares in a row hold one run of the sorted items. A point has three such runs.
        middles = (self._square_of(points)[:, None] + np.array([-1, 0, 1]) * self._width).ravel()
        starts = self._first_in[middles - 1]
        counts = self._first_in[middles + 2] - starts
        point = np.repeat(np.arange(len(middles)) // 3, counts)
        return point, self._items[runs(starts, counts)]

    def _square_of(self, points: Floats) -> Ints:
        column, row = (points * self._side).astype(np.int64) + 1
        return np.asarray(row * self._width + column)

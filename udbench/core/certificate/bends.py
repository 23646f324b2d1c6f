"""Piecewise linear functions of a price or a utility, many at a time. Each is given by the bends in its graph.

Running totals in this module may wrap around 64 bits. They come out right wherever the true result fits.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.certificate.sorting import sorted_by_group
from udbench.core.numbers import Ints


class Graphs(NamedTuple):
    """The bends of some continuous functions, function by function and from left to right."""

    first: Ints  # by function: which bend is its first,
    last: Ints  # and which its last
    function: Ints  # by bend: whose it is
    place: Ints  # by bend: the price or the utility at which it is. Several bends may be at one place
    change: Ints  # by bend: how much the slope changes there
    slope: Ints  # by bend: the slope from there to the next, which is 0 for a last bend
    height: Ints  # by bend: the function's value there

    @classmethod
    def of(cls, function: Ints, place: Ints, change: Ints, first_height: Ints) -> Self:
        """Return the graphs whose slopes change by so much at these places, and that begin at these heights.

        The changes may come in any order. Each function must have some, and they must add up to 0.
        """
        function, place, order = sorted_by_group(function, place)
        change = change[order]
        slope = np.cumsum(change)
        last = np.flatnonzero(np.append(function[:-1] != function[1:], True))
        first = np.append(0, last[:-1] + 1)

        # The height runs on from function to function, so each is then moved to its own first height.
        height = np.zeros_like(place)
        np.cumsum(slope[:-1] * np.diff(place), out=height[1:])
        height += (first_height - height[first]).repeat(last - first + 1)
        return cls(first, last, function, place, change, slope, height)

    def first_reaching(self, marks: Ints, function: Ints, target: Ints) -> Ints:
        """Return for each of these functions its first bend whose mark is at least its target, or else its last bend.

        `marks` has a number for each bend, and never falls within a function. This is a bisection of all at once.
        """
        bend = self.first[function]
        last = self.last[function]
        widest = int((last - bend).max(initial=0))
        for power in reversed(range(widest.bit_length())):
            step = 1 << power
            is_short = marks[np.minimum(bend + (step - 1), last)] < target
            bend += step * is_short
        return np.minimum(bend, last)

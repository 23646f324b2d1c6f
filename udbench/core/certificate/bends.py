"""Piecewise linear functions of a price or a utility, many at a time. Each is given by the bends in its graph.

Running totals in this module may wrap around 64 bits. They come out right wherever the true result fits.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import Ints

_KEY_BITS = 63


class Graphs(NamedTuple):
    """The bends of some continuous functions, function by function and from left to right."""

    first: Ints  # by function: which bend is its first,
    last: Ints  # and which its last
    function: Ints  # by bend: whose it is
    place: Ints  # by bend: the price or the utility at which it is
    slope_before: Ints  # by bend: the slope up to there, which is 0 for a first bend
    slope_after: Ints  # by bend: the slope from there on, which is 0 for a last bend
    height: Ints  # by bend: the function's value there

    @classmethod
    def of(cls, function: Ints, place: Ints, change: Ints, first_height: Ints) -> Self:
        """Return the graphs whose slopes change by so much at these places, and that begin at these heights.

        The changes may come in any order. Each function must have some, and they must add up to 0.
        """
        order = sorting_order(function, place)
        function = function[order]
        place = place[order]
        slope = np.cumsum(change[order])

        # All of a function's changes at one place make one bend.
        differs_from_next = (place[:-1] != place[1:]) | (function[:-1] != function[1:])
        bend = np.flatnonzero(np.append(differs_from_next, True))
        function = function[bend]
        place = place[bend]
        slope = np.append(0, slope[bend])
        edges = function.searchsorted(np.arange(len(first_height) + 1))

        # The height runs on from function to function, so each is then moved to its own first height.
        height = np.append(0, np.cumsum(slope[1:-1] * np.diff(place)))
        height += (first_height - height[edges[:-1]])[function]
        return cls(edges[:-1], edges[1:] - 1, function, place, slope[:-1], slope[1:], height)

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


def sorting_order(group: Ints, place: Ints) -> Ints:
    """Return the order that sorts by group and then by place. No number is negative."""
    index_bits = len(place).bit_length()
    place_bits = int(place.max(initial=0)).bit_length()
    group_bits = int(group.max(initial=0)).bit_length()
    if group_bits + place_bits + index_bits > _KEY_BITS:
        return np.lexsort((place, group))

    # This gives the same order many times quicker: sort keys that hold the group, the place and the index.
    keys = group << place_bits
    keys |= place
    keys <<= index_bits
    keys |= np.arange(len(place))
    keys.sort()
    keys &= (1 << index_bits) - 1
    return keys

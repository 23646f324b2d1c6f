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


def sorted_by_group(group: Ints, place: Ints) -> tuple[Ints, Ints, Ints]:
    """Sort by group and then by place, as `np.lexsort` would, but many times quicker.

    Return the groups, the places, and where each was. Where all places are equal, each group keeps its order.
    No number is negative. The groups, and how many numbers there are, must be below 2^31.
    """
    index_bits = len(place).bit_length()
    place_bits = int(place.max(initial=0)).bit_length()
    group_bits = int(group.max(initial=0)).bit_length()
    if group_bits + place_bits + index_bits > _KEY_BITS:
        # The places do not fit the keys below. So sort by place first, and then by group and index alone.
        by_place = np.argsort(place)
        group, _, by_group = sorted_by_group(group[by_place], np.zeros_like(place))
        order = by_place[by_group]
        return group, place[order], order

    # Each key holds a group in its highest bits, then a place, and then an index.
    keys = group << place_bits
    keys |= place
    keys <<= index_bits
    keys |= np.arange(len(place))
    keys.sort()

    order = keys & ((1 << index_bits) - 1)
    keys >>= index_bits
    return keys >> place_bits, keys & ((1 << place_bits) - 1), order

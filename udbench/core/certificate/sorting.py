"""A quick sort by two keys, which the rule of thresholds needs at each of its steps."""

import numpy as np

from udbench.core.numbers import Ints

_KEY_BITS = 63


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

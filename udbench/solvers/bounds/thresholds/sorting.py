"""A radix sort for the changes of one item's surplus. Its time is linear, however the prices are spread."""

from udbench.core.numbers import Ints
from udbench.solvers.kernels.jit import kernel, unsigned

DIGITS = 256  # the length of the array of counts
_DIGIT_BITS = 8


@kernel(inner=True)
def sort_positions(keys: Ints, count: int, positions: Ints, counts: Ints) -> int:
    """List the positions of the first `count` keys, none of which is negative, in the order of ascending keys.

    `positions` needs room for two lists, as each pass reads one and writes the other. Return where the last begins.
    """
    largest = 0
    for position in range(count):
        positions[position] = position
        largest = max(largest, keys[position])

    source = 0
    shift = 0
    while largest >> shift:
        for digit in range(DIGITS):
            counts[digit] = 0
        for position in range(count):
            counts[_digit(keys[position], shift)] += 1

        # Each count becomes the place of the next key with that digit.
        target = count - source
        place = target
        for digit in range(DIGITS):
            with_digit = counts[digit]
            counts[digit] = place
            place += with_digit

        for k in range(source, source + count):
            position = positions[unsigned(k)]
            digit = _digit(keys[unsigned(position)], shift)
            positions[unsigned(counts[digit])] = position
            counts[digit] += 1

        source = target
        shift += _DIGIT_BITS
    return source


@kernel(inline=True)
def _digit(key: int, shift: int) -> int:
    return unsigned((key >> shift) & (DIGITS - 1))

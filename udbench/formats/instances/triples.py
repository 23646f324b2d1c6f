"""Writing an instance's valuations as rows of three numbers, all at once. There can be millions of them.

The text is built as a matrix of bytes, with a column for each of its lines. A number gets as many rows as the longest
of its kind has digits. The places that a shorter number leaves empty are dropped at the end.
"""

import numpy as np
from numpy.typing import NDArray

from udbench.core.numbers import Ints
from udbench.objects.instance import Instance

Letters = NDArray[np.uint8]
_EMPTY = np.uint8(0)
_ZERO = ord("0")


def format_triples(instance: Instance, separator: str) -> str:
    """Return a line for each valuation, with its bidder, its item and its value. `separator` is one ASCII character."""
    count = len(instance.ticks)
    between = np.full((1, count), ord(separator), dtype=np.uint8)
    line_end = np.full((1, count), ord("\n"), dtype=np.uint8)

    bidders = _whole_numbers(_digits(instance.bidder))
    items = _whole_numbers(_digits(instance.item))
    values = _decimals(instance.ticks, instance.decimals)

    letters = np.vstack([bidders, between, items, between, values, line_end])
    return letters.T.tobytes().translate(None, delete=_EMPTY.tobytes()).decode()


def _digits(numbers: Ints, at_least: int = 1) -> Letters:
    """Return each number's digits in a column, with zeros before them as needed. No number may be negative."""
    length = max(len(str(numbers.max(initial=0))), at_least)
    digits = np.empty((length, len(numbers)), dtype=np.uint8)

    rest = numbers
    for place in reversed(range(length)):
        tens = rest // 10
        digits[place] = rest - 10 * tens + _ZERO
        rest = tens
    return digits


def _whole_numbers(digits: Letters) -> Letters:
    """Return the digits without their leading zeros. The number 0 keeps one."""
    return np.vstack([_without_first_zeros(digits[:-1]), digits[-1:]])


def _decimals(ticks: Ints, places: int) -> Letters:
    """Return each `tick / 10**places` without needless zeros, and without a point if it is whole."""
    digits = _digits(ticks, at_least=places + 1)
    whole_places = len(digits) - places

    backwards = digits[whole_places:][::-1]
    fractions = _without_first_zeros(backwards)[::-1]
    points = np.where(fractions.any(axis=0), np.uint8(ord(".")), _EMPTY)
    return np.vstack([_whole_numbers(digits[:whole_places]), points, fractions])


def _without_first_zeros(digits: Letters) -> Letters:
    """Return the digits with each column's zeros made empty, down to its first other digit."""
    kept = np.empty_like(digits)
    has_begun = np.zeros(digits.shape[1], dtype=bool)
    for place, row in enumerate(digits):
        has_begun |= row != _ZERO
        kept[place] = row * has_begun  # This product is several times faster than np.where.
    return kept

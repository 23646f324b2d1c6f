"""The decimals that floats stand for, found for a whole array at once.

A float counts as its shortest `repr`: the shortest decimal that rounds to it. Printing each float would take longer
than scoring it, so this follows the idea of Giulietti's Schubfach algorithm. Count in units of the power of ten that
puts neighbouring floats from 1 to 10 units apart. Then at most one multiple of ten rounds to the float. If there is
one, it is the shortest decimal. If there is none, the nearest whole number is.
"""

import math
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from udbench.core.numbers import Ints

_POINT = 56  # binary places of a fixed-point number, which leaves it the range from -128 to 128
_ONE = 1 << _POINT
_REACH = 100  # no float with a binary exponent past this, either way, has a spacing that fixed point holds


class Decimals(NamedTuple):
    """Each number is `digits / 10**places`. The digits are below 10**17, and the places may be negative."""

    digits: Ints
    places: Ints


def shortest_decimals(floats: NDArray[Any]) -> Decimals:
    """Return the shortest repr of each float, by its own precision. They are finite, and none is negative."""
    fraction, exponent = np.frexp(floats)
    precision = np.finfo(floats.dtype).nmant + 1
    mantissa = (fraction * 2.0**precision).astype(np.int64)

    row = exponent.astype(np.int64) + _REACH
    all_places, all_spacings = _scales(floats.dtype)
    places = all_places.take(row, mode="clip")
    spacing = all_spacings.take(row, mode="clip")

    # `spacing` is the distance between neighbouring floats, in those units and in fixed point.
    # The float is mantissa x spacing units. Floating point finds that to within 20 units. The two products below
    # wrap around, but their difference is small, so it is exact.
    estimate = (mantissa * (spacing / _ONE)).astype(np.int64)
    base = estimate // 10 * 10
    above_base = mantissa * spacing - base * _ONE

    nearest_ten = (above_base + 5 * _ONE) // (10 * _ONE) * 10
    distance = np.abs(above_base - nearest_ten * _ONE)
    # A decimal rounds to the float if it is within half a spacing. At just half, it does only if the mantissa is even.
    ten_rounds_to_it = 2 * distance + (mantissa & 1) <= spacing
    digits = base + np.where(ten_rounds_to_it, nearest_ten, _round_half_to_even(above_base))

    # Below a power of two the floats are twice as dense, which the test above does not know.
    is_unsure = (spacing == 0) | ((fraction == 0.5) & (distance > 0))
    if is_unsure.any():
        printed = _by_printing(floats[is_unsure])
        digits[is_unsure] = printed.digits
        places[is_unsure] = printed.places
    return Decimals(digits, places)


@cache
def _scales(dtype: np.dtype[Any]) -> tuple[Ints, Ints]:
    """Return, by binary exponent, the unit's decimal places, and the floats' spacing in that unit in fixed point.

    The spacing is 0 where fixed point cannot hold it exactly, and for subnormal floats.
    """
    kind = np.finfo(dtype)
    all_places = []
    all_spacings = []
    for exponent in range(-_REACH, _REACH + 1):
        power = exponent - kind.nmant - 1
        places = -math.floor(power * math.log10(2))
        spacing = Fraction(2) ** power * Fraction(10) ** places * _ONE
        is_held = spacing.denominator == 1 and exponent > kind.minexp

        all_places.append(places)
        all_spacings.append(int(spacing) if is_held else 0)
    return np.array(all_places), np.array(all_spacings)


def _round_half_to_even(fixed_point: Ints) -> Ints:
    """Return the nearest whole numbers, and the even one of two that are equally near."""
    is_odd = (fixed_point >> _POINT) & 1
    return (fixed_point + (_ONE // 2 - 1) + is_odd) >> _POINT


def _by_printing(floats: NDArray[Any]) -> Decimals:
    """Return the same as `shortest_decimals` the slow way, by printing each distinct float."""
    distinct, position = np.unique(floats, return_inverse=True)
    all_digits = []
    all_places = []
    for value in distinct:
        significand, exponent = np.format_float_scientific(value, unique=True).split("e")
        whole, decimals = significand.split(".")
        all_digits.append(int(whole + decimals))
        all_places.append(len(decimals) - int(exponent))
    return Decimals(np.array(all_digits)[position], np.array(all_places)[position])

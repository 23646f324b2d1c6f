"""Exact numbers: their types, reading them from what users write, and printing them."""

import re
from decimal import ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from udbench.core.errors import InputError, quote
from udbench.core.limits import MAX_DIGITS, MAX_EXPONENT

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]  # never in a verdict
Indices = NDArray[np.uint32]  # unsigned, so that compiled code skips the test for a negative index
Number = int | float | str | Decimal | Fraction

WITHHELD = 1 << 50  # the price in ticks of an item that is not on sale: above every valuation and every other price
NOTHING = -1  # in an allocation: the item of a bidder that buys none

DECIMAL = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE]([+-]?[0-9]++))?")  # Its group is the exponent.
_SHOWN_DIGITS = 20  # of a fraction whose decimals never end


def to_decimal(value: object) -> Decimal:
    """Return the decimal that a number or a text stands for. A float counts as its shortest repr.

    Raises InputError for what is no finite number, and for a number that is too long.
    """
    # `str` refuses a very long integer. A digit takes less than four bits.
    if isinstance(value, int) and value.bit_length() > 4 * MAX_DIGITS:
        raise InputError(f"a number has more than {MAX_DIGITS} digits")

    text = str(value)
    match = DECIMAL.fullmatch(text)
    if not match:
        raise InputError(_why_no_number(text))
    if len(text) > MAX_DIGITS:
        raise InputError(f"{quote(text)} has more than {MAX_DIGITS} digits")

    if match[1]:
        exponent = abs(int(match[1]))
        if exponent > MAX_EXPONENT:
            raise InputError(f"the exponent of {quote(text)} is past the limit of ±{MAX_EXPONENT}")
        if len(text) + exponent > MAX_DIGITS:
            raise InputError(f"{quote(text)} has more than {MAX_DIGITS} digits when written out")
    return Decimal(text)


def _why_no_number(text: str) -> str:
    if text.lower().lstrip("+-") == "nan":
        return "NaN is not a number"
    if "inf" in text.lower():
        return f"{quote(text)} is not a finite number"
    return f"{quote(text)} is not a number"


def to_ratio(value: object) -> tuple[int, int]:
    """Return the numerator and denominator, in lowest terms, of a Fraction or of whatever `to_decimal` takes."""
    number = value if isinstance(value, Fraction) else to_decimal(value)
    return number.as_integer_ratio()


def to_fraction(value: object) -> Fraction:
    """Return the exact number that was written. Raises InputError for anything that is no number."""
    return Fraction(*to_ratio(value))


def decimal_places(denominator: int) -> int | None:
    """Return how many decimals a fraction with this denominator needs, or None if they never end.

    It needs k if the denominator divides 10**k, which has k twos and k fives as its only prime factors.
    """
    lowest_set_bit = denominator & -denominator
    twos = lowest_set_bit.bit_length() - 1

    rest = denominator >> twos
    fives = 0
    while rest % 5 == 0:
        rest //= 5
        fives += 1
    return max(twos, fives) if rest == 1 else None


def is_decimal(value: Fraction) -> bool:
    """Return whether the value has at most MAX_DIGITS decimals, and so whether `show` prints it exactly."""
    return pow(10, MAX_DIGITS, value.denominator) == 0  # The denominator divides that power of ten.


def show(value: Fraction | int) -> str:
    """Return every digit of a decimal, or twenty digits of any other fraction."""
    value = Fraction(value)
    digits = _SHOWN_DIGITS
    if is_decimal(value):
        digits += 2 * MAX_DIGITS  # as many before the point as after it
    quotient = Context(prec=digits, rounding=ROUND_HALF_EVEN).divide(value.numerator, value.denominator)
    return f"{quotient:f}"


def show_ratio(value: Fraction) -> str:
    """Return "numerator/denominator", however long. `str` would refuse integers of more than 4300 digits."""
    return f"{Decimal(value.numerator)}/{Decimal(value.denominator)}"


def show_scaled(numerators: list[int], places: int) -> list[str]:
    """Return each `numerator / 10**places` as `show` would, but faster. None of them may be negative."""
    if places == 0:
        return [str(numerator) for numerator in numerators]
    padded = (str(numerator).zfill(places + 1) for numerator in numerators)
    return [f"{digits[:-places]}.{digits[-places:]}".rstrip("0").rstrip(".") for digits in padded]


def integer_array(values: list[int]) -> NDArray[Any]:
    """Return the values as an array of int64 if they fit, and otherwise as one of Python's integers."""
    try:
        return np.array(values, dtype=np.int64)
    except OverflowError:
        return np.array(values, dtype=object)


def percent(share: Fraction | float | None) -> str:
    """Return a share as a percentage for people. It reads 0% only if it is exactly 0."""
    if share is None:
        return "-"
    if share == 0:
        return "0%"
    if abs(float(share)) >= 5e-7:  # A smaller share would be rounded to 0.0000%.
        return f"{float(share):.4%}"
    return "<0.0001%"

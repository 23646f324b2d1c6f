"""Exact numbers: reading them from what users write, and printing them."""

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

DECIMAL = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE]([+-]?[0-9]++))?")
_SHOWN_DIGITS = 20


def to_decimal(value: object) -> Decimal:
    """The decimal that was written. A float counts as its shortest repr."""
    if isinstance(value, int) and value.bit_length() > 4 * MAX_DIGITS:
        raise InputError(f"a number has more than {MAX_DIGITS} digits")
    text = str(value)
    match = DECIMAL.fullmatch(text)
    if not match:
        what = "NaN is" if text.lower().lstrip("+-") == "nan" else f"{quote(text)} is"
        raise InputError(f"{what} not a {'finite ' if 'inf' in text.lower() else ''}number")
    if len(text) > MAX_DIGITS:
        raise InputError(f"{quote(text)} has more than {MAX_DIGITS} digits")
    if match[1] and abs(int(match[1])) > MAX_EXPONENT:
        raise InputError(f"the exponent of {quote(text)} is past the limit of ±{MAX_EXPONENT}")
    if match[1] and len(text) + abs(int(match[1])) > MAX_DIGITS:
        raise InputError(f"{quote(text)} has more than {MAX_DIGITS} digits when written out")
    return Decimal(text)


def to_ratio(value: object) -> tuple[int, int]:
    """Numerator and denominator in lowest terms."""
    return (value if isinstance(value, Fraction) else to_decimal(value)).as_integer_ratio()


def decimal_places(denominator: int) -> int | None:
    """How many decimals a fraction with this denominator needs, or None if they never end."""
    twos = (denominator & -denominator).bit_length() - 1
    rest, fives = denominator >> twos, 0
    while rest % 5 == 0:
        rest, fives = rest // 5, fives + 1
    return max(twos, fives) if rest == 1 else None


def is_decimal(value: Fraction) -> bool:
    """Whether `show` prints the value exactly."""
    return pow(10, MAX_DIGITS, value.denominator) == 0


def show(value: Fraction | int) -> str:
    """Every digit of a decimal; twenty digits of any other fraction."""
    value = Fraction(value)
    digits = 2 * MAX_DIGITS + _SHOWN_DIGITS if is_decimal(value) else _SHOWN_DIGITS
    quotient = Context(prec=digits, rounding=ROUND_HALF_EVEN).divide(value.numerator, value.denominator)
    return f"{quotient:f}"


def show_ratio(value: Fraction) -> str:
    """Numerator/denominator, however long: `str` refuses integers past 4300 digits."""
    return f"{Decimal(value.numerator)}/{Decimal(value.denominator)}"


def show_scaled(numerators: list[int], places: int) -> list[str]:
    """Non-negative multiples of 10**-places as decimals: `show` for many numbers at once."""
    if places == 0:
        return [str(n) for n in numerators]
    padded = (str(n).zfill(places + 1) for n in numerators)
    return [f"{digits[:-places]}.{digits[-places:]}".rstrip("0").rstrip(".") for digits in padded]


def integer_array(values: list[int]) -> NDArray[Any]:
    """int64 where the values fit, and Python integers elsewhere."""
    try:
        return np.array(values, dtype=np.int64)
    except OverflowError:
        return np.array(values, dtype=object)


def percent(share: Fraction | float | None) -> str:
    """For people: 0 only where it is exactly 0."""
    if share is None:
        return "-"
    return "0%" if share == 0 else f"{float(share):.4%}" if abs(float(share)) >= 5e-7 else "<0.0001%"

"""Checks on the keys and values of a mapping that a user wrote, such as price rules or the design of a study."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from udbench.core.errors import InputError, abridged, naming, quote
from udbench.core.limits import MAX_DECIMALS, MAX_TICKS
from udbench.core.numbers import decimal_places, show, to_fraction

_NAMES_SHOWN = 12


def amount(value: Any, key: str, may_be_negative: bool = False) -> Fraction:
    """Return the value of a key as an exact amount of money. Raises InputError, which names the key."""
    with naming(f"key {key!r}"):
        number = to_fraction(value)
        if number < 0 and not may_be_negative:
            raise InputError(f"{show(number)} is negative")

        places = decimal_places(number.denominator)
        if places is None or places > MAX_DECIMALS:
            raise InputError(f"{quote(show(number))} has more than the {MAX_DECIMALS} decimals that fit")
        if abs(number) > MAX_TICKS:
            raise InputError(f"{quote(show(number))} is past the limit of 10^15")
    return number


def is_list(value: Any) -> bool:
    """Return whether a value has several entries in a row, as a list, a tuple or an array has."""
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping)


def check_table(value: Any, place: str, keys: Sequence[str] | None = None) -> None:
    """Raise InputError unless the value is a mapping. If `keys` are given, it may have only those."""
    if not isinstance(value, Mapping):
        raise InputError(f"{place}: expected a table of keys and values, found {quote(value)}")
    if keys is None:
        return
    for key in value:
        if key not in keys:
            raise InputError(f"{place}: unknown key {quote(key)}. {suggestion(str(key), keys)}")


def nearest(text: str, known: Sequence[str]) -> str | None:
    """Return the known name that the text is most likely a misspelling of, or None if none is like it."""
    by_folded = {name.casefold(): name for name in known}
    alike = difflib.get_close_matches(text.casefold(), by_folded, n=1, cutoff=0.5)
    return by_folded[alike[0]] if alike else None


def suggestion(text: str, known: Sequence[str]) -> str:
    """Return a sentence that offers the known name nearest to the text, or else lists the first of them."""
    if name := nearest(text, known):
        return f"Did you mean {quote(name)}?"

    listed = abridged([quote(name) for name in known], _NAMES_SHOWN, ", ", rest=", ...")
    return f"Expected one of {listed}"

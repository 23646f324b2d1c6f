"""What a cell must look like to be a number: a valuation, a size, a cost, an outside option, a price or an id."""

import re
from typing import NamedTuple

import numpy as np

from udbench.core.errors import InputError, quote
from udbench.core.numbers import DECIMAL, Floats, Ints

MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "\u2013", "\u2014"})
UNWORKED = "\0="  # in place of a formula's result that was never worked out
CURRENCY = r"(?:US|R|A|C)?[$¢£¤¥֏฿₠-₿]|USD|EUR|GBP|CHF|kr\.?|zł|Kč"
GAP = re.compile(r"['\u2019 \xa0\u2009\u202f]")  # between thousands, whatever the decimal mark is

_INFINITE = frozenset({"inf", "+inf", "-inf", "infinity"})
_MARKED = re.compile(r"[+-]?(?=[.,]?[0-9])[0-9.,]++(?:[eE][+-]?[0-9]++)?")
_DIGITS = rf"[1-9][0-9]{{0,2}}(?:{GAP.pattern}[0-9]{{3}})++(?:[.,][0-9]*+)?|(?=[.,]?[0-9])[0-9.,]++"
_TYPED = re.compile(
    rf"(?P<minus>[-\u2212]?)(?:(?P<before>{CURRENCY})\s*+)?"
    rf"(?:(?P<inner_minus>[-\u2212]?)(?P<digits>{_DIGITS})|[-\u2013])"
    rf"(?:\s*+(?P<after>%|{CURRENCY}))?"
)
_IN_BRACKETS = re.compile(rf"(?:(?P<currency>{CURRENCY})\s*+)?\((?P<amount>.+)\)")

# Decimals so short that a double tells them all apart, so that many can be read at once and still exactly.
SHORT_DECIMALS = 6
SHORT_NUMBER = rf"[0-9]{{1,9}}(?:\.[0-9]{{1,{SHORT_DECIMALS}}})?+"


class TypedNumber(NamedTuple):
    """A number as a person typed it, in two parts."""

    digits: str  # with any minus, points and commas
    unit: str  # a currency, a percent sign, or nothing


def short_ticks(values: Floats) -> tuple[Ints, int]:
    """Return the ticks of numbers that were written as SHORT_NUMBER, and how many decimals a tick has."""
    return np.rint(values * 10**SHORT_DECIMALS).astype(np.int64), SHORT_DECIMALS


def typed_number(cell: str) -> TypedNumber | None:
    """Return the number in a cell such as `2'400 €` or `40%`. In accounts `$-` is 0, and `($2)` is -2."""
    bracketed = _IN_BRACKETS.fullmatch(cell) if cell.endswith(")") else None
    if bracketed:
        cell = f"-{bracketed['currency'] or ''}{bracketed['amount']}"
    match = _TYPED.fullmatch(cell)
    if match is None:
        return None

    parts = match.groupdict("")
    unit = "%" if parts["after"] == "%" else parts["before"] or parts["after"]
    if not unit and not parts["digits"]:
        return None  # A dash alone is an empty cell.
    if not unit and bracketed and not re.search("[.,]", parts["digits"]):
        return None  # (1) is a label.

    # A typographic minus becomes a plain one. Two of them stay two, so that the cell is refused later.
    minuses = (parts["minus"] + parts["inner_minus"]).replace("\u2212", "-")
    return TypedNumber(minuses + (GAP.sub("", parts["digits"]) or "0"), unit)


def is_number(cell: str) -> bool:
    """Return whether a cell is a number, with either decimal mark, marks for the thousands, and any unit."""
    return bool(_MARKED.fullmatch(cell) or typed_number(cell)) or cell.startswith(UNWORKED)


def is_value(cell: str) -> bool:
    """Return whether a cell is a number, or a word that stands where one would."""
    return is_number(cell) or cell.lower() in MISSING or cell.lower() in _INFINITE


def is_integer(cell: str) -> bool:
    """Return whether a cell is a whole number below 10^15, perhaps written as 3.0 or 3e0."""
    if len(cell) < 16 and cell.isascii() and cell.isdigit():
        return True
    if len(cell) >= 40 or not DECIMAL.fullmatch(cell):
        return False
    return abs(float(cell)) < 1e15 and float(cell).is_integer()


def to_integer(cell: str, line: int, what: str) -> int:
    """Return the whole number in a cell, or raise InputError that says `what` it should have been."""
    if not is_integer(cell):
        raise InputError(f"line {line}: expected a whole number below 10^15 for {what}, found {quote(cell)}")
    return int(float(cell))

"""What a cell must look like to be a number: a valuation, a size, a cost, an outside option, a price or an id."""

import re

import numpy as np

from udbench.core.errors import InputError, quote
from udbench.core.numbers import DECIMAL, Floats, Ints

MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "\u2013", "\u2014"})
UNWORKED = "\0="  # in place of a formula's result that was never worked out
SIGN = r"(?:US|R|A|C)?[$¢£¤¥֏฿₠-₿]|USD|EUR|GBP|CHF|kr\.?|zł|Kč"
GAP = re.compile(r"['\u2019 \xa0\u2009\u202f]")  # between thousands, whatever the decimal mark is
_WORDS = frozenset({"inf", "+inf", "-inf", "infinity"})
_MARKED = re.compile(r"[+-]?(?=[.,]?[0-9])[0-9.,]++(?:[eE][+-]?[0-9]++)?")
_DIGITS = rf"[1-9][0-9]{{0,2}}(?:{GAP.pattern}[0-9]{{3}})++(?:[.,][0-9]*+)?|(?=[.,]?[0-9])[0-9.,]++"
_TYPED = re.compile(rf"([-\u2212]?)(?:({SIGN})\s*+)?(?:([-\u2212]?)({_DIGITS})|[-\u2013])(?:\s*+(%|{SIGN}))?")
_IN_BRACKETS = re.compile(rf"(?:({SIGN})\s*+)?\((.+)\)")

# Decimals so short that a double tells them all apart, so that many can be read at once and still exactly.
SHORT_DECIMALS = 6
SHORT_NUMBER = rf"[0-9]{{1,9}}(?:\.[0-9]{{1,{SHORT_DECIMALS}}})?+"


def short_ticks(values: Floats) -> tuple[Ints, int]:
    """The ticks of numbers that were written as SHORT_NUMBER, and how many decimals a tick has."""
    return np.rint(values * 10**SHORT_DECIMALS).astype(np.int64), SHORT_DECIMALS


def typed(cell: str) -> tuple[str, str] | None:
    """The number in a cell such as `2'400 €` or `40%`, and that sign. In accounts `$-` is 0, and `($2)` is -2."""
    if bracketed := _IN_BRACKETS.fullmatch(cell) if cell[-1:] == ")" else None:
        cell = f"-{bracketed[1] or ''}{bracketed[2]}"
    if not (match := _TYPED.fullmatch(cell)):
        return None
    minus, before, inner_minus, digits, after = match.groups("")
    if not (before or after) and not (digits and (not bracketed or re.search("[.,]", digits))):
        return None  # a dash alone is an empty cell, and (1) is a label
    return f"{'-' * len(minus + inner_minus)}{GAP.sub('', digits) or 0}", "%" if after == "%" else before or after


def is_number(cell: str) -> bool:
    """With either decimal mark, with marks for the thousands, and with a currency sign or a percent sign."""
    return bool(_MARKED.fullmatch(cell) or typed(cell)) or cell.startswith(UNWORKED)


def is_value(cell: str) -> bool:
    """A number, or a word that stands where one would."""
    return is_number(cell) or cell.lower() in MISSING or cell.lower() in _WORDS


def is_integer(cell: str) -> bool:
    """Also as 3.0 or 3e0."""
    if len(cell) < 16 and cell.isascii() and cell.isdigit():
        return True
    return len(cell) < 40 and bool(DECIMAL.fullmatch(cell)) and abs(float(cell)) < 1e15 and float(cell).is_integer()


def to_integer(cell: str, line: int, what: str) -> int:
    if not is_integer(cell):
        raise InputError(f"line {line}: expected a whole number below 10^15 for {what}, found {quote(cell)}")
    return int(float(cell))

"""Reading and writing JSON without rounding its numbers to floats."""

import json
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from udbench.core.errors import InputError, quote
from udbench.core.limits import MAX_JSON_DEPTH
from udbench.core.numbers import show, to_decimal

# A quantifier with a + after it never backtracks, so these patterns take linear time on any text.
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_COMMENT_LINE = re.compile(r"^[ \t]*+(?:#|//).*", re.MULTILINE)
_OPENING = re.compile(r"(?:\s++|(?:#|//).*+)*+[\[{]")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_BRACKETS_AT_ONCE = 1 << 16
_INDENT = "  "


class Verbatim(str):
    """Text that is JSON already."""


class _TokenError(Exception):
    """A fault in one token. Python's parser does not say where the token is, so its text is looked for."""

    def __init__(self, cause: str, token: str, *, is_repeat: bool = False) -> None:
        super().__init__(cause)
        self.token = token
        self.is_repeat = is_repeat

    def line_in(self, text: str) -> int:
        """Return the number of the line that has the token: its last one if it is a repeat, and else its first."""
        position = text.rfind(self.token) if self.is_repeat else text.find(self.token)
        return text.count("\n", 0, max(position, 0)) + 1


def looks_like_json(text: str) -> bool:
    """Say whether the text begins with a bracket, after any space and comments."""
    return _OPENING.match(text) is not None


def parse_json(text: str) -> Any:
    """Return what the JSON holds, with a Decimal for each number that is not whole and for Infinity.

    Lines of comment are passed over. Raises InputError for NaN, a repeated key, or text that is no JSON.
    """
    text = _COMMENT_LINE.sub("", text)
    _check_depth(text)
    try:
        return json.loads(
            text, parse_float=_decimal, parse_int=_integer, parse_constant=_constant, object_pairs_hook=_object
        )
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}") from None
    except _TokenError as error:
        raise InputError(f"line {error.line_in(text)}: {error}") from None


def format_json(value: Any, depth: int = 2, margin: str = "") -> str:
    """Return JSON with a line for each member, down to `depth` levels. A list without objects stays on one line."""
    if isinstance(value, Verbatim):
        return value
    if isinstance(value, Fraction):
        return show(value)
    if isinstance(value, Decimal):
        return str(value)

    inner = margin + _INDENT
    if isinstance(value, dict):
        members = [f"{json.dumps(str(key))}: {format_json(member, depth - 1, inner)}" for key, member in value.items()]
        return "{" + _joined(members, margin, is_spread=depth > 0) + "}"
    if isinstance(value, list | tuple):
        members = [format_json(member, depth - 1, inner) for member in value]
        has_objects = any(isinstance(member, dict) for member in value)
        return "[" + _joined(members, margin, is_spread=depth > 0 and has_objects) + "]"
    return json.dumps(value, allow_nan=False)


def _joined(members: list[str], margin: str, *, is_spread: bool) -> str:
    """Return what stands between two brackets: the members on one line, or each on its own."""
    if not (is_spread and members):
        return ", ".join(members)
    lines = ",\n".join(margin + _INDENT + member for member in members)
    return f"\n{lines}\n{margin}"


def _check_depth(text: str) -> None:
    """Refuse brackets that are nested so deeply that the parser would run out of stack."""
    without_strings = _STRING.sub("", text).encode(errors="replace")
    brackets = np.frombuffer(without_strings.translate(None, _NOT_BRACKETS), dtype=np.uint8)

    depth = 0
    for start in range(0, len(brackets), _BRACKETS_AT_ONCE):
        is_opening = np.isin(brackets[start : start + _BRACKETS_AT_ONCE], list(b"[{"))
        depths = depth + np.cumsum(np.where(is_opening, 1, -1))
        if depths.max() > MAX_JSON_DEPTH:
            raise InputError(f"the JSON is nested deeper than the limit of {MAX_JSON_DEPTH}")
        depth = int(depths[-1])


def _decimal(token: str) -> Decimal:
    try:
        return to_decimal(token)
    except InputError as error:
        raise _TokenError(str(error), token) from None


def _integer(token: str) -> int:
    """Return a whole number. A long one goes by way of `to_decimal`, which holds it to the limit on digits."""
    return int(token if len(token) < 20 else _decimal(token))


def _constant(token: str) -> Decimal:
    """Return Infinity or -Infinity, which Python's parser takes beside proper JSON. NaN is refused."""
    if token == "NaN":
        raise _TokenError("NaN is not a number; null withholds an item", token)
    return Decimal(token)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return an object's members. A repeated key is refused, as the parser would keep only its last value."""
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise _TokenError(f"the key {quote(key)} is given twice: remove one", json.dumps(key), is_repeat=True)
        members[key] = value
    return members

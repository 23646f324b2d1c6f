"""JSON whose numbers are exact, in both directions."""

import json
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from udbench.core.errors import InputError, quote
from udbench.core.limits import MAX_JSON_DEPTH
from udbench.core.numbers import show, to_decimal

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_COMMENT_LINE = re.compile(r"^[ \t]*+(?:#|//).*", re.MULTILINE)
_OPENING = re.compile(r"(?:\s++|(?:#|//).*+)*+[\[{]")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


class Verbatim(str):
    """Text that is JSON already."""


class _Fault(Exception):
    """A cause, the text to look for, and which of its occurrences is at fault."""


def looks_like_json(text: str) -> bool:
    return _OPENING.match(text) is not None


def parse_json(text: str) -> Any:
    """Decimals stay exact, and Infinity is a Decimal. Comment lines are passed over; NaN and repeated keys refused."""
    text = _COMMENT_LINE.sub("", text)
    _check_depth(text)
    try:
        return json.loads(
            text, parse_float=_decimal, parse_int=_integer, parse_constant=_constant, object_pairs_hook=_object
        )
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}") from None
    except _Fault as fault:
        cause, needle, last = fault.args
        line = text.count("\n", 0, max(text.rfind(needle) if last else text.find(needle), 0)) + 1
        raise InputError(f"line {line}: {cause}") from None


def format_json(value: Any, depth: int = 2, margin: str = "") -> str:
    """JSON with one line for each member, `depth` levels down; lists of numbers stay on one line."""
    if isinstance(value, Verbatim):
        return value
    if isinstance(value, Fraction):
        return show(value)
    if isinstance(value, Decimal):
        return str(value)
    inner = margin + "  "
    if isinstance(value, dict):
        members = [f"{json.dumps(str(k))}: {format_json(v, depth - 1, inner)}" for k, v in value.items()]
        ends, spread = "{}", depth > 0
    elif isinstance(value, list | tuple):
        members = [format_json(v, depth - 1, inner) for v in value]
        ends, spread = "[]", depth > 0 and any(isinstance(v, dict) for v in value)
    else:
        return json.dumps(value, allow_nan=False)
    if not (spread and members):
        return ends[0] + ", ".join(members) + ends[1]
    return f"{ends[0]}\n{inner}" + f",\n{inner}".join(members) + f"\n{margin}{ends[1]}"


def _check_depth(text: str) -> None:
    brackets = _STRING.sub("", text).encode(errors="replace").translate(None, _NOT_BRACKETS)
    depth = 0
    for start in range(0, len(brackets), 1 << 16):
        opens = np.isin(np.frombuffer(brackets[start : start + (1 << 16)], dtype=np.uint8), list(b"[{"))
        depths = depth + np.cumsum(2 * opens - 1)
        if depths.max() > MAX_JSON_DEPTH:
            raise InputError(f"the JSON is nested deeper than the limit of {MAX_JSON_DEPTH}")
        depth = int(depths[-1])


def _decimal(token: str) -> Decimal:
    try:
        return to_decimal(token)
    except InputError as error:
        raise _Fault(str(error), token, False) from None


def _integer(token: str) -> int:
    return int(token if len(token) < 20 else _decimal(token))


def _constant(token: str) -> Decimal:
    if token == "NaN":
        raise _Fault("NaN is not a number; null withholds an item", token, False)
    return Decimal(token)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise _Fault(f"the key {quote(key)} is given twice: remove one", json.dumps(key), True)
        members[key] = value
    return members

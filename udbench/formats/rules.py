"""A rules file: TOML, or JSON with the same keys."""

import os
import re
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from udbench.core.errors import InputError, naming, quote
from udbench.formats.exact_json import parse_json
from udbench.formats.files import PathLike, read_bytes
from udbench.formats.text import decode
from udbench.objects.instance import Instance
from udbench.objects.rules import with_rules

_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|(?:#|//).*+""")
_LIST_OF_NUMBERS = re.compile(r"\[([0-9.,\s]++)\]")
_WITH_DECIMAL_COMMA = re.compile(r"(?:[0-9]+|[0-9]{1,3}(?:\.[0-9]{3})+),[0-9]{1,2}")  # 2,49 and 1.299,50
_WITH_THOUSANDS = re.compile(r"[0-9]{1,3},[0-9]{3}(?:\.[0-9]+)?")  # 1,299 and 1,299.50


def parse_rules(text: str) -> Any:
    """Return the keys and values of a rules file, with exact numbers."""
    if all(not line.strip() or line.lstrip().startswith(("#", "//")) for line in text.split("\n")):
        raise InputError("has no rules. To say that there are none, write {}")
    return parse_keys(text)


def parse_keys(text: str) -> Any:
    """Return the keys and values of a text that a user wrote in TOML or JSON, with exact numbers."""
    bare = _STRING_OR_COMMENT.sub("", text)
    _check_commas(bare)
    if bare.lstrip().startswith("{"):  # TOML never begins with a brace.
        return parse_json(text)
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}. {_likely_cause(bare)}") from None


def _check_commas(bare: str) -> None:
    """Refuse a list such as [2,49, 2,99], in a text without its strings and comments. It would parse as four prices."""
    for match in _LIST_OF_NUMBERS.finditer(bare):
        # A program that writes JSON without spaces has no decimal commas.
        if bare.endswith(":", 0, match.start()) and not re.search(r"\s", match[1]):
            continue

        for word in match[1].split():
            number = word.strip(",")
            if _WITH_DECIMAL_COMMA.fullmatch(number):
                plain = number.replace(".", "").replace(",", ".")
            elif _WITH_THOUSANDS.fullmatch(number):
                plain = number.replace(",", "")
            else:
                continue

            line = bare.count("\n", 0, match.start()) + 1
            raise InputError(
                f"line {line}: {quote(number)} could be one price or two. "
                f"For one, write {plain}. For two, put a space after the comma"
            )


def _likely_cause(bare: str) -> str:
    """Say why a text, here without its strings and comments, may be no TOML."""
    if "```" in bare:
        return "Remove the lines with ```, which mark a block of code"
    if re.search(r"[^\S \t\n]", bare):
        return "It has a no-break space or the like, as text that was copied from a page may. Type plain spaces"
    if re.search(r"=\s*-?[0-9]+,[0-9]", bare):
        return "A number has a decimal point and no commas, as in 1299.50"
    return "A name with spaces or accents goes in quotes"


def with_rules_from(instance: Instance, rules: Mapping[str, Any] | PathLike) -> Instance:
    """Return the instance with the rules of a user's file or mapping, in place of any that it has."""
    if not isinstance(rules, str | os.PathLike):
        return with_rules(instance, rules, is_typed=True)
    with naming(rules):
        return with_rules(instance, parse_rules(decode(read_bytes(rules))), is_typed=True)

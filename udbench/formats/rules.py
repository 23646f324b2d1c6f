"""A rules file: TOML, or JSON with the same keys."""

import os
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from udbench.core.errors import InputError, naming
from udbench.core.instance import Instance
from udbench.formats.exact_json import parse_json
from udbench.formats.files import PathLike, read_bytes
from udbench.formats.text import decode
from udbench.objects.rules import with_rules


def parse_rules(data: bytes) -> Any:
    """TOML never begins with a brace. Numbers stay exact."""
    text = decode(data)
    lines = [line.strip() for line in text.split("\n") if line.strip() and not line.lstrip().startswith(("#", "//"))]
    if not lines:
        raise InputError("has no rules. To say that there are none, write {}")
    if lines[0].startswith("{"):
        return parse_json(text)
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}. A name with spaces or accents goes in quotes") from None


def with_rules_from(instance: Instance, rules: Mapping[str, Any] | PathLike) -> Instance:
    if not isinstance(rules, str | os.PathLike):
        return with_rules(instance, rules)
    with naming(rules):
        return with_rules(instance, parse_rules(read_bytes(rules)))

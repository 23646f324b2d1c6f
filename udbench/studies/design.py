"""The design of a conjoint study: its attributes, their costs, the competitors, and which column stands for money.

A level is named after its column in the table of partworths. Each complaint about a design names its key.
"""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from udbench.core.errors import InputError, naming, quote
from udbench.formats.files import PathLike, read_bytes
from udbench.formats.rules import parse_keys
from udbench.formats.text import decode
from udbench.objects.keys import amount, check_table, is_list, suggestion
from udbench.objects.labels import folded

_KEYS = ("price", "cost", "setup", "none", "exclude", "attributes", "competitors")
_GOES_ON_TOP = "In TOML, this key must come before the first line in square brackets"


class Level(NamedTuple):
    """One of the forms that an attribute can take, and what it adds to a product's cost."""

    attribute: str
    name: str
    cost: Fraction

    @property
    def place(self) -> str:
        """Where the design has this level, for a message."""
        return f"key 'attributes.{self.attribute}'"


class Competitor(NamedTuple):
    """Another seller's product. It has the reference level of each attribute of which it lists no level."""

    price: Fraction
    levels: list[Level]


@dataclass(frozen=True)
class Design:
    """What a design file says, with exact numbers.

    `price` is the column with the utility of paying one unit more, or else it gives the price of several columns.
    """

    price: str | dict[str, Fraction]
    cost: Fraction
    setup: Fraction
    none: str | None
    attributes: dict[str, list[Level]]
    exclude: list[list[Level]]
    competitors: list[Competitor]

    @property
    def levels(self) -> list[Level]:
        """The levels of all attributes."""
        return [level for levels in self.attributes.values() for level in levels]

    @property
    def price_columns(self) -> list[str]:
        """The column or the columns that say what money is worth to a respondent."""
        return [self.price] if isinstance(self.price, str) else list(self.price)

    @property
    def needed_columns(self) -> dict[str, str]:
        """The columns that the table must have, each with the key that names it."""
        columns = dict.fromkeys(self.price_columns, "price")
        if self.none is not None:
            columns[self.none] = "none"
        return columns


def read_design(source: Mapping[str, Any] | PathLike) -> Design:
    """Return the design in a user's file or mapping. Raises InputError, which names the key at fault."""
    mapping: Any = source
    if isinstance(source, str | os.PathLike):
        mapping = parse_keys(decode(read_bytes(source)))

    check_table(mapping, "the design", keys=_KEYS)
    attributes = _attributes(mapping.get("attributes", {}))
    design = Design(
        competitors=_competitors(mapping.get("competitors", []), attributes),
        price=_price(mapping.get("price")),
        cost=amount(mapping.get("cost", 0), "cost"),
        setup=amount(mapping.get("setup", 0), "setup"),
        none=_name(mapping["none"], "none") if "none" in mapping else None,
        attributes=attributes,
        exclude=_exclusions(mapping.get("exclude", []), attributes),
    )

    if design.none is None and not design.competitors:
        raise InputError(
            "the design must say what else a respondent can do: it needs `none`, the column with the utility of "
            "buying nothing, or some [[competitors]], or both"
        )
    _check_one_use_each(design)
    return design


def _price(given: Any) -> str | dict[str, Fraction]:
    """Read the value of `price`, which is one column, or a table of columns with their prices."""
    expected = (
        'expected the column with the utility of paying one unit more, as in price = "dollar", '
        'or columns with their prices, as in price = { "$70" = 70, "$100" = 100 }'
    )
    if given is None:
        raise InputError(f"key 'price': is missing: {expected}")
    if isinstance(given, str):
        return _name(given, "price")
    if not isinstance(given, Mapping):
        raise InputError(f"key 'price': {expected}, found {quote(given)}")

    prices = {_name(column, "price"): amount(price, f"price.{column}") for column, price in given.items()}
    if len(set(prices.values())) < 2:
        raise InputError("key 'price': a straight line needs the columns of at least two different prices")
    return prices


def _attributes(given: Any) -> dict[str, list[Level]]:
    expected = "expected its levels, each with its cost, as in size = { small = 0, large = 3.5 }"
    check_table(given, "key 'attributes'")
    if not given:
        raise InputError(f"key 'attributes': is missing or empty. For each attribute, {expected}")

    attributes = {}
    for attribute, costs in given.items():
        if not isinstance(costs, Mapping) or not costs:
            advice = f". {_GOES_ON_TOP}" if attribute in _KEYS else ""
            raise InputError(f"key 'attributes.{attribute}': {expected}, found {quote(costs)}{advice}")
        attributes[str(attribute)] = _levels_of_attribute(str(attribute), costs)
    return attributes


def _levels_of_attribute(attribute: str, costs: Mapping[Any, Any]) -> list[Level]:
    key = f"attributes.{attribute}"
    levels: dict[str, Level] = {}
    for written, cost in costs.items():
        name = _name(written, key)
        if isinstance(cost, Mapping):
            raise InputError(f"key '{key}.{name}': expected a cost, found a table. A name with a dot goes in quotes")
        if folded(name) in levels:
            raise InputError(f"key {key!r}: has the level {quote(name)} twice")
        levels[folded(name)] = Level(attribute, name, amount(cost, f"{key}.{name}", may_be_negative=True))
    return list(levels.values())


def _exclusions(given: Any, attributes: dict[str, list[Level]]) -> list[list[Level]]:
    if not is_list(given):
        raise InputError(f"""key 'exclude': expected lists, as in [["large", "no handle"]], found {quote(given)}""")

    exclusions = []
    for number, names in enumerate(given, start=1):
        with naming(f"key 'exclude', list {number}"):
            levels = _listed_levels(names, attributes)
            if not levels:
                raise InputError("is empty")
        exclusions.append(levels)
    return exclusions


def _competitors(given: Any, attributes: dict[str, list[Level]]) -> list[Competitor]:
    if not is_list(given):
        raise InputError("key 'competitors': expected a list. In TOML, each competitor begins with [[competitors]]")

    competitors = []
    for number, keys in enumerate(given, start=1):
        with naming(f"key 'competitors', competitor {number}"):
            competitors.append(_competitor(keys, attributes))
    return competitors


def _competitor(keys: Any, attributes: dict[str, list[Level]]) -> Competitor:
    check_table(keys, "its keys")
    for key in ("none", "setup", "exclude"):
        if key in keys:
            raise InputError(f"has the key {key!r}. {_GOES_ON_TOP}")
    check_table(keys, "its keys", keys=("price", "levels"))
    if "price" not in keys:
        raise InputError("key 'price': is missing")

    with naming("key 'levels'"):
        levels = _listed_levels(keys.get("levels", []), attributes)
    return Competitor(amount(keys["price"], "price"), levels)


def _listed_levels(names: Any, attributes: dict[str, list[Level]]) -> list[Level]:
    """Return the levels with these names, of which no two may belong to one attribute."""
    if not is_list(names):
        raise InputError(f'expected a list of levels, as in ["large", "no handle"], found {quote(names)}')
    known = [level for levels in attributes.values() for level in levels]

    by_attribute: dict[str, Level] = {}
    for name in names:
        level = _level_named(str(name), known)
        other = by_attribute.setdefault(level.attribute, level)
        if other != level:
            raise InputError(
                f"{quote(other.name)} and {quote(level.name)} are both levels of {quote(level.attribute)}, "
                "and a product has only one"
            )
    return list(by_attribute.values())


def _level_named(name: str, known: Collection[Level]) -> Level:
    found = [level for level in known if folded(level.name) == folded(name)]
    if not found:
        raise InputError(f"there is no level {quote(name)}. {suggestion(name, [level.name for level in known])}")
    if len(found) > 1:
        first, second, *_ = (quote(level.attribute) for level in found)
        raise InputError(f"both {first} and {second} have a level {quote(name)}: give each a name of its own")
    return found[0]


def _name(given: Any, key: str) -> str:
    """Return the name of a column or a level. In Python it may be a whole number, as a DataFrame's label may."""
    if isinstance(given, bool) or not isinstance(given, str | int) or not str(given).strip():
        raise InputError(f"key {key!r}: expected a name, found {quote(given)}")
    return str(given).strip()


def _check_one_use_each(design: Design) -> None:
    """Refuse a design that gives the column of a price, or that of buying nothing, a second meaning."""
    key_of = dict.fromkeys(map(folded, design.price_columns), "price")
    if len(key_of) < len(design.price_columns):
        raise InputError("key 'price': has a column twice")

    if design.none is not None and key_of.setdefault(folded(design.none), "none") != "none":
        raise InputError(f"key 'none': the key 'price' has the column {quote(design.none)} already")

    for level in design.levels:
        if key := key_of.get(folded(level.name)):
            raise InputError(f"{level.place}: the key {key!r} has the column {quote(level.name)} already")

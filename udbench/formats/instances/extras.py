"""The rows that may follow the valuations in the text format, such as `size 3 120` and `order 1 0 0.5`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from udbench.core.building import with_terms
from udbench.core.errors import InputError, Locate, naming, quote
from udbench.core.numbers import show, show_scaled, to_decimal
from udbench.core.terms import TERMS
from udbench.formats.tables.grid import Row
from udbench.formats.tables.numbers import to_integer
from udbench.objects.instance import Instance
from udbench.objects.rules import mapping_of, with_rules

_RULES = ("floor", "ceiling", "step", "ending", "point", "optional", "order")
WORDS = dict.fromkeys((*TERMS, *_RULES))


def with_extras(instance: Instance, rows: list[Row], first_id: int) -> Instance:
    by_word: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        if len(row.cells) != 3 + (row.cells[0] == "order"):
            expected = (
                "the dearer item, the cheaper one and an amount" if row.cells[0] == "order" else "an id and a number"
            )
            raise InputError(f"line {row.line}: after {row.cells[0]}, expected {expected}")
        by_word[row.cells[0]].append(row)
    instance = with_terms(
        instance, {name: _term(instance, name, by_word[name], first_id) for name in TERMS if name in by_word}
    )
    rules = [row for word in _RULES for row in by_word.get(word, ())]
    return with_rules(instance, _mapping(rules, first_id)) if rules else instance


def _term(instance: Instance, name: str, rows: list[Row], first_id: int) -> tuple[Sequence[object], Locate]:
    """A size that is not listed is 1, and a cost or an outside option 0."""
    side, count = TERMS[name].side, TERMS[name].count(instance.bidders, instance.items)
    values, lines = [str(TERMS[name].default)] * count, dict[int, int]()
    for line, (_, id, value) in rows:
        place = (int(id) if len(id) < 10 and id.isdecimal() else to_integer(id, line, f"the {side}")) - first_id
        if not 0 <= place < count or place in lines:
            raise InputError(f"line {line}: {side} {id} is not one of the {count}, or is listed again")
        values[place], lines[place] = value, line
    return values, lambda place: f"line {lines[place]}"


def _mapping(rows: list[Row], first_id: int) -> dict[str, Any]:
    items, orders = defaultdict[int, dict[str, Any]](dict), []
    for line, (word, *ids, text) in rows:
        item, *other = (to_integer(id, line, "the item") - first_id for id in ids)
        with naming(f"line {line}"):
            number = to_decimal(text)
            if word in items[item] or (word == "optional" and number not in (0, 1)):
                raise InputError(
                    f"item {ids[0]} has this {word} again"
                    if word in items[item]
                    else f"expected 0 or 1, found {quote(text)}"
                )
        if word == "order":
            orders.append({"dearer": item, "cheaper": other[0], "by": number})
        elif word == "point":
            items[item].setdefault("points", []).append(number)
        else:
            items[item][word] = bool(number) if word == "optional" else number
    return {"items": items, "orders": orders}


def shown_terms(instance: Instance) -> dict[str, list[str]]:
    """Those that it has, as decimals."""
    places = {"size": instance.terms.size_decimals, "cost": instance.decimals, "outside": instance.decimals}
    return {name: show_scaled(getattr(instance, name).tolist(), places[name]) for name in instance.terms.given}


def extra_rows(instance: Instance) -> Iterator[str]:
    for name, own in shown_terms(instance).items():
        yield from (f"{name} {id} {value}\n" for id, value in enumerate(own))
    if instance.price_rules and (rules := mapping_of(instance, list(map(str, range(instance.items))))):
        for item, entry in rules["items"].items():
            for key, value in entry.items():
                word = "point" if key in ("price", "points") else key
                yield from (f"{word} {item} {show(one)}\n" for one in (value if key == "points" else [value]))
        yield from (f"order {one['dearer']} {one['cheaper']} {show(one['by'])}\n" for one in rules["orders"])

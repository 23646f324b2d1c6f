"""The rows that may follow the valuations in the text format, such as `size 3 120` and `order 1 0 0.5`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from udbench.core.building import with_shelf, with_terms
from udbench.core.errors import InputError, Locate, naming, quote
from udbench.core.numbers import show, show_scaled, to_decimal
from udbench.core.terms import TERMS
from udbench.formats.tables.grid import Row
from udbench.formats.tables.numbers import to_integer
from udbench.objects.instance import Instance
from udbench.objects.rules import mapping_of, with_rules

_RULES = ("floor", "ceiling", "step", "ending", "point", "optional", "order")
WORDS = (*TERMS, *_RULES, "shelf")  # that begin such a row

# How many numbers follow the word, and what they are.
_AFTER_WORD = {
    "order": (3, "the dearer item, the cheaper one and an amount"),
    "shelf": (1, "one number, the most items on sale"),
}
_AFTER_OTHER_WORDS = (2, "an id and a number")


def with_extras(instance: Instance, rows: list[Row], first_id: int) -> Instance:
    """Return the instance with the terms, the price rules and the shelf in these rows."""
    by_word: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        _check_length(row)
        by_word[row.cells[0]].append(row)

    terms = {name: _term(instance, name, by_word[name], first_id) for name in TERMS if name in by_word}
    instance = with_terms(instance, terms)

    rules = [row for word in _RULES for row in by_word[word]]
    if rules:
        instance = with_rules(instance, _as_rules_file(rules, first_id))

    if by_word["shelf"]:
        instance = _with_shelf_row(instance, by_word["shelf"])
    return instance


def _check_length(row: Row) -> None:
    word = row.cells[0]
    numbers, expected = _AFTER_WORD.get(word, _AFTER_OTHER_WORDS)
    if len(row.cells) != 1 + numbers:
        raise InputError(f"line {row.line}: after {word}, expected {expected}")


def _with_shelf_row(instance: Instance, rows: list[Row]) -> Instance:
    """Return the instance with the shelf in the one row that may give it."""
    first, *others = rows
    if others:
        raise InputError(f"line {others[0].line}: the shelf is given again, after line {first.line}")
    with naming(f"line {first.line}"):
        return with_shelf(instance, first.cells[1])


def _term(instance: Instance, name: str, rows: list[Row], first_id: int) -> tuple[Sequence[object], Locate]:
    """Return a term's numbers by id, and how to name their lines. One that is not listed has the term's default."""
    side = TERMS[name].side
    count = instance.count(side)
    values = [str(TERMS[name].default)] * count
    lines: dict[int, int] = {}
    for line, (_, written_id, value) in rows:
        id = to_integer(written_id, line, f"the {side}") - first_id
        if not 0 <= id < count or id in lines:
            raise InputError(f"line {line}: {side} {written_id} is not one of the {count}, or is listed again")
        values[id] = value
        lines[id] = line
    return values, lambda id: f"line {lines[id]}"


def _as_rules_file(rows: list[Row], first_id: int) -> dict[str, Any]:
    """Return the rules in these rows with the keys of a rules file."""
    items: dict[int, dict[str, Any]] = defaultdict(dict)
    orders = []
    for line, (word, *written_ids, text) in rows:
        ids = [to_integer(written, line, "the item") - first_id for written in written_ids]
        rules = items[ids[0]]
        with naming(f"line {line}"):
            number = to_decimal(text)
            if word in rules:
                raise InputError(f"item {written_ids[0]} has this {word} again")
            if word == "optional" and number not in (0, 1):
                raise InputError(f"expected 0 or 1, found {quote(text)}")

        if word == "order":
            orders.append({"dearer": ids[0], "cheaper": ids[1], "by": number})
        elif word == "point":
            rules.setdefault("points", []).append(number)
        else:
            rules[word] = bool(number) if word == "optional" else number
    return {"items": items, "orders": orders}


def shown_terms(instance: Instance) -> dict[str, list[str]]:
    """Return the terms that the instance has, each as decimals by id."""
    shown = {}
    for name in instance.terms.given:
        decimals = instance.terms.size_decimals if name == "size" else instance.decimals
        shown[name] = show_scaled(getattr(instance, name).tolist(), decimals)
    return shown


def extra_rows(instance: Instance) -> Iterator[str]:
    """Yield the lines that hold the instance's terms, shelf and price rules."""
    for name, values in shown_terms(instance).items():
        for id, value in enumerate(values):
            yield f"{name} {id} {value}\n"

    if instance.shelf is not None:
        yield f"shelf {instance.shelf}\n"

    rules = mapping_of(instance, [str(item) for item in range(instance.items)]) if instance.price_rules else None
    if rules is None:
        return
    for item, entry in rules["items"].items():
        for key, value in entry.items():
            word = "point" if key in ("price", "points") else key
            for number in value if key == "points" else [value]:
                yield f"{word} {item} {show(number)}\n"
    for order in rules["orders"]:
        yield f"order {order['dearer']} {order['cheaper']} {show(order['by'])}\n"

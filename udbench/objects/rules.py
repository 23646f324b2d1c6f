"""Price rules as a mapping with the keys of a rules file, in both directions, and in words."""

import difflib
import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from udbench.core.building import with_price_rules
from udbench.core.errors import InputError, naming, plural, quote
from udbench.core.limits import MAX_DECIMALS, MAX_TICKS
from udbench.core.market import Market
from udbench.core.numbers import WITHHELD, decimal_places, show, to_ratio
from udbench.core.rules import Rules
from udbench.objects import rule_doubts
from udbench.objects.current import current_prices
from udbench.objects.labels import ids_by_name
from udbench.objects.order import first_few, ids_in_sheet

Kind = TypeVar("Kind", bound=Market)
Entry = dict[str, Any]
_KEYS = ("floor", "ceiling", "step", "ending", "points", "price", "within", "optional")
_LISTED = 5  # items with the same rules, in words


def with_rules(instance: Kind, mapping: Any, *, is_typed: bool = False) -> Kind:
    """Return the instance with these rules in place of any that it has. An empty mapping says that there are none.

    `is_typed` says that a user wrote the mapping. It is then also refused for a rule that is well formed but has no
    effect, which a stored instance may have.
    """
    mapping = _table(mapping, ("all", "items", "orders"), "the rules")
    finder = _Finder(instance)
    common = _entry(mapping.get("all", {}), "all")
    by_item = _entries_by_item(mapping.get("items", {}), finder)
    orders = _orders(mapping.get("orders", []), finder, is_typed)
    if not (common or any(by_item.values()) or orders):
        return with_price_rules(instance, None, instance.decimals)

    entries = [
        _merged(common, by_item.get(item, {}), cost)
        for item, cost in enumerate(list(map(instance.money, instance.cost.tolist())))
    ]
    today = _todays_prices(instance, entries)
    for item, entry in enumerate(entries):
        with naming(f"the rules of {finder.called(item)}"):
            if is_typed:
                rule_doubts.check_on_sale(entry)
            entries[item] = _resolved(entry, today.get(item))

    numbers = {x for entry in entries for key in _KEYS[:4] if (x := entry.get(key))} | set(orders.values())
    numbers |= {x for entry in entries for x in entry.get("points", ())}
    decimals = max([instance.decimals, *(decimal_places(x.denominator) or 0 for x in numbers)])
    if decimals > MAX_DECIMALS or max(map(abs, numbers), default=0) * 10**decimals > MAX_TICKS:
        raise InputError(
            f"the rules need {decimals} decimals. At most {MAX_DECIMALS} fit, and prices up to 10^15 ticks"
        )
    rules = _in_ticks(entries, orders, 10**decimals)
    says_nothing = not any(array.any() for array in (instance.cost, *rules.money)) and not len(rules.money[1]) + len(
        orders
    )
    try:
        return with_price_rules(instance, None if says_nothing else rules, decimals)
    except InputError as error:
        hint = ". An item's floor is its cost, unless its own entry has a floor, a price or points"
        raise InputError(f"{error}{hint * (instance.terms.cost is not None and 'floor' in str(error))}") from None


class _Finder:
    """Items by name, or else by id."""

    def __init__(self, instance: Market) -> None:
        self._count, self._names = instance.items, instance.names("item") or []
        self._exactly = {name: id for id, name in enumerate(self._names)}
        self._in_sheet = ids_in_sheet(instance) if self._names else None

    def called(self, item: int) -> str:
        return f"item {quote(self._names[item]) if self._names else item}"

    def item(self, label: Any) -> int:
        text = str(label)
        named = self._exactly[text] if text in self._exactly else ids_by_name(self._names, [text]).get(text)
        id = int(text) if text.isascii() and text.isdigit() and len(text) < 10 and int(text) < self._count else None
        if not isinstance(label, str) and None not in (named, id) and named != id:
            raise InputError(f"{text} is the name of one item and the id of another: in quotes it is the name")
        if (found := id if named is None else named) is None:
            known = f"The items have no names, and their ids go from 0 to {self._count - 1}"
            raise InputError(f"there is no item {quote(text)}. {_nearest(text, self._names) if self._names else known}")

        if named is None and self._in_sheet is not None and self._in_sheet[found] != found:
            raise InputError(
                f"item {text} is {quote(self._names[found])} by the ids, but "
                f"{quote(self._names[self._in_sheet[found]])} in the order of the sheet. Write its name"
            )
        return found


def _nearest(text: str, known: Sequence[str]) -> str:
    folded = {name.casefold(): name for name in known}
    for name in difflib.get_close_matches(text.casefold(), folded, 1, 0.5):
        return f"Did you mean {quote(folded[name])}?"
    return f"Expected one of {', '.join(map(quote, known[:12]))}{', ...' * (len(known) > 12)}"


def _table(value: Any, keys: Sequence[str] | None, place: str) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{place}: expected a table of keys and values, found {quote(value)}")
    for key in (key for key in value if keys and key not in keys):
        raise InputError(f"{place}: unknown key {quote(key)}. {_nearest(str(key), keys or ())}")
    return value


def _number(value: Any, key: str, signed: bool = False) -> Fraction:
    with naming(f"key {key!r}"):
        number = Fraction(*to_ratio(value))
        if number < 0 and not signed:
            raise InputError(f"{show(number)} is negative")
        if (places := decimal_places(number.denominator)) is None or places > MAX_DECIMALS:
            raise InputError(f"{quote(show(number))} has more than the {MAX_DECIMALS} decimals that fit")
        if abs(number) > MAX_TICKS:
            raise InputError(f"{quote(show(number))} is past the limit of 10^15")
    return number


def _entries_by_item(given: Any, finder: _Finder) -> dict[int, Entry]:
    """Read the table `items`, whose keys are names or ids."""
    entries: dict[int, Entry] = {}
    for label, entry in _table(given, None, "key 'items'").items():
        with naming("key 'items'"):
            item = finder.item(label)
            if item in entries:
                raise InputError(f"{finder.called(item)} is listed twice")
        entries[item] = _entry(entry, f"items.{label}")
    return entries


def _entry(given: Any, place: str) -> Entry:
    entry: Entry = {}
    for key, value in _table(given, _KEYS, f"key {place!r}").items():
        at = f"{place}.{key}"
        if key == "optional":
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"key {at!r}: expected true or false, found {quote(value)}")
            entry[key] = bool(value)
        elif key == "points":
            if isinstance(value, str | Mapping) or not isinstance(value, Iterable) or not (value := list(value)):
                raise InputError(f"key {at!r}: expected a list of prices such as [2.49, 2.99], found {quote(value)}")
            entry[key] = sorted({_number(one, at) for one in value})
            with naming(f"key {at!r}"):
                rule_doubts.check_points(value)
        elif key == "within":
            entry[key] = _share(value, at)
        else:
            entry[key] = _number(value, at)
    if entry.get("step") == 0:
        raise InputError(f"key '{place}.step': must be above 0")
    if "price" in entry and "points" in entry:
        raise InputError(f"key {place!r}: has both a price and points. Keep one")
    return entry | ({"points": [entry.pop("price")]} if "price" in entry else {})


def _share(value: Any, key: str) -> Fraction | None:
    """Read the value of `within`. It is None for false, which frees an item from the `within` of all items."""
    if value is False:
        return None

    share = _number(value, key)
    with naming(f"key {key!r}"):
        if share > 1:
            raise InputError("expected a share of at most 1, such as 0.1 for 10%")
        rule_doubts.check_within(value)
    return share


def _orders(given: Any, finder: _Finder, is_typed: bool) -> dict[tuple[int, int], Fraction]:
    """Of two for the same items, the stricter stays."""
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError("key 'orders': expected a list. In TOML, each order begins with [[orders]]")
    orders: dict[tuple[int, int], Fraction] = {}
    for number, order in enumerate(given, start=1):
        with naming(f"key 'orders', order {number}"):
            _table(order, ("dearer", "cheaper", "by"), "its keys")
            items = []
            for key in ("dearer", "cheaper"):
                with naming(f"key {key!r}"):
                    if key not in order:
                        raise InputError("is missing")
                    items.append(finder.item(order[key]))
            by = _number(order.get("by", 0), "by", signed=True)
            if is_typed:
                rule_doubts.check_order(*items)
        orders[items[0], items[1]] = max(by, orders.get((items[0], items[1]), by))
    return dict(sorted(orders.items()))


def _merged(common: Entry, own: Entry, cost: Fraction) -> Entry:
    """Return an item's own keys, with those that it takes from all items, and its cost as a floor where that holds."""
    entry = dict(own) if "points" in own else common | own
    if entry.get("within") is None:
        entry.pop("within", None)

    least = 0 if "floor" in own or "points" in own else cost
    entry["floor"] = max(entry.get("floor", 0), least)
    return entry


def _todays_prices(instance: Market, entries: list[Entry]) -> dict[int, Fraction]:
    """Return today's price of each item that has a `within`. Raise InputError if one of them has none."""
    limited = [item for item, entry in enumerate(entries) if "within" in entry]
    if not limited:
        return {}

    today = current_prices(instance)
    if today is None:
        raise InputError("`within` needs today's prices: --current ROW reads them (current= in Python)")

    prices = {item: price for item in limited if (price := today[item]) is not None}
    labels = instance.labels("item")
    unpriced = [labels[item] for item in limited if item not in prices]
    if unpriced:
        key = json.dumps(unpriced[0], ensure_ascii=False)
        raise InputError(
            f"`within` needs today's price, and there is none for {plural(len(unpriced), 'item')}: "
            f"{first_few(unpriced)}. Give each a price for today, or free it from `within` under [items], "
            f"where it may get a floor and a ceiling instead: {key} = {{ within = false }}"
        )
    return prices


def _resolved(entry: Entry, today: Fraction | None) -> Entry:
    """Return an item's rules in the form in which they are stored. `today` is its price, if it has a `within`."""
    if today is not None:
        highest = today * (1 + entry["within"])
        entry["floor"] = max(entry["floor"], today * (1 - entry["within"]))
        entry["ceiling"] = min(entry.get("ceiling", highest), highest)

    if "ending" in entry and "step" not in entry:
        raise InputError("`ending` needs a `step`: step = 1 with ending = 0.99 allows 0.99, 1.99, 2.99 and so on")
    if "step" in entry:
        ending = entry.get("ending", Fraction(0))
        rule_doubts.check_ending(ending, entry["step"])
        entry["ending"] = ending % entry["step"]

    entry["optional"] = entry.get("optional", False) or not entry.keys() & {"ceiling", "points"}
    if "points" not in entry:
        return entry
    points = [x for x in entry["points"] if entry["floor"] <= x <= entry.get("ceiling", x)]
    if points := [x for x in points if "step" not in entry or x % entry["step"] == entry["ending"]]:
        return {"floor": points[0], "ceiling": points[-1], "points": points, "optional": entry["optional"]}
    if not entry["optional"]:
        others = ", ".join(f"{key} {show(entry[key])}" for key in _KEYS[:4] if entry.get(key))
        raise InputError(f"no prices keep these rules together: none of its points fits its {others}")
    return {"floor": 1, "ceiling": 0, "optional": True}  # so it is never on sale


def _in_ticks(entries: list[Entry], orders: dict[tuple[int, int], Fraction], unit: int) -> Rules:
    def ticks(numbers: Iterable[Fraction | None]) -> Any:
        return np.array([WITHHELD if x is None else int(x * unit) for x in numbers], dtype=np.int64)

    floor, step, ending = (ticks(entry.get(key, 0) for entry in entries) for key in ("floor", "step", "ending"))
    ceiling, optional = ticks(entry.get("ceiling") for entry in entries), np.array([one["optional"] for one in entries])
    counts = np.array([len(entry.get("points", ())) for entry in entries])
    points = ticks(x for entry in entries for x in entry.get("points", ()))
    dearer, cheaper = np.array(list(orders), dtype=np.int64).reshape(-1, 2).T.copy()
    return Rules(floor, ceiling, step, ending, optional, counts, points, dearer, cheaper, ticks(orders.values()))


def mapping_of(instance: Market, labels: Sequence[str] | None = None) -> dict[str, Any] | None:
    """`with_rules` makes the same instance of it. Each item has a floor or points, so its cost no longer counts."""
    if (rules := instance.price_rules) is None:
        return None
    labels, money, items = labels or instance.labels("item"), instance.money, {}
    for item, points in enumerate(np.split(rules.points, np.cumsum(rules.counts)[:-1])):
        entry: Entry = {"price": money(points[0])} if len(points) == 1 else {"points": list(map(money, points))}
        if not len(points):
            given = {
                "floor": True,
                "ceiling": rules.ceiling[item] != WITHHELD,
                "step": rules.step[item],
                "ending": rules.ending[item],
            }
            entry = {key: money(getattr(rules, key)[item]) for key, is_given in given.items() if is_given}
        items[labels[item]] = entry | (
            {"optional": True} if rules.optional[item] and rules.ceiling[item] != WITHHELD else {}
        )
    orders = zip(rules.dearer.tolist(), rules.cheaper.tolist(), map(money, rules.by), strict=True)
    return {"items": items, "orders": [{"dearer": labels[j], "cheaper": labels[k], "by": by} for j, k, by in orders]}


def in_words(instance: Market) -> list[str]:
    """A sentence for each group of items with the same rules, and for each order."""
    if (rules := instance.price_rules) is None:
        return []
    names, groups, sentences = instance.names("item"), defaultdict[str, list[int]](list), []
    wording = replace(instance.wording, called=lambda item: f"item {repr(names[item]) if names else item}")  # in full
    for item in range(instance.items):
        words = " and ".join(wording.of_item(item).values())
        if rules.floor[item] > rules.ceiling[item]:
            groups["withheld"].append(item)
        elif words:
            groups[words + (", or withheld" if rules.optional[item] else ", and on sale")].append(item)
    for words, items in groups.items():
        more = f" and {plural(len(items) - _LISTED, 'other')}" * (len(items) > _LISTED)
        listed = (
            "every item" if len(items) == instance.items > 1 else ", ".join(map(wording.called, items[:_LISTED])) + more
        )
        sentences.append(f"{listed} must be {words}")
    return sentences + [wording.of_order(order) for order in range(len(rules.by))]

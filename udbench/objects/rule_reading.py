"""Reading a mapping with the keys of a rules file, which docs/rules.md describes. Each complaint names its key."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from udbench.core.errors import InputError, naming, quote
from udbench.core.market import Market
from udbench.objects import rule_doubts
from udbench.objects.keys import amount, check_table, is_list, suggestion
from udbench.objects.labels import ids_by_name
from udbench.objects.order import ids_in_sheet

ItemKeys = dict[str, Any]  # the keys that are given for an item, with their values. A `price` has become one point
OrderAmounts = dict[tuple[int, int], Fraction]  # from an order's dearer and cheaper item to its `by`

_ITEM_KEYS = ("floor", "ceiling", "step", "ending", "points", "price", "within", "optional")
_LONGEST_ID = 9  # digits


class GivenRules(NamedTuple):
    """The rules as they were written, with exact numbers and with the items' ids."""

    for_all: ItemKeys
    by_item: dict[int, ItemKeys]
    orders: OrderAmounts

    @property
    def is_empty(self) -> bool:
        return not (self.for_all or any(self.by_item.values()) or self.orders)


class ItemFinder:
    """Finds the item that a rule is about, by its name or else by its id."""

    def __init__(self, market: Market) -> None:
        self._count = market.items
        self._names = market.names("item") or []
        self._id_of_name = {name: item for item, name in enumerate(self._names)}
        self._in_sheet = ids_in_sheet(market) if self._names else None

    def called(self, item: int) -> str:
        """Return what a message calls an item. This is `Market.called`, without checking all names each time."""
        return f"item {quote(self._names[item]) if self._names else item}"

    def item(self, label: Any) -> int:
        """Return the id of the item with this label. Raises InputError if there is none, or if it could be two."""
        text = str(label)
        by_name = self._by_name(text)
        by_id = self._by_id(text)

        if by_name is not None:
            if not isinstance(label, str) and by_id not in (None, by_name):
                raise InputError(f"{text} is the name of one item and the id of another: in quotes it is the name")
            return by_name

        if by_id is None:
            raise InputError(f"there is no item {quote(text)}. {self._advice(text)}")
        if self._in_sheet is not None and self._in_sheet[by_id] != by_id:
            raise InputError(
                f"item {text} is {quote(self._names[by_id])} by the ids, but "
                f"{quote(self._names[self._in_sheet[by_id]])} in the order of the sheet. Write its name"
            )
        return by_id

    def _by_name(self, text: str) -> int | None:
        if text in self._id_of_name:
            return self._id_of_name[text]
        return ids_by_name(self._names, [text]).get(text)  # This is slower, but knows a name however it is typed.

    def _by_id(self, text: str) -> int | None:
        is_number = text.isascii() and text.isdigit() and len(text) <= _LONGEST_ID
        return int(text) if is_number and int(text) < self._count else None

    def _advice(self, text: str) -> str:
        if self._names:
            return suggestion(text, self._names)
        return f"The items have no names, and their ids go from 0 to {self._count - 1}"


def given_rules(mapping: Any, finder: ItemFinder, is_typed: bool) -> GivenRules:
    """Read a mapping of rules. Raises InputError for an unknown key or item, and for a value of the wrong kind."""
    check_table(mapping, "the rules", keys=("all", "items", "orders"))
    return GivenRules(
        for_all=_item_keys(mapping.get("all", {}), "all"),
        by_item=_keys_by_item(mapping.get("items", {}), finder),
        orders=_orders(mapping.get("orders", []), finder, is_typed),
    )


def _keys_by_item(given: Any, finder: ItemFinder) -> dict[int, ItemKeys]:
    """Read the table `items`, whose keys are names or ids."""
    check_table(given, "key 'items'")

    by_item: dict[int, ItemKeys] = {}
    for label, keys in given.items():
        with naming("key 'items'"):
            item = finder.item(label)
            if item in by_item:
                raise InputError(f"{finder.called(item)} is listed twice")
        by_item[item] = _item_keys(keys, f"items.{label}")
    return by_item


def _item_keys(given: Any, path: str) -> ItemKeys:
    """Read the rules of one item, or the table `all`. `path` is the dotted key under which they stand."""
    check_table(given, f"key {path!r}", keys=_ITEM_KEYS)

    readers = {"optional": _flag, "points": _points, "within": _share}
    keys: ItemKeys = {}
    for key, value in given.items():
        read = readers.get(key, amount)
        keys[key] = read(value, f"{path}.{key}")

    if keys.get("step") == 0:
        raise InputError(f"key '{path}.step': must be above 0")
    if "price" in keys:
        if "points" in keys:
            raise InputError(f"key {path!r}: has both a price and points. Keep one")
        keys["points"] = [keys.pop("price")]
    return keys


def _orders(given: Any, finder: ItemFinder, is_typed: bool) -> OrderAmounts:
    """Read the list `orders`, and sort it by the items. Of two orders between the same items, the stricter stays."""
    if not is_list(given):
        raise InputError("key 'orders': expected a list. In TOML, each order begins with [[orders]]")

    orders: OrderAmounts = {}
    for number, order in enumerate(given, start=1):
        with naming(f"key 'orders', order {number}"):
            check_table(order, "its keys", keys=("dearer", "cheaper", "by"))
            dearer = _item_of_order(order, "dearer", finder)
            cheaper = _item_of_order(order, "cheaper", finder)
            by = amount(order.get("by", 0), "by", may_be_negative=True)
            if is_typed:
                rule_doubts.check_order(dearer, cheaper)

        earlier = orders.get((dearer, cheaper), by)
        orders[dearer, cheaper] = max(by, earlier)
    return dict(sorted(orders.items()))


def _item_of_order(order: Mapping[str, Any], key: str, finder: ItemFinder) -> int:
    with naming(f"key {key!r}"):
        if key not in order:
            raise InputError("is missing")
        return finder.item(order[key])


def _flag(value: Any, key: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"key {key!r}: expected true or false, found {quote(value)}")
    return bool(value)


def _points(value: Any, key: str) -> list[Fraction]:
    """Read the value of `points`, and return the prices in ascending order, each once."""
    if is_list(value):
        value = list(value)
    if not isinstance(value, list) or not value:
        raise InputError(f"key {key!r}: expected a list of prices such as [2.49, 2.99], found {quote(value)}")

    points = sorted({amount(point, key) for point in value})
    with naming(f"key {key!r}"):
        rule_doubts.check_points(value)
    return points


def _share(value: Any, key: str) -> Fraction | None:
    """Read the value of `within`. It is None for false, which frees an item from the `within` of all items."""
    if value is False:
        return None

    share = amount(value, key)
    with naming(f"key {key!r}"):
        if share > 1:
            raise InputError("expected a share of at most 1, such as 0.1 for 10%")
        rule_doubts.check_within(value)
    return share

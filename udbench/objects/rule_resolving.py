"""From price rules as they were written to the form in which a market stores them.

Each item gets the keys of `all` that it does not set itself, and its cost as a floor. `within` becomes a floor and a
ceiling. Of an item's points, only those stay that its other rules allow.
"""

import json
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from udbench.core.errors import InputError, naming, plural
from udbench.core.limits import MAX_DECIMALS, MAX_TICKS
from udbench.core.market import Market
from udbench.core.numbers import WITHHELD, Ints, decimal_places, show
from udbench.core.rules import Rules
from udbench.objects import rule_doubts
from udbench.objects.current import current_prices
from udbench.objects.order import first_few
from udbench.objects.rule_reading import GivenRules, ItemFinder, ItemKeys, OrderAmounts

_AMOUNT_KEYS = ("floor", "ceiling", "step", "ending")  # those whose value is one amount of money
_NEVER_ON_SALE: ItemKeys = {"floor": 1, "ceiling": 0, "optional": True}  # No price fits, so it can only be withheld.


def rules_of_each_item(market: Market, given: GivenRules, finder: ItemFinder, is_typed: bool) -> list[ItemKeys]:
    """Return each item's rules as they are stored. Raises InputError if the rules of one item clash."""
    merged = []
    for item, cost in enumerate(market.cost.tolist()):
        merged.append(_merged(given.for_all, given.by_item.get(item, {}), market.money(cost)))
    today = _todays_prices(market, merged)

    resolved = []
    for item, keys in enumerate(merged):
        with naming(f"the rules of {finder.called(item)}"):
            if is_typed:
                rule_doubts.check_on_sale(keys)
            resolved.append(_resolved(keys, today.get(item)))
    return resolved


def decimals_needed(by_item: list[ItemKeys], orders: OrderAmounts, at_least: int) -> int:
    """Return the decimals that hold every amount in the rules. Raises InputError if they are past the limits."""
    amounts = set(orders.values())
    for keys in by_item:
        amounts.update(keys[key] for key in _AMOUNT_KEYS if keys.get(key))
        amounts.update(keys.get("points", ()))

    decimals = max([at_least, *(decimal_places(amount.denominator) or 0 for amount in amounts)])
    largest = max(map(abs, amounts), default=0)
    if decimals > MAX_DECIMALS or largest * 10**decimals > MAX_TICKS:
        raise InputError(
            f"the rules need {decimals} decimals. At most {MAX_DECIMALS} fit, and prices up to 10^15 ticks"
        )
    return decimals


def rules_in_ticks(by_item: list[ItemKeys], orders: OrderAmounts, unit: int) -> Rules:
    """Return the rules as arrays of ticks, `unit` of which make one unit of money."""

    def ticks(amounts: Iterable[Fraction | None]) -> Ints:
        return np.array([WITHHELD if amount is None else int(amount * unit) for amount in amounts], dtype=np.int64)

    return Rules(
        floor=ticks(keys["floor"] for keys in by_item),
        ceiling=ticks(keys.get("ceiling") for keys in by_item),
        step=ticks(keys.get("step", 0) for keys in by_item),
        ending=ticks(keys.get("ending", 0) for keys in by_item),
        optional=np.array([keys["optional"] for keys in by_item]),
        counts=np.array([len(keys.get("points", ())) for keys in by_item]),
        points=ticks(point for keys in by_item for point in keys.get("points", ())),
        dearer=np.array([dearer for dearer, _ in orders], dtype=np.int64),
        cheaper=np.array([cheaper for _, cheaper in orders], dtype=np.int64),
        by=ticks(orders.values()),
    )


def _merged(for_all: ItemKeys, for_item: ItemKeys, cost: Fraction) -> ItemKeys:
    """Return an item's own keys, with those that it takes from all items, and its cost as a floor where that holds."""
    keys = dict(for_item) if "points" in for_item else for_all | for_item
    if keys.get("within") is None:
        keys.pop("within", None)

    least = 0 if "floor" in for_item or "points" in for_item else cost
    keys["floor"] = max(keys.get("floor", 0), least)
    return keys


def _todays_prices(market: Market, by_item: list[ItemKeys]) -> dict[int, Fraction]:
    """Return today's price of each item that has a `within`. Raise InputError if one of them has none."""
    limited = [item for item, keys in enumerate(by_item) if "within" in keys]
    if not limited:
        return {}

    today = current_prices(market)
    if today is None:
        raise InputError("`within` needs today's prices: --current ROW reads them (current= in Python)")

    labels = market.labels("item")
    prices = {}
    unpriced = []
    for item in limited:
        price = today[item]
        if price is None:
            unpriced.append(labels[item])
        else:
            prices[item] = price

    if unpriced:
        key = json.dumps(unpriced[0], ensure_ascii=False)  # TOML quotes a key as JSON does.
        raise InputError(
            f"`within` needs today's price, and there is none for {plural(len(unpriced), 'item')}: "
            f"{first_few(unpriced)}. Give `within` only to the items that have one, under [items]. "
            "Or give each of these a price for today, or free it from `within` under [items], "
            f"where it may get a floor and a ceiling instead: {key} = {{ within = false }}"
        )
    return prices


def _resolved(keys: ItemKeys, today: Fraction | None) -> ItemKeys:
    """Return an item's rules in the form in which they are stored. `today` is its price, if it has a `within`."""
    keys = dict(keys)
    if today is not None:
        highest = today * (1 + keys["within"])
        keys["floor"] = max(keys["floor"], today * (1 - keys["within"]))
        keys["ceiling"] = min(keys.get("ceiling", highest), highest)

    if "step" in keys:
        ending = keys.get("ending", Fraction(0))
        rule_doubts.check_ending(ending, keys["step"])
        keys["ending"] = ending % keys["step"]
    elif "ending" in keys:
        raise InputError("`ending` needs a `step`: step = 1 with ending = 0.99 allows 0.99, 1.99, 2.99 and so on")

    has_highest_price = "ceiling" in keys or "points" in keys
    keys["optional"] = keys.get("optional", False) or not has_highest_price
    return _as_points_alone(keys) if "points" in keys else keys


def _as_points_alone(keys: ItemKeys) -> ItemKeys:
    """Return the rules of an item with points as just those points that its other rules allow."""
    points = [point for point in keys["points"] if _is_allowed(point, keys)]
    if points:
        return {"floor": points[0], "ceiling": points[-1], "points": points, "optional": keys["optional"]}
    if keys["optional"]:
        return _NEVER_ON_SALE

    others = ", ".join(f"{key} {show(keys[key])}" for key in _AMOUNT_KEYS if keys.get(key))
    raise InputError(f"no prices keep these rules together: none of its points fits its {others}")


def _is_allowed(price: Fraction, keys: ItemKeys) -> bool:
    """Return whether a price fits an item's floor, ceiling, step and ending."""
    if not keys["floor"] <= price <= keys.get("ceiling", price):
        return False
    return "step" not in keys or price % keys["step"] == keys["ending"]

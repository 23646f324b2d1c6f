"""Price rules as a mapping with the keys of a rules file, in both directions, and in sentences."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from udbench.core.building import AnyMarket, with_price_rules
from udbench.core.errors import InputError, plural
from udbench.core.least import ClashingRulesError
from udbench.core.market import Market
from udbench.core.numbers import WITHHELD
from udbench.core.rule_wording import OF_MESSAGES, ItemRule, Style, Wording
from udbench.core.rules import Rules
from udbench.objects.rule_reading import ItemFinder, given_rules
from udbench.objects.rule_resolving import decimals_needed, rules_in_ticks, rules_of_each_item

_ITEMS_LISTED = 5  # of those with the same rules, in a sentence


def with_rules(market: AnyMarket, mapping: Any, *, is_typed: bool = False) -> AnyMarket:
    """Return the market with these rules in place of any that it has. An empty mapping says that there are none.

    `is_typed` says that a user wrote the mapping. It is then also refused for an order of an item with itself, and for
    an `optional = false` that has no effect. A stored instance may have those, and must still open.
    """
    finder = ItemFinder(market)
    given = given_rules(mapping, finder, is_typed)
    if given.is_empty:
        return with_price_rules(market, None, market.decimals)

    by_item = rules_of_each_item(market, given, finder, is_typed)
    decimals = decimals_needed(by_item, given.orders, at_least=market.decimals)
    rules = rules_in_ticks(by_item, given.orders, unit=10**decimals)
    if _say_nothing(rules, market):
        return with_price_rules(market, None, decimals)

    try:
        return with_price_rules(market, rules, decimals)
    except ClashingRulesError as error:
        if market.terms.cost is None or ItemRule.FLOOR not in error.item_rules:
            raise
        advice = "An item's floor is its cost, unless its own entry has a floor, a price or points"
        raise InputError(f"{error}. {advice}") from None


def _say_nothing(rules: Rules, market: Market) -> bool:
    """Return whether the market is the same without these rules. With costs, even a floor of 0 says something."""
    if len(rules.by) or rules.has_ceiling.any() or market.cost.any():
        return False
    return not any(amounts.any() for amounts in rules.money)


def mapping_of(market: Market, labels: Sequence[str] | None = None) -> dict[str, Any] | None:
    """Return the mapping from which `with_rules` makes the market's rules again, or None if it has none.

    The items go by `labels`, or else by their own.
    """
    rules = market.price_rules
    if rules is None:
        return None
    labels = labels or market.labels("item")

    items = {labels[item]: _keys_of_item(market, rules, item) for item in range(market.items)}
    orders = [
        {"dearer": labels[dearer], "cheaper": labels[cheaper], "by": market.money(by)}
        for dearer, cheaper, by in zip(rules.dearer.tolist(), rules.cheaper.tolist(), rules.by.tolist(), strict=True)
    ]
    return {"items": items, "orders": orders}


def _keys_of_item(market: Market, rules: Rules, item: int) -> dict[str, Any]:
    """Return an item's rules as keys. They always have a floor or points, so that its cost is no floor again."""
    points = [market.money(point) for point in rules.points_of(item).tolist()]
    has_ceiling = rules.ceiling[item] != WITHHELD

    keys: dict[str, Any] = {}
    if len(points) == 1:
        keys["price"] = points[0]
    elif points:
        keys["points"] = points
    else:
        keys["floor"] = market.money(rules.floor[item])
        if has_ceiling:
            keys["ceiling"] = market.money(rules.ceiling[item])
        if rules.step[item]:
            keys["step"] = market.money(rules.step[item])
        if rules.ending[item]:
            keys["ending"] = market.money(rules.ending[item])

    if rules.optional[item] and has_ceiling:
        keys["optional"] = True
    return keys


def in_words(market: Market, style: Style = OF_MESSAGES) -> list[str]:
    """Return a sentence for each group of items with the same rules, and for each order."""
    if market.price_rules is None:
        return []
    wording = replace(_wording_with_whole_names(market), style=style)

    items_by_demand: defaultdict[str, list[int]] = defaultdict(list)
    for item in range(market.items):
        demand = _demand(wording, item, int(market.cost[item]))
        if demand is not None:
            items_by_demand[demand].append(item)

    sentences = []
    for demand, items in items_by_demand.items():
        sentences.append(f"{_group_in_words(wording, items, market.items)} must be {demand}")
    return sentences + [wording.of_order(order) for order in range(len(market.price_rules.by))]


def _wording_with_whole_names(market: Market) -> Wording:
    """Return the market's wording, but without the shortening of long names that suits a message."""
    names = market.names("item")

    def called(item: int) -> str:
        return f"item {names[item]!r}" if names else f"item {item}"

    return replace(market.wording, called=called)


def _demand(wording: Wording, item: int, cost: int) -> str | None:
    """Return what all of an item's own rules ask for, in words that follow "must be", or None if it has none."""
    rules = wording.rules
    withheld = wording.style.withheld
    if rules.floor[item] > rules.ceiling[item]:
        return withheld

    # Said so, the floors of items with different costs share one sentence.
    demands = wording.of_item(item)
    if ItemRule.FLOOR in demands and rules.floor[item] == cost:
        demands[ItemRule.FLOOR] = "at least its cost"

    prices = " and ".join(demands.values())
    if not prices:
        return None
    return f"{prices}, or {withheld}" if rules.optional[item] else f"{prices}, and on sale"


def _group_in_words(wording: Wording, items: list[int], all_items: int) -> str:
    if len(items) == all_items and all_items > 1:
        return "every item"

    listed = ", ".join(map(wording.called, items[:_ITEMS_LISTED]))
    if len(items) > _ITEMS_LISTED:
        listed += f" and {plural(len(items) - _ITEMS_LISTED, 'other')}"
    return listed

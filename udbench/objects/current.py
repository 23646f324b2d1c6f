"""Today's prices. Like names, they are kept in an instance's metadata, and are no part of its hash."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from udbench.core.errors import InputError, Locate, naming, plural
from udbench.core.market import Market
from udbench.core.numbers import show
from udbench.core.pricing import Pricing

KEY = "current_prices"
Kind = TypeVar("Kind", bound=Market)


def with_current(instance: Kind, prices: Iterable[object], at: Locate) -> Kind:
    """None says that an item is not on sale today. The prices are stored as text, which JSON keeps exact."""
    pricing = Pricing.of(prices, at)
    if len(pricing) != instance.items:
        raise InputError(f"found {len(pricing)} of today's prices for {plural(instance.items, 'item')}")
    shown = [None if (price := pricing[item]) is None else show(price) for item in range(len(pricing))]
    return replace(instance, metadata={**instance.metadata, KEY: shown})


def current_pricing(instance: Market) -> Pricing | None:
    stored = instance.metadata.get(KEY)
    with naming(f"the metadata's {KEY}"):
        return Pricing.of(stored) if isinstance(stored, list) and len(stored) == instance.items else None


def current_prices(instance: Market) -> list[Fraction | None] | None:
    pricing = current_pricing(instance)
    return None if pricing is None else [pricing[item] for item in range(len(pricing))]

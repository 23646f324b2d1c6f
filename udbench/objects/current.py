"""Today's prices. Like names, they are kept in a market's metadata, and are no part of its hash."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from udbench.core.building import AnyMarket
from udbench.core.errors import InputError, Locate, naming, plural
from udbench.core.market import Market
from udbench.core.numbers import show
from udbench.core.pricing import Pricing

_KEY = "current_prices"  # in the metadata


def with_current(market: AnyMarket, prices: Iterable[object], at: Locate) -> AnyMarket:
    """Return the market with these as today's prices. None says that an item is not on sale today."""
    pricing = Pricing.of(prices, at)
    if len(pricing) != market.items:
        raise InputError(f"found {len(pricing)} of today's prices for {plural(market.items, 'item')}")

    # As text, the prices stay exact in JSON.
    stored = [None if price is None else show(price) for price in pricing.tolist()]
    return replace(market, metadata={**market.metadata, _KEY: stored})


def current_pricing(market: Market) -> Pricing | None:
    """Return today's prices, or None if the metadata does not have one for each item."""
    stored = market.metadata.get(_KEY)
    if not isinstance(stored, list) or len(stored) != market.items:
        return None
    with naming(f"the metadata's {_KEY}"):
        return Pricing.of(stored)


def current_prices(market: Market) -> list[Fraction | None] | None:
    """Return the prices of `current_pricing` as a list, with None for an item that is not on sale today."""
    pricing = current_pricing(market)
    return None if pricing is None else pricing.tolist()

"""Exact money, made fit for people: with decimals that line up, and as floats for pictures."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from udbench.core.limits import MAX_DECIMALS, MAX_TICKS
from udbench.core.numbers import Floats, decimal_places
from udbench.core.pricing import Pricing

_ENDLESS = 6  # decimals of a fraction that has no last one


def places_of_prices(prices: Iterable[Fraction | None]) -> int:
    """All that they have, as a price that is a little off can lose a sale. Money never has just one."""
    needed = (decimal_places(one) for one in {price.denominator for price in prices if price is not None})
    places = min(max((_ENDLESS if own is None else own for own in needed), default=0), MAX_DECIMALS)
    return places + (places == 1)


def places_of_totals(totals: Iterable[Fraction]) -> int:
    """None if they are whole. Else two, or as many as give the largest three digits."""
    listed, places = list(totals), 2
    largest = max(map(abs, listed), default=0)
    while 0 < largest * 10**places < 100:
        places += 1
    return min(places, places_of_prices(listed))


def float_prices(pricing: Pricing) -> Floats:
    """Infinity stands for a withheld item, and for a price past all valuations."""
    prices = (pricing[item] for item in range(len(pricing)))
    return np.array([np.inf if price is None or price > MAX_TICKS else float(price) for price in prices])

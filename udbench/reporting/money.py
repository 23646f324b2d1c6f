"""Exact money, made fit for people: with decimals that line up, and as floats for pictures."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from udbench.core.limits import MAX_DECIMALS, MAX_TICKS
from udbench.core.numbers import Floats, decimal_places
from udbench.core.pricing import Pricing
from udbench.formats.tables.writing import ShownNumber

_PLACES_IF_ENDLESS = 6  # decimals that are shown of a fraction that has no last one


@dataclass(frozen=True)
class Notation:
    """The decimals that a report gives each kind of number, so that one figure looks the same wherever it stands."""

    price_places: int
    money_places: int  # of profits, revenues and set-up costs
    count_places: int  # of customers

    def price(self, price: Fraction, signed: bool = False) -> ShownNumber:
        """Return a price or a unit cost as the report shows it."""
        return ShownNumber(price, self.price_places, signed)

    def exact_price(self, price: Fraction) -> ShownNumber:
        """Return a price that is none of the items' own, with more decimals than theirs if it needs them."""
        return ShownNumber(price, max(self.price_places, places_of_prices([price])))

    def money(self, amount: Fraction, signed: bool = False) -> ShownNumber:
        """Return a total as the report shows it."""
        return ShownNumber(amount, self.money_places, signed)

    def count(self, customers: Fraction, signed: bool = False) -> ShownNumber:
        """Return a number of customers as the report shows it."""
        return ShownNumber(customers, self.count_places, signed)


def places_of_prices(prices: Iterable[Fraction | None]) -> int:
    """Return the decimals to show prices with. They are all that the prices have, as a little more can lose a sale."""
    places = 0
    for denominator in {price.denominator for price in prices if price is not None}:
        needed = decimal_places(denominator)
        places = max(places, _PLACES_IF_ENDLESS if needed is None else needed)

    if places == 1:  # Money is written as 2.50, and never as 2.5.
        return 2
    return min(places, MAX_DECIMALS)


def places_of_totals(totals: Iterable[Fraction]) -> int:
    """Return the decimals to show totals with.

    They are two, or more if the largest total would then show fewer than three digits. But totals that are exact in
    fewer decimals get only those, so whole numbers get none.
    """
    listed = list(totals)
    largest = max(map(abs, listed), default=0)

    places = 2
    while 0 < largest * 10**places < 100:
        places += 1
    return min(places, places_of_prices(listed))


def float_prices(pricing: Pricing) -> Floats:
    """Return the prices as floats. Infinity stands for a withheld item, and for a price past all valuations."""
    return np.array([np.inf if price is None or price > MAX_TICKS else float(price) for price in pricing.tolist()])

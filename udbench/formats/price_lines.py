"""A pricing on one line: what solvers print, and what baselines and submissions store."""

import re

import numpy as np

from udbench.core.errors import InputError
from udbench.core.numbers import decimal_places, show_scaled
from udbench.core.pricing import Pricing
from udbench.formats.tables.numbers import SHORT_NUMBER, short_ticks

# Short numbers and `inf`, with one space between each two. A float64 holds these exactly enough to read them in bulk.
_PLAIN_PRICE = rf"(?:{SHORT_NUMBER}|inf)"
_PLAIN_LINE = re.compile(rf"{_PLAIN_PRICE}(?: {_PLAIN_PRICE})*+")


def parse_price_line(line: str) -> Pricing:
    """Return the prices on a line, between spaces or commas and perhaps in square brackets.

    `inf` or `null` withholds an item. Raises InputError for anything else that is no price.
    """
    line = line.strip()
    if _PLAIN_LINE.fullmatch(line):
        prices = np.array(line.split(), dtype=np.float64)
        on_sale = ~np.isinf(prices)
        ticks, decimals = short_ticks(np.where(on_sale, prices, 0))
        return Pricing(ticks, 10**decimals, on_sale)

    words = line.removeprefix("[").removesuffix("]").replace(",", " ").split()
    return Pricing.of(words)


def format_price_line(pricing: Pricing) -> str:
    """Return the prices on one line, with `inf` for a withheld item."""
    return " ".join(show_prices(pricing, "inf"))


def show_prices(pricing: Pricing, withheld: str) -> list[str]:
    """Return each price as an exact decimal, and the word `withheld` for an item that is not on sale."""
    places = decimal_places(pricing.denominator)
    if places is None:
        raise InputError("these prices are not decimals, so no file holds them exactly: repair or round them first")

    factor = 10**places // pricing.denominator
    shown = show_scaled([numerator * factor for numerator in pricing.numerators.tolist()], places)
    return [
        price if is_on_sale else withheld for price, is_on_sale in zip(shown, pricing.on_sale.tolist(), strict=True)
    ]

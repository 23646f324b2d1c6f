"""A pricing on one line: what solvers print, and what baselines and submissions store."""

import re

import numpy as np

from udbench.core.errors import InputError
from udbench.core.numbers import decimal_places, show_scaled
from udbench.core.pricing import Pricing
from udbench.formats.tables.numbers import SHORT_NUMBER, short_ticks

_PLAIN = re.compile(rf"(?:(?:{SHORT_NUMBER}|inf) ?+(?<![0-9f](?=[0-9.i])))++")


def parse_price_line(line: str) -> Pricing:
    """Prices between spaces or commas, perhaps in square brackets. `inf` or `null` withholds an item."""
    line = line.strip()
    if _PLAIN.fullmatch(line):
        prices = np.array(line.split(), dtype=np.float64)
        withheld = np.isinf(prices)
        ticks, decimals = short_ticks(np.where(withheld, 0, prices))
        return Pricing(ticks, 10**decimals, on_sale=~withheld)
    return Pricing.of(line.removeprefix("[").removesuffix("]").replace(",", " ").split())


def format_price_line(pricing: Pricing) -> str:
    return " ".join(show_prices(pricing, "inf"))


def show_prices(pricing: Pricing, withheld: str) -> list[str]:
    places = decimal_places(pricing.denominator)
    if places is None:
        raise InputError("these prices are not decimals, so no file holds them exactly: repair or round them first")
    factor = 10**places // pricing.denominator
    shown = show_scaled([numerator * factor for numerator in pricing.numerators.tolist()], places)
    return [price if offered else withheld for price, offered in zip(shown, pricing.on_sale.tolist(), strict=True)]

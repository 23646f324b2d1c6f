"""A pricing on one line: what solvers print, and what baselines and submissions store."""

import re

import numpy as np

from udbench.core.errors import InputError
from udbench.core.numbers import decimal_places, show_scaled
from udbench.core.pricing import WITHHELD, Pricing

_PLAIN = re.compile(r"(?:(?:[0-9]{1,9}(?:\.[0-9]{1,6})?+|inf) ?+(?<![0-9f](?=[0-9.i])))++")
_PLAIN_UNIT = 10**6  # a double holds such prices exactly enough to be read in bulk


def parse_price_line(line: str) -> Pricing:
    """Prices between spaces or commas, perhaps in square brackets. `inf` or `null` withholds an item."""
    line = line.strip()
    if _PLAIN.fullmatch(line):
        prices = np.array(line.split(), dtype=np.float64)
        return Pricing(
            np.where(np.isinf(prices), WITHHELD, np.rint(prices * _PLAIN_UNIT)).astype(np.int64), _PLAIN_UNIT
        )
    return Pricing.of(line.removeprefix("[").removesuffix("]").replace(",", " ").split())


def format_price_line(pricing: Pricing) -> str:
    return " ".join(show_prices(pricing, "inf"))


def show_prices(pricing: Pricing, withheld: str) -> list[str]:
    places = decimal_places(pricing.denominator)
    if places is None:
        raise InputError("these prices are not decimals, so no file holds them exactly: repair or round them first")
    factor = 10**places // pricing.denominator
    shown = show_scaled([max(n, 0) * factor for n in pricing.numerators.tolist()], places)
    return [price if offered else withheld for price, offered in zip(shown, pricing.offered.tolist(), strict=True)]

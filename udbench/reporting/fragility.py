"""What prices earn if the valuations are a little off, and if all margins are cut a little."""

from fractions import Fraction
from typing import Any

import numpy as np

from udbench.core.numbers import Floats
from udbench.core.pricing import Pricing
from udbench.core.scoring import choose, profit_of
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution
from udbench.reporting.allowed import nearest_allowed
from udbench.reporting.money import float_prices

ERRORS, CUTS = (0.0, 0.01, 0.05), (Fraction(0), Fraction(1, 100), Fraction(3, 100))
_WORK, _MOST_DRAWS = 300_000, 200  # valuations that are drawn for each error, and how often at most each one is


def fragility(instance: Instance, pricing: Pricing, profit: Fraction) -> list[dict[str, Any]]:
    """A row for each error and cut. Each valuation is off by a share of its own, drawn evenly from ±error."""
    random = np.random.RandomState(np.random.PCG64(0))
    draws = int(np.clip(_WORK // (instance.valuations + 1), 1, _MOST_DRAWS))
    noise, pricings = (
        random.uniform(-1, 1, (draws, instance.valuations)),
        [_cut(instance, pricing, cut) for cut in CUTS],
    )
    exact = [profit, *(profit_of(instance, own, choose(instance, own)) for own in pricings[1:])]
    return [
        {
            "error": error,
            "cut": float(cut),
            "profit": _mean_profit(instance, own, error * noise) if error else float(sure),
        }
        for error in ERRORS
        for cut, own, sure in zip(CUTS, pricings, exact, strict=True)
    ]


def _cut(instance: Instance, pricing: Pricing, cut: Fraction) -> Pricing:
    """Return the prices with each positive margin cut by this share, as nearly as the rules allow."""
    prices = []
    for price, cost in zip(Solution(pricing).prices, instance.costs, strict=True):
        if price is not None and price > cost:
            price -= cut * (price - cost)
        prices.append(price)
    return nearest_allowed(instance, Pricing.of(prices))


def _mean_profit(instance: Instance, pricing: Pricing, errors: Floats) -> float:
    """In floating point, as noise leaves no ties."""
    if not instance.valuations:
        return 0.0
    price = float_prices(pricing)
    first, own = np.unique(instance.bidder, return_index=True, return_inverse=True)[1:]
    utility = (instance.ticks * (1 + errors) - instance.outside[instance.bidder]) / instance.unit - price[instance.item]
    is_bought = (utility == np.maximum.reduceat(utility, first, axis=1)[:, own]) & (utility >= 0)
    margin = np.where(pricing.on_sale, price - instance.cost / instance.unit, 0)[instance.item]
    return float((is_bought.mean(axis=0) * margin * instance.size[instance.bidder]).sum()) / instance.size_unit

"""How fragile prices are: what they earn if the valuations are a little off, and if all margins are cut a little."""

from fractions import Fraction
from typing import Any

import numpy as np

from udbench.core.choice import best_offers
from udbench.core.numbers import Floats
from udbench.core.pricing import Pricing
from udbench.core.scoring import profit_at, setup_paid
from udbench.objects.instance import Instance
from udbench.reporting.money import float_prices
from udbench.reporting.price_sets import nearest_allowed

ERRORS = (0.0, 0.01, 0.05)  # the largest share by which a valuation is off
CUTS = (Fraction(0), Fraction(1, 100), Fraction(3, 100))  # the share by which every margin is cut

_VALUATIONS_DRAWN = 300_000  # for each error
_MOST_DRAWS = 200  # of each valuation


def fragility(instance: Instance, pricing: Pricing, profit: Fraction) -> list[dict[str, Any]]:
    """Return a row with the mean profit for each error and each cut. `profit` is that of `pricing` as it stands.

    Each valuation is off by a share of its own, which is drawn evenly from -error to error.
    """
    draws = int(np.clip(_VALUATIONS_DRAWN // (instance.valuations + 1), 1, _MOST_DRAWS))
    random = np.random.RandomState(np.random.PCG64(0))
    noise = random.uniform(-1, 1, (draws, instance.valuations))
    pricings = {cut: _with_cut_margins(instance, pricing, cut) for cut in CUTS}

    rows = []
    for error in ERRORS:
        for cut in CUTS:
            if error:
                earned = _mean_profit(instance, pricings[cut], error * noise)
            elif cut:
                earned = float(profit_at(instance, pricings[cut]))
            else:
                earned = float(profit)
            rows.append({"error": error, "cut": float(cut), "profit": earned})
    return rows


def profit_by_error_and_cut(rows: list[dict[str, Any]]) -> dict[tuple[float, float], float]:
    """Return the profits in the rows of `fragility`, by their cases."""
    return {(row["error"], row["cut"]): row["profit"] for row in rows}


def _with_cut_margins(instance: Instance, pricing: Pricing, cut: Fraction) -> Pricing:
    """Return the prices with each positive margin cut by this share, as nearly as the rules allow."""
    prices = []
    for price, cost in zip(pricing.tolist(), instance.costs, strict=True):
        if price is not None and price > cost:
            price -= cut * (price - cost)
        prices.append(price)
    return nearest_allowed(instance, Pricing.of(prices))


def _mean_profit(instance: Instance, pricing: Pricing, errors: Floats) -> float:
    """Return the mean profit over the rows of `errors`, each of which has a share for each valuation.

    Floating point is good enough here, as the noise leaves no ties.
    """
    price = float_prices(pricing)
    most_paid = (instance.ticks * (1 + errors) - instance.outside[instance.bidder]) / instance.unit
    best = best_offers(instance, most_paid - price[instance.item], instance.surplus)
    is_bought = np.zeros(errors.shape, dtype=bool)
    is_bought.put(best.tied, True)
    is_bought &= best.buys[:, instance.bidder]

    # The price is infinite for a withheld item, and also for one whose price is past all valuations.
    margin = np.where(np.isfinite(price), price - instance.cost / instance.unit, 0)
    profits = is_bought.mean(axis=0) * margin[instance.item] * instance.size[instance.bidder]
    return float(profits.sum()) / instance.size_unit - float(setup_paid(instance, pricing))

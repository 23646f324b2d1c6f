"""Scoring many pricings at once, as a model in training makes them."""

from typing import Any

import numpy as np

from udbench.core import repair as repairing
from udbench.core.errors import InputError, plural
from udbench.core.instance import Instance
from udbench.core.limits import MAX_TICKS
from udbench.core.numbers import Flags, Floats, Ints
from udbench.core.pricing import Pricing
from udbench.core.rules import INFINITE
from udbench.core.scoring import profits_at
from udbench.core.solution import Solution
from udbench.objects.arrays import in_order, is_frame, is_series
from udbench.objects.labels import places_of


def score(instance: Instance, prices: Any, *, repair: bool = False) -> Any:
    """An array of profits for an array with a row for each pricing, or one profit for one pricing.

    Each price is rounded to the nearest tick, and NaN or infinity withholds its item. The profit is then exact, but for
    its last rounding to a float. It is NaN if the prices break a price rule. With `repair`, it is that of the repaired
    prices, which takes far longer.
    """
    given = _array(instance, prices)
    ticks = np.rint(np.atleast_2d(given) * instance.unit)
    is_offered = np.isfinite(ticks) & (ticks <= MAX_TICKS)
    for row, item in np.argwhere(is_offered & (ticks < 0) & (not repair))[:1].tolist():
        raise InputError(
            f"row {row}: the price of {instance.called('item', item)} is negative. With repair=True it counts as 0"
        )
    whole = np.where(is_offered, np.maximum(ticks, 0), INFINITE).astype(np.int64)
    if repair:
        profits = np.array(
            [float(repairing.repair(instance, Solution(Pricing.of_ticks(instance, row))).profit or 0) for row in whole]
        )
    else:
        profits = np.array([profit / instance.profit_unit for profit in profits_at(instance, whole)], dtype=np.float64)
        profits[~_keep_the_rules(instance, whole)] = np.nan
    return profits if given.ndim == 2 else profits[0]


def _array(instance: Instance, prices: Any) -> Floats:
    """A DataFrame's columns and a Series go by their labels."""
    names = instance.names("item")
    if is_frame(prices):
        prices = prices.iloc[:, places_of(list(map(str, prices.columns)), instance.items, names, "item", None)]
    elif is_series(prices) or hasattr(prices, "keys"):
        prices = list(in_order(prices, "item", instance.items, names))
    try:
        array = np.asarray(prices.detach().cpu() if hasattr(prices, "detach") else prices).astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"expected an array of numbers, with a row for each pricing: {error}") from None
    if array.ndim not in (1, 2) or array.shape[-1] != instance.items:
        raise InputError(f"expected rows of {plural(instance.items, 'price')}, found an array of shape {array.shape}")
    return array


def _keep_the_rules(instance: Instance, ticks: Ints) -> Flags:
    if (rules := instance.price_rules) is None:
        return np.ones(len(ticks), dtype=bool)
    dearer, cheaper = ticks[:, rules.dearer], ticks[:, rules.cheaper]
    are_ordered = (dearer == INFINITE) | ((cheaper != INFINITE) & (dearer >= cheaper + rules.by))
    return np.asarray(
        (instance.ranges.down(np.arange(instance.items), ticks) == ticks).all(axis=1) & are_ordered.all(axis=1)
    )

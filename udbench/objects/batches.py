"""Scoring many pricings at once, as a model in training makes them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from udbench.core.batch import Batch, keep_the_rules, profits_of
from udbench.core.errors import InputError, RejectedError
from udbench.core.limits import MAX_TICKS
from udbench.core.market import Market
from udbench.core.numbers import Floats
from udbench.core.pricing import Pricing
from udbench.objects.floats import shortest_decimals
from udbench.objects.order import Order
from udbench.objects.price_arrays import price_array
from udbench.objects.solution import Solution

_BLOCK = 1 << 14  # prices that are converted together, so that their arrays stay in the cache


def score(
    instance: Market, prices: Any, *, repair: bool = False, rounded: bool = False, order: Order | None = None
) -> Any:
    """Return an array of profits for an array with a row for each pricing, or one profit for one pricing.

    Each profit is the one that `validate` finds, as the nearest float. It is NaN if the prices break a price rule.
    A float of any precision counts as its shortest repr. NaN, infinity and None withhold an item.

    With `rounded`, each price is first rounded to the nearest tick. With `repair`, the profit is that of the repaired
    prices, which takes far longer. `order` is as for `validate`.

    Raises InputError for an array of the wrong shape, and for a negative price unless `repair` makes it 0.
    """
    given = price_array(instance, prices, order)
    rows = np.atleast_2d(given)
    if rounded:
        rows = _rounded(instance, rows)

    if repair:
        rows = np.where(rows < 0, 0, rows)
        profits = np.array([_repaired_profit(instance, row) for row in rows])
    else:
        _refuse_negative_prices(instance, rows)
        profits = _profits(instance, rows)
    return profits if given.ndim == 2 else profits[0]


def _rounded(instance: Market, rows: NDArray[Any]) -> Floats:
    """Return the prices at their nearest ticks, which a float64 holds. A price past all limits withholds its item."""
    with np.errstate(over="ignore"):
        ticks = np.rint(rows.astype(np.float64) * instance.unit)
    is_offered = np.isfinite(ticks) & (ticks <= MAX_TICKS)
    return np.where(is_offered, ticks / instance.unit, np.inf)


def _refuse_negative_prices(instance: Market, rows: NDArray[Any]) -> None:
    is_negative = rows < 0
    if is_negative.any():
        row, item = np.argwhere(is_negative)[0].tolist()
        raise InputError(
            f"row {row}: the price of {instance.called('item', item)} is negative. With repair=True it counts as 0"
        )


def _solution(row: NDArray[Any]) -> Solution:
    return Solution(Pricing.of(price if price < math.inf else None for price in row))


def _repaired_profit(instance: Market, row: NDArray[Any]) -> float:
    return float(_solution(row).repaired_on(instance).profit_on(instance))


def _profit(instance: Market, row: NDArray[Any]) -> float:
    """Score one pricing as `validate` does, which takes any numbers but is slow."""
    try:
        return float(_solution(row).profit_on(instance))
    except RejectedError:
        return math.nan


def _profits(instance: Market, rows: NDArray[Any]) -> Floats:
    if rows.dtype == object:
        return np.array([_profit(instance, row) for row in rows])

    profits = np.empty(len(rows))
    count = max(_BLOCK // instance.items, 1)
    for first in range(0, len(rows), count):
        block = slice(first, first + count)
        profits[block] = _profits_of_floats(instance, rows[block])
    return profits


def _profits_of_floats(instance: Market, rows: NDArray[Any]) -> Floats:
    is_in_reach = rows.astype(np.float64, copy=False) <= 2 * MAX_TICKS / instance.unit  # with room for rounding
    batch = _batch(instance, np.where(is_in_reach, rows, 0))
    is_for_sale = is_in_reach & (batch.ticks <= MAX_TICKS)
    batch = batch.withholding(~is_for_sale)

    denominator = instance.profit_unit * batch.parts
    profits = np.array([profit / denominator for profit in profits_of(instance, batch)])
    profits[~keep_the_rules(instance, batch)] = np.nan

    # To a bidder, a price past all limits is the same as none. To a rule, it is not.
    if instance.price_rules is not None:
        is_past_all_limits = ~is_for_sale & np.isfinite(rows)
        for row in np.flatnonzero(is_past_all_limits.any(axis=1)):
            profits[row] = _profit(instance, rows[row])
    return profits


def _batch(instance: Market, rows: NDArray[Any]) -> Batch:
    """Return the exact prices that these finite floats stand for."""
    if rows.dtype == np.float64:
        # Prices on the ticks have at most 15 digits, and any such decimal is the shortest repr of its float64.
        ticks = np.rint(rows * instance.unit)
        if ticks.max() <= MAX_TICKS and np.array_equal(ticks / instance.unit, rows):
            return Batch.of_ticks(ticks.astype(np.int64))

    digits, places = shortest_decimals(rows)
    return Batch.of_decimals(digits, places - instance.decimals)

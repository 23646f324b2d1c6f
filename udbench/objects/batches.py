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
    """Return the exact profit of one pricing, or of each row of them. `udbench.score` describes the arguments."""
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


def _rounded(market: Market, rows: NDArray[Any]) -> Floats:
    """Return the prices at their nearest ticks, which a float64 holds. A price past all limits stays as it is."""
    prices = rows.astype(np.float64)
    with np.errstate(over="ignore"):
        ticks = np.rint(prices * market.unit)
    rounded = np.where(np.abs(ticks) <= MAX_TICKS, ticks / market.unit, prices)
    return np.where(np.isfinite(prices), rounded, np.inf)


def _refuse_negative_prices(market: Market, rows: NDArray[Any]) -> None:
    is_negative = rows < 0
    if is_negative.any():
        row, item = np.argwhere(is_negative)[0].tolist()
        raise InputError(
            f"row {row}: the price of {market.called('item', item)} is negative. With repair=True it counts as 0"
        )


def _solution(row: NDArray[Any]) -> Solution:
    """Return one row as a solution. NaN, like infinity, is not below infinity, and so withholds its item."""
    return Solution(Pricing.of(price if price < math.inf else None for price in row))


def _repaired_profit(market: Market, row: NDArray[Any]) -> float:
    return float(_solution(row).repaired_on(market).profit_on(market))


def _profit(market: Market, row: NDArray[Any]) -> float:
    """Score one pricing as `validate` does, which takes any numbers but is slow."""
    try:
        return float(_solution(row).profit_on(market))
    except RejectedError:
        return math.nan


def _profits(market: Market, rows: NDArray[Any]) -> Floats:
    """Return the profit of each row: block by block for floats, and one by one for Fractions."""
    if rows.dtype == object:
        return np.array([_profit(market, row) for row in rows])

    profits = np.empty(len(rows))
    block_rows = max(_BLOCK // market.items, 1)
    for first in range(0, len(rows), block_rows):
        block = slice(first, first + block_rows)
        profits[block] = _profits_of_floats(market, rows[block])
    return profits


def _profits_of_floats(market: Market, rows: NDArray[Any]) -> Floats:
    """Return the profit of each row of floats."""
    # A price above MAX_TICKS counts as withheld. The first test only keeps out what is too large to convert, along with
    # NaN. It is in floating point, so it leaves room for rounding. The second one is exact.
    is_in_reach = rows.astype(np.float64, copy=False) <= 2 * MAX_TICKS / market.unit
    batch = _batch(market, np.where(is_in_reach, rows, 0))
    is_for_sale = is_in_reach & (batch.ticks <= MAX_TICKS)
    batch = batch.withholding(~is_for_sale)

    denominator = market.profit_unit * batch.parts
    profits = np.array([profit / denominator for profit in profits_of(market, batch)])
    profits[~keep_the_rules(market, batch)] = np.nan

    # To a bidder, a price past all limits is the same as none. To a rule, a shelf or a set-up cost, it is not.
    if market.price_rules is not None or market.is_product_line:
        is_past_all_limits = ~is_for_sale & np.isfinite(rows)
        for row in np.flatnonzero(is_past_all_limits.any(axis=1)):
            profits[row] = _profit(market, rows[row])
    return profits


def _batch(market: Market, rows: NDArray[Any]) -> Batch:
    """Return the exact prices that these finite floats stand for."""
    if rows.dtype == np.float64:
        # Prices on the ticks have at most 15 digits, and any such decimal is the shortest repr of its float64.
        ticks = np.rint(rows * market.unit)
        if ticks.max() <= MAX_TICKS and np.array_equal(ticks / market.unit, rows):
            return Batch.of_ticks(ticks.astype(np.int64))

    digits, places = shortest_decimals(rows)
    return Batch.of_decimals(digits, places - market.decimals)

"""Whatever holds a row of prices for each pricing, as one array in which every price is still the same number."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from udbench.core.errors import InputError, plural
from udbench.core.market import Market
from udbench.core.numbers import to_fraction
from udbench.objects.arrays import ById, is_bare, is_frame, prices_in_order
from udbench.objects.labels import places_of
from udbench.objects.order import Order, columns_by_id

_LARGEST_EXACT_INTEGER = 2**53  # a float64 holds every whole number up to this one


def price_array(market: Market, prices: Any, order: Order | None) -> NDArray[Any]:
    """Return one pricing, or a row for each: floats where those hold the prices, and Fractions otherwise.

    The columns go by the items' ids, and None becomes NaN or infinity. `order` is for prices without labels.
    """
    if isinstance(prices, list | tuple) and any(map(_says_its_order, prices)):
        rows = [price_array(market, row, order) for row in prices]
        if any(row.ndim != 1 for row in rows):
            raise InputError("expected one pricing in each row of this list, found a table of them")
        return _stacked(rows)

    names = market.names("item")
    if is_frame(prices):
        goes_by_position = is_bare(prices.dtypes, names)  # `dtypes` is a Series with the columns' labels.
        places = places_of(list(map(str, prices.columns)), market.items, names, "item", None)
        prices = prices.iloc[:, places]
    else:
        goes_by_position = is_bare(prices, names)
        if hasattr(prices, "keys"):
            prices = list(prices_in_order(prices, market))

    try:
        array = _numbers(prices)
    except (TypeError, ValueError) as error:
        raise InputError(f"expected an array of numbers, with a row for each pricing: {error}") from None
    if array.ndim not in (1, 2) or array.shape[-1] != market.items:
        raise InputError(f"expected rows of {plural(market.items, 'price')}, found an array of shape {array.shape}")
    return _by_id(market, array, order) if goes_by_position else array


def _says_its_order(row: object) -> bool:
    """Return whether a row has labels, or is one of udbench's own lists, which go by the ids."""
    return isinstance(row, ById) or hasattr(row, "keys")


def _by_id(market: Market, array: NDArray[Any], order: Order | None) -> NDArray[Any]:
    """Return prices that have no labels with their columns in the order of the ids."""
    if array.dtype != object:
        return columns_by_id(market, array, order)

    # Each Fraction's place among the distinct ones stands for it, as `columns_by_id` takes no objects.
    distinct, places = np.unique(array, return_inverse=True)
    return distinct.take(columns_by_id(market, places.reshape(array.shape), order))


def _numbers(prices: Any) -> NDArray[Any]:
    """Return the prices as an array of floats if that changes none of them, and otherwise as one of Fractions."""
    if is_frame(prices):
        return _stacked([_numbers(column.to_numpy()) for _, column in prices.items()]).T
    if isinstance(prices, list | tuple):
        kinds = set(map(type, prices))
        if kinds <= {float, type(None)}:
            return np.array(prices, dtype=np.float64)
        if kinds != {int}:
            return _stacked([_numbers(part) for part in prices])
        prices = np.array(prices, dtype=object)
    if np.ma.is_masked(prices):
        raise ValueError("this array has masked entries. NaN withholds an item")

    if hasattr(prices, "detach"):  # This is a tensor of PyTorch.
        prices = prices.detach().cpu()
    array = np.asarray(prices)
    if array.dtype.type in (np.float16, np.float32, np.float64):
        return array.astype(array.dtype.type, copy=False)  # in this machine's byte order
    if array.dtype.kind in "iu" and array.max(initial=0) <= _LARGEST_EXACT_INTEGER:
        return array.astype(np.float64)
    if all(map(_is_a_float64, array.flat)):
        return array.astype(np.float64)
    return _exact_array(array)


def _stacked(parts: list[NDArray[Any]]) -> NDArray[Any]:
    """Stack the arrays. Beside a float64, a float32 goes by way of its repr, which a cast would change."""
    kinds = {part.dtype for part in parts}
    if len(kinds) == 1:
        return np.stack(parts)
    if np.dtype(object) in kinds:
        return np.stack([_exact_array(part) for part in parts])
    return np.stack([part if part.dtype == np.float64 else part.astype(str).astype(np.float64) for part in parts])


def _is_a_float64(price: object) -> bool:
    """Return whether a price means the same as a float64. None becomes NaN, which withholds an item too."""
    if type(price) is int:
        return abs(price) <= _LARGEST_EXACT_INTEGER
    return price is None or isinstance(price, float)


def _exact_array(array: NDArray[Any]) -> NDArray[Any]:
    return np.array([_exact(price) for price in array.flat], dtype=object).reshape(array.shape)


def _exact(price: Any) -> Fraction | float:
    """Return the number itself, or infinity for a withheld item."""
    if isinstance(price, Fraction):
        return price
    if price is None or str(price).lower() in ("nan", "inf", "infinity"):
        return math.inf
    return to_fraction(price)

"""The public function `score`, for many pricings of one instance or of many."""

import os
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, TypeGuard

import numpy as np

from udbench.api.arguments import InstanceLike, to_instance
from udbench.catalog.datasets import Labelled
from udbench.core.errors import InputError, UsageError, naming, plural
from udbench.objects import batches
from udbench.objects.arrays import is_frame
from udbench.objects.instance import Instance
from udbench.objects.order import Order

OneInstance = InstanceLike | Labelled


def score(
    instance: OneInstance | Iterable[OneInstance],
    prices: Any,
    *,
    repair: bool = False,
    rounded: bool = False,
    order: Order | None = None,
) -> Any:
    """Return the exact profits of many pricings at once, each as the nearest float.

    Each profit is the one that `validate` finds, but this is far faster for many pricings.

    Args:
        instance: An Instance, an id, a path or a dataset's member. It may also be a list of those, or a dataset.
        prices: An array, a tensor, a DataFrame or a list with a row for each pricing and a column for each item.
            It may also be one pricing. A float of any precision counts as its shortest repr. NaN, infinity and None
            withhold an item. For many instances, `prices[k]` has the pricing or the pricings of instance k.
        repair: Whether to score the repaired prices, which takes far longer. A negative price then counts as 0.
        rounded: Whether to round each price to the nearest tick first.
        order: How prices without labels go, if the instance's sheet has its items in another order than their ids:
            "sheet" or "ids".

    Returns:
        An array with a profit for each row, or one profit for one pricing. For many instances it has one more axis,
        in front, for those. A profit is NaN if its prices break a price rule, or exceed the shelf. An item with any
        price is on sale, even if that is 0 or far too high.

    Raises:
        UdbenchError: If the array has the wrong shape, or a price is negative or no number.

    Example:
        >>> instance = udbench.Instance.from_matrix([[4, 0], [5, 7]])
        >>> udbench.score(instance, [[4, 6], [4, 6.5], [None, 7]]).tolist()
        [10.0, 8.0, 7.0]
        >>> udbench.score([instance, udbench.Instance.from_matrix([[3]])], [[4, 6], [2]]).tolist()
        [10.0, 2.0]
    """
    score_one = partial(batches.score, repair=repair, rounded=rounded, order=order)
    if isinstance(instance, str | os.PathLike) or not _is_a_list(instance):
        return score_one(_to_instance(instance), prices)

    # A dataset stays as it is, so that only one of its members is in memory at a time.
    instances = instance if isinstance(instance, Sequence) else list(instance)
    profits = []
    for place, pricings in enumerate(_by_instance(prices, len(instances))):
        with naming(f"instance {place}"):
            profits.append(score_one(_to_instance(instances[place]), pricings))
            if np.shape(profits[place]) != np.shape(profits[0]):
                raise InputError("expected as many pricings as instance 0 has")

    stacked = np.array(profits)
    return stacked.ravel() if is_frame(prices) else stacked


def _is_a_list(given: object) -> TypeGuard[Iterable[Any]]:
    """Say whether this has members in an order. A mapping or a DataFrame would give only its keys."""
    return isinstance(given, Iterable) and not hasattr(given, "keys")


def _to_instance(given: Any) -> Instance:
    return given.instance if isinstance(given, Labelled) else to_instance(given)


def _by_instance(prices: Any, count: int) -> list[Any]:
    """Return the prices of each of so many instances."""
    if is_frame(prices):
        # Each row stays a table. A Series would cast float32 prices to any float64 beside them, and so change them.
        by_instance = [prices.iloc[[row]] for row in range(len(prices))]
    elif _is_a_list(prices):
        by_instance = list(prices)
    else:
        raise UsageError(f"expected a list or an array with the prices of each instance, found {type(prices).__name__}")

    if len(by_instance) != count:
        raise InputError(f"expected prices for each of {plural(count, 'instance')}, found them for {len(by_instance)}")
    return by_instance

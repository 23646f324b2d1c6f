"""Prices without labels, for an instance whose sheet has its items in another order than their ids.

Under the header `Model 3,Model 1,Model 2`, item 0 is `Model 1`. The first of three bare prices could be for either.
"""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from udbench.core.errors import InputError, UsageError, abridged, quote
from udbench.core.geometric import GeometricPricing
from udbench.core.market import Market
from udbench.core.numbers import NOTHING, Ints
from udbench.core.pricing import Pricing
from udbench.objects.labels import SHEET_ORDER
from udbench.objects.solution import Solution

Order = Literal["sheet", "ids"]

# The ways in which a user can answer the question.
IN_PYTHON = (
    "Give a mapping or a Series from the items' names to their prices, or choose:"
    '\n  they go as in the sheet: order="sheet"'
    '\n  they go by the ids: order="ids"'
)
IN_A_FILE = (
    "Write each name beside its price, or choose (order= in Python):"
    "\n  they go as in the sheet: --solution-order sheet"
    "\n  they go by the ids: --solution-order ids"
)
_LABELS_SHOWN = 4


def check_order(order: object) -> None:
    """Raise UsageError unless this is an Order or None."""
    if order not in (None, "sheet", "ids"):
        raise UsageError(f"the order must be 'sheet' or 'ids', found {order!r}")


def first_few(labels: Sequence[str]) -> str:
    """Return the first of these labels in quotes, for a message."""
    return abridged([quote(label) for label in labels], _LABELS_SHOWN, ", ", rest=", ...")


def ids_in_sheet(market: Market) -> Ints | None:
    """Return the items' ids in the order of their sheet, or None if the instance's metadata has no such order."""
    stored = market.metadata.get(SHEET_ORDER)
    if not isinstance(stored, list):
        return None

    # The metadata may come from any file, so its entries are compared as text.
    has_each_id_once = sorted(map(str, stored)) == sorted(map(str, range(market.items)))
    return np.array(stored, dtype=np.int64) if has_each_id_once else None


def solution_by_id(market: Market, solution: Solution, order: Order | None, ways: str = IN_PYTHON) -> Solution:
    """Return a solution whose prices have no labels, with its items in the order of the ids.

    If `order` is None and the order matters, this raises an InputError that ends with `ways`.
    """
    check_order(order)
    in_sheet = ids_in_sheet(market)
    if in_sheet is None or order == "ids":
        return solution

    solution.pricing_on(market)  # This checks the lengths, and the allocation's items.
    places = np.argsort(in_sheet)
    pricing = solution.pricing
    if isinstance(pricing, Pricing):
        listed = np.array(pricing.tolist(), dtype=object)
        pricing = pricing.of_items(places)
    else:
        listed = np.array(pricing.exponents, dtype=object)
        pricing = GeometricPricing(pricing.epsilon, tuple(listed[places]))

    is_same = np.array_equal(listed, listed[places])
    allocation = None
    if solution.allocation is not None:
        allocation = np.where(solution.allocation == NOTHING, NOTHING, in_sheet[solution.allocation])
        is_same = is_same and np.array_equal(allocation, solution.allocation)

    if order is None and not is_same:
        raise _question(market, in_sheet, ways)
    return Solution(pricing, allocation, solution.profit, instance=solution.instance)


def columns_by_id(market: Market, prices: NDArray[Any], order: Order | None) -> NDArray[Any]:
    """Return an array of floats, with a column for each item and no labels, with its columns in the order of the ids.

    If `order` is None and the order matters, this raises InputError.
    """
    check_order(order)
    in_sheet = ids_in_sheet(market)
    if in_sheet is None or order == "ids":
        return prices

    moved = prices[..., np.argsort(in_sheet)]
    if order is None and not np.array_equal(moved, prices, equal_nan=True):
        raise _question(market, in_sheet, IN_PYTHON)
    return moved


def _question(market: Market, in_sheet: Ints, ways: str) -> InputError:
    """Return the error that asks in which order bare prices go."""
    labels = market.labels("item")
    sheet = [labels[item] for item in in_sheet]
    return InputError(
        f"these prices have no names, and the items' ids ({first_few(labels)}) "
        f"are not in the order of their sheet ({first_few(sheet)}). {ways}"
    )

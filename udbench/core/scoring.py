"""Bidders choose, and the profit is added up, in integers."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from udbench.core.errors import RejectedError, plural
from udbench.core.market import Market
from udbench.core.numbers import NOTHING, Ints
from udbench.core.pricing import Pricing


class Utilities(NamedTuple):
    """Integers with the order, the ties and the signs of the true utilities, less the outside options."""

    of_valuation: NDArray[Any]
    of_unvalued_item: NDArray[Any]


def utilities(instance: Market, pricing: Pricing) -> Utilities:
    ticks, rank = pricing.in_ticks(instance)
    steps, values = int(rank.max()) + 1, instance.ticks
    if instance.terms.outside is not None:
        values = np.maximum(values - instance.outside[instance.bidder], -1)
    if steps > 1:
        if steps * (int(instance.item_top.max()) + 2) >= 2**62:
            ticks, values = ticks.astype(object), values.astype(object)
        ticks, values = ticks * steps - rank, values * steps
    return Utilities(values - ticks[instance.item], -ticks)


def choose(instance: Market, pricing: Pricing) -> Ints:
    """Each bidder's item: the one of highest utility if that reaches its outside option. Ties go to the seller."""
    utility = utilities(instance, pricing).of_valuation
    best = instance.max_by_bidder(utility, 0)
    tied = np.flatnonzero(utility == best[instance.bidder])
    merit = instance.ticks[tied]  # at equal utility, dearer is valued more
    if instance.terms.cost is not None:
        merit, bidder = merit - instance.cost[instance.item[tied]], instance.bidder[tied]
        is_sold = (best[bidder] > 0) | (merit >= instance.outside[bidder])  # or else it would be at a loss
        tied, merit = tied[is_sold], merit[is_sold]
    return first_of_largest(instance, tied, merit)


def first_of_largest(instance: Market, candidates: Ints, merit: Ints) -> Ints:
    """Give each bidder the item of its candidate valuation of most merit, the lowest item among equals."""
    bidder = instance.bidder[candidates]
    most = np.full(instance.bidders, np.iinfo(np.int64).min)
    np.maximum.at(most, bidder, merit)
    winners = merit == most[bidder]
    allocation = np.full(instance.bidders, instance.items)
    np.minimum.at(allocation, bidder[winners], instance.item[candidates[winners]])
    return np.where(allocation == instance.items, NOTHING, allocation)


def sales_of(instance: Market, allocation: Ints) -> Ints:
    """By item: the sizes of its buyers, times the instance's `size_unit`."""
    if instance.terms.size is None:
        return np.bincount(allocation + 1, minlength=instance.items + 1)[1:]
    sales = np.zeros(instance.items + 1, dtype=np.int64)
    np.add.at(sales, allocation, instance.size)
    return sales[:-1]


def profit_of(instance: Market, pricing: Pricing, allocation: Ints) -> Fraction:
    sales = sales_of(instance, allocation) * pricing.on_sale
    profit = Fraction(_total(sales, pricing.numerators), pricing.denominator)
    if instance.terms.cost is not None:
        profit -= instance.money(_total(sales, instance.cost))
    return profit / instance.size_unit


def _total(sales: Ints, prices: NDArray[Any]) -> int:
    if prices.dtype != object and int(prices.max()) * int(sales.sum()) < 2**63:
        return int(sales @ prices)
    return sum(count * price for count, price in zip(sales.tolist(), prices.tolist(), strict=True))


def profit_at(instance: Market, pricing: Pricing) -> Fraction:
    """Return the profit of these prices when the bidders choose for themselves."""
    return profit_of(instance, pricing, choose(instance, pricing))


def check_keeps_rules(instance: Market, pricing: Pricing) -> None:
    """Raise RejectedError if these prices break a price rule."""
    if broken := pricing.broken_rules(instance):
        raise RejectedError(about_rules(broken))


def about_rules(broken: Sequence[str]) -> str:
    more = f"; and {len(broken) - 3} more" * (len(broken) > 3)
    return f"The prices break {plural(len(broken), 'rule')}: {'; '.join(broken[:3])}{more}."


def choose_at(instance: Market, ticks: Ints) -> Ints:
    """`choose`, at prices in the instance's own ticks."""
    return choose(instance, Pricing.of_ticks(ticks, instance.unit))

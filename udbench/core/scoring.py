"""The exact profit of one pricing: the bidders choose as `choice.py` says, and the sales are added up in integers."""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from udbench.core.choice import chosen_items, exact_utilities
from udbench.core.market import Market
from udbench.core.numbers import Ints
from udbench.core.pricing import Pricing


def choose(market: Market, pricing: Pricing) -> Ints:
    """Return the allocation that the bidders choose at these prices: each one's item, or NOTHING."""
    utilities = exact_utilities(market, *pricing.ranked_ticks(market))
    return chosen_items(market, utilities.by_valuation, market.surplus)


def choose_at(market: Market, ticks: Ints) -> Ints:
    """Return the allocation that the bidders choose at prices that are given in the market's own ticks."""
    return choose(market, Pricing.of_ticks(ticks, market.unit))


def sales_of(market: Market, allocation: Ints) -> Ints:
    """Return for each item the total size of its buyers, times the market's `size_unit`."""
    # NOTHING is -1, so those who buy nothing are counted in a first place, which is then dropped.
    if market.terms.size is None:
        return np.bincount(allocation + 1, minlength=market.items + 1)[1:]

    sales = np.zeros(market.items + 1, dtype=np.int64)
    np.add.at(sales, allocation + 1, market.size)
    return sales[1:]


def profit_of(market: Market, pricing: Pricing, allocation: Ints) -> Fraction:
    """Return the profit of an allocation at these prices, whether or not the bidders would choose it."""
    sales = np.where(pricing.on_sale, sales_of(market, allocation), 0)
    profit = Fraction(_total(sales, pricing.numerators), pricing.denominator)
    if market.terms.cost is not None:
        profit -= market.money(_total(sales, market.cost))
    return profit / market.size_unit - setup_paid(market, pricing)


def setup_paid(market: Market, pricing: Pricing) -> Fraction:
    """Return the set-up costs of the items that are on sale, whether or not anybody buys them."""
    if market.terms.setup is None:
        return Fraction(0)
    return market.money(market.setup[pricing.on_sale].sum())


def profit_at(market: Market, pricing: Pricing) -> Fraction:
    """Return the profit of these prices when the bidders choose for themselves."""
    return profit_of(market, pricing, choose(market, pricing))


def _total(sales: Ints, prices: NDArray[Any]) -> int:
    """Return the sum of sales times prices. It uses Python's integers where 64 bits might overflow."""
    if prices.dtype != object and int(prices.max()) * int(sales.sum()) < 2**63:
        return int(sales @ prices)
    return sum(count * price for count, price in zip(sales.tolist(), prices.tolist(), strict=True))

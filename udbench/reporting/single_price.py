"""The best one price for all items, which a report sets beside the prices that it was given."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from udbench.core.choice import chosen_items
from udbench.core.numbers import NOTHING, Ints
from udbench.objects.instance import Instance
from udbench.reporting.price_sets import prices_for_all


class SinglePrice(NamedTuple):
    """The best one price for all items, and its profit.

    Both are None if no one price keeps the rules. Without rules, the price is None if none earns anything.
    """

    price: Fraction | None
    profit: Fraction | None


def best_price_for_all(instance: Instance) -> SinglePrice:
    """Return the price that earns most with all items on sale at it, among those that keep the rules."""
    demand = _Demand(instance)

    # The profit rises with the price until a bidder leaves. Above all limits nobody buys, which may avoid a loss.
    above_all = int(demand.limit.max(initial=0)) + 1
    candidates = prices_for_all(instance).around(np.append(demand.limit, above_all))
    candidates = candidates[::-1]  # Of prices that earn the same, the highest is taken.
    if not len(candidates):
        return SinglePrice(None, None)

    profits = demand.profits_at(candidates)
    best = profits.argmax()
    if instance.price_rules is None and profits[best] <= 0:
        return SinglePrice(None, Fraction(0))
    return SinglePrice(instance.money(candidates[best]), Fraction(profits[best], instance.profit_unit))


class _Demand:
    """What the bidders buy at any one price for all items.

    A bidder's favourite item is the same at each such price, so the bidders are simply sorted by the most that they
    would pay. Running sums then give the profit at many prices at once.
    """

    def __init__(self, instance: Instance) -> None:
        # One price takes the same off every utility, so the valuations themselves can stand for the utilities.
        favourite = chosen_items(instance, utility=instance.ticks, surplus=instance.surplus)
        limit = instance.bidder_top - instance.outside

        buyers = np.flatnonzero((favourite != NOTHING) & (limit >= 0))
        buyers = buyers[np.argsort(limit[buyers], kind="stable")]
        self.limit = limit[buyers]  # the most that each would pay, ascending
        self.size = instance.size[buyers].astype(object)
        self.cost = instance.cost[favourite[buyers]]

    def profits_at(self, prices: Ints) -> NDArray[Any]:
        """Return the profit at each of these prices in ticks, times the instance's `profit_unit`."""
        first_indifferent = self.limit.searchsorted(prices)
        first_sure = self.limit.searchsorted(prices, side="right")

        sold = _sums_from(self.size)[first_sure]
        spent = _sums_from(self.size * self.cost)[first_sure]

        # Those who are just indifferent buy only where the seller gains.
        gains = _sums_from(self.size * np.maximum(self.limit - self.cost, 0))
        of_indifferent = gains[first_indifferent] - gains[first_sure]
        return np.asarray(sold * prices - spent + of_indifferent)


def _sums_from(values: NDArray[Any]) -> NDArray[Any]:
    """Return the sum of the values from each place on, and 0 for the place after the last."""
    return np.append(values, 0)[::-1].cumsum()[::-1]

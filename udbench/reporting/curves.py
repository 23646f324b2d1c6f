"""The profit as one item's price moves with the others fixed. It is only for pictures, so it is in floating point.

Each bidder who values the item buys it up to some limit, and above that falls back on its best other choice. So the
curve is a saw: it rises with the price, and drops where bidders leave. web/curve.js reads the tuples below by position,
and works out the profit from them.

If the shelf is full, a withheld item can go on sale only in place of another. Its curve is then that of such a swap.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

import numpy as np

from udbench.core.numbers import NOTHING, Flags, Floats, Ints
from udbench.core.pricing import Pricing
from udbench.core.scoring import profit_of
from udbench.objects.instance import Instance
from udbench.reporting.axes import FEWEST_STEPS, Axis, allowed_axis, plain_axis, short
from udbench.reporting.choices import Choice, added_profits, choices_at
from udbench.reporting.money import float_prices
from udbench.reporting.price_sets import NO_PRICES, PriceSet, needed_items, prices_for_each

_MOST_STEPS = 1000  # of one curve
_ALL_STEPS = 200_000  # of all curves together
_TIE = 1e-13  # Prices that differ by at most this share count as equal.

# Each withheld item is tried in place of as many items as make so many valuations in all.
_SWAPPED_VALUATIONS = 20_000_000
_VALUATIONS_PER_SWAP = 1500  # Each try also takes as long as so many more valuations would.


class Drop(NamedTuple):
    """The bidders who buy the item up to the same place on its axis."""

    last: int  # the k of the last price at which they buy it
    size: float  # their total size
    lost: float  # the profit that they would bring if they did not buy it


class Curve(NamedTuple):
    """An item's profit curve.

    At the k-th price, the profit is `unsold`, plus size x (price - cost) - lost for each drop with `last` >= k.
    The other price is the item's among the prices that the report compares with, such as today's.
    """

    axis: Axis
    cost: float
    unsold: float  # the profit if the item is on sale and nobody buys it
    drops: list[Drop]
    other: float | None  # the profit with only this item at its other price, or None if it has none that is allowed
    replaces: int | None  # the item that leaves a full shelf to make room for this one


class _Prospects(NamedTuple):
    """The bidders who value one item. Each array has an entry for each of them."""

    limit: Floats  # the price at which it is as good as their best other choice
    elsewhere: Floats  # that choice's margin
    size: Floats
    cost: float

    def buy_at(self, price: Floats | float) -> Flags:
        """Return whether each buys the item at this price. Ties go to the seller."""
        is_tied = np.abs(price - self.limit) <= _TIE * np.abs(price)
        return np.where(is_tied, price - self.cost >= self.elsewhere, price < self.limit)

    def gain(self, price: float) -> float:
        """Return what the item's sales at this price add to the profit."""
        if math.isinf(price):
            return 0.0
        return float((self.buy_at(price) * self.size * (price - self.cost - self.elsewhere)).sum())

    def leaving_after(self, prices: Floats) -> tuple[Floats, Floats]:
        """Return for each price the size of those who buy up to it and no further, and their profit elsewhere."""
        last = prices.searchsorted(self.limit * (1 + _TIE), side="right") - 1
        last[~self.buy_at(prices[last])] -= 1  # At just their limit, they go where the seller earns more.

        ever_buy = last >= 0
        sizes = np.bincount(last[ever_buy], self.size[ever_buy], len(prices))
        losses = np.bincount(last[ever_buy], (self.size * self.elsewhere)[ever_buy], len(prices))
        return np.asarray(sizes, dtype=np.float64), np.asarray(losses, dtype=np.float64)

    def highest_gain(self, prices: Floats) -> float:
        """Return the most that the item's sales add to the profit at any of these ascending prices."""
        sizes, losses = self.leaving_after(prices)
        sold = sizes[::-1].cumsum()
        lost = losses[::-1].cumsum()
        return float((sold * (prices[::-1] - self.cost) - lost).max())


class _Fallback(NamedTuple):
    """What a choice is worth, by bidder and in ticks. The whole ticks are integers, so only a fraction is inexact."""

    whole_utility: Ints
    excess: Floats  # the rest of the utility
    margin: Floats


def profit_curves(instance: Instance, pricing: Pricing, other: Pricing | None) -> Iterator[Curve]:
    """Yield each item's curve. `other` has prices to mark on the curves."""
    plotter = _Plotter(instance, pricing, other)
    return map(plotter.curve, range(instance.items))


class _Plotter:
    """What all curves of one pricing share. The bidders' choices are exact, as a price a hair too high loses a sale."""

    def __init__(self, instance: Instance, pricing: Pricing, other: Pricing | None) -> None:
        self.instance = instance
        self.pricing = pricing
        self.other = other
        self.prices = float_prices(pricing)
        self.other_prices = np.full(instance.items, np.inf) if other is None else float_prices(other)
        self.steps = int(np.clip(_ALL_STEPS // instance.items, FEWEST_STEPS, _MOST_STEPS))

        rules = instance.price_rules
        self.allowed = None if rules is None else prices_for_each(instance, rules, pricing)

        choices = choices_at(instance, pricing)
        self.bought = choices.first.item
        self.first = _fallback(instance, pricing, choices.first)
        self.second = _fallback(instance, pricing, choices.second)

        profit = profit_of(instance, pricing, self.bought)
        added = added_profits(instance, pricing, choices)
        self.profit_without = [float(profit - (amount or 0)) for amount in added]

        by_item = np.argsort(instance.item, kind="stable")
        borders = instance.item[by_item].searchsorted(np.arange(1, instance.items))
        self.valuations_of = np.split(by_item, borders)

        self.is_shelf_full = int(pricing.on_sale.sum()) == instance.most_on_sale
        self.needs = needed_items(instance)
        self.replaceable = sorted(self._may_be_withheld(), key=lambda item: -self.profit_without[item])

    def curve(self, item: int) -> Curve:
        """Return an item's curve."""
        allowed = None if self.allowed is None else self.allowed[item]
        replaces = None
        if self.is_shelf_full and not self.pricing.on_sale[item]:
            replaces = self._best_to_replace(item, allowed)
            if replaces is None:
                allowed = NO_PRICES

        absent = item if replaces is None else replaces
        bidders = self._prospects(item, absent)
        unsold = self.profit_without[absent] - int(self.instance.setup[item]) / self.instance.unit

        marks = [float(self.prices[item])]
        other_profit = None
        if self._is_other_price_allowed(item, allowed):
            marks.append(float(self.other_prices[item]))
            other_profit = unsold + bidders.gain(marks[-1])

        axis = self._axis(bidders.cost, float(bidders.limit.max(initial=0)), marks, allowed)
        return Curve(axis, bidders.cost, unsold, _drops(bidders, axis), other_profit, replaces)

    def _is_other_price_allowed(self, item: int, allowed: PriceSet | None) -> bool:
        """Return whether the item has an other price, which the rules allow beside the prices of the other items."""
        price: Fraction | None = None if self.other is None else self.other[item]
        if price is None:
            return False
        return allowed is None or price * self.instance.unit in allowed

    def _axis(self, cost: float, top: float, marks: list[float], allowed: PriceSet | None) -> Axis:
        """Return an axis from the cost up to `top`, where the last bidder leaves, that also has the marked prices."""
        shown = [mark for mark in marks if mark <= 2 * max(top, cost)]  # One far above all limits is left off.
        low = min([cost, *shown])
        high = max([cost, top, *shown])
        if allowed is None:
            return plain_axis(low, high, self.steps)
        return allowed_axis(low, high, self.steps, allowed, self.instance.unit)

    def _prospects(self, item: int, absent: int) -> _Prospects:
        """Return the bidders who value the item, with their best other choices if the item `absent` is withheld."""
        instance = self.instance
        valuations = self.valuations_of[item]
        bidders = instance.bidder[valuations]

        must_move = self.bought[bidders] == absent
        whole_utility, excess, margin = (
            np.where(must_move, of_second[bidders], of_first[bidders])
            for of_first, of_second in zip(self.first, self.second, strict=True)
        )

        limit = (instance.willingness_to_pay[valuations] - whole_utility - excess) / instance.unit
        size = instance.size[bidders] / instance.size_unit
        return _Prospects(limit, margin / instance.unit, size, int(instance.cost[item]) / instance.unit)

    def _may_be_withheld(self) -> set[int]:
        """Return the items on sale that the rules allow to be withheld while the others stay."""
        on_sale = set(np.flatnonzero(self.pricing.on_sale).tolist())
        rules = self.instance.price_rules
        if rules is None:
            return on_sale

        needed = {cheaper for item in on_sale for cheaper in self.needs[item]}
        return {item for item in on_sale - needed if rules.optional[item]}

    def _best_to_replace(self, item: int, allowed: PriceSet | None) -> int | None:
        """Return the item in whose place a withheld one earns most, or None if the rules allow no swap.

        In a large market, only the items that add least are tried.
        """
        instance = self.instance
        work = instance.valuations + _VALUATIONS_PER_SWAP * instance.items
        possible = (replaced for replaced in self.replaceable if replaced not in self.needs[item])
        tried = list(islice(possible, max(_SWAPPED_VALUATIONS // work, 1)))

        cost = int(instance.cost[item]) / instance.unit
        prices = self._axis(cost, int(instance.item_top[item]) / instance.unit, [], allowed).prices
        if not len(prices):
            return None

        def highest_profit(replaced: int) -> float:
            return self.profit_without[replaced] + self._prospects(item, replaced).highest_gain(prices)

        return max(tried, key=highest_profit, default=None)


def _fallback(instance: Instance, pricing: Pricing, choice: Choice) -> _Fallback:
    """Return what a choice is worth. Buying nothing has no utility and no margin."""
    buys = choice.item != NOTHING

    # The true price is `price - excess`.
    remainders = -pricing.numerators.astype(object) * instance.unit % pricing.denominator
    excess = np.asarray(remainders / pricing.denominator, dtype=np.float64)[choice.item]
    price = pricing.ticks(instance)[choice.item]

    return _Fallback(
        whole_utility=np.where(buys, choice.most_paid - price, 0),
        excess=np.where(buys, excess, 0),
        margin=np.where(buys, price - instance.cost[choice.item] - excess, 0),
    )


def _drops(bidders: _Prospects, axis: Axis) -> list[Drop]:
    """Group the bidders by the last price of the axis at which they buy the item."""
    prices = axis.prices
    if not len(prices):
        return []

    sizes, losses = bidders.leaving_after(prices)
    return [Drop(axis.first + k, short(sizes[k]), short(losses[k])) for k in np.flatnonzero(sizes).tolist()]

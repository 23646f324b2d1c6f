"""The profit as one item's price moves with the others fixed. It is only for pictures, so it is in floating point.

Each bidder who values the item buys it up to some limit, and above that falls back on its best other choice. So the
curve is a saw: it rises with the price, and drops where bidders leave. The script of page.html reads the tuples below
by position, and works out the profit from them.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from udbench.core.choice import UNACCEPTABLE, chosen_items, exact_utilities
from udbench.core.numbers import NOTHING, Flags, Floats, Ints
from udbench.core.pricing import Pricing
from udbench.objects.instance import Instance
from udbench.reporting.money import float_prices
from udbench.reporting.price_sets import PriceSet, prices_for_each

_FEWEST_STEPS = 50  # of one curve
_MOST_STEPS = 1000
_ALL_STEPS = 200_000  # of all curves together
_OVERHANG = 1.05  # An axis is this much longer than the prices that it needs to show.
_TIE = 1e-13  # Prices that differ by at most this share count as equal.


class Axis(NamedTuple):
    """The prices at which a curve can be read: k x step for k from `first` to `last`.

    With price rules they are `listed[k]` instead, which has only prices that keep the rules, and may be empty.
    """

    step: float
    first: int
    last: int
    listed: list[float] | None = None
    is_discrete: bool = False  # whether the rules forbid prices between those

    @property
    def prices(self) -> Floats:
        """All prices of the axis, in ascending order."""
        if self.listed is None:
            return np.asarray(np.arange(self.first, self.last + 1) * self.step, dtype=np.float64)
        return np.array(self.listed)


class Drop(NamedTuple):
    """The bidders who buy the item up to the same place on its axis."""

    last: int  # the k of the last price at which they buy it
    size: float  # their total size
    lost: float  # the profit that they would bring if they did not buy it


class Curve(NamedTuple):
    """An item's profit curve.

    At the k-th price, the profit is `withheld`, plus size x (price - cost) - lost for each drop with `last` >= k.
    The other price is the item's among the prices that the report compares with, such as today's.
    """

    axis: Axis
    cost: float
    withheld: float  # the profit without the item
    drops: list[Drop]
    other: float | None  # the profit with only this item at its other price, or None if the rules forbid that price


class _Prospects(NamedTuple):
    """The bidders who value one item. Each array has an entry for each of them."""

    limit: Floats  # the price at which it is as good as their best other choice
    elsewhere: Floats  # that choice's margin
    buy_now: Flags  # whether they buy the item at the report's prices
    size: Floats
    cost: float

    def buy_at(self, price: Floats | float) -> Flags:
        """Return whether each buys the item at this price. Ties go to the seller."""
        is_tied = np.abs(price - self.limit) <= _TIE * np.abs(price)
        return np.where(is_tied, price - self.cost >= self.elsewhere, price < self.limit)

    def gain(self, price: float, buy: Flags) -> float:
        """Return what these buyers add to the profit at this price, against withholding the item."""
        if math.isinf(price):
            return 0.0
        return float((buy * self.size * (price - self.cost - self.elsewhere)).sum())


def profit_curves(instance: Instance, pricing: Pricing, profit: float, other: Pricing | None) -> Iterator[Curve]:
    """Yield each item's curve. `profit` is that of `pricing`, and `other` has prices to mark on the curves."""
    rules = instance.price_rules
    allowed = None if rules is None else prices_for_each(instance, rules, pricing)
    steps = int(np.clip(_ALL_STEPS // instance.items, _FEWEST_STEPS, _MOST_STEPS))
    prices = float_prices(pricing).tolist()
    other_prices = [math.inf] * instance.items if other is None else float_prices(other).tolist()

    for item, bidders in enumerate(_prospects_by_item(instance, pricing)):
        price = prices[item]
        other_price = other_prices[item]
        withheld = profit - bidders.gain(price, bidders.buy_now)
        other_profit: float | None = withheld + bidders.gain(other_price, bidders.buy_at(other_price))

        if allowed is None:
            axis = _plain_axis(*_window(bidders, price, other_price), steps)
        else:
            # The other price is marked only if the rules allow it beside this report's prices of the other items.
            exact = other[item] if other else None
            if exact is None or exact * instance.unit not in allowed[item]:
                other_price = math.inf
                other_profit = None
            axis = _allowed_axis(*_window(bidders, price, other_price), steps, allowed[item], instance.unit)
        yield Curve(axis, bidders.cost, withheld, _drops(bidders, axis), other_profit)


def _window(bidders: _Prospects, price: float, other_price: float) -> tuple[float, float]:
    """Return the lowest and the highest price that an item's curve should show."""
    cost = bidders.cost
    top = float(bidders.limit.max(initial=0))

    # A price far above all limits is left off the axis. The curve ends at the last sale, or at twice the margin.
    marked = [mark for mark in (price, other_price) if mark <= 2 * max(top, cost)]
    useful = min(top, 2 * price - cost) if price > cost else top
    return min([cost, *marked]), max([cost, useful, *marked])


def _plain_axis(low: float, high: float, steps: int) -> Axis:
    """Return an axis of round prices that covers these, in at most about so many steps."""
    span = _OVERHANG * (high - low) if high != low else 1
    cent_or_less = min(span / _FEWEST_STEPS, 0.01)  # No step is below a cent, unless that would leave too few.
    step = _round_step(max(span / steps, cent_or_less))

    first = math.floor(low / step + 1e-9)  # A price on a step stays there, though its quotient may fall a hair short.
    last = math.ceil((low + span) / step)
    return Axis(step, first, last)


def _allowed_axis(low: float, high: float, steps: int, allowed: PriceSet, unit: int) -> Axis:
    """Return an axis like that of `_plain_axis`, but with only the allowed prices, which are given in ticks."""
    if allowed.lowest > allowed.highest:
        return Axis(step=1, first=0, last=-1, listed=[])

    lowest = float(allowed.lowest / unit)
    highest = float(allowed.highest / unit)
    low = min(max(low, lowest), highest)
    high = min(max(high, lowest), highest)
    plain = _plain_axis(low, high, steps)
    prices = plain.prices.clip(lowest, highest)
    if allowed.is_discrete:
        prices = allowed.around(np.rint(prices * unit).astype(np.int64)) / unit

    listed = sorted({_short(price, digits=15) for price in prices.tolist()})
    return Axis(plain.step, 0, len(listed) - 1, listed, allowed.is_discrete)


def _drops(bidders: _Prospects, axis: Axis) -> list[Drop]:
    """Group the bidders by the last price of the axis at which they buy the item."""
    prices = axis.prices
    if not len(prices):
        return []

    last = prices.searchsorted(bidders.limit * (1 + _TIE), side="right") - 1
    last[~bidders.buy_at(prices[last])] -= 1  # At just their limit, they go where the seller earns more.

    ever_buy = last >= 0
    places, place = np.unique(last[ever_buy], return_inverse=True)
    sizes = np.bincount(place, bidders.size[ever_buy], len(places))
    losses = np.bincount(place, (bidders.size * bidders.elsewhere)[ever_buy], len(places))
    return [
        Drop(axis.first + k, _short(size), _short(lost))
        for k, size, lost in zip(places.tolist(), sizes.tolist(), losses.tolist(), strict=True)
    ]


def _prospects_by_item(instance: Instance, pricing: Pricing) -> Iterator[_Prospects]:
    """Yield the bidders who value each item. Their choices are exact, as a price a hair too high loses a sale."""
    buy_now, fallback = _choices(instance, pricing)
    has_fallback = fallback != NOTHING
    fallback_item = instance.item[fallback]

    # The whole ticks are subtracted as integers, so that only the fraction of a tick is inexact.
    # The fallback's true price is `fallback_price - excess`, and so its true utility is `fallback_utility + excess`.
    fallback_price = pricing.ticks(instance)[fallback_item]
    excess = _excess(instance, pricing)[fallback_item]
    most_paid = instance.willingness_to_pay
    fallback_utility = most_paid[fallback] - fallback_price
    fallback_margin = fallback_price - instance.cost[fallback_item]

    limit = np.where(has_fallback, most_paid - fallback_utility - excess, most_paid) / instance.unit
    elsewhere = np.where(has_fallback, fallback_margin - excess, 0) / instance.unit
    size = instance.size[instance.bidder] / instance.size_unit

    by_item = np.argsort(instance.item, kind="stable")
    borders = instance.item[by_item].searchsorted(np.arange(1, instance.items))
    for item, valuations in enumerate(np.split(by_item, borders)):
        cost = int(instance.cost[item]) / instance.unit
        yield _Prospects(limit[valuations], elsewhere[valuations], buy_now[valuations], size[valuations], cost)


def _choices(instance: Instance, pricing: Pricing) -> tuple[Flags, Ints]:
    """Return two things for each valuation: whether its bidder buys that item, and the bidder's fallback.

    The fallback is the valuation of what the bidder would buy if that item were withheld, or NOTHING.
    """
    utility = exact_utilities(instance, *pricing.ranked_ticks(instance)).by_valuation
    favourite = _chosen_valuations(instance, utility)[instance.bidder]
    is_bought = favourite == np.arange(instance.valuations)

    without_favourites = np.where(is_bought, UNACCEPTABLE, utility)
    runner_up = _chosen_valuations(instance, without_favourites)[instance.bidder]
    return is_bought, np.where(is_bought, runner_up, favourite)


def _chosen_valuations(instance: Instance, utility: NDArray[Any]) -> Ints:
    """Return for each bidder the valuation of the item that it buys, or NOTHING."""
    allocation = chosen_items(instance, utility, instance.surplus)
    bought = np.flatnonzero(instance.item == allocation[instance.bidder])
    chosen = np.full(instance.bidders, NOTHING)
    chosen[instance.bidder[bought]] = bought
    return chosen


def _excess(instance: Instance, pricing: Pricing) -> Floats:
    """Return the share of a tick that rounding up adds to each price."""
    remainders = -pricing.numerators.astype(object) * instance.unit % pricing.denominator
    return np.asarray(remainders / pricing.denominator, dtype=np.float64)


def _round_step(least: float) -> float:
    """Return the first step from `least` on that is 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(least))
    steps = [float(f"{times}e{power}") for times in (1, 2, 5, 10)]  # Read from text, they are the nearest floats.
    return min(step for step in steps if step >= least)


def _short(number: float, digits: int = 12) -> float:
    """Return the number without the noise in its last digits, which would only make the page longer."""
    return float(f"{number:.{digits}g}")

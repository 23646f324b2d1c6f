"""The profit as one item's price moves with the others fixed. It is only for pictures, so it is in floating point."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from udbench.core.instance import Instance
from udbench.core.numbers import Flags, Floats
from udbench.core.pricing import Pricing
from udbench.reporting.money import float_prices

_STEPS, _ALL_STEPS = (50, 1000), 200_000  # the fewest and the most of one curve, and the most of all together
_BEYOND = 1.05  # a curve goes so far past its last sale, but not much past twice the item's margin


class Curve(NamedTuple):
    """At the price k x step, the profit is `withheld`, plus size x (price - cost) - lost for each drop from k on."""

    step: float
    first: int
    last: int
    cost: float
    withheld: float  # the profit without the item
    drops: list[
        tuple[int, float, float]
    ]  # the last k at which some bidders buy, their size, and what they bring elsewhere
    other: float  # the profit with only this item at its other price


def profit_curves(instance: Instance, pricing: Pricing, profit: float, other: Pricing | None) -> Iterator[Curve]:
    limit, elsewhere = _limits(instance, pricing)
    size, order = instance.size[instance.bidder] / instance.size_unit, np.argsort(instance.item, kind="stable")
    prices, others = float_prices(pricing), np.full(instance.items, np.inf) if other is None else float_prices(other)
    steps = int(np.clip(_ALL_STEPS // instance.items, *_STEPS))
    for item, own in enumerate(np.split(order, instance.item[order].searchsorted(np.arange(1, instance.items)))):
        bidders = _Bidders(limit[own], elsewhere[own], size[own], int(instance.cost[item]) / instance.unit)
        top, cost = float(bidders.limit.max(initial=0)), bidders.cost
        price, before = float(prices[item]), float(others[item])
        marked = [x for x in (price, before) if x <= 2 * max(top, cost)]
        useful = min(top, 2 * price - cost) if price > cost else top
        low, high = min([cost, *marked]), max([cost, useful, *marked])
        span = _BEYOND * (high - low) or 1
        step = _round_step(max(span / steps, min(span / _STEPS[0], 0.01)))  # whole cents, where those will do
        first, last = math.floor(low / step + 1e-9), math.ceil((low + span) / step)
        ends = np.rint(bidders.limit / step)
        ends = np.minimum(ends - ~bidders.buy_at(ends * step), last)
        places, place = np.unique(ends, return_inverse=True)
        sums = (
            np.bincount(place, weights, len(places)).tolist()
            for weights in (bidders.size, bidders.size * bidders.elsewhere)
        )
        drops = [
            (int(k), _short(sold), _short(lost))
            for k, sold, lost in zip(places.tolist(), *sums, strict=True)
            if k >= first
        ]
        withheld = profit - bidders.gain(price)
        yield Curve(step, first, last, cost, withheld, drops, withheld + bidders.gain(before))


class _Bidders(NamedTuple):
    """Those who value one item."""

    limit: Floats  # the price at which it is as good as their best other choice
    elsewhere: Floats  # that choice's margin
    size: Floats
    cost: float

    def buy_at(self, price: Floats | float) -> Flags:
        """Ties go to the seller."""
        is_tied = np.abs(price - self.limit) <= 1e-13 * np.abs(price)
        return np.where(is_tied, price - self.cost >= self.elsewhere, price < self.limit)

    def gain(self, price: float) -> float:
        """Over withholding the item."""
        return (
            0.0
            if math.isinf(price)
            else float((self.buy_at(price) * self.size * (price - self.cost - self.elsewhere)).sum())
        )


def _limits(instance: Instance, pricing: Pricing) -> tuple[Floats, Floats]:
    """By valuation: `limit` and `elsewhere`. Prices of up to four decimals more than the ticks keep their ties."""
    too_dear, bidder = int(instance.item_top.max()) + 1, instance.bidder
    price = np.minimum(float_prices(pricing) * instance.unit, too_dear).round(4)
    worth, margin = instance.ticks - instance.outside[bidder], (price - instance.cost)[instance.item]
    utility = (worth - price[instance.item]).round(4)
    is_open = (utility > 0) | ((utility == 0) & (margin >= 0))
    ranked = np.append(np.lexsort((-margin, -utility, ~is_open, bidder)), [0, 0])  # each bidder's best first
    first = instance.start[bidder]
    place = first + (ranked[first] == np.arange(len(bidder)))  # of its best other choice
    other = ranked[place]
    has_other = (place < instance.start[bidder + 1]) & is_open[other]
    return (worth - utility[other] * has_other) / instance.unit, margin[other] * has_other / instance.unit


def _round_step(least: float) -> float:
    power = math.floor(math.log10(least))
    return next(step for times in (1, 2, 5, 10) if (step := float(f"{times}e{power}")) >= least)


def _short(number: float) -> float:
    return float(f"{number:.12g}")

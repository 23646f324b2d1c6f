"""The best one price for all items, which a report sets beside the prices that it was given.

In a product line that price also chooses its own items, which is a hard problem. All lines are tried if they are few.
Otherwise the items are chosen greedily for some likely prices, and each such line gets its own best price.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from udbench.core.allowed import NO_PRICE
from udbench.core.assortment import choose_items, required_items
from udbench.core.choice import UNACCEPTABLE, chosen_items
from udbench.core.numbers import NOTHING, WITHHELD, Flags, Ints
from udbench.objects.instance import Instance
from udbench.reporting.price_sets import prices_for_all

# As many lines are tried as make so many valuations in all, within the limits below.
_TRIED_VALUATIONS = 8_000_000
_MOST_LINES = 1024  # that are all tried
_FEWEST_GUESSES = 2  # at the price
_MOST_GUESSES = 16
_MOST_SECOND_TRIES = 16  # at the best of those prices


class SinglePrice(NamedTuple):
    """The best one price for all items, and its profit.

    Both are None if no one price keeps the rules. Otherwise the price is None if it is best to offer nothing, which
    counts only in a market without rules and in a product line.
    """

    price: Fraction | None
    profit: Fraction | None


class FlatLine(NamedTuple):
    """Some items on sale at one price, with the profit. The price is in ticks, or WITHHELD if there are no items."""

    on_sale: Flags
    ticks: int
    profit: Fraction


def best_flat_line(instance: Instance, proposed: Flags) -> FlatLine | None:
    """Return the best that one price can do within the rules and the shelf, or None if no one price keeps them.

    Where not `tries_all_lines`, it is the best that was found. It is never worse than that of the `proposed` items.
    """
    if instance.is_product_line:
        lines = _all_lines(instance) if tries_all_lines(instance) else _likely_lines(instance, proposed)
    else:
        lines = iter([np.ones(instance.items, dtype=bool)])
    best = _most_profitable([_at_its_best_price(instance, on_sale) for on_sale in lines])

    if best is not None and best.on_sale.any() and not tries_all_lines(instance):
        best = _improved(instance, best)
    if best is not None and best.profit <= 0 and instance.price_rules is None:
        return _at_its_best_price(instance, np.zeros(instance.items, dtype=bool))
    return best


def tries_all_lines(instance: Instance) -> bool:
    """Return whether `best_flat_line` is sure to find the best."""
    if not instance.is_product_line:
        return True

    lines = 0
    for count in range(instance.most_on_sale + 1):
        lines += math.comb(instance.items, count)
        if lines > min(_effort(instance), _MOST_LINES):
            return False
    return True


def _effort(instance: Instance) -> int:
    """Return how often there is time to go through all valuations."""
    return _TRIED_VALUATIONS // (instance.valuations + 1)


def _most_profitable(lines: list[FlatLine | None]) -> FlatLine | None:
    return max((line for line in lines if line is not None), key=lambda line: line.profit, default=None)


def _all_lines(instance: Instance) -> Iterator[Flags]:
    """Yield each set of items that fits the shelf, from the smallest on."""
    for count in range(instance.most_on_sale + 1):
        for items in combinations(range(instance.items), count):
            on_sale = np.zeros(instance.items, dtype=bool)
            on_sale[list(items)] = True
            yield on_sale


def _likely_lines(instance: Instance, proposed: Flags) -> Iterator[Flags]:
    """Yield good sets of items. The first has only the required ones: if any set has one price, then that has."""
    required = required_items(instance)
    yield required
    yield proposed

    possible = prices_for_all(instance, required)
    for price in possible.around(np.array(_likely_prices(instance), dtype=np.int64)).tolist():
        yield _chosen_at(instance, price)


def _likely_prices(instance: Instance) -> list[int]:
    """Return prices that are spread over what the bidders would pay, and that the rules of many items allow."""
    most_paid = instance.willingness_to_pay[instance.willingness_to_pay > 0]
    if not len(most_paid):
        return []

    # Some guesses go by all valuations, which suits a short shelf, and some by each bidder's top one.
    count = int(np.clip(_effort(instance), _FEWEST_GUESSES, _MOST_GUESSES)) // 2
    shares = (np.arange(count) + 0.5) / count
    tops = np.maximum(instance.bidder_top - instance.outside, 0)
    guesses = np.append(np.quantile(most_paid, shares, method="lower"), np.quantile(tops, shares, method="lower"))
    if instance.price_rules is None:
        return sorted(set(guesses.tolist()))

    allowed = instance.ranges.allowed
    assert allowed
    items = np.arange(instance.items)
    likely = set()
    for guess in guesses.tolist():
        below = allowed.down(items, np.full_like(items, guess))
        prices, items_at = np.unique(np.where(below == NO_PRICE, allowed.lowest, below), return_counts=True)
        likely.add(int(prices[items_at.argmax()]))
    return sorted(likely - {WITHHELD})


def _chosen_at(instance: Instance, price: int, barred: int | None = None) -> Flags:
    """Return a good line for a price that all required items may have. The item `barred` is left out of it."""
    prices = np.full(instance.items, price)
    if barred is not None:
        prices[barred] = WITHHELD

    # An item is withheld if its own rules forbid the price, or if an order asks for it to be dearer than another.
    rules = instance.price_rules
    if rules is not None:
        prices[instance.ranges.up(np.arange(instance.items), prices) != price] = WITHHELD
        prices[rules.dearer[rules.by > 0]] = WITHHELD
        prices = instance.ranges.raised(prices)
    return np.asarray(choose_items(instance, prices).prices != WITHHELD)


def _improved(instance: Instance, line: FlatLine) -> FlatLine:
    """Choose the items anew for the line's price: freely, and without each of its items, as greed may have misled."""
    may_go = np.flatnonzero(line.on_sale & ~required_items(instance)).tolist()
    tries = min(_effort(instance), _MOST_SECOND_TRIES)
    for barred in [None, *may_go[:tries]]:
        other = _at_its_best_price(instance, _chosen_at(instance, line.ticks, barred))
        if other is not None and other.profit > line.profit:
            line = other
    return line


def _at_its_best_price(instance: Instance, on_sale: Flags) -> FlatLine | None:
    """Return these items at the one price that earns most and keeps the rules, or None if no one price keeps them."""
    allowed = prices_for_all(instance, on_sale)
    if allowed.lowest > allowed.highest:
        return None
    if not on_sale.any():
        return FlatLine(on_sale, WITHHELD, Fraction(0))

    # The profit rises with the price until a bidder leaves. Above all limits nobody buys, which may avoid a loss.
    demand = _Demand(instance, on_sale)
    above_all = int(demand.limit.max(initial=0)) + 1
    candidates = allowed.around(np.append(demand.limit, above_all))
    candidates = candidates[::-1]  # Of prices that earn the same, the highest is taken.
    if not len(candidates):
        return None

    margins = demand.profits_at(candidates)
    best = margins.argmax()
    profit = Fraction(margins[best], instance.profit_unit) - instance.money(instance.setup[on_sale].sum())
    return FlatLine(on_sale, int(candidates[best]), profit)


class _Demand:
    """What the bidders buy at any one price for all items on sale.

    A bidder's favourite item is the same at each such price, so the bidders are simply sorted by the most that they
    would pay. Running sums then give the profit at many prices at once.
    """

    def __init__(self, instance: Instance, on_sale: Flags) -> None:
        # One price takes the same off every utility, so the valuations themselves can stand for the utilities.
        offered = np.where(on_sale[instance.item], instance.ticks, UNACCEPTABLE)
        favourite = chosen_items(instance, utility=offered, surplus=instance.surplus)
        limit = instance.max_by_bidder(offered, 0) - instance.outside

        buyers = np.flatnonzero((favourite != NOTHING) & (limit >= 0))
        buyers = buyers[np.argsort(limit[buyers], kind="stable")]
        self.limit = limit[buyers]  # the most that each would pay, ascending
        self.size = instance.size[buyers].astype(object)
        self.cost = instance.cost[favourite[buyers]]

    def profits_at(self, prices: Ints) -> NDArray[Any]:
        """Return the sales' margins at each of these prices in ticks, times the instance's `profit_unit`."""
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

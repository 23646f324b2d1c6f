"""The checks that a market's price rules are well formed and within the limits."""

from dataclasses import fields

import numpy as np

from udbench.core.errors import InputError
from udbench.core.limits import MAX_ORDERS, MAX_POINTS, MAX_TICKS
from udbench.core.rules import Rules


def check_rules(rules: Rules, items: int, top_valuation: int) -> None:
    """Raise InputError unless the arrays are as `Rules` describes them. Then make them read-only."""
    _check_lengths(rules, items)
    _check_amounts(rules)
    if not (_has_canonical_points(rules) and _has_canonical_items(rules) and _has_canonical_orders(rules, items)):
        raise InputError("the rules are not in the form that docs/formats.md describes")
    _check_reach_of_orders(rules, top_valuation)

    for column in fields(rules):
        getattr(rules, column.name).flags.writeable = False


def _check_lengths(rules: Rules, items: int) -> None:
    by_item = (rules.floor, rules.ceiling, rules.step, rules.ending, rules.optional, rules.counts)
    has_each_item = all(len(array) == items for array in by_item)
    has_each_order = len(rules.dearer) == len(rules.cheaper) == len(rules.by)
    if not (has_each_item and has_each_order):
        raise InputError("the rules need each key for each item, and a dearer, a cheaper and a `by` for each order")
    if len(rules.by) > MAX_ORDERS or len(rules.points) > MAX_POINTS:
        raise InputError(f"the rules may have at most {MAX_ORDERS:,} orders and {MAX_POINTS:,} points")


def _check_amounts(rules: Rules) -> None:
    for amounts in rules.money:
        least = -MAX_TICKS if amounts is rules.by else 0
        if ((amounts < least) | (amounts > MAX_TICKS)).any():
            raise InputError("each price in the rules must be from 0 to 10^15 ticks")


def _has_canonical_points(rules: Rules) -> bool:
    """Return whether each item's points ascend from its floor to its ceiling, and come without a step."""
    counts = rules.counts
    if counts.min() < 0 or counts.max() > MAX_POINTS or counts.sum() != len(rules.points):
        return False

    ends = np.cumsum(counts)
    falls = np.flatnonzero(np.diff(rules.points) <= 0) + 1  # The points may fall only where a new item's begin.
    has_points = counts > 0
    first_points = rules.points[(ends - counts)[has_points]]
    last_points = rules.points[ends[has_points] - 1]
    return bool(
        np.isin(falls, ends).all()
        and np.array_equal(rules.floor[has_points], first_points)
        and np.array_equal(rules.ceiling[has_points], last_points)
        and not rules.step[has_points].any()
    )


def _has_canonical_items(rules: Rules) -> bool:
    """Return whether each ending is below its step, and each item without a ceiling may be withheld."""
    return bool((rules.ending < np.maximum(rules.step, 1)).all() and rules.optional[~rules.has_ceiling].all())


def _has_canonical_orders(rules: Rules, items: int) -> bool:
    """Return whether the orders are between the market's items, and ascend without repeats."""
    are_items = (rules.ordered >= 0) & (rules.ordered < items)
    pairs = rules.dearer * items + rules.cheaper
    return bool(are_items.all() and (np.diff(pairs) > 0).all())


def _check_reach_of_orders(rules: Rules, top_valuation: int) -> None:
    """Make sure that no price past MAX_TICKS is ever needed.

    Nobody buys above the top valuation, and above the top floor and ceiling an item may be withheld. From there on,
    each item in an order can hold up one more price by at most the largest `by`. If a price is beyond `reach`, there is
    thus a gap below it that no order spans, and all items above that gap may as well be withheld.
    """
    top_floor = int(rules.floor.max(initial=0))
    top_ceiling = int(rules.ceiling[rules.has_ceiling].max(initial=0))
    largest_by = int(np.abs(rules.by).max(initial=0))
    reach = max(top_valuation, top_floor, top_ceiling) + len(rules.ordered) * (largest_by + 1)
    if reach > MAX_TICKS:
        raise InputError("the largest `by`, once for each item in an order, takes a price past 10^15 ticks")

"""Which price rules a pricing breaks. The prices may have any number of digits, and are judged exactly."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from udbench.core.errors import abridged, plural
from udbench.core.limits import MAX_TICKS
from udbench.core.numbers import Flags
from udbench.core.rule_wording import ItemRule, Wording
from udbench.core.rules import Rules

_RULES_SHOWN = 3


class _PricesInParts(NamedTuple):
    """Prices as whole numbers of equal parts of a tick."""

    parts: NDArray[Any]  # by item
    parts_per_tick: int
    on_sale: Flags

    def in_words(self, item: int, wording: Wording) -> str:
        """Return words such as "costs 2.5" or "is withheld"."""
        if not self.on_sale[item]:
            return f"is {wording.style.withheld}"
        price = Fraction(int(self.parts[item]), self.parts_per_tick * wording.unit)
        return f"costs {wording.style.amount(price)}"


def broken_rules(wording: Wording, numerators: NDArray[Any], denominator: int, on_sale: Flags) -> list[str]:
    """Return a sentence for each rule that is broken by the prices `numerators / denominator` of the items on sale."""
    common = math.gcd(denominator, wording.unit)
    factor = wording.unit // common
    parts_per_tick = denominator // common

    # Python's integers are slow, so they are used only where these prices or those of the rules might not fit 64 bits.
    fits = int(numerators.max()) * factor + MAX_TICKS * parts_per_tick < 2**62
    parts = numerators.astype(np.int64 if fits else object) * factor
    prices = _PricesInParts(parts, parts_per_tick, on_sale)

    return [
        *_forbidden_prices(wording, prices),
        *_wrongly_withheld(wording, on_sale),
        *_broken_orders(wording, prices),
    ]


def about_rules(broken: Sequence[str]) -> str:
    """Return one sentence that sums up the broken rules."""
    listed = abridged(broken, _RULES_SHOWN, "; ", rest="; and {} more")
    return f"The prices break {plural(len(broken), 'rule')}: {listed}."


def _forbidden_prices(wording: Wording, prices: _PricesInParts) -> Iterator[str]:
    """Yield a sentence for each rule of a single item that its price breaks."""
    breaks = _items_that_break(wording.rules, prices)
    breaks_any = prices.on_sale & np.any(list(breaks.values()), axis=0)

    for item in np.flatnonzero(breaks_any).tolist():
        price = prices.in_words(item, wording)
        for rule, demand in wording.of_item(item).items():
            if breaks[rule][item]:
                yield f"{wording.called(item)} {price}, but by its {rule} it must be {demand}"


def _items_that_break(rules: Rules, prices: _PricesInParts) -> dict[ItemRule, Flags]:
    """Return, for each kind of rule, whether each item's price breaks it."""
    ticks = prices.parts // prices.parts_per_tick
    is_between_ticks = np.asarray(prices.parts % prices.parts_per_tick > 0, dtype=bool)

    owner = np.arange(len(ticks)).repeat(rules.counts)  # by point: its item
    is_at_a_point = np.zeros(len(ticks), dtype=bool)
    is_at_a_point[owner[rules.points == ticks[owner]]] = True
    is_off_points = (rules.counts > 0) & (is_between_ticks | ~is_at_a_point)

    is_between_steps = (ticks - rules.ending) % np.maximum(rules.step, 1) != 0
    is_off_steps = (rules.step > 0) & (is_between_ticks | is_between_steps)

    rounded_up = ticks + is_between_ticks
    return {
        ItemRule.FLOOR: ticks < rules.floor,
        ItemRule.CEILING: rules.has_ceiling & (rounded_up > rules.ceiling),
        ItemRule.STEP: is_off_steps,
        ItemRule.STEP_AND_ENDING: is_off_steps,
        ItemRule.PRICE: is_off_points,
        ItemRule.POINTS: is_off_points,
    }


def _wrongly_withheld(wording: Wording, on_sale: Flags) -> Iterator[str]:
    """Yield a sentence for each item that is withheld although it must be on sale."""
    rules = wording.rules
    for item in np.flatnonzero(~on_sale & ~rules.optional).tolist():
        if rules.counts[item] == 0:
            rule = ItemRule.CEILING
        elif rules.counts[item] == 1:
            rule = ItemRule.PRICE
        else:
            rule = ItemRule.POINTS
        breach = f"{wording.called(item)} is {wording.style.withheld}"
        yield f"{breach}, but by its {rule} it must be on sale, as it is not optional"


def _broken_orders(wording: Wording, prices: _PricesInParts) -> Iterator[str]:
    """Yield a sentence for each order that is broken. A withheld item counts as dearer than any other."""
    rules = wording.rules
    least_difference = rules.by.astype(prices.parts.dtype) * prices.parts_per_tick
    is_too_near = prices.parts[rules.dearer] - prices.parts[rules.cheaper] < least_difference
    is_broken = prices.on_sale[rules.dearer] & (is_too_near | ~prices.on_sale[rules.cheaper])

    for order in np.flatnonzero(is_broken).tolist():
        dearer = prices.in_words(rules.dearer[order], wording)
        cheaper = prices.in_words(rules.cheaper[order], wording)
        yield f"by an order, {wording.of_order(order)}, but the first {dearer} and the second {cheaper}"

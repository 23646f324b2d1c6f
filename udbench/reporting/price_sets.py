"""The prices that the rules leave open to a report, where it tries other prices than those that it was given."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from udbench.core.limits import MAX_TICKS
from udbench.core.numbers import WITHHELD, Flags, Ints
from udbench.core.pricing import Pricing
from udbench.core.ranges import Ranges
from udbench.core.rules import Rules
from udbench.objects.instance import Instance

_PARTS_OF_A_TICK = 100  # They hold a price on the ticks once its margin is cut by a whole percentage.


@dataclass(frozen=True, eq=False)
class PriceSet:
    """The prices from `lowest` to `highest` that fit the step or the points, if there are any. All are in ticks."""

    lowest: Fraction | int = 0
    highest: Fraction | int = MAX_TICKS
    step: int = 0
    ending: int = 0
    points: Ints | None = None  # ascending

    @property
    def is_discrete(self) -> bool:
        """Whether there are gaps between the prices of the set."""
        return self.step > 0 or self.points is not None

    def __contains__(self, price: Fraction) -> bool:
        if not self.lowest <= price <= self.highest:
            return False
        if self.points is not None:
            return price.denominator == 1 and price.numerator in self.points
        return not self.step or price % self.step == self.ending

    def around(self, ticks: Ints) -> Ints:
        """Return the nearest whole ticks of the set below and above each of these, ascending and each once."""
        lowest = math.ceil(min(self.lowest, WITHHELD))
        highest = math.floor(self.highest)
        ticks = ticks.clip(lowest, highest)

        if self.points is None:
            step = max(self.step, 1)
            below = ticks - (ticks - self.ending) % step
            above = ticks + (self.ending - ticks) % step
        else:
            below = self.points.take(self.points.searchsorted(ticks, side="right") - 1, mode="clip")
            above = self.points.take(self.points.searchsorted(ticks), mode="clip")

        found = np.union1d(below, above)
        return found[(found >= lowest) & (found <= highest)]


NO_PRICES = PriceSet(lowest=1, highest=0)


def needed_items(instance: Instance) -> defaultdict[int, set[int]]:
    """Return for each item the others that its orders ask to be on sale with it, as they must not be dearer."""
    needs = defaultdict[int, set[int]](set)
    rules = instance.price_rules
    if rules is not None:
        for dearer, cheaper in zip(rules.dearer.tolist(), rules.cheaper.tolist(), strict=True):
            if dearer != cheaper:
                needs[dearer].add(cheaper)
    return needs


def prices_for_all(instance: Instance, on_sale: Flags) -> PriceSet:
    """Return the prices that keep the rules if just these items are on sale, and all of them have the same price."""
    rules = instance.price_rules
    if rules is None:
        return PriceSet()

    # An order with a gap needs two different prices, and a withheld item counts as dearer than any other.
    is_order_broken = on_sale[rules.dearer] & ((rules.by > 0) | ~on_sale[rules.cheaper])
    if is_order_broken.any() or not rules.optional[~on_sale].all():
        return NO_PRICES

    common = PriceSet(int(rules.floor[on_sale].max(initial=0)), int(rules.ceiling[on_sale].min(initial=MAX_TICKS)))
    for step, ending in set(zip(rules.step[on_sale].tolist(), rules.ending[on_sale].tolist(), strict=True)):
        if step:
            common = _with_step(common, step, ending)
    if not rules.counts[on_sale].any():
        return common

    points, count = np.unique(rules.points[on_sale.repeat(rules.counts)], return_counts=True)
    is_shared = count == np.count_nonzero(rules.counts[on_sale])
    fits_the_steps = points % max(common.step, 1) == common.ending
    points = points[is_shared & fits_the_steps]
    return PriceSet(common.lowest, common.highest, points=points) if len(points) else NO_PRICES


def _with_step(prices: PriceSet, step: int, ending: int) -> PriceSet:
    """Return those of the prices that also fit this step and ending, by the Chinese remainder theorem."""
    former_step = max(prices.step, 1)
    divisor = math.gcd(former_step, step)
    distance, remainder = divmod(ending - prices.ending, divisor)
    if remainder:
        return NO_PRICES

    # The first common price is so many former steps on that steps * former_step = ending - prices.ending, modulo step.
    # Once all of that is divided by `divisor`, the former step has an inverse.
    modulus = step // divisor
    inverse = pow(former_step // divisor, -1, modulus)
    steps = distance * inverse % modulus
    first = prices.ending + steps * former_step
    if first > prices.highest:
        return NO_PRICES

    period = math.lcm(former_step, step)
    if period > MAX_TICKS:  # Only the first price is within the limit, so no longer step is needed.
        return PriceSet(max(prices.lowest, first), first, step=1)
    return replace(prices, step=period, ending=first)


def prices_for_each(instance: Instance, rules: Rules, pricing: Pricing) -> list[PriceSet]:
    """Return, for each item, the prices that keep the rules while all other items stay at their prices in `pricing`."""
    ticks = [None if price is None else price * instance.unit for price in pricing.tolist()]
    lowest = rules.floor.tolist()
    highest = np.minimum(rules.ceiling, MAX_TICKS).tolist()

    for dearer, cheaper, by in zip(rules.dearer.tolist(), rules.cheaper.tolist(), rules.by.tolist(), strict=True):
        if dearer == cheaper:
            if by > 0:  # No price is dearer than itself.
                lowest[dearer] = WITHHELD
            continue

        of_cheaper = ticks[cheaper]
        lowest[dearer] = max(lowest[dearer], WITHHELD if of_cheaper is None else of_cheaper + by)

        of_dearer = ticks[dearer]
        if of_dearer is not None:
            highest[cheaper] = min(highest[cheaper], of_dearer - by)

    sets = []
    for item in range(instance.items):
        points = rules.points_of(item)
        step = int(rules.step[item])
        ending = int(rules.ending[item])
        sets.append(PriceSet(lowest[item], highest[item], step, ending, points if len(points) else None))
    return sets


def nearest_allowed(instance: Instance, pricing: Pricing) -> Pricing:
    """Return these prices if they keep the rules, and else some near them that do."""
    if instance.price_rules is None or not pricing.broken_rules(instance):
        return pricing

    # At whole ticks, a small change would be lost even where the rules allow it. So finer ones are used, if they fit.
    least = instance.ranges.least
    amounts = [*instance.all_money, least[least != WITHHELD]]
    dearest = max(int(np.abs(array).max(initial=0)) for array in amounts)
    parts = _PARTS_OF_A_TICK if dearest * _PARTS_OF_A_TICK <= MAX_TICKS else 1
    unit = instance.unit * parts
    finer_rules = instance.price_rules.scaled(parts)
    ranges = Ranges.of_rules(replace(instance.wording, rules=finer_rules, unit=unit))

    wanted = pricing.numerators.astype(object) * unit // pricing.denominator
    wanted = np.where(pricing.on_sale & (wanted <= MAX_TICKS), wanted, WITHHELD).astype(np.int64)
    nearest = ranges.nearest(wanted)
    return Pricing.of_ticks(nearest, unit)

"""Prices from the series V / (1 + epsilon)**k, where V is the top valuation (section 6 of the paper)."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from udbench.core.errors import InputError, UsageError, quote, warn
from udbench.core.limits import MAX_GEOMETRIC_DIGITS
from udbench.core.market import Market
from udbench.core.numbers import Number, to_decimal
from udbench.core.pricing import Pricing

NO_GEOMETRIC = "a model with geometric prices has no meaning with costs or outside options: its series ignores them"
NOT_WITH_RULES = "geometric prices cannot keep price rules. The key `points` lists the prices that an item may have"


@dataclass(frozen=True)
class GeometricPricing:
    """Item i costs V / (1 + epsilon)**exponents[i], or is withheld where the exponent is None."""

    epsilon: Fraction
    exponents: tuple[int | None, ...]

    def __post_init__(self) -> None:
        limit = largest_exponent(self.epsilon)
        for item, exponent in enumerate(self.exponents):
            if exponent is not None and not 0 <= exponent <= limit:
                raise InputError(f"item {item}: the exponent {quote(exponent)} is not from 0 to the limit of {limit}")

    def __len__(self) -> int:
        return len(self.exponents)

    def on(self, instance: Market) -> Pricing:
        """The prices themselves, which depend on the instance's top valuation."""
        above, below = (1 + self.epsilon).as_integer_ratio()
        used = set(self.exponents)
        deepest = max((k for k in used if k is not None), default=0)
        numerator, numerators = int(instance.item_top.max()) * above**deepest, {}
        for k in range(deepest + 1):
            if k in used:
                numerators[k] = numerator
            numerator = numerator // above * below
        prices = [0 if k is None else numerators[k] for k in self.exponents]
        on_sale = np.array([k is not None for k in self.exponents], dtype=bool)
        return Pricing(np.array(prices, dtype=object), instance.unit * above**deepest, on_sale)


def to_epsilon(value: Number) -> Fraction:
    try:
        epsilon = value if isinstance(value, Fraction) else Fraction(to_decimal(value))
    except InputError as error:
        raise UsageError(f"epsilon: {error}") from None
    if not 0 < epsilon <= 10**6 or 10**12 % epsilon.denominator:
        raise UsageError(f"epsilon must be above 0 and at most 10^6, with at most 12 decimals; found {quote(value)}")
    return epsilon


def largest_exponent(epsilon: Fraction) -> int:
    return MAX_GEOMETRIC_DIGITS // len(str((1 + epsilon).numerator))


def guarantee(epsilon: Fraction) -> Fraction:
    """The share of the profit that `round_down` keeps: the paper's Theorems 2 and 3."""
    if epsilon == 1:
        return Fraction(1, 4)
    r = _divisor(epsilon)
    return min(1 / ((1 + epsilon) * r), (r - 1) / ((1 + epsilon) * r * r - r))


def round_down(instance: Market, pricing: Pricing, epsilon: Fraction) -> GeometricPricing:
    """Divide each price by the theorems' constant, and round it down to the series.

    Prices are first clamped between the smallest and the largest valuation, which never lowers the profit.
    """
    if instance.price_rules:
        raise UsageError(NOT_WITH_RULES)
    if instance.terms.money:
        warn("with costs or outside options, rounding to a geometric series has no guarantee: it may lose any share")
    if not instance.valuations:
        return GeometricPricing(epsilon, (0,) * len(pricing))
    low, top, r = instance.money(instance.ticks.min()), instance.money(instance.ticks.max()), _divisor(epsilon)
    prices = [pricing[i] for i in range(len(pricing))]
    falls = [r * top / (top if price is None else min(max(price, low), top)) for price in prices]
    return GeometricPricing(epsilon, tuple(exponents_reaching(falls, epsilon)))


def exponents_reaching(falls: list[Fraction], epsilon: Fraction) -> list[int]:
    """For each fall, the least k with (1 + epsilon)**k >= fall."""
    ascending, limit = sorted(set(falls)), largest_exponent(epsilon)
    above, below = (1 + epsilon).as_integer_ratio()
    numerator, denominator, k, exponents = 1, 1, 0, []
    for fall in ascending:
        while numerator * fall.denominator < fall.numerator * denominator:
            numerator, denominator, k = numerator * above, denominator * below, k + 1
            if k > limit:
                raise UsageError(f"these prices need an exponent past the limit of {limit}: use a larger epsilon")
        exponents.append(k)
    return [exponents[bisect_left(ascending, fall)] for fall in falls]


def _divisor(epsilon: Fraction) -> Fraction:
    """3/2 for epsilon = 1, else 1 + sqrt(epsilon / (1 + epsilon)) to 18 decimals: the proof holds for any r > 1."""
    if epsilon == 1:
        return Fraction(3, 2)
    return 1 + Fraction(math.isqrt(math.floor(epsilon / (1 + epsilon) * 10**36)), 10**18)

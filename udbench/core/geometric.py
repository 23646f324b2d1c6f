"""Prices from the series V / (1 + epsilon)**k, where V is the top valuation (section 6 of the paper)."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from udbench.core.errors import InputError, UsageError, quote, warn
from udbench.core.features import Feature, Features, check_supported
from udbench.core.limits import MAX_GEOMETRIC_DIGITS
from udbench.core.market import Market
from udbench.core.numbers import Number, to_decimal
from udbench.core.pricing import Pricing

# The series is made from the valuations alone. With these features the paper's theorems about it still hold.
GUARANTEED_FEATURES = Features({Feature.SIZES})
# With these, prices can still be rounded to it, but may lose any share of their profit.
_ROUNDABLE_FEATURES = Features({Feature.SIZES, Feature.COSTS, Feature.OUTSIDE_OPTIONS})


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

    def on(self, market: Market) -> Pricing:
        """Return the prices themselves, which depend on the market's top valuation."""
        above, below = (1 + self.epsilon).as_integer_ratio()
        used = {exponent for exponent in self.exponents if exponent is not None}
        largest = max(used, default=0)

        # Over the common denominator, each term of the series is the one before it times below / above.
        denominator = market.unit * above**largest
        numerator = int(market.item_top.max()) * above**largest
        numerator_at = {}
        for k in range(largest + 1):
            if k in used:
                numerator_at[k] = numerator
            numerator = numerator // above * below

        numerators = [0 if exponent is None else numerator_at[exponent] for exponent in self.exponents]
        on_sale = [exponent is not None for exponent in self.exponents]
        return Pricing(np.array(numerators, dtype=object), denominator, np.array(on_sale, dtype=bool))


def to_epsilon(value: Number) -> Fraction:
    """Return a user's epsilon as an exact number. Raises UsageError if it is no number, or past the limits."""
    try:
        epsilon = value if isinstance(value, Fraction) else Fraction(to_decimal(value))
    except InputError as error:
        raise UsageError(f"epsilon: {error}") from None

    has_few_decimals = 10**12 % epsilon.denominator == 0
    if not (0 < epsilon <= 10**6 and has_few_decimals):
        raise UsageError(f"epsilon must be above 0 and at most 10^6, with at most 12 decimals; found {quote(value)}")
    return epsilon


def largest_exponent(epsilon: Fraction) -> int:
    """Return the largest exponent whose price is sure to be within the limit of digits."""
    return MAX_GEOMETRIC_DIGITS // len(str((1 + epsilon).numerator))


def guarantee(epsilon: Fraction) -> Fraction:
    """Return the share of the profit that `round_down` is sure to keep, by the paper's Theorems 2 and 3."""
    if epsilon == 1:
        return Fraction(1, 4)
    divisor = _divisor(epsilon)
    step = 1 + epsilon
    return min(1 / (step * divisor), (divisor - 1) / (step * divisor**2 - divisor))


def round_down(market: Market, pricing: Pricing, epsilon: Fraction) -> GeometricPricing:
    """Divide each price by the theorems' constant, and round it down to the series.

    Prices are first moved to between the smallest and the largest valuation, which never lowers the profit.
    """
    way_out = "The key `points` lists the prices that an item may have"
    check_supported(market.features, _ROUNDABLE_FEATURES, "geometric prices", way_out)
    if not market.features <= GUARANTEED_FEATURES:
        warn("with costs or outside options, rounding to a geometric series has no guarantee: it may lose any share")
    if not market.valuations:
        return GeometricPricing(epsilon, (0,) * len(pricing))

    lowest = market.money(market.ticks.min())
    top = market.money(market.ticks.max())
    divisor = _divisor(epsilon)

    ratios = []
    for price in pricing.tolist():
        clamped = top if price is None else min(max(price, lowest), top)
        ratios.append(top / (clamped / divisor))
    return GeometricPricing(epsilon, tuple(exponents_reaching(ratios, epsilon)))


def exponents_reaching(ratios: list[Fraction], epsilon: Fraction) -> list[int]:
    """Return for each ratio the least k with (1 + epsilon)**k >= ratio. Raises UsageError if a k is past the limit."""
    limit = largest_exponent(epsilon)
    above, below = (1 + epsilon).as_integer_ratio()
    ascending = sorted(set(ratios))

    # The power is kept as two integers, since a Fraction would look for their common divisor at each step.
    k = 0
    numerator = 1
    denominator = 1
    exponents = []
    for ratio in ascending:
        while numerator * ratio.denominator < ratio.numerator * denominator:
            k += 1
            numerator *= above
            denominator *= below
            if k > limit:
                raise UsageError(f"these prices need an exponent past the limit of {limit}: use a larger epsilon")
        exponents.append(k)
    return [exponents[bisect_left(ascending, ratio)] for ratio in ratios]


def _divisor(epsilon: Fraction) -> Fraction:
    """Return the theorems' constant r: 3/2 if epsilon is 1, and otherwise 1 + sqrt(epsilon / (1 + epsilon)).

    The root is cut off after 18 decimals. That is sound, as the proof holds for any r above 1.
    """
    if epsilon == 1:
        return Fraction(3, 2)
    root = math.isqrt(math.floor(epsilon / (1 + epsilon) * 10**36))
    return 1 + Fraction(root, 10**18)

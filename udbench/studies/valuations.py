"""From one respondent's partworths to its valuations, in exact arithmetic.

A product's utility is the sum of its levels' partworths, plus the utility of its price, which is a straight line. The
respondent's alternative is the best of buying nothing and the competitors' products. At one price the product is just
as good as the alternative. A tie goes to the alternative, so the valuation is the last tick below that price.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from udbench.studies.design import Design
from udbench.studies.products import Products

Partworths = dict[str, Fraction]  # by the design's names for the columns. A reference level has 0


class PriceLine(NamedTuple):
    """The utility of paying a price."""

    intercept: Fraction
    slope: Fraction

    def at(self, price: Fraction) -> Fraction:
        """Return the utility of paying this price."""
        return self.intercept + self.slope * price


def price_line(design: Design, partworths: Partworths) -> PriceLine:
    """Return the respondent's line. Through the partworths of several prices it is fitted by least squares."""
    if isinstance(design.price, str):
        return PriceLine(Fraction(0), partworths[design.price])

    prices = design.price
    mean_price = sum(prices.values(), Fraction(0)) / len(prices)
    mean_utility = sum((partworths[column] for column in prices), Fraction(0)) / len(prices)
    covariance = sum(((price - mean_price) * partworths[column] for column, price in prices.items()), Fraction(0))
    variance = sum((price - mean_price) ** 2 for price in prices.values())

    slope = covariance / variance
    return PriceLine(mean_utility - slope * mean_price, slope)


def error_of_fit(design: Design, partworths: Partworths) -> Fraction:
    """Return how far the respondent's line is from the partworth of a price at most, as an amount of money."""
    if isinstance(design.price, str):
        return Fraction(0)
    line = price_line(design, partworths)
    return max(abs(line.at(price) - partworths[column]) for column, price in design.price.items()) / -line.slope


def valuations_in_ticks(design: Design, products: Products, partworths: Partworths, unit: int) -> NDArray[Any]:
    """Return the respondent's valuation of each product as Python's integers, `unit` of which are one unit of money.

    The respondent must mind paying more. A product that it would not take for free has the valuation 0.
    """
    line = price_line(design, partworths)
    head_start = line.intercept - _alternative(design, partworths, line)

    # Divided by the utility of a tick, the sums are the prices of indifference, in ticks.
    tick = -line.slope / unit
    start = head_start / tick
    worths = {level: partworths[level.name] / tick for level in design.levels}

    # Over one denominator they are whole numbers, which add up much faster than fractions do.
    denominator = math.lcm(start.denominator, *(worth.denominator for worth in worths.values()))
    numerators = {level: int(worth * denominator) for level, worth in worths.items()}

    # The last whole number below n / d is (n - 1) // d.
    totals = products.sums(numerators, start=int(start * denominator) - 1)
    return np.asarray(np.maximum(totals // denominator, 0))


def _alternative(design: Design, partworths: Partworths, line: PriceLine) -> Fraction:
    """Return the utility of the best that the respondent can do without the seller."""
    utilities = []
    if design.none is not None:
        utilities.append(partworths[design.none])
    for competitor in design.competitors:
        worth = sum(partworths[level.name] for level in competitor.levels)
        utilities.append(worth + line.at(competitor.price))
    return max(utilities)

"""Slow and plain twins of what udbench computes, and tiny instances to try them on."""

import itertools
import math
import random
import runpy
from fractions import Fraction

import numpy as np
import pytest

from tests.support import ROOT
from udbench import Instance
from udbench.formats.certificates import format_certificate
from udbench.formats.instances.text import format_text

PLAIN = runpy.run_path(ROOT / "examples/checker.py")
FIGURE_1 = "4 3 8\n0 0 4\n0 2 3\n1 0 5\n1 1 7\n2 0 6\n2 2 2\n3 1 6\n3 2 2\n"


def few_and_many_seeds(few, many):
    """Run a test twice: with a few `seeds` among the quick tests, and with many among the slow ones."""
    samples = [pytest.param(range(few), id="few"), pytest.param(range(many), id="many", marks=pytest.mark.slow)]
    return pytest.mark.parametrize("seeds", samples)


def tiny_instance(seed, most_bidders=6, most_items=3, top=9):
    """Return a market of small integers, and so with ties, and of many zeros, and so with empty bidders and items."""
    rng = random.Random(seed)
    bidders = rng.randint(1, most_bidders)
    items = rng.randint(1, most_items)
    density = rng.choice([0.4, 0.7, 1])
    rows = [[rng.randint(1, top) * (rng.random() < density) for _ in range(items)] for _ in range(bidders)]
    return Instance.from_matrix(rows)


def valuations(instance):
    """Return the valuations as a row of Fractions for each bidder."""
    rows = [[Fraction(0)] * instance.items for _ in range(instance.bidders)]
    for bidder, item, ticks in zip(instance.bidder, instance.item, instance.ticks, strict=True):
        rows[bidder][item] = instance.money(ticks)
    return rows


def plain_profit(rows, prices):
    """Return the profit when each bidder takes the best (utility, price), where nothing is (0, 0)."""
    profit = 0
    for row in rows:
        offers = [(value - price, price) for value, price in zip(row, prices, strict=True) if price is not None]
        _, paid = max([(0, 0), *offers])
        profit += paid
    return profit


def as_given(instance):
    """Return the instance that a net market was made from."""
    return getattr(instance, "source", instance)


def all_pricings(instance):
    """Yield each pricing in ticks from 0 to the top valuations, with its profit in ticks."""
    instance = as_given(instance)
    rows = [[int(value * instance.unit) for value in row] for row in valuations(instance)]
    for prices in itertools.product(*(range(top + 1) for top in instance.item_top.tolist())):
        yield prices, plain_profit(rows, prices)


def optimum(instance):
    return instance.money(max(profit for _, profit in all_pricings(instance)))


def geometric_optimum(instance, epsilon):
    rows = valuations(instance)
    series = [instance.money(instance.item_top.max())]
    while series[-1] * (1 + epsilon) ** 2 > 1:  # to well below the smallest valuation
        series.append(series[-1] / (1 + epsilon))
    return max(plain_profit(rows, prices) for prices in itertools.product([None, *series], repeat=instance.items))


def plain_bound(instance, certificate):
    """Return the bound that the plain checker of examples/ finds in a certificate."""
    return Fraction(PLAIN["check"](format_text(as_given(instance)), format_certificate(certificate)))


def distance_to(sample, cdf):
    """Return the Kolmogorov-Smirnov statistic, scaled so that 2 is very unlikely."""
    expected = np.array([cdf(x) for x in np.sort(sample)])
    return np.abs(expected - (np.arange(len(sample)) + 0.5) / len(sample)).max() * math.sqrt(len(sample))


def gaussian(x):
    return (1 + math.erf(x / math.sqrt(2))) / 2


def matrix_of(market):
    """Return any market's valuations as a dense matrix of ticks."""
    matrix = np.zeros((market.bidders, market.items), dtype=np.int64)
    matrix[market.bidder, market.item] = market.ticks
    return matrix

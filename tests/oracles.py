"""Slow and plain twins of what udbench computes, and tiny instances to try them on."""

import itertools
import math
import random
import runpy
from fractions import Fraction

import numpy as np

from tests.support import ROOT
from udbench import Instance
from udbench.formats.certificates import format_certificate
from udbench.formats.instances.text import format_text

PLAIN = runpy.run_path(ROOT / "examples/checker.py")
FIGURE_1 = "4 3 8\n0 0 4\n0 2 3\n1 0 5\n1 1 7\n2 0 6\n2 2 2\n3 1 6\n3 2 2\n"


def tiny_instance(seed, most_bidders=6, most_items=3, top=9):
    """Small integers, so with ties; and with many zeros, so with empty bidders and items."""
    rng = random.Random(seed)
    bidders, items, density = rng.randint(1, most_bidders), rng.randint(1, most_items), rng.choice([0.4, 0.7, 1])
    rows = [[rng.randint(1, top) * (rng.random() < density) for _ in range(items)] for _ in range(bidders)]
    return Instance.from_matrix(rows)


def valuations(instance):
    rows = [[Fraction(0)] * instance.items for _ in range(instance.bidders)]
    for bidder, item, ticks in zip(instance.bidder, instance.item, instance.ticks, strict=True):
        rows[bidder][item] = instance.money(ticks)
    return rows


def plain_profit(rows, prices):
    """Each bidder takes the best (utility, price), where nothing is (0, 0)."""
    return sum(
        max([(0, 0), *((v - p, p) for v, p in zip(row, prices, strict=True) if p is not None)])[1] for row in rows
    )


def as_given(instance):
    """The instance that a net market was made from."""
    return getattr(instance, "source", instance)


def all_pricings(instance):
    """Each pricing in ticks from 0 to the top valuations, with its profit in ticks."""
    instance = as_given(instance)
    rows = [[int(value * instance.unit) for value in row] for row in valuations(instance)]
    for prices in itertools.product(*(range(top + 1) for top in instance.item_top.tolist())):
        yield prices, plain_profit(rows, prices)


def optimum(instance):
    return instance.money(max(profit for _, profit in all_pricings(instance)))


def geometric_optimum(instance, epsilon):
    rows, series = valuations(instance), [instance.money(instance.item_top.max())]
    while series[-1] * (1 + epsilon) ** 2 > 1:  # to well below the smallest valuation
        series.append(series[-1] / (1 + epsilon))
    return max(plain_profit(rows, prices) for prices in itertools.product([None, *series], repeat=instance.items))


def plain_bound(instance, certificate):
    """What the plain checker of examples/ makes of a certificate."""
    return Fraction(PLAIN["check"](format_text(as_given(instance)), format_certificate(certificate)))


def distance_to(sample, cdf):
    """The Kolmogorov-Smirnov statistic, scaled so that 2 is very unlikely."""
    expected = np.array([cdf(x) for x in np.sort(sample)])
    return np.abs(expected - (np.arange(len(sample)) + 0.5) / len(sample)).max() * math.sqrt(len(sample))


def gaussian(x):
    return (1 + math.erf(x / math.sqrt(2))) / 2


def matrix_of(market):
    """Return any market's valuations as a dense matrix of ticks."""
    matrix = np.zeros((market.bidders, market.items), dtype=np.int64)
    matrix[market.bidder, market.item] = market.ticks
    return matrix

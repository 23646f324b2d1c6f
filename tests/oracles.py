"""Slow and plain twins of what udbench computes, and tiny instances to try them on."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np

from udbench import Instance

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


def all_pricings(instance):
    """Each pricing in ticks from 0 to the top valuations, with its profit in ticks."""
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
    """The formula of docs/certificates.md, term by term. Returns the bound in 1/scale of a tick."""
    upper, multipliers = iter(certificate.upper.tolist()), iter(certificate.multipliers.tolist())
    his = [list(itertools.islice(upper, count)) for count in certificate.cells.tolist()]
    cells = [list(zip([0] + [hi + 1 for hi in own[:-1]], own, strict=True)) for own in his]
    v, lam = {}, {}
    for k, (b, i) in enumerate(zip(instance.bidder.tolist(), instance.item.tolist(), strict=True)):
        v[b, i] = int(instance.ticks[k])
        lam[b, i] = [next(multipliers) if certificate.stored[k] else 0 for _ in cells[i]]

    def best_from(b, k, least):
        return max(-lam[b, k][c] for c, (_, hi) in enumerate(cells[k]) if hi >= least)

    total = sum(
        max(sum(lam[b, k][c] for b, k in v if k == i) for c in range(len(cells[i]))) for i in range(instance.items)
    )
    for b in range(instance.bidders):
        valued = [i for owner, i in v if owner == b]
        options = [sum(best_from(b, k, v[b, k]) for k in valued)]
        for j in valued:
            for c, (lo, hi) in enumerate(cells[j]):
                if lo <= v[b, j]:
                    others = sum(best_from(b, k, v[b, k] - v[b, j] + lo) for k in valued if k != j)
                    options.append(certificate.scale * min(hi, v[b, j]) - lam[b, j][c] + others)
        total += max(options)
    return total


def distance_to(sample, cdf):
    """The Kolmogorov-Smirnov statistic, scaled so that 2 is very unlikely."""
    expected = np.array([cdf(x) for x in np.sort(sample)])
    return np.abs(expected - (np.arange(len(sample)) + 0.5) / len(sample)).max() * math.sqrt(len(sample))


def gaussian(x):
    return (1 + math.erf(x / math.sqrt(2))) / 2

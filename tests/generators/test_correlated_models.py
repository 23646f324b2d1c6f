"""The models whose valuations hang together, against the distributions that the manual states.

`distance_to` is the Kolmogorov-Smirnov statistic, which stays below 2 for a sample of the given distribution.
"""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

from tests.oracles import distance_to, gaussian, optimum
from udbench import generate, solve
from udbench.generators.draws import Draws, _exp


def test_the_exponential_is_accurate():
    x = np.linspace(-30, 30, 10_001)
    assert _exp(x) == pytest.approx(np.exp(x), rel=1e-13)


@pytest.mark.parametrize("count", [0, 2, 5])
def test_distinct_draws_are_even(count):
    drawn = [Draws(str(seed)).distinct(6, count).tolist() for seed in range(1500)]
    assert {len(set(numbers)) for numbers in drawn} == {count}

    shares = np.bincount(list(itertools.chain(*drawn)), minlength=6) / 1500
    assert shares == pytest.approx([count / 6] * 6, abs=0.04)


def test_conjoint_items_are_distinct_bundles_of_gaussian_worths():
    values = generate("conjoint", bidders=4000, items=8, features=3, base=500, inequality=0).to_matrix()

    # By their mean worth, the bundles go: no feature, each of the three alone, the pairs, and all three.
    added = values[:, np.argsort(values.mean(axis=0))] - 500
    assert not added[:, 0].any()
    for feature in (1, 2, 3):
        assert distance_to((added[:, feature] - 4) / 8, gaussian) < 2
    assert added[:, 7] == pytest.approx(added[:, 1:4].sum(axis=1), abs=1e-3)


def test_conjoint_wealth_is_lognormal_and_valuations_are_cut_at_zero():
    wealth = generate("conjoint", bidders=4000, items=3, worth=0, deviation=0).to_matrix() / 40
    assert (wealth == wealth[:, :1]).all()
    assert distance_to(np.log(wealth[:, 0]) / 0.4, gaussian) < 2
    cut = generate("conjoint", bidders=4000, items=2, features=1, base=0)
    assert cut.valuations / 4000 == pytest.approx(gaussian(0.5), abs=0.02)


def test_vertical_is_taste_times_quality_times_noise():
    plain = generate("vertical", 600, deviation=0).to_matrix()
    for factor in (plain[:, 0], plain[0]):
        assert distance_to(10 * factor / factor.max(), lambda x: (x - 1) / 9) < 2
    np.testing.assert_allclose(plain, np.outer(plain[:, 0], plain[0]) / plain[0, 0], rtol=1e-3)
    noise = np.log(generate("vertical", 600).to_matrix() / plain)
    assert distance_to(noise.ravel()[::20] / 0.1, gaussian) < 2


def test_travel_takes_the_trip_out_of_the_budget():
    free = generate("travel", 10_000, cost=0)
    paid = generate("travel", 10_000)
    assert free.valuations / free.bidders == pytest.approx(20, rel=0.03)
    assert distance_to(free.bidder_top / free.unit, lambda x: (x - 50) / 100) < 2

    # A trip costs up to 50, and the share of the items within a distance grows as its square.
    fares = (free.ticks - paid.ticks)[::40] / free.unit
    assert distance_to(fares / 50, lambda x: x * x) < 2


def test_budgets_fall_as_one_over_x_on_even_sets_of_items():
    plain = generate("budgets", bidders=20_000, items=5, deviation=0)
    for x in (11, 20, 100, 299):
        assert (plain.bidder_top > x * plain.unit).mean() == pytest.approx(10 / x, abs=0.01)
    assert plain.ticks.max() == 300 * plain.unit

    sets = Counter(map(tuple, plain.item.reshape(-1, 3).tolist()))
    assert list(sets.values()) == pytest.approx([2000] * math.comb(5, 3), rel=0.08)

    noisy = generate("budgets", bidders=20_000, items=5)
    assert distance_to((noisy.ticks / plain.ticks - 1)[::5] / 0.05, gaussian) < 2


def edges_of(instance):
    """Return the pairs of vertices that the first bidders value. The last bidders are the vertices' own."""
    rows = instance.to_matrix()[: instance.bidders - instance.items]
    return [tuple(np.flatnonzero(row)) for row in rows]


def size_of_least_cover(vertices, edges):
    for size in range(vertices):
        for cover in itertools.combinations(range(vertices), size):
            if all(set(edge) & set(cover) for edge in edges):
                return size
    return vertices


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_of_cover_is_that_of_the_least_vertex_cover(seed):
    instance = generate("cover", 6, edges=4 + seed, seed=seed)
    edges = edges_of(instance)
    assert len(set(edges)) == 4 + seed
    assert optimum(instance) == len(edges) + 2 * 6 - size_of_least_cover(6, edges)


def test_a_complete_graph_needs_all_vertices_but_one(kernels):
    assert solve(generate("cover", 9, edges=36), gap=0).profit == 36 + 2 * 9 - 8


def test_the_graph_of_cover_has_binomial_degrees():
    instance = generate("cover", 5000)
    degrees = np.bincount(instance.item) - 1
    assert (instance.bidders, degrees.mean()) == (30_000, 10)
    assert degrees.var() == pytest.approx(10, rel=0.06)
    assert generate("cover", bidders=30_000, items=5000) == instance


def test_a_bundle_is_worth_the_root_of_its_goods_and_costs_their_sum():
    instance = generate("bundles", bidders=400, items=15)
    squares = instance.to_matrix() ** 2
    costs = np.array(instance.costs, dtype=float)
    goods = [0, 1, 3, 7]  # the items that are one good alone
    has_it = (np.arange(1, 16) >> np.arange(4)[:, None]) & 1  # by good and item

    assert squares == pytest.approx(squares[:, goods] @ has_it, abs=1e-3)
    assert costs == pytest.approx(costs[goods] @ has_it, abs=1e-3)
    assert distance_to(squares[:, goods].ravel(), lambda x: x) < 2
    assert 0 < costs[goods].min() < costs[goods].max() < 0.2

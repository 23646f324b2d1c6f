"""The models give the same instances for ever, and those of the paper follow its distributions."""

import math
import os
import random
import subprocess
import sys

import numpy as np
import pytest

from tests.oracles import distance_to, gaussian
from udbench import generate
from udbench.catalog.manifest import catalog
from udbench.core.errors import UsageError
from udbench.generators.draws import Draws
from udbench.generators.plane import pairs_within

GOLDEN = {
    "characteristics": "0c9892c109468ecc1221703d5f8cf806f5163166039464e2b8d0abec7f1b4d91",
    "neighborhood": "e3ddca8a3042073fcc42278ee51b8b6c5074c5673cd2b1ccd61484bb0a817742",
    "popularity": "40e7ebffe632197a856a469f794baaf0f07b7c129042593f22b4f2829ccae15b",
    "uniform": "9464d905c50657875aaea195f2921fc1f15e45377bd599272950e806eabda07a",
    "conjoint": "249c55c4f62928e93d2df5fc39ce9b6c74bbbf38d5a15d9fdcfe2bd2d6188af9",
    "vertical": "40855987dba13f97adb4ae2e68d751642fe8cd6b5e34f5965c6bbb3d5eb9754d",
    "travel": "f5a25ed72c4521b79997171cc3a99e0a9aac4d0a228872264e44c31373b59f97",
    "budgets": "aabf101825bae9145c15a373481c1ccccc4151c101f7a079d17231c634694927",
    "cover": "1a090f2fbe74e4b593b723dfaa5d0a364852720ff3b784e7f5700ab3938ed953",
}
OLD_CPU = {
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA",
}


@pytest.mark.parametrize("model", GOLDEN)
def test_golden_hashes(model):
    assert generate(model, bidders=700, items=400, seed=7).sha256 == GOLDEN[model]


@pytest.mark.slow
def test_golden_hashes_on_an_old_cpu():
    code = f"""
import udbench
for model in {list(GOLDEN)}:
    print(udbench.generate(model, bidders=700, items=400, seed=7).sha256)
"""
    printed = subprocess.check_output([sys.executable, "-c", code], env=os.environ | OLD_CPU, text=True)
    assert printed.split() == list(GOLDEN.values())


def test_the_defaults_give_the_core_of_v1():
    for entry in catalog().select("v1/core"):
        assert generate(entry.family, entry.bidders, seed=0).sha256 == entry.sha256


def test_seeds_differ():
    assert len({generate("uniform", 5, seed=seed).sha256 for seed in range(50)}) == 50


def test_the_gaussian():
    assert distance_to(Draws("a").normal(200_000), gaussian) < 2


@pytest.mark.parametrize(("size", "count"), [(50, 14), (100, 19), (500, 31), (3000, 45), (5, 0)])
def test_the_number_of_characteristics_is_the_papers(size, count):
    assert generate("characteristics", size).metadata["generator"]["parameters"]["characteristics"] == count


def test_characteristics_decide_who_values_what():
    instance = generate("characteristics", bidders=3000, items=600, characteristics=2, options=4, preferred=2)
    wanted = instance.to_matrix() > 0
    assert wanted.mean() == pytest.approx(1 / 4, rel=0.02)

    profiles = {column.tobytes() for column in wanted.T}
    tastes = {row.tobytes() for row in wanted}
    assert len(profiles) == 4**2
    assert len(tastes) == math.comb(4, 2) ** 2


def test_characteristics_valuations_scatter_about_uniform_market_prices():
    values = generate("characteristics", bidders=500, items=400, characteristics=0, low=20, high=60).to_matrix() - 1
    market = values.mean(axis=0)
    assert distance_to(market, lambda x: min(max((x - 20) / 40, 0), 1)) < 2
    assert distance_to(((values / market - 1) / 0.25).ravel()[:20_000], gaussian) < 2


def test_a_negative_draw_is_clipped():
    instance = generate("characteristics", 200, characteristics=0, deviation=2)
    assert instance.to_matrix().min() == 1
    assert (instance.to_matrix() == 1).mean() == pytest.approx(gaussian(-0.5), abs=0.01)


@pytest.mark.parametrize("radius", [0, 0.01, 0.1, 0.5, 2])
def test_the_grid_finds_exactly_the_near_pairs(radius):
    bidder_at = Draws("b").uniform(600).reshape(2, -1)
    item_at = Draws("i").uniform(400).reshape(2, -1)
    across, up = bidder_at[:, :, None] - item_at[:, None, :]
    expected = np.argwhere(np.hypot(across, up) <= radius)

    bidder, item, _ = pairs_within(radius, bidder_at, item_at)
    assert sorted(np.column_stack([bidder, item]).tolist()) == expected.tolist()


def test_neighborhood_valuations_fall_with_distance():
    radius = math.sqrt(8 / (20_000 * math.pi))
    plain = generate("neighborhood", 20_000, multiplier=1)
    distance = 10 / (plain.ticks / plain.unit - 1)
    assert plain.valuations / plain.bidders == pytest.approx(8, rel=0.02)
    assert distance_to(distance[::16] / radius, lambda x: x * x) < 2

    # The same seed gives the same places. Each bidder has one multiplier for all its items, from 1 to 3.
    scaled = generate("neighborhood", 20_000)
    multiplier = (scaled.ticks / scaled.unit - 1) * distance / 10
    assert np.abs(multiplier - scaled.max_by_bidder(multiplier, 0)[scaled.bidder]).max() < 1e-4
    assert distance_to(multiplier[scaled.start[:-1:4]], lambda x: (x - 1) / 2) < 2


def test_popularity_degrees_are_those_of_preferential_attachment():
    """With weights degree + 1 and 8 edges an item, degrees are geometric: P(k) = (8/9)^k / 9."""
    instance = generate("popularity", 20_000)
    degrees = np.bincount(instance.item, minlength=instance.items)
    assert instance.valuations == 160_000
    for k in (0, 3, 8, 20, 40):
        assert (degrees <= k).mean() == pytest.approx(1 - (8 / 9) ** (k + 1), abs=0.01)
    assert np.diff(instance.start).var() == pytest.approx(8, rel=0.05)


@pytest.mark.slow
def test_a_repeated_edge_is_drawn_again_as_in_a_plain_simulation():
    def simulated_top_degree(seed):
        rng = random.Random(seed)
        edges = set()
        weights = [1] * 4
        while len(edges) < 10:
            bidder = rng.randrange(5)
            (item,) = rng.choices(range(4), weights)
            if (bidder, item) not in edges:
                edges.add((bidder, item))
                weights[item] += 1
        return max(weights) - 1

    def generated_top_degree(seed):
        return np.bincount(generate("popularity", bidders=5, items=4, edges=10, seed=seed).item).max()

    generated = np.mean([generated_top_degree(seed) for seed in range(1000)])
    simulated = np.mean([simulated_top_degree(seed) for seed in range(3000)])
    assert generated == pytest.approx(simulated, abs=0.08)


def test_popularity_prices_are_quality_over_degree():
    instance = generate("popularity", 5000, deviation=0)
    degrees = np.bincount(instance.item, minlength=instance.items)
    quality = ((instance.item_top / instance.unit - 1) * degrees)[degrees > 0]
    assert distance_to(quality, lambda x: x / 200) < 2


def test_uniform_is_dense_and_even():
    instance = generate("uniform", bidders=300, items=100, low=3, high=7)
    assert np.bincount(instance.ticks) / 30_000 == pytest.approx([0, 0, 0, 0.2, 0.2, 0.2, 0.2, 0.2], abs=0.01)


@pytest.mark.parametrize(
    ("model", "arguments", "cause"),
    [
        ("other", {"size": 5}, "one of"),
        ("uniform", {"bidders": 5}, "either the size"),
        ("uniform", {"size": 0}, "bidders must be"),
        ("uniform", {"size": 10**6}, "number of valuations"),
        ("uniform", {"size": 5, "radius": 1}, "no parameter 'radius'"),
        ("uniform", {"size": 5, "low": 1.5}, "whole number"),
        ("uniform", {"size": 5, "seed": -1}, "seed"),
        ("popularity", {"size": 5, "edges": 26}, "at most bidders x items"),
        ("neighborhood", {"size": 5, "radius": math.nan}, "radius"),
        ("characteristics", {"size": 5, "preferred": 9}, "at most options"),
        ("conjoint", {"size": 5, "features": 2}, "for distinct items"),
        ("vertical", {"size": 5, "deviation": 500}, "every valuation"),
        ("travel", {"size": 5, "reach": 0}, "reach must be positive"),
        ("budgets", {"size": 5, "degree": 6}, "at most items"),
        ("budgets", {"size": 5, "low": 0}, "low must be positive"),
        ("cover", {"bidders": 4, "items": 5}, "each vertex has a bidder"),
        ("cover", {"bidders": 9, "items": 5, "edges": 3}, "bidders - items"),
        ("cover", {"size": 5, "edges": 11}, "pairs of 5 vertices"),
    ],
)
def test_bad_parameters_are_refused(model, arguments, cause):
    with pytest.raises(UsageError, match=cause):
        generate(model, **arguments)

"""The quick ways along the orders, against passes over all orders and a plain reading of the manual."""

import gc
import random
import weakref
from collections import Counter
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest

from tests.oracles import matrix_of, tiny_instance
from udbench import Instance, validate
from udbench.core import allowed as allowed_prices
from udbench.core import implied, least, net, orders, ranges
from udbench.core.building import of_bidders
from udbench.core.errors import InputError
from udbench.core.limits import MAX_PASSES
from udbench.core.numbers import WITHHELD
from udbench.core.pricing import Pricing
from udbench.core.ranges import UnsettledError

ITEMS = 14


def ladder(rungs, by):
    return [{"dearer": dearer, "cheaper": cheaper, "by": by} for cheaper, dearer in pairwise(rungs)]


def random_entry(rng):
    entry = rng.choice(
        [
            {},
            {"step": rng.randint(2, 5), "ending": 1},
            {"points": rng.sample(range(200), 40), "optional": True},
            {"ceiling": rng.randint(30, 300), "optional": rng.random() < 0.9},
        ]
    )
    return entry | {"floor": rng.choice([0, 0, 0, 9])}


def tangled_markets(count):
    """Yield markets with a shuffled ladder, more orders that make cycles, and every kind of allowed price."""
    for seed in range(count):
        rng = random.Random(seed)
        tangle = ladder(rng.sample(range(ITEMS), ITEMS - 2), rng.randint(-1, 3))
        for _ in range(rng.randrange(6)):
            tangle += ladder(rng.choices(range(ITEMS), k=2), rng.randint(-25, 2))
        rules = {"items": {item: random_entry(rng) for item in range(ITEMS)}, "orders": tangle}
        matrix = [[rng.randint(1, 99) * (rng.random() < 0.3) for _ in range(ITEMS)] for _ in range(7)]
        try:
            yield Instance.from_matrix(matrix, rules=rules), rng
        except InputError:
            continue


def random_prices(whole, rng):
    prices = np.array([rng.choice([WITHHELD, *rng.sample(range(200), 5)]) for _ in range(ITEMS)])
    return prices.clip(whole.least, whole.most)


def test_a_sweep_ends_where_the_passes_do_and_counts_no_fewer(monkeypatch):
    monkeypatch.setattr(allowed_prices, "_QUICK_PASSES", 0)
    longest = 0
    for instance, rng in tangled_markets(60):
        whole = instance.ranges
        allowed = whole.allowed
        assert np.array_equal(whole.least, least._least_pricing_by_passes(allowed, instance.wording, MAX_PASSES))

        for rising, snap in ((True, allowed.up), (False, allowed.down)):
            start = snap(np.arange(ITEMS), random_prices(whole, rng))
            passes = [start, *allowed.passes(start, rising)]
            swept = allowed.swept(start, rising)
            assert np.array_equal(swept.prices, passes[-1])
            assert swept.chain >= len(passes) - 1
            longest = max(longest, swept.chain)
    assert longest > 10


def test_the_way_out_of_a_cycle_keeps_the_rules_and_the_side(monkeypatch):
    markets = list(tangled_markets(60))
    monkeypatch.setattr(allowed_prices, "_QUICK_PASSES", 0)
    monkeypatch.setattr(orders, "_FREE_VISITS", 1)
    monkeypatch.setattr(orders, "_SPARE_WORK", 0)

    inexact = 0
    for instance, rng in markets:
        whole = instance.ranges
        prices = random_prices(whole, rng)
        lowered = whole.lowered(prices)
        raised = whole.raised(prices)
        assert (lowered <= prices).all() and (prices <= raised).all()
        for found in (lowered, raised):
            assert not Pricing.of_ticks(found, 1).broken_rules(instance)

        greatest = ranges.settled(whole.allowed, whole.down(np.arange(ITEMS), prices), rising=False)
        inexact += not np.array_equal(lowered, greatest)
    assert inexact


def test_two_items_that_must_cost_the_same_get_a_multiple_of_both_steps(monkeypatch):
    monkeypatch.setattr(orders, "_SPARE_WORK", 100)
    steps = {0: {"step": 1_000_003}, 1: {"step": 1_000_033}}
    whole = Instance.from_matrix([[1, 1]], rules={"items": steps, "orders": ladder([0, 1, 0], 0)}).ranges
    both = 1_000_003 * 1_000_033
    assert whole.lowered(np.array([5 * both // 2, 4 * both])).tolist() == [2 * both] * 2
    assert whole.raised(np.array([5 * both // 2, 0])).tolist() == [3 * both] * 2


def test_a_split_keeps_the_certificates_limit_of_passes_and_other_narrowing_does_not(monkeypatch):
    whole = Instance.from_matrix([[9] * 30], rules={"orders": ladder(range(30), 0)}).ranges
    monkeypatch.setattr(ranges, "MAX_PASSES", 29)
    assert whole.halves(29, 5)[0].most.tolist() == [5] * 30

    monkeypatch.setattr(ranges, "MAX_PASSES", 28)
    for hurried in (False, True):
        with pytest.raises(UnsettledError):
            whole.halves(29, 5, hurried)
    assert whole.lowered(np.array([9] * 29 + [5])).tolist() == [5] * 30


@pytest.mark.parametrize("length", [5, 70])
def test_several_boxes_are_split_as_each_would_be_alone(length):
    whole = Instance.from_matrix([[9] * length], rules={"orders": ladder(range(length), 1)}).ranges
    items = np.array([0, length - 1])
    cuts = np.array([3, 90])
    boxes = ranges.Ranges(np.tile(whole.least, (2, 1)), np.tile(whole.most, (2, 1)), whole.allowed)
    below, above = boxes.halves(items, cuts)

    for row in range(2):
        alone_below, alone_above = whole.halves(items[row], cuts[row])
        assert np.array_equal(below.most[row], alone_below.most)
        assert np.array_equal(above.least[row], alone_above.least)


def test_the_ranges_are_shared_with_a_sample_and_go_with_the_market():
    instance = Instance.from_matrix([[4, 5], [6, 7]], rules={"orders": ladder([0, 1], 1)})
    assert of_bidders(instance, np.array([1])).ranges is instance.ranges
    kept = weakref.ref(instance.ranges)
    del instance
    gc.collect()
    assert kept() is None


def plain_worth(values, instance):
    """Raise one bidder's valuations along the orders until nothing changes, as the manual defines v*."""
    rules = instance.price_rules
    worth = dict(values)
    before = None
    while worth != before:
        before = dict(worth)
        for dearer, cheaper, by in zip(rules.dearer.tolist(), rules.cheaper.tolist(), rules.by.tolist(), strict=True):
            can_raise = cheaper in worth and instance.ranges.least[dearer] != WITHHELD
            if can_raise and worth[cheaper] + by > worth.get(dearer, 0):
                worth[dearer] = worth[cheaper] + by
    return sorted(worth.items())


def rows_of(sparse):
    pairs = list(zip(sparse.item.tolist(), sparse.ticks.tolist(), strict=True))
    return [pairs[first:end] for first, end in pairwise(sparse.start.tolist())]


@pytest.mark.parametrize("cells", [3 * ITEMS, 10**6])
def test_the_implied_valuations_are_those_of_the_manual(monkeypatch, cells):
    monkeypatch.setattr(implied, "_BLOCK_CELLS", cells)
    for instance, _ in tangled_markets(40):
        rows = implied.Sparse(instance.start, instance.item, instance.ticks)
        expected = [plain_worth(values, instance) for values in rows_of(rows)]
        assert rows_of(implied.implied(rows, instance.ranges)) == expected


def test_nothing_is_implied_past_the_limit(monkeypatch):
    instance = Instance.from_matrix([[5, 0, 0], [0, 4, 0]], rules={"orders": ladder(range(3), 1)})
    monkeypatch.setattr(implied, "MAX_IMPLIED", 5)
    assert net.net_market(instance).worth.ticks.tolist() == [5, 6, 7, 4, 5]
    monkeypatch.setattr(implied, "MAX_IMPLIED", 4)
    assert net.net_market(instance).worth.ticks.tolist() == [5, 4]


@pytest.mark.parametrize("colliding", [False, True])
def test_equal_bidders_are_merged_even_if_all_hashes_are_equal(monkeypatch, colliding):
    if colliding:
        monkeypatch.setattr(net, "_hashes", lambda rows: 0 * rows.start[1:])
    for seed in range(30):
        matrix = tiny_instance(seed, 12, 3, top=2).to_matrix()
        market = net.net_market(Instance.from_matrix(matrix))
        merged = zip(map(tuple, matrix_of(market)), market.size, strict=True)
        assert list(merged) == list(Counter(map(tuple, matrix)).items())


@pytest.mark.parametrize("hair", [Fraction(1, 3), Fraction(1, 10**30)])
def test_an_order_is_judged_exactly_with_short_prices_and_long_ones(hair):
    instance = Instance.from_matrix([[4, 9]], rules={"orders": ladder([0, 1], 2)})
    assert validate(instance, [1 + hair, 3 + hair]).valid
    assert not validate(instance, [1 + hair, 3]).valid

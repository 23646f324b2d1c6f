"""The checker against brute force, against the plain checker of examples/, and against faulty proofs."""

import inspect
import itertools
import random
import textwrap

import numpy as np
import pytest

from tests.oracles import PLAIN, optimum, plain_bound, tiny_instance
from tests.proofs import LEAF, PAIRS, RANGES, SPLIT, SUM, arcs, certificate, random_certificate, row, version_1
from udbench import Instance, UdbenchError, verify
from udbench.core.certificate import arcs as rewards
from udbench.core.certificate import cells, checker, reading, terms, tree
from udbench.core.certificate.pairs import PairOptions
from udbench.core.errors import RejectedError
from udbench.core.limits import MAX_PROOF_DEPTH
from udbench.core.net import net_market
from udbench.formats.certificates import version3

# Pieces of proofs for the paper's Figure 1, whose top valuations are 6, 7 and 3. It has 8 valuations.
ONE_CELL = [SUM, 0, 3, 1, 1, 1, 6, 7, 3]  # a sum up to its regions: no arcs, and one cell for each item
ALL_FREE = [0, 8, *[0] * 8]  # the rest of a sum: no regions, and no multipliers for any valuation
TRIVIAL = [*ONE_CELL, *ALL_FREE]

# The bidders 0 and 2 both value the items 0 and 2. Either can be a region by itself.
STEPS = [0, 0]
REGION_PROOF = [SUM, 0, 2, 1, 1, 6, 3, 0, 2, 0, 0]
BIDDER_0 = [1, 0, *STEPS, *REGION_PROOF]
BIDDER_2 = [1, 2, *STEPS, *REGION_PROOF]
OPEN_REGION = [1, 1, 0, *STEPS]  # one region, of the bidder 0, up to its proof
OTHERS_FREE = [6, *[0] * 6]  # no multipliers for the valuations of the other three


def with_arcs(*listed):
    """Return a sum that has nothing but these arcs."""
    return [SUM, *arcs(*listed), 0, 0, 0]


def check_random_proofs(seeds, version):
    """Assert that each random proof gives the documented bound, and that this is true. Return how many are tight."""
    tight = 0
    for seed in seeds:
        instance = tiny_instance(seed)
        proof = random_certificate(instance, seed, version)
        bound = verify(instance, proof)
        best = optimum(instance)
        assert bound == plain_bound(instance, proof) >= best
        if bound == best > 0:
            tight += 1
    return tight


@pytest.mark.parametrize(("first_seed", "version"), [(0, 3), (150, 4), (300, 2)])
@pytest.mark.parametrize("count", [10, pytest.param(100, marks=pytest.mark.slow)])
def test_any_proof_gives_the_documented_bound_and_it_is_true(first_seed, version, count):
    tight = check_random_proofs(range(first_seed, first_seed + count), version)
    assert tight > count // 20


def test_one_arc_proves_the_market_of_the_manual():
    instance = Instance.from_matrix([[10, 9], [3, 4]])
    assert verify(instance, certificate(instance, [0, 1, 0, 1, 0, 10, 1, 0, 0, 0])) == optimum(instance) == 10


def test_equal_bidders_are_one_with_their_sizes_added_up():
    instance = Instance.from_matrix([[10, 9], [3, 4], [10, 9], [3, 4], [3, 4], [10, 9]])
    proof = certificate(instance, with_arcs((0, 1, 0, 10, 3)))
    assert verify(instance, proof) == plain_bound(instance, proof) == optimum(instance) == 30


def test_the_heaviest_arcs_on_the_largest_valuations_do_not_overflow():
    rng = random.Random(0)
    for _ in range(30):
        instance = Instance.from_matrix([[10**15 - rng.randrange(10**14) for _ in range(40)] for _ in range(3)])
        heavy = []
        for _ in range(4):
            envier, envied = rng.sample(range(3), 2)
            lo, hi = sorted(rng.sample(range(10**15), 2))
            heavy.append((envier, envied, lo, hi, 2**59 // (hi - lo)))
        proof = certificate(instance, with_arcs(*heavy), scale=4000)
        assert verify(instance, proof) == plain_bound(instance, proof)


@pytest.mark.parametrize("count", [8, pytest.param(60, marks=pytest.mark.slow)])
def test_bidders_are_scored_alike_in_small_blocks(monkeypatch, count):
    monkeypatch.setattr(reading, "_MULTIPLIERS_AT_ONCE", 9)
    monkeypatch.setattr(rewards, "_ENDS_AT_ONCE", 5)
    monkeypatch.setattr(rewards, "_DENSE", 0)
    monkeypatch.setattr(rewards, "_SMALL_MATRIX", 0)
    monkeypatch.setattr(tree, "_BATCH", 30)
    for seed in range(count):
        instance = tiny_instance(seed, 12)
        proof = random_certificate(instance, seed)
        assert verify(instance, proof) == plain_bound(instance, proof)


def flat(rows):
    return list(itertools.chain.from_iterable(rows))


def test_version_1_is_one_sum_without_regions():
    for seed in range(100):
        instance = tiny_instance(seed)
        rng = random.Random(seed)
        his = [[*sorted(rng.sample(range(top), rng.randint(0, top))), top] for top in instance.item_top.tolist()]
        counts = list(map(len, his))
        stored = [int(rng.random() < 0.8) for _ in instance.item]
        multipliers = [[rng.randint(-9, 9) for _ in his[item]] for item in itertools.compress(instance.item, stored)]

        old = version_1(instance, counts, flat(his), stored, flat(multipliers), scale=2)
        numbers = [SUM, len(his), *counts, *flat(map(row, his)), 0, len(stored), *stored, *flat(map(row, multipliers))]
        new = certificate(instance, numbers, scale=2, version=2)
        assert verify(instance, old) == plain_bound(instance, new)


def test_old_versions_may_state_the_work_that_they_always_took(figure_1):
    sum_of_version_2 = [SUM, *TRIVIAL[2:]]
    for numbers, version, work in ((sum_of_version_2, 2, 5011), ([RANGES, 0, 3, LEAF, LEAF], 3, 6200)):
        assert verify(figure_1, certificate(figure_1, numbers, work=work, version=version)) == 23
        with pytest.raises(RejectedError, match="more work"):
            verify(figure_1, certificate(figure_1, numbers, work=work - 1, version=version))


def test_the_largest_valuations_on_many_items_do_not_overflow():
    many = np.arange(10_000)
    instance = Instance.from_ticks(1, len(many), 0 * many, many, 10**15 - many, 0)
    numbers = [SUM, 0, len(many), *[1] * len(many), *instance.item_top, 0, len(many), *[0] * len(many)]
    assert verify(instance, certificate(instance, numbers)) == 10**15


def test_the_pieces_of_the_faulty_proofs_are_sound(figure_1):
    split = [SPLIT, 0, 3, *TRIVIAL, *TRIVIAL]
    one_region = [*ONE_CELL, *OPEN_REGION, *REGION_PROOF, *OTHERS_FREE]
    two_regions = [*ONE_CELL, 2, *BIDDER_0, *BIDDER_2, 4, 0, 0, 0, 0]
    for numbers in (TRIVIAL, split, one_region, two_regions):
        assert verify(figure_1, certificate(figure_1, numbers)) == 23


# By the words of the message that refuses each
FAULTS = {
    "regions overlap": [*ONE_CELL, 2, *BIDDER_0, *BIDDER_0, *OTHERS_FREE],
    "without repeats": [*ONE_CELL, 1, 2, 0, 0, *STEPS, *REGION_PROOF, *OTHERS_FREE],
    "from outside the part": [*ONE_CELL, *OPEN_REGION, *REGION_PROOF[:7], 1, *BIDDER_2, 0, *OTHERS_FREE],
    "a region of 0": [*ONE_CELL, 1, 0, *ALL_FREE[1:]],
    "-1 regions": [*ONE_CELL, -1, *ALL_FREE[1:]],
    "a part of the proof is missing": [SPLIT, 0, 3, *TRIVIAL],
    "lists 6 valuations where the free bidders have 8": [*ONE_CELL, 0, *OTHERS_FREE],
    "goes on after the proof": [*TRIVIAL, 0],
    "a rule must begin": [3, *TRIVIAL[1:]],
    "outside its range of 0 to 6": [SPLIT, 0, 6, *TRIVIAL, *TRIVIAL],
    "outside its range of 0 to 3": [SPLIT, 0, 3, SPLIT, 0, 4, *TRIVIAL * 3],
    "splits item -1": [SPLIT, -1, 1, *TRIVIAL, *TRIVIAL],
    "splits item 1": [*ONE_CELL, *OPEN_REGION, SPLIT, 1, 3, *REGION_PROOF, *REGION_PROOF, *OTHERS_FREE],
    "cells for 2 items": [SUM, 0, 2, 1, 1, 6, 7, *ALL_FREE],
    "at least one cell": [SUM, 0, 3, 1, 0, 1, 6, 3, *ALL_FREE],
    "item 0 do not cover": [SUM, 0, 3, 1, 1, 1, 5, 7, 3, *ALL_FREE],
    "item 1 do not cover": [SUM, 0, 3, 1, 2, 1, 6, *row([7, 7]), 3, *ALL_FREE],
    "item 2 do not cover": [SUM, 0, 3, 1, 1, 2, 6, 7, *row([-1, 3]), *ALL_FREE],
    "neither 0 nor 1": [*ONE_CELL, 0, 8, 2, *[0] * 8],
    "negative weight": with_arcs((0, 1, 0, 5, -1)),
    "below 0": with_arcs((0, 1, -1, 5, 1)),
    "upside down": with_arcs((0, 1, 5, 4, 1)),
    "-1 arcs": [SUM, -1, 0, 0, 0],
    "an arc has a bidder from outside": with_arcs((0, 4, 0, 5, 1)),
    "an arc has a bidder from outside the part": [*ONE_CELL, *OPEN_REGION, *with_arcs((1, 0, 0, 5, 1)), 0],
    "ranges alone within a region": [*ONE_CELL, *OPEN_REGION, RANGES, LEAF, 0],
    "splits item 3": [RANGES, 3, 0, LEAF, LEAF],
    "outside its range of 4 to 6": [RANGES, 0, 3, LEAF, 0, 3, LEAF, LEAF],
}
OVERFLOWS = [
    with_arcs((0, 1, 0, 4, 2**58), (2, 1, 0, 5, 2**58)),
    with_arcs((0, 1, 0, 2**32, 2**32)),
    with_arcs((0, 1, 2**61, 2**61, 1)),
    [SUM, *arcs((0, 1, 0, 2, 2**60)), 0, *OPEN_REGION, *with_arcs((0, 0, 0, 1, 1)), 0],  # with what it inherits
    [*ONE_CELL, 0, 8, *[1] * 8, *[2**62 - 1] * 8],
    [*ONE_CELL, 0, 8, *[1] * 8, *[-(2**62)] * 8],
    [*ONE_CELL, 1, 1, 0, -(2**62), 0, *REGION_PROOF, *OTHERS_FREE],
    [SUM, 0, 3, 4, 1, 1, *row([1, 2, 3, 6]), 7, 3, 0, 8, 1, *[0] * 7, *[-(2**62)] * 4],  # its sums wrap around to 0
]


@pytest.mark.parametrize("cause", FAULTS)
def test_a_faulty_proof_is_refused_by_both_checkers(figure_1, cause):
    faulty = certificate(figure_1, FAULTS[cause])
    with pytest.raises(UdbenchError, match=cause):
        verify(figure_1, faulty)
    with pytest.raises(PLAIN["Refused"]):
        plain_bound(figure_1, faulty)


@pytest.mark.parametrize(
    ("numbers", "scale"), [*((numbers, 1) for numbers in OVERFLOWS), (TRIVIAL, 2**62), (TRIVIAL, 0)]
)
def test_numbers_that_would_overflow_are_refused(figure_1, numbers, scale):
    with pytest.raises(RejectedError, match="overflow"):
        verify(figure_1, certificate(figure_1, numbers, scale))


@pytest.mark.parametrize("step", [2**60, -(2**60)])
def test_the_steps_of_many_regions_on_an_item_in_an_order_cannot_overflow(step):
    """An item that is in an order is in every region, however few bidders value it."""

    def market_and_proof(bidders):
        # Each bidder is a region, and values an item of its own. Nobody values the two items of the order.
        valuations = 5 * np.eye(bidders + 2, dtype=int)[2:]
        instance = Instance.from_matrix(valuations, rules={"orders": [{"dearer": 0, "cheaper": 1}]})
        empty_sum = [SUM, 0, 0, 0, 0, 0]
        regions = flat([1, bidder, step, 0, 0, *empty_sum] for bidder in range(bidders))
        return instance, certificate(instance, [SUM, 0, 0, bidders, *regions, 0, 0], version=4)

    instance, proof = market_and_proof(4)
    assert verify(instance, proof) == plain_bound(instance, proof) == 20
    with pytest.raises(RejectedError, match="overflow"):
        verify(*market_and_proof(12))


def test_the_limit_on_depth():
    instance = Instance.from_matrix([[1000]])
    cuts = range(999, 998 - MAX_PROOF_DEPTH, -1)
    splits = flat([SPLIT, 0, cut] for cut in cuts)
    ranges_alone = [RANGES, *flat([0, cut] for cut in cuts)]
    for numbers in (splits, ranges_alone):
        with pytest.raises(RejectedError, match="deeper than the limit"):
            verify(instance, certificate(instance, numbers))


def test_the_limit_on_work(figure_1):
    assert verify(figure_1, certificate(figure_1, TRIVIAL, work=5015)) == 23
    with pytest.raises(RejectedError, match="more work"):
        verify(figure_1, certificate(figure_1, TRIVIAL, work=5014))


ARC = (0, 0, 0, 5, 1)


@pytest.mark.parametrize(
    ("module", "limit", "value", "numbers", "cause"),
    [
        (version3, "MAX_MATRIX_CELLS", 20, [RANGES, 2, 2, 2, 1, LEAF, LEAF, LEAF], "pairs open at once"),
        (reading, "MAX_PROOF_ARCS", 1, with_arcs((0, 1, 0, 5, 1), (1, 0, 0, 5, 1)), "leaves room for 1"),
        (reading, "MAX_PROOF_ARCS", 1, [SUM, *arcs(ARC), 0, *OPEN_REGION, *with_arcs(ARC), 0], "leaves room for 0"),
        (reading, "MAX_PROOF_CELLS", 4, [*ONE_CELL, 1, *BIDDER_0, *OTHERS_FREE], "more cells than the limit"),
    ],
)
def test_the_limits_on_memory(figure_1, monkeypatch, module, limit, value, numbers, cause):
    monkeypatch.setattr(module, limit, value)
    with pytest.raises(RejectedError, match=cause):
        verify(figure_1, certificate(figure_1, numbers))


def break_function(monkeypatch, function, sound, broken):
    """Make the function run with one piece of its source replaced, until the test ends."""
    source = textwrap.dedent(inspect.getsource(function))
    assert source.count(sound) == 1
    namespace = dict(function.__globals__)
    exec(source.replace(sound, broken), namespace)
    monkeypatch.setattr(function, "__code__", namespace[function.__name__].__code__)


ProofReader = reading.ProofReader


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "sound", "broken"),
    [
        (checker.split_bound, "return max(", "return min("),
        (checker.sum_bound, "-= region.steps", "+= region.steps"),
        (checker.rounded, " or (part.steps % scale).any()", ""),
        (checker.rounded, "inherits_arcs or ", ""),
        (ProofReader.halves, "halves(item, cut)]", "halves(item, cut)[:1] + part.ranges.halves(item, cut + 1)[1:]]"),
        (ProofReader.arcs_and_cells, "least_allowed <= np", "least_allowed < np"),
        (ProofReader.regions, "the_sum.is_free[places].all()", "True"),
        (ProofReader._region, "ends.where(np.isin(ends.bidder, bidders))", "Ends.none()"),
        (ProofReader._region, "ranges=part.ranges", "ranges=self.market.ranges"),
        (cells.step_maxima, "np.maximum(np.maximum.reduceat(steps, first), steps[last])", "steps[last]"),
        (terms._assured, "ranges.most[", "ranges.least["),
        (terms._TotalM.at, 'side="right"', 'side="left"'),
        (terms.bidder_terms, "least <= most", "least < most"),
        (terms.bidder_terms, "choices.lo[possible]", "np.minimum(choices.hi, choices.value)[possible]"),
        (rewards.Rewards.best, "self.scale * self.market.size[purchases.bidder]", "self.scale + 0 * purchases.bidder"),
        (rewards.Ends.with_arcs, "[envied, envier, lo", "[envied, envied, lo"),
        (
            rewards._bends,
            "np.minimum(ramps.hi - ramps.utility, widest.repeat(ramps.counts))",
            "ramps.hi - ramps.utility",
        ),
        (version3._tree_bound, "return max(", "return min("),
        (version3._RangeDemand.without_settled, "(purchases == 1) & (utility >= 0)", "purchases == 1"),
    ],
)
def test_a_checker_that_is_broken_on_purpose_fails_these_tests(figure_1, monkeypatch, function, sound, broken):
    break_function(monkeypatch, function, sound, broken)
    with pytest.raises((AssertionError, RejectedError, pytest.fail.Exception)):
        test_a_faulty_proof_is_refused_by_both_checkers(figure_1, "regions overlap")
        check_random_proofs(range(100), version=3)


FAULTS_OF_PAIRS = {
    "where a rule must begin": [RANGES, LEAF],
    "-1 splits": [PAIRS, -1],
    "no tree": [PAIRS, 1, LEAF, 0, LEAF, 0, *[0] * 6],
    "an item that the market does not have": [PAIRS, 1, 3, LEAF, LEAF, 0, *[0] * 6],
    "outside its range": [PAIRS, 1, 0, LEAF, LEAF, 3, *[0] * 6],
    "cut short": [PAIRS, 1, 0, LEAF, LEAF, 0, *[0] * 5],
    "pairs within a region": [*ONE_CELL, *OPEN_REGION, PAIRS, 0, LEAF, 0, 0, 0, 0],
}


@pytest.mark.parametrize("cause", FAULTS_OF_PAIRS)
def test_a_faulty_proof_by_pairs_is_refused_by_both_checkers(figure_1, cause):
    assert verify(figure_1, certificate(figure_1, [PAIRS, 1, 0, LEAF, LEAF, 2, *[0] * 6], version=4)) >= 21
    faulty = certificate(figure_1, FAULTS_OF_PAIRS[cause], version=4)
    with pytest.raises(UdbenchError, match=cause):
        verify(figure_1, faulty)
    with pytest.raises(PLAIN["Refused"]):
        plain_bound(figure_1, faulty)


def test_the_steepest_slopes_do_not_overflow_and_steeper_ones_are_refused():
    rng = random.Random(0)
    for _ in range(30):
        instance = Instance.from_matrix([[10**15 - rng.randrange(10**15) for _ in range(3)] for _ in range(4)])
        steepest = PairOptions.of(net_market(instance)).largest_slope(7)
        slopes = [rng.choice([-steepest, steepest]) for _ in range(6)]
        proof = certificate(instance, [PAIRS, 1, 0, LEAF, LEAF, 0, *slopes], scale=7, version=4)
        assert verify(instance, proof) == plain_bound(instance, proof)
    for numbers, scale in (([steepest + 1, 0, 0], 7), ([0, -(2**62), 0], 7), ([0, 0, 0], 1000)):
        with pytest.raises(RejectedError, match="overflow"):
            verify(instance, certificate(instance, [PAIRS, 0, LEAF, *numbers], scale=scale, version=4))


def test_a_region_may_not_have_a_bidder_who_values_nothing():
    instance = Instance.from_matrix([[4], [0]])
    with pytest.raises(RejectedError, match="values nothing"):
        verify(instance, certificate(instance, [SUM, 0, 0, 1, 2, 0, 1, 0, SUM, 0, 0, 0, 0, 0]))

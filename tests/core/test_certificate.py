"""The checker against brute force, against the plain checker of examples/, and against faulty proofs."""

import inspect
import itertools
import random
import types

import numpy as np
import pytest

from tests.oracles import PLAIN, optimum, plain_bound, tiny_instance
from tests.proofs import LEAF, PAIRS, RANGES, SPLIT, SUM, arcs, certificate, random_certificate, row, version_1
from udbench import Instance, UdbenchError, verify
from udbench.core.certificate import arcs as rewards
from udbench.core.certificate import cells as arithmetic
from udbench.core.certificate import checker, ranges
from udbench.core.certificate.pairs import Options
from udbench.core.errors import RejectedError
from udbench.core.limits import MAX_PROOF_DEPTH
from udbench.core.net import net_market

# Pieces of proofs for the paper's Figure 1, whose top valuations are 6, 7 and 3.
ONE_CELL = [SUM, 0, 3, 1, 1, 1, 6, 7, 3]
TRIVIAL = [*ONE_CELL, 0, 8, *[0] * 8]
BIDDER_0 = [1, 0, 0, 0, SUM, 0, 2, 1, 1, 6, 3, 0, 2, 0, 0]  # a region: the bidder, its steps, and its own sum
BIDDER_2 = [1, 2, *BIDDER_0[2:]]


def with_arcs(*own):
    return [SUM, *arcs(*own), 0, 0, 0]


@pytest.mark.parametrize(("batch", "version"), [(0, 3), (1, 4), (2, 2)])
def test_any_proof_gives_the_documented_bound_and_it_is_true(batch, version):
    tight = 0
    for seed in range(150 * batch, 150 * batch + 100):
        instance = tiny_instance(seed)
        proof = random_certificate(instance, seed, version)
        bound, best = verify(instance, proof), optimum(instance)
        assert bound == plain_bound(instance, proof) >= best
        tight += bound == best > 0
    assert tight > 5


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
        own = [(*rng.sample(range(3), 2), *sorted(rng.sample(range(10**15), 2))) for _ in range(4)]
        numbers = with_arcs(*((a, b, lo, hi, 2**59 // (hi - lo)) for a, b, lo, hi in own))
        proof = certificate(instance, numbers, scale=4000)
        assert verify(instance, proof) == plain_bound(instance, proof)


def test_bidders_are_scored_alike_in_small_blocks(monkeypatch):
    monkeypatch.setattr(checker, "_BLOCK_WORK", 9)
    monkeypatch.setattr(rewards, "_BLOCK_ENDS", 5)
    monkeypatch.setattr(rewards, "_DENSE", 0)
    monkeypatch.setattr(checker, "_BATCH", 30)
    for seed in range(60):
        instance = tiny_instance(seed, 12)
        proof = random_certificate(instance, seed)
        assert verify(instance, proof) == plain_bound(instance, proof)


def test_version_1_is_one_sum_without_regions():
    for seed in range(100):
        instance, rng = tiny_instance(seed), random.Random(seed)
        his = [[*sorted(rng.sample(range(top), rng.randint(0, top))), top] for top in instance.item_top.tolist()]
        counts, stored = [len(own) for own in his], [int(rng.random() < 0.8) for _ in instance.item]
        rows = [[rng.randint(-9, 9) for _ in his[i]] for i in itertools.compress(instance.item, stored)]
        old = version_1(instance, counts, list(itertools.chain(*his)), stored, list(itertools.chain(*rows)), scale=2)
        cells, multipliers = (itertools.chain(*map(row, own)) for own in (his, rows))
        numbers = [SUM, len(his), *counts, *cells, 0, len(stored), *stored, *multipliers]
        new = certificate(instance, numbers, scale=2, version=2)
        assert verify(instance, old) == plain_bound(instance, new)


def test_the_largest_valuations_on_many_items_do_not_overflow():
    many = np.arange(10_000)
    instance = Instance.from_ticks(1, len(many), 0 * many, many, 10**15 - many, 0)
    numbers = [SUM, 0, len(many), *[1] * len(many), *instance.item_top, 0, len(many), *[0] * len(many)]
    assert verify(instance, certificate(instance, numbers)) == 10**15


def test_the_pieces_of_the_faulty_proofs_are_sound(figure_1):
    for numbers in (TRIVIAL, [SPLIT, 0, 3, *TRIVIAL, *TRIVIAL], [*ONE_CELL, 2, *BIDDER_0, *BIDDER_2, 4, 0, 0, 0, 0]):
        assert verify(figure_1, certificate(figure_1, numbers)) == 23


FAULTS = {
    "regions overlap": [*ONE_CELL, 2, *BIDDER_0, *BIDDER_0, 6, *[0] * 6],
    "without repeats": [*ONE_CELL, 1, 2, 0, 0, *BIDDER_0[2:], 6, *[0] * 6],
    "from outside the part": [*ONE_CELL, 1, *BIDDER_0[:11], 1, *BIDDER_2, 0, 6, *[0] * 6],
    "a region of 0": [*ONE_CELL, 1, 0, *TRIVIAL[10:]],
    "-1 regions": [*ONE_CELL, -1, *TRIVIAL[10:]],
    "a part of the proof is missing": [SPLIT, 0, 3, *TRIVIAL],
    "lists 6 valuations where the free bidders have 8": [*ONE_CELL, 0, 6, *[0] * 6],
    "goes on after the proof": [*TRIVIAL, 0],
    "a sum or a split must begin": [3, *TRIVIAL[1:]],
    "outside its range of 0 to 6": [SPLIT, 0, 6, *TRIVIAL, *TRIVIAL],
    "outside its range of 0 to 3": [SPLIT, 0, 3, SPLIT, 0, 4, *TRIVIAL * 3],
    "splits item -1": [SPLIT, -1, 1, *TRIVIAL, *TRIVIAL],
    "splits item 1": [*ONE_CELL, 1, *BIDDER_0[:4], SPLIT, 1, 3, *BIDDER_0[4:] * 2, 6, *[0] * 6],
    "cells for 2 items": [SUM, 0, 2, 1, 1, 6, 7, *TRIVIAL[9:]],
    "at least one cell": [SUM, 0, 3, 1, 0, 1, 6, 3, *TRIVIAL[9:]],
    "item 0 do not cover": [SUM, 0, 3, 1, 1, 1, 5, 7, 3, *TRIVIAL[9:]],
    "item 1 do not cover": [SUM, 0, 3, 1, 2, 1, 6, *row([7, 7]), 3, *TRIVIAL[9:]],
    "item 2 do not cover": [SUM, 0, 3, 1, 1, 2, 6, 7, *row([-1, 3]), *TRIVIAL[9:]],
    "neither 0 nor 1": [*ONE_CELL, 0, 8, 2, *[0] * 8],
    "negative weight": with_arcs((0, 1, 0, 5, -1)),
    "below 0": with_arcs((0, 1, -1, 5, 1)),
    "upside down": with_arcs((0, 1, 5, 4, 1)),
    "-1 arcs": [SUM, -1, 0, 0, 0],
    "an arc has a bidder from outside": with_arcs((0, 4, 0, 5, 1)),
    "an arc has a bidder from outside the part": [*ONE_CELL, 1, *BIDDER_0[:4], *with_arcs((1, 0, 0, 5, 1)), 0],
    "ranges alone within a region": [*ONE_CELL, 1, *BIDDER_0[:4], RANGES, LEAF, 0],
    "splits item 3": [RANGES, 3, 0, LEAF, LEAF],
    "outside its range of 4 to 6": [RANGES, 0, 3, LEAF, 0, 3, LEAF, LEAF],
}
OVERFLOWS = [
    with_arcs((0, 1, 0, 4, 2**58), (2, 1, 0, 5, 2**58)),
    with_arcs((0, 1, 0, 2**32, 2**32)),
    with_arcs((0, 1, 2**61, 2**61, 1)),
    [SUM, *arcs((0, 1, 0, 2, 2**60)), 0, 1, *BIDDER_0[:4], *with_arcs((0, 0, 0, 1, 1)), 0],  # with what it inherits
    [*ONE_CELL, 0, 8, *[1] * 8, *[2**62 - 1] * 8],
    [*ONE_CELL, 0, 8, *[1] * 8, *[-(2**62)] * 8],
    [*ONE_CELL, 1, 1, 0, -(2**62), *BIDDER_0[3:], 6, *[0] * 6],
    [SUM, 0, 3, 4, 1, 1, *row([1, 2, 3, 6]), 7, 3, 0, 8, 1, *[0] * 7, *[-(2**62)] * 4],  # its sums wrap around to 0
]


@pytest.mark.parametrize("cause", FAULTS)
def test_a_faulty_proof_is_refused_by_both_checkers(figure_1, cause):
    faulty = certificate(figure_1, FAULTS[cause])
    with pytest.raises(UdbenchError, match=cause):
        verify(figure_1, faulty)
    with pytest.raises(PLAIN["Refused"]):
        plain_bound(figure_1, faulty)


@pytest.mark.parametrize(("numbers", "scale"), [*((own, 1) for own in OVERFLOWS), (TRIVIAL, 2**62), (TRIVIAL, 0)])
def test_numbers_that_would_overflow_are_refused(figure_1, numbers, scale):
    with pytest.raises(RejectedError, match="overflow"):
        verify(figure_1, certificate(figure_1, numbers, scale))


def test_the_limits_on_depth_cells_and_work(figure_1, monkeypatch):
    line = Instance.from_matrix([[1000]])
    with pytest.raises(RejectedError, match="deeper than the limit"):
        verify(line, certificate(line, [x for cut in range(MAX_PROOF_DEPTH + 1) for x in (SPLIT, 0, 999 - cut)]))
    assert verify(figure_1, certificate(figure_1, TRIVIAL, work=5015)) == 23
    with pytest.raises(RejectedError, match="more work"):
        verify(figure_1, certificate(figure_1, TRIVIAL, work=5014))
    with pytest.raises(RejectedError, match="deeper than the limit"):
        verify(line, certificate(line, [RANGES, *(x for cut in range(MAX_PROOF_DEPTH + 1) for x in (0, 999 - cut))]))
    monkeypatch.setattr(checker, "MAX_RANGES_PAIRS", 20)
    with pytest.raises(RejectedError, match="pairs open at once"):
        verify(figure_1, certificate(figure_1, [RANGES, 2, 2, 2, 1, LEAF, LEAF, LEAF]))
    monkeypatch.setattr(checker, "MAX_PROOF_ARCS", 1)
    with pytest.raises(RejectedError, match="leaves room for 1"):
        verify(figure_1, certificate(figure_1, with_arcs((0, 1, 0, 5, 1), (1, 0, 0, 5, 1))))
    monkeypatch.setattr(checker, "MAX_PROOF_CELLS", 4)
    with pytest.raises(RejectedError, match="more cells than the limit"):
        verify(figure_1, certificate(figure_1, [*ONE_CELL, 1, *BIDDER_0, 6, *[0] * 6]))


@pytest.mark.parametrize(
    ("module", "sound", "broken"),
    [
        (checker, "bound = max(self.bound(", "bound = min(self.bound("),
        (checker, "return max(self._by_ranges(", "return min(self._by_ranges("),
        (checker, "ends.where(np.isin(ends.bidder, bidders))", "Ends.none()"),
        (checker, "value - ranges.most[item]", "value - ranges.least[item]"),
        (checker, "possible = least <= most", "possible = least < most"),
        (checker, "self.scale * instance.size[buyer]", "self.scale + 0 * buyer"),
        (checker, "halves(item, cut)]", "halves(item, cut)[:1] + part.ranges.halves(item, cut + 1)[1:]]"),
        (checker, "items, part.ranges, own_cells", "items, self.instance.ranges, own_cells"),
        (checker, "bracket[shared] -= steps", "bracket[shared] += steps"),
        (checker, "np.maximum(np.maximum.reduceat(part.steps, first), part.steps[last])", "part.steps[last]"),
        (checker, " or (part.steps % self.scale).any()", ""),
        (checker, "len(part.ends.bidder) or ", ""),
        (checker, "meets = lowest <= np", "meets = lowest < np"),
        (checker, "free[places].all()", "True"),
        (arithmetic, 'side="right"', 'side="left"'),
        (rewards, "[b, a, lo, hi, -weight]", "[b, b, lo, hi, -weight]"),
        (rewards, "np.minimum(hi - utility, length.repeat(count))", "hi - utility"),
        (ranges, "(choices == 1) & (assured >= 0)", "choices == 1"),
        (arithmetic, "value[k] - lo[k]", "value[k] - np.minimum(hi, value)[k]"),
    ],
)
def test_a_checker_that_is_broken_on_purpose_fails_these_tests(figure_1, monkeypatch, module, sound, broken):
    source, mutant = inspect.getsource(module), types.ModuleType("mutant")
    assert source.count(sound) == 1
    exec(source.replace(sound, broken), vars(mutant))
    for name in {checker: ["_Checker"], arithmetic: ["bidder_terms"], ranges: ["Crowd"]}.get(
        module, ["Ends", "best_rewards"]
    ):
        monkeypatch.setattr(checker, name, getattr(mutant, name))
    with pytest.raises((AssertionError, RejectedError, pytest.fail.Exception)):
        test_a_faulty_proof_is_refused_by_both_checkers(figure_1, "regions overlap")
        test_any_proof_gives_the_documented_bound_and_it_is_true(0, 3)


FAULTS_OF_PAIRS = {
    "where a sum or a split must begin": [RANGES, LEAF],
    "-1 splits": [PAIRS, -1],
    "no tree": [PAIRS, 1, LEAF, 0, LEAF, 0, *[0] * 6],
    "an item that the market does not have": [PAIRS, 1, 3, LEAF, LEAF, 0, *[0] * 6],
    "outside its range": [PAIRS, 1, 0, LEAF, LEAF, 3, *[0] * 6],
    "cut short": [PAIRS, 1, 0, LEAF, LEAF, 0, *[0] * 5],
    "pairs within a region": [*ONE_CELL, 1, *BIDDER_0[:4], PAIRS, 0, LEAF, 0, 0, 0, 0],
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
        steepest = Options.of(net_market(instance)).largest_slope(7)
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

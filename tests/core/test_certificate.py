"""The checker against brute force, against the plain checker of examples/, and against faulty proofs."""

import inspect
import itertools
import random
import types

import numpy as np
import pytest

from tests.oracles import PLAIN, optimum, plain_bound, tiny_instance
from tests.proofs import SPLIT, SUM, certificate, random_certificate, row, version_1
from udbench import Instance, UdbenchError, verify
from udbench.core import cells as arithmetic
from udbench.core import certificate as checker
from udbench.core.errors import RejectedError
from udbench.core.limits import MAX_PROOF_DEPTH

# Pieces of proofs for the paper's Figure 1, whose top valuations are 6, 7 and 3.
ONE_CELL = [SUM, 3, 1, 1, 1, 6, 7, 3]
TRIVIAL = [*ONE_CELL, 0, 8, *[0] * 8]
BIDDER_0 = [1, 0, 0, 0, SUM, 2, 1, 1, 6, 3, 0, 2, 0, 0]  # a region: the bidder, its steps, and its own sum
BIDDER_2 = [1, 2, *BIDDER_0[2:]]


@pytest.mark.parametrize("batch", range(3))
def test_any_proof_gives_the_documented_bound_and_it_is_true(batch):
    tight = 0
    for seed in range(150 * batch, 150 * (batch + 1)):
        instance = tiny_instance(seed)
        proof = random_certificate(instance, seed)
        bound, best = verify(instance, proof), optimum(instance)
        assert bound == plain_bound(instance, proof) >= best
        tight += bound == best > 0
    assert tight > 5


def test_bidders_are_scored_alike_in_small_blocks(monkeypatch):
    monkeypatch.setattr(checker, "_BLOCK_WORK", 9)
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
        new = certificate(instance, [SUM, len(his), *counts, *cells, 0, len(stored), *stored, *multipliers], scale=2)
        assert verify(instance, old) == plain_bound(instance, new)


def test_the_largest_valuations_on_many_items_do_not_overflow():
    many = np.arange(10_000)
    instance = Instance.from_ticks(1, len(many), 0 * many, many, 10**15 - many, 0)
    numbers = [SUM, len(many), *[1] * len(many), *instance.item_top, 0, len(many), *[0] * len(many)]
    assert verify(instance, certificate(instance, numbers)) == 10**15


def test_the_pieces_of_the_faulty_proofs_are_sound(figure_1):
    for numbers in (TRIVIAL, [SPLIT, 0, 3, *TRIVIAL, *TRIVIAL], [*ONE_CELL, 2, *BIDDER_0, *BIDDER_2, 4, 0, 0, 0, 0]):
        assert verify(figure_1, certificate(figure_1, numbers)) == 23


FAULTS = {
    "regions overlap": [*ONE_CELL, 2, *BIDDER_0, *BIDDER_0, 6, *[0] * 6],
    "without repeats": [*ONE_CELL, 1, 2, 0, 0, *BIDDER_0[2:], 6, *[0] * 6],
    "from outside the part": [*ONE_CELL, 1, *BIDDER_0[:10], 1, *BIDDER_2, 0, 6, *[0] * 6],
    "a region of 0": [*ONE_CELL, 1, 0, *TRIVIAL[9:]],
    "-1 regions": [*ONE_CELL, -1, *TRIVIAL[9:]],
    "a part of the proof is missing": [SPLIT, 0, 3, *TRIVIAL],
    "lists 6 valuations where the free bidders have 8": [*ONE_CELL, 0, 6, *[0] * 6],
    "goes on after the proof": [*TRIVIAL, 0],
    "a sum or a split must begin": [2, *TRIVIAL[1:]],
    "outside its range of 0 to 6": [SPLIT, 0, 6, *TRIVIAL, *TRIVIAL],
    "outside its range of 0 to 3": [SPLIT, 0, 3, SPLIT, 0, 4, *TRIVIAL * 3],
    "splits item -1": [SPLIT, -1, 1, *TRIVIAL, *TRIVIAL],
    "splits item 1": [*ONE_CELL, 1, *BIDDER_0[:4], SPLIT, 1, 3, *BIDDER_0[4:] * 2, 6, *[0] * 6],
    "cells for 2 items": [SUM, 2, 1, 1, 6, 7, *TRIVIAL[8:]],
    "at least one cell": [SUM, 3, 1, 0, 1, 6, 3, *TRIVIAL[8:]],
    "item 0 do not cover": [SUM, 3, 1, 1, 1, 5, 7, 3, *TRIVIAL[8:]],
    "item 1 do not cover": [SUM, 3, 1, 2, 1, 6, *row([7, 7]), 3, *TRIVIAL[8:]],
    "item 2 do not cover": [SUM, 3, 1, 1, 2, 6, 7, *row([-1, 3]), *TRIVIAL[8:]],
}
OVERFLOWS = [
    [*ONE_CELL, 0, 8, *[1] * 8, *[2**62 - 1] * 8],
    [*ONE_CELL, 0, 8, *[1] * 8, *[-(2**62)] * 8],
    [*ONE_CELL, 1, 1, 0, -(2**62), *BIDDER_0[3:], 6, *[0] * 6],
    [SUM, 3, 4, 1, 1, *row([1, 2, 3, 6]), 7, 3, 0, 8, 1, *[0] * 7, *[-(2**62)] * 4],  # the row's sums wrap around to 0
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
    assert verify(figure_1, certificate(figure_1, TRIVIAL, work=5011)) == 23
    with pytest.raises(RejectedError, match="more work"):
        verify(figure_1, certificate(figure_1, TRIVIAL, work=5010))
    monkeypatch.setattr(checker, "MAX_PROOF_CELLS", 4)
    with pytest.raises(RejectedError, match="more cells than the limit"):
        verify(figure_1, certificate(figure_1, [*ONE_CELL, 1, *BIDDER_0, 6, *[0] * 6]))


@pytest.mark.parametrize(
    ("module", "sound", "broken"),
    [
        (checker, "max(cheaper, dearer)", "min(cheaper, dearer)"),
        (checker, "= cut + 1, most", "= cut + 2, most"),
        (checker, "        self.least[item] = least\n", ""),
        (checker, "bracket[shared] -= steps", "bracket[shared] += steps"),
        (checker, "np.maximum(np.maximum.reduceat(part.steps, first), part.steps[last])", "part.steps[last]"),
        (checker, "bound if (part.steps % self.scale).any() else ", ""),
        (checker, "cells.hi < self.least[item]", "cells.lo < self.least[item]"),
        (checker, "free[places].all()", "True"),
        (arithmetic, 'side="right"', 'side="left"'),
        (arithmetic, "lo <= value", "hi <= value"),
        (arithmetic, "value[k] - lo[k]", "value[k] - np.minimum(hi, value)[k]"),
    ],
)
def test_a_checker_that_is_broken_on_purpose_fails_these_tests(figure_1, monkeypatch, module, sound, broken):
    source, mutant = inspect.getsource(module), types.ModuleType("mutant")
    assert source.count(sound) == 1
    exec(source.replace(sound, broken), vars(mutant))
    name = "_Checker" if module is checker else "bidder_terms"
    monkeypatch.setattr(checker, name, getattr(mutant, name))
    with pytest.raises((AssertionError, RejectedError, pytest.fail.Exception)):
        test_a_faulty_proof_is_refused_by_both_checkers(figure_1, "regions overlap")
        test_any_proof_gives_the_documented_bound_and_it_is_true(0)

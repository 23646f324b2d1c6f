"""The rule of thresholds against brute force, against the plain checker of examples/, and against faulty proofs."""

import random

import numpy as np
import pytest

from tests.lined import feasible_lines
from tests.oracles import PLAIN, optimum, plain_bound, tiny_instance
from tests.proofs import LEAF, PAIRS, SPLIT, SUM, THRESHOLDS, arcs, certificate, random_certificate
from udbench import Instance, UdbenchError, verify
from udbench.core.certificate import gains, promising
from udbench.core.certificate.sorting import sorted_by_group
from udbench.core.errors import RejectedError
from udbench.core.numbers import WITHHELD
from udbench.formats.certificates import trivial_certificate

# The product line of the manual, and its proof.
ROWS = [[9, 9, 0], [5, 0, 0], [0, 4, 0], [0, 0, 6]]
LINE = Instance.from_matrix(ROWS, shelf=2)
BY_HAND = [THRESHOLDS, 0, 3, 0, 0, 0]
ALL_ZERO = [THRESHOLDS, 0, 0, 0, 0, 0]
ON_SALE = WITHHELD - 1  # the cut that parts an item's prices on sale from withholding it


def bound_of_both(instance, numbers, scale=1):
    """Return the bound that both checkers find in the proof with these integers."""
    proof = certificate(instance, numbers, scale, version=5)
    bound = verify(instance, proof)
    assert bound == plain_bound(instance, proof)
    return bound


def assert_refused_by_both(instance, proof, cause):
    with pytest.raises(UdbenchError, match=cause):
        verify(instance, proof)
    with pytest.raises(PLAIN["Refused"]):
        plain_bound(instance, proof)


def check_random_proofs(seeds):
    """Assert that each random proof gives the documented bound, and that this is true. Return how many are tight."""
    tight = 0
    for seed, line in enumerate(feasible_lines(seeds), start=seeds[0]):
        proof = random_certificate(line.instance, seed, version=5)
        bound = verify(line.instance, proof)
        assert bound == plain_bound(line.instance, proof) >= line.optimum
        if bound == line.optimum != 0:
            tight += 1
    return tight


@pytest.mark.parametrize("count", [25, pytest.param(2500, marks=pytest.mark.slow)])
def test_any_proof_gives_the_documented_bound_and_it_is_true(count):
    assert check_random_proofs(range(count)) > count // 6


@pytest.mark.parametrize("count", [10, pytest.param(200, marks=pytest.mark.slow)])
def test_thresholds_bound_a_market_that_is_no_product_line(count):
    for seed in range(count):
        instance = tiny_instance(seed)
        proof = random_certificate(instance, seed, version=5)
        assert verify(instance, proof) == plain_bound(instance, proof) >= optimum(instance)


def larger_line(seed):
    """Return a product line that is too large for brute force, and a proof with many narrow arcs."""
    rng = random.Random(seed)
    bidders = rng.randint(2, 14)
    items = rng.randint(2, 12)
    top = rng.choice([12, 300, 10**9])
    density = rng.choice([0.15, 0.6, 1])
    rows = [[rng.randint(1, top) * (rng.random() < density) for _ in range(items)] for _ in range(bidders)]

    # Each bidder's own item keeps it apart from the others.
    for bidder, row in enumerate(rows):
        row[bidder % items] = top + 1 + bidder

    points = sorted(rng.sample(range(1, top), 4))
    allowed = rng.choice([{"floor": 1}, {"step": top // 4}, {"points": points, "optional": True}])
    instance = Instance.from_matrix(
        rows,
        sizes=rng.choices([1, 1, 3], k=bidders),
        setup_costs=rng.choices([0, top // 2], k=items),
        shelf=rng.randint(1, items - 1),
        rules={"all": allowed},
    )

    def leaf():
        listed = []
        for _ in range(rng.choice([1, bidders, 5 * bidders])):
            lo = rng.randrange(top)
            listed.append((*rng.choices(range(bidders), k=2), lo, lo + rng.randint(0, top // 5), rng.randint(0, 9)))
        highest = rng.choice([0, top, 4 * top])
        return [THRESHOLDS, *arcs(*listed), *(rng.randint(0, highest) for _ in range(bidders))]

    return instance, [SPLIT, rng.randrange(items), rng.choice([ON_SALE, top - 1]), *leaf(), *leaf()]


def check_larger_lines(seeds):
    for seed in seeds:
        instance, numbers = larger_line(seed)
        bound_of_both(instance, numbers, scale=2)


@pytest.mark.parametrize("count", [6, pytest.param(300, marks=pytest.mark.slow)])
def test_the_checkers_agree_on_larger_lines(count):
    check_larger_lines(range(count))


@pytest.mark.parametrize("count", [6, pytest.param(200, marks=pytest.mark.slow)])
def test_gains_are_alike_in_small_blocks_and_without_a_matrix(monkeypatch, count):
    monkeypatch.setattr(gains, "_HINGES_AT_ONCE", 20)
    monkeypatch.setattr(promising, "_VALUATIONS_AT_ONCE", 25)
    monkeypatch.setattr("udbench.core.certificate.arcs._DENSE", 0)
    monkeypatch.setattr("udbench.core.certificate.arcs._SMALL_MATRIX", 0)
    check_larger_lines(range(1000, 1000 + count))


@pytest.mark.parametrize("highest", [3, 2**45, 2**46, 10**15])
def test_sorting_by_group_agrees_with_numpy_whether_or_not_the_places_fit_a_key(highest):
    rng = np.random.default_rng(0)
    group = rng.integers(256, size=1000)
    place = rng.integers(highest, size=1000)
    expected = np.lexsort((place, group))

    groups, places, order = sorted_by_group(group, place)
    assert sorted(order) == list(range(1000))
    assert groups.tolist() == group[order].tolist() == group[expected].tolist()
    assert places.tolist() == place[order].tolist() == place[expected].tolist()


def test_the_product_line_of_the_manual():
    assert bound_of_both(LINE, ALL_ZERO) == 19
    assert bound_of_both(LINE, BY_HAND) == 16


def test_set_up_costs_count_in_money_whatever_the_sizes_and_the_scale():
    line = Instance.from_matrix([[8, 0], [0, 8]], sizes=[0.5, 2], setup_costs=[5, 3])
    assert bound_of_both(line, [THRESHOLDS, 0, 0, 0], scale=7) == 16 - 3


def test_an_item_that_must_be_on_sale_counts_even_at_a_loss():
    line = Instance.from_matrix([[4, 9]], setup_costs=[6, 0], shelf=1, rules={"items": {0: {"ceiling": 20}}})
    assert bound_of_both(line, [THRESHOLDS, 0, 0]) == 4 - 6


def test_a_bidder_who_is_sure_to_buy_may_have_a_negative_threshold():
    line = Instance.from_matrix([[9, 1]], costs=[5, 0], shelf=1, rules={"items": {0: {"price": 2}}})
    assert bound_of_both(line, [THRESHOLDS, 0, 0]) == 0
    assert bound_of_both(line, [THRESHOLDS, 0, -3]) == 2 - 5


def with_all_on_sale(leaf):
    """Return a proof for LINE that has this leaf where all three items are on sale."""
    return [SPLIT, 0, ON_SALE, SPLIT, 1, ON_SALE, SPLIT, 2, ON_SALE, *leaf, *BY_HAND * 3]


def test_a_part_with_more_items_on_sale_than_fit_does_not_count():
    assert bound_of_both(LINE, with_all_on_sale([THRESHOLDS, 0, 99, 99, 99, 99])) == 16


# By the words of the message that refuses each
FAULTS = {
    "bidder 1 has a negative threshold": [THRESHOLDS, 0, 3, -1, 0, 0],
    "bidder 3 has a negative threshold": with_all_on_sale([THRESHOLDS, 0, 0, 0, 0, -1]),
    "bidder 0 has a negative threshold": [SPLIT, 0, 9, THRESHOLDS, 0, -1, 0, 0, 0, *BY_HAND],
    "thresholds within a region": [SUM, 0, 0, 1, 1, 1, 0, THRESHOLDS, 0, 0, 0],
    "cut short": BY_HAND[:-1],
    "goes on after the proof": [*BY_HAND, 0],
    "negative weight": [THRESHOLDS, *arcs((0, 1, 0, 5, -1)), 0, 0, 0, 0],
    "upside down": with_all_on_sale([THRESHOLDS, *arcs((0, 1, 5, 4, 1)), 0, 0, 0, 0]),
    "a bidder from outside": [THRESHOLDS, *arcs((0, 4, 0, 5, 1)), 0, 0, 0, 0],
    "overflow": [THRESHOLDS, 0, *[2**62 - 1] * 4],  # Their total wraps around to -4.
    "5 where a rule must begin": [5, *BY_HAND[1:]],
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_faulty_proof_is_refused_by_both_checkers(cause):
    assert_refused_by_both(LINE, certificate(LINE, FAULTS[cause], version=5), cause)


@pytest.mark.parametrize("version", [2, 3, 4])
@pytest.mark.parametrize(
    ("feature", "words"), [({"shelf": 2}, "a shelf"), ({"setup_costs": [0, 1, 0]}, "set-up costs")]
)
def test_an_earlier_version_is_refused_for_a_product_line(version, feature, words):
    line = Instance.from_matrix(ROWS, **feature)
    assert_refused_by_both(line, certificate(line, [SUM, 0, 0, 0, 0], version=version), f"knows nothing of {words}")


def test_version_4_has_no_thresholds():
    market = Instance.from_matrix(ROWS)
    assert bound_of_both(market, BY_HAND) == 22
    assert_refused_by_both(market, certificate(market, BY_HAND, version=4), "it has 4 where")


def test_only_a_product_line_gets_version_5():
    assert trivial_certificate(LINE).version == 5
    assert trivial_certificate(Instance.from_matrix(ROWS)).version == 4
    assert verify(LINE, trivial_certificate(LINE)) == 9 + 5 + 4 + 6


def test_the_trivial_proof_counts_bidders_who_value_nothing_as_one():
    line = Instance.from_matrix([[0, 0]] * 3, setup_costs=[1, 2], rules={"items": {0: {"ceiling": 3}}})
    assert verify(line, trivial_certificate(line)) == -1


def test_sums_and_pairs_ignore_the_shelf_and_the_set_up_costs():
    line = Instance.from_matrix([[5, 0], [0, 7]], shelf=1, setup_costs=[1, 2])
    assert bound_of_both(line, [SUM, 0, 0, 0, 0]) == bound_of_both(line, [PAIRS, 0, LEAF, 0]) == 12


def test_the_work_of_thresholds():
    numbers = [THRESHOLDS, *arcs((0, 1, 0, 5, 0)), 3, 0, 0, 0]
    work = 5000 + (4 + 2 + 3) + (2 * 2 + 1 * 2 + 1 + 1)
    assert verify(LINE, certificate(LINE, numbers, work=work, version=5)) == 16
    with pytest.raises(RejectedError, match="more work"):
        verify(LINE, certificate(LINE, numbers, work=work - 1, version=5))


def at_the_limit(seed):
    """Return a line of huge valuations, a scale, and a proof that reaches the limit against overflow exactly.

    Item 0 must be on sale, perhaps at a loss, and leaves each bidder some utility. So any threshold may be negative.
    """
    rng = random.Random(seed)
    rows = [[rng.randrange(10**14, 10**15) for _ in range(4)] for _ in range(3)]
    loss = rng.choice([0, 10**15])
    rules = {"items": {0: {"floor": 0, "ceiling": 10**14 - 1}, 1: {"step": 10**13 + 1}}}
    line = Instance.from_matrix(rows, costs=[loss, 0, 0, 0], setup_costs=[10**15, 0, 1, 0], shelf=3, rules=rules)

    scale = rng.choice([1, 700, 1500])
    room = 2**62 - scale * sum(max(*row, loss) for row in rows)
    listed = []
    for _ in range(4):
        lo = rng.randrange(9 * 10**14)
        width = rng.choice([1, 10**7, 10**14])
        weight = room // rng.choice([2, 3, 50]) // width
        listed.append((*rng.sample(range(3), 2), lo, lo + width, weight))
        room -= 2 * weight * width

    first, second = sorted(rng.randint(0, room) for _ in range(2))
    thresholds = [rng.choice([-1, 1]) * size for size in (first, second - first, room - second)]
    return line, scale, [THRESHOLDS, *arcs(*listed), *thresholds]


@pytest.mark.parametrize("count", [10, pytest.param(300, marks=pytest.mark.slow)])
def test_the_largest_numbers_do_not_overflow_and_larger_ones_are_refused(count):
    for seed in range(count):
        line, scale, numbers = at_the_limit(seed)
        bound_of_both(line, numbers, scale)

        numbers[-1] += 1 if numbers[-1] >= 0 else -1
        assert_refused_by_both(line, certificate(line, numbers, scale, version=5), "overflow")


def test_set_up_costs_times_the_scale_may_pass_64_bits():
    line = Instance.from_matrix([[3, 4]], setup_costs=[10**15, 10**15], rules={"items": {0: {"ceiling": 9}}})
    assert bound_of_both(line, [THRESHOLDS, 0, 0], scale=2**58) == 3 - 10**15

    # In 64 bits, the second set-up cost would wrap around to 0.
    line = Instance.from_matrix([[3, 4]], setup_costs=[0, 2**6])
    assert bound_of_both(line, [THRESHOLDS, 0, 0], scale=2**58) == 3


def test_a_set_up_cost_near_the_limit_may_still_be_earned():
    line = Instance.from_matrix([[2**20, 2**20]], setup_costs=[2**20 - 1, 2**20 + 1])
    assert bound_of_both(line, [THRESHOLDS, 0, 0], scale=2**42) == 1


def test_an_arc_with_an_empty_band_adds_nothing_however_heavy():
    empty = [(0, 1, 2, 2, 2**62 - 1)] * 3 + [(2, 0, 1, 1, 2**62 - 1)] * 2
    assert bound_of_both(LINE, [THRESHOLDS, *arcs(*empty), 3, 0, 0, 0]) == 16


def test_a_large_segment_that_values_nothing_does_not_overflow():
    line = Instance.from_matrix([[0, 0], [1, 2]], sizes=[2**30, 1], shelf=1)
    assert bound_of_both(line, [THRESHOLDS, *arcs((0, 1, 0, 2, 5)), 0, 0], scale=2**40) == 2

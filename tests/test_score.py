"""`score` against `validate`, and the shortest reprs that it rests on against numpy's printing."""

import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from tests.lined import feasible_lines
from tests.oracles import few_and_many_seeds
from tests.ruled import feasible
from tests.test_terms import Market
from udbench import Instance, UdbenchError, repair, score, validate
from udbench.objects.floats import shortest_decimals

PRECISIONS = pytest.mark.parametrize("dtype", [np.float64, np.float32])
TINY = [5e-324, 1e-300, 1e-45, 3.3e-40, 1e-30, 1.2345678901234567e-19, 1e-18, 1e-9, 0.0012345678901234567]
HUGE = [1e9, 999999999999999.9, 1e15, 1000000000000000.1, 1.5e15, 2.0**50, 2.0**63, 1e30, 3e38]


def validated(instance, row):
    """Return what `score` must give for one pricing."""
    verdict = validate(instance, [None if np.isnan(price) else price for price in row])
    return float(verdict.profit) if verdict.valid else np.nan


def assert_agrees(instance, rows):
    expected = [validated(instance, row) for row in rows]
    np.testing.assert_array_equal(score(instance, rows), expected)
    return expected


def variations(rng, prices, dtype, tick):
    """Return pricings on and around these prices, which are whole ticks or None."""
    on_ticks = np.array(prices, dtype=float).astype(dtype)

    def each(change):
        return [change(price) if rng.random() < 0.6 else price for price in on_ticks]

    def shifted(shift):
        return [None if price is None else float(price + shift * tick) for price in prices]

    rows = [
        on_ticks,
        each(lambda price: np.nextafter(price, dtype(np.inf))),
        each(lambda price: np.nextafter(price, dtype(0))),
        each(lambda price: np.nextafter(price, dtype(rng.choice([0, np.inf])))),
        each(lambda price: price + rng.random() * float(tick)),
        each(lambda price: price + rng.choice([0.1, 0.5]) * float(tick)),
        each(lambda price: rng.choice(TINY)),
        each(lambda price: rng.choice([*HUGE, np.inf, np.nan, -0.0])),
        shifted(Fraction(rng.randrange(1, 10), 10)),  # equal fractions keep the ties between items
        shifted(Fraction(rng.randrange(1, 10**5), 10**5)),
    ]
    return np.array(rows, dtype=dtype)


@PRECISIONS
@few_and_many_seeds(12, 400)
def test_score_agrees_with_validate_with_sizes_costs_and_outside_options(dtype, seeds):
    for market in map(Market, seeds):
        rng = market.rng
        tick = rng.choice([1, 1, Fraction(1, 100), Fraction(123, 10**4), Fraction(1, 10**11), 10**6])
        instance = Instance.from_matrix(
            [[value * tick for value in row] for row in market.rows],
            sizes=market.sizes,
            costs=[cost * tick for cost in market.costs],
            outside=[outside * tick for outside in market.outside],
        )
        a_bidders_own = [value * tick for value in rng.choice(market.rows)]
        anything = [rng.choice([None, *(k * tick for k in range(7))]) for _ in market.costs]
        for prices in (a_bidders_own, anything):
            assert_agrees(instance, variations(rng, prices, dtype, tick))


@PRECISIONS
@few_and_many_seeds(12, 400)
def test_score_agrees_with_validate_under_rules(dtype, seeds):
    profits = []
    for market in feasible(seeds):
        for prices in (market.pricings[0], market.rng.choice(market.pricings)):
            profits += assert_agrees(market.instance, variations(market.rng, prices, dtype, 1))

    assert 0.1 < np.isnan(profits).mean() < 0.9


@PRECISIONS
@few_and_many_seeds(12, 400)
def test_score_agrees_with_validate_on_product_lines(dtype, seeds):
    profits = []
    for market in feasible_lines(seeds):
        for prices in (market.pricings[-1], market.rng.choice(market.pricings)):
            profits += assert_agrees(market.instance, variations(market.rng, prices, dtype, 1))

    assert 0.1 < np.isnan(profits).mean() < 0.9


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("price", [0, 99, 2.0**50, 1e308])
def test_an_item_with_any_price_takes_a_place_and_pays_its_set_up_cost(price, rounded):
    instance = Instance.from_matrix([[4.5, 0, 0]], sizes=[0.5], setup_costs=[1, 2, 4], shelf=2)
    rows = [[4, None, np.inf], [4, price, None], [4, price, price]]
    np.testing.assert_array_equal(score(instance, rows, rounded=rounded), [1, -1, np.nan])
    assert score(instance, rows, rounded=rounded, repair=True).tolist() == [1.25] * 3


@PRECISIONS
def test_ties_between_prices_off_the_ticks_go_to_the_seller(dtype):
    """In floating point, 7 - 6.1 and 4 - 3.1 differ, one way or the other."""
    instance = Instance.from_matrix([[7, 4]])
    with_a_cost = Instance.from_matrix([[7, 4]], costs=[5, 0])
    ordered = Instance.from_matrix([[7, 4]], rules={"orders": [{"dearer": 0, "cheaper": 1, "by": 3}]})
    rows = np.array([[f"6.{k}", f"3.{k}"] for k in range(1, 100)]).astype(dtype)

    assert score(instance, rows).tolist() == score(ordered, rows).tolist() == [float(f"6.{k}") for k in range(1, 100)]
    assert score(with_a_cost, rows).tolist() == [float(f"3.{k}") for k in range(1, 100)]


def test_tiny_prices_decide_a_choice():
    instance = Instance.from_matrix([[5, 5]], costs=[1, 0])
    assert score(instance, [[1e-300, 2e-300], [2e-300, 1e-300], [1e-300, 1e-300]]).tolist() == [-1, 1e-300, 1e-300]


def test_nothing_overflows_at_the_limits():
    rng = np.random.default_rng(0)
    heavy = Instance.from_matrix([[3, 2], [1, 4]] * 500, sizes=[10**15, 10**15 - 1] * 500, costs=[10**15, 1])
    assert_agrees(heavy, rng.random((5, 2)) * 4)

    items = np.arange(5000)
    wide = Instance.from_triples(items % 3, items, 10**15 - items)
    assert_agrees(wide, rng.random((1, 5000)) * 100)


def test_a_long_batch_is_scored_row_by_row():
    rng = np.random.default_rng(0)
    orders = [{"dearer": item, "cheaper": 0, "by": -8} for item in range(1, 40)]
    matrix = rng.integers(0, 10, (9, 40)) * (np.arange(9) != 4)[:, None]
    instance = Instance.from_matrix(matrix, rules={"orders": orders})
    rows = (rng.random((7, 40)) * 10).round(1)
    rows[:2, 0] = [1e-20, 10]

    expected = assert_agrees(instance, rows)
    np.testing.assert_array_equal(score(instance, np.asfortranarray(np.tile(rows, (200, 1)))), expected * 200)
    assert score(Instance.from_matrix([[0, 0]]), [1.5, 2]) == 0


def test_rounding_to_ticks_is_only_on_request(figure_1):
    capped = Instance.from_matrix([[9]], rules={"all": {"ceiling": 5}})

    assert score(figure_1, [6.4, 6.4, 3.4]) == 6.4
    assert np.isnan(score(capped, [5.4]))
    assert score(figure_1, [6.4, 6.4, 3.4], rounded=True) == 21
    assert score(capped, [[5.4], [-0.4]], rounded=True).tolist() == [5, 0]
    assert score(figure_1, [1e308, -np.inf, 3], rounded=True) == score(figure_1, [None, None, 3])


def test_repair_starts_from_the_prices_as_given():
    for market in map(Market, range(15)):
        prices = [market.rng.uniform(0, 7) for _ in market.costs]
        assert score(market.instance, prices, repair=True) == float(repair(market.instance, prices).profit)

    assert score(Instance.from_matrix([[4]]), np.float32([-1]), repair=True) == 4


def test_a_price_is_the_same_number_whatever_holds_it():
    """As a float64, the float32 of 6.4 is above 6.4."""
    instance = Instance.from_matrix([[6.4, 0], [0, 3.3]])
    narrow = np.float32([6.4, 3.3])
    single = [
        narrow,
        narrow.astype(">f4"),
        narrow.astype(np.float16),
        list(narrow),
        [narrow[0], 3.3],
        [narrow[0], Fraction(33, 10)],
        np.array(list(narrow), dtype=object),
        ["6.4", Decimal("3.3")],
        pd.Series(narrow),
        dict(enumerate(narrow)),
    ]
    for prices in single:
        assert score(instance, prices) == 9.7
        assert validate(instance, prices).profit == Fraction("9.7")

    for rows in ([narrow], [narrow, [6.4, 3.3]], pd.DataFrame([narrow]), pd.DataFrame({1: [3.3], 0: narrow[:1]})):
        assert set(score(instance, rows)) == {9.7}


def test_prices_without_labels_need_an_order_where_validate_needs_one():
    instance = Instance.from_matrix(pd.DataFrame({"Model 2": [9, 0], "Model 1": [0, 4]}))
    labelled = {"Model 2": 9, "Model 1": 4}
    udbenchs_own = repair(instance, labelled).prices

    for bare in ([9, 4], np.float32([[9, 4]]), [Fraction(9), Fraction(4)], pd.Series([9, 4]), pd.DataFrame([[9, 4]])):
        with pytest.raises(UdbenchError, match='order="sheet"'):
            score(instance, bare)
        assert (score(instance, bare, order="sheet"), score(instance, bare, order="ids")) == (13, 4)

    assert score(instance, [labelled, pd.Series(labelled), udbenchs_own, [4, 4]]).tolist() == [13, 13, 13, 8]
    assert score(instance, pd.DataFrame([labelled]), order="sheet") == score(instance, udbenchs_own) == 13


def test_numbers_that_no_float_holds_stay_exact():
    instance = Instance.from_matrix([[7, 4]])
    even = Instance.from_matrix([[7]], rules={"all": {"step": 2}})

    assert score(instance, [Fraction(19, 3), Fraction(10, 3)]) == 19 / 3
    assert score(instance, [7 + Fraction(1, 10**30), None]) == 0
    np.testing.assert_array_equal(score(even, [[2**60], [2**60 + 1]]), [0, np.nan])


@pytest.mark.parametrize(
    ("prices", "cause"),
    [
        ([1, -1e-9], "item 1 is negative"),
        ([1, -np.inf], "item 1 is negative"),
        ([Fraction(-1, 3), None], "item 0 is negative"),
        (np.ma.array([1.0, 2.0], mask=[True, False]), "masked"),
        ([1, 2j], "is not a number"),
        ([[1, 2], [1]], "a row for each pricing"),
    ],
)
def test_what_is_no_price_is_refused(prices, cause):
    with pytest.raises(UdbenchError, match=cause):
        score(Instance.from_matrix([[7, 4]]), prices)


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.float16])
@pytest.mark.parametrize("count", [500, pytest.param(30_000, marks=pytest.mark.slow)])
def test_the_shortest_decimals_are_those_that_numpy_prints(dtype, count):
    rng = np.random.RandomState(0)
    kind = np.finfo(dtype)
    any_bits = np.frombuffer(random.Random(0).randbytes(count * kind.bits // 8), dtype=dtype)
    usual = 10 ** rng.uniform(-10, 18, count)
    few_bits = rng.randint(1, 2**24, count) / 2.0 ** rng.randint(0, 30, count)  # often halfway between two decimals
    powers = [*(2.0 ** np.arange(-70, 70)), *(10.0 ** np.arange(-20, 20))]

    with np.errstate(over="ignore"):
        edges = np.array([0, kind.smallest_normal, kind.max, *powers]).astype(dtype)
        others = np.concatenate([usual, usual.round(2), few_bits]).astype(dtype)
        floats = np.concatenate([any_bits, others, edges, np.nextafter(edges, 0), np.nextafter(edges, np.inf)])
    floats = np.abs(floats[np.isfinite(floats)])

    digits, places = shortest_decimals(floats)
    found = [Decimal(f"{whole}e{-place}") for whole, place in zip(digits.tolist(), places.tolist(), strict=True)]
    assert floats.dtype == dtype
    assert found == [Decimal(str(value)) for value in floats]


def test_a_float32_in_a_row_of_mixed_types_keeps_its_own_repr():
    market = Instance.from_matrix([[6.4, 0], [0, 3.3]])
    row = pd.DataFrame({0: np.float32([6.4]), 1: np.float64([3.3])})
    assert float(validate(market, row).profit) == 9.7

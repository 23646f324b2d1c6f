import random
from fractions import Fraction

import pytest

from tests.oracles import few_and_many_seeds, plain_profit, tiny_instance, valuations
from udbench import Instance, Solution, validate
from udbench.core.errors import InputError, RejectedError


def test_figure_1(figure_1):
    assert validate(figure_1, [5, 8, 3]).profit == 13
    verdict = validate(figure_1, Solution([6, 6, 3], [2, 1, 0, 1], 21))
    assert (verdict.valid, verdict.profit) == (True, 21)


def random_price(rng):
    """Return a price on a tie, a hair off one, or anywhere."""
    hair = Fraction(rng.choice([-1, 1]), 10 ** rng.choice([1, 6, 17, 40]))
    whole = rng.randint(1, 9)
    return rng.choice([None, 0, whole, whole, whole + hair, whole + hair, Fraction(whole, 3), 10**30])


def plain_envy(rows, prices, allocation):
    """Return how much utility each envious bidder misses."""
    envy = {}
    for bidder, (row, item) in enumerate(zip(rows, allocation, strict=True)):
        utilities = [value - price for value, price in zip(row, prices, strict=True) if price is not None]
        received = row[item] - prices[item] if item >= 0 else 0
        missed = max([0, *utilities]) - received
        if missed:
            envy[bidder] = missed
    return envy


@few_and_many_seeds(150, 1200)
def test_scores_and_envy_agree_with_plain_fractions(seeds):
    for seed in seeds:
        rng = random.Random(seed)
        instance = tiny_instance(seed, 8, 4)
        rows = valuations(instance)
        prices = [random_price(rng) for _ in range(instance.items)]
        assert validate(instance, prices).profit == plain_profit(rows, prices)

        on_sale = [item for item, price in enumerate(prices) if price is not None]
        allocation = [rng.choice([-1, *on_sale]) for _ in rows]
        verdict = validate(instance, Solution(prices, allocation))
        assert {envy.bidder: envy.amount for envy in verdict.envy} == plain_envy(rows, prices, allocation)
        assert verdict.profit == sum(prices[item] for item in allocation if item >= 0)


@pytest.mark.parametrize("items", [3, 40])
def test_bidders_with_many_valuations_choose_as_those_with_few_do(items):
    """Long and short rows are gone through in different ways. Some bidders value nothing, the last among them."""
    rng = random.Random(items)
    for _ in range(20):
        rows = [[rng.randint(1, 9) for _ in range(items)] for _ in range(6)]
        rows[2] = rows[5] = [0] * items
        prices = [random_price(rng) for _ in range(items)]
        assert validate(Instance.from_matrix(rows), prices).profit == plain_profit(rows, prices)


def test_a_tie_that_floating_point_misses():
    assert 0.3 - 0.2 < 0.2 - 0.1
    assert validate(Instance.from_matrix([[0.3, 0.2]]), [0.2, 0.1]).profit == Fraction("0.2")


def test_many_long_prices_beside_huge_valuations_do_not_overflow():
    items = 6000
    instance = Instance.from_triples(range(items), range(items), [10**15] + [5] * (items - 1))
    prices = [Fraction(k + 1, 10**9) for k in range(items)]
    assert validate(instance, prices).profit == sum(prices)


@pytest.mark.parametrize(
    ("claim", "holds"),
    [
        ("12.345", True),
        ("12.35", True),
        ("12.34", True),
        ("12", True),
        ("1.2e1", True),
        ("12.3450000", True),
        ("12.4", False),
        ("13", False),
        ("12.3451", False),
        ("12.30", False),
    ],
)
def test_a_claim_is_held_to_its_own_digits(claim, holds):
    assert validate(Instance.from_matrix([[12.345]]), Solution([12.345], profit=claim)).valid == holds


@pytest.mark.parametrize(
    ("solution", "cause"),
    [
        (Solution([6, 6]), "2 prices for 3 items"),
        (Solution([6, 6, 3, 1]), "--layout transposed"),
        (Solution([6, 6, 3], [0]), "1 bidder of 4"),
        (Solution([6, 6, 3], [3, 2, 1, 2]), "count from 1"),
        (Solution([6, None, 3], [2, 1, 0, 1]), "withheld"),
        (Solution([6, 6, 3], sha256="0" * 64), "another instance"),
    ],
)
def test_a_solution_that_does_not_fit_is_rejected(figure_1, solution, cause):
    with pytest.raises(RejectedError, match=cause):
        validate(figure_1, solution)


@pytest.mark.parametrize(
    "price", [-1, float("nan"), "-inf", "1e-999999999", "1" * 2000, 10**5000, True, "6,5"], ids=type
)
def test_bad_prices_are_refused(price):
    with pytest.raises(InputError, match="item 1"):
        Solution([1, price])

import random
from fractions import Fraction

import pytest

from tests.oracles import plain_profit, tiny_instance, valuations
from udbench import Instance, Solution, validate
from udbench.core.errors import InputError, RejectedError


def test_figure_1(figure_1):
    assert validate(figure_1, [5, 8, 3]).profit == 13
    verdict = validate(figure_1, Solution([6, 6, 3], [2, 1, 0, 1], 21))
    assert (verdict.valid, verdict.profit) == (True, 21)


def random_price(rng):
    """On a tie, a hair off one, or anywhere."""
    hair = Fraction(rng.choice([-1, 1]), 10 ** rng.choice([1, 6, 17, 40]))
    whole = rng.randint(1, 9)
    return rng.choice([None, 0, whole, whole, whole + hair, whole + hair, Fraction(whole, 3), 10**30])


@pytest.mark.parametrize("batch", range(4))
def test_scores_and_envy_agree_with_plain_fractions(batch):
    for seed in range(300 * batch, 300 * (batch + 1)):
        rng, instance = random.Random(seed), tiny_instance(seed, 8, 4)
        rows, prices = valuations(instance), [random_price(rng) for _ in range(instance.items)]
        assert validate(instance, prices).profit == plain_profit(rows, prices)

        on_sale = [item for item, price in enumerate(prices) if price is not None]
        allocation = [rng.choice([-1, *on_sale]) for _ in rows]
        envy = {
            bidder: max([0, *(row[i] - prices[i] for i in on_sale)]) - (row[own] - prices[own] if own >= 0 else 0)
            for bidder, (row, own) in enumerate(zip(rows, allocation, strict=True))
        }
        verdict = validate(instance, Solution(prices, allocation))
        assert {one.bidder: one.amount for one in verdict.envy} == {b: amount for b, amount in envy.items() if amount}
        assert verdict.profit == sum(prices[own] for own in allocation if own >= 0)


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

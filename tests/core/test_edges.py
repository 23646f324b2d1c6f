"""The edges of the core's definitions. Each test here fails if one comparison or one term of the core is changed."""

from fractions import Fraction

import pytest

from udbench import Instance, Solution, UdbenchError, validate
from udbench.core import status
from udbench.core.geometric import exponents_reaching
from udbench.core.net import to_net_prices
from udbench.core.pricing import Pricing


def test_a_bidder_at_its_outside_option_buys_at_cost_but_not_below():
    instance = Instance.from_matrix([[5], [5]], costs=[3], outside=[2, 3])
    assert validate(instance, [3]).allocation.tolist() == [0, -1]
    assert validate(instance, [2]).allocation.tolist() == [0, -1]


def test_many_different_fractions_on_the_largest_valuations_do_not_overflow():
    prices = [1 + Fraction(k, 20_000) for k in range(10_000)]
    assert validate(Instance.from_matrix([[10**15] + [0] * 9_999]), prices).profit == 1


def test_the_largest_envy_comes_first():
    verdict = validate(Instance.from_matrix([[2], [9], [4]]), Solution([1], [-1, -1, -1]))
    assert [envy.amount for envy in verdict.envy] == [8, 3, 1]


def test_a_gap_of_exactly_the_tolerance_is_solved_and_a_bound_below_the_profit_is_not():
    profit = Fraction(10**6)
    assert [status.status(profit, profit + more, None) for more in (-1, 1, 2)] == ["open", "solved", "open"]
    assert status.gap(Fraction(-10), Fraction(-9)) == Fraction(1, 10)
    assert status.shortfall(Fraction(-11), Fraction(-10)) == Fraction(1, 10)


def test_a_price_below_cost_is_a_net_price_of_0():
    assert to_net_prices(Instance.from_matrix([[9]], costs=[5]), Pricing.of([2]))[0] == 0


def test_the_decimals_of_the_sizes_are_in_the_hash():
    assert Instance.from_matrix([[4]], sizes=[3]) != Instance.from_matrix([[4]], sizes=["0.3"])


def test_the_limit_is_on_all_sizes_together():
    with pytest.raises(UdbenchError, match="sizes together"):
        Instance.from_matrix([[2**30]] * 3, sizes=[2**31] * 3)


def test_an_exact_power_needs_no_further_exponent():
    assert exponents_reaching([Fraction(1), Fraction(4), Fraction(5)], Fraction(1)) == [0, 2, 3]

import math
import random
from fractions import Fraction

import pytest

from tests.oracles import plain_profit, tiny_instance, valuations
from udbench import Solution, round_geometric, validate
from udbench.core.errors import InputError, UsageError
from udbench.core.geometric import GeometricPricing, guarantee


@pytest.mark.slow
@pytest.mark.parametrize("epsilon", ["1", "0.5", "0.1", "0.01", "3"])
def test_rounding_keeps_its_guarantee(epsilon):
    ratio = Fraction(epsilon)
    for seed in range(200):
        rng = random.Random(seed)
        instance = tiny_instance(seed, 8, 4, top=60)
        prices = [rng.choice([None, 0, *[rng.randint(1, 60)] * 5]) for _ in range(instance.items)]
        rounded = round_geometric(instance, prices, epsilon)
        series = [instance.money(instance.item_top.max()) / (1 + ratio) ** k for k in rounded.pricing.exponents]
        verdict = validate(instance, rounded)
        assert verdict.valid
        assert rounded.prices_on(instance) == series
        assert verdict.profit == plain_profit(valuations(instance), series)
        assert verdict.profit >= guarantee(ratio) * validate(instance, prices).profit


def test_the_guarantees_are_the_papers():
    assert guarantee(Fraction(1)) == Fraction(1, 4)
    assert guarantee(Fraction(1, 10)) == pytest.approx(1 / (2 * math.sqrt(0.1 * 1.1) + 0.2 + 1), rel=1e-12)


def test_figure_1_rounds_two_thirds_of_each_price_down(figure_1):
    assert round_geometric(figure_1, [6, 6, 3], 1).prices_on(figure_1) == [3.5, 3.5, 1.75]


def test_limits(figure_1):
    with pytest.raises(InputError, match="limit"):
        Solution(GeometricPricing(Fraction(1), (0, 10**12, 1)))
    with pytest.raises(UsageError, match="larger epsilon"):
        round_geometric(figure_1, [6, 6, 3], "0.000001")
    with pytest.raises(UsageError, match="above 0"):
        round_geometric(figure_1, [6, 6, 3], 0)

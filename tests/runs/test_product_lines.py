"""Runs on markets with a shelf or set-up costs."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from tests.lined import feasible_lines
from udbench import Instance, run, validate
from udbench.core.errors import UsageError
from udbench.core.features import LINE_FEATURES, Feature
from udbench.core.net import to_net_prices
from udbench.core.pricing import Pricing
from udbench.core.status import shortfall
from udbench.runs.relabel import relabel


def test_a_shuffled_line_has_the_same_profits_and_no_new_rules():
    for seed, market in enumerate(feasible_lines(range(150))):
        instance = market.instance
        shuffled, new_item = relabel(instance, seed)
        assert shuffled.features & LINE_FEATURES == instance.features & LINE_FEATURES
        assert shuffled.shelf == instance.shelf
        assert Feature.PRICE_RULES in instance.features or shuffled.price_rules is None

        prices = market.rng.choice(market.pricings)
        net = to_net_prices(instance, Pricing.of(prices)).tolist()
        verdict = validate(shuffled, [net[item] for item in np.argsort(new_item)])
        assert (verdict.valid, verdict.profit) == (True, market.profit(prices))


@pytest.mark.parametrize("solver", [{"command": "echo 4 inf"}, {"solver": max}])
@pytest.mark.parametrize("line", [{"shelf": 1}, {"setup_costs": [1, 0]}])
def test_no_solver_gets_a_line_unawares(solver, line):
    with pytest.raises(UsageError, match="--reads-shelf"):
        run(Instance.from_matrix([[4, 4]], **line), output="run", sizes=True, reads_rules=True, **solver)
    assert not Path("run").exists()


@pytest.mark.parametrize(
    ("profit", "best", "expected"),
    [(0, 0, 0), (-1, 0, 1), (None, 0, 1), (-5, 10, 1), (-11, -10, Fraction(1, 10)), (-50, -10, 1), (None, -10, 1)],
)
def test_a_shortfall_is_at_most_that_of_no_solution(profit, best, expected):
    assert shortfall(None if profit is None else Fraction(profit), Fraction(best)) == expected

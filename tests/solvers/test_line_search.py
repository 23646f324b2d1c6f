"""The search for a product line, held against brute force and a plain scorer on tiny markets."""

from fractions import Fraction

import numpy as np
import pytest

from tests.lined import feasible_lines
from udbench import solve
from udbench.core.net import net_market, to_gross_prices
from udbench.core.numbers import WITHHELD
from udbench.core.pricing import Pricing
from udbench.solvers.clock import Clock
from udbench.solvers.search.lines.chooser import Chooser
from udbench.solvers.warm_up import warm_up


@pytest.fixture(autouse=True)
def line_kernels():
    warm_up(["search.lines"])


def lines_with_sales(seeds, *sizes):
    """Yield tiny product lines in which somebody may buy, each with its net market."""
    for line in feasible_lines(seeds, *sizes):
        market = net_market(line.instance)
        if market.is_product_line and market.valuations:
            yield line, market


def assert_exact(line, market, chooser):
    profit, ticks = chooser.scored_prices()
    prices = to_gross_prices(line.instance, Pricing.of_ticks(ticks, market.unit)).tolist()
    assert line.keeps(prices)
    assert line.profit(prices) == Fraction(profit, market.profit_unit)


def test_any_prices_become_a_line_that_fits_and_every_step_counts_its_profit_exactly():
    clock = Clock.of(None)
    for line, market in lines_with_sales(range(120), 8):
        chooser = Chooser(market, seed=0)
        for _ in range(3):
            prices = [line.rng.choice([WITHHELD, *range(9 * market.unit)]) for _ in range(market.items)]
            chooser.start_from(np.array(prices))
            assert_exact(line, market, chooser)

            profit_before = chooser.profit
            chooser.descend(clock)
            assert chooser.profit >= profit_before
            assert_exact(line, market, chooser)

            chooser.anneal(1000.0, 100.0, 4000, clock)
            assert_exact(line, market, chooser)


@pytest.mark.parametrize(
    ("seeds", "items"),
    [
        (range(40), 3),
        pytest.param(range(40, 3000), 3, marks=pytest.mark.slow),
        pytest.param(range(400), 4, marks=pytest.mark.slow),
    ],
)
def test_the_search_finds_the_best_line(seeds, items):
    for line in feasible_lines(seeds, 6, items):
        result = solve(line.instance, "search", work_limit=6, gap=0)
        assert result.profit == line.optimum
        assert line.keeps(result.solution.pricing.tolist())

"""Cross-validation of a product line: all prices fit the shelf, and the folds share the set-up costs."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from tests.lined import feasible_lines
from tests.oracles import few_and_many_seeds
from udbench import Instance, Solution, holdout
from udbench.solvers.clock import Clock
from udbench.solvers.holdout import blends
from udbench.solvers.holdout.samples import Sample
from udbench.solvers.methods import load_kernels


@pytest.fixture(autouse=True)
def short_fits(monkeypatch):
    load_kernels("search", Instance.from_matrix([[1, 1]], shelf=1))
    monkeypatch.setattr(blends, "_PASSES", 2)


@few_and_many_seeds(10, 400)
def test_every_blend_keeps_the_shelf_and_the_rules_with_the_items_of_one_end(seeds):
    for market in feasible_lines(seeds, 6, 3):
        instance = market.instance
        if not instance.is_product_line:
            continue

        fit = blends.Fit.of(instance, np.arange((instance.bidders + 1) // 2), Clock.of(5), 0)
        for blend, pricing in fit.pricings.items():
            end = blends.FITTED if blend.share else blends.FLAT
            assert market.keeps(Solution(pricing).prices)
            assert pricing.on_sale.tolist() == fit.pricings[end].on_sale.tolist()


@pytest.mark.parametrize("size", [1, 0.001])
def test_a_fold_bears_only_its_share_of_a_set_up_cost(size):
    """All ten bidders just earn the set-up cost back. Fewer of them could not, if they bore all of it."""
    instance = Instance.from_matrix([[1000, 1]] * 10, sizes=[size] * 10, setup_costs=[9000 * size, 50])
    found = holdout(instance, folds=3)

    profit = 1000 * Fraction(str(size))
    for estimate in found.estimates.values():
        assert (estimate.prices, estimate.in_sample, estimate.held_out) == ([1000, None], profit, profit)
        assert estimate.by_fold == pytest.approx([profit] * 3)
        assert estimate.earned.sum() == pytest.approx(profit)


def test_a_share_goes_by_the_sizes_and_is_not_lost_in_coarse_ticks():
    whole = Instance.from_matrix([[5, 0], [7, 2]], sizes=[0.25, 0.75], setup_costs=[2, 1])
    assert Sample.of(whole, np.array([0])).to_fit() == Instance.from_matrix([[5, 0]], sizes=[25], setup_costs=[50, 25])


def test_the_finest_sizes_and_a_large_set_up_cost_stay_within_the_limits():
    whole = Instance.from_matrix([[5], [7]], sizes=[1e-12, 1e-12], setup_costs=[10**6])
    fitted = Sample.of(whole, np.array([0])).to_fit()
    assert fitted.setup_costs[0] / fitted.sizes[0] == Fraction(10**18, 2)


def test_the_flat_margin_chooses_its_own_items():
    """At one margin the two cheap items earn most. With a price for each, the dear one takes the place of one."""
    rows = ([[10, 0, 0]] * 4 + [[0, 10, 0]] * 3 + [[0, 0, 35]]) * 6
    found = holdout(Instance.from_matrix(rows, shelf=2), folds=2)
    assert (found.flat.prices, found.fitted.prices) == ([10, 10, None], [10, None, 35])


def test_an_item_that_must_be_on_sale_makes_a_loss_held_out_too():
    instance = Instance.from_matrix([[3, 2]] * 7, setup_costs=[90, 90], rules={"items": {0: {"ceiling": 3}}})
    assert "to earn about -69, give or take 0." in holdout(instance, folds=2).meaning


def test_the_command_pays_for_todays_items_and_says_that_they_do_not_fit(cli):
    rows = "".join(f"b{k},{10 + k % 2},0\n" for k in range(7))
    Path("m.csv").write_text(f"who,Tea,Cake\n{rows}Today,5,20\nLaunch,10,1\n")
    market = "m.csv --current Today --setup Launch --shelf 1"

    answer = cli(f"holdout {market} --folds 3 -o p.csv --json").json
    assert answer["current"]["held_out"] == answer["current"]["in_sample"] == 24
    assert "Today 2 items are on sale, which is more than the shelf holds." in answer["meaning"]
    assert cli(f"validate {market} p.csv --json").json["profit"] == answer["recommended"]["in_sample"] == 60

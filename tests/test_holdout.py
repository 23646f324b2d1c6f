"""Cross-validation: no bidder is scored at prices that it had a part in."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import udbench
from tests.ruled import feasible
from udbench import Instance, generate, holdout, validate
from udbench.solvers.holdout import blends

pytestmark = pytest.mark.usefixtures("kernels")


@pytest.fixture(autouse=True)
def short_fits(monkeypatch):
    monkeypatch.setattr(blends, "_PASSES", 2)


def test_some_bidders_make_the_market_that_they_would_alone():
    rows, terms = [[4, 0.5], [0, 0], [3, 2]], {"sizes": [2, 0.5, 1], "outside": [0, 0.25, 1]}
    whole = Instance.from_matrix(rows, costs=[1, 0], rules={"all": {"step": 2}}, **terms)
    for own in ([0], [2], [1, 2], [2, 0, 1]):
        alone = {name: [values[b] for b in own] for name, values in terms.items()}
        expected = Instance.from_matrix([rows[b] for b in own], costs=[1, 0], rules={"all": {"step": 2}}, **alone)
        assert whole.of_bidders(np.array(own)) == expected


@pytest.mark.parametrize("folds", [2, 3, 6])
def test_what_only_one_bidder_would_pay_is_never_earned_held_out(folds):
    """Each bidder values an item of its own, so the fitted prices take all in the sample and can know nothing."""
    values = 2.0 ** np.arange(12)
    found = holdout(Instance.from_matrix(np.diag(values)), folds=folds)
    assert (found.fitted.in_sample, len(found.fitted.by_fold)) == (values.sum(), folds)
    assert max(own.held_out for own in found.estimates.values()) < values.sum() / 2
    assert found.too_few and "too few bidders to tell" in found.meaning


def test_the_blend_for_a_fold_is_chosen_without_it(monkeypatch):
    """A bidder's own valuations then leave the prices that it meets as they are."""
    met, of = [], udbench.solvers.holdout.result.Estimate.of
    monkeypatch.setattr("udbench.solvers.holdout.folds.Estimate.of", lambda *given: met.append(given[2]) or of(*given))
    matrix = generate("logit", bidders=15, items=3).to_matrix()
    for size in (1, 1000):
        holdout(Instance.from_matrix(matrix, sizes=[size] + [1] * 14), folds=3)
    light, heavy = ([udbench.Solution(pricing).prices for _, pricing in folds] for folds in (met[2], met[5]))
    assert [one == other for one, other in zip(light, heavy, strict=True)] == [
        market.size.max() > 1 for market, _ in met[5]
    ]


def test_the_command_finds_a_clear_gain_and_writes_the_recommended_prices(cli):
    rows = "".join(f"b{k},{10 + k % 3 / 10},0\n" if k % 2 else f"b{k},0,{30 + k % 3 / 10}\n" for k in range(60))
    Path("m.csv").write_text(f"who,Tea,Cake\n{rows}Today,5,20\n")
    answer = cli("holdout m.csv --current Today --folds 3 --seed 2 -o p.csv --json").json
    figures = {
        name: (answer[name]["in_sample"], answer[name]["held_out"])
        for name in ("fitted", "flat", "current", "recommended")
    }
    assert figures == {"fitted": (1200, 1200), "flat": (900, 900), "current": (750, 750), "recommended": (1200, 1200)}
    assert not answer["too_few"] and "60.0% more than today's, held out." in answer["meaning"]
    assert cli("validate m.csv p.csv --current Today --json").json["profit"] == 1200
    assert "from 2 to 100" in cli("holdout m.csv --current Today --folds 1", code=2).err


def test_a_few_large_bidders_call_for_more_caution_than_many_equal_ones():
    profits = np.array([100 + 10 * blend.share - blend.cut for blend in blends.BLENDS])
    assert blends.best_blend(profits, np.full(100, 7)) == blends.FITTED
    assert blends.best_blend(profits, np.array([100] * 10 + [1] * 90)) == blends.FLAT


def test_every_blend_keeps_the_rules():
    for market in feasible(range(60), 6, 3):
        instance = market.instance
        fit = blends.Fit.of(instance, np.arange((instance.bidders + 1) // 2), 5, 0)
        assert all(market.keeps(udbench.Solution(fit.pricing(blend)).prices) for blend in blends.BLENDS)


def test_three_bidders_are_enough_for_an_answer_and_two_are_not():
    instance = Instance.from_matrix([[4, 0], [0, 0], [Fraction(1, 2), 3]], rules={"all": {"step": 1, "ending": 0.5}})
    found = holdout(instance, folds=2)
    assert validate(instance, found.solution).profit == found.recommended.in_sample and found.too_few
    with pytest.raises(udbench.UdbenchError, match="2 bidders are too few"):
        holdout(Instance.from_matrix([[1], [2]]))

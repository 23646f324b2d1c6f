"""Cross-validation: no bidder is scored at prices that it had a part in."""

import itertools
import signal
import time
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import udbench
from tests.ruled import feasible
from udbench import Instance, generate, holdout, validate
from udbench.core.building import of_bidders
from udbench.solvers.clock import Clock
from udbench.solvers.holdout import blends, folds, plan
from udbench.solvers.holdout.people import people_of
from udbench.solvers.holdout.result import Estimate
from udbench.solvers.methods import METHODS

pytestmark = pytest.mark.usefixtures("kernels")


@pytest.fixture(autouse=True)
def short_fits(monkeypatch):
    monkeypatch.setattr(blends, "_PASSES", 2)


def test_some_bidders_make_the_market_that_they_would_alone():
    rows = [[4, 0.5], [0, 0], [3, 2]]
    terms = {"sizes": [2, 0.5, 1], "outside": [0, 0.25, 1]}
    whole = Instance.from_matrix(rows, costs=[1, 0], rules={"all": {"step": 2}}, **terms)

    for bidders in ([0], [2], [1, 2], [2, 0, 1]):
        their_rows = [rows[bidder] for bidder in bidders]
        their_terms = {name: [values[bidder] for bidder in bidders] for name, values in terms.items()}
        expected = Instance.from_matrix(their_rows, costs=[1, 0], rules={"all": {"step": 2}}, **their_terms)
        assert of_bidders(whole, np.array(bidders)) == expected


@pytest.mark.parametrize("count", [2, 3, 6])
def test_what_only_one_bidder_would_pay_is_never_earned_held_out(count):
    """Each bidder values an item of its own, so the fitted prices take all in the sample and can know nothing."""
    values = 2.0 ** np.arange(12)
    found = holdout(Instance.from_matrix(np.diag(values)), folds=count)
    assert (found.fitted.in_sample, len(found.fitted.by_fold)) == (values.sum(), count)
    assert max(estimate.held_out for estimate in found.estimates.values()) < values.sum() / 2
    assert found.too_few and "too few bidders to tell" in found.meaning


def test_the_blend_for_a_fold_is_chosen_without_it(monkeypatch):
    """A bidder's own valuations then leave the prices that it meets as they are."""
    pairs_by_estimate = []  # each estimate's folds, with the pricings that they meet
    estimate = Estimate.of

    def note_the_folds(market, pricing, pairs):
        pairs_by_estimate.append(pairs)
        return estimate(market, pricing, pairs)

    monkeypatch.setattr(Estimate, "of", note_the_folds)
    matrix = generate("logit", bidders=15, items=3).to_matrix()

    def recommended_pairs(first_size):
        holdout(Instance.from_matrix(matrix, sizes=[first_size] + [1] * 14), folds=3)
        return pairs_by_estimate[-1]

    for (_, light), (fold, heavy) in zip(recommended_pairs(1), recommended_pairs(1000), strict=True):
        holds_the_first_bidder = fold.sample.market.size.max() > 1
        assert (udbench.Solution(light).prices == udbench.Solution(heavy).prices) == holds_the_first_bidder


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
        fit = blends.Fit.of(instance, np.arange((instance.bidders + 1) // 2), Clock.of(5), 0)
        assert all(market.keeps(udbench.Solution(fit.pricings[blend]).prices) for blend in blends.BLENDS)


def test_three_bidders_are_enough_for_an_answer_and_two_are_not():
    instance = Instance.from_matrix([[4, 0], [0, 0], [Fraction(1, 2), 3]], rules={"all": {"step": 1, "ending": 0.5}})
    found = holdout(instance, folds=2)
    assert validate(instance, found.solution).profit == found.recommended.in_sample and found.too_few
    with pytest.raises(udbench.UdbenchError, match="2 bidders are too few"):
        holdout(Instance.from_matrix([[1], [2]]))


def with_names(matrix, names):
    return replace(Instance.from_matrix(matrix), metadata={"bidder_names": names})


def test_rows_with_one_name_are_one_person_however_it_is_typed():
    names = ["Ann", "Bob", "ann ", "", "Cy", "", "Bob"]
    assert people_of(with_names(np.ones((7, 1)), names)).tolist() == [0, 1, 0, 2, 3, 4, 1]


def test_copies_of_each_persons_row_change_nothing_but_the_scale():
    matrix = generate("uniform", bidders=12, items=3, seed=1).to_matrix()
    names = [f"person {number}" for number in range(12)]
    once = holdout(with_names(matrix, names), folds=3)
    often = holdout(with_names(np.tile(matrix, (4, 1)), names * 4), folds=3)

    for name, estimate in once.estimates.items():
        assert often.estimates[name].held_out == 4 * estimate.held_out
        assert often.estimates[name].earned == pytest.approx(4 * estimate.earned)  # and so the standard error
    assert (often.blend, often.people, often.too_few) == (once.blend, 12, True)
    assert "like these 12 (with 48 rows" in often.meaning


def test_the_command_holds_out_all_of_a_persons_rows(cli):
    """Each person values an item of its own, so its other rows would give its valuation away."""
    values = np.diag(2 ** np.arange(6))
    rows = [f"{name},{','.join(map(str, row))}" for name, row in zip("uvwxyz", values, strict=True)]
    Path("m.csv").write_text("\n".join(["who,A,B,C,D,E,F", *rows * 5]))

    answer = cli("holdout m.csv --items A:F --names who --folds 3 --json").json
    assert answer["people"] == 6
    assert answer["fitted"]["held_out"] < answer["fitted"]["in_sample"] / 2


def test_many_rows_of_two_people_are_too_few():
    with pytest.raises(udbench.UdbenchError, match="8 bidders have only 2 names"):
        holdout(with_names(np.ones((8, 2)), ["Ann", "Bob"] * 4))


def test_each_row_of_the_table_has_its_prices():
    found = holdout(Instance.from_matrix([[10, 0], [0, 30]] * 3), folds=2)
    assert (found.fitted.prices, found.flat.prices) == ([10, 30], [30, 30])
    assert not found.hurried and "time limit" not in found.meaning


def test_a_market_too_large_for_the_time_is_fitted_to_some_people_and_scored_on_all(monkeypatch):
    monkeypatch.setattr(plan, "_FIT_SECONDS", 1)
    monkeypatch.setattr(plan, "_FEWEST_FITTED", 12)
    samples = []
    fit = blends.Fit.of

    def note_the_sample(market, bidders, clock, seed):
        samples.append(bidders)
        return fit(market, bidders, clock, seed)

    monkeypatch.setattr(blends.Fit, "of", note_the_sample)
    found = holdout(Instance.from_matrix([[7]] * 100), folds=3)
    assert len(np.unique(np.concatenate(samples))) == found.people_fitted == 12
    assert found.fitted.held_out == found.fitted.in_sample == 700
    assert "from only 12 of the people" in found.meaning


def test_fits_that_have_no_time_to_search_are_reported(monkeypatch):
    monkeypatch.setattr(Clock, "left", 0.0)
    found = holdout(Instance.from_matrix([[10, 0], [0, 30]] * 3), folds=2)
    assert found.hurried and "no time to search" in found.meaning


def test_it_stops_where_the_time_is_too_short_to_set_up_the_fits(monkeypatch):
    monkeypatch.setattr(
        folds, "time", SimpleNamespace(thread_time=itertools.count().__next__, monotonic=time.monotonic)
    )
    with pytest.raises(udbench.UdbenchError, match=r"only 2 of the 16 fits. Allow \d+ s"):
        holdout(generate("logit", bidders=15, items=3), time_limit=1)


def test_ctrl_c_in_a_search_ends_it_at_once(monkeypatch, cli):
    searches = []

    def interrupted_search(*_):
        signal.raise_signal(signal.SIGINT)
        searches.append("went on")

    monkeypatch.setitem(METHODS, "search", replace(METHODS["search"], run=interrupted_search))
    with pytest.raises(KeyboardInterrupt):
        holdout(generate("logit", bidders=15, items=3))
    assert not searches
    assert "interrupted, without a result" in cli("holdout v1/popularity-50-0", code=1).err

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.oracles import plain_profit, tiny_instance, valuations
from tests.support import UDBENCH, started
from udbench import Instance, Solution, baseline, generate, load, repair, solve, validate, verify
from udbench.catalog.manifest import catalog
from udbench.core.errors import UsageError
from udbench.solvers.methods import METHODS, features_of_method

pytestmark = pytest.mark.usefixtures("kernels")


@pytest.mark.filterwarnings("ignore:highs found no solution")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("time_limit", [0.05, pytest.param(0.5, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("matrix", "optimum"),
    [([[0]], 0), ([[10**15, 1], [3, 10**15 - 1], [10**14, 0]], 2 * 10**15 - 1)],
    ids=["empty", "huge"],
)
def test_every_method_takes_extreme_instances(method, time_limit, matrix, optimum):
    instance = Instance.from_matrix(matrix)
    result = solve(instance, method, time_limit=time_limit)
    assert validate(instance, result.solution).valid
    assert result.profit <= optimum <= result.upper_bound


@pytest.mark.slow
def test_a_dense_instance_is_scored_with_all_its_valuations():
    instance = generate("characteristics", bidders=30, items=60, characteristics=0)
    result = solve(instance, "certify", work_limit=60)
    assert result.profit == plain_profit(valuations(instance), result.solution.prices)
    assert verify(instance, result.certificate) == result.upper_bound < result.profit * 1.01


@pytest.mark.parametrize("method", ["auto", "search"])
@pytest.mark.parametrize("model", ["conjoint", "vertical", "budgets"])
def test_even_a_hurried_solve_reaches_the_best_single_price(method, model):
    instance = generate(model, bidders=300, items=100)
    assert solve(instance, method, time_limit=1e-4).profit >= solve(instance, "single-price").profit


@pytest.mark.slow
def test_a_dense_market_gets_a_real_bound_and_prices_well_above_a_single_one():
    instance = generate("vertical", bidders=120, items=80)
    result = solve(instance, "certify", work_limit=70)
    single = solve(instance, "single-price")
    assert result.profit > 1.04 * single.profit
    assert verify(instance, result.certificate) - result.profit < 0.75 * (single.upper_bound - result.profit)


def test_a_work_limit_is_repeatable_and_the_seed_matters():
    instance = load("v1/characteristics-300-0")
    first, again, other = (solve(instance, "search", work_limit=1, seed=seed).solution.prices for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.slow
def test_a_longer_search_is_repeatable_too_and_comes_near_the_baseline():
    instance = load("v1/characteristics-300-0")
    first, again = (solve(instance, "search", work_limit=15, seed=1) for _ in range(2))
    assert first.solution.prices == again.solution.prices
    assert first.profit > baseline(instance).profit * 0.998


def test_a_start_is_never_lost():
    instance = load("v1/popularity-500-0")
    best = baseline(instance)
    assert solve(instance, time_limit=0.01, start=best.solution(instance)).profit >= best.profit


def test_the_best_single_price():
    for instance in map(tiny_instance, range(50)):
        best = max(plain_profit(valuations(instance), [price] * instance.items) for price in range(10))
        assert solve(instance, "single-price").profit == best


def test_dobson_kalish_lets_a_bidder_go_who_holds_the_price_down():
    instance = Instance.from_matrix([[10, 0], [1, 0], [0, 4], [0, 3]])
    assert solve(instance, "dobson-kalish", start=Solution([1, 3])).solution.prices == [10, 3]


@pytest.mark.parametrize("count", [15, pytest.param(150, marks=pytest.mark.slow)])
def test_dobson_kalish_ends_at_the_greatest_prices_and_gains_by_no_lone_rise(count):
    for instance in map(tiny_instance, range(count)):
        result = solve(instance, "dobson-kalish")
        assert result.profit >= solve(instance, "single-price").profit
        assert validate(instance, repair(instance, result.solution)).profit == result.profit

        prices = [99 if price is None else price for price in result.solution.prices]
        assert plain_profit(valuations(instance), prices) <= result.profit
        for item in range(instance.items):
            raised = prices.copy()
            raised[item] += 1
            assert plain_profit(valuations(instance), raised) <= result.profit


@pytest.mark.slow
def test_no_bound_falls_below_a_published_profit(authors_table):
    rows = [row for row in authors_table("published.csv") if "n=100-" in row["instance"] or "n=100." in row["instance"]]
    for row in rows[::5]:
        published = catalog().find(row["instance"]).published
        result = solve(load(row["instance"]), "certify", work_limit=25)
        assert result.upper_bound >= published.least_profit
        assert result.profit <= published.most_bound
    assert len(rows) == 70


@pytest.mark.slow
def test_nothing_compiles_once_the_clock_runs():
    code = """
import sys, udbench
from udbench.solvers.methods import load_kernels
load_kernels('auto', udbench.generate('uniform', 3))
kernels = [f for name, module in sys.modules.items() if name.startswith("udbench.solvers")
           for f in vars(module).values() if isinstance(getattr(f, "signatures", None), list)]
before = sum(len(f.signatures) for f in kernels)
udbench.solve(udbench.load("v1/neighborhood-100-0"))
udbench.solve(udbench.generate("vertical", 60), time_limit=1)
udbench.solve(udbench.generate("uniform", 40), "search", time_limit=1)
udbench.solve(udbench.generate("logit", bidders=200, items=3), time_limit=1)
print(before, sum(len(f.signatures) for f in kernels))
"""
    before, after = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert before == after != "0"


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "mip"])
def test_ctrl_c_keeps_the_best_so_far(method):
    arguments = f"solve v1/neighborhood-500-0 --method {method} --time-limit 600 -o best.json --json".split()
    with started(*UDBENCH, *arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert "gap" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        answer = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, answer["interrupted"]) == (0, True)
    assert float(validate(load("v1/neighborhood-500-0"), Path("best.json")).profit) == answer["profit"] > 0


@pytest.mark.parametrize(
    "options",
    [
        {"method": "magic"},
        {"method": "reduced"},
        {"time_limit": 0},
        {"time_limit": float("nan")},
        {"gap": -1},
        {"threads": 0},
        {"work_limit": 5},
        {"method": "search", "geometric": 1},
    ],
)
def test_senseless_options_are_refused(figure_1, options):
    with pytest.raises(UsageError):
        solve(figure_1, start=Solution([1, 1, 1]), **options)


def test_a_method_that_only_a_stored_entry_names_supports_no_features():
    assert not features_of_method("reduced")

"""What udbench relies on, with each MIP solver. The models fit the free licences of Gurobi and CPLEX."""

import os
import random
import shutil
import tempfile
import warnings
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from tests.lined import feasible_lines
from tests.oracles import few_and_many_seeds
from udbench import Instance, baseline, generate, load, solve, validate
from udbench.core.errors import UdbenchError, UdbenchWarning
from udbench.core.greatest import greatest_prices
from udbench.solvers.mip import backend, programs, reference
from udbench.solvers.mip.formulations import FORMULATIONS
from udbench.solvers.mip.highs import StreamingHighs
from udbench.solvers.mip.job import Job

NEEDS = {
    "highs": "highspy",
    "scip": "pyscipopt",
    "cbc": "cbc",
    "glpk": "glpsol",
    "gurobi": "gurobipy",
    "cplex": "cplex",
}
LACKS = {"scip": ["one thread"], "glpk": ["no seed", "one thread", "no warm start"]}


@pytest.fixture(params=NEEDS)
def solver(request):
    needed = NEEDS[request.param]
    if not (shutil.which(needed) if request.param in ("cbc", "glpk") else find_spec(needed)):
        assert not os.environ.get("UDBENCH_ALL_SOLVERS"), f"{needed} is missing"
        pytest.skip(f"needs {needed}")
    return request.param


def last_report(instance, solver, **options):
    sent = []
    backend.run(Job(instance, solver=solver, **options), float("inf"), sent.append)
    return sent[-1]


def test_the_optimum_and_the_lp_value(solver, in_process, kernels):
    instance = generate("characteristics", 7, seed=1)
    result = solve(instance, "mip", solver=solver)
    assert result.profit == solve(instance, gap=0).profit <= result.upper_bound
    assert (result.status, result.bound_source) == ("solved", "mip")
    assert reference.lp_value(instance, solver=solver) == pytest.approx(reference.lp_value(instance), rel=1e-7)


def test_the_gap_is_set_and_the_bound_is_the_solvers_own(solver, in_process, kernels):
    """Beside a huge bidder the others earn less than a solver's default gap."""
    matrix = np.pad(generate("characteristics", 9, seed=2).to_matrix(), (0, 1))
    matrix[-1, -1] = 10**7
    instance = Instance.from_matrix(matrix)
    best = solve(instance, gap=0).profit
    tight, loose = (solve(instance, "mip", solver=solver, formulation="utility", gap=gap) for gap in (0, 0.02))
    assert tight.profit == best <= tight.upper_bound
    assert best <= tight.upper_bound < loose.upper_bound


def test_a_gap_above_1_is_taken(solver, in_process, figure_1):
    assert solve(figure_1, "mip", solver=solver, gap=30, target_bound=0).upper_bound >= 21


@pytest.mark.parametrize("method", ["_solve", "_subscribe"])
def test_highs_answers_without_pyomos_private_parts(method, figure_1, monkeypatch):
    monkeypatch.delattr(StreamingHighs, method)
    sent = []
    backend.run(Job(figure_1), float("inf"), sent.append)
    assert [(finding.optimal, round(finding.bound)) for finding in sent] == [(True, 21)]


@pytest.mark.slow
def test_no_bound_is_below_the_optimum_on_near_ties(solver, in_process, kernels):
    found = Instance.from_triples(
        [0, 1, 2, 3, 3], [1, 1, 0, 0, 1], ["2000.00004", "5000.00005", "2000.00005", "4000.00009", "1000.00006"]
    )
    rng = random.Random(0)
    for instance in [found, *(near_ties(rng) for _ in range(NEAR_TIES))]:
        with warnings.catch_warnings(action="error", category=UdbenchWarning):
            assert solve(instance, "mip", solver=solver, gap=0).upper_bound >= solve(instance, gap=0).profit


NEAR_TIES = 400 if os.environ.get("UDBENCH_FUZZ") == "long" else 8


def near_ties(rng):
    """Return a market whose valuations are a few round figures, each off by a few ticks."""
    bidders = rng.randint(3, 6)
    items = rng.randint(2, 3)
    round_figure = 10 ** rng.randint(6, 9)

    def valuation():
        ticks = rng.randint(1, 5) * round_figure + rng.randint(0, 9)
        return Fraction(ticks, 10**5) if rng.random() < 0.7 else 0

    return Instance.from_matrix([[valuation() for _ in range(items)] for _ in range(bidders)])


def random_numbers(rng, count, digits, places):
    """Return numbers of up to so many digits, of which so many are decimal places. About half of them are shorter."""
    tops = [10 ** rng.choice([digits, rng.randint(0, digits)]) for _ in range(count)]
    return [Fraction(rng.randint(1, top), 10**places) for top in tops]


def market_of_any_scale(rng):
    digits = rng.randint(1, 15)
    places, size_places = rng.choices([0, 3, 8, 12], k=2)
    bidders = rng.randint(2, 5)
    items = rng.randint(1, 3)
    size_digits = rng.randint(0, min(17 - digits, 15))

    rows = [random_numbers(rng, items, digits, places) for _ in range(bidders)]
    return Instance.from_matrix(rows, sizes=random_numbers(rng, bidders, size_digits, size_places))


@pytest.mark.parametrize("count", [6, pytest.param(NEAR_TIES * 10, marks=pytest.mark.slow)])
def test_no_bound_is_below_the_optimum_whatever_the_sizes_and_valuations(solver, in_process, kernels, count):
    """From the smallest that udbench takes to the largest, and with both in one market."""
    for rng in map(random.Random, range(count)):
        instance = market_of_any_scale(rng)
        with warnings.catch_warnings(action="ignore", category=UdbenchWarning):
            result = solve(instance, "mip", solver=solver, formulation=rng.choice(list(FORMULATIONS)), gap=0)
        assert result.upper_bound >= solve(instance, gap=0, time_limit=5).profit


def test_the_bound_on_a_loss_is_not_below_it(solver, in_process):
    rows = np.random.default_rng(0).integers(1, 10**8, (8, 3))
    instance = Instance.from_matrix(rows, costs=[10**9, 0, 0], rules={"items": {0: {"price": 5}}})
    with warnings.catch_warnings(action="error", category=UdbenchWarning):
        result = solve(instance, "mip", solver=solver)
    assert result.profit <= result.upper_bound < 0
    assert result.bound_source == "mip"


@few_and_many_seeds(2, 60)
def test_product_lines_agree_with_brute_force(solver, in_process, seeds):
    for seed, market in enumerate(feasible_lines(seeds)):
        result = solve(market.instance, solver=solver, formulation=list(FORMULATIONS)[seed % 5], gap=0)
        assert result.profit == market.optimum == result.upper_bound


def test_a_set_up_cost_far_above_all_sales_does_not_spoil_the_bound(solver, in_process):
    rows = np.random.default_rng(0).integers(1, 100, (5, 4))
    sizes = [0.001, 0.003, 0.007, 0.002, 0.001]
    without = solve(Instance.from_matrix(rows[:, :2], sizes=sizes), "mip", gap=0)

    instance = Instance.from_matrix(rows, sizes=sizes, setup_costs=[0, 0, 10**14 + 1, 3 * 10**14 + 1])
    with warnings.catch_warnings(action="error", category=UdbenchWarning):
        result = solve(instance, "mip", solver=solver, gap=0)
    assert result.profit == result.upper_bound == without.profit


def test_a_warm_start_arrives(solver):
    instance = load("v1/neighborhood-50-0")
    best = baseline(instance).solution(instance)
    report = last_report(instance, solver, formulation="utility", gap=0.9, start=best.allocation)
    profit = validate(instance, greatest_prices(instance, report.allocation)).profit
    assert (profit == baseline(instance).profit) == (solver != "glpk")


@pytest.mark.slow
def test_seed_and_threads_are_passed_on_or_the_user_is_told(solver, figure_1, kernels):
    start = solve(figure_1).solution
    with warnings.catch_warnings(record=True, action="always") as told:
        result = solve(figure_1, "mip", solver=solver, seed=2**40 + 1, threads=2, start=start)
    assert result.profit == 21
    assert len(told) == len(LACKS.get(solver, []))
    assert all(lack in str(warning.message) for lack, warning in zip(LACKS.get(solver, []), told, strict=True))


@pytest.mark.parametrize("solver", [name for name in NEEDS if name not in ("cbc", "glpk")], indirect=True)
def test_the_seed_changes_the_search_and_repeats_it(solver):
    instance = generate("vertical", bidders=16, items=7)

    def outcome(seed):
        report = last_report(instance, solver, formulation="utility", gap=0.3, seed=seed)
        return report.bound, report.allocation.tobytes()

    first = outcome(0)
    assert outcome(0) == first
    assert any(outcome(seed) != first for seed in range(1, 6))


@pytest.mark.parametrize("solver", ["cbc"], indirect=True)
def test_cbc_takes_the_seed(solver, figure_1, monkeypatch):
    """On models that it solves quickly its answer is the same for all seeds, so its log is asked."""
    logs = []
    run = programs._run

    def run_and_keep_the_log(*arguments):
        logs.append(run(*arguments))
        return logs[-1]

    monkeypatch.setattr(programs, "_run", run_and_keep_the_log)
    last_report(figure_1, solver, seed=6)
    assert "randomCbcSeed was changed from -1 to 7" in logs[0]


@pytest.mark.slow
def test_at_a_time_limit_the_answer_and_the_bound_are_the_solvers_own(solver, tmp_path, monkeypatch):
    instance = generate("vertical", bidders=30, items=12)
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    start = solve(instance, "single-price").solution
    seconds = 10 if solver == "glpk" else 3.5  # it takes no start, so it must find a solution even on a busy machine
    with warnings.catch_warnings(record=True, action="always") as told:
        result = solve(instance, "mip", solver=solver, formulation="utility", time_limit=seconds, start=start)
    assert not any("no solution" in str(warning.message) for warning in told)
    assert (result.status, result.bound_source) == ("open", "mip")
    assert not list(Path("temporary").iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["gurobi", "cplex"], indirect=True)
def test_a_model_past_the_free_licence_gives_the_solvers_words(solver):
    if os.environ.get("UDBENCH_FULL_LICENCE"):
        pytest.skip("needs a free licence, and UDBENCH_FULL_LICENCE says that there is a full one")
    with pytest.raises(UdbenchError, match=f"(?is){solver} failed: .*limit"):
        last_report(generate("uniform", 60), solver, gap=0.9)

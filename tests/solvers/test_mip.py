import math
import random
import signal
import sys
import warnings
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

from tests.oracles import geometric_optimum, optimum, tiny_instance
from udbench import Instance, baseline, load, pyomo_model, solve, validate
from udbench.core.errors import UdbenchError, UdbenchWarning, UsageError
from udbench.solvers.clock import Clock
from udbench.solvers.mip import backend, process, reference
from udbench.solvers.mip.formulations import FORMULATIONS
from udbench.solvers.mip.job import Job


@pytest.mark.slow
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_figure_1(figure_1, formulation):
    result = solve(figure_1, formulation=formulation)
    assert (result.profit, result.upper_bound, result.bound_source, result.status) == (21, 21, "mip", "solved")


@pytest.mark.slow
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_tiny_instances_agree_with_brute_force(in_process, formulation):
    for instance in map(tiny_instance, range(40)):
        result = solve(instance, formulation=formulation)
        assert result.profit == result.upper_bound == optimum(instance)
        assert validate(instance, result.solution).valid


@pytest.mark.slow
@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("epsilon", [Fraction(1), Fraction(1, 2)], ids=str)
def test_geometric_prices_agree_with_brute_force(in_process, formulation, epsilon):
    for instance in map(tiny_instance, range(15)):
        result = solve(instance, formulation=formulation, geometric=epsilon)
        assert result.profit == validate(instance, result.solution).profit == geometric_optimum(instance, epsilon)
        assert result.status != "open"
        assert result.solution.pricing.epsilon == epsilon


@pytest.mark.slow
def test_the_order_of_the_lp_values(in_process):
    for instance in map(tiny_instance, range(30)):
        lp = {name: reference.lp_value(instance, name) for name in FORMULATIONS}
        chain = [float(optimum(instance)), lp["improved"], lp["loose"], lp["profit"], lp["utility"]]
        assert chain == pytest.approx(sorted(chain), abs=1e-6)
        assert lp["improved"] <= lp["stm"] + 1e-6


@pytest.mark.slow
def test_the_authors_lp_values(in_process, authors_table):
    rows = [row for row in authors_table("lp_bounds.csv") if load(row["instance"]).bidders == 50]
    assert len(rows) == 9
    for row in rows[::3]:
        for name in FORMULATIONS:
            fifth_digit = 10 ** (math.floor(math.log10(float(row[name]))) - 4)
            # Some published values were rounded twice, through six digits: 42354.518 stands as 42354.
            assert abs(reference.lp_value(load(row["instance"]), name) - float(row[name])) <= 0.55 * fifth_digit


@pytest.mark.parametrize("factor", ["0.000000001", "1000000000000"])
def test_values_far_from_one(in_process, figure_1, factor):
    scaled = Instance.from_triples(figure_1.bidder, figure_1.item, [int(t) * Fraction(factor) for t in figure_1.ticks])
    result = solve(scaled, "mip")
    assert result.profit == 21 * Fraction(factor) <= result.upper_bound <= result.profit * (1 + Fraction(1, 10**6))


def test_margins_that_are_tiny_beside_the_costs_give_no_false_bound(in_process):
    margins = np.array(
        [[73, 76, 87, 13], [61, 10, 81, 0], [0, 0, 21, 21], [62, 22, 0, 20], [9, 53, 22, 29], [0, 19, 1, 37]]
    )
    rows = np.where(margins, margins + 10**10, 0)
    costs = [10**10] * 4
    assert reference.lp_value(Instance.from_matrix(rows, costs=costs)) == pytest.approx(
        reference.lp_value(Instance.from_matrix(margins))
    )

    # With these floors the costs stay in the model.
    instance = Instance.from_matrix(rows, costs=costs, rules={"items": {item: {"floor": 0} for item in range(4)}})
    reachable = validate(instance, solve(Instance.from_matrix(rows, costs=costs), "mip").solution.prices).profit
    with warnings.catch_warnings(action="ignore", category=UdbenchWarning):
        assert solve(instance, "mip").upper_bound >= reachable
    with pytest.raises(UdbenchError, match="too small beside its valuations"):
        reference.lp_value(instance, "stm")


@pytest.mark.parametrize("count", [5, pytest.param(100, marks=pytest.mark.slow)])
def test_a_far_ceiling_does_not_spoil_the_big_ms(in_process, kernels, count):
    """Such a ceiling only says that the item is on sale. An order can still need a price that nobody pays."""
    for seed in range(count):
        rng = random.Random(seed)
        rows = [rng.choices(range(1, 100), k=3) for _ in range(4)]
        items = {
            item: {"ceiling": 10**8, "step": rng.choice([1, 7, 150]), "optional": rng.random() < 0.3}
            for item in range(3)
        }
        orders = [{"dearer": item + 1, "cheaper": item, "by": rng.choice([-5, 5, 60])} for item in range(2)]
        instance = Instance.from_matrix(rows, rules={"items": items, "orders": orders})
        result = solve(instance, formulation=list(FORMULATIONS)[seed % 5], gap=0)
        assert result.profit == result.upper_bound == solve(instance, gap=0).profit


def test_no_time_still_gives_a_valid_solution_and_a_finite_bound():
    instance = load("v1/popularity-1000-0")
    with pytest.warns(UdbenchWarning, match="the result is the best single price"):
        result = solve(instance, "mip", time_limit=0.01)
    assert validate(instance, result.solution).valid
    assert 0 < result.profit < baseline(instance).profit <= result.upper_bound


def test_a_process_that_is_still_building_gets_no_grace(figure_1, monkeypatch):
    """This one never gets as far as a model."""
    monkeypatch.setattr(process.child, "command", lambda _: [sys.executable, "-c", "import time; time.sleep(20)"])
    clock = Clock.of(0.05)
    graces = []
    monkeypatch.setattr(Clock, "of", graces.append)
    assert list(process.reports(Job(figure_1), clock)) == graces == []


def test_an_lp_value_has_the_time_limit_of_a_solve(figure_1, monkeypatch):
    monkeypatch.setattr(reference, "reports", lambda job, clock: [] if clock.left <= 60 else pytest.fail("no limit"))
    with pytest.raises(UdbenchError, match="time limit of 60 s"):
        reference.lp_value(figure_1)
    with pytest.raises(UsageError, match="must be positive"):
        reference.lp_value(figure_1, time_limit=-1)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_the_lp_value_of_a_market_without_sales_is_0(in_process, formulation):
    assert reference.lp_value(Instance.from_matrix([[2]], costs=[3]), formulation) == 0


@pytest.mark.parametrize("swallowed", [(), (KeyboardInterrupt,)])
def test_ctrl_c_ends_an_export_whatever_pyomo_makes_of_it(cli, figure_1, monkeypatch, caplog, swallowed):
    def interrupted_row(model, item):
        with suppress(*swallowed):
            signal.raise_signal(signal.SIGINT)
        return model.p[item] >= 0

    def add_rows(model):
        model.rows = pyo.Constraint(model.items_, rule=interrupted_row)

    monkeypatch.setitem(FORMULATIONS, "loose", (*FORMULATIONS["loose"], add_rows))
    former = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert "interrupted" in cli("export figure.txt -o model.lp", code=1).err
    finally:
        signal.signal(signal.SIGINT, former)
    assert not caplog.records
    assert not Path("model.lp").exists()


def test_a_warm_start_reaches_the_solver():
    instance = load("v1/neighborhood-100-0")
    best = baseline(instance).solution(instance)
    assert solve(instance, "single-price", start=best).profit == baseline(instance).profit

    start = best.allocation
    sent = []
    backend.run(Job(instance, gap=10, start=start), float("inf"), sent.append)
    assert (sent[-1].allocation == start).mean() > 0.95


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_an_exported_model_has_the_optimum(cli, figure_1, name):
    cli("export figure.txt --formulation utility -o", name)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(name)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(21)


def test_the_model_can_be_extended(figure_1):
    model = pyomo_model(figure_1, "improved")
    model.cap = pyo.Constraint(expr=model.p[1] <= 5)
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.profit) == pytest.approx(19)


@pytest.mark.slow
@pytest.mark.parametrize("option", [{"solver": "nonesuch"}, {"formulation": "nonesuch"}])
def test_unknown_names_are_usage_errors(figure_1, option):
    with pytest.raises(UsageError, match="nonesuch"):
        solve(figure_1, "mip", **option)

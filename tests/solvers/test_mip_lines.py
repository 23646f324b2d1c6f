"""The formulations of product lines, against brute force."""

import highspy
import pyomo.environ as pyo
import pytest

from tests.lined import feasible_lines
from tests.oracles import few_and_many_seeds
from udbench import Instance, exact_solution, generate, pyomo_model, solve, write_instance
from udbench.core.net import net_market
from udbench.solvers.mip import backend, reference
from udbench.solvers.mip.formulations import FORMULATIONS
from udbench.solvers.mip.job import Job


@few_and_many_seeds(8, 1000)
def test_the_formulations_agree_with_brute_force(in_process, seeds):
    losses = 0
    for seed, market in enumerate(feasible_lines(seeds)):
        result = solve(market.instance, gap=0, formulation=list(FORMULATIONS)[seed % 5])
        assert market.keeps(result.solution.prices)
        assert result.profit == market.optimum == result.upper_bound
        losses += market.optimum < 0

    assert losses >= len(seeds) // 50


@few_and_many_seeds(5, 200)
def test_a_users_model_and_its_lp_value_agree_with_brute_force(in_process, seeds):
    for seed, market in enumerate(feasible_lines(seeds)):
        formulation = list(FORMULATIONS)[seed % 5]
        lp_value = reference.lp_value(market.instance, formulation)
        assert lp_value >= market.optimum - 1e-6
        if not net_market(market.instance).valuations:
            assert lp_value == pytest.approx(market.optimum)
            continue

        model = pyomo_model(market.instance, formulation)
        pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
        solution = exact_solution(model)
        assert pyo.value(model.profit) == pytest.approx(float(market.optimum), abs=1e-3)
        assert market.keeps(solution.prices)
        assert market.profit(solution.prices) == market.optimum


def test_highs_begins_with_the_warm_start_of_a_line():
    instance = Instance.from_matrix(generate("characteristics", 12, seed=1).to_matrix(), shelf=3)
    start = solve(instance, "single-price").solution
    findings = []
    job = Job(instance, gap=1, start=start.allocation, start_on_sale=start.pricing.on_sale)
    backend.run(job, float("inf"), findings.append)

    first = next(finding for finding in findings if finding.allocation is not None)
    assert first.allocation.tolist() == start.allocation.tolist()


def test_a_user_can_put_an_item_on_sale():
    model = pyomo_model(Instance.from_matrix([[9, 0, 0], [0, 5, 0], [0, 0, 2]], shelf=2, setup_costs=[1, 1, 3]))
    model.withheld[2].fix(0)
    pyo.SolverFactory("highs").solve(model)
    solution = exact_solution(model)
    assert (solution.prices, solution.profit) == ([9, None, 2], 7)


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_an_exported_model_has_the_profit_as_its_objective(cli, name):
    rows = [[10, 9, 0], [0, 9, 0], [0, 0, 4]]
    write_instance("line.txt", Instance.from_matrix(rows, costs=[0, 1, 0], shelf=2, setup_costs=[1, 2, 0.5]))
    cli(f"export line.txt -o {name}")

    highs = highspy.Highs()
    highs.silent()
    highs.readModel(name)
    highs.run()
    highs.writeSolution("answer.sol", 0)
    assert highs.getObjectiveValue() == pytest.approx(17.5)
    assert cli("validate line.txt answer.sol --repair --json").json["profit"] == 17.5

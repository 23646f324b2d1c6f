"""Runs on markets with a shelf or set-up costs."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from tests.lined import feasible_lines
from udbench import Instance, run, validate
from udbench.catalog.manifest import catalog
from udbench.core.errors import UsageError
from udbench.core.features import LINE_FEATURES, Feature
from udbench.core.net import to_net_prices
from udbench.core.pricing import Pricing
from udbench.core.status import shortfall
from udbench.formats.files import write_file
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


def test_one_refusal_names_every_option_that_a_line_needs():
    instance = Instance.from_matrix([[4, 4]], sizes=[2], shelf=1, setup_costs=[1, 0], rules={"all": {"step": 2}})
    with pytest.raises(UsageError, match=r"--sizes .* also needs --reads-rules and --reads-shelf$"):
        run(instance, command="echo 4 inf", output="run")


@pytest.mark.parametrize(
    ("profit", "best", "expected"),
    [(0, 0, 0), (-1, 0, 1), (None, 0, 1), (-5, 10, 1), (-11, -10, Fraction(1, 10)), (-50, -10, 1), (None, -10, 1)],
)
def test_a_shortfall_is_at_most_that_of_no_solution(profit, best, expected):
    assert shortfall(None if profit is None else Fraction(profit), Fraction(best)) == expected


@pytest.mark.slow
def test_a_line_goes_from_a_run_to_a_round_only_with_the_solvers_word(cli):
    line = next(entry for entry in catalog().select(["lines"]) if entry.features == {Feature.SHELF})
    write_file("src/solver.sh", f"echo {'1 ' * line.items}\necho 1 {'inf ' * (line.items - 1)}\n")
    command = ["--command", "sh src/solver.sh"]

    (row,) = cli("run --reads-shelf --json", line.id, command).json["results"]
    assert row["valid"]
    assert "the shelf holds" in row["notes"][0]

    cli("submit run --name reads --source src --command", ["sh solver.sh"])
    cli("run v1/popularity-50-0 -o plain --command", [f"echo {'1 ' * 50}"])
    cli("submit plain --name unaware --source src --command", ["sh solver.sh"])
    cli("run --method single-price -o single", line.id)
    cli("submit single --name single")

    verified = cli("leaderboard rerun --trust reads,unaware --json", line.id).json["verified"]
    assert {row["name"]: row["valid"] for row in verified} == {"reads": 1, "single": 1}
    assert cli("leaderboard check --json").json["faults"] == []

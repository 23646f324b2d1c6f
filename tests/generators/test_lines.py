"""Product lines that `generate` draws."""

from fractions import Fraction
from pathlib import Path

import pytest

import udbench
from udbench.catalog.manifest import catalog
from udbench.catalog.store import arguments_of
from udbench.core.errors import UsageError
from udbench.core.numbers import WITHHELD
from udbench.generators.policies import POLICIES
from udbench.leaderboard.rounds import Played


def test_a_line_has_the_valuations_of_its_market_and_is_drawn_again_from_its_recipe(cli):
    cli("generate line --bidders 20 --items 8 --seed 3 --shelf 3 --setup 0.1 --policy whole -o line.h5")
    line = udbench.load("line.h5")
    plain = udbench.generate("line", bidders=20, items=8, seed=3)
    assert (line.to_matrix() == plain.to_matrix()).all()
    assert (line.shelf, line.costs, line.sizes) == (3, plain.costs, plain.sizes)
    assert {rules["step"] for rules in line.rules["items"].values()} == {1}

    recipe = line.metadata["generator"]
    assert udbench.generate(recipe["model"], seed=recipe["seed"], **arguments_of(recipe["parameters"])) == line


@pytest.mark.parametrize("model", ["line", "logit", "travel"])
def test_set_up_costs_are_about_their_share_of_what_an_item_earns_alone(model):
    plain = udbench.generate(model, bidders=12, items=5)
    matrix = plain.to_matrix()
    profits = []
    for item in range(5):
        prices = [Fraction(str(value)) - out for value, out in zip(matrix[:, item], plain.outside_options, strict=True)]
        lines = ([max(price, 0) if other == item else None for other in range(5)] for price in prices)
        profits.append(max(udbench.validate(plain, line).profit for line in lines))

    mean = sum(profits) / 5 / 2
    costs = udbench.generate(model, bidders=12, items=5, setup=0.5).setup_costs
    assert len(set(costs)) > 1
    assert all(0.47 * mean <= cost <= 1.5 * mean for cost in costs)


@pytest.mark.parametrize("policy", [*POLICIES, "whole+bands+ladder+leader", "endings+points+bands"])
def test_every_policy_leaves_room_for_a_shelf_of_one(policy):
    line = udbench.generate("line", bidders=10, items=6, shelf=1, policy=policy)
    assert (line.ranges.most != WITHHELD).sum() == ("leader" in policy)


def test_arguments_that_say_nothing_are_not_in_the_recipe():
    assert udbench.generate("travel", 9, shelf=9, setup=0).metadata == udbench.generate("travel", 9).metadata


@pytest.mark.parametrize(
    "arguments", [{"shelf": 0}, {"shelf": 1.5}, {"setup": -1}, {"setup": 300}, {"policy": "whole+endings"}], ids=str
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(UsageError, match="must be"):
        udbench.generate("travel", 9, **arguments)


@pytest.mark.slow
def test_a_round_draws_fresh_lines_of_the_same_kind(cli):
    id = "lines/conjoint-50x20-shelf3-setup5-whole-0"
    cli("run", id, "--method single-price -o run")
    cli("submit run --name flat")
    cli("leaderboard rerun", id, "--seed 3")
    cli("leaderboard check")

    (played,) = map(Played.read, Path("leaderboard/_rounds").glob("lines-*"))
    fresh = played.round.instance(id)
    standard = udbench.load(id)
    assert fresh.sha256 != standard.sha256
    assert (fresh.features, fresh.shelf, fresh.rules) == (standard.features, 3, standard.rules)
    assert played.results["flat", id].valid


@pytest.mark.slow
def test_a_dataset_of_lines_is_built_and_read(cli, kernels):
    cli("dataset build travel --bidders 12 --items 5 --shelf 2 --setup 0.2 --policy whole --count 3 -o mine")
    for member in udbench.dataset("mine"):
        assert member.instance.features == catalog().select("mine")[0].features
        assert (member.instance.shelf, member.profit) == (2, member.upper_bound)

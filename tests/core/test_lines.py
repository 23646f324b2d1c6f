"""A shelf and set-up costs in the instance, its hash and the validator."""

from fractions import Fraction

import pytest

from tests.lined import Lined
from tests.oracles import few_and_many_seeds
from udbench import Instance, validate
from udbench.core.errors import InputError

ROWS = [[4, 0, 1], [5, 7, 2]]


@few_and_many_seeds(60, 3000)
def test_the_validator_agrees_with_a_plain_scorer(seeds):
    crowded = 0
    for market in map(Lined, seeds):
        if not market.pricings:
            with pytest.raises(InputError, match=r"no prices keep these rules|must be on sale"):
                market.instance  # noqa: B018
            continue

        anything = market.rng.choices([None, 0, 1, 2, 4, 7, 99, Fraction(5, 2)], k=len(market.costs))
        for prices in (market.rng.choice(market.pricings), anything):
            verdict = validate(market.instance, prices)
            assert verdict.profit == market.profit(prices)
            assert verdict.valid == (market.keeps(prices) if market.instance.rules else market.fits(prices))
            crowded += not market.fits(prices)

    assert crowded > len(seeds) / 10


def test_an_item_that_nobody_buys_takes_a_place_and_pays_its_set_up_cost():
    instance = Instance.from_matrix(ROWS, setup_costs=[1, 2, 0.5], shelf=2)
    assert validate(instance, [4, None, 10**20]).profit == Fraction(13, 2)
    assert validate(instance, [4, 6, 10**20]).faults == [
        "The prices break 1 rule: 3 items have a price and so are on sale, but the shelf holds 2 "
        "(null or inf withholds an item, and a price of 0 or a huge one does not)."
    ]


def test_a_shelf_for_all_items_and_set_up_costs_of_0_change_nothing():
    instance = Instance.from_matrix(ROWS, setup_costs=[0, 0, 0], shelf=3)
    assert instance.sha256 == Instance.from_matrix(ROWS).sha256
    assert (instance.shelf, instance.setup_costs) == (None, [0, 0, 0])


def test_the_shelf_and_each_set_up_cost_are_in_the_hash():
    variants = [{}, {"shelf": 1}, {"shelf": 2}, {"setup_costs": [1, 0, 0]}, {"setup_costs": [0, 1, 0]}]
    variants += [{"costs": [1, 0, 0]}, {"setup_costs": [1, 0, 0], "shelf": 2}]
    assert len({Instance.from_matrix(ROWS, **variant).sha256 for variant in variants}) == len(variants)


@pytest.mark.parametrize("shelf", [0, -1, 1.5, "two", True, float("nan"), [2]])
def test_a_shelf_is_a_whole_number_from_1_on(shelf):
    with pytest.raises(InputError, match="the shelf is the most items on sale"):
        Instance.from_matrix(ROWS, shelf=shelf)


def test_a_bad_set_up_cost_is_named():
    with pytest.raises(InputError, match=r"item 1: the set-up cost '?-2'? is negative"):
        Instance.from_matrix(ROWS, setup_costs=[1, -2, 0])


def test_a_shelf_that_is_too_small_for_the_rules_names_the_items():
    rules = {"items": {0: {"ceiling": 5}}, "orders": [{"dearer": 0, "cheaper": 2}]}
    with pytest.raises(InputError, match="holds 1 item, but by the price rules 2 must be on sale: item 0, item 2"):
        Instance.from_matrix(ROWS, rules=rules, shelf=1)

"""Choosing the items of a product line at fixed prices: for a single price, and in a repair."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

from tests.lined import feasible_lines
from tests.oracles import few_and_many_seeds
from udbench import Instance, Solution, repair, solve, validate
from udbench.core import repair as repairing
from udbench.core.assortment import choose_items, withhold_least_missed
from udbench.core.building import with_terms
from udbench.core.errors import RejectedError
from udbench.core.greatest import greatest_ticks
from udbench.core.net import net_market, to_gross_prices, to_net_prices
from udbench.core.numbers import WITHHELD
from udbench.core.pricing import Pricing
from udbench.core.scoring import choose
from udbench.solvers.heuristics.single_price import best_single_price


def impatient():
    return False


def prices_of(instance, ticks):
    return Pricing.of_ticks(ticks, instance.unit).tolist()


def crowded_prices(market):
    """Return random prices that keep a line's price rules, and may exceed its shelf."""
    ticks = np.array(market.rng.choices(range(9), k=len(market.costs))) * market.instance.unit
    return market.instance.ranges.nearest(ticks) if market.instance.rules else ticks


def ladder(items):
    return {"orders": [{"dearer": item + 1, "cheaper": item} for item in range(items - 1)]}


@few_and_many_seeds(40, 2000)
def test_the_chosen_items_keep_the_rules_and_earn_what_is_said(seeds):
    best_choices = 0
    markets = list(feasible_lines(seeds))
    for market in markets:
        instance = market.instance
        ticks = crowded_prices(market)
        subsets = itertools.product(*[{None, price} for price in prices_of(instance, ticks)])
        best = max(market.profit(prices) for prices in subsets if validate(instance, prices).valid)

        for chosen in (choose_items(instance, ticks, impatient), choose_items(instance, ticks)):
            prices = prices_of(instance, chosen.prices)
            assert validate(instance, prices).valid
            assert chosen.profit == market.profit(prices)
            assert ((chosen.prices == ticks) | (chosen.prices == WITHHELD)).all()
        best_choices += chosen.profit == best

    assert best_choices > 0.95 * len(markets)


def test_an_item_brings_its_cheaper_ones_along_if_they_fit():
    rows = [[0, 0, 9, 0]] * 4 + [[0, 0, 0, 9]]
    ticks = np.full(4, 9)
    roomy = Instance.from_matrix(rows, shelf=3, setup_costs=[1, 1, 1, 1], rules=ladder(3))
    assert prices_of(roomy, choose_items(roomy, ticks).prices) == [9, 9, 9, None]
    tight = Instance.from_matrix(rows, shelf=2, rules=ladder(3))
    assert prices_of(tight, choose_items(tight, ticks).prices) == [None, None, None, 9]


def test_utilities_that_leave_no_room_for_the_items_ranks():
    items = np.arange(5000)
    instance = Instance.from_matrix([(10**15 - items) * (items < 2500), (10**15 - items) * (items >= 2500)], shelf=2)
    assert choose_items(instance, items + 1).profit == 2500 + 5000
    assert (withhold_least_missed(instance, np.where(items % 2500 < 2, items, WITHHELD)) != WITHHELD).sum() == 2


@few_and_many_seeds(30, 2000)
def test_the_single_price_of_a_line_is_valid_and_nearly_always_the_best(seeds):
    best_ones = []
    for market in feasible_lines(seeds):
        result = solve(market.instance, "single-price")
        prices = result.solution.prices
        assert market.keeps(prices)
        assert result.profit == market.profit(prices) <= market.optimum <= result.upper_bound

        if not market.has_rules:
            flat = [pricing for pricing in market.pricings if len(margins(market, pricing)) <= 1]
            assert len(margins(market, prices)) <= 1
            best_ones.append(result.profit == max(map(market.profit, flat)))

    assert np.mean(best_ones) > 0.97


def margins(market, prices):
    return {price - cost for price, cost in zip(prices, market.costs, strict=True) if price is not None}


def test_a_short_shelf_gets_a_lower_margin_than_all_items_would():
    rows = np.random.RandomState(0).randint(1, 1001, (300, 100))
    market = net_market(Instance.from_matrix(rows, shelf=1))
    best_alone = (np.sort(rows, axis=0)[::-1] * np.arange(1, 301)[:, None]).max()
    assert validate(market.source, prices_of(market, best_single_price(market))).profit == best_alone
    assert validate(market.source, prices_of(market, best_single_price(market, impatient))).profit > 0.9 * best_alone


@few_and_many_seeds(30, 2000)
def test_a_repaired_line_is_valid_and_valid_prices_lose_nothing(seeds):
    crowded = 0
    for market in feasible_lines(seeds):
        instance = market.instance
        net = net_market(instance)
        anything = market.rng.choices([None, 0, 1, 2, 4, 7, 10**20, Fraction(7, 3)], k=instance.items)

        for prices in (market.rng.choice(market.pricings), prices_of(instance, crowded_prices(market)), anything):
            verdict = validate(instance, prices)
            pricing = Pricing.of(prices)
            repairs = [
                repairing.repair(instance, pricing),
                repairing.repair(instance, pricing, patience=impatient),
                to_gross_prices(instance, repairing.repair(net, to_net_prices(instance, pricing))),
            ]
            if verdict.valid or prices is not anything:
                repairs.append(repairing.repair(instance, pricing, verdict.allocation))

            for repaired in repairs:
                after = validate(instance, repaired.tolist())
                assert after.valid
                assert after.profit >= verdict.profit or not verdict.valid

            if not market.fits(prices):
                crowded += 1
                assert repairing.recoverable_profit(instance, pricing) == market.profit(repairs[0].tolist())

    assert crowded > len(seeds) / 3


@few_and_many_seeds(40, 2000)
def test_the_greatest_prices_fit_the_shelf_or_are_refused(seeds):
    refused = 0
    for market in feasible_lines(seeds):
        instance = market.instance
        pricing = Pricing.of_ticks(crowded_prices(market), instance.unit)
        for priced, given in ((instance, pricing), (net_market(instance), to_net_prices(instance, pricing))):
            try:
                ticks = greatest_ticks(priced, choose(priced, given))
            except RejectedError as error:
                assert "but the shelf holds" in str(error)
                assert not market.fits(pricing.tolist())
                refused += 1
            else:
                assert (ticks != WITHHELD).sum() <= market.shelf
    assert refused


@pytest.mark.parametrize("patience", [lambda: True, impatient])
def test_of_two_items_that_cover_for_each_other_one_stays(patience):
    rows = [[100, 99, 0, 0]] * 3 + [[99, 100, 0, 0]] * 2 + [[0, 0, 150, 0], [0, 0, 0, 250]]
    instance = Instance.from_matrix(rows, shelf=2)
    repaired = repairing.repair(instance, Pricing.of([99, 99, 150, 250]), patience=patience)
    assert repaired.on_sale[:2].sum() == 1
    assert validate(instance, repaired.tolist()).profit == 5 * 99 + 250


@pytest.mark.parametrize("allocation", [None, [0, 1, 2]])
def test_the_item_that_is_missed_least_need_not_be_the_one_that_earns_least(allocation):
    instance = Instance.from_matrix([[10, 9, 0], [0, 9, 0], [0, 0, 4]], shelf=2)
    assert repair(instance, Solution([8, 8, 3], allocation)).prices == [None, 9, 4]


def test_a_set_up_cost_makes_an_item_less_missed_but_never_drives_out_one_that_fits():
    rows = [[10, 0], [0, 4]]
    assert repair(Instance.from_matrix(rows, shelf=1, setup_costs=[7, 0]), [10, 4]).prices == [None, 4]
    assert repair(Instance.from_matrix(rows, setup_costs=[70, 0]), [10, 4]).prices == [10, 4]


def test_an_item_that_nobody_bought_may_stand_in_for_two():
    instance = Instance.from_matrix([[10, 0, 8], [0, 10, 8]], shelf=1)
    assert repair(instance, [7, 7, 8]).prices == [None, None, 8]


@pytest.mark.parametrize("patience", [lambda: True, impatient])
def test_items_leave_as_the_rules_allow(patience):
    def left(rules, shelf):
        instance = Instance.from_matrix(np.diag([1, 5, 9, 7]), rules=rules, shelf=shelf)
        return prices_of(instance, withhold_least_missed(instance, np.array([1, 1, 9, 7]), patience))

    assert left({"items": {0: {"ceiling": 1}}}, 2) == [1, None, 9, None]
    assert left({"orders": [{"dearer": 2, "cheaper": 0}]}, 2) == [1, None, 9, None]
    assert left({"orders": [{"dearer": 0, "cheaper": 1}, {"dearer": 1, "cheaper": 0}]}, 3) == [None, None, 9, 7]


def test_a_long_chain_of_envy_in_the_net_market_of_a_line():
    """Bidder k buys item k, and would take item k - 1 if that were over 1 cheaper."""
    k = np.arange(3000)
    values = np.concatenate([np.where(k, 10**6, 1), np.full(len(k) - 1, 10**6 - 1)])
    instance = Instance.from_triples(np.append(k, k[1:]), np.append(k, k[:-1]), values)
    line = with_terms(instance, {"setup": ([1] * len(k), str)})
    assert greatest_ticks(net_market(line), k, impatient).tolist() == (k + 1).tolist()


def test_a_repair_need_not_fill_the_shelf_with_the_lower_rungs_of_a_ladder():
    # Item 2 may be on sale only beside items 1 and 0, which would leave no room for all of the other three.
    worth = np.diag([0, 0, 12, 10, 10, 10])
    ladder = [{"dearer": 2, "cheaper": 1}, {"dearer": 1, "cheaper": 0}]
    market = Instance.from_matrix(worth, shelf=4, rules={"orders": ladder})
    assert repair(market, [None, None, 12, 10, 10, 10]).prices == [None, None, None, 10, 10, 10]

"""The report of a product line: every figure counts set-up costs, and every pricing that it tries fits the shelf."""

import itertools
from fractions import Fraction
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import udbench
from tests.lined import feasible_lines
from tests.oracles import few_and_many_seeds
from tests.test_report import curves_of, read_off, said, saved_alone, with_price
from udbench import Instance, Solution, report, validate
from udbench.reporting import single_price
from udbench.reporting.curves import profit_curves

HALF = Fraction(1, 2)


def lines(seeds, *sizes):
    return [market for market in feasible_lines(seeds, *sizes) if market.instance.is_product_line]


def keeps(market, prices):
    """Return whether prices are allowed. Rules that allow everything are none, and then a price may be below cost."""
    return market.keeps(prices) if market.instance.price_rules else market.fits(prices)


def any_prices(market):
    return market.rng.choices([None, 1, 2, 3, 5, 5 * HALF], k=len(market.costs))


@few_and_many_seeds(40, 400)
def test_the_figures_agree_with_a_plain_scorer(seeds):
    crowded = 0
    for market in lines(seeds):
        prices = market.rng.choice(market.pricings)
        before = any_prices(market)
        made = report(market.instance, prices, against=before)

        assert sum(row["profit"] for row in made.items) == made.profit == market.profit(prices)
        unit_costs = sum(row["buyers"] * row.get("cost", 0) for row in made.items)
        assert made.revenue - unit_costs - made.setup_paid == made.profit
        for item, row in enumerate(made.items):
            without = market.profit(with_price(prices, item, None))
            assert row["adds"] == (None if prices[item] is None else made.profit - without)

        against = made.against
        assert against["profit"] == market.profit(before)
        assert sum(row["profit_change"] for row in against["items"]) == made.profit - market.profit(before)
        assert bool(against["broken_rules"]) == (not keeps(market, before))
        crowded += not market.fits(before)
    assert crowded


@few_and_many_seeds(40, 400)
def test_a_curve_keeps_the_shelf_and_counts_the_set_up_costs(seeds):
    swaps = 0
    for market in lines(seeds):
        prices = market.rng.choice(market.pricings)
        before = any_prices(market)
        for item, curve in enumerate(curves_of(market, prices, before)):
            others = prices if curve.replaces is None else with_price(prices, curve.replaces, None)
            axis = curve.axis.prices
            for k in range(0, len(axis), len(axis) // 8 + 1):
                moved = with_price(others, item, Fraction(f"{axis[k]:.12g}"))
                assert keeps(market, moved)
                assert read_off(curve, curve.axis.first + k) == pytest.approx(market.profit(moved), abs=1e-6)

            moved = with_price(others, item, before[item])
            is_shown = before[item] is not None and keeps(market, moved)
            assert curve.other == (pytest.approx(market.profit(moved)) if is_shown else None)

            needs_room = not market.fits(with_price(prices, item, 1))
            rests = [with_price(prices, gone, None) for gone in range(len(prices))] if needs_room else [prices]
            tried = [with_price(rest, item, price) for rest in rests for price in range(30)]
            assert bool(len(axis)) == any(keeps(market, pricing) for pricing in tried)
            assert needs_room or curve.replaces is None
            swaps += curve.replaces is not None
    assert swaps


def test_a_withheld_item_takes_the_place_in_which_it_earns_most():
    """The second tea does best in place of the first, although the cake adds less."""
    instance = Instance.from_matrix([[9, 0, 10], [0, 2, 0]], shelf=2)
    *_, curve = profit_curves(instance, Solution([9, 2, None]).pricing, None)
    assert curve.replaces == 0
    assert max(read_off(curve, k) for k in range(curve.axis.first, curve.axis.last + 1)) == pytest.approx(12)


def best_with_one_price(market):
    offers = itertools.product(range(32), itertools.product([False, True], repeat=len(market.costs)))
    pricings = ([k * HALF if is_on_sale else None for is_on_sale in line] for k, line in offers)
    return max((market.profit(prices) for prices in pricings if keeps(market, prices)), default=None)


def check_single_price(market, made):
    """Assert that the single price and its items are allowed, and earn what the report says."""
    price, profit = made.single_price
    prices = [price if row["name"] in made.single_price_items else None for row in made.items]
    assert keeps(market, prices)
    assert market.profit(prices) == profit


@few_and_many_seeds(25, 300)
def test_the_single_price_chooses_its_own_items(seeds):
    for market in lines(seeds):
        made = report(market.instance, market.pricings[0])
        best = best_with_one_price(market)
        assert made.single_price.profit == best
        if best is not None:
            check_single_price(market, made)


@few_and_many_seeds(25, 300)
def test_the_search_for_a_single_price_keeps_the_rules_and_seldom_misses(seeds, monkeypatch):
    monkeypatch.setattr(single_price, "_MOST_LINES", 0)
    markets = lines(seeds)
    missed = 0
    for market in markets:
        made = report(market.instance, market.pricings[0])
        best = best_with_one_price(market)
        assert (made.single_price.profit is None) == (best is None)
        if best is not None:
            check_single_price(market, made)
            missed += made.single_price.profit != best
    assert missed <= len(markets) / 10


@few_and_many_seeds(25, 200)
def test_cut_margins_keep_the_shelf_and_so_the_bound(seeds):
    for market in lines(seeds):
        made = report(market.instance, max(market.pricings, key=market.profit))
        assert max(row["profit"] for row in made.fragility if not row["error"]) == float(market.optimum)


def test_set_up_costs_come_off_every_estimate():
    rows = [[100, 0, 30], [0, 60, 70]] * 5
    plain = report(Instance.from_matrix(rows), [100, 60, None])
    line = report(Instance.from_matrix(rows, setup_costs=[7, 4, 1000]), [100, 60, None])
    assert [row["profit"] + 11 for row in line.fragility] == pytest.approx([row["profit"] for row in plain.fragility])


@pytest.fixture
def bags():
    """Two of 60 bags are on sale, and three were before. The files have the market and both pricings."""
    valuations = np.ones((3, 60), dtype=int)
    valuations[:, 57] = [20, 15, 0]
    valuations[:, 59] = [0, 15, 12]
    instance = Instance.from_matrix(valuations, costs=[1] * 60, setup_costs=[2] * 60, shelf=2)
    udbench.write_instance("x.h5", instance)
    Path("p.txt").write_text("inf " * 57 + "15 inf 12")
    Path("before.txt").write_text("inf " * 57 + "20 5 12")
    return instance


def test_the_items_on_sale_come_first_and_read_back(cli, bags):
    text = said(cli, "report x.h5 p.txt -o r.csv")
    assert text.startswith(
        "item price cost set-up cost buyers profit adds to profit "
        "57 15.00 1.00 2.00 1 12.00 12.00 59 12.00 1.00 2.00 2 20.00 6.00 and 58 that are not on sale"
    )
    assert "set-up costs 4.00 items on sale 2 places on the shelf 2" in text

    rows = ["name,price,cost,setup,buyers,profit,adds", "57,15,1,2,1,12,12", "59,12,1,2,2,20,6", "0,inf,1,2,0,0,"]
    assert Path("r.csv").read_text().splitlines()[:4] == rows
    assert validate(bags, "r.csv").profit == 32

    made = report(bags, "p.txt", output="r.xlsx")
    book = openpyxl.load_workbook("r.xlsx")
    assert [cell.value for cell in book["items"]["A"][:4]] == ["name", "57", "59", "0"]
    assert validate(bags, saved_alone(book, "items")).profit == 32
    assert repr(made) == "<Report: profit 32 from 2 of 60 items>"
    assert "</th></tr><tr><td>57</td>" in made._repr_html_()


@pytest.mark.parametrize("path", ["r.csv", "r.xlsx", "r.html"])
def test_the_report_of_a_line_replaces_another(cli, bags, path):
    cli("report x.h5 p.txt -o", path)
    cli("report x.h5 p.txt --against before.txt -o", path)


def test_prices_to_compare_with_may_exceed_the_shelf_and_the_bound(cli, bags):
    answer = cli("report x.h5 p.txt --against before.txt --json").json
    assert (answer["on_sale"], answer["shelf"], answer["setup_paid"]) == (2, 2, 4)
    assert (answer["single_price"], answer["single_price_items"]) == (12, ["57", "59"])
    against = answer["against"]
    assert (against["profit"], against["on_sale"], against["setup_paid_change"]) == (35, 3, -2)

    assert "They put 3 items on sale, and the shelf holds 2." in said(cli, "report x.h5 p.txt --against before.txt")
    assert "the shelf holds 2" in cli("report x.h5 before.txt", code=3).err


def test_items_whose_floors_are_their_costs_share_a_sentence_and_todays_profit_is_given(cli):
    Path("x.csv").write_text("customer,Tea,Cake,Jam\nAnn,4,8,1\nBob,5,7,2\nCost,1,2,0.5\nToday,4,,\n")
    Path("rules.toml").write_text("[all]\nstep = 1\n")
    Path("line.csv").write_text("Cake,7\n")
    shown = cli("report x.csv line.csv --cost Cost --current Today --shelf 1 --rules rules.toml -o report.html").out
    assert ["profit", "today", "6.00"] in [line.split() for line in shown.splitlines()]
    assert "every item must be at least its cost and a multiple of 1.00" in Path("report.html").read_text()

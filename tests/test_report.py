"""The report's figures against a plain scorer, its words and its files."""

import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import udbench
from tests.oracles import few_and_many_seeds
from tests.ruled import feasible
from tests.test_terms import HALF, Market
from udbench import Instance, Solution, report, solve, validate
from udbench.formats.tables.writing import format_workbook
from udbench.reporting import words
from udbench.reporting.curves import profit_curves
from udbench.reporting.report import SalesReport
from udbench.reporting.tables import Tables

NAMES = ["=1+1", "</script><img src=x onerror=alert(1)>", '\'@tea,\n"hot"']


@pytest.fixture
def named(figure_1):
    instance = Instance.from_matrix(pd.DataFrame(figure_1.to_matrix(), index=["ann", "-bo", "cy", "di"], columns=NAMES))
    udbench.write_instance("x.h5", instance)
    Path("p.txt").write_text("6 6 inf")
    return instance


def with_rules(seeds):
    return [market for market in feasible(seeds) if market.instance.price_rules]


def with_price(prices, item, price):
    return [*prices[:item], price, *prices[item + 1 :]]


def read_off(curve, k):
    """Return the profit at the k-th price, as the page works it out."""
    price = curve.axis.prices[k - curve.axis.first]
    return curve.unsold + sum(size * (price - curve.cost) - lost for last, size, lost in curve.drops if last >= k)


@few_and_many_seeds(40, 200)
def test_the_figures_agree_with_a_plain_scorer(seeds):
    for market in map(Market, seeds):
        prices = market.any_prices()
        made = report(market.instance, prices)
        assert sum(row["profit"] for row in made.items) == made.profit == market.profit(prices)
        assert sum(row["buyers"] for row in made.items) + made.buying_nothing == sum(market.sizes)
        assert made.single_price[1] == max(market.profit([k * HALF] * len(prices)) for k in range(17))


def curves_of(market, prices, before):
    """Return the curves of a test's market at these prices, with the prices before marked on them."""
    return profit_curves(market.instance, Solution(prices).pricing, Solution(before).pricing)


def about_the_profit(market, prices, item, price):
    return pytest.approx(market.profit(with_price(prices, item, price)), abs=1e-3)


@few_and_many_seeds(25, 100)
def test_a_curve_is_the_profit_as_one_price_moves(seeds):
    for market in map(Market, seeds):
        prices = market.any_prices()
        before = market.any_prices()
        for item, curve in enumerate(curves_of(market, prices, before)):
            step = Fraction(str(curve.axis.step))
            for k in range(curve.axis.first, curve.axis.last + 1):
                if k % 25 == 0:
                    assert read_off(curve, k) == about_the_profit(market, prices, item, k * step)
            assert curve.unsold == about_the_profit(market, prices, item, None)
            if before[item] is None:
                assert curve.other is None
            else:
                assert curve.other == about_the_profit(market, prices, item, before[item])
            assert read_off(curve, curve.axis.last) == curve.unsold  # It goes on until nobody buys.

            marks = [price for price in (market.costs[item], prices[item], before[item]) if price is not None]
            assert curve.axis.first * step > min(marks) - step


def test_a_curve_knows_of_a_sale_that_a_hair_has_lost(figure_1):
    prices = [6, Fraction("6.0000001"), 3]
    for item, curve in enumerate(profit_curves(figure_1, Solution(prices).pricing, None)):
        for k in range(curve.axis.first, curve.axis.last + 1, 50):
            moved = with_price(prices, item, k * Fraction(str(curve.axis.step)))
            assert read_off(curve, k) == pytest.approx(validate(figure_1, moved).profit)


def test_a_curve_has_the_lower_prices_if_a_ceiling_is_below_the_cost():
    rules = {"items": {0: {"floor": 1, "ceiling": 3.5, "step": 1}}}
    instance = Instance.from_matrix([[20]], costs=[10], rules=rules)
    (curve,) = profit_curves(instance, Solution([3]).pricing, None)
    assert curve.axis.listed == [1, 2, 3]


def test_a_curve_has_only_prices_that_keep_the_rules():
    kinds = set()
    for market in with_rules(range(80)):
        prices = market.rng.choice(market.pricings)
        before = market.rng.choices([None, 1, 2, 3, 5, 5 * HALF], k=len(prices))
        for item, curve in enumerate(curves_of(market, prices, before)):
            listed = curve.axis.listed
            some_places = set(range(0, len(listed), len(listed) // 6 + 1))
            if listed:
                some_places.add(len(listed) - 1)
            for k in some_places:
                moved = with_price(prices, item, Fraction(str(listed[k])))
                assert market.keeps(moved)
                assert read_off(curve, k) == pytest.approx(market.profit(moved), abs=1e-6)

            allowed = sum(market.keeps(with_price(prices, item, price)) for price in range(30))
            assert bool(listed) == bool(allowed)
            assert len(listed) >= min(allowed, 2)  # Of a lone price, the page says that no other is allowed.
            moved = with_price(prices, item, before[item])
            is_shown = before[item] is not None and market.keeps(moved)
            assert curve.other == (pytest.approx(market.profit(moved)) if is_shown else None)
            kinds.add((min(len(listed), 2), curve.axis.is_discrete))

    assert kinds >= {(0, False), (1, True), (2, False), (2, True)}


@few_and_many_seeds(40, 200)
def test_the_single_price_is_the_best_that_keeps_the_rules(seeds):
    signs = set()
    for market in with_rules(seeds):
        made = report(market.instance, market.pricings[0])
        singles = [[k * HALF] * len(market.costs) for k in range(32)]
        best = max(map(market.profit, filter(market.keeps, singles)), default=None)
        price, profit = made.single_price

        assert (profit, price is None) == (best, best is None)
        if best is not None:
            prices = [price] * len(market.costs)
            assert market.keeps(prices) and market.profit(prices) == best
        signs.add(best and best / abs(best))

    assert signs >= {None, 0, 1}
    if len(seeds) >= 200:  # Few rules force a loss, so a small sample may have none.
        assert -1 in signs


@pytest.mark.parametrize(
    ("first", "second", "single"),
    [
        ({"step": 4, "ending": 3}, {"step": 6, "ending": 1}, (91, 91)),
        ({"step": 4, "ending": 3}, {"step": 6, "ending": 2}, (None, None)),
        ({"step": 10**9 + 7, "ending": 50}, {"step": 10**9 + 9, "ending": 50}, (50, 50)),
        ({"step": 1000}, {"step": 1001, "floor": 1}, (1_001_000, 0)),
        ({"points": [5, 7, 8, 200]}, {"step": 2, "ending": 1}, (7, 7)),
        ({"points": [5, 7, 8]}, {"points": [5, 6, 9]}, (5, 5)),
    ],
)
def test_the_single_price_fits_the_steps_and_points_of_all_items(first, second, single):
    instance = Instance.from_matrix([[100, 100]], rules={"items": {0: first, 1: second}})
    assert report(instance, udbench.repair(instance, [0, 0])).single_price == single


def test_the_single_price_stays_under_a_ceiling(cli):
    rules = {"all": {"floor": 70, "ceiling": 100}}
    udbench.write_instance("x.h5", Instance.from_matrix([[80, 90], [75, 85], [400, 420]], rules=rules))
    Path("p.txt").write_text("100 85")
    answer = cli("report x.h5 p.txt --json").json
    assert (answer["single_price"], answer["single_price_profit"]) == (85, 255)


def test_every_form_says_that_no_one_price_and_not_todays_prices_keep_the_rules(cli):
    rules = {"all": {"ceiling": 5}, "orders": [{"dearer": 0, "cheaper": 1, "by": 1}]}
    udbench.write_instance("x.h5", Instance.from_matrix([[9, 8]], rules=rules, current=[9, 8]))
    Path("p.txt").write_text("5 4")

    answer = cli("report x.h5 p.txt --json -o r.xlsx").json
    assert (answer["single_price"], answer["single_price_profit"]) == (None, None)
    assert len(answer["against"]["broken_rules"]) == 2
    assert cli("report x.h5 p.txt --against p.txt --json").json["against"]["broken_rules"] == []

    text = " ".join(cli("report x.h5 p.txt -o r.html").out.split())
    cells = " ".join(str(cell) for sheet in openpyxl.load_workbook("r.xlsx") for row in sheet.values for cell in row)
    for shown in (text, cells, Path("r.html").read_text("utf-8")):
        assert "no one price keeps your rules" in shown
        assert "Today's prices are not allowed" in shown
        assert "costs 9.00, but by its ceiling it must be at most 5.00" in shown


@few_and_many_seeds(15, 60)
def test_cut_margins_keep_the_rules_and_so_the_bound(seeds):
    for market in with_rules(seeds):
        made = report(market.instance, max(market.pricings, key=market.profit))
        assert max(row["profit"] for row in made.fragility if not row["error"]) == float(market.optimum)

    # Below its floor, the first item would sell to both. The floor does not keep the second from its own cut.
    floored = Instance.from_matrix([[100, 0], [99, 0], [0, 10]], rules={"items": {0: {"floor": 100}}})
    assert [row["profit"] for row in report(floored, [100, 10]).fragility[:3]] == [110, 109.9, 109.7]


def test_a_bound_that_the_reports_own_prices_beat_is_left_out():
    instance = Instance.from_matrix([[10, 0], [7, 0], [7, 0], [0, 3]])

    def bound_shown(bound, against=None):
        return SalesReport.of(instance, Solution([10, 3]), Fraction(bound), against).upper_bound

    assert (bound_shown(20), bound_shown(21)) == (None, 21)  # one price for all earns 21
    assert (bound_shown(23, Solution([7, 3])), bound_shown(24, Solution([7, 3]))) == (None, 24)


@few_and_many_seeds(15, 100)
def test_the_changes_from_other_prices_add_up(seeds):
    for market in map(Market, seeds):
        prices = market.any_prices()
        before = market.any_prices()
        made = report(market.instance, prices, against=before)
        then = report(market.instance, before)

        against = made.against
        assert against["profit"] == market.profit(before)
        assert against["change"] == market.profit(prices) - market.profit(before)
        for key in ("profit", "revenue", "buyers"):
            change = getattr(made, key) - getattr(then, key)
            assert sum(row[f"{key}_change"] for row in against["items"]) == against[f"{key}_change"] == change
        made.write("r.html")
    assert then.against is None


def test_todays_prices_are_the_default_and_need_not_keep_the_rules(cli):
    Path("m.csv").write_text("who,Tea,Cake,Soup\nAnn,4000,1,0\nBob,6000,7000.5,1\nToday,3500,,2\n")
    Path("r.toml").write_text("[all]\nstep = 1000")
    Path("p.txt").write_text("4000 5000 inf")
    line = "report m.csv p.txt --current Today --rules r.toml"
    against = cli(line, "--json -o r.xlsx").json["against"]
    assert (against["profit"], against["change"], against["items"][0]["price_change"]) == (7000, 2000, 500)
    assert cli(line, "--against p.txt --json").json["against"]["change"] == 0
    book = openpyxl.load_workbook("r.xlsx")
    assert [cell.value for cell in book["changes"][3]] == ["Cake", "not on sale", 5000, None, 1, 5000, 5000]
    assert (book["items"]["B4"].value, book["items"]["B2"].number_format) == ("not on sale", "#,##0")
    read_back = udbench.read_solution(saved_alone(book, "items"), udbench.load("m.csv", current="Today"))
    assert read_back.prices == [4000, 5000, None]

    Path("short.txt").write_text("1 2")
    assert "short.txt" in cli(line, "--against short.txt", code=3).err


def saved_alone(book, title):
    for other in set(book.sheetnames) - {title}:
        del book[other]
    book.save("alone.xlsx")
    return "alone.xlsx"


def test_prices_on_ties_are_fragile_and_a_cut_saves_them(cli):
    """Each of these bidders pays just what its item is worth, so with any error half of them leave."""
    udbench.write_instance("x.h5", Instance.from_matrix([[100, 0], [0, 60]] * 500, costs=[0, 10]))
    Path("p.txt").write_text("100 60")
    profit = {(row["error"], row["cut"]): row["profit"] for row in report("x.h5", "p.txt").fragility}
    assert (profit[0, 0], profit[0, 0.01], profit[0.01, 0.03]) == pytest.approx((75_000, 74_250, 72_750))
    assert (profit[0.01, 0], profit[0.05, 0.03]) == pytest.approx(
        (37_500, 0.97 * (0.8 * 50_000 + 0.75 * 25_000)), rel=0.01
    )
    said = " ".join(cli("report x.h5 p.txt").out.split())
    assert "margins by 1% costs 1.0% if your data are right, and saves 4" in said and "udbench holdout" in said


def test_a_price_past_all_valuations_is_as_fragile_as_none(figure_1):
    made = report(figure_1, [6, 6, 10**20], output="r.html")
    assert made.fragility == report(figure_1, [6, 6, None]).fragility


def test_the_command_in_the_terminal_and_as_json(cli, named, kernels):
    cli("solve x.h5 --certificate bound.cert")
    answer = cli("report x.h5 p.txt --certificate bound.cert --json").json
    assert answer["items"] == [
        {"name": name, "price": price, "buyers": buyers, "profit": 6 * buyers}
        for name, price, buyers in zip(NAMES, [6, 6, None], [1, 2, 0], strict=True)
    ]
    assert [row["buys"] for row in answer["bidders"]] == [None, NAMES[1], NAMES[0], NAMES[1]]
    assert (answer["upper_bound"], answer["single_price"], answer["single_price_profit"]) == (21, 6, 18)
    assert "not on sale" in cli("report x.h5 p.txt").out
    assert ".html, .xlsx or .csv" in cli("report x.h5 p.txt -o r.pdf", code=2).err
    Path("p.json").write_text('{"prices": [6, 6, 3], "allocation": [-1, -1, -1, -1]}')
    assert "envious" in cli("report x.h5 p.json", code=3).err


@pytest.mark.parametrize("command", ["report x.h5 p.txt", "validate x.h5 p.txt", "convert x.h5 --matrix"])
@pytest.mark.parametrize("path", ["out.xlsx", "out.csv"])
def test_names_stay_text_and_read_back(cli, named, command, path):
    cli(command, "-o", path)
    if path == "out.xlsx":
        cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row]
        assert {cell.data_type for cell in cells} <= {"s", "n"} and set(NAMES) <= {cell.value for cell in cells}
    else:
        assert not any(str(cell)[0] in "=+-@" for cell in pd.read_csv(path, header=None).to_numpy().ravel())
    if command.startswith("convert"):
        assert udbench.load(path).metadata.items() >= named.metadata.items()
    elif (command[:6], path) != ("report", "out.xlsx"):
        assert validate(named, path).profit == 18


def test_names_go_through_a_solve(cli, named, kernels):
    assert "=1+1" in cli("solve x.h5 -o p.json").out
    assert udbench.read_solution("p.json", named).prices == [6, 6, 3] and '"=1+1"' in Path("p.json").read_text()
    result = solve(named)
    things = [named, result, validate(named, Solution([6, 6, 3], [-1] * 4)), report(named, result)]
    assert [repr(thing) for thing in things] == [
        "<Instance: 4 bidders, 3 items, 8 valuations>",
        "<Result: profit 21, gap 0%, certified>",
        "<Verdict: not valid, profit 0, 1 envious bidder>",
        "<Report: profit 21 from 3 items>",
    ]
    assert all("&lt;/script&gt;" in thing._repr_html_() and "<img" not in thing._repr_html_() for thing in things)


def said(cli, command):
    return " ".join(cli(command).out.split())


def cells_of(path):
    return [cell for sheet in openpyxl.load_workbook(path) for row in sheet.values for cell in row]


def proof_of(instance, prices, proved=None, claimed=None):
    made = SalesReport.of(instance, Solution(prices), proved, None, claimed)
    return made.proved_best, str(words.proof(made, Tables(made).notation))


@pytest.mark.parametrize(
    ("proved", "claimed", "begins"),
    [
        (None, None, "Not proved best: no certificate was given."),
        (21, None, "Proved best. No prices earn more from these customers."),
        (21, 21, "Proved best."),
        (Fraction("21.0001"), None, "Proved within 0.01% of the best. No prices earn more than 21.01 from"),
        (28, None, "Not proved best. It is only proved that no prices earn more than 28.00 from these customers. That"),
        (28, 21, "Not proved best. The solver says, without a certificate, that no prices earn more from"),
        (28, 20, "Not proved best. It is only proved that no prices earn more than 28.00"),
    ],
)
def test_the_report_says_just_what_is_proved(figure_1, proved, claimed, begins):
    proved_best, sentence = proof_of(figure_1, [6, 6, 3], proved, claimed)
    assert sentence.startswith(begins)
    assert proved_best == begins.startswith("Proved best")


def test_a_proof_names_the_limits_within_which_it_holds():
    ruled = Instance.from_matrix([[9, 8]], rules={"all": {"ceiling": 5}})
    assert "No prices that keep your rules earn more" in proof_of(ruled, [5, 5], proved=5)[1]
    shelved = Instance.from_matrix([[9, 8]], shelf=1)
    assert "with any choice of up to 1 of the 2 items" in proof_of(shelved, [9, None], proved=9)[1]


def test_every_form_says_whether_the_prices_are_proved_best_in_a_shops_words(cli, named):
    text = said(cli, "report x.h5 p.txt --against p.txt -o r.xlsx")
    book = " ".join(map(str, cells_of("r.xlsx") + openpyxl.load_workbook("r.xlsx").sheetnames))
    for shown in (text, book):
        assert "Not proved best: no certificate was given" in shown
        assert not re.search("bidder|withheld|valuation|gap|bound|pricing|fragil", shown, re.IGNORECASE)
    assert cli("report x.h5 p.txt --json").json["proved_best"] is False


def test_an_amount_has_the_same_decimals_in_every_table(cli):
    udbench.write_instance("x.h5", Instance.from_matrix([[4, 0], [0, 5]], sizes=[352, 1], current=[3.5, 5]))
    Path("p.txt").write_text("4 5")
    assert set(re.findall(r"1,4(?:13|08)[.\d]*", cli("report x.h5 p.txt").out)) == {"1,413.00", "1,408.00"}


def test_the_terminal_shows_the_largest_changes_and_counts_the_others(cli):
    today = [9] * 50
    today[45] = 1
    udbench.write_instance("x.h5", Instance.from_matrix(10 * np.eye(50), current=today))
    Path("p.txt").write_text("10 " * 50)
    changes = cli("report x.h5 p.txt").out.partition("profit change\n")[2].partition("\n\n")[0].splitlines()
    assert changes[0].split() == ["45", "1.00", "10.00", "+9.00", "0", "+9.00", "+9.00"]
    assert changes[-2].endswith("+58.00")
    assert changes[-1] == "and 10 more, which -o writes"


@pytest.mark.parametrize(
    "sheets",
    [
        "items bidders summary",
        "items bidders summary fragility",
        "items bidders summary changes fragility",
    ],
)
def test_the_workbook_of_an_earlier_release_is_replaced_but_not_one_with_a_users_sheet(cli, named, sheets):
    def write(titles, header):
        Path("r.xlsx").write_bytes(format_workbook({title: [header] for title in titles.split()}))

    write(sheets, ["name", "price", "buyers", "profit"])
    cli("report x.h5 p.txt -o r.xlsx")
    write(f"{sheets} notes", ["name", "price", "buyers", "profit"])
    cli("report x.h5 p.txt -o r.xlsx", code=2)
    write(sheets, ["name", "stock"])
    cli("report x.h5 p.txt -o r.xlsx", code=2)


@pytest.mark.slow
def test_a_bound_on_geometric_prices_is_not_shown_as_one_on_all_prices():
    market = udbench.Instance.from_matrix([[10], [7], [7], [7]])
    result = udbench.solve(market, geometric=1)
    assert result.upper_bound < 28 <= udbench.report(market, result).upper_bound

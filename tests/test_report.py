"""The report's figures against a plain scorer, its files, and its page in a browser."""

import shutil
from fractions import Fraction
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import udbench
from tests.oracles import few_and_many_seeds
from tests.ruled import feasible
from tests.test_terms import HALF, Market
from udbench import Instance, Solution, report, solve, validate
from udbench.reporting.curves import profit_curves
from udbench.reporting.report import SalesReport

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
    return curve.withheld + sum(size * (price - curve.cost) - lost for last, size, lost in curve.drops if last >= k)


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
    profit = float(market.profit(prices))
    return profit_curves(market.instance, Solution(prices).pricing, profit, Solution(before).pricing)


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
            assert curve.withheld == about_the_profit(market, prices, item, None)
            assert curve.other == about_the_profit(market, prices, item, before[item])

            marks = [price for price in (market.costs[item], prices[item], before[item]) if price is not None]
            assert curve.axis.first * step > min(marks) - step


def test_a_curve_knows_of_a_sale_that_a_hair_has_lost(figure_1):
    prices = [6, Fraction("6.0000001"), 3]
    profit = validate(figure_1, prices).profit
    for item, curve in enumerate(profit_curves(figure_1, Solution(prices).pricing, float(profit), None)):
        for k in range(curve.axis.first, curve.axis.last + 1, 50):
            moved = with_price(prices, item, k * Fraction(str(curve.axis.step)))
            assert read_off(curve, k) == pytest.approx(validate(figure_1, moved).profit)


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

            assert bool(listed) == any(market.keeps(with_price(prices, item, price)) for price in range(30))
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
        assert "no one price keeps the rules" in shown
        assert "Today's prices are not allowed" in shown and "by its ceiling it must be at most 5" in shown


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
    assert [cell.value for cell in book["changes"][3]] == ["Cake", "withheld", 5000, None, 1, 5000, 5000]
    assert (book["items"]["B4"].value, book["items"]["B2"].number_format) == ("withheld", "#,##0")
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
    assert "margins by 1% costs 1.0% if the valuations are right, and saves 4" in said and "udbench holdout" in said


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
    assert "withheld" in cli("report x.h5 p.txt").out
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


@pytest.mark.slow
def test_the_page_in_a_browser(named):
    chromium = shutil.which("chromium")
    if not chromium:
        pytest.skip("needs chromium")
    large = udbench.generate("popularity", 10_000)
    report(named, [6, 6, 3], against=[5, 6, 3], output="named.html")
    report(large, [50] * large.items, output="large.html")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(has_touch=True)
        faults = []
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url.startswith("file:") or faults.append(request.url))
        page.goto(Path("named.html").resolve().as_uri())
        assert page.locator("#items button").all_text_contents() == NAMES and not page.locator("img").count()
        page.locator("#items button").first.click()
        assert "=1+1" in page.text_content("#moving") and "total profit" in page.text_content("#curve")
        assert page.text_content("#readout") == "At 6.00 (proposed) the profit is 21.00."
        page.locator("#slider").press("ArrowRight")
        assert page.text_content("#readout") == "At 6.01 the profit is 15.00: -6.00 against the proposal."
        page.locator("#curve circle").first.hover(force=True)
        assert page.text_content("#readout").startswith("At 5.00 (before) the profit is 20.00")
        page.set_viewport_size({"width": 360, "height": 700})
        page.wait_for_function("document.querySelector('#readout').textContent.includes('proposed')")
        page.locator("#curve circle").first.tap(force=True)
        assert "(before)" in page.text_content("#readout")
        assert page.evaluate("document.documentElement.scrollWidth") == 360

        page.goto(Path("large.html").resolve().as_uri())
        page.locator("#items input").fill("9999")
        assert page.locator("#items button").all_text_contents() == ["9999"]
        assert page.locator("#sales button").count() == 10 and not faults


@pytest.mark.slow
def test_the_page_with_rules_in_a_browser():
    chromium = shutil.which("chromium")
    if not chromium:
        pytest.skip("needs chromium")
    items = {0: {"points": [2.495, 4, 6]}, 1: {"price": 3}, 2: {"floor": 1, "ceiling": 2.5, "optional": True}}
    rules = {"items": items, "orders": [{"dearer": 3, "cheaper": 2}]}
    instance = Instance.from_matrix([[6, 0, 0, 0], [4, 0, 0, 0], [0, 3, 2, 1]], rules=rules, current=[5, 3, 2, 1])
    report(instance, [4, 3, None, None], output="r.html")

    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        faults = []
        page.on("pageerror", faults.append)
        page.on("console", faults.append)
        page.goto(Path("r.html").resolve().as_uri())

        def readout(item, key):
            page.locator("#items button").nth(item).click()
            page.locator("#slider").press(key)
            return page.text_content("#readout")

        assert readout(0, "ArrowRight") == "At 6 the profit is 9.00: -2.00 against the proposal."
        assert readout(0, "Home").startswith("At 2.495 the profit is 7.99")
        assert "today" not in page.text_content("#curve")
        assert readout(1, "End") == "At 3 (proposed) the profit is 11.00. The rules allow no other price."
        assert readout(2, "Home").startswith("At 1.00 the profit is 9.00")
        assert "today" in page.text_content("#curve")
        page.locator("#items button").nth(3).click()
        assert "allow it no price" in page.text_content("#readout")
        assert "are not allowed" in page.inner_text("#changes") and not faults


@pytest.mark.slow
def test_a_bound_on_geometric_prices_is_not_shown_as_one_on_all_prices():
    market = udbench.Instance.from_matrix([[10], [7], [7], [7]])
    result = udbench.solve(market, geometric=1)
    assert result.upper_bound < 28 <= udbench.report(market, result).upper_bound

"""The report's figures against a plain scorer, its files, and its page in a browser."""

import shutil
from fractions import Fraction
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import udbench
from tests.test_terms import HALF, Market
from udbench import Instance, Solution, report, solve, validate
from udbench.reporting.curves import profit_curves

NAMES = ["=1+1", "</script><img src=x onerror=alert(1)>", '\'@tea,\n"hot"']


@pytest.fixture
def named(figure_1):
    instance = Instance.from_matrix(pd.DataFrame(figure_1.to_matrix(), index=["ann", "-bo", "cy", "di"], columns=NAMES))
    udbench.write_instance("x.h5", instance)
    Path("p.txt").write_text("6 6 inf")
    return instance


def test_the_figures_agree_with_a_plain_scorer():
    for market in map(Market, range(200)):
        prices = market.any_prices()
        made = report(market.instance, prices)
        assert sum(row["profit"] for row in made.items) == made.profit == market.profit(prices)
        assert sum(row["buyers"] for row in made.items) + made.buying_nothing == sum(market.sizes)
        assert made.single_price[1] == max(market.profit([k * HALF] * len(prices)) for k in range(17))


def test_a_curve_is_the_profit_as_one_price_moves():
    for market in map(Market, range(100)):
        prices, before = market.any_prices(), market.any_prices()
        pricings = [Solution(own).pricing for own in (prices, before)]
        for item, curve in enumerate(
            profit_curves(market.instance, pricings[0], float(market.profit(prices)), pricings[1])
        ):

            def moved(price, market=market, prices=prices, item=item):
                return pytest.approx(market.profit([*prices[:item], price, *prices[item + 1 :]]), abs=1e-3)

            step = Fraction(str(curve.step))
            for k in (k for k in range(curve.first, curve.last + 1) if k % 25 == 0):
                gains = (size * (k * curve.step - curve.cost) - lost for last, size, lost in curve.drops if last >= k)
                assert curve.withheld + sum(gains) == moved(k * step)
            assert (curve.withheld, curve.other) == (moved(None), moved(before[item]))
            assert (
                curve.first * step
                > min(x for x in (market.costs[item], prices[item], before[item]) if x is not None) - step
            )


def test_the_changes_from_other_prices_add_up():
    for market in map(Market, range(100)):
        prices, before = market.any_prices(), market.any_prices()
        made, then = report(market.instance, prices, against=before), report(market.instance, before)
        against = made.against
        assert (against["profit"], against["change"]) == (
            market.profit(before),
            market.profit(prices) - market.profit(before),
        )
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
    assert udbench.read_solution(saved_alone(book, "items"), udbench.load("m.csv", current="Today")).prices == [
        4000,
        5000,
        None,
    ]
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
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium")
    large = udbench.generate("popularity", 10_000)
    report(named, [6, 6, 3], against=[5, 6, 3], output="named.html")
    report(large, [50] * large.items, output="large.html")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        page, faults = playwright.chromium.launch(executable_path=chromium).new_page(has_touch=True), []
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
        assert (
            "(before)" in page.text_content("#readout") and page.evaluate("document.documentElement.scrollWidth") == 360
        )
        page.goto(Path("large.html").resolve().as_uri())
        page.locator("#items input").fill("9999")
        assert page.locator("#items button").all_text_contents() == ["9999"]
        assert page.locator("#sales button").count() == 10 and not faults

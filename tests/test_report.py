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
from udbench.reporting.curves import gain_now, profit_curves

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
    for market in map(Market, range(150)):
        prices = [price and price // 1 for price in market.any_prices()]
        for item, curve in enumerate(profit_curves(market.instance, Solution(prices).pricing)):
            without = market.profit([*prices[:item], None, *prices[item + 1 :]])
            for price in (Fraction(k, 4) for k in range(1, 32, 2)):
                moved = market.profit([*prices[:item], price, *prices[item + 1 :]])
                assert without + gain_now(curve, float(price)) == pytest.approx(moved)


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
    report(named, [6, 6, 3], output="named.html")
    report(large, [50] * large.items, output="large.html")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        page, faults = playwright.chromium.launch(executable_path=chromium).new_page(), []
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url.startswith("file:") or faults.append(request.url))
        page.goto(Path("named.html").resolve().as_uri())
        assert page.locator("#items button").all_text_contents() == NAMES and not page.locator("img").count()
        page.locator("#items button").first.click()
        assert "=1+1" in page.text_content("#moving") and "total profit" in page.text_content("#curve")
        page.goto(Path("large.html").resolve().as_uri())
        page.locator("#items input").fill("9999")
        assert page.locator("#items button").all_text_contents() == ["9999"]
        assert page.locator("#sales rect").count() == 15 and not faults

"""The report's page in Chromium: on paper, with the keyboard, in a search, and on a phone."""

import re
import shutil
from collections import Counter
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import udbench
from tests.test_report import NAMES
from udbench import Instance, report

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")]

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]
PHONE = 390
WIDTHS = [PHONE, 850, 1280]
GOODS = ["Rain-jacket", "Toaster", "Crème brûlée torch", "wool_socks_extra_large", "Donaudampfschiff"]

# The words of names that run over more than one line.
BROKEN_WORDS = """() => {
  const broken = [];
  for (const cell of document.querySelectorAll("td.name, #sales span")) {
    const texts = document.createTreeWalker(cell, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
      for (const word of texts.currentNode.data.matchAll(/[\\p{L}\\d]+/gu)) {
        const range = new Range();
        range.setStart(texts.currentNode, word.index);
        range.setEnd(texts.currentNode, word.index + word[0].length);
        if (range.getClientRects().length > 1) broken.push(word[0]);
      }
    }
  }
  return broken;
}"""


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def show(browser):
    """Opens a report's page in a window of some width. The page may raise no error, and ask for no other file."""
    context = browser.new_context(has_touch=True, offline=True)
    faults = []

    def open_page(made, width=1280):
        made.write("r.html")
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda request: request.url.endswith("/r.html") or faults.append(request.url))
        page.set_viewport_size({"width": width, "height": 700})
        page.goto(Path("r.html").resolve().as_uri())
        return page

    yield open_page
    context.close()
    assert not faults


def shop(items, size=1, **terms):
    """Return the report of a shop with today's prices, in which a group of about this size wants each item."""
    random = np.random.RandomState(items)
    worth = random.randint(2000, 9000, items)
    names = [f"{GOODS[item % len(GOODS)]} {item}" for item in range(items)]
    groups = pd.Index([f"Town {item}" for item in range(items)], name="bidder")
    instance = Instance.from_matrix(
        pd.DataFrame(np.diag(worth), index=groups, columns=names),
        sizes=size * random.randint(1, 99, items),
        costs=random.randint(100, 900, items),
        current=worth - random.randint(2, 999, items),
        **terms,
    )
    return report(instance, [int(amount) - Fraction(1, 100) for amount in worth])


def bags():
    """Return the report of a line of 5 among 512 bags."""
    valuations = np.random.RandomState(0).randint(1, 100, (40, 512))
    frame = pd.DataFrame(valuations, columns=[f"bag, style {item}" for item in range(512)])
    instance = Instance.from_matrix(frame.rename_axis(index="bidder"), setup_costs=[25] * 512, shelf=5)
    return report(instance, [70 if item % 100 == 99 else None for item in range(512)])


def printed(page):
    """Return the pages of the PDF, as A4."""
    return pytest.importorskip("pypdfium2").PdfDocument(page.pdf(format="A4"))


def text_of(sheet):
    """Return the text within the margins of a printed page. The page's number is outside of them."""
    width, height = sheet.get_size()
    text = sheet.get_textpage().get_text_bounded(left=40, bottom=40, right=width - 40, top=height - 40)
    return " ".join(text.split())


def words_of(text):
    return Counter(word.rstrip(".,") for word in text.split())


def money(amount, sign=""):
    return f"{float(amount):{sign},.2f}"


def figures_of(made):
    """Return the figures of a report's cards and tables, each as often as it must be printed."""
    against = made.against
    figures = [money(made.profit), money(made.revenue), money(against["profit"]), money(against["revenue"])]
    figures += [money(made.single_price.profit), money(made.single_price.price), f"{int(made.buyers):,}"]
    figures += [money(against["profit_change"], "+"), money(against["revenue_change"], "+")]
    figures += [money(row["profit"]) for row in made.fragility]
    for now, then in zip(made.items, against["items"], strict=True):
        figures += [money(now[key]) for key in ("price", "cost", "setup", "profit", "adds") if key in now]
        figures += [f"{int(now['buyers']):,}", money(then["price"]), money(now["price"])]
        figures += [money(then[f"{key}_change"], "+") for key in ("price", "revenue", "profit")]
    return Counter(figures)


def has_colour(sheet, colour):
    pixels = sheet.render(scale=1.5, rev_byteorder=True).to_numpy()[..., :3]
    return (pixels == colour).all(axis=-1).any()


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize(
    "market",
    [{"items": 4, "size": 10**6, "setup_costs": [12_345_678] * 4}, {"items": 300, "size": 1000}],
    ids=["millions", "300 items"],
)
def test_every_figure_is_printed(show, market, width):
    made = shop(**market)
    page = show(made, width)
    for search_box in page.locator("input[type=search]").all():
        search_box.fill("toaster 1")
    on_screen = page.inner_text("body")

    sheets = list(printed(page))
    texts = [text_of(sheet) for sheet in sheets]
    text = " ".join(texts)
    assert not figures_of(made) - words_of(text)
    assert not re.search("slider|Choose|Find a name|Show|Found", text)
    assert all(texts)

    # A table has its header on each page that it runs over.
    for on_page in texts:
        if len(re.findall(r"Toaster \d+ \S+\.\d\d ", on_page)) > 3:
            assert re.search(r"item .*profit", on_page)

    (with_curve,) = (sheet for sheet, on_page in zip(sheets, texts, strict=True) if "total profit" in on_page)
    assert has_colour(with_curve, (0xD5, 0x5E, 0x00))  # the first bar
    assert has_colour(with_curve, (0xB8, 0x4F, 0x00))  # the proposed price
    assert text_of(with_curve).count("proposed") >= 3  # on the curve, and in the two sentences below it
    assert page.inner_text("body") == on_screen


def test_a_line_shows_and_prints_its_own_items_first(show):
    made = bags()
    page = show(made)
    on_sale = [f"bag, style {item}" for item in range(99, 512, 100)]
    assert page.locator("#items td button").all_text_contents() == on_sale
    assert "5 of 512" in page.inner_text("#cards") and "the shelf holds 5" in page.inner_text("#cards")
    assert "Set-up costs\n125.00" in page.inner_text("#cards")
    assert "adds to profit" in page.inner_text("#items th:last-child")

    sheets = printed(page)
    assert len(sheets) <= 3 and "507 more items are not on sale" in text_of(sheets[0])

    page.fill("#items input", "style 511")
    page.click("#items td button")
    readout = page.text_content("#readout")
    found = re.fullmatch(
        r'With "bag, style 511" on sale at (\S+) in place of "bag, style (\d+)", .* be (\S+): .*', readout
    )
    prices = made.pricing.tolist()
    prices[511] = found[1]
    prices[int(found[2])] = None
    verdict = udbench.validate(made.instance, prices)
    assert verdict.valid and money(verdict.profit) == found[3]


def test_a_line_with_nothing_on_sale(show):
    page = show(report(Instance.from_matrix([[3] * 20], setup_costs=[9] * 20), [None] * 20))
    assert "20 more items are not on sale" in page.inner_text("#items")
    assert page.text_content("#readout").endswith("the profit would be -6.00: 6.00 less than proposed.")
    assert "0 of 20" in text_of(printed(page)[0])


def test_the_keyboard_goes_from_an_item_to_its_slider_and_back(show):
    page = show(shop(50))
    for key in ("Tab", "Tab", "Tab", "Enter"):  # past the search box, to the second item
        page.keyboard.press(key)
    assert page.evaluate("document.activeElement.id") == "slider"
    assert 0 <= page.locator("#slider").bounding_box()["y"] < 700
    assert page.text_content("#readout").startswith('With "Toaster 1" at the proposed')

    page.keyboard.press("Home")
    assert page.text_content("#readout").endswith("less than proposed.")
    page.keyboard.press("Escape")
    assert page.evaluate("document.activeElement.textContent") == "Toaster 1"

    page.press("#items .more", "Enter")
    assert page.evaluate("document.activeElement.textContent") == "Rain-jacket 25"
    assert page.locator("#items td button").count() == 50


def test_the_search_box(show):
    page = show(shop(15))

    def found(wanted, section="#items"):
        page.fill(f"{section} input", wanted)
        return [int(name.split()[-1]) for name in page.locator(f"{section} td:first-child").all_text_contents()]

    assert found("toaster ") == found("  TOAST") == found("toaster", "#customers") == [1, 6, 11]
    assert found("rain jacket") == found("jacket rain") == found("rainjacket") == [0, 5, 10]
    assert found("creme brulee") == [2, 7, 12] and found("wool socks 13") == [13]
    assert "Found 1 of 15." in page.inner_text("#items")

    assert found("<b>(kettle") == []
    assert page.inner_text("#items").split() == ["Items", "Nothing", "found", "for", '"<b>(kettle".']
    page.fill("#items input", "")
    assert page.locator("#items td button").count() == 15


def test_the_largest_changes_come_first_below_their_total(show):
    made = shop(50)
    shown = show(made).locator("#changes td:last-child").all_text_contents()
    changes = sorted((row["profit_change"] for row in made.against["items"]), key=abs, reverse=True)
    assert shown == [money(change, "+") for change in [made.against["change"], *changes[:25]]]


@pytest.mark.parametrize("width", [320, PHONE])
def test_a_phone_has_each_name_beside_its_profit_change(show, width):
    page = show(shop(15, size=10), width=1280)
    page.set_viewport_size({"width": width, "height": 700})
    page.wait_for_function(f"document.documentElement.scrollWidth === {width}")
    assert page.evaluate(BROKEN_WORDS) == []

    for row in page.locator("#changes tbody tr").all():
        name = row.locator("td").first.bounding_box()
        change = row.locator("td").last.bounding_box()
        assert name["x"] + name["width"] <= change["x"] <= width - change["width"]
        assert name["y"] < change["y"] + change["height"] and change["y"] < name["y"] + name["height"]


def test_a_name_of_any_length_stays_within_a_phone_and_the_paper(show):
    name = "W" * 150
    made = report(Instance.from_matrix({"Ann": {name: 10**9}}, current=[10**9 - 42_000_000]), [10**9])
    page = show(made, PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE
    assert words_of(" ".join(map(text_of, printed(page))))["+42,000,000"] >= 7


@pytest.mark.parametrize("touched", ["#curve", "#slider"])
def test_a_finger_that_taps_moves_the_price_and_one_that_scrolls_does_not(show, touched):
    page = show(shop(15), PHONE)
    page.locator("#curve circle").first.tap(force=True)
    page.wait_for_function("document.querySelector('#readout').textContent.includes('today')")
    at_todays_price = page.text_content("#readout")

    page.locator(touched).evaluate("element => element.scrollIntoView({block: 'center'})")
    box = page.locator(touched).bounding_box()
    scrolled = page.evaluate("scrollY")

    screen = page.context.new_cdp_session(page)
    for kind, moved in [("touchStart", 0), *(("touchMove", moved) for moved in range(5, 100, 10))]:
        finger = {"x": box["x"] + 100, "y": box["y"] + box["height"] / 2 - moved}
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [finger]})
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    page.wait_for_function(f"scrollY > {scrolled}")
    assert page.text_content("#readout") == at_todays_price


def test_names_stay_text_and_the_curve_says_what_it_changes(show, figure_1):
    instance = Instance.from_matrix(pd.DataFrame(figure_1.to_matrix(), index=["ann", "-bo", "cy", "di"], columns=NAMES))
    page = show(report(instance, [6, 6, 3], against=[5, 6, 3]))
    assert page.locator("#items td button").all_text_contents() == NAMES and not page.locator("img").count()
    assert page.text_content("#proof") == "Not proved best: no certificate was given."
    assert not re.search("bidder|withheld|valuation|gap|bound|pricing", page.inner_text("body"), re.IGNORECASE)

    page.locator("#items td button").first.click()
    assert page.text_content("#readout") == 'With "=1+1" at the proposed 6.00, the profit is 21.00.'
    page.keyboard.press("ArrowRight")
    assert page.text_content("#readout") == (
        'With only "=1+1" at 6.01, where nobody buys it, the profit would be 15.00: 6.00 less than proposed.'
    )
    page.locator("#curve circle").first.hover(force=True)
    assert page.text_content("#readout").startswith('With only "=1+1" at its former 5.00, the profit would be 20.00')


def test_a_curve_goes_on_until_nobody_buys_and_fills_its_picture(show):
    instance = Instance.from_matrix({"Ann": {"Latte": 1.7}, "Bob": {"Latte": 1.3}}, costs=[1], current=[1.7])
    page = show(report(instance, ["1.10"]))
    page.locator("#curve circle").last.hover(force=True)
    assert page.text_content("#readout") == (
        "With only Latte at today's 1.70, the profit would be 0.70: 0.50 more than proposed."
    )
    page.press("#slider", "End")
    assert "the profit would be 0.00" in page.text_content("#readout")

    # In a dense market a low price takes all buyers from the other items, and loses far more than any price gains.
    dense = Instance.from_matrix(np.random.RandomState(0).randint(1, 100, (300, 30)))
    page = show(report(dense, [90] * 30))
    line = page.locator("#curve polyline").bounding_box()
    picture = page.locator("#curve").bounding_box()
    assert line["width"] > 0.75 * picture["width"] and 0.6 * picture["height"] < line["height"] < picture["height"]
    page.press("#slider", "Home")
    assert " at 0.00, " in page.text_content("#readout")


def test_any_of_many_items_is_found(show):
    large = udbench.generate("popularity", 2000)
    page = show(report(large, [50] * large.items))
    page.fill("#items input", "1999")
    assert page.locator("#items td button").all_text_contents() == ["1999"]
    assert page.locator("#sales button").count() == 10


def test_the_page_with_rules(show):
    items = {0: {"points": [2.495, 4, 6]}, 1: {"price": 3}, 2: {"floor": 1, "ceiling": 2.5, "optional": True}}
    rules = {"items": items, "orders": [{"dearer": 3, "cheaper": 2}]}
    instance = Instance.from_matrix([[6, 0, 0, 0], [4, 0, 0, 0], [0, 3, 2, 1]], rules=rules, current=[5, 3, 2, 1])
    page = show(report(instance, [4, 3, None, None]))

    def readout(item, key):
        page.locator("#items td button").nth(item).click()
        page.keyboard.press(key)
        return page.text_content("#readout")

    assert readout(0, "ArrowRight") == "With only item 0 at 6.00, the profit would be 9.00: 2.00 less than proposed."
    assert readout(0, "Home").startswith("With only item 0 at 2.495, the profit would be 7.99")
    assert "today" not in page.text_content("#curve")
    assert page.text_content("#curve-note").endswith("That leaves out today's 5.00.")
    assert "at the proposed 3.00, the profit is 11.00. Your rules allow no other price" in readout(1, "End")
    assert page.locator("#curve").is_hidden()
    assert readout(2, "Home").startswith("With item 2 on sale at 1.00, the profit would be 9.00")
    assert "today" in page.text_content("#curve")
    assert "allow it no price" in readout(3, "Home")
    assert page.evaluate("document.activeElement.id") == "readout"

    assert "are not allowed" in page.inner_text("#changes") and "within your rules" in page.inner_text("#cards")
    assert "must be at least 1.00 and at most 2.50, or not on sale" in page.inner_text("#rules")
    assert "withheld" not in page.inner_text("body")


def test_the_first_curve_is_one_that_the_rules_let_move_and_it_rises_to_its_ceiling(show):
    rules = {"items": {0: {"price": 3}, 1: {"ceiling": 6}}}
    page = show(report(Instance.from_matrix([[3, 0], [3, 0], [0, 9]], costs=[1, 2], rules=rules), [3, 6]))
    page.locator("#curve").hover(position={"x": 1, "y": 100})
    assert page.text_content("#readout").startswith("With only item 1 at 2.00, the profit would be 4.00")


def test_a_plain_market_prints_its_items_that_are_not_on_sale(show):
    page = show(report(Instance.from_matrix([[3] * 30]), [3] + [None] * 29))
    assert " ".join(map(text_of, printed(page))).count("not on sale") == 29

"""The built site: its files and links, and its pages in a browser."""

import base64
import csv
import gzip
import io
import json
import os
import re
import shutil
from fractions import Fraction
from pathlib import Path
from zipfile import ZipFile

import pytest
from filelock import FileLock
from PIL import Image

from tests.support import ROOT
from udbench import baseline, dataset, instances, load, verify, write_solution
from udbench.catalog.manifest import catalog

HOSTILE = '<script>document.title="owned"</script><img src=x onerror=alert(1)>'
LEADER = "udbench-search"
REPOSITORY = "https://example.org/udbench"
STARTER = "v1/popularity-50-0"
TEST_SPLIT = "learn/conjoint-30x7/test"
IN_ROUNDS = ["plain-annealing", "logit-smoothing", "one-price-at-a-time", "dobson-kalish", "best-single-price"]
PHONE_WIDTH = 375  # pixels
DESK_WIDTH = 1280
SHOWN_NAMES = "#instances tbody tr:not([hidden]) td:first-child"
LOCAL_LINK = re.compile(r'(?:href|src)="(?!https://|data:|#)([^"#?]+)')
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]


@pytest.fixture
def site(cli, enter, common):
    """It is built once for all tests."""
    with FileLock(common / "site.lock"):
        if not (common / "site").exists():
            shutil.copytree(ROOT / "tests/frozen/1/leaderboard", "leaderboard")
            enter("best", options=["--authors", HOSTILE, "--method", HOSTILE], limit=10)
            enter("cheap", Fraction(9, 10), limit=10)
            shutil.copytree(ROOT / "leaderboard/_rounds", "leaderboard/_rounds")
            enter_the_leader()
            enter_stand_ins(cli)
            enter_exact_solvers(cli)
            enter_a_model(cli)
            cli("leaderboard build --downloads v1/popularity-50-*,v1/starter,fffs/density --repository", REPOSITORY)
            shutil.move("leaderboard", common / "entries")
            shutil.move("site", common / "site")
    return common / "site"


def enter_the_leader():
    """It keeps its program and one of its results, with a time limit other than the round's."""
    folder = shutil.copytree(
        ROOT / f"leaderboard/{LEADER}", Path(f"leaderboard/{LEADER}"), ignore=shutil.ignore_patterns("parts")
    )
    submission = json.loads((folder / "submission.json").read_text())
    submission |= {"results": submission["results"][:1], "time_limit": 99}
    (folder / "submission.json").write_text(json.dumps(submission))

    first_line, *_ = gzip.decompress((folder / "prices.txt.gz").read_bytes()).splitlines()
    (folder / "prices.txt.gz").write_bytes(gzip.compress(first_line + b"\n"))


def enter_stand_ins(cli):
    """A round shows only entries that are on the board. These have the names of its others, and are quick to check."""
    cli("download v2/conjoint-10x5-0 --dir few --solutions")
    for name in IN_ROUNDS:
        cli("submit few --name", name)


def enter_exact_solvers(cli):
    """`utility` is a run that closes one instance. `claims` has only bounds, and `wrong` has a false one among them."""
    shutil.copytree(ROOT / "tests/frozen/5/bounds-leaderboard/utility", "leaderboard/utility")
    Path("bounds.txt").write_text("".join(f"{id} 99999\n" for id in instances("v2/small")))
    for name in ("claims", "wrong"):
        cli("submit few --bounds bounds.txt --name", name)

    path = Path("leaderboard/wrong/submission.json")
    submission = json.loads(path.read_text())
    (claim,) = [claim for claim in submission["bounds"] if claim["id"] == "v2/travel-10-0"]
    claim["bound"] = 600
    path.write_text(json.dumps(submission))


def enter_a_model(cli):
    member = dataset(TEST_SPLIT.removesuffix("/test"), "test")[0]
    write_solution(f"model/{member.instance.metadata['id']}.json", member.solution)
    cli("submit model --name model")


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def check_the_downloads(cli, site, server):
    solution = site / f"solutions/{STARTER}.json"
    assert cli("validate --json", [site / f"{STARTER}.txt", solution]).json["shortfall"] == 0
    cli("verify", [site / f"{STARTER}.h5", site / f"certificates/{STARTER}.cert"])

    server.folder = site
    assert cli("info v1/popularity-50-7 --mirror", server.url).err == ""
    assert server.requests == ["/v1/popularity-50-7.h5"]

    with ZipFile(site / "sets/v1-starter.zip") as archive:
        archive.extractall("unpacked")
    assert {load(path).metadata["id"] for path in Path("unpacked").rglob("*.*")} == set(instances("v1/starter"))
    assert not (site / "fffs").exists()

    rows = {row["id"]: row for row in rows_of(site / "baselines.csv")}
    assert len(rows) == len(catalog().entries)
    assert Fraction(rows[STARTER]["profit"]) == baseline(STARTER).profit

    # A page says what its certificate proves.
    id = "v2/conjoint-10x5-0"
    assert Fraction(rows[id]["upper_bound"]) == verify(id, site / f"certificates/{id}.cert")
    assert rows[id]["status"] == "certified"

    first, *_ = rows_of(site / "rounds/v2-challenge.2.csv")
    assert (first["rank"], first["name"], float(first["time_limit"])) == ("1", LEADER, 60)


def check_the_pages(site):
    assert "v2/challenge" in (site / "downloads.html").read_text()
    assert REPOSITORY in (site / "about.html").read_text()
    ranked = ["v1/starter", "v2/challenge", "v2/small", *catalog().test_splits]
    assert {path.stem for path in site.glob("rankings/*.html")} == {name.replace("/", "-") for name in ranked}
    assert not any("mathdefault" in path.read_text() for path in site.glob("plots/*.svg"))

    # A small market's picture has a pixel for each valuation.
    picture = re.search(r'base64,([^"]+)', (site / "instances/v2/conjoint-10x5-0.html").read_text())[1]
    assert Image.open(io.BytesIO(base64.b64decode(picture))).size == (5, 10)

    # Outside code, every power is raised.
    for page in site.glob("manual/*.html"):
        assert "^" not in re.sub(r"<code.*?</code>", "", page.read_text(), flags=re.DOTALL), page

    pages = list(site.rglob("*.html"))
    assert len(pages) > 1604
    for page in pages:
        for link in set(LOCAL_LINK.findall(page.read_text())):
            assert (page.parent / link).is_file(), f"{page}: {link}"


@pytest.mark.slow
def test_the_site_hands_things_out_and_a_rebuild_drops_what_is_gone(cli, site, server, cache, common, request):
    shutil.rmtree(cache, ignore_errors=True)
    check_the_downloads(cli, site, server)
    check_the_pages(site)

    copy = Path(shutil.copytree(site, "site", copy_function=os.link))
    shutil.copytree(common / "entries", "leaderboard", ignore=shutil.ignore_patterns("cheap"))
    request.getfixturevalue("data")  # without baselines, which is quicker
    cli("leaderboard build --downloads v1/starter")
    dropped = {path.stem for path in site.glob("submissions/*")} - {path.stem for path in copy.glob("submissions/*")}
    assert dropped == {"cheap"}
    assert "holds other files" in cli("leaderboard build -o leaderboard", code=2).err


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("needs chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def page(browser):
    """A tab without a network. The test fails if a script raises an error there, or a file is missing."""
    trouble = []

    def note_failure(request):
        # Leaving a page aborts the request for its icon, if that is still under way.
        if request.failure != "net::ERR_ABORTED":
            trouble.append(request.url)

    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("requestfailed", note_failure)
        yield page
    assert trouble == []


@pytest.fixture
def visit(site, page):
    """Opens a page, which must fit the window and have all its pictures. At a desk, so must each of its tables."""

    def open_page(name, width=PHONE_WIDTH):
        page.set_viewport_size({"width": width, "height": 700})
        page.goto((site / name).as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= width, f"{name} is too wide"
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        if width == DESK_WIDTH:
            assert tables_cut_off(page) == [], name

    return open_page


def tables_cut_off(page):
    find = "boxes => boxes.filter(box => box.scrollWidth > box.clientWidth).map(box => box.innerText.slice(0, 50))"
    return page.eval_on_selector_all(".scroll", find)


def table(page, id):
    """Returns a table's rows, each as its cells' texts by their headings."""
    headings = page.locator(f"#{id} th").all_inner_texts()
    rows = page.locator(f"#{id} tbody tr:not([hidden])").all()
    return [dict(zip(headings, row.locator("td").all_inner_texts(), strict=True)) for row in rows]


@pytest.mark.slow
def test_pages_fit_a_phone_and_tables_fit_a_desk(site, visit):
    names = ["index", "about", "downloads", "datasets", "rankings/v2-small", "rounds/v2-challenge.2"]
    names += [f"instances/{STARTER}", "instances/v2/travel-10-0", f"submissions/{LEADER}", "manual/certificates"]
    for name in names:
        visit(f"{name}.html", PHONE_WIDTH)
        visit(f"{name}.html", DESK_WIDTH)
    for path in site.glob("manual/*.html"):
        visit(f"manual/{path.name}", DESK_WIDTH)


@pytest.mark.slow
def test_an_entrys_text_stays_text_and_tables_sort(page, visit):
    visit("submissions/best.html")
    assert HOSTILE in page.inner_text("dl")
    assert page.title() == "best · udbench"

    visit("rankings/v1-starter.html")
    names = page.locator("#ranking tbody td:nth-child(2) a")
    assert names.all_inner_texts() == ["best", "cheap", "frozen"]
    page.locator("#ranking th", has_text="Mean shortfall").dblclick()
    assert names.all_inner_texts() == ["frozen", "cheap", "best"]


@pytest.mark.slow
def test_instances_are_found_by_name_size_and_set(page, visit):
    def found(typed):
        page.fill("[name=id]", typed)
        return set(page.eval_on_selector_all(SHOWN_NAMES, "cells => cells.map(cell => cell.textContent)"))

    def count(typed):
        page.fill("[name=id]", typed)
        return int(page.inner_text("output").split()[0])

    visit("instances.html", DESK_WIDTH)
    popular = [entry for entry in catalog().entries if entry.family == "popularity"]
    assert count("popularity 200") == sum(200 in (entry.bidders, entry.items) for entry in popular)
    assert count("challenge") == len(instances("v2/challenge"))
    assert found("v1 popularity 500 7") == {"v1/popularity-500-7"}
    assert found("rc-n=250.9") == {"fffs/uniform-250-9"}
    assert found("conjoint 10 small") == {"v2/conjoint-10x5-0", "v2/conjoint-24x10-0"}
    assert found("popularity 7") == set()
    assert page.inner_text("output") == "Nothing found"

    page.select_option("[name=features]", label="set-up costs")
    assert found("") == set(instances("lines/*-setup*"))
    assert tables_cut_off(page) == []

    page.select_option("[name=features]", "")
    page.select_option("[name=sets]", "v1/core")
    assert found("Popularity-1") == {f"v1/popularity-{size}-0" for size in (100, 150, 1000, 1500)}


@pytest.mark.slow
def test_what_is_typed_before_the_list_has_loaded_stays(site, page):
    held = []
    page.route("**/tables.js", lambda route: held.append(route))
    page.goto(f"{(site / 'instances.html').as_uri()}?sets=v1/starter", wait_until="commit")
    page.fill("[name=id]", "popularity 50")
    assert page.inner_text("output") == ""

    while not held:
        page.wait_for_timeout(10)
    held[0].continue_()
    page.wait_for_load_state()
    assert page.input_value("[name=id]") == "popularity 50"
    assert page.locator(SHOWN_NAMES).all_inner_texts() == [STARTER]


@pytest.mark.slow
def test_the_list_comes_in_pages_and_keeps_its_state(page, visit):
    shown = page.locator(SHOWN_NAMES)
    visit("instances.html")
    assert page.evaluate("document.documentElement.scrollHeight") < 2500
    first_figure = page.locator("#instances tbody td:nth-child(2)").first
    assert first_figure.evaluate("cell => cell.getBoundingClientRect().right") < PHONE_WIDTH

    # The focus stays on a button that has turned to the last page, and that then does nothing.
    page.select_option("[name=sets]", "v2/challenge")
    page.get_by_text("Next").focus()
    for _ in range(2):
        page.keyboard.press("Enter")
        assert shown.all_inner_texts() == instances("v2/challenge")[25:]
        assert page.evaluate("document.activeElement.matches('button[aria-disabled=true]:enabled')")

    page.fill("[name=id]", "popularity 500")
    page.select_option("[name=sets]", "v1")
    page.locator("#instances th", has_text="Best profit").dblclick()
    before = shown.all_inner_texts()
    assert sorted(before) == sorted(instances("v1/popularity-500-*"))
    assert before != sorted(before)

    # The filters and the order outlast a visit to an instance, and a reload.
    shown.first.locator("a").click()
    page.wait_for_url("**/instances/v1/*")
    page.go_back()
    assert (shown.all_inner_texts(), page.input_value("[name=id]")) == (before, "popularity 500")
    page.reload()
    assert shown.all_inner_texts() == before


@pytest.mark.slow
def test_the_main_ranking_leads_to_its_rounds_and_its_leader(page, visit):
    visit("rankings/v2-challenge.html")
    assert re.match(r"On \d{4}-\d\d-\d\d the keeper", page.inner_text("h2 + p"))
    earlier_rounds = [link.get_attribute("href") for link in page.locator("#rounds td:first-child a").all()]
    assert earlier_rounds[-2:] == ["../rounds/v2-challenge.2.html", "../rounds/v2-challenge.1.html"]

    visit(f"submissions/{LEADER}.html")
    assert "60 s an instance" in page.inner_text("dl")
    assert table(page, "submitted")[0]["Time limit"] == "99 s"
    assert table(page, "verified")[0]["Rank"] == "1"
    assert table(page, "worst")

    page.click("#verified a")
    page.wait_for_url("**/rounds/*")
    assert page.locator("#results tbody tr").count() == len(instances("v2/challenge"))
    assert {LEADER, *IN_ROUNDS} < set(page.locator("#results th").all_inner_texts())


@pytest.mark.slow
def test_the_bounds_of_exact_solvers_are_shown_for_what_they_are(page, visit):
    visit("rankings/v2-small.html", DESK_WIDTH)
    rows = {row["Submission"]: row for row in table(page, "bounds")}
    assert (rows["utility"]["Closed"], rows["utility"]["Rank"]) == ("1 of 30", "-")
    assert (rows["claims"]["Claimed"], rows["claims"]["Seconds to close"]) == ("30", "-")
    assert (rows["wrong"]["Claimed"], rows["wrong"]["False"]) == ("29", "1")
    assert page.get_by_alt_text("Instances closed over time").count() == 1

    visit("instances/v2/travel-10-0.html", DESK_WIDTH)
    rows = {row["Submission"]: (row["Upper bound"], row["Rests on"]) for row in table(page, "results")}
    assert (rows["utility"], rows["wrong"]) == (("631.419", "claim"), ("600", "false"))
    assert page.locator(".cards strong").all_inner_texts() == ["631.4187", "631.4187", "0%"]
    assert page.locator(".race polyline").count() == 1


@pytest.mark.slow
def test_datasets_and_product_lines_are_found_from_the_front_page(page, visit):
    visit("index.html")
    assert {row["Collection"] for row in table(page, "collections")} == set(catalog().manifests)
    page.click("nav >> text=Datasets")
    page.wait_for_url("**/datasets.html")
    rows = table(page, "datasets")
    assert [f"{row['Dataset']}/test" for row in rows] == list(catalog().test_splits)
    assert sum(int(row["Solved"].replace(",", "")) for row in rows) == 9783
    assert "9,783 of them" in page.inner_text("main")

    page.click(f"#datasets >> text={TEST_SPLIT.removesuffix('/test')}")
    page.wait_for_url("**/rankings/*")
    assert [row["Valid"] for row in table(page, "ranking")] == ["1 of 100"]

    visit("instances/flpr/facilities-100x40-1.html")
    assert "At most 5 of the 40 items" in page.inner_text("dl")
    visit("instances/lines/line-60x30-setup10-whole-0.html")
    assert "about 10% of what an item earns" in page.inner_text("dl")


@pytest.mark.slow
def test_downloads_have_sizes_distinct_names_and_commands_that_work(cli, site, page, visit):
    visit("downloads.html")
    assert f"txt ({(site / f'{STARTER}.txt').stat().st_size / 1000:.1f} kB)" in page.inner_text("#files")
    command = page.locator("#sets code", has_text="v1/starter").inner_text()
    cli(command.removeprefix("udbench "))
    assert Path(f"data/{STARTER}.h5").exists()

    for id in (STARTER, STARTER.replace("v1", "fffs")):
        visit(f"instances/{id}.html")
        assert page.get_by_text("Best solution").get_attribute("download") == f"{id.replace('/', '-')}.json"


@pytest.mark.slow
def test_the_manual_is_typeset_and_linked(page, visit):
    visit("manual/certificates.html")
    assert page.locator("article sup code").first.inner_text() == "size_decimals"

    visit("manual/concepts.html")
    assert page.locator("article sup").first.inner_text() == "-16"
    page.click("a[rel=next]")
    page.wait_for_url("**/glossary.html")
    page.click(".contents summary")
    page.click("text=Training a model")
    page.wait_for_url("**/learning.html")

    visit("manual/submitting.html")
    count_lines = "options => options.map(option => option.getClientRects().length)"
    assert set(page.eval_on_selector_all("code .together", count_lines)) == {1}

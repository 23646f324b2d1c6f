"""The built site: its files and links, and its pages in a browser."""

import base64
import csv
import io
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
from udbench import baseline, instances, load
from udbench.catalog.manifest import catalog

HOSTILE = '<script>document.title="owned"</script><img src=x onerror=alert(1)>'
LEADER = "udbench-search"
REPOSITORY = "https://example.org/udbench"
STARTER = "v1/popularity-50-0"
PHONE_WIDTH = 375  # pixels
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
            shutil.copytree(ROOT / f"leaderboard/{LEADER}", f"leaderboard/{LEADER}")
            cli("leaderboard build --downloads v1/popularity-50-*,v1/starter,fffs/density --repository", REPOSITORY)
            shutil.move("leaderboard", common / "entries")
            shutil.move("site", common / "site")
    return common / "site"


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

    rows = {row["id"]: row for row in csv.DictReader((site / "baselines.csv").read_text().splitlines())}
    assert len(rows) == len(catalog().entries)
    assert Fraction(rows[STARTER]["profit"]) == baseline(STARTER).profit


def check_the_pages(site):
    assert "v2/challenge" in (site / "downloads.html").read_text()
    assert REPOSITORY in (site / "about.html").read_text()
    assert sorted(path.stem for path in site.glob("rankings/*.html")) == ["v1-starter", "v2-challenge"]
    assert not any("mathdefault" in path.read_text() for path in site.glob("plots/*.svg"))

    # A small market's picture has a pixel for each valuation.
    picture = re.search(r'base64,([^"]+)', (site / "instances/v2/conjoint-10x5-0.html").read_text())[1]
    assert Image.open(io.BytesIO(base64.b64decode(picture))).size == (5, 10)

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
    assert sorted(path.stem for path in copy.glob("submissions/*")) == ["best", "frozen", LEADER]
    assert "holds other files" in cli("leaderboard build -o leaderboard", code=2).err


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
def test_in_a_browser(site):
    from playwright.sync_api import sync_playwright

    trouble = []

    def note_failure(request):
        # Leaving a page aborts the request for its icon, if that is still under way.
        if request.failure != "net::ERR_ABORTED":
            trouble.append(request.url)

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_context(viewport={"width": PHONE_WIDTH, "height": 700}, offline=True).new_page()
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("requestfailed", note_failure)

        def visit(name):
            page.goto((site / name).as_uri())
            assert page.evaluate("document.documentElement.scrollWidth") <= PHONE_WIDTH, f"{name} is too wide"
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")

        for name in ("index", "about", "downloads", "manual/certificates", f"instances/{STARTER}"):
            visit(f"{name}.html")
        check_that_an_entrys_text_stays_text(page, visit)
        check_the_sorting(page, visit)
        check_the_list_of_instances(page, visit)
        check_the_filters(page, visit)
        check_the_leader(page, visit)
        check_the_manual(page, visit)
        assert trouble == []
        browser.close()


def check_that_an_entrys_text_stays_text(page, visit):
    visit("submissions/best.html")
    assert HOSTILE in page.inner_text("dl")
    assert page.title() == "best · udbench"


def check_the_sorting(page, visit):
    visit("rankings/v1-starter.html")
    names = page.locator("#ranking tbody td:nth-child(2) a")
    assert names.all_inner_texts() == ["best", "cheap", "frozen"]
    page.locator("#ranking th", has_text="Mean shortfall").dblclick()
    assert names.all_inner_texts() == ["frozen", "cheap", "best"]


def check_the_list_of_instances(page, visit):
    visit("instances.html")
    page.select_option("[name=sets]", "v1/core")
    page.fill("[name=id]", "Popularity-1")
    shown = page.locator("#instances tbody tr:not([hidden]) td:first-child").all_inner_texts()
    assert shown == [f"v1/popularity-{size}-0" for size in (100, 150, 1000, 1500)]
    assert page.inner_text("output") == f"4 of {len(catalog().entries)}"

    # Unfiltered, it comes in short pages, and its first figure is in view.
    visit("instances.html")
    assert page.evaluate("document.documentElement.scrollHeight") < 2500
    first_figure = page.locator("#instances tbody td:nth-child(2)").first
    assert first_figure.evaluate("cell => cell.getBoundingClientRect().right") < PHONE_WIDTH

    first_row = page.locator("#instances tbody tr:not([hidden])").first
    on_first_page = first_row.inner_text()
    page.get_by_text("Next").click()
    assert first_row.inner_text() != on_first_page


def check_the_filters(page, visit):
    shown = page.locator("#instances tbody tr:not([hidden]) td:first-child")
    visit("instances.html")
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


def check_the_leader(page, visit):
    visit(f"submissions/{LEADER}.html")
    assert page.locator("table").first.get_attribute("id") == "verified"
    assert page.inner_text("#verified tbody td:nth-child(2)") == "1"
    assert page.locator("#worst tbody tr").count() > 0
    page.click("#verified a")
    page.wait_for_url("**/rounds/*")
    assert page.locator("#results tbody tr").count() == len(instances("v2/challenge"))


def check_the_manual(page, visit):
    visit("manual/concepts.html")
    assert "10^" not in page.inner_text("article")
    assert page.locator("article sup").first.inner_text() == "-16"
    page.click("a[rel=next]")
    page.wait_for_url("**/glossary.html")
    page.click(".contents summary")
    page.click("text=Training a model")
    page.wait_for_url("**/learning.html")
    visit("manual/submitting.html")
    count_lines = "options => options.map(option => option.getClientRects().length)"
    assert set(page.eval_on_selector_all("code .together", count_lines)) == {1}

"""The manual's examples run. `sh` and `python` blocks are run in order, page by page; `text` blocks are not.

An `output` block has lines that the block before it must print, where `...` stands for anything.
"""

import re
import subprocess
import sys

import pytest
import yaml

from tests.support import ROOT
from udbench import __version__
from udbench.leaderboard.site import manual

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LOCAL_LINK = re.compile(r"\]\((?!https?:)(?P<file>[^)#]*)#?(?P<anchor>[^)]*)")
BLOCK = re.compile(r"^```(sh|python|output)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_block(language, code):
    """Run a block, and return what it prints."""
    program = ["bash", "-euo", "pipefail"] if language == "sh" else [sys.executable]
    done = subprocess.run([*program, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def with_single_spaces(text):
    return " ".join(text.split())


def has_line(printed, expected):
    """Say whether a printed line is the expected one, whatever its spacing."""
    pattern = ".*".join(re.escape(with_single_spaces(part)) for part in expected.split("..."))
    return any(re.fullmatch(pattern, with_single_spaces(line)) for line in printed.splitlines())


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_examples(page, kernels):
    printed = ""
    for language, code in BLOCK.findall(page.read_text()):
        if language == "output":
            for expected in code.splitlines():
                assert has_line(printed, expected), printed
        else:
            printed = run_block(language, code)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in LOCAL_LINK.findall(page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            assert anchor in anchors(target), f"{file}#{anchor}"


def anchors(page):
    """Return the anchors that GitHub gives to a page's headings."""
    without_blocks = re.sub(r"(?ms)^```.*?^```", "", page.read_text())
    headings = re.findall(r"^#+ (.*)", without_blocks, re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_readme_and_the_site_list_every_page_in_one_order():
    listed = re.findall(r"\(docs/([\w-]+)\.md\)", PAGES[0].read_text().partition("## Manual")[2])
    assert listed == [page.name for page in manual.pages()]
    assert sorted(listed) == sorted(page.stem for page in PAGES[1:])


@pytest.mark.slow
def test_the_benchmark_tables_are_current():
    assert subprocess.run([sys.executable, ROOT / "benchmarks/report.py", "--check"]).returncode == 0, "run `make docs`"


def test_every_stored_benchmark_is_shown():
    shown = {name for page in PAGES for name in re.findall(r"<!-- table: (\S+) -->", page.read_text())}
    stored = {path.stem for path in (ROOT / "benchmarks/results").glob("*.json")}
    assert stored
    assert stored <= shown


def test_the_citation_names_this_version_and_the_paper(cli):
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation["version"] == __version__
    assert citation["references"][0]["title"] in cli("cite").out

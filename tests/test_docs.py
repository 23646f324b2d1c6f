"""The manual's examples run. `sh` and `python` blocks are run in order, page by page; `text` blocks are not."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.support import ROOT
from udbench import __version__

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_examples(page, kernels):
    Path("examples").symlink_to(ROOT / "examples")
    for language, code in BLOCK.findall(page.read_text()):
        program = ["bash", "-euo", "pipefail"] if language == "sh" else [sys.executable]
        done = subprocess.run([*program, "-c", code], capture_output=True, text=True)
        assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [link for link in links if not os.path.exists(page.parent / link)] == []


def test_the_benchmark_tables_are_current():
    assert subprocess.run([sys.executable, ROOT / "benchmarks/report.py", "--check"]).returncode == 0, "run `make docs`"


def test_the_citation_names_this_version_and_the_paper(cli):
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation["version"] == __version__
    assert citation["references"][0]["title"] in cli("cite").out

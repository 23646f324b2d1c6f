"""The pull-request check, on a local git repository."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.support import ROOT
from udbench.formats.files import write_file

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="needs git")


def git(*arguments):
    settings = ["-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    subprocess.run(["git", *settings, *arguments], check=True, capture_output=True)


@pytest.fixture
def propose(cli, enter):
    """Commits what has changed as a request, lets the base move on, and checks the request from there."""
    git("init", "--initial-branch", "base")
    enter("old", count=1)
    Path(".gitignore").write_text("solutions\n")
    Path("checker.py").write_text("strict")
    git("add", ".")
    git("commit", "-m", "base")
    git("checkout", "-b", "request")

    def check(code):
        git("add", ".")
        git("commit", "--allow-empty", "-m", "request")
        git("checkout", "base")
        Path("checker.py").write_text("stricter")
        git("commit", "-am", "later")
        return cli("leaderboard check-request --base base --head request --json", code=code).json

    return check


def test_a_request_that_adds_its_own_folder_passes(enter, propose):
    enter("new", count=2)
    assert propose(0)["submissions"] == [{"name": "new", "solutions": 2, "certificates": 0}]
    assert not Path("leaderboard/new").exists()


def rewrite(path, old, new):
    Path(path).write_text(Path(path).read_text().replace(old, new))


def replace_prices_by_a_link():
    prices = Path("leaderboard/new/prices.txt.gz")
    prices.unlink()
    prices.symlink_to("../old/prices.txt.gz")


def add_names_that_differ_in_case():
    write_file("leaderboard/new/source/a.h", "")
    write_file("leaderboard/new/source/A.h", "")


@pytest.mark.parametrize(
    ("mischief", "cause"),
    [
        (lambda: Path("checker.py").write_text("lenient"), "'checker.py': a request may only add"),
        (lambda: Path("conftest.py").touch(), "'conftest.py': is not a plain file of the kind"),
        (lambda: shutil.rmtree("leaderboard/old"), "changed or deleted"),
        (lambda: Path("leaderboard/accepted.json").write_text("{}"), "not a plain file of the kind"),
        (lambda: shutil.copytree("leaderboard/new", "leaderboard/second"), "exactly one submission"),
        (lambda: Path("leaderboard/new").rename("leaderboard/OLD"), "exists already"),
        (lambda: shutil.rmtree("leaderboard/new"), "adds 0"),
        (lambda: write_file("leaderboard/new/source/aux.c", ""), "Windows allows no"),
        (add_names_that_differ_in_case, "only in case"),
        (
            lambda: rewrite("leaderboard/new/submission.json", '"results"', '"program": {"method": "auto"}, "results"'),
            "cannot enter a built-in method",
        ),
        (lambda: rewrite("leaderboard/new/submission.json", '"profit": ', '"profit": 1'), "claims a profit"),
        (replace_prices_by_a_link, "plain"),
    ],
)
def test_anything_else_is_refused(enter, propose, mischief, cause):
    enter("new", count=1)
    mischief()
    assert cause in propose(3)["faults"][0]


def test_the_workflow_checks_out_only_the_base_and_no_workflow_runs_an_entry():
    workflow = yaml.safe_load((ROOT / ".github/workflows/leaderboard.yml").read_text())
    steps = workflow["jobs"]["check"]["steps"]
    assert list(workflow[True]) == ["pull_request"]  # YAML reads the key `on` as true
    assert [step["with"]["ref"] for step in steps if "checkout" in step.get("uses", "")] == [
        "${{ github.event.pull_request.base.sha }}"
    ]
    assert "check-request" in steps[-1]["run"]
    assert not any("rerun" in path.read_text() for path in (ROOT / ".github/workflows").iterdir())


@pytest.mark.skipif(not shutil.which("ruff", path=Path(sys.executable).parent), reason="needs ruff")
def test_the_linter_leaves_an_entrys_source_alone():
    shutil.copy(ROOT / "pyproject.toml", ".")
    for path in ("leaderboard/new/source/solver.py", "udbench/leaderboard/ours.py"):
        write_file(path, "import os,sys")
    listed = subprocess.check_output(["ruff", "check", "--show-files", "."], text=True)
    assert "ours.py" in listed
    assert "solver.py" not in listed

"""From the wheel alone, outside the checkout, to the tables of a paper."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.support import ROOT


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex on the PATH")
def test_two_solvers_with_three_seeds_each_give_a_table_that_compiles(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall("installed")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "installed")}

    def python(*arguments):
        return subprocess.check_output([sys.executable, *arguments], env=environment, text=True)

    def udbench(line, *more):
        return json.loads(python("-m", "udbench", *line.split(), *more, "--json"))

    assert python("-c", "import udbench; print(udbench.__file__)").startswith(str(tmp_path))

    Path("market.csv").write_text("customer,Tea,Cake\nAnn,4,8\nBob,6,3\n")
    Path("prices.txt").write_text("6 8")
    udbench("report market.csv prices.txt -o report.html")  # The page is made of files that are not Python.
    assert "@media print" in Path("report.html").read_text("utf-8")

    udbench("examples")
    udbench("run v1/*-50-0 --repeats 3 -o one_by_one --command", f"{sys.executable} -S examples/solver.py")
    udbench("run v1/*-50-0 --repeats 3 -o single --method single-price")
    answer = udbench("compare one_by_one single udbench-search -o tables")
    assert [row["results"] for row in answer["runs"]] == [9, 9, 3]
    assert answer["pairs"][0]["wins"] == 3

    Path("tables/paper.tex").write_text(r"\documentclass{article}\begin{document}\input{runs}\end{document}")
    for name in ("paper", "report"):
        subprocess.run(["pdflatex", "-halt-on-error", name], cwd="tables", check=True, capture_output=True)
        assert Path(f"tables/{name}.pdf").stat().st_size > 1000

    udbench("submit single --name mine")
    names = [row["name"] for row in udbench("leaderboard show v1/*-50-0")["ranking"] if row["rank"]]
    assert {"mine", "udbench-search"} <= set(names)

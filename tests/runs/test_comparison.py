import csv
import itertools
import random
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import pandas
import pytest
import scipy.stats

from udbench import compare, run
from udbench.formats.reports import as_latex
from udbench.runs.comparison import Comparison
from udbench.runs.contender import Attempt, Contender
from udbench.runs.records import Improvement
from udbench.runs.signed_rank import signed_rank_test


def contender(name, **profits_by_key):
    """Return a contender with a list of profits for each instance, a seed each.

    Seed k finds its profit after k seconds. The first letter of a key is its instance's family.
    """
    attempts = {}
    for key, profits in profits_by_key.items():
        attempts[f"files/{key[0]}-{key}"] = [attempt(profit, seconds) for seconds, profit in enumerate(profits, 1)]
    return Contender(name, 10.0, attempts)


def attempt(profit, seconds):
    if profit is None:
        return Attempt(None, [])
    return Attempt(Fraction(profit), [Improvement(seconds=seconds, profit=profit)])


def p_value_by_enumeration(leads):
    """Return the share of all choices of signs whose signed ranks add up to as far from 0 as those of the leads."""
    leads = [lead for lead in leads if lead != 0]
    ranks = scipy.stats.rankdata([abs(lead) for lead in leads])
    observed = abs(ranks @ [1 if lead > 0 else -1 for lead in leads])

    is_as_far = [abs(ranks @ signs) >= observed for signs in itertools.product([1, -1], repeat=len(leads))]
    return sum(is_as_far) / len(is_as_far)


def test_the_figures_of_a_small_comparison():
    first = contender("a", x1=[100, 90], x2=[50, 50], y1=[10, 10], z1=[1, 1])
    comparison = Comparison([first, contender("b", x1=[96], x2=[50], y1=[None])], target=0.05)
    a, b = comparison.runs
    assert (comparison.left_out, a["valid"], b["valid"], b["spread"]) == (1, 6, 2, None)
    assert (a["mean_shortfall"], a["spread"]) == pytest.approx((0.05 / 3, 0.1 / 3 / 2**0.5))
    assert b["mean_shortfall"] == pytest.approx(1.04 / 3)
    assert (a["reached_target"], a["seconds_to_target"], b["seconds_to_target"]) == (5 / 6, 1, 1)
    assert [(row["family"], row["b shortfall"]) for row in comparison.families] == [("files/x", 0.02), ("files/y", 1)]
    assert comparison.instances[0]["a spread"] == pytest.approx(0.1 / 2**0.5)
    assert [comparison.pairs[0][key] for key in ("wins", "ties", "losses")] == [1, 1, 1]


@pytest.mark.parametrize("seed", range(8))
def test_the_paired_test_agrees_with_enumeration_and_with_scipy(seed):
    rng = random.Random(seed)
    leads = [size * rng.choice([1, 1, -1]) for size in rng.sample(range(1, 99), 3 + seed)]
    first = contender("a", **{f"x{k}": [1000 + min(lead, 0)] for k, lead in enumerate(leads)})
    second = contender("b", **{f"x{k}": [1000 - max(lead, 0)] for k, lead in enumerate(leads)})

    p_value = Comparison([first, second]).pairs[0]["p_value"]
    assert p_value == pytest.approx(p_value_by_enumeration(leads)) == scipy.stats.wilcoxon(leads).pvalue


def test_ties_are_no_evidence():
    assert signed_rank_test([Fraction(0)] * 9) == 1
    assert signed_rank_test([Fraction(0)] * 25 + [Fraction(k) for k in range(1, 6)]) == 0.0625


@pytest.mark.parametrize("seed", range(20))
def test_the_paired_test_is_exact_with_ties_and_equal_differences(seed):
    leads = random.Random(seed).choices([-3, -1, 0, 0, 1, 1, 2, 3], k=12)
    assert signed_rank_test([Fraction(lead) for lead in leads]) == pytest.approx(p_value_by_enumeration(leads))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_pdflatex_sets_any_name():
    names = [
        "\u03b5-greedy \u03a9 \u0391 \u03c2 \u03bb",
        "Tun\u00e7el Mi\u0161i\u0107 \u0141 \u00df",
        "\u89e3 \U0001f600 \u2264",
        "[a]_%",
    ]
    table = as_latex([{"name": name} for name in names], "Names")
    assert r"$\epsilon$-greedy $\Omega$" in table
    Path("t.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{table}" + "\n\\end{document}", "utf-8")
    assert subprocess.run(["pdflatex", "-interaction=batchmode", "t.tex"], capture_output=True).returncode == 0


@pytest.mark.slow
def test_a_run_beside_the_reference_entries(cli):
    run("v1/*-50-0", method="single-price", output="my_run", repeats=2)
    answer = cli("compare my_run udbench-search best-single-price -o tables --json").json
    assert [(pair["wins"], pair["ties"], pair["losses"]) for pair in answer["pairs"]] == [
        (0, 0, 3),
        (0, 3, 0),
        (3, 0, 0),
    ]
    rows = list(csv.DictReader(Path("tables/runs.csv").read_text().splitlines()))
    assert [Fraction(row["mean_shortfall"]) for row in rows] == [row["mean_shortfall"] for row in answer["runs"]]
    assert Path("tables/profile.pdf").read_bytes().startswith(b"%PDF")
    assert "my_run" in Path("tables/time.svg").read_text()
    assert pandas.DataFrame(compare(["my_run"]).instances)["my_run shortfall"].dtype == float


def test_what_cannot_be_compared_is_refused(cli):
    run("v1/popularity-50-1", command="echo" + " 1" * 50, output="run")
    assert "The entries are" in cli("compare run nowhere", code=4).err
    assert "no instance has a result in each" in cli("compare run udbench-search", code=4).err
    assert "named twice" in cli("compare run ./run", code=2).err

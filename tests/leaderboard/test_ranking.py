import csv
import json
from fractions import Fraction
from pathlib import Path

import pytest

from udbench import baseline, run

FIRST = "v1/characteristics-50-0"


def ranking(cli, name="v1/starter", table="ranking"):
    return cli("leaderboard show --json", name).json[table]


def test_mean_shortfall_ranks_and_what_is_missing_counts_in_full(cli, enter):
    enter("half", count=3)
    enter("cheap", Fraction(9, 10))
    enter("best")
    enter("same")
    rows = ranking(cli)
    assert [(row["rank"], row["name"]) for row in rows] == [(1, "best"), (1, "same"), (3, "cheap"), (4, "half")]
    assert [(row["best_known"], row["records"]) for row in rows] == [(6, 0), (6, 0), (0, 0), (3, 0)]
    assert (rows[0]["mean_shortfall"], rows[3]["mean_shortfall"]) == (0, 0.5)
    assert ranking(cli, "v1/core")[0]["mean_shortfall"] == pytest.approx(30 / 36)


def test_a_record_stays_with_the_first_to_reach_it(cli, enter, data, kernels):
    for name, factor in (("poor", Fraction(1, 2)), ("z-first", 1), ("a-second", 1)):
        enter(name, factor, count=1)
    cli("baselines update", FIRST)
    assert {row["name"]: row["records"] for row in ranking(cli)} == {"z-first": 1, "a-second": 0, "poor": 0}


def test_timed_runs_with_one_limit_are_ranked_by_primal_integral(cli, enter):
    best = float(baseline(FIRST).profit)
    traces = {"slow": [(5, best)], "fast": [(1, best / 2), (3, best)], "longer": [(1, best)]}
    for name, trace in traces.items():
        enter(name, count=1, options=["--time-limit", 20 if name == "longer" else 10])
        path = Path(f"leaderboard/{name}/submission.json")
        data = json.loads(path.read_text())
        data["results"][0]["trace"] = [{"seconds": seconds, "profit": profit} for seconds, profit in trace]
        path.write_text(json.dumps(data))
    enter("untimed", count=1)
    rows = [(row["rank"], row["name"], float(row["primal_integral"])) for row in ranking(cli, FIRST, "timed")]
    assert rows == [(1, "fast", pytest.approx(0.2)), (2, "slow", 0.5), (1, "longer", 0.05)]
    assert "self-reported" in cli("leaderboard show", FIRST).out


def test_a_run_brings_its_times_and_hardware(cli):
    run(FIRST, method="single-price", output="run", time_limit=7)
    cli("submit run --name a")
    (row,) = ranking(cli, FIRST, "timed")
    assert row["time_limit"] == 7
    assert row["hardware"]
    assert ranking(cli, FIRST)[0]["mean_shortfall"] < row["primal_integral"] < 1


def test_submitters_text_stays_text(cli, enter):
    enter("a_b", options=["--authors", '=HYPERLINK("x"), \\input{/etc/passwd} 5% & $x^2$'])
    (row,) = csv.DictReader(cli("leaderboard show --format csv").out.splitlines())
    assert row["authors"].startswith('\'=HYPERLINK("x"), ')
    latex = cli("leaderboard show --format latex").out
    assert r"\textbackslash{}input\{/etc/passwd\} 5\% \& \$x\textasciicircum{}2\$ \\" in latex
    assert r"a\_b" in latex

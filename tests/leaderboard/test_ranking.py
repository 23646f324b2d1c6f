import csv
import json
import os
import shutil
from fractions import Fraction
from pathlib import Path

import pytest

from tests.support import ROOT
from udbench import baseline, run, verify
from udbench.catalog.baselines import kept_certificate, read_baseline
from udbench.catalog.manifest import catalog
from udbench.core.numbers import show
from udbench.leaderboard.check import check_folders
from udbench.leaderboard.ranking import Board
from udbench.leaderboard.references import all_entries

FIRST = "v1/characteristics-50-0"


def ranking(cli, name="v1/starter", table="ranking"):
    return cli("leaderboard show --json", name).json[table]


def backdate(name):
    path = Path(f"leaderboard/{name}/submission.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"submitted": "2001-01-01T00:00:00.000Z"}))


@pytest.mark.slow
def test_only_whole_runs_at_the_standard_limit_on_one_thread_are_ranked(cli, enter):
    enter("half", count=3, limit=10)
    enter("cheap", Fraction(9, 10), limit=10, seconds=10, cpu_seconds=10.5)
    enter("best", limit=10)
    enter("same", limit=10)
    enter("longer", limit=20)
    enter("threaded", limit=10, seconds=5, cpu_seconds=9.5)
    enter("files", options=["--time-limit", 10])
    rows = {row["name"]: row for row in ranking(cli)}
    assert [(name, row["rank"]) for name, row in rows.items()][:3] == [("best", 1), ("same", 1), ("cheap", 3)]
    assert {name: row["not_ranked"] for name, row in rows.items() if row["rank"] is None} == {
        "half": "not the whole set",
        "longer": "not at 10 s",
        "threaded": "more than one thread",
        "files": "not a run",
    }
    assert (rows["best"]["mean_shortfall"], rows["half"]["mean_shortfall"]) == (0, 0.5)
    assert {row["rank"] for row in ranking(cli, "v1/small")} == {None}


def test_copied_solutions_with_an_early_date_take_nothing(cli):
    cli("download v1/starter --dir copied --solutions")
    shutil.copy(cli("info --json", FIRST).json["certificate"], f"copied/{FIRST}.cert")
    cli("submit copied --name thief --time-limit 10")
    backdate("thief")
    (row,) = ranking(cli)
    (bounds,) = ranking(cli, table="bounds")
    assert (row["rank"], row["best_known"], row["records"]) == (None, 6, 0)
    assert (bounds["rank"], bounds["tightest"], bounds["records"]) == (None, 1, 0)
    assert cli("leaderboard accept --json").json["accepted"] == [{"name": "thief", "records": 0}]


@pytest.mark.slow
def test_a_record_stays_with_the_first_to_reach_it_and_the_history_is_kept(cli, enter, data, kernels):
    for name, factor in (("poor", Fraction(1, 2)), ("z-first", 1), ("a-second", 1)):
        enter(name, factor, count=1)
    backdate("a-second")
    records = {"z-first": 1, "a-second": 0, "poor": 0}
    assert {row["name"]: row["records"] for row in ranking(cli)} == records
    cli("leaderboard accept")
    os.utime("leaderboard/a-second", (0, 0))
    cli("baselines update", FIRST)
    assert {row["name"]: row["records"] for row in ranking(cli)} == records
    known = Board(check_folders(all_entries(None)).submissions).known[FIRST]
    assert [mark.holder for mark in known.profits] == ["poor", "z-first"]


@pytest.mark.slow
def test_neither_a_shipped_proof_nor_a_rebuilt_one_is_a_record(cli, kernels):
    Path("copied/v1").mkdir(parents=True)
    for entry in catalog().select("v1/*-[1-5]00-0"):
        path = kept_certificate(entry, read_baseline(entry))
        if path:
            shutil.copy(path, "copied/v1")
    cli("prove v1/popularity-50-1 --dir copied")
    assert cli("submit copied --name thief --json").json["certificates"] > 6
    assert cli("leaderboard accept --json").json["accepted"] == [{"name": "thief", "records": 0}]


@pytest.mark.parametrize(("closed", "records"), [("0.09", 0), ("0.1", 1)])
def test_a_bound_is_a_record_if_it_closes_a_tenth_of_the_gap(cli, data, closed, records):
    cli("solve --method single-price --certificate", f"mine/{FIRST}.cert", FIRST)
    cli("submit mine --name mine")
    stored = json.loads((ROOT / "instances/v1/baselines/characteristics-50-0.json").read_text())
    bound = verify(FIRST, f"mine/{FIRST}.cert")
    stored |= {"profit": float(bound - 100 + 100 * Fraction(closed)), "proved": float(bound + 100 * Fraction(closed))}
    stored["certified"]["value"] = float(2 * bound)
    (data / "v1/baselines").mkdir()
    (data / "v1/baselines/characteristics-50-0.json").write_text(json.dumps(stored | {"superseded": None}))
    assert ranking(cli, FIRST, "bounds")[0]["records"] == records


@pytest.mark.slow
def test_a_tighter_certificate_is_a_record(cli, data, kernels):
    for name, options in (("loose", "--method single-price"), ("tight", "--gap 0"), ("again", "--gap 0")):
        cli("solve --certificate", f"{name}/{FIRST}.cert", FIRST, options)
        cli("submit", name, "--name", name)
    assert {row["name"]: row["records"] for row in ranking(cli, FIRST, "bounds")} == {
        "loose": 0,
        "tight": 1,
        "again": 0,
    }
    assert [row["records"] for row in cli("leaderboard accept --json").json["accepted"]] == [1, 1, 0]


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
    assert rows == [(1, "fast", pytest.approx(0.2)), (2, "slow", 0.5), (None, "longer", 0.05)]
    assert "self-reported" in cli("leaderboard show", FIRST).out


def test_a_run_brings_its_times_and_hardware(cli):
    run(FIRST, command="echo" + " 1" * 50, output="run", time_limit=7)
    cli("submit run --name a")
    (row,) = ranking(cli, FIRST, "timed")
    assert row["time_limit"] == 7
    assert row["hardware"]
    assert ranking(cli, FIRST)[0]["mean_shortfall"] <= row["primal_integral"] < 1


def test_submitters_text_stays_text(cli, enter):
    enter("a_b", options=["--authors", '=HYPERLINK("x"), \\input{/etc/passwd} 5% & $x^2$'])
    (row,) = csv.DictReader(cli("leaderboard show --format csv").out.splitlines())
    assert row["authors"].startswith('\'=HYPERLINK("x"), ')
    latex = cli("leaderboard show --format latex").out
    assert r"\textbackslash{}input\{/etc/passwd\} 5\% \& \$x\textasciicircum{}2\$ \\" in latex
    assert r"a\_b" in latex


def test_a_bound_on_a_solvers_word_is_listed_without_a_rank_or_a_record(cli):
    id = "v2/budgets-600x60-0"
    best = baseline(id).profit
    Path("mine/v2").mkdir(parents=True)
    Path(f"mine/{id}.json").write_text(str([10**6] * 60))
    for name, bound in (("loose", 2 * best), ("tight", best), ("refuted", best / 2)):
        Path("bounds.txt").write_text(f"{id} {show(bound)}\n")
        said = cli("submit mine --bounds bounds.txt --name", name).err
        assert ("is false" in said) == (name == "refuted")
    rows = cli("leaderboard show --leaderboard leaderboard --json", id).json["bounds"]
    assert [(row["name"], row["rank"], row["claimed"], row["records"]) for row in rows] == [
        ("tight", None, 1, 0),
        ("refuted", None, 0, 0),
        ("loose", None, 1, 0),
    ]
    assert [float(row["mean_gap"]) for row in rows] == pytest.approx([0, 1, 1], abs=1e-6)
    assert [row["false_bounds"] for row in rows] == [0, 1, 0]
    for line, cause in (("v2/nowhere 5", "expected the id"), (f"{id} soon", "soon"), (f"{id} -1", "below the profit")):
        Path("bounds.txt").write_text(f"\n{line}\n")
        said = cli("submit mine --bounds bounds.txt --name bad", code=None).err
        assert "bounds.txt: line 2" in said
        assert cause in said

"""Files of each format version, which every later udbench must open. They are never edited."""

import json
import runpy
import shutil
from fractions import Fraction
from pathlib import Path

import jsonschema
import pytest

from tests.oracles import plain_bound
from tests.support import ROOT
from udbench import compare, dataset, load, read_certificate, validate, verify
from udbench.catalog.baselines import Baseline
from udbench.catalog.manifest import Manifest, catalog
from udbench.leaderboard.ledger import read_ledger
from udbench.leaderboard.rounds import Round
from udbench.runs.records import RunSettings

FIRST = ROOT / "tests/frozen/1"
SECOND = ROOT / "tests/frozen/2"
THIRD = ROOT / "tests/frozen/3"
FOURTH = ROOT / "tests/frozen/4"
FIFTH = ROOT / "tests/frozen/5"


def validator_of(schema):
    return jsonschema.Draft202012Validator(json.loads((ROOT / f"schemas/{schema}.schema.json").read_text()))


@pytest.mark.parametrize("name", ["instance.h5", "instance.txt", "instance.csv", "instance-matrix.csv"])
def test_instances(figure_1, name):
    assert load(FIRST / name) == figure_1


def test_solutions_and_certificate(figure_1):
    for name, profit in [("solution.json", 21), ("solution.csv", 21), ("solution-geometric.json", 12.25)]:
        verdict = validate(figure_1, FIRST / name)
        assert (verdict.valid, verdict.profit) == (True, profit)
    assert verify(figure_1, read_certificate(FIRST / "bound.cert")) == 21


def test_baseline_and_manifest():
    baseline = Baseline.read(FIRST / "baseline.json")
    (entry,) = Manifest.read(FIRST / "manifest.json").instances
    assert entry.sha256 == baseline.sha256 == catalog().find(entry.id).sha256
    assert validate(load(entry.id), baseline.solution(load(entry.id))).profit == baseline.profit


def test_a_manifest_with_layouts():
    entries = Manifest.read(FIFTH / "manifest.json").instances
    assert [entry.source.shelf for entry in entries] == [5]
    assert entries == catalog().select(entry.id for entry in entries)


def test_run_and_submission(cli):
    shutil.copytree(FIRST / "leaderboard", "leaderboard")
    cli("submit --name again", [FIRST / "run"])
    assert cli("leaderboard check --json").json["submissions"] == [
        {"name": "frozen", "solutions": 1, "certificates": 1},
        {"name": "again", "solutions": 1, "certificates": 0},
    ]


def test_the_schemas_are_current():
    expected = runpy.run_path(ROOT / "schemas/build_schemas.py")["schemas"]()
    assert {path.name: path.read_text() for path in (ROOT / "schemas").glob("*.json")} == expected, "run `make docs`"


def test_version_2_of_the_certificate_and_the_baseline():
    baseline = Baseline.read(SECOND / "baseline.json")
    instance = load(baseline.id)
    assert validate(instance, baseline.solution(instance)).profit == baseline.profit
    assert verify(instance, SECOND / "bound.cert") == baseline.certified.value == baseline.profit
    assert baseline.prove_seconds > 0


@pytest.mark.parametrize(
    ("id", "name"),
    [("v1/neighborhood-500-0", "regions"), ("v2/budgets-60x6-0", "cells"), ("v2/conjoint-10x5-0", "ranges")],
)
def test_version_3_of_the_certificate(id, name):
    assert verify(id, THIRD / f"{name}.cert") == plain_bound(load(id), read_certificate(THIRD / f"{name}.cert"))
    assert verify(id, THIRD / f"{name}.cert") == Fraction(json.loads((THIRD / "bounds.json").read_text())[name])


def test_version_2_of_the_instance_and_the_solution():
    instance = load(THIRD / "instance.h5")
    assert (
        instance
        == load(THIRD / "instance.txt")
        == load(THIRD / "instance.csv", size="size", cost="cost", outside="outside")
    )
    assert instance.sha256 == json.loads((THIRD / "instance.json").read_text())["sha256"]
    assert (instance.sizes[0], instance.costs[0], instance.names("item")[0]) == (120, Fraction("0.4"), "Espresso")
    assert {validate(instance, THIRD / name).profit for name in ("solution.json", "solution.csv")} == {1231}
    assert verify(instance, THIRD / "terms.cert") == 1231


def test_version_2_of_the_run_and_the_submission(cli):
    shutil.copytree(SECOND / "leaderboard", "leaderboard")
    cli("submit --name again", [SECOND / "run"])
    assert [row["name"] for row in cli("leaderboard check --json").json["submissions"]] == ["frozen", "again"]
    assert [acceptance.name for acceptance in read_ledger(SECOND / "leaderboard").accepted] == ["frozen"]
    assert compare([SECOND / "run"]).runs[0]["valid"] == 2


def test_version_3_of_the_run_the_submission_and_the_baseline_and_a_round(cli):
    shutil.copytree(THIRD / "leaderboard", "leaderboard")
    cli("submit --name again", [THIRD / "run"])
    assert [row["name"] for row in cli("leaderboard check --json").json["submissions"]] == ["frozen", "again"]
    shown = cli("leaderboard show v2/travel-10-0 --leaderboard leaderboard --json").json
    assert [(row["name"], row["rank"]) for row in shown["verified"]] == [("frozen", 1)]
    assert [row["claimed"] for row in shown["bounds"]] == [1]
    assert json.loads(Path("leaderboard/again/submission.json").read_text())["repaired"]
    assert Baseline.read(THIRD / "baseline.json").proved == Fraction("1684.9204")


def test_version_3_of_the_instance():
    instance = load(FOURTH / "instance.h5")
    reading = {"size": "Size", "cost": "Unit cost", "current": "Today"}
    assert (
        instance == load(FOURTH / "instance.txt") == load(FOURTH / "cafe.csv", rules=FOURTH / "rules.toml", **reading)
    )
    assert instance.sha256 == json.loads((FOURTH / "instance.json").read_text())["sha256"]
    assert instance.rules["orders"] == [{"dearer": "Cold brew", "cheaper": "Latte", "by": 0.5}]
    assert validate(instance, FOURTH / "solution.json").profit == 843.25


def test_version_4_of_the_instance():
    instance = load(FIFTH / "instance.h5")
    assert instance == load(FIFTH / "instance.txt")
    assert instance.sha256 == json.loads((FIFTH / "instance.json").read_text())["sha256"]
    assert (instance.shelf, instance.setup_costs) == (2, [50, Fraction("80.125"), 0])

    for table in ("instance.csv", "instance-matrix.csv", "instance-signed.csv"):
        assert load(FIFTH / table, rules={"items": {0: {"ceiling": 3}}}, shelf=2) == instance


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ("v2/conjoint-10x5-0", "pairs"),
        ("rules/vertical-30x8-ladder-0", "arcs-rules"),
        (FOURTH / "instance.h5", "pairs-rules"),
        (FOURTH / "instance.h5", "cells-rules"),
    ],
)
def test_version_4_of_the_certificate(source, name):
    instance = load(source)
    proof = read_certificate(FOURTH / f"{name}.cert")
    stored = Fraction(json.loads((FOURTH / "bounds.json").read_text())[name])
    assert verify(instance, proof) == plain_bound(instance, proof) == stored


@pytest.mark.parametrize(("name", "bound"), [("line-ladder", "70494.65"), ("line-loss", "-1051.86")])
def test_version_5_of_the_certificate(name, bound):
    instance = load(FIFTH / f"{name}.txt")
    proof = read_certificate(FIFTH / f"{name}.cert")
    assert proof.version == 5
    assert verify(instance, proof) == plain_bound(instance, proof) == Fraction(bound)


def test_version_4_of_the_run_and_the_submission_and_version_2_of_the_round(cli):
    shutil.copytree(FOURTH / "leaderboard", "leaderboard")
    cli("submit --name again", [FOURTH / "run"])
    assert {row["name"] for row in cli("leaderboard check --json").json["submissions"]} == {"frozen", "again"}
    (row,) = cli("leaderboard show rules/conjoint-20x6-endings-0 --leaderboard leaderboard --json").json["verified"]
    assert (row["rank"], row["program"]) == (1, "source: ./solver.sh, prices repaired")


def test_version_5_of_the_run(cli):
    files = RunSettings.read(FIFTH / "run/run.json").files
    assert [Path(path).name for path in files.own] == ["cache"]
    assert {"weights-1.txt", "override.txt"} <= {Path(path).name for path in files.hashes}
    assert compare([FIFTH / "run"]).runs[0]["valid"] == 2
    assert cli("submit --name again --json", [FIFTH / "run"]).json["solutions"] == 2
    assert "changed during the run" in cli("submit --name stopped", [FIFTH / "stopped-run"], code=3).err


@pytest.mark.filterwarnings("ignore:.*has false bounds")
def test_version_3_of_the_result_has_bounds():
    rows = compare([FIFTH / "mip-run", FIFTH / "bounds-run"]).bounds
    assert [(row["upper_bound"], row["false_bound"]) for row in rows] == [
        (Fraction("631.419"), None),
        (Fraction("700.5003"), 5),
    ]

    settings = RunSettings.read(FIFTH / "mip-run/run.json")
    assert (settings.formulation, settings.mip_solver) == ("utility", "highs")
    assert RunSettings.read(FIFTH / "bounds-run/run.json").reads_shelf


def test_version_5_of_the_submission_has_the_times_of_its_bounds(cli):
    shutil.copytree(FIFTH / "bounds-leaderboard", "leaderboard")
    cli("leaderboard check")
    rows = compare(["utility", "frozen", "dual"]).bounds
    assert [row["upper_bound"] for row in rows] == [Fraction("631.419"), Fraction("700.5003"), Fraction("800.0003")]
    assert rows[0]["seconds_to_close"] == 0.7161

    first, _ = cli("leaderboard show v2/travel-10-0 --leaderboard leaderboard --json").json["verified"]
    assert (first["rank"], first["program"]) == (1, "built-in method mip, formulation utility, solver highs")


@pytest.mark.parametrize(
    ("schema", "pattern"),
    [
        ("run", "*-run/run.json"),
        ("run-result", "*/**/results/*/*.json"),
        ("submission", "*/*/submission.json"),
        ("round", "*/_rounds/*/round.json"),
    ],
)
def test_todays_runs_and_rounds_follow_their_schemas(schema, pattern):
    validator = validator_of(schema)
    paths = list(FIFTH.glob(pattern))
    assert paths
    for path in paths:
        validator.validate(json.loads(path.read_text()))


@pytest.mark.parametrize("folder", [FIRST, SECOND, THIRD, FOURTH])
def test_an_old_run_is_read_as_one_whose_files_are_not_known(folder):
    settings = RunSettings.read(folder / "run/run.json")
    assert settings.format_version == RunSettings.VERSION
    assert not settings.files.is_recorded
    assert settings.files.unseen == f"udbench {settings.version} did not record them"


def test_version_1_of_the_round_is_read_as_one_without_programs():
    settings = Round.read(THIRD / "leaderboard/_rounds/v2-travel-10-0.1/round.json")
    assert settings.format_version == Round.VERSION
    assert settings.programs == {}


@pytest.mark.parametrize("folder", [THIRD, FOURTH])
def test_a_round_follows_its_schema(folder):
    (path,) = folder.glob("leaderboard/_rounds/*/round.json")
    validator_of("round").validate(json.loads(path.read_text()))


def test_a_dataset():
    members = [*dataset(FOURTH / "dataset"), *dataset(FOURTH / "dataset", split="test")]
    profits = [validate(member.instance, member.solution).profit for member in members]
    assert profits == [member.upper_bound for member in members]
    assert profits == [Fraction("15061.14"), Fraction("50725.1"), Fraction("4348.83")]


@pytest.mark.parametrize(
    ("schema", "name"),
    [
        ("instance", "instance.json"),
        ("solution", "solution.json"),
        ("solution", "solution-geometric.json"),
        ("baseline", "baseline.json"),
        ("manifest", "manifest.json"),
        ("run", "run/run.json"),
        ("run-result", "run/results/v1/popularity-50-0.json"),
        ("submission", "leaderboard/frozen/submission.json"),
    ],
)
def test_files_follow_their_schemas(schema, name):
    validator = validator_of(schema)
    for path in [FIRST / name, *SECOND.glob(name), *THIRD.glob(name), *FOURTH.glob(name), *FIFTH.glob(name)]:
        assert list(validator.iter_errors(json.loads(path.read_text()))) == []
    assert not validator.is_valid({})

"""The collections, the names that select from them, and scoring against their baselines."""

import hashlib
import shutil
from fractions import Fraction
from importlib import import_module
from pathlib import Path

import pytest

from tests.support import ROOT
from udbench import baseline, instances, load, write_instance, write_solution
from udbench.catalog.baselines import baseline_path
from udbench.catalog.manifest import catalog
from udbench.core.errors import InputError

STARTER = "v1/popularity-50-0"


def test_the_sets_have_their_sizes():
    assert {name: len(entries) for name, entries in catalog().sets.items()} == {
        **{"v1": 744, "v1/small": 360, "v1/large": 360, "v1/extra": 24, "v1/core": 36, "v1/starter": 6},
        **{"fffs": 860, "fffs/small": 400, "fffs/large": 360, "fffs/mixed": 80, "fffs/density": 20},
        **{"v2": 60, "v2/challenge": 30, "v2/small": 30, "household": 4, "segments": 12, "exact": 15},
        **{"rules": 24, "lines": 24, "flpr": 20, "timbuk2": 8},
    }
    assert len({entry.sha256 for entry in catalog().entries}) == len(set(instances())) == 1771


@pytest.mark.parametrize(
    ("collections", "digest"),
    [
        ("v1,fffs", "ce7394fdf335d30103d5b301bed66d21f79cf49a62cf3642423a6f03d56e7d3d"),
        ("v2,household", "d90041e78849ffc582d09797e756814d971809d4c16d4074925f8a22c00ee99a"),
        ("segments", "6fabe98b5b0e8722cc2f3f0b36d7a538ef028e3458399d3f167ba88e0381be1d"),
        ("rules", "fffeb29546eb41b095e11623c1e9b230dfd207f6065485729f55c8f0eb9152db"),
        ("exact", "bc2c3d52d8e7141ae02ff83c61bb811e8ddc7ba9a798bb04ba7c20e82e10289d"),
        ("flpr,timbuk2", "004303107e89f86929a57cbbc019ec8ac4be66a4c793a121d4351351d12225c0"),
        ("lines", "a895e863e77a9aa2b94e39d2e1916c1613d186ce29201bbe5e9df1442662301a"),
    ],
)
def test_no_id_ever_changes_its_content(collections, digest):
    lines = sorted(f"{entry.id} {entry.sha256}" for entry in catalog().select(collections))
    assert hashlib.sha256("\n".join(lines).encode()).hexdigest() == digest


@pytest.fixture
def script(monkeypatch):
    """Imports one of the scripts in instances/ by its name."""
    monkeypatch.syspath_prepend(ROOT / "instances")
    return import_module


def test_the_challenge_set_is_what_its_rule_picks_from_the_pool(script):
    pool = script("challenge_pool")
    verdicts = pool.verdicts(pool.read_trials(pool.TRIALS))
    assert {id for id, verdict in verdicts.items() if verdict == "chosen"} == set(instances("v2/challenge"))


def test_exact_is_what_its_rule_picks_from_the_ladders(script):
    pool = script("exact_pool")
    trials = pool.read_trials(pool.TRIALS)
    assert pool.in_the_running(trials) == instances("exact")
    assert {id for id, trial in trials.items() if 1e-4 < pool.gap(trial) <= 0.05} == set(instances("exact"))


@pytest.mark.slow
def test_the_harder_collections_are_rebuilt_from_their_seeds():
    small = [entry for entry in catalog().select("v2,exact,segments,rules,lines") if entry.valuations < 100_000]
    assert len(small) > 75
    assert [load(entry.id).sha256 for entry in small] == [entry.sha256 for entry in small]


def test_names_select():
    assert instances("p-b=300-i=100-e=1600-q=200-d=0.25.0") == ["fffs/popularity-300x100-0"]
    assert instances("rc-n=100.0,v1/*-50-7") == [
        "fffs/uniform-100-0",
        *(f"v1/{model}-50-7" for model in ("characteristics", "neighborhood", "popularity")),
    ]
    with pytest.raises(InputError, match="Did you mean v1/popularity-500-3"):
        load("v1/populrity-500-3")


@pytest.mark.slow
def test_published_figures_are_the_authors(authors_table):
    rows = authors_table("published.csv")
    for row in rows:
        published = catalog().find(row["instance"]).published
        assert (published.profit, published.upper_bound) == (Fraction(row["profit"]), Fraction(row["upper_bound"]))
    assert len(rows) == sum(entry.published is not None for entry in catalog().entries)


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
def test_a_copy_of_an_authors_file_is_recognised(upstream, encoding):
    text = (upstream / "instances/small/popularity/p-n=50-e=400-q=200-d=0.25.0").read_text()
    Path("mine").write_text(text, encoding)
    instance = load("mine")
    assert (instance.metadata["id"], instance.valuations) == ("fffs/popularity-50-0", 400)
    assert "rows more than its header" in instance.metadata["reading"]
    assert "id" not in load("mine", rows="all").metadata
    Path("mine").write_text(text + "49 49 1\n")
    with pytest.raises(InputError, match="--rows"):
        load("mine")


def test_a_file_is_scored_against_its_baseline(cli):
    instance = load(STARTER)
    write_instance("mine.csv", instance)
    write_solution("best.json", baseline(STARTER).solution(instance))
    for name in (STARTER, "mine.csv"):
        answer = cli("validate --json", name, "best.json").json
        assert (answer["id"], answer["shortfall"], answer["new_record"]) == (STARTER, 0, False)
    assert "another instance" in cli("validate v1/neighborhood-50-0 best.json", code=3).err


def test_a_better_solution_is_a_record_and_refutes_a_wrong_bound(cli, tmp_path, monkeypatch):
    best = baseline(STARTER)
    write_solution("best.json", best.solution(load(STARTER)))
    shutil.copytree(catalog().folder / "v1", tmp_path / "data/v1", ignore=shutil.ignore_patterns("baselines"))
    monkeypatch.setenv("UDBENCH_DATA", str(tmp_path / "data"))

    wrong = {"profit": best.profit - 2, "certified": best.certified.model_copy(update={"value": best.profit - 1})}
    best.model_copy(update=wrong).write(baseline_path(catalog().find(STARTER)))

    answer = cli("validate", STARTER, "best.json")
    assert "A new record" in answer.out
    assert "that bound is wrong" in answer.out


@pytest.mark.slow
def test_list_without_a_name_shows_the_sets(cli):
    assert "fffs/density" in cli("list").out


def test_list_and_info(cli):
    rows = cli("list v1/starter --json").json
    assert [row["id"] for row in rows] == instances("v1/starter")
    for row in rows:
        assert row["profit"] <= row["upper_bound"]
        assert row["status"] != "open"

    answer = cli("info --json", STARTER).json
    assert (answer["bidder_degree"]["mean"], answer["metadata"]["generator"]["seed"]) == (8, 0)
    assert cli("verify --json", STARTER, [answer["certificate"]]).json["upper_bound"] == answer["certified_bound"]

import gzip
import json
import shutil
from pathlib import Path

import pytest

from tests.support import ROOT
from udbench import Solution, baseline, load, write_solution
from udbench.formats.files import write_file

ONE = "v1/popularity-50-0"
FILE = Path("leaderboard/a/submission.json")


def edit(change):
    data = json.loads(FILE.read_text())
    change(data)
    FILE.write_text(json.dumps(data))


def test_what_download_writes_can_be_submitted_with_certificates(cli):
    cli("download v1/starter --dir mine --format txt --solutions")
    shutil.copy(cli("info --json", ONE).json["certificate"], f"mine/{ONE}.cert")
    answer = cli("submit mine --name a --json")
    assert (answer.json["solutions"], answer.json["certificates"], answer.err) == (6, 1, "")
    assert cli("leaderboard show --json", ONE).json["bounds"][0]["tightest"] == 1


@pytest.mark.parametrize("name", ["v1/popularity-50-0.csv", "v1_popularity-50-0.txt", "popularity-50-0.json"])
def test_files_are_matched_to_instances_by_name(cli, name):
    write_solution(f"mine/{name}", baseline(ONE).solution(load(ONE)))
    Path("mine/notes.txt").write_text("to do")
    assert "notes.txt: skipped" in cli("submit mine --name a").err
    assert [claim["id"] for claim in json.loads(FILE.read_text())["results"]] == [ONE]


@pytest.mark.parametrize("name", ["popularity-50-0.json", "popularity-50-0.solution.txt", "old/popularity-50-0.csv"])
def test_a_name_that_two_collections_have_is_not_guessed(cli, name):
    write_file(f"mine/{name}", "1\n" * 50)
    assert "--collection fffs" in cli("submit mine --name a", code=2).err
    assert "must be one of" in cli("submit mine --name a --collection ffs", code=2).err
    assert not FILE.parent.exists()

    write_file("mine/travel-10-0.txt", "1\n" * load("v2/travel-10-0").items)
    cli("submit mine --name a --collection v1")
    assert {claim["id"] for claim in json.loads(FILE.read_text())["results"]} == {ONE, "v2/travel-10-0"}


def test_the_folder_that_pip_leaves_among_the_entries_is_none_of_them(cli, enter):
    enter("a", count=1)
    Path("leaderboard/__pycache__").mkdir()
    assert "1 submission checked, 0 faults" in cli("leaderboard check").out


def test_an_envious_solution_is_left_out(cli):
    write_solution(f"mine/{ONE}.json", Solution([1] * 50, [-1] * 50))
    assert "envious" in cli("submit mine --name a", code=3).err
    write_solution("mine/v1/popularity-50-1.json", Solution([1] * 50))
    assert len(cli("submit mine --name a --json").json["left_out"]) == 1


@pytest.mark.parametrize("name", ["../out", "/tmp/out", "..", ".hidden", "a/b", "a\\b", "a b", "a\n", ""])
def test_a_name_cannot_leave_its_folder(cli, name):
    write_solution(f"mine/{ONE}.json", Solution([1] * 50))
    assert "names a folder" in cli("submit mine --name", [name], code=2).err
    assert [path.name for path in Path().iterdir()] == ["mine"]


def test_a_submission_is_never_overwritten(cli, enter):
    enter("a")
    assert "exists already" in cli("submit solutions --name A", code=2).err


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: data["results"][0].update(profit=10**6), "claims a profit of 1000000"),
        (lambda data: data["results"][0].update(id="v1/none-1-1"), "no such instance"),
        (lambda data: data["results"][0].update(sha256="0" * 64), "another instance"),
        (lambda data: data["results"][0].update(trace=[{"seconds": 0, "profit": 10**6}]), "its trace"),
        (lambda data: data["results"].append(data["results"][0]), "twice"),
        (lambda data: data.update(name="../../out"), "key 'name'"),
        (lambda data: data.update(name="b"), "its folder's name"),
        (lambda data: data.update(url="javascript:alert(1)"), "key 'url'"),
        (lambda data: data.update(authors="\x1b[2J"), "key 'authors'"),
        (lambda data: data.update(submitted="2999-01-01T00:00:00.000Z"), "future"),
        (lambda data: data.update(format_version=6), "newer"),
    ],
)
def test_nobodys_word_is_taken(cli, enter, change, cause):
    enter("a", count=2)
    edit(change)
    assert cause in cli("leaderboard check", code=3).out


@pytest.mark.slow
def test_links_bombs_and_false_certificates_are_faults(cli, enter):
    for name in "abc":
        enter(name, count=1)
    Path("leaderboard/a/notes").symlink_to("../b/submission.json")
    Path("leaderboard/b/prices.txt.gz").write_bytes(gzip.compress(bytes(2**27 + 1), 1))
    Path("leaderboard/c/certificates/v1").mkdir(parents=True)
    shutil.copy(ROOT / "tests/frozen/1/bound.cert", f"leaderboard/c/certificates/{ONE}.cert")
    faults = cli("leaderboard check --json", code=3).json["faults"]
    for expected, fault in zip(["is a link", "limit of 128 MiB", "another instance"], faults, strict=True):
        assert expected in fault


def test_a_submission_saved_on_windows_still_checks(cli, enter):
    enter("a", count=1)
    FILE.write_text(FILE.read_text(), "utf-16", newline="\r\n")
    assert cli("leaderboard check --json").json["valid"]


def test_a_false_claim_counts_as_no_solution_in_a_comparison(cli, enter):
    enter("a", count=2)
    edit(lambda data: data["results"][0].update(profit=10**6))
    (row,) = cli("compare a --json").json["runs"]
    assert (row["results"], row["valid"], row["mean_shortfall"]) == (2, 1, 0.5)

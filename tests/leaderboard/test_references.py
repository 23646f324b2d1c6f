"""The reference entries, and entries with several parts."""

import gzip
import json
import runpy
import shutil
import sys
from pathlib import Path

import pytest

from tests.support import ROOT
from udbench import instances
from udbench.catalog.manifest import catalog
from udbench.leaderboard.check import check_folders
from udbench.leaderboard.parts import read_parts
from udbench.leaderboard.ranking import Board
from udbench.leaderboard.references import reference_entries
from udbench.leaderboard.tables import verified_rows
from udbench.version import __version__

WITH_REFERENCE_ENTRIES = True
FIRST = "v1/characteristics-50-0"
SECOND = "v1/characteristics-100-0"


def test_a_first_submission_stands_beside_the_reference_entries(cli, enter):
    enter("mine", count=1)
    names = {row["name"] for row in cli("leaderboard show --json", FIRST).json["ranking"]}

    assert names == {"mine", "best-single-price", "dobson-kalish", "highs-loose", "udbench-search"}
    assert [row["name"] for row in cli("leaderboard check --json").json["submissions"]] == ["mine"]
    assert "is also a reference entry" in cli("submit solutions --name udbench-search").err


def test_old_rounds_rank_the_entries_under_their_present_names():
    board = Board(check_folders(reference_entries(), only=set()).submissions)
    for played, version in zip(board.rounds[:2], ["0.3.0", "0.4.0"], strict=True):
        rows = verified_rows(board, played)
        assert [row["rank"] for row in rows] == [1, 2, 3, 4, 5, 6]
        assert (rows[0]["name"], rows[0]["version"]) == ("udbench-search", version)
        assert played.shortfall("udbench-search", played.round.instances[0]) < 0.01


def test_a_copy_of_an_old_leaderboard_keeps_its_own_names():
    shutil.copytree(ROOT / "leaderboard/_rounds", "leaderboard/_rounds")
    record = Path(shutil.copytree(ROOT / "leaderboard/udbench-search", "leaderboard/udbench-search-0.3"))
    shutil.rmtree(record / "parts")
    record /= "submission.json"
    record.write_text(record.read_text().replace('"udbench-search"', '"udbench-search-0.3"'))

    board = Board(check_folders([record.parent], only=set()).submissions)
    assert [(row["name"], row["rank"]) for row in verified_rows(board, board.rounds[0])] == [("udbench-search-0.3", 1)]


@pytest.mark.slow
def test_each_test_split_ranks_three_entries_and_the_manual_has_their_figures(cli, capsys):
    for split in catalog().test_splits:
        rows = cli("leaderboard show --json", split).json["ranking"]
        assert {row["name"] for row in rows if row["rank"]} >= {"best-single-price", "example-learn", "udbench-search"}

    runpy.run_path(ROOT / "leaderboard/build_learn.py")["print_table"]()
    table = capsys.readouterr().out
    assert len(table.splitlines()) == 10
    assert table in (ROOT / "docs/learning.md").read_text()


def edit(path, **members):
    path = Path(path, "submission.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | members))


@pytest.fixture
def two_parts(enter):
    """The entry `both` has FIRST at 10 s, and in an older part SECOND at 20 s."""
    enter("both", count=1, limit=10)
    enter("part", count=2, limit=20)
    results = json.loads(Path("leaderboard/part/submission.json").read_text())["results"]
    results = [result for result in results if result["id"] == SECOND]
    results[0]["trace"][0]["seconds"] = 15

    Path("leaderboard/both/parts").mkdir()
    part = Path("leaderboard/part").rename("leaderboard/both/parts/old")
    edit(part, name="both", version="0.1.0", submitted="2026-01-01T00:00:00.000Z", results=results)
    lines = gzip.decompress((part / "prices.txt.gz").read_bytes()).decode().splitlines()
    (line,) = [line for line in lines if line.startswith(SECOND)]
    (part / "prices.txt.gz").write_bytes(gzip.compress(line.encode()))
    return part


def test_each_set_shows_the_limit_and_the_version_of_its_own_part(cli, two_parts):
    def shown(names):
        (row,) = cli("leaderboard show --leaderboard leaderboard --json", names).json["ranking"]
        return row["valid"], row["time_limit"], row["version"], row["not_ranked"]

    assert shown(FIRST) == (1, 10, __version__, "")
    assert shown(SECOND) == (1, 20, "0.1.0", "not at 10 s")
    assert shown(f"{FIRST},{SECOND}") == (2, None, f"{__version__}; 0.1.0", "not at 10 s")


def test_a_part_is_checked_like_any_submission(cli, two_parts):
    assert cli("leaderboard check --json").json["submissions"][0]["solutions"] == 2

    edit(two_parts, time_limit=10)
    assert "within the time limit" in cli("leaderboard check", code=3).out

    shutil.copytree(two_parts, two_parts.with_name("again"))
    assert "lists an instance twice" in cli("leaderboard check", code=3).out


def test_compare_does_not_mix_an_entrys_parts_silently(cli, two_parts):
    alone = cli("compare both --json")
    assert alone.json["runs"][0]["results"] == 1
    assert "Those of udbench 0.1.0 are compared" in alone.err

    cli(f"run {FIRST},{SECOND} -o run --command", [f"{sys.executable} -S {ROOT}/examples/solver.py"])
    assert "different time limits" in cli("compare run both").err
    assert "udbench-search " in cli("compare run udbench-search-v2").out


def test_the_reference_entries_name_a_processor_and_nothing_else():
    """`compare` holds this text against the name of a run's processor, and would call any addition a difference."""
    for folder in reference_entries():
        for part in read_parts(folder):
            assert "," not in part.submission.hardware, folder.name


@pytest.mark.slow
def test_a_former_name_is_compared_on_the_set_that_it_had(cli):
    answer = cli("compare udbench-search-v2 best-single-price-v2 --json").json
    assert {row["id"] for row in answer["instances"]} == set(instances("v2/challenge"))


def test_two_entries_with_one_name_are_told_apart(cli, enter):
    enter("mine", count=1, factor=2)
    Path("leaderboard").rename("before")
    enter("mine", count=1)

    (row,) = cli("compare before/mine leaderboard/mine --json").json["instances"]
    assert row["before/mine shortfall"] > row["leaderboard/mine shortfall"] == 0


@pytest.fixture
def on_flpr(cache):
    """The folder of an entry that is not accepted yet. Its prices are for `flpr`, which the cache lacks."""
    return Path(shutil.copytree(ROOT / "leaderboard/udbench-auto/parts/flpr", "leaderboard/udbench-auto"))


def accept_unseen(folder):
    acceptance = {"name": folder.name, "date": "2027-01-02T00:00:00.000Z", "records": []}
    Path("leaderboard/accepted.json").write_text(json.dumps({"format_version": 1, "accepted": [acceptance]}))


def test_the_reference_entries_are_ranked_on_other_peoples_data_without_a_download(cli, cache):
    answer = cli("leaderboard show flpr --json")
    assert {row["name"] for row in answer.json["ranking"] if row["rank"]} == {"highs-utility", "udbench-auto"}
    assert answer.err == ""


@pytest.mark.parametrize("command", ["check", "accept", "show flpr --leaderboard leaderboard"])
def test_a_new_entry_is_never_taken_at_its_word(cli, on_flpr, command):
    assert "cannot get flpr/" in cli("leaderboard", command, code=1).err


def test_check_says_that_it_could_not_score_accepted_prices(cli, on_flpr):
    accept_unseen(on_flpr)
    assert "were not scored again: cannot get flpr/" in cli("leaderboard check").err


def test_check_downloads_what_it_needs_to_score_accepted_prices(cli, on_flpr, markets):
    accept_unseen(on_flpr)
    results = json.loads((on_flpr / "submission.json").read_text())["results"]
    results[0]["profit"] += 1
    del results[0]["trace"]
    edit(on_flpr, results=results)

    answer = cli("leaderboard check --mirror", [markets], code=3)
    assert "but its prices earn" in answer.out
    assert "1 fault" in answer.out

"""A dataset's split is a set, for every command."""

import shutil
from pathlib import Path

import pytest

import udbench
from tests.support import ROOT
from udbench.catalog.manifest import catalog

SPLIT = "learn/logit-100x5/test"
FIRST = "learn/logit-100x5-test-0"
TWO = "learn/logit-100x5-test-0,learn/logit-100x5-test-1"


@pytest.fixture
def mine():
    """The name of a split of a user's own dataset."""
    shutil.copytree(ROOT / "tests/frozen/4/dataset", "mine")
    return "mine/train"


@pytest.mark.parametrize(
    ("name", "count"),
    [
        (SPLIT, 100),
        (f"{SPLIT}/", 100),
        ("learn/logit-100x5", 1250),
        ("learn/*/test", 800),
        (f"{SPLIT},{FIRST},v1/starter", 106),
        ("learn/logit-100x5-test-1?", 10),
        pytest.param("learn", 10_000, marks=pytest.mark.slow),
    ],
)
def test_names_select_members(name, count):
    assert len(udbench.instances(name)) == count


def test_each_test_split_is_listed_for_the_leaderboard():
    assert len(catalog().test_splits) == 8
    assert catalog().test_splits[SPLIT] == catalog().select(SPLIT)


def test_a_wrong_name_is_answered_with_a_right_one(cli, mine):
    assert f"Did you mean {SPLIT}?" in cli("list learn/logit-100/test", code=4).err
    assert "it has train, validation" in cli("list learn/logit-100x5/dev", code=2).err
    assert "names no instance" in cli("list learn/logit-100x5-test-100", code=4).err
    assert f"is a set, where one instance was expected, such as {FIRST}" in cli("info", SPLIT, code=2).err
    assert "udbench download mine/train" in cli("info", mine, code=2).err


def test_a_label_is_the_members_baseline(cli):
    member = udbench.dataset("learn/logit-100x5", "test")[0]
    (row,) = cli("list --json", FIRST).json
    shown = cli("info --json", FIRST).json

    assert row["valuations"] == member.instance.valuations
    assert row["profit"] == shown["profit"] == udbench.baseline(member.instance).profit == member.profit
    assert row["upper_bound"] == shown["upper_bound"] == member.upper_bound
    assert "never change" in cli("baselines update", SPLIT, code=2).err


def test_downloaded_members_are_known_by_their_content_and_can_be_submitted(cli):
    cli("download --dir data --format txt --solutions", TWO)
    assert cli(f"validate --json data/{FIRST}.txt data/{FIRST}.solution.json").json["shortfall"] == 0

    Path(f"data/{FIRST}.solution.json").rename("data/logit-100x5-test-0.json")
    assert cli("submit data --name labels --json").json["solutions"] == 2
    assert cli("leaderboard check --json").json["valid"]
    (row,) = cli("leaderboard show --leaderboard leaderboard --json", SPLIT).json["ranking"]
    assert (row["best_known"], row["records"], row["not_ranked"]) == (2, 0, "not the whole set")


def test_a_run_on_members_gets_a_rank(cli):
    cli("run -o flat", TWO, "--command", ["echo 50 50 50 50 50"])
    cli("submit flat --name flat")
    (row,) = cli("leaderboard show --leaderboard leaderboard --json", TWO).json["ranking"]
    (compared,) = cli("compare flat --json").json["runs"]

    assert row["rank"] == 1
    assert 0 < row["mean_shortfall"] == pytest.approx(compared["mean_shortfall"])


def test_a_users_split_is_a_set_everywhere_but_on_the_leaderboard(cli, mine, kernels):
    labels = udbench.dataset("mine").labels
    assert [row["profit"] for row in cli("list --json", mine).json] == [label.profit for label in labels]
    assert [udbench.load(row["path"]).sha256 for row in cli("download --dir data --json", mine).json] == [
        label.sha256 for label in labels
    ]
    assert len(cli("mirror --json", mine, "public").json) == 2
    assert "@misc{udbench" in cli("cite", mine).out
    assert cli("baselines check --json mine").json == {"valid": True, "checked": 3, "faults": []}
    assert [proof["reached"] for proof in cli("prove --json", mine).json] == [True, True]

    for line in ("leaderboard show", "leaderboard build --downloads"):
        assert "cannot be on the leaderboard" in cli(line, mine, code=2).err


@pytest.mark.slow
def test_splits_and_members_are_published(cli, mine):
    pytest.importorskip("pyarrow")
    answer = cli(f"publish --json mine/train,mine/test,learn/logit*/larger,{FIRST} public").json
    assert answer["parts"] == ["mine", "learn/logit-100x5", FIRST]
    assert answer["instances"] == 54
    assert len(udbench.dataset("public/datasets/mine", "test")) == 1

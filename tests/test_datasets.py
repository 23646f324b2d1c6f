"""Datasets and batches of prices, for people who train models."""

import gzip
import pickle
import runpy
import shutil
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import udbench
from tests.ruled import feasible
from tests.support import ROOT
from tests.test_terms import Market
from udbench import Instance, UdbenchError, dataset, generate, load, score, validate
from udbench.baselines import labelling
from udbench.catalog.datasets import Dataset, overview
from udbench.catalog.manifest import catalog
from udbench.catalog.splits import shipped_datasets

NAME = "learn/characteristics-100"
FEW_MARKETS = "dataset build uniform --size 1 --low 1 --high 9 -o mine --json"
SMALL_BUILD = "dataset build uniform --size 3 -o mine --json --count"


def shipped_splits():
    return [split for name in shipped_datasets() for split in Dataset.named(name)]


def test_ten_thousand_labels_on_seeds_of_their_own_and_nearly_all_solved(cli):
    rows = cli("dataset list --json").json
    assert len(rows) == 8
    for row in rows:
        assert (row["train"], row["validation"], row["test"], row["larger"]) == (1000, 100, 100, 50)

    splits = shipped_splits()
    hashes = {label.sha256 for split in splits for label in split.labels}
    assert len(hashes) == 10_000
    assert hashes.isdisjoint(entry.sha256 for entry in catalog().entries)
    assert not any(id.startswith("learn") for id in udbench.instances())

    margin = 1 + Fraction(1, 10**6)
    for split in splits:
        if split.split != "larger":
            solved = [label.upper_bound <= label.profit * margin for label in split.labels]
            assert np.mean(solved) >= 0.98, split


def assert_earns_its_label(member):
    verdict = validate(member.instance, member.solution)
    assert verdict.valid
    assert verdict.profit == member.profit <= member.upper_bound


def test_a_member_of_each_dataset_is_rebuilt_and_earns_its_label():
    for row in overview():
        assert_earns_its_label(dataset(row["name"], split="test")[0])


@pytest.mark.slow
def test_each_member_is_rebuilt_and_earns_its_label():
    for split in shipped_splits():
        for member in split:
            assert_earns_its_label(member)


def sent_and_received(value):
    return pickle.loads(pickle.dumps(value))


def test_a_dataset_is_a_sequence_that_goes_to_a_worker_and_back():
    split = sent_and_received(dataset(NAME, split="test"))
    last = sent_and_received(split[np.int64(99)])

    assert len(split) == 100
    assert len(split[90:]) == 10
    assert split[-1].instance == last.instance
    assert load(f"{NAME}-test-99") == last.instance == generate("characteristics", 100, seed=3 * 10**9 + 99)
    with pytest.raises(IndexError):
        split[100]


def test_a_list_of_indices_or_a_mask_gives_a_dataset():
    split = dataset(NAME, split="test")[:4]
    first, second, _, last = split.labels

    assert split[[3, 0, -1]].labels == split[np.array([3, 0, 3])].labels == [last, first, last]
    assert split[[True, True, False, False]].labels == split[range(2)].labels == [first, second]
    assert split[[3]][0].instance.metadata["id"] == f"{NAME}-test-3"
    assert len(split[[]]) == 0
    for wrong in ([4], [0.5], [True], [[0, 1]]):
        with pytest.raises(IndexError):
            split[wrong]


def test_score_takes_many_instances():
    split = dataset("learn/logit-100x5", split="test")[:3]
    best = np.array([member.solution.prices for member in split], dtype=float)
    profits = [float(member.profit) for member in split]
    ids = (member.instance.metadata["id"] for member in split)

    for instances, prices in ((split, best), (list(split), best.tolist()), (ids, pd.DataFrame(best))):
        assert score(instances, prices).tolist() == profits
    assert score(split, np.stack([best, 0 * best], axis=1)).tolist() == [[profit, 0] for profit in profits]
    assert score(split, best + 1e-7, rounded=True).tolist() == profits
    assert score([], []).shape == (0,)

    for prices, cause in (
        (best[:2], "each of 3 instances, found them for 2"),
        ([best[0], best[1], -best[2]], "instance 2: row 0: the price"),
        ([best[0], best, best[2]], "instance 1: expected as many pricings"),
        ({"a": 1}, "the prices of each instance"),
    ):
        with pytest.raises(UdbenchError, match=cause):
            score(split, prices)


def test_an_unknown_split_or_dataset_is_answered_with_the_known_ones():
    with pytest.raises(UdbenchError, match="it has train, validation"):
        dataset(NAME, "dev")
    with pytest.raises(UdbenchError, match=f"datasets are .*{NAME}"):
        dataset("learn/other")


def test_a_build_resumes_grows_and_never_draws_a_benchmark(cli, kernels):
    line = "dataset build popularity --size 50 --time-limit 0.2 -o mine --json --count"
    assert cli(line, "2").json["new"] == 2
    assert cli(line, "2").json["new"] == 0
    assert cli(line, "3 --test 1").json["new"] == 2
    assert cli(line, "1").json["new"] == 0

    drawn = {member.instance for member in [*dataset("mine"), *dataset("mine", split="test")]}
    assert len(drawn) == 4
    assert not any(udbench.baseline(instance) for instance in drawn)
    assert "another model, size" in cli(line, "3 --seed 1", code=2).err
    assert "several splits" in cli("run mine --method single-price", code=2).err


def hashes_in(folder, split):
    return [label.sha256 for label in dataset(folder, split).labels]


def test_a_build_keeps_a_market_in_one_split(cli, kernels):
    cli(FEW_MARKETS, "--count 4 --test 2")
    cli(FEW_MARKETS, "--count 8 --validation 1 --test 3")
    assert cli(FEW_MARKETS, "--count 8 --validation 1 --test 3").json["new"] == 0

    train, validation, test = (hashes_in("mine", split) for split in ("train", "validation", "test"))
    assert (len(train), len(validation), len(test)) == (8, 1, 3)
    assert len({*train, *validation, *test}) == len(set(train)) + len(set(validation)) + len(set(test))
    assert dataset("mine").labels[-1].index_in_split > 7  # Some seeds were skipped.
    assert_earns_its_label(dataset("mine")[-1])


def test_a_build_says_when_a_model_has_too_few_markets(cli, kernels, monkeypatch):
    monkeypatch.setattr(labelling, "_MOST_SKIPPED", 1)
    assert "too few different markets" in cli(FEW_MARKETS, "--count 8 --test 3", code=2).err


def test_a_build_warns_of_a_market_that_is_in_two_splits_already(cli, kernels):
    cli(SMALL_BUILD, "1 --test 1")
    shutil.copy("mine/train.tsv.gz", "mine/test.tsv.gz")
    assert "1 market in several splits" in cli(SMALL_BUILD, "1 --overwrite").err


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [("sha256", "0" * 64, "with hash 0000"), ("profit", "1", "against the profit 1 "), ("profit", "x", "line 2")],
)
def test_a_false_label_is_found_out(cli, kernels, column, cell, cause):
    cli(SMALL_BUILD, "1")
    labels = Path("mine/train.tsv.gz")
    header, line = gzip.decompress(labels.read_bytes()).decode().splitlines()
    cells = line.split("\t")
    cells[header.split("\t").index(column)] = cell
    labels.write_text(header + "\n" + "\t".join(cells))

    with pytest.raises(UdbenchError, match=cause):
        dataset("mine")[0]


def test_an_interrupted_build_keeps_its_labels(cli, kernels, monkeypatch):
    line = "dataset build line --bidders 5 --items 2 --policy endings --count 4 -o mine --json"
    solve = labelling.solve
    interruptions = iter([False, False, True])

    def solve_until_interrupted(*arguments, **options):
        return replace(solve(*arguments, **options), interrupted=next(interruptions))

    with monkeypatch.context() as patch:
        patch.setattr(labelling, "solve", solve_until_interrupted)
        cli(line, code=1)
    with pytest.warns(match="only 2 of 4"):
        assert dataset("mine")[1].instance.rules

    assert cli(line).json["new"] == 2
    assert len(dataset("mine")) == 4


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("name", ["dataset.json", "train.tsv.gz", "test.tsv.gz", ".lock"])
def test_a_build_replaces_a_strangers_file_only_when_told_to(cli, kernels, name):
    Path("mine").mkdir()
    Path("mine", name).write_text('{"mine": 1}')

    assert "--overwrite" in cli(SMALL_BUILD, "1 --test 1", code=2).err
    assert contents("mine") == {name: b'{"mine": 1}'}

    assert cli(SMALL_BUILD, "1 --test 1 --overwrite").json["new"] == 2


def test_a_build_takes_no_labels_from_another_dataset(cli, kernels):
    cli(SMALL_BUILD, "1")
    shutil.copy(ROOT / "instances" / NAME / "test.tsv.gz", "mine")
    Path("mine/.udbench-dataset").unlink()

    assert "test.tsv.gz is there already" in cli(SMALL_BUILD, "1 --test 1", code=2).err
    assert cli(SMALL_BUILD, "1 --test 1 --overwrite").json["new"] == 1
    assert [member.instance.items for member in dataset("mine", "test")] == [3]


def test_a_build_stops_at_an_edited_file_and_overwrite_keeps_its_labels(cli, kernels):
    cli(SMALL_BUILD, "2")
    labels = Path("mine/train.tsv.gz")
    labels.write_bytes(gzip.decompress(labels.read_bytes()))
    before = contents("mine")

    assert "has been changed" in cli(SMALL_BUILD, "3", code=2).err
    assert contents("mine") == before
    assert "another model" in cli(SMALL_BUILD, "3 --seed 1 --overwrite", code=2).err
    assert cli(SMALL_BUILD, "3 --overwrite").json["new"] == 1


def test_a_dataset_of_an_earlier_release_resumes(cli, kernels):
    shutil.copytree(ROOT / "tests/frozen/4/dataset", "mine")
    former = dataset("mine")
    recipe = former.description.splits["train"]
    line = f"dataset build {former.description.model} -o mine --json --seed {former.description.stream - 1}"
    options = [f"--{name}={value}" for name, value in recipe.parameters.items()]

    assert cli(line, options, f"--count {len(former) + 1}").json["new"] == 1
    assert dataset("mine").labels[:-1] == former.labels
    assert cli(line, options, f"--count 1 --test {len(dataset('mine', 'test')) + 1}").json["new"] == 1


def test_a_build_that_adds_no_label_keeps_the_time_limit_that_the_labels_had(cli, kernels):
    cli(SMALL_BUILD, "1 --time-limit 0.5")
    cli(SMALL_BUILD, "1")
    assert dataset("mine").description.splits["train"].time_limit == 0.5


@pytest.mark.slow
def test_a_build_on_local_and_on_dask_workers(cli, kernels):
    distributed = pytest.importorskip("distributed")
    line = "dataset build uniform --size 4 --count 5 -o"
    cli(line, "local --jobs 2")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        cli(line, "cluster --scheduler", [cluster.scheduler_address])

    for local, remote in zip(dataset("local"), dataset("cluster"), strict=True):
        assert (local.instance, local.profit) == (remote.instance, remote.profit)


def on_a_tick(price, unit):
    return None if price is None else Fraction(round(price * unit), unit)


@pytest.mark.parametrize("markets", [15, pytest.param(150, marks=pytest.mark.slow)])
def test_a_batch_scores_as_a_plain_scorer_does(markets):
    for market in map(Market, range(markets)):
        unit = market.instance.unit
        rows = [[on_a_tick(price, unit) for price in market.any_prices()] for _ in range(4)]

        # Two rows are off by less than half a tick. A withheld item is NaN, and in the last row infinity.
        floats = np.array(rows, dtype=float)
        floats[1] += 0.3 / unit
        floats[2] -= 0.3 / unit
        floats[3] = np.nan_to_num(floats[3], nan=np.inf)

        assert score(market.instance, floats, rounded=True).tolist() == [float(market.profit(row)) for row in rows]


@pytest.mark.parametrize("markets", [10, pytest.param(100, marks=pytest.mark.slow)])
def test_a_batch_scores_prices_that_break_a_rule_as_nan(markets):
    for market in feasible(range(markets)):
        allowed = market.pricings[:3]
        arbitrary = [market.rng.choices([None, 0, 2, 3, 5], k=len(market.costs)) for _ in range(3)]
        rows = [*allowed, *arbitrary]

        expected = [float(market.profit(row)) if validate(market.instance, row).valid else np.nan for row in rows]
        np.testing.assert_array_equal(score(market.instance, rows), expected)
        assert (score(market.instance, rows, repair=True) <= float(market.optimum)).all()


def test_repair_recovers_what_float32_has_lost(in_process):
    instance = Instance.from_matrix([["1234567.8912", 0], ["7654321.0003", "8000000.0007"]])
    best = udbench.solve(instance, "mip").solution
    prices = np.array([best.prices], dtype=np.float32)
    assert score(instance, prices) < score(instance, prices, repair=True) == float(best.profit)


def test_score_takes_labels_and_names_what_is_wrong():
    instance = Instance.from_matrix({"ann": {"tea": 4, "pie": 9}, "bo": {"tea": 3}})
    assert score(instance, {"pie": 8, "tea": 3}) == score(instance, pd.DataFrame({"pie": [8], "tea": [3]}))[0] == 11
    assert score(instance, np.zeros((0, 2))).shape == (0,)
    for prices, cause in (
        ([[1, 2], [1, -2]], "row 1: the price of item 'pie' is negative"),
        ([1], "rows of 2 prices"),
        ("ab", "numbers"),
    ):
        with pytest.raises(UdbenchError, match=cause):
            score(instance, prices)


def test_an_instance_gives_scipy_and_pandas_forms():
    instance = generate("line", bidders=6, items=3)
    assert (instance.to_scipy().toarray() == instance.to_matrix()).all()
    assert load(instance.to_pandas(), size="size", cost="cost", outside="outside") == instance


def test_runs_go_by_the_labels_or_by_solutions_beside_the_files_and_say_when_they_have_neither(cli):
    members = dataset(NAME, split="test")[:2]
    command = "echo" + " 50" * 100
    expected = [1 - validate(member.instance, [50] * 100).profit / member.profit for member in members]
    assert [result.shortfall for result in udbench.run(members, command=command, output="labelled")] == expected

    for k, member in enumerate(members):
        # With one more bidder, who values nothing, it is a market that udbench does not know.
        unknown = Instance.from_matrix(np.vstack([member.instance.to_matrix(), np.zeros(100)]))
        udbench.write_instance(f"data/m{k}.txt", unknown)
        udbench.write_solution(f"data/m{k}.solution.json", udbench.Solution(member.solution.prices))
    udbench.run("data", command=command, output="beside")
    for name in ("labelled", "beside"):
        (row,) = cli("compare --json", name).json["runs"]
        assert row["mean_shortfall"] == pytest.approx(float(sum(expected) / 2))

    Path("data/m0.solution.json").unlink()
    udbench.run("data", command=command, output="half")
    udbench.run("data/m0.txt", command=command, output="none")
    assert "or on 1 instance from the best of the compared runs" in cli("compare half").out
    assert "shortfall from the best of the compared runs" in cli("compare none").out


def test_a_run_takes_a_split_by_its_name():
    assert len(udbench.runs.subjects.subjects(f"{NAME}/larger", None)) == 50


@pytest.mark.slow
def test_the_example_learns_to_beat_one_price():
    example = runpy.run_path(ROOT / "examples/learn.py")
    weights = example["train"](dataset("learn/popularity-100")[:200], 8)
    unseen = dataset("learn/popularity-100", split="test")[:30]
    shortfalls = [example["shortfalls"](member, weights) for member in unseen]
    learnt, repaired, single = np.mean(shortfalls, axis=0)
    assert 0 < repaired < learnt < single

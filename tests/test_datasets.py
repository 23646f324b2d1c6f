"""Datasets and batches of prices, for people who train models."""

import gzip
import pickle
import runpy
import shutil
import sys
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
from udbench.catalog.datasets import overview, shipped_datasets, splits_of
from udbench.catalog.manifest import catalog

NAME = "learn/characteristics-100"


def test_ten_thousand_labels_on_seeds_of_their_own_and_nearly_all_solved(cli):
    rows = cli("dataset list --json").json
    assert [[row[split] for split in ("train", "validation", "test", "larger")] for row in rows] == [
        [1000, 100, 100, 50]
    ] * 8
    splits = [own for name in shipped_datasets() for own in splits_of(name)]
    hashes = {label.sha256 for own in splits for label in own.labels}
    assert len(hashes) == 10_000 and hashes.isdisjoint(entry.sha256 for entry in catalog().entries)
    for own in splits:
        solved = [label.upper_bound <= label.profit * (1 + Fraction(1, 10**6)) for label in own.labels]
        assert own.split == "larger" or np.mean(solved) >= 0.98, own
    assert not any(id.startswith("learn") for id in udbench.instances())


@pytest.mark.parametrize("step", [500, pytest.param(1, marks=pytest.mark.slow)])
def test_each_member_is_rebuilt_and_earns_its_label(step):
    for one in (one for row in overview() for own in splits_of(row["name"]) for one in own[::step]):
        verdict = validate(one.instance, one.solution)
        assert verdict.valid and verdict.profit == one.profit <= one.upper_bound


def test_a_dataset_is_a_sequence_that_goes_to_a_worker_and_back():
    own = pickle.loads(pickle.dumps(dataset(NAME, split="test")))
    last = pickle.loads(pickle.dumps(own[np.int64(99)]))
    assert (len(own), len(own[90:]), own[-1].instance) == (100, 10, last.instance)
    assert load(f"{NAME}-test-99") == last.instance == generate("characteristics", 100, seed=3 * 10**9 + 99)
    with pytest.raises(IndexError):
        own[100]
    for arguments, cause in (((NAME, "dev"), "it has train, validation"), (("learn/other",), f"datasets are .*{NAME}")):
        with pytest.raises(UdbenchError, match=cause):
            dataset(*arguments)


def test_a_build_resumes_grows_and_never_draws_a_benchmark(cli, kernels):
    line = "dataset build popularity --size 50 --time-limit 0.2 -o mine --json --count"
    assert [cli(line, count).json["new"] for count in ("2", "2", "3 --test 1", "1")] == [2, 0, 2, 0]
    members = [*dataset("mine"), *dataset("mine", split="test")]
    assert len({one.instance for one in members}) == 4 and not any(udbench.baseline(one.instance) for one in members)
    assert "another model, size" in cli(line, "3 --seed 1", code=2).err
    assert "several splits" in cli("run mine --method single-price", code=2).err
    header, first, *rest = gzip.decompress(Path("mine/train.tsv.gz").read_bytes()).decode().splitlines()
    cells = first.split("\t")
    for place, cell, cause in ((1, "0" * 64, "gives the hash"), (2, "1", "against the profit 1 "), (2, "x", "line 2")):
        Path("mine/train.tsv.gz").write_text(
            "\n".join([header, "\t".join([*cells[:place], cell, *cells[place + 1 :]]), *rest])
        )
        with pytest.raises(UdbenchError, match=cause):
            dataset("mine")[0]


def test_an_interrupted_build_keeps_its_labels(cli, kernels, monkeypatch):
    from udbench.baselines import labelling

    solve, calls = labelling.solve, iter([False, False, True])
    line = "dataset build line --bidders 5 --items 2 --policy endings --count 4 -o mine --json"
    with monkeypatch.context() as patch:
        patch.setattr(
            labelling, "solve", lambda *given, **more: replace(solve(*given, **more), interrupted=next(calls))
        )
        cli(line, code=1)
    with pytest.warns(match="only 2 of 4"):
        assert dataset("mine")[1].instance.rules
    assert (cli(line).json["new"], len(dataset("mine"))) == (2, 4)


SMALL_BUILD = "dataset build uniform --size 3 -o mine --json --count"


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
    assert [(one.instance, one.profit) for one in dataset("local")] == [
        (x.instance, x.profit) for x in dataset("cluster")
    ]


def test_a_batch_scores_as_a_plain_scorer_does():
    for market in map(Market, range(150)):
        unit = market.instance.unit
        rows = [[price and Fraction(round(price * unit), unit) for price in market.any_prices()] for _ in range(4)]
        noisy = np.array(rows, dtype=float) + np.array([[0], [0.3 / unit], [-0.3 / unit], [0]])
        noisy[3] = np.nan_to_num(noisy[3], nan=np.inf)
        assert score(market.instance, noisy, rounded=True).tolist() == [float(market.profit(row)) for row in rows]
    for market in feasible(range(100)):
        rows = [*market.pricings[:3], *(market.rng.choices([None, 0, 2, 3, 5], k=len(market.costs)) for _ in range(3))]
        expected = [float(market.profit(row)) if validate(market.instance, row).valid else np.nan for row in rows]
        np.testing.assert_array_equal(score(market.instance, rows), expected)
        assert (score(market.instance, rows, repair=True) <= float(market.optimum)).all()


def test_repair_recovers_what_float32_has_lost():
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
    own = dataset(NAME, split="test")[:2]
    command = f"{sys.executable} -S -c 'print(*[50] * 100)'"
    expected = [1 - validate(one.instance, [50] * 100).profit / one.profit for one in own]
    assert [result.shortfall for result in udbench.run(own, command=command, output="labelled")] == expected
    for k, one in enumerate(own):
        udbench.write_instance(f"data/m{k}.txt", one.instance)
        udbench.write_solution(f"data/m{k}.solution.json", one.solution)
    udbench.run("data", command=command, output="beside")
    for name in ("labelled", "beside"):
        assert cli("compare --json", name).json["runs"][0]["mean_shortfall"] == pytest.approx(float(sum(expected) / 2))
    Path("data/m0.solution.json").unlink()
    udbench.run("data", command=command, output="half"), udbench.run("data/m0.txt", command=command, output="none")
    assert "or on 1 instance from the best of the compared runs" in cli("compare half").out
    assert "shortfall from the best of the compared runs" in cli("compare none").out
    assert len(udbench.runs.subjects.subjects(f"{NAME}/larger", None)) == 50


@pytest.mark.slow
def test_the_example_learns_to_beat_one_price():
    example = runpy.run_path(ROOT / "examples/learn.py")
    weights = example["train"](dataset("learn/popularity-100")[:200], 8)
    shortfalls = [example["shortfalls"](one, weights) for one in dataset("learn/popularity-100", split="test")[:30]]
    learnt, repaired, single = np.mean(shortfalls, axis=0)
    assert 0 < repaired < learnt < single

"""A published folder, as a mirror and as the libraries of the data hubs read it, without a network."""

import hashlib
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import udbench

NAMES = "v1/starter,rules/line-12x6-leader-0,learn/characteristics-100/test,household"
pyarrow = pytest.importorskip("pyarrow.parquet")


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()
    }


def test_two_runs_give_the_same_bytes_with_checksums_and_none_of_other_peoples_data(cli):
    assert "4 instances of other people's" in cli("publish", NAMES, "one").err
    cli("publish v1/popularity-50-1 two"), cli("publish", NAMES, "two")
    files = contents("one")
    assert files == contents("two") and not any("household" in name for name in files)
    sums = dict(line.split("  ")[::-1] for line in files.pop("SHA256SUMS").decode().splitlines())
    assert sums == {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    assert {"README.md", "LICENSE", "CITATION.cff", "baselines.csv", "v1/popularity-50-0.h5"} < files.keys()
    assert "url" not in json.loads(files["croissant.json"])
    (row,) = pyarrow.read_table("one/data/rules-line-12x6-leader-0/test.parquet").to_pylist()
    assert udbench.score("one/rules/line-12x6-leader-0.h5", row["prices"]) == row["profit"] == row["upper_bound"]
    assert (
        udbench.dataset("one/learn/characteristics-100", "test").labels
        == udbench.dataset("learn/characteristics-100", "test").labels
    )


def test_it_is_a_mirror_and_refuses_what_it_should(cli, monkeypatch):
    cli("publish v1/popularity-50-1 public --url https://example.org/data")
    (file,) = json.loads(Path("public/croissant.json").read_text())["distribution"]
    assert file["contentUrl"] == "https://example.org/data/data/v1-popularity-50-1/test.parquet"
    monkeypatch.setenv("UDBENCH_CACHE", "empty")
    monkeypatch.setattr("udbench.catalog.store.draw", None)
    cli("download v1/popularity-50-1 --mirror public")
    assert "other people's data" in cli("publish household none", code=2).err
    assert "holds other files" in cli("publish v1/starter .", code=2).err
    assert "--url must be" in cli("publish v1/starter none --url here", code=2).err


def offline(code):
    settings = {"HF_HUB_OFFLINE": "1", "HF_DATASETS_OFFLINE": "1", "HF_HOME": "hub", "CROISSANT_CACHE": "croissant"}
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_the_cards_example_runs_with_the_real_datasets(cli):
    pytest.importorskip("datasets")
    cli("publish rules/line-12x6-leader-0,learn/characteristics-100 public")
    example = re.search(r"(?s)```python\n(.*?)```", Path("public/README.md").read_text())[1]
    sizes = "print(datasets.load_dataset(FOLDER, 'learn-characteristics-100').num_rows)"
    assert "{'train': 1000, 'validation': 100, 'test': 100, 'larger': 50}" in offline(
        f"FOLDER = 'public'\n{example}{sizes}"
    )


@pytest.mark.slow
def test_the_real_mlcroissant_reads_a_row_that_scores_and_the_sites_table(cli):
    pytest.importorskip("mlcroissant")
    from udbench.publishing import croissant

    cli("publish v1/starter public")
    table = Path("public/baselines.csv").read_text()
    Path("public/site.json").write_text(croissant.format_metadata(croissant.of_baselines(table, None)))
    code = """
import mlcroissant, udbench
for file, name in (("croissant", "v1-starter-test"), ("site", "baselines")):
    records = mlcroissant.Dataset(f"public/{file}.json").records(name)
    row = {key.partition("/")[2]: value for key, value in next(iter(records)).items()}
    if file == "croissant":
        instance = udbench.Instance.from_triples(row["bidder"], row["item"], row["value"], items=row["items"])
        print(udbench.score(instance, row["prices"]))
    print(row["profit"])
"""
    assert set(offline(code).split()) == {str(float(udbench.baseline(udbench.instances("v1/starter")[0]).profit))}

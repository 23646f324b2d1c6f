"""A published folder, as a mirror and as the libraries of the data hubs read it, without a network."""

import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
import yaml
from markdown_it import MarkdownIt

import udbench
from tests.support import ROOT
from udbench.catalog.manifest import catalog
from udbench.publishing import croissant, package
from udbench.publishing.rows import row_of

SMALL = "v1/popularity-50-0"
RULED = "rules/line-12x6-leader-0"
pyarrow = pytest.importorskip("pyarrow.parquet")


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()
    }


@pytest.mark.parametrize(
    "sets", [SMALL, pytest.param("v1/starter,learn/characteristics-100/test", marks=pytest.mark.slow)]
)
def test_two_runs_give_the_same_bytes_with_checksums_and_none_of_other_peoples_data(cli, sets):
    names = f"{sets},{RULED},household"
    assert "4 instances of other people's" in cli("publish", names, "one").err
    cli("publish v1/popularity-50-1 two")
    cli("publish", names, "two")

    files = contents("one")
    assert files == contents("two")
    assert not any("household" in name for name in files)
    assert {"README.md", "LICENSE", "CITATION.cff", "baselines.csv", f"{SMALL}.h5"} < files.keys()

    sums = {}
    for line in files.pop("SHA256SUMS").decode().splitlines():
        digest, name = line.split("  ")
        sums[name] = digest
    del files[".udbench-publish"]
    assert sums == {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}


def test_a_rows_prices_earn_its_profit(cli):
    cli("publish", RULED, "public")
    (row,) = pyarrow.read_table("public/data/rules-line-12x6-leader-0/test.parquet").to_pylist()
    assert udbench.score(f"public/{RULED}.h5", row["prices"]) == row["profit"] == row["upper_bound"]


@pytest.mark.slow
def test_a_published_dataset_opens_with_its_labels(cli):
    name = "learn/characteristics-100"
    cli(f"publish {name}/test public")
    assert udbench.dataset(f"public/{name}", "test").labels == udbench.dataset(name, "test").labels


def test_it_is_a_mirror(cli, monkeypatch):
    cli("publish v1/popularity-50-1 public --url https://example.org/data")
    (file,) = json.loads(Path("public/croissant.json").read_text())["distribution"]
    assert file["contentUrl"] == "https://example.org/data/data/v1-popularity-50-1/test.parquet"

    # Without a cache and without drawing from the seed, the instance can come only from the folder.
    monkeypatch.setenv("UDBENCH_CACHE", "empty")
    monkeypatch.setattr("udbench.catalog.store.draw", None)
    cli("download v1/popularity-50-1 --mirror public")


def test_it_refuses_other_peoples_data_a_full_folder_and_a_bad_address(cli):
    Path("notes.txt").write_text("mine")
    assert "other people's data" in cli("publish household none", code=2).err
    assert "holds other files" in cli("publish v1/starter .", code=2).err
    assert "--url must be" in cli("publish v1/starter none --url here", code=2).err


@pytest.fixture
def mine():
    """A user's own dataset, in the folder `mine`."""
    shutil.copytree(ROOT / "tests/frozen/4/dataset", "mine")
    return Path("mine")


def metadata_of(folder):
    return json.loads(Path(folder, "croissant.json").read_text())


def card_of(folder):
    """Return the card's opening lines as a mapping, and the rest as HTML."""
    _, opening, rest = Path(folder, "README.md").read_text().split("---\n", 2)
    return yaml.safe_load(opening), MarkdownIt().enable("table").render(rest)


def example_of(folder):
    return re.search(r"(?s)```python\n(.*?)```", Path(folder, "README.md").read_text())[1]


def test_a_users_checksums_do_not_make_a_folder_udbenchs(cli):
    Path("public").mkdir()
    sums = ""
    for name in ("README.md", "thesis.tex"):
        Path("public", name).write_text("mine")
        sums += f"{hashlib.sha256(b'mine').hexdigest()}  {name}\n"
    Path("public/SHA256SUMS").write_text(sums)
    before = contents("public")

    assert "--overwrite" in cli("publish", SMALL, "public", code=2).err
    assert contents("public") == before

    cli("publish", SMALL, "public --overwrite")
    assert contents("public")["thesis.tex"] == b"mine"
    assert contents("public")["README.md"] != b"mine"


@pytest.mark.parametrize("name", ["README.md", "SHA256SUMS", f"{SMALL}.json", "v1/popularity-50-1.solution.json"])
def test_an_edited_or_added_file_in_the_way_stops_it_before_any_change(cli, name):
    cli("publish", SMALL, "public")
    Path("public", name).write_text("my words")
    before = contents("public")

    assert name in cli(f"publish {SMALL},v1/popularity-50-1 public --title New", code=2).err
    assert contents("public") == before


def test_it_removes_only_its_own_unchanged_files(cli):
    cli("publish", SMALL, "public")
    Path(f"public/{SMALL}.json").write_text("edited")
    Path("public/notes.txt").write_text("added")

    cli("publish v1/popularity-50-1 public")
    files = contents("public")
    assert (files[f"{SMALL}.json"], files["notes.txt"]) == (b"edited", b"added")
    assert f"{SMALL}.h5" not in files


def test_it_never_replaces_the_dataset_that_it_reads(cli, mine):
    cli("publish mine public")
    before = contents("public")
    assert "itself" in cli("publish public/datasets/mine/test public --overwrite", code=2).err
    assert contents("public") == before


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_killed_run_leaves_no_draft_in_the_folder_and_can_be_repeated(cli):
    code = f"""
import os, signal, sys
from udbench.cli import main
from udbench.publishing import parts
parts.row_of = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
sys.argv = "udbench publish {SMALL} public".split()
main()
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == -signal.SIGKILL
    assert "README.md" in contents("public")
    assert [name for name in contents("public") if name.endswith((".part", ".parquet"))] == []

    cli("publish", SMALL, "public")
    cli("publish", SMALL, "whole")
    assert contents("public") == contents("whole")


def test_an_unfinished_dataset_is_refused(cli, mine):
    (mine / "test.tsv.gz").unlink()
    assert "unfinished" in cli("publish mine public", code=2).err
    assert not Path("public").exists()


def test_a_users_dataset_gets_no_creator_or_licence_that_they_did_not_choose(cli, mine):
    cli("publish", SMALL, "public")
    assert "--creator and --licence" in cli("publish", [mine.resolve()], "public").err

    files = contents("public")
    assert files.keys().isdisjoint(["LICENSE", "NOTICE", "CITATION.cff", "CITATION.bib"])
    for name in ("README.md", "croissant.json", ".zenodo.json"):
        assert not re.search(r'udbench developers|\b(MIT|mit)\b|"udbench[":]', files[name].decode()), name
    assert not any(os.fsencode(Path.cwd()) in content for content in files.values())
    assert metadata_of("public").keys().isdisjoint(["creator", "license", "citeAs", "version"])
    assert json.loads(files[".zenodo.json"])["access_right"] == "closed"


def test_a_set_of_a_users_own_catalogue_is_not_credited_to_udbench(cli, monkeypatch):
    entry = catalog().find(SMALL)
    instance = udbench.generate("uniform", 3, seed=12345)
    recipe = instance.metadata["generator"]
    listed = {"id": "own/a", "sets": [], "bidders": 3, "items": 3, "valuations": 9, "sha256": instance.sha256}
    manifest = {"collection": "own", "credit": "By Ann.", "instances": [listed | {"recipe": recipe}]}
    baseline = json.loads((ROOT / "instances/v1/baselines" / f"{entry.name}.json").read_text())
    baseline |= {"id": "own/a", "sha256": instance.sha256, "prices": "0 0 0", "profit": 0}
    Path("data/own/baselines").mkdir(parents=True)
    Path("data/own/manifest.json").write_text(json.dumps(manifest))
    Path("data/own/baselines/a.json").write_text(json.dumps(baseline))
    monkeypatch.setenv("UDBENCH_DATA", str(Path("data").resolve()))

    cli("publish own public")
    assert metadata_of("public").keys().isdisjoint(["creator", "license"])


def test_the_chosen_credit_is_in_every_file_and_udbenchs_parts_keep_theirs(cli, mine):
    creators = ["Zoë O'Neil", "R&D {lab}"]
    options = ["--creator", creators[0], "--creator", creators[1], "--title", 'Bags: "100%" 🎒']
    assert "warning" not in cli(f"publish mine,{SMALL} public --licence cc-by-4.0", options).err

    files = {name: content.decode(errors="replace") for name, content in contents("public").items()}
    metadata = metadata_of("public")
    deposit = json.loads(files[".zenodo.json"])
    citation = yaml.safe_load(files["CITATION.cff"])
    opening, _ = card_of("public")
    for listed in (metadata["creator"], deposit["creators"], citation["authors"]):
        assert [creator["name"] for creator in listed] == creators
    assert {metadata["name"], deposit["title"], citation["title"], opening["pretty_name"]} == {options[-1]}
    assert (deposit["license"], citation["license"], opening["license"]) == ("CC-BY-4.0", "CC-BY-4.0", "cc-by-4.0")
    assert metadata["license"] == "https://spdx.org/licenses/CC-BY-4.0.html"
    assert r"{R\&D \textbraceleft{}lab\textbraceright{}}" in files["CITATION.bib"]

    assert "CC-BY-4.0" in files["LICENSE"]
    assert "MIT" not in files["LICENSE"]
    assert files["NOTICE"].endswith(f"alone: {SMALL}\n\n{(ROOT / 'LICENSE').read_text()}")


def test_udbenchs_licence_from_an_earlier_release_does_not_stay_beside_a_users_dataset(cli, mine):
    cli("publish", SMALL, "public")
    Path("public/.udbench-publish").unlink()
    assert "would credit this folder to udbench" in cli("publish mine public --overwrite", code=2).err


@pytest.mark.parametrize(
    "option", [("--licence", "CC-BY-4"), ("--licence", "MIT OR CC0-1.0"), ("--creator", " "), ("--title", "")]
)
def test_a_bad_credit_is_refused(cli, mine, option):
    assert f"{option[0]} must" in cli("publish mine public", option, code=2).err


def test_a_datasets_name_stays_text_in_the_card(cli, mine):
    mine.rename("a|b <img src=x> *c*\n# d")
    cli("publish", ["a|b <img src=x> *c*\n# d"], "public")

    _, page = card_of("public")
    shown = "a|b &lt;img src=x&gt; *c* # d"
    assert f"<td>{shown}</td>\n<td>a-b-img-src-x-c-d</td>" in page
    assert f"{shown}</h1>" in page


def test_the_metadata_has_what_croissant_requires(cli):
    cli("publish", SMALL, "public")
    released = yaml.safe_load((ROOT / "CITATION.cff").read_text())["date-released"]
    for metadata in (metadata_of("public"), croissant.of_baselines("id\n", None)):
        assert metadata.keys() >= {"@context", "@type", "name", "description", "license", "creator"}
        assert (metadata["url"], metadata["datePublished"]) == ("./", released)
        assert metadata["conformsTo"] == [f"http://mlcommons.org/croissant/{part}" for part in ("1.0", "RAI/1.0")]


def test_a_users_dataset_keeps_its_date_until_its_tables_change(cli, mine, monkeypatch):
    monkeypatch.setattr(package, "_today", lambda: "2030-01-01")
    cli("publish mine public")
    before = contents("public")
    assert metadata_of("public")["datePublished"] == "2030-01-01"

    monkeypatch.setattr(package, "_today", lambda: "2030-01-02")
    cli("publish mine public")
    assert contents("public") == before
    cli("publish mine/test public")
    assert metadata_of("public")["datePublished"] == "2030-01-02"


@pytest.mark.slow
def test_the_cards_function_rebuilds_every_kind_of_market_without_the_float_columns(cli):
    smallest = {}
    for entry in sorted(catalog().entries, key=lambda entry: entry.valuations):
        if entry.source is None:
            smallest.setdefault((entry.collection, entry.features), entry.id)
    cli("publish", ",".join(smallest.values()), "public")

    definitions = example_of("public").partition("# FOLDER")[0].replace("import datasets\n", "")
    example = {}
    exec(definitions, example)
    tables = list(Path("public/data").glob("*/test.parquet"))
    assert len(tables) == len(smallest)
    for table in tables:
        exact_columns = [field.name for field in pyarrow.read_schema(table) if "double" not in str(field.type)]
        (row,) = pyarrow.read_table(table, columns=exact_columns).to_pylist()
        instance, prices = example["market_and_prices"](row)
        baseline = udbench.baseline(row["id"])
        assert instance.sha256 == row["sha256"]
        assert udbench.validate(instance, prices).profit == Fraction(row["exact_profit"]) == baseline.profit
        assert Fraction(row["exact_upper_bound"]) == baseline.upper_bound


def test_a_price_between_ticks_is_rounded_up_and_the_row_has_its_profit():
    instance = replace(udbench.Instance.from_matrix([["2.5", 0], [0, 1]]), metadata={"id": "a"})
    row = row_of(instance, udbench.Solution(["2.41", None]), Fraction(4))
    assert (list(row["price_ticks"]), row["exact_profit"]) == ([25, -1], "2.5")


def offline(code):
    """Run Python code with the hubs' libraries kept off the network, and return what it prints."""
    settings = {"HF_HUB_OFFLINE": "1", "HF_DATASETS_OFFLINE": "1", "HF_HOME": "hub", "CROISSANT_CACHE": "croissant"}
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_the_cards_example_runs_with_the_real_datasets(cli):
    pytest.importorskip("datasets")
    cli("publish rules/line-12x6-leader-0,learn/neighborhood-100 public")
    every_row = """
splits = datasets.load_dataset(FOLDER, "learn-neighborhood-100").with_format("numpy")
print(splits.num_rows)
for row in splits["test"]:
    instance, prices = market_and_prices(row)
    assert row["prices"].dtype == np.float32 and instance.sha256 == row["sha256"]
    assert udbench.validate(instance, prices).profit == Fraction(row["exact_profit"])
"""
    printed = offline(f"FOLDER = 'public'\n{example_of('public')}{every_row}")
    assert "{'train': 1000, 'validation': 100, 'test': 100, 'larger': 50}" in printed


@pytest.mark.slow
def test_the_real_mlcroissant_reads_a_users_credit(cli, mine):
    pytest.importorskip("mlcroissant")
    cli("publish mine bare")
    cli("publish mine credited --creator Ann --creator Bo --licence CC0-1.0")
    code = """
import mlcroissant
for folder in ("bare", "credited"):
    metadata = mlcroissant.Dataset(f"{folder}/croissant.json").metadata
    print([creator.name for creator in metadata.creators], metadata.url, metadata.date_published is not None)
"""
    assert offline(code).splitlines() == ["[] ./ True", "['Ann', 'Bo'] ./ True"]


@pytest.mark.slow
def test_the_real_mlcroissant_reads_a_row_that_scores_and_the_sites_table(cli):
    pytest.importorskip("mlcroissant")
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
    first = udbench.instances("v1/starter")[0]
    profit = float(udbench.baseline(first).profit)
    assert set(offline(code).split()) == {str(profit)}

"""Proving stored bounds again, and the certificates that the checkout keeps."""

import os
from pathlib import Path

import pytest

from tests.support import ROOT, cluster
from udbench import Solution, baseline, instances, load, read_certificate, validate, verify
from udbench.catalog import baselines
from udbench.catalog.baselines import baseline_path
from udbench.catalog.manifest import catalog

pytestmark = pytest.mark.usefixtures("kernels")
BRANCHED = "v1/neighborhood-50-0"  # whose proof needs branching
EASY = "v1/popularity-50-0"


@pytest.mark.slow
def test_prove_reaches_the_stored_bound_and_resumes(cli):
    first = cli("prove --json --dir proofs --jobs 2", f"{BRANCHED},{EASY}").json
    for proof in first:
        assert proof["reached"]
        assert not proof["reused"]
        assert verify(load(proof["id"]), read_certificate(proof["path"])) == proof["upper_bound"]
        assert proof["upper_bound"] <= baseline(proof["id"]).upper_bound

    os.truncate(first[1]["path"], 300)
    assert "has been changed" in cli("prove --dir proofs", EASY, code=2).err
    again = cli("prove --json --overwrite --dir proofs", f"{BRANCHED},{EASY}").json
    assert [(proof["reached"], proof["reused"]) for proof in again] == [(True, True), (True, False)]


@pytest.mark.slow
def test_prove_on_dask_workers(cli):
    with cluster(1) as (address, _):
        assert cli("prove --json --scheduler", address, EASY).json[0]["reached"]


def test_with_too_little_time_the_bound_is_not_reached_and_the_better_certificate_stays(cli):
    bounds = []
    for seconds in (0.3, 0.001):
        (proof,) = cli(f"prove v1/neighborhood-1000-0 --json --time-limit {seconds}", code=1).json
        bounds.append(proof["upper_bound"])
    assert not proof["reached"]
    assert bounds[0] == bounds[1] == verify(load(proof["id"]), read_certificate(proof["path"]))


@pytest.mark.slow
def test_a_product_line_gets_a_baseline_that_prove_reaches(cli, data):
    id = "lines/neighborhood-500x200-shelf15-setup20-whole-0"
    cli("baselines update --gap 0", id)
    assert baseline(id).status == "certified"
    cli("baselines check", id)

    (proof,) = cli("prove --json", id).json
    assert verify(load(id), read_certificate(proof["path"])) == baseline(id).profit


@pytest.mark.slow
def test_an_open_record_has_a_margin_that_prove_reaches(cli, data):
    id = "v2/conjoint-300-0"
    assert "no stored bound" in cli("prove", id, code=1).err
    cli("baselines update --ms-per-bidder 0 --time-limit 1.5", id)
    assert baseline(id).status == "open"
    assert "takes about" in cli("info", id).out
    assert cli("prove --json", id).json[0]["reached"]


def test_a_better_solution_that_turns_up_is_kept(cli, request):
    stored = baseline(EASY)
    instance = load(EASY)
    request.getfixturevalue("data")

    # The record is made worse by withholding ten items.
    worse = " ".join(["inf"] * 10 + stored.prices.split()[10:])
    profit = validate(instance, Solution(worse.split())).profit
    stored.model_copy(update={"prices": worse, "profit": profit}).write(baseline_path(catalog().find(EASY)))

    (proof,) = cli("prove --json", EASY).json
    assert profit < validate(instance, Path(proof["better_solution"])).profit <= proof["upper_bound"]


def test_the_checkout_has_the_certificates_that_the_manual_promises(cli):
    """`baselines check` verifies them all, in CI."""
    kept = {f"{path.parent.name}/{path.stem}": path for path in ROOT.glob("core-proofs/*/*")}
    assert set(instances("v1/core,household")) - set(instances("v1/starter")) <= kept.keys()

    def optimal(names):
        return {id for id in instances(names) if baseline(id).status == "certified"}

    assert optimal("flpr,timbuk2") <= kept.keys()
    assert len(optimal("lines") & kept.keys()) > len(optimal("lines")) / 2
    assert kept.keys() <= optimal("flpr,timbuk2,lines") | set(instances("v1/core,v2,household"))
    assert sum(path.stat().st_size for path in kept.values()) <= 31 * 10**6
    assert cli("info --json v1/neighborhood-200-0").json["certificate"] == str(kept["v1/neighborhood-200-0"])


def test_check_finds_a_kept_certificate_that_falls_short(cli, monkeypatch):
    id = "v1/neighborhood-200-0"
    cli("solve --method single-price --certificate", f"core-proofs/{id}.cert", id)
    monkeypatch.setattr(baselines, "shipped", lambda name: Path(name) if name == "core-proofs" else ROOT / name)
    assert "the certificate proves" in cli("baselines check", id, code=3).out

"""The checker that is proved in Coq, held against `verify`."""

import csv
import json
import os
import random
import subprocess
import zlib
from fractions import Fraction

import pytest

import udbench
from tests.conftest import MARKETS
from tests.core.test_certificate import FAULTS, FAULTS_OF_PAIRS
from tests.oracles import FIGURE_1, tiny_instance
from tests.proofs import certificate, random_certificate
from tests.ruled import feasible
from tests.support import ROOT
from tests.test_terms import Market
from udbench.formats.certificates import format_certificate, trivial_certificate, write_certificate
from verified.record import compared, kept_certificates, verified_bound

FROZEN = ROOT / "tests/frozen"


@pytest.fixture
def check(tmp_path):
    if not (ROOT / "verified/build/check").exists() and not os.environ.get("UDBENCH_ALL_SOLVERS"):
        pytest.skip("the verified checker is not built: run `make verified`")

    def run(market, proof):
        (tmp_path / "market.txt").write_text(market), (tmp_path / "proof.cert").write_bytes(proof)
        line = [ROOT / "verified/check", "market.txt", "proof.cert"]
        return subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=60, check=False)

    return run


def made_up():
    for seed in range(60):
        for version in (2, 3, 4):
            yield (instance := tiny_instance(seed)), random_certificate(instance, seed, version)
        for version in (3, 4):
            yield (instance := Market(seed).instance), random_certificate(instance, seed, version)
    for seed, market in enumerate(feasible(range(400))):
        yield market.instance, random_certificate(market.instance, seed)


@pytest.mark.slow
def test_it_agrees_on_made_up_proofs(check, tmp_path):
    for number, (instance, proof) in enumerate(made_up()):
        write_certificate(path := tmp_path / "made-up.cert", proof)
        assert verified_bound(instance, path)[0] == udbench.verify(instance, proof), number


@pytest.mark.slow
@pytest.mark.parametrize("half", [0, 1])
def test_it_agrees_on_the_kept_certificates(check, half, monkeypatch):
    """Those of `household` only if its data is there."""
    monkeypatch.setenv("UDBENCH_MIRROR", str(MARKETS))
    distinct = list({path.read_bytes(): (id, path) for id, path in kept_certificates()}.values())
    assert len(distinct) > 70
    for id, path in distinct[half::2]:
        if not id.startswith("household") or MARKETS.exists():
            assert Fraction(compared(id, path)["verified_bound"]) >= udbench.baseline(id).profit


@pytest.mark.slow
def test_it_agrees_on_the_frozen_certificates_of_every_version(check):
    ids = [*udbench.instances("v1/starter"), *udbench.instances("v2/small")]
    known = {one.sha256: one for one in map(udbench.load, [*FROZEN.glob("*/instance.h5"), *ids])}
    versions = set()
    for path in FROZEN.rglob("*.cert"):
        proof = udbench.read_certificate(path)
        if proof.sha256 in known:
            assert verified_bound(known[proof.sha256], path)[0] == udbench.verify(known[proof.sha256], proof), path
            versions.add(proof.version)
    assert versions == {1, 2, 3, 4}


@pytest.mark.slow
def test_a_faulty_proof_is_refused_or_gives_a_true_bound(check, figure_1):
    """It needs fewer of the rules than `verify` does, and none against overflow. The market's optimum is 21."""
    proofs = [certificate(figure_1, own) for own in FAULTS.values()]
    proofs += [certificate(figure_1, own, version=4) for own in FAULTS_OF_PAIRS.values()]
    files, rng = list(map(format_certificate, proofs)), random.Random(0)
    for seed in range(200):
        first, header, body = format_certificate(random_certificate(figure_1, seed)).split(b"\n", 2)
        numbers = bytearray(zlib.decompress(body))
        numbers[rng.randrange(len(numbers))] = rng.randrange(256)
        files.append(b"\n".join([first, header, zlib.compress(numbers)]))
    codes = []
    for done in (check(FIGURE_1, file) for file in files):
        codes.append(done.returncode)
        assert done.stderr.startswith("proof.cert: ") if done.returncode else Fraction(done.stdout.split()[-1]) >= 21
    assert set(codes) == {0, 1} and min(codes.count(0), codes.count(1)) > 30


@pytest.mark.slow
def test_a_bad_file_is_refused_with_its_place_and_cause(check, figure_1):
    good = format_certificate(trivial_certificate(figure_1))
    assert check(FIGURE_1, good).stdout == "proof.cert: no pricing earns more than 23\n"
    for market, proof, cause in (
        ("", good, "market.txt: line 1: expected `bidders items rows`"),
        (FIGURE_1[:-6], good, "announces 8 valuations, but there are 7"),
        (FIGURE_1.replace("1 1 7", "1 1 7,5"), good, "market.txt: line 5: expected a number"),
        (FIGURE_1.replace("1 1 7", "1 3 7"), good, "line 5: expected a whole number below 3"),
        (FIGURE_1.replace("1 1 7", "1 0 7"), good, "bidder 1 has two valuations of one item"),
        (FIGURE_1 + "cost 0 1\ncost 0 2\n", good, "line 11: this was given before"),
        (FIGURE_1 + "ceiling 0 5\n", good, "the rules of item 0 rely on defaults"),
        (FIGURE_1, FIGURE_1.encode(), "proof.cert: not a certificate"),
        (FIGURE_1, good[:-5], "ends before the proof does"),
        (FIGURE_1, good + b"x", "goes on after"),
        (FIGURE_1, good[:-1] + bytes([good[-1] ^ 1]), "damaged"),
        (FIGURE_1, b"udbench certificate\n%s\n" % json.dumps({"format_version": 5}).encode(), "versions 1 to 4"),
    ):
        done = check(market, proof)
        assert (done.returncode, done.stdout) == (1, "") and cause in done.stderr, cause


def test_the_record_closes_every_instance_of_fffs():
    rows = list(csv.DictReader((ROOT / "verified/results/fffs.csv").read_text().splitlines()))
    assert [row["name"] for row in rows] == udbench.instances("fffs")
    for row in rows:
        profit = udbench.baseline(row["name"]).profit
        assert profit <= Fraction(row["verified_bound"]) <= profit * Fraction("1.0001"), row

"""The checker that is proved in Coq, held against `verify`."""

import csv
import json
import os
import random
import subprocess
import zlib
from collections import Counter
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
from verified.record import compare_checkers, kept_certificates, run_verified

FROZEN = ROOT / "tests/frozen"


@pytest.fixture
def check(tmp_path):
    """Runs the verified checker on a market's text and a certificate's bytes, or skips the test without it."""
    if not (ROOT / "verified/build/check").exists() and not os.environ.get("UDBENCH_ALL_SOLVERS"):
        pytest.skip("the verified checker is not built: run `make verified`")

    def run(market, proof):
        (tmp_path / "market.txt").write_text(market)
        (tmp_path / "proof.cert").write_bytes(proof)
        line = [ROOT / "verified/check", "market.txt", "proof.cert"]
        return subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=60, check=False)

    return run


def made_up():
    """Yield small instances, each with a random certificate: plain ones, ones with terms, and ones with price rules."""
    for seed in range(60):
        plain = tiny_instance(seed)
        for version in (2, 3, 4):
            yield plain, random_certificate(plain, seed, version)

        with_terms = Market(seed).instance
        for version in (3, 4):
            yield with_terms, random_certificate(with_terms, seed, version)

    for seed, market in enumerate(feasible(range(400))):
        yield market.instance, random_certificate(market.instance, seed)


@pytest.mark.slow
def test_it_agrees_on_made_up_proofs(check, tmp_path):
    path = tmp_path / "made-up.cert"
    for number, (instance, proof) in enumerate(made_up()):
        write_certificate(path, proof)
        assert run_verified(instance, path).bound == udbench.verify(instance, proof), number


@pytest.mark.slow
@pytest.mark.parametrize("half", [0, 1])
def test_it_agrees_on_the_kept_certificates(check, half, monkeypatch):
    """Those of `household` are checked only if its data is there."""
    monkeypatch.setenv("UDBENCH_MIRROR", str(MARKETS))
    distinct = list({path.read_bytes(): (id, path) for id, path in kept_certificates()}.values())
    assert len(distinct) > 70
    for id, path in distinct[half::2]:
        if not id.startswith("household") or MARKETS.exists():
            assert Fraction(compare_checkers(id, path)["verified_bound"]) >= udbench.baseline(id).profit


@pytest.mark.slow
def test_it_agrees_on_the_frozen_certificates_of_every_version(check):
    ids = [*udbench.instances("v1/starter"), *udbench.instances("v2/small")]
    known = {instance.sha256: instance for instance in map(udbench.load, [*FROZEN.glob("*/instance.h5"), *ids])}
    versions = set()
    for path in FROZEN.rglob("*.cert"):
        proof = udbench.read_certificate(path)
        if proof.sha256 in known:
            instance = known[proof.sha256]
            assert run_verified(instance, path).bound == udbench.verify(instance, proof), path
            versions.add(proof.version)
    assert versions == {1, 2, 3, 4}


def with_one_byte_changed(proof, rng):
    """Return the bytes of the certificate's file, with one byte of its unpacked numbers set at random."""
    signature, header, body = format_certificate(proof).split(b"\n", 2)
    numbers = bytearray(zlib.decompress(body))
    numbers[rng.randrange(len(numbers))] = rng.randrange(256)
    return b"\n".join([signature, header, zlib.compress(numbers)])


@pytest.mark.slow
def test_a_faulty_proof_is_refused_or_gives_a_true_bound(check, figure_1):
    """It needs fewer of the rules than `verify` does, and none against overflow. The market's optimum is 21."""
    rng = random.Random(0)
    files = [format_certificate(certificate(figure_1, numbers)) for numbers in FAULTS.values()]
    files += [format_certificate(certificate(figure_1, numbers, version=4)) for numbers in FAULTS_OF_PAIRS.values()]
    files += [with_one_byte_changed(random_certificate(figure_1, seed), rng) for seed in range(200)]

    codes = Counter()
    for file in files:
        done = check(FIGURE_1, file)
        codes[done.returncode] += 1
        if done.returncode == 0:
            assert Fraction(done.stdout.split()[-1]) >= 21
        else:
            assert done.stderr.startswith("proof.cert: ")
    assert set(codes) == {0, 1}
    assert min(codes.values()) > 30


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
        (FIGURE_1, b"udbench certificate\n%s\n" % json.dumps({"format_version": 6}).encode(), "versions 1 to 5"),
    ):
        done = check(market, proof)
        assert (done.returncode, done.stdout) == (1, ""), cause
        assert cause in done.stderr


def test_the_record_closes_every_instance_of_fffs():
    rows = list(csv.DictReader((ROOT / "verified/results/fffs.csv").read_text().splitlines()))
    assert [row["name"] for row in rows] == udbench.instances("fffs")
    for row in rows:
        profit = udbench.baseline(row["name"]).profit
        assert profit <= Fraction(row["verified_bound"]) <= profit * Fraction("1.0001"), row

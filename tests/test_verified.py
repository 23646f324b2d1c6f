"""The checker that is proved in Coq, held against `verify`, and for product lines against the plain checker too."""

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
from tests.core import test_thresholds as thresholds
from tests.core.test_certificate import FAULTS, FAULTS_OF_PAIRS
from tests.lined import feasible_lines
from tests.oracles import FIGURE_1, PLAIN, plain_bound, tiny_instance
from tests.proofs import SUM, RandomProof, certificate, random_certificate
from tests.ruled import feasible
from tests.support import ROOT
from tests.test_terms import Market
from udbench.core.net import net_market
from udbench.formats.certificates import format_certificate, parse_certificate, trivial_certificate, write_certificate
from udbench.formats.instances.text import format_text
from verified.record import compare_checkers, kept_certificates, row_name, run_verified

FROZEN = ROOT / "tests/frozen"
OF_OTHERS_DATA = ("household/", "flpr/", "timbuk2/")  # the collections that are built from files in MARKETS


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


def recorded_rows():
    """Return what the verified checker has said of the kept certificates, by their paths."""
    lines = (ROOT / "verified/results/kept.csv").read_text().splitlines()
    return {row["name"]: row for row in csv.DictReader(lines)}


def test_it_has_accepted_each_kept_certificate_with_the_bound_of_its_record():
    rows = recorded_rows()
    for id, path in kept_certificates():
        verified_bound = Fraction(rows[row_name(path)]["verified_bound"])
        if "leaderboard" not in path.relative_to(ROOT).parts:
            assert verified_bound == udbench.baseline(id).upper_bound, id


@pytest.mark.slow
@pytest.mark.parametrize("half", [0, 1])
def test_it_agrees_on_the_kept_certificates(check, half, monkeypatch):
    """Those that rest on other people's data are checked only if it is there, and the slowest only by `record.py`."""
    monkeypatch.setenv("UDBENCH_MIRROR", str(MARKETS))
    rows = recorded_rows()
    quick = [(id, path) for id, path in kept_certificates() if float(rows[row_name(path)]["seconds"]) < 10]
    distinct = list({path.read_bytes(): (id, path) for id, path in quick}.values())
    assert len(distinct) > 70
    for id, path in distinct[half::2]:
        if not id.startswith(OF_OTHERS_DATA) or MARKETS.exists():
            assert Fraction(compare_checkers(id, path)["verified_bound"]) >= udbench.baseline(id).profit


@pytest.mark.slow
def test_it_agrees_on_the_frozen_certificates_of_every_version(check):
    ids = [*udbench.instances("v1/starter"), *udbench.instances("v2/small")]
    files = [*FROZEN.glob("*/instance.h5"), *FROZEN.glob("*/line-*.txt")]
    known = {instance.sha256: instance for instance in map(udbench.load, [*files, *ids])}
    versions = set()
    for path in FROZEN.rglob("*.cert"):
        proof = udbench.read_certificate(path)
        if proof.sha256 in known:
            instance = known[proof.sha256]
            assert run_verified(instance, path).bound == udbench.verify(instance, proof), path
            versions.add(proof.version)
    assert versions == {1, 2, 3, 4, 5}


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
        (FIGURE_1 + "shelf 0\n", good, "line 10: the shelf must hold at least 1 item"),
        (FIGURE_1 + "shelf 1.5\n", good, "line 10: expected a whole number"),
        (FIGURE_1 + "shelf 1\nshelf 2\n", good, "line 11: this was given before"),
        (FIGURE_1 + "setup 3 1\n", good, "line 10: expected a whole number below 3"),
        (FIGURE_1 + "setup 0 -1\n", good, "line 10: expected a number"),
        (FIGURE_1 + "shelf 2\n", good, "proof.cert: it is of version 4, and a market with a shelf or set-up costs"),
        (FIGURE_1, FIGURE_1.encode(), "proof.cert: not a certificate"),
        (FIGURE_1, good[:-5], "ends before the proof does"),
        (FIGURE_1, good + b"x", "goes on after"),
        (FIGURE_1, good[:-1] + bytes([good[-1] ^ 1]), "damaged"),
        (FIGURE_1, b"udbench certificate\n%s\n" % json.dumps({"format_version": 6}).encode(), "versions 1 to 5"),
    ):
        done = check(market, proof)
        assert (done.returncode, done.stdout) == (1, ""), cause
        assert cause in done.stderr


@pytest.mark.slow
def test_a_shelf_for_all_items_and_set_up_costs_of_0_make_no_product_line(check, figure_1):
    done = check(FIGURE_1 + "shelf 3\nsetup 1 0\n", format_certificate(trivial_certificate(figure_1)))
    assert done.stdout == "proof.cert: no pricing earns more than 23\n"


@pytest.fixture
def verdicts(check):
    """Gives the bounds that `verify`, the plain checker and the verified one find, with None for a refusal."""

    def by_verify(instance, proof):
        try:
            return udbench.verify(instance, proof)
        except udbench.UdbenchError:
            return None

    def by_plain(instance, proof):
        try:
            return plain_bound(instance, proof)
        except PLAIN["Refused"]:
            return None

    def by_verified(instance, proof):
        done = check(format_text(instance), format_certificate(proof))
        if done.returncode == 0:
            return Fraction(done.stdout.split()[-1])
        assert done.returncode == 1
        assert done.stderr.startswith("proof.cert: ")
        return None

    return lambda instance, proof: [checker(instance, proof) for checker in (by_verify, by_plain, by_verified)]


@pytest.mark.slow
def test_three_checkers_agree_on_real_proofs_of_tiny_lines(verdicts):
    for number, line in enumerate(feasible_lines(range(150), 7, 4)):
        proof = udbench.solve(line.instance, gap=0, time_limit=60).certificate
        assert verdicts(line.instance, proof) == [line.optimum] * 3, number


@pytest.mark.slow
@pytest.mark.parametrize("model", ["line", "vertical", "travel"])
@pytest.mark.parametrize("policy", [None, "whole", "endings+ladder"])
def test_three_checkers_agree_on_real_proofs_of_generated_lines(verdicts, model, policy):
    """These need arcs and splits, which few tiny lines do."""
    line = udbench.generate(model, bidders=20, items=6, policy=policy, shelf=3, setup=0.05)
    result = udbench.solve(line, gap=0.001, time_limit=10)
    assert verdicts(line, result.certificate) == [result.certified_bound] * 3


def made_up_thresholds():
    """Yield instances, each with a random certificate of version 5. Most are tiny product lines."""
    for seed, line in enumerate(feasible_lines(range(600))):
        yield line.instance, random_certificate(line.instance, seed, version=5)

    for seed in range(40):
        plain = tiny_instance(seed)
        yield plain, random_certificate(plain, seed, version=5)

        larger, numbers = thresholds.larger_line(seed)
        yield larger, certificate(larger, numbers, scale=2, version=5)

        huge, scale, numbers = thresholds.at_the_limit(seed)
        yield huge, certificate(huge, numbers, scale, version=5)


@pytest.mark.slow
def test_three_checkers_agree_on_made_up_thresholds(verdicts):
    for number, (instance, proof) in enumerate(made_up_thresholds()):
        assert verdicts(instance, proof) == [udbench.verify(instance, proof)] * 3, number


class ProofWithNegativeThresholds(RandomProof):
    """Makes some thresholds negative, whether or not their bidders are sure to buy."""

    def thresholds(self, ranges):
        numbers = super().thresholds(ranges)
        if self.rng.random() < 0.5:
            from_the_end = self.rng.randint(1, self.market.bidders)
            numbers[-from_the_end] = self.rng.randint(-9, -1)
        return numbers


@pytest.mark.slow
def test_three_checkers_refuse_the_same_negative_thresholds(verdicts):
    outcomes = Counter()
    for seed, line in enumerate(feasible_lines(range(1000, 1300))):
        market = net_market(line.instance)
        writer = ProofWithNegativeThresholds(market, random.Random(seed), scale=1, version=5)
        numbers = writer.proof(range(market.bidders), range(market.items), market.ranges, depth=0, in_region=False)

        bound, *others = verdicts(line.instance, certificate(line.instance, numbers, version=5))
        assert others == [bound, bound], seed
        if bound is None:
            outcomes["refused"] += 1
        else:
            assert bound >= line.optimum, seed
            outcomes["accepted"] += 1
    assert min(outcomes["refused"], outcomes["accepted"]) > 50


@pytest.mark.slow
def test_three_checkers_refuse_faulty_thresholds_and_earlier_versions(verdicts):
    line = thresholds.LINE
    for cause, numbers in thresholds.FAULTS.items():
        found = verdicts(line, certificate(line, numbers, version=5))
        if cause == "overflow":  # The verified checker's integers have no limit, so it adds up the four thresholds.
            assert found == [None, None, sum(numbers[-4:])]
        else:
            assert found == [None] * 3, cause

    for version in (3, 4):
        assert verdicts(line, certificate(line, [SUM, 0, 0, 0, 0], version=version)) == [None] * 3

    no_line = udbench.Instance.from_matrix(thresholds.ROWS)
    assert verdicts(no_line, certificate(no_line, thresholds.BY_HAND, version=4)) == [None] * 3


@pytest.mark.slow
def test_a_damaged_proof_of_a_line_is_refused_or_gives_a_true_bound(verdicts):
    """The verified checker may accept what the others refuse, but never the other way round."""
    outcomes = Counter()
    for seed, line in enumerate(feasible_lines(range(2000, 2300))):
        sound = random_certificate(line.instance, seed, version=5)
        damaged = parse_certificate(with_one_byte_changed(sound, random.Random(seed)))

        bound, plain, verified = verdicts(line.instance, damaged)
        assert bound == plain, seed
        assert bound in (None, verified), seed
        if verified is None:
            outcomes["refused"] += 1
        else:
            assert verified >= line.optimum, seed
            outcomes["accepted"] += 1
    assert min(outcomes["refused"], outcomes["accepted"]) > 30


def test_the_record_closes_every_instance_of_fffs():
    rows = list(csv.DictReader((ROOT / "verified/results/fffs.csv").read_text().splitlines()))
    assert [row["name"] for row in rows] == udbench.instances("fffs")
    for row in rows:
        profit = udbench.baseline(row["name"]).profit
        assert profit <= Fraction(row["verified_bound"]) <= profit * Fraction("1.0001"), row

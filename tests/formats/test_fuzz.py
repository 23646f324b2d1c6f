"""Only udbench's own errors come out of its parsers. UDBENCH_FUZZ=long makes this a long, unseeded run."""

import inspect
import json
import re
import tomllib
import warnings
import zlib
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.oracles import FIGURE_1, plain_bound, plain_profit, valuations
from tests.proofs import random_certificate
from tests.support import ROOT
from udbench import Solution, load, repair, validate, verify
from udbench.catalog.baselines import Baseline
from udbench.core.errors import UdbenchError
from udbench.formats.certificates import format_certificate, parse_certificate
from udbench.formats.exact_json import parse_json
from udbench.formats.instances import parse_instance
from udbench.formats.instances.text import format_text
from udbench.formats.options import ReadOptions
from udbench.formats.price_lines import parse_price_line
from udbench.formats.solutions import parse_solution
from udbench.formats.solutions.prices import Reader
from udbench.formats.text import decode
from udbench.leaderboard.submission import Submission
from udbench.runs.records import InstanceResult

FROZEN = ROOT / "tests/frozen/1"
FOURTH = ROOT / "tests/frozen/4"
RULED = load(FOURTH / "instance.h5")
FIFTH = ROOT / "tests/frozen/5"
LINE = load(FIFTH / "line-loss.txt")
INSTANCE = parse_instance(FIGURE_1.encode(), ".txt", ReadOptions())
WORDS = [
    *("0", "1", "3", "-1", "1.5", "1,5", "1e5", "1e400", "-0", "9" * 19, "9" * 30, "1" * 5000),
    *("nan", "inf", "null", "true", "NA", "item", "price", "bidder", "value", "prices", '""', "\\ud800"),
    *("shelf", "\nshelf 1\n", "setup", "setup_cost"),
    *'";|,.:#[]{}\\ \t\n\r\f\0\ufeff²٣',
]
piece = st.one_of(st.sampled_from(WORDS).map(str.encode), st.binary(max_size=3))


@st.composite
def mutations(draw, *samples):
    data = bytearray(draw(st.sampled_from(samples)))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        data[at : at + draw(st.sampled_from([0, 1, 1, 2, 5, 50]))] = draw(piece)
    return bytes(data)


def inputs(*samples):
    return st.one_of(mutations(*samples), mutations(*samples), st.lists(piece, max_size=20).map(b"".join))


def frozen(*patterns):
    return [path.read_bytes() for pattern in patterns for path in sorted(FROZEN.glob(pattern))]


def read(parse, *arguments):
    """What a parser makes of its input, or None if it refuses with one of udbench's own errors."""
    with warnings.catch_warnings(action="ignore"), suppress(UdbenchError):
        return parse(*arguments)


def fuzzed(check):
    """`check` draws an input, and says whether that was read. Some must be, and some must be refused."""

    def test(**parameters):
        outcomes = set()

        @given(st.data())
        def run(data):
            outcomes.add(bool(check(data.draw, **parameters)))

        run()
        assert outcomes == {False, True}

    test.__signature__ = inspect.Signature(list(inspect.signature(check).parameters.values())[1:])
    return test


@fuzzed
def test_instance_text(draw):
    options = st.builds(ReadOptions, first_id=st.sampled_from([None, 1]), decimals=st.sampled_from([None, 2]))
    data = draw(inputs(*frozen("instance*.txt", "instance*.csv")))
    suffix = draw(st.sampled_from([".txt", ".csv"]))
    if written := read(parse_instance, data, suffix, draw(options)):
        assert parse_instance(format_text(written).encode(), ".txt", ReadOptions()).sha256 == written.sha256
    return written


@fuzzed
def test_product_lines_in_text_and_tables(draw):
    data = draw(mutations(*frozen("../5/instance*.txt", "../5/instance*.csv")))
    suffix = draw(st.sampled_from([".txt", ".csv"]))
    if written := read(parse_instance, data, suffix, ReadOptions()):
        assert parse_instance(format_text(written).encode(), ".txt", ReadOptions()) == written
    return written


@fuzzed
def test_solutions(draw):
    solution = read(
        parse_solution, draw(inputs(*frozen("solution*"), b"0 2 3\n1 1 6\n2 0 6\n3 1 6\n")), Reader(INSTANCE)
    )
    if prices := solution and read(solution.prices_on, INSTANCE):
        assert validate(INSTANCE, prices).profit == plain_profit(valuations(INSTANCE), prices)
        if repaired := read(repair, INSTANCE, solution):
            assert validate(INSTANCE, repaired).profit <= 21
    return prices


@fuzzed
def test_price_lines(draw):
    line = draw(inputs(b"6 6.25 inf", b"[6, 6, null]")).decode(errors="replace")
    if pricing := read(parse_price_line, line):
        words = re.findall(r"[^\s,;\[\]]+", line)
        assert Solution(pricing).prices == [None if word.lstrip("+")[0].isalpha() else Fraction(word) for word in words]
    return pricing


@fuzzed
def test_certificates(draw):
    old, new = (
        format_certificate(random_certificate(INSTANCE, draw(st.integers(0, 50)), v))
        for v in (2, draw(st.integers(3, 4)))
    )
    file = doctored(draw, draw(st.sampled_from([frozen("bound.cert")[0], old, new, new])))
    bound = read(lambda: verify(INSTANCE, parse_certificate(file)))
    assert bound is None or bound >= 21
    return bound


@fuzzed
def test_certificates_with_rules(draw):
    made_up = format_certificate(random_certificate(RULED, draw(st.integers(0, 50))))
    file = doctored(draw, draw(st.sampled_from([made_up, *frozen("../4/*s-rules.cert")])))
    bound = read(lambda: verify(RULED, parse_certificate(file)))
    assert bound is None or bound == plain_bound(RULED, parse_certificate(file)) >= 843.25
    return bound


@pytest.mark.slow
@fuzzed
def test_certificates_of_a_product_line(draw):
    proof = frozen("../5/line-loss.cert")[0]
    if draw(st.booleans()):
        proof = format_certificate(random_certificate(LINE, draw(st.integers(0, 50)), version=5))
    file = doctored(draw, proof)
    bound = read(lambda: verify(LINE, parse_certificate(file)))
    assert bound is None or bound == plain_bound(LINE, parse_certificate(file)) >= Fraction("-1051.86")
    return bound is not None


@fuzzed
def test_rules_in_a_file_and_in_the_text_format(draw):
    toml = frozen("../4/rules.toml")[0]
    Path("rules.toml").write_bytes(draw(mutations(toml, json.dumps(tomllib.loads(toml.decode())).encode())))
    text = read(parse_instance, draw(mutations(*frozen("../4/instance.txt"))), ".txt", ReadOptions())
    ruled = read(lambda: load(FOURTH / "instance.h5", rules="rules.toml", replace_rules=True))
    for instance in filter(None, (text, ruled)):
        assert parse_instance(format_text(instance).encode(), ".txt", ReadOptions()) == instance
        assert validate(instance, repair(instance, [0] * instance.items)).valid
    return ruled


def doctored(draw, certificate):
    signature, header, body = certificate.split(b"\n", 2)
    content = bytearray(zlib.decompress(body))
    place = draw(st.integers(0, len(content) - 1))
    content[place : place + draw(st.sampled_from([1, 1, 0, 5]))] = draw(st.binary(max_size=2))
    file = b"\n".join([signature, header, zlib.compress(content)])
    return draw(st.one_of(st.just(file), mutations(file)))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["instance.h5", "../4/instance.h5", "../5/instance.h5"])
@fuzzed
def test_hdf5_with_a_damaged_byte(draw, name):
    file = bytearray(frozen(name)[0])
    file[draw(st.integers(0, len(file) - 1))] ^= draw(st.integers(1, 255))
    instance = read(parse_instance, bytes(file), ".h5", ReadOptions())
    assert instance in (None, load(FROZEN / name))
    return instance


@pytest.mark.parametrize(
    ("model", "pattern"),
    [(Submission, "leaderboard/*/submission.json"), (InstanceResult, "run/results/*/*"), (Baseline, "baseline.json")],
)
@fuzzed
def test_records(draw, model, pattern):
    data = draw(mutations(*frozen(pattern)))
    if record := read(lambda: model.from_json(parse_json(decode(data)))):
        assert model.from_json(parse_json(record.to_json())) == record
    return record

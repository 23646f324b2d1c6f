"""Only udbench's own errors come out of its parsers. UDBENCH_FUZZ=long makes this a long, unseeded run."""

import re
import warnings
import zlib
from contextlib import contextmanager, suppress
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.oracles import FIGURE_1, plain_profit, valuations
from tests.proofs import random_certificate
from tests.support import ROOT
from udbench import Solution, repair, validate, verify
from udbench.catalog.baselines import Baseline
from udbench.core.errors import UdbenchError
from udbench.formats.certificates import format_certificate, parse_certificate
from udbench.formats.exact_json import parse_json
from udbench.formats.instances import parse_instance
from udbench.formats.instances.text import format_text
from udbench.formats.options import ReadOptions
from udbench.formats.price_lines import parse_price_line
from udbench.formats.solutions import parse_solution
from udbench.formats.text import decode
from udbench.leaderboard.submission import Submission
from udbench.runs.records import InstanceResult

FROZEN = ROOT / "tests/frozen/1"
INSTANCE = parse_instance(FIGURE_1.encode(), ".txt", ReadOptions())
WORDS = [
    *("0", "1", "3", "-1", "1.5", "1,5", "1e5", "1e400", "-0", "9" * 19, "9" * 30, "1" * 5000),
    *("nan", "inf", "null", "true", "NA", "item", "price", "bidder", "value", "prices", '""', "\\ud800"),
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


@contextmanager
def own_errors_only():
    with warnings.catch_warnings(action="ignore"), suppress(UdbenchError):
        yield


@given(
    inputs(*frozen("instance*.txt", "instance*.csv")),
    st.sampled_from([".txt", ".csv"]),
    st.builds(ReadOptions, first_id=st.sampled_from([None, 1]), decimals=st.sampled_from([None, 2])),
)
def test_instance_text(data, suffix, options):
    written = None
    with own_errors_only():
        written = parse_instance(data, suffix, options)
    if written:
        assert parse_instance(format_text(written).encode(), ".txt", ReadOptions()).sha256 == written.sha256


@given(inputs(*frozen("solution*"), b"0 2 3\n1 1 6\n2 0 6\n3 1 6\n"))
def test_solutions(data):
    with own_errors_only():
        solution = parse_solution(data, INSTANCE)
        prices = [99 if price is None else price for price in solution.prices_on(INSTANCE)]
        assert validate(INSTANCE, solution.prices_on(INSTANCE)).profit == plain_profit(valuations(INSTANCE), prices)
        assert validate(INSTANCE, repair(INSTANCE, solution)).profit <= 21


@given(inputs(b"6 6.25 inf", b"[6, 6, null]"))
def test_price_lines(data):
    with own_errors_only():
        prices = Solution(parse_price_line(line := data.decode(errors="replace"))).prices
        words = re.findall(r"[^\s,;\[\]]+", line)
        assert prices == [None if word.lstrip("+")[0].isalpha() else Fraction(word) for word in words]


@given(st.data())
def test_certificates(data):
    old, new = (format_certificate(random_certificate(INSTANCE, data.draw(st.integers(0, 50)), v)) for v in (2, 3))
    signature, header, body = data.draw(st.sampled_from([frozen("bound.cert")[0], old, new, new])).split(b"\n", 2)
    content = bytearray(zlib.decompress(body))
    place = data.draw(st.integers(0, len(content) - 1))
    content[place : place + data.draw(st.sampled_from([1, 1, 0, 5]))] = data.draw(st.binary(max_size=2))
    doctored = b"\n".join([signature, header, zlib.compress(content)])
    with own_errors_only():
        file = data.draw(st.one_of(st.just(doctored), mutations(doctored)))
        assert verify(INSTANCE, parse_certificate(file)) >= 21


@given(st.data())
def test_hdf5_with_a_damaged_byte(data):
    file = bytearray(frozen("instance.h5")[0])
    file[data.draw(st.integers(0, len(file) - 1))] ^= data.draw(st.integers(1, 255))
    with own_errors_only():
        assert parse_instance(bytes(file), ".h5", ReadOptions()) == INSTANCE


@pytest.mark.parametrize(
    ("model", "pattern"),
    [(Submission, "leaderboard/*/submission.json"), (InstanceResult, "run/results/*/*"), (Baseline, "baseline.json")],
)
@given(st.data())
def test_records(model, pattern, data):
    with own_errors_only():
        record = model.from_json(parse_json(decode(data.draw(mutations(*frozen(pattern))))))
        assert model.from_json(parse_json(record.to_json())) == record

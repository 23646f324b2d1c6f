"""The certificate file: its numbers, its stream, and files that are made to hurt."""

import os
import threading
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pytest

from tests.oracles import PLAIN
from tests.proofs import version_1
from udbench import Instance, UdbenchError, read_certificate, verify, write_certificate
from udbench.formats import certificates
from udbench.formats.certificates import format_certificate, parse_certificate, trivial_certificate
from udbench.formats.certificates.numbers import PackedNumbers, pack


def test_numbers_are_signed_leb128_however_the_stream_is_cut():
    numbers = [number for bits in range(63) for number in (2**bits - 1, -(2**bits), 2**bits // 3)]
    packed = zlib.compress(pack(np.array(numbers)), level=0)
    assert list(PLAIN["signed_leb128"](zlib.decompress(packed))) == numbers
    assert pack(-123456, 64) == bytes([0xC0, 0xBB, 0x78, 0xC0, 0x00])
    for size in (1, 7, 5000):
        stream = PackedNumbers([packed[k : k + size] for k in range(0, len(packed), size)])
        assert [*stream.take(100), *stream.take(len(numbers) - 100)] == numbers
        stream.finish()


def with_body(instance, body):
    """Return the bytes of a file with the header of the instance's trivial certificate, and then this body."""
    signature, header, _ = format_certificate(trivial_certificate(instance)).split(b"\n", 2)
    return b"\n".join([signature, header, body])


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "cut short"),
        (zlib.compress(b"\0" * 99)[:-2], "cut short"),
        (zlib.compress(b"\0" * 99)[:-1] + b"x", "damaged"),
        (zlib.compress(b"\0") + b"more", "goes on"),
        (zlib.compress(b"\x80" * 9 + b"\0"), "longer than 9 bytes"),
    ],
)
def test_a_damaged_stream_is_refused(figure_1, body, cause):
    with pytest.raises(UdbenchError, match=cause):
        verify(figure_1, parse_certificate(with_body(figure_1, body)))


def test_a_header_past_the_limit_or_of_a_later_version_is_refused(figure_1):
    content = with_body(figure_1, b"")
    with pytest.raises(UdbenchError, match="key 'work'"):
        parse_certificate(content.replace(b'"work": 5015', b'"work": 5000000001'))
    with pytest.raises(UdbenchError, match="upgrade udbench"):
        parse_certificate(content.replace(b'version": 4', b'version": 6'))


def test_a_file_that_is_cut_anywhere_says_so(figure_1):
    content = format_certificate(trivial_certificate(figure_1))
    for length in range(1, len(content)):
        with pytest.raises(UdbenchError, match="cut short"):
            verify(figure_1, parse_certificate(content[:length]))


def peak_of_refusal(instance, certificate, cause):
    """Return the most bytes of memory that are in use while the certificate is refused for this cause."""
    tracemalloc.start()
    with pytest.raises(UdbenchError, match=cause):
        verify(instance, certificate)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


@pytest.mark.slow
def test_a_bomb_is_refused_without_being_unpacked(figure_1, monkeypatch):
    monkeypatch.setattr(certificates, "MAX_FILE_BYTES", 1 << 24)
    bomb = parse_certificate(with_body(figure_1, zlib.compress(bytes(1 << 25))))
    old = version_1(figure_1, [1] * 3, [6, 7, 3] * 10**6, [0] * 8, [])
    assert peak_of_refusal(figure_1, bomb, "limit of 16 MiB") < 2e6
    assert peak_of_refusal(figure_1, old, "lengths in its header") < 2e6
    for certificate in (bomb, old):
        assert peak_of_refusal(Instance.from_matrix([[1]]), certificate, "another instance") < 1e5


@pytest.mark.parametrize(("stored", "multipliers"), [(0, 1), (1, 7), (1, 9)])
def test_version_1_needs_just_the_multipliers_of_its_cells(figure_1, stored, multipliers):
    with pytest.raises(UdbenchError, match="lengths in its header"):
        verify(figure_1, version_1(figure_1, [1] * 3, [6, 7, 3], [stored] * 8, [0] * multipliers))


def test_a_certificate_that_was_read_outlives_its_file_and_is_written_back_unchanged(figure_1):
    for certificate in (trivial_certificate(figure_1), version_1(figure_1, [1] * 3, [6, 7, 3], [0] * 8, [])):
        write_certificate("bound.cert", certificate)
        read = read_certificate("bound.cert")
        os.remove("bound.cert")
        assert verify(figure_1, read) == 23
        assert format_certificate(read) == format_certificate(certificate)


def test_verify_reads_a_pipe(figure_1, cli):
    os.mkfifo("pipe")
    content = format_certificate(trivial_certificate(figure_1))
    threading.Thread(target=Path("pipe").write_bytes, args=[content], daemon=True).start()
    assert cli("verify figure.txt pipe --json").json["upper_bound"] == 23

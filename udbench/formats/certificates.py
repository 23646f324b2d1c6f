"""The certificate file: a line of JSON, then one zlib stream of integers. docs/certificates.md has the layout."""

import zlib
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from udbench.core.certificate import Certificate
from udbench.core.errors import InputError, UdbenchError, naming
from udbench.core.limits import MAX_MULTIPLIERS, MAX_SIDE, MAX_VALUATIONS
from udbench.core.numbers import Ints
from udbench.formats.exact_json import format_json, parse_json
from udbench.formats.files import PathLike, read_bytes, write_file
from udbench.formats.records import Document, Sha256, plain

SIGNATURE = b"udbench certificate\n"
_LONGEST_HEADER = 4096


class CertificateHeader(Document):
    """The second line of a certificate file."""

    format: Literal["udbench-certificate"] = "udbench-certificate"
    sha256: Sha256
    scale: int
    step: Annotated[int, Field(ge=1, lt=2**62, description="Every multiplier is this times its stored integer.")]
    items: Annotated[int, Field(ge=0, le=MAX_SIDE)]
    cells: Annotated[int, Field(ge=0, le=MAX_MULTIPLIERS)]
    valuations: Annotated[int, Field(ge=0, le=MAX_VALUATIONS)]
    multipliers: Annotated[int, Field(ge=0, le=MAX_MULTIPLIERS)]


def read_certificate(path: PathLike) -> Certificate:
    with naming(path):
        return parse_certificate(read_bytes(path))


def write_certificate(path: PathLike, certificate: Certificate) -> None:
    write_file(path, format_certificate(certificate))


def format_certificate(certificate: Certificate) -> bytes:
    if max(len(certificate.multipliers), len(certificate.upper)) > MAX_MULTIPLIERS:
        raise UdbenchError(f"this certificate is past a file's limit of {MAX_MULTIPLIERS:,} multipliers")
    step = max(int(np.gcd.reduce(certificate.multipliers)), 1)
    header = CertificateHeader(
        sha256=certificate.sha256,
        scale=certificate.scale,
        step=step,
        items=len(certificate.cells),
        cells=len(certificate.upper),
        valuations=len(certificate.stored),
        multipliers=len(certificate.multipliers),
    )
    arrays = (
        certificate.cells,
        certificate.upper,
        certificate.stored.astype(np.int64),
        certificate.multipliers // step,
    )
    body = zlib.compress(b"".join(map(_pack, arrays)))
    return SIGNATURE + format_json(plain(header), depth=0).encode() + b"\n" + body


def parse_certificate(data: bytes) -> Certificate:
    if not data.startswith(SIGNATURE):
        raise InputError("not a certificate: it does not begin with `udbench certificate`. The instance comes first")
    line, _, body = data[len(SIGNATURE) :].partition(b"\n")
    with naming("line 2"):
        header = CertificateHeader.from_json(parse_json(line[:_LONGEST_HEADER].decode(errors="replace")))
    counts = (header.items, header.cells, header.valuations, header.multipliers)
    stream, arrays = zlib.decompressobj(), []
    try:
        for count in counts:
            packed = stream.decompress(body, 8 * count) if count else b""
            body = stream.unconsumed_tail if count else body
            if len(packed) != 8 * count:
                raise InputError("the data ends before the header's counts are reached: the file is cut short")
            arrays.append(_unpack(packed))
        if stream.decompress(body, 1) or not stream.eof or stream.unused_data:
            raise InputError("the data does not end where the header's counts do")
    except zlib.error as error:
        raise InputError(f"the data is damaged ({error})") from None
    cells, upper, stored, steps = arrays
    if max(int(steps.max(initial=0)), -int(steps.min(initial=0))) * header.step >= 2**63:
        raise InputError("the multipliers overflow 64 bits")
    return Certificate(header.sha256, header.scale, cells, upper, stored != 0, steps * header.step)


def _pack(values: Ints) -> bytes:
    """Differences, with the sign in the lowest bit, and all first bytes before all second ones: zlib likes that."""
    differences = np.diff(values, prepend=0)
    return ((differences << 1) ^ (differences >> 63)).astype("<i8").view(np.uint8).reshape(-1, 8).T.tobytes()


def _unpack(packed: bytes) -> Ints:
    folded = np.frombuffer(packed, dtype=np.uint8).reshape(8, -1).T.copy().view("<u8").ravel()
    return np.cumsum((folded >> 1).astype(np.int64) ^ -(folded & 1).astype(np.int64))

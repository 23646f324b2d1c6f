"""The certificate file: two lines of text, then one zlib stream of integers. docs/certificates.md has the layout."""

import os
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from udbench.core.certificate.checker import SUM, Numbers
from udbench.core.certificate.work import RULE_WORK, free_work, sum_work
from udbench.core.errors import InputError, naming
from udbench.core.limits import MAX_FILE_BYTES, MAX_PROOF_WORK
from udbench.core.market import Market
from udbench.formats.certificates.inflating import CHUNK, CUT_SHORT, TOO_LONG, unpacked_size
from udbench.formats.certificates.numbers import Stream, pack
from udbench.formats.certificates.version1 import Arrays, HeaderVersion1
from udbench.formats.exact_json import format_json, parse_json
from udbench.formats.files import PathLike, read_bytes, read_chunks, replacing
from udbench.formats.outputs import Kind
from udbench.formats.records import Document, Sha256, plain

SIGNATURE = b"udbench certificate\n"
_LONGEST_HEADER = 4096
_HEADER_CUT_SHORT = "the file is cut short within its header"


class CertificateHeader(Document):
    """The second line of a certificate file from version 2 on."""

    VERSION: ClassVar[int] = 4
    format_version: Annotated[int, Field(ge=2, le=4)]
    format: Literal["udbench-certificate"] = "udbench-certificate"
    sha256: Sha256
    scale: int
    work: Annotated[int, Field(ge=0, le=MAX_PROOF_WORK, description="Checking takes at most this much work.")]


@dataclass(frozen=True, eq=False, repr=False)
class CertificateFile:
    """A certificate as it is stored. It stays packed, and the checker goes through it as a stream."""

    header: CertificateHeader | HeaderVersion1
    content: bytes | PathLike  # the whole file, or where it is
    body: int  # the byte at which the zlib stream begins

    @property
    def version(self) -> int:
        return self.header.format_version

    @property
    def sha256(self) -> str:
        return self.header.sha256

    @property
    def scale(self) -> int:
        return self.header.scale

    @property
    def work(self) -> int:
        return self.header.work if isinstance(self.header, CertificateHeader) else MAX_PROOF_WORK

    def numbers(self) -> Numbers:
        self.check_packing()
        body = partial(self.chunks, self.body)
        return Stream(body) if isinstance(self.header, CertificateHeader) else Arrays(self.header, body)

    def check_packing(self) -> None:
        """Refuse a damaged or oversized stream before any work goes into it."""
        expected = self.header.unpacked_size if isinstance(self.header, HeaderVersion1) else None
        size = unpacked_size(partial(self.chunks, self.body), MAX_FILE_BYTES if expected is None else expected)
        if expected is None and size > MAX_FILE_BYTES:
            raise InputError(f"unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB")
        if expected is not None and size != expected:
            raise InputError(CUT_SHORT if size < expected else TOO_LONG)

    def chunks(self, first: int = 0) -> Iterator[bytes]:
        if isinstance(self.content, bytes):
            return (self.content[k : k + CHUNK] for k in range(first, len(self.content), CHUNK))
        return read_chunks(self.content, CHUNK, first)

    def __repr__(self) -> str:
        return f"<Certificate, version {self.version}, for the instance with hash {self.sha256[:12]}>"


def new_certificate(sha256: str, scale: int, work: int, numbers: Iterable[bytes]) -> CertificateFile:
    """From the packed numbers of a proof."""
    header = CertificateHeader(format_version=CertificateHeader.VERSION, sha256=sha256, scale=scale, work=work)
    stream = zlib.compressobj()
    text = SIGNATURE + format_json(plain(header), depth=0).encode() + b"\n"
    return CertificateFile(header, b"".join([text, *map(stream.compress, numbers), stream.flush()]), len(text))


def no_orders(instance: Market) -> bytes:
    """The end of a sum whose orders have no multipliers."""
    return pack(0) if instance.price_rules and len(instance.price_rules.by) else b""


def trivial_certificate(instance: Market) -> CertificateFile:
    """A sum with nothing in it. It proves that no bidder pays more than its top valuation."""
    work = RULE_WORK + sum_work(instance.bidders, 0, instance.items) + free_work(np.diff(instance.start), 0)
    return new_certificate(instance.sha256, 1, work, [pack(SUM, 0, 0, 0, 0), no_orders(instance)])


def read_certificate(path: PathLike) -> CertificateFile:
    """The file is then in memory, still packed."""
    with naming(path):
        certificate = parse_certificate(read_bytes(path))
        certificate.check_packing()
        return certificate


def open_certificate(path: PathLike) -> CertificateFile:
    """Only the header is read. The rest stays on the disk, unless the path is a pipe."""
    if not os.path.isfile(path):
        return parse_certificate(read_bytes(path))
    return _with_header(next(read_chunks(path, len(SIGNATURE) + _LONGEST_HEADER), b""), path)


def parse_certificate(data: bytes) -> CertificateFile:
    return _with_header(data[: len(SIGNATURE) + _LONGEST_HEADER], data)


def format_certificate(certificate: CertificateFile) -> bytes:
    return b"".join(certificate.chunks())


def write_certificate(path: PathLike, certificate: CertificateFile) -> None:
    with replacing(path) as temporary, open(temporary, "wb") as file:
        file.writelines(certificate.chunks())


def _is_certificate(path: Path) -> bool:
    with open(path, "rb") as file:
        return file.read(len(SIGNATURE)) == SIGNATURE


CERTIFICATE = Kind("a certificate", _is_certificate)


def _with_header(opening: bytes, content: bytes | PathLike) -> CertificateFile:
    if opening and SIGNATURE.startswith(opening):
        raise InputError(_HEADER_CUT_SHORT)
    if not opening.startswith(SIGNATURE):
        raise InputError("not a certificate: it does not begin with `udbench certificate`. The instance comes first")
    line, newline, _ = opening[len(SIGNATURE) :].partition(b"\n")
    if not newline:
        raise InputError(_HEADER_CUT_SHORT if len(line) < _LONGEST_HEADER else "line 2: the header is too long")
    with naming("line 2"):
        data = parse_json(line.decode(errors="replace"))
        is_first = isinstance(data, dict) and data.get("format_version", 1) == 1
        header = HeaderVersion1.from_json(data) if is_first else CertificateHeader.from_json(data)
    return CertificateFile(header, content, len(SIGNATURE) + len(line) + 1)

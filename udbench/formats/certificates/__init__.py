"""The certificate file: two lines of text, then one zlib stream of integers. docs/certificates.md has the layout."""

import os
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from udbench.core.certificate.checker import SUM, THRESHOLDS, Checker
from udbench.core.certificate.reading import ProofNumbers
from udbench.core.certificate.work import RULE_WORK, free_work, sum_work, thresholds_work
from udbench.core.errors import InputError, naming
from udbench.core.limits import MAX_FILE_BYTES, MAX_PROOF_WORK
from udbench.core.market import Market
from udbench.core.net import NetMarket, net_market
from udbench.formats.certificates.inflating import CHUNK, CUT_SHORT, TOO_LONG, unpacked_size
from udbench.formats.certificates.numbers import PackedNumbers, pack
from udbench.formats.certificates.version1 import HeaderVersion1, Version1Numbers
from udbench.formats.certificates.versions import VERSIONS, version_for
from udbench.formats.exact_json import format_json, parse_json
from udbench.formats.files import PathLike, read_bytes, read_chunks, replacing
from udbench.formats.outputs import Kind
from udbench.formats.records import Document, Sha256, plain

SIGNATURE = b"udbench certificate\n"
_LONGEST_HEADER = 4096
_OPENING = len(SIGNATURE) + _LONGEST_HEADER  # the first so many bytes of a file hold both of its lines of text
_HEADER_CUT_SHORT = "the file is cut short within its header"


class CertificateHeader(Document):
    """The second line of a certificate file from version 2 on."""

    VERSION: ClassVar[int] = 5
    format_version: Annotated[int, Field(ge=2, le=5)]
    format: Literal["udbench-certificate"] = "udbench-certificate"
    sha256: Sha256
    scale: int
    work: Annotated[int, Field(ge=0, le=MAX_PROOF_WORK, description="Checking takes at most this much work.")]


@dataclass(frozen=True, eq=False, repr=False)
class CertificateFile:
    """A certificate: a proof of an upper bound on the profit of one instance.

    `solve` makes one, `read_certificate` and `write_certificate` read and write its file, and `verify` returns the
    bound that it proves. It stays packed as in its file, and is checked as a stream.

    Attributes:
        version: The version of the file's format.
        sha256: The hash of the instance that the certificate is about.
        scale: The proof's numbers count in 1/scale of a tick.
        work: The most work that checking may take, in the units of docs/certificates.md.
    """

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
        if isinstance(self.header, HeaderVersion1):
            return MAX_PROOF_WORK
        return self.header.work

    def checker_for(self, instance: Market) -> Checker:
        """Return a checker that stands at the start of the proof. `verify` calls this."""
        version = VERSIONS[self.version]
        version.check_features(instance)
        self.check_packing()
        return version.checker(instance, self._numbers(), scale=self.scale, work=self.work)

    def check_packing(self) -> None:
        """Raise InputError if the zlib stream is damaged or too large. This is quick, and keeps none of it."""
        if isinstance(self.header, HeaderVersion1):
            expected = self.header.unpacked_size
            size = unpacked_size(self.chunks(self.body), most=expected)
            if size != expected:
                raise InputError(CUT_SHORT if size < expected else TOO_LONG)
        elif unpacked_size(self.chunks(self.body), most=MAX_FILE_BYTES) > MAX_FILE_BYTES:
            raise InputError(f"unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB")

    def chunks(self, first: int = 0) -> Iterator[bytes]:
        """Yield the bytes of the file a piece at a time, from the byte `first` on."""
        if isinstance(self.content, bytes):
            return (self.content[k : k + CHUNK] for k in range(first, len(self.content), CHUNK))
        return read_chunks(self.content, CHUNK, first)

    def _numbers(self) -> ProofNumbers:
        """Return the stream of the proof's integers, from its start."""
        if isinstance(self.header, HeaderVersion1):
            return Version1Numbers(self.header, self.chunks(self.body))
        return PackedNumbers(self.chunks(self.body))

    def __repr__(self) -> str:
        return f"<Certificate, version {self.version}, for the instance with hash {self.sha256[:12]}>"


def new_certificate(market: Market, scale: int, work: int, numbers: Iterable[bytes]) -> CertificateFile:
    """Return a certificate for the market. `numbers` has the proof's integers, in pieces that `pack` made."""
    header = CertificateHeader(format_version=version_for(market), sha256=market.sha256, scale=scale, work=work)
    text = SIGNATURE + format_json(plain(header), depth=0).encode() + b"\n"

    stream = zlib.compressobj()
    body = [stream.compress(piece) for piece in numbers]
    body.append(stream.flush())
    return CertificateFile(header, b"".join([text, *body]), len(text))


def no_orders(instance: Market) -> bytes:
    """Return the end of a sum whose orders have no multipliers. It is empty if the market has no orders."""
    rules = instance.price_rules
    if rules is None or len(rules.by) == 0:
        return b""
    return pack(0)


def trivial_certificate(instance: Market) -> CertificateFile:
    """Return a certificate that is one sum with nothing in it. It proves that no bidder pays over its top valuation.

    A sum leaves out set-up costs. So if nothing else is at stake, the certificate has thresholds of 0 in its place.
    """
    if instance.is_product_line and not instance.valuations:
        return _zero_thresholds(net_market(instance))

    empty_sum = pack(SUM, 0, 0, 0, 0)  # no arcs, no cells, no regions and no multipliers

    # Each item then has one cell, so a bidder has as many cells as valuations.
    work = RULE_WORK + sum_work(bidders=instance.bidders, ends=0, cells=instance.items)
    work += free_work(cells=np.diff(instance.start), ends=0)
    return new_certificate(instance, scale=1, work=work, numbers=[empty_sum, no_orders(instance)])


def _zero_thresholds(market: NetMarket) -> CertificateFile:
    """Return a certificate by the rule of thresholds, with no arcs, and with 0 for each bidder of the net market."""
    zeros = np.zeros(market.bidders, dtype=np.int64)
    work = RULE_WORK + thresholds_work(valuations=np.diff(market.start), ends=zeros, items=market.items)
    no_arcs = pack(THRESHOLDS, 0)
    return new_certificate(market, scale=1, work=work, numbers=[no_arcs, pack(zeros)])


def read_certificate(path: PathLike) -> CertificateFile:
    """Read a certificate of any version from its file into memory.

    This does not check the proof. Give the certificate to `verify` for that.

    Args:
        path: The file, as `write_certificate` or `udbench solve --certificate` wrote it.

    Returns:
        The certificate, which no longer needs the file.

    Raises:
        InputError: If the file cannot be read, is no certificate, is damaged, or is past a limit.

    Example:
        >>> instance = udbench.Instance.from_matrix([[10, 9], [3, 4]])
        >>> result = udbench.solve(instance)
        >>> udbench.write_certificate("bound.cert", result.certificate)
        >>> certificate = udbench.read_certificate("bound.cert")
        >>> print(udbench.verify(instance, certificate))
        10
    """
    with naming(path):
        certificate = parse_certificate(read_bytes(path))
        certificate.check_packing()
        return certificate


def open_certificate(path: PathLike) -> CertificateFile:
    """Return the certificate in a file, of which only the header is read now. A pipe is read whole."""
    if not os.path.isfile(path):
        return parse_certificate(read_bytes(path))
    opening = next(read_chunks(path, _OPENING), b"")
    return _with_header(opening, content=path)


def parse_certificate(data: bytes) -> CertificateFile:
    """Return the certificate whose file has these bytes. Only its header is checked."""
    return _with_header(data[:_OPENING], content=data)


def format_certificate(certificate: CertificateFile) -> bytes:
    """Return the bytes of the certificate's file."""
    return b"".join(certificate.chunks())


def write_certificate(path: PathLike, certificate: CertificateFile) -> None:
    """Write the certificate's file, whole or not at all."""
    with replacing(path) as temporary, open(temporary, "wb") as file:
        file.writelines(certificate.chunks())


def _is_certificate(path: Path) -> bool:
    with open(path, "rb") as file:
        return file.read(len(SIGNATURE)) == SIGNATURE


CERTIFICATE = Kind("a certificate", _is_certificate)


def _with_header(opening: bytes, content: bytes | PathLike) -> CertificateFile:
    """Return the certificate with this content, whose header is read from its first bytes, `opening`."""
    if opening and SIGNATURE.startswith(opening):  # The file ends within its first line, or just after it.
        raise InputError(_HEADER_CUT_SHORT)
    if not opening.startswith(SIGNATURE):
        raise InputError("not a certificate: it does not begin with `udbench certificate`. The instance comes first")

    line, newline, _ = opening.removeprefix(SIGNATURE).partition(b"\n")
    if not newline:
        raise InputError(_HEADER_CUT_SHORT if len(line) < _LONGEST_HEADER else "line 2: the header is too long")

    with naming("line 2"):
        header = _parse_header(line)
    return CertificateFile(header, content, body=len(SIGNATURE) + len(line) + len(newline))


def _parse_header(line: bytes) -> CertificateHeader | HeaderVersion1:
    data = parse_json(line.decode(errors="replace"))
    if isinstance(data, dict) and data.get("format_version", 1) == 1:
        return HeaderVersion1.from_json(data)
    return CertificateHeader.from_json(data)

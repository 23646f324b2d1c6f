"""Proofs as the numbers of a certificate. docs/certificates.md has their order."""

from collections.abc import Callable
from typing import NamedTuple

from udbench.core.certificate.checker import SPLIT
from udbench.core.certificate.work import RULE_WORK
from udbench.core.market import Market
from udbench.formats.certificates import CertificateFile, new_certificate
from udbench.formats.certificates.numbers import pack

CHECKING_SECONDS = 1.6e-7  # for each unit of work, on a machine of today and with a margin


class Text(NamedTuple):
    """A proof, or a piece of one."""

    pieces: list[bytes]
    work: int

    def certificate(self, instance: Market, scale: int) -> CertificateFile:
        return new_certificate(instance.sha256, scale, self.work, self.pieces)


class Proof(NamedTuple):
    """One that is written only if it is needed."""

    total: int  # the bound that it proves, in 1/scale of a tick
    seconds: float  # to write and to check it. This much is held back from the time limit
    size: int  # about, in bytes of memory meanwhile
    write: Callable[[int], Text]  # given the most that its bound may rise to, if that makes it shorter

    @classmethod
    def of(cls, total: int, text: Text) -> "Proof":
        return cls(total, CHECKING_SECONDS * text.work, sum(map(len, text.pieces)), lambda _: text)


def write_split(item: int, cut: int, cheaper: Text, dearer: Text) -> Text:
    return Text([pack(SPLIT, item, cut), *cheaper.pieces, *dearer.pieces], RULE_WORK + cheaper.work + dearer.work)

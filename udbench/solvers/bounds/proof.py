"""Proofs on their way into a certificate. "The file" in docs/certificates.md gives the order of their numbers.

A solve finds thousands of bounds, and only the last one is written. So a `Proof` is a bound with a promise to write
its numbers on demand, and a `ProofText` has the numbers themselves.
"""

from collections.abc import Callable
from typing import NamedTuple

from udbench.core.certificate.checker import SPLIT
from udbench.core.certificate.work import RULE_WORK
from udbench.core.market import Market
from udbench.formats.certificates import CertificateFile, new_certificate
from udbench.formats.certificates.numbers import pack

# The time that the checker takes for each unit of work, on a machine of today and with a margin.
CHECKING_SECONDS = 1.6e-7


class ProofText(NamedTuple):
    """The written proof of a part of a market.

    Attributes:
        pieces: Its packed integers, in pieces that follow each other.
        work: The work of checking it, as "Limits" in docs/certificates.md counts it.
    """

    pieces: list[bytes]
    work: int

    def certificate(self, market: Market, scale: int) -> CertificateFile:
        """Return the certificate that has this text as the proof of the whole market."""
        return new_certificate(market, scale, self.work, self.pieces)


class Proof(NamedTuple):
    """A bound whose proof is written only if it is needed.

    Attributes:
        total: The bound, in 1/scale of a tick.
        seconds: About how long writing and checking it take. This much is held back from the time limit.
        size: About how many bytes of memory it holds until then.
        write: A function that writes it. Its argument is a bound that is good enough: if that is above `total`, the
            text may prove any bound up to it, and so be shorter.
    """

    total: int
    seconds: float
    size: int
    write: Callable[[int], ProofText]

    @classmethod
    def of(cls, total: int, text: ProofText) -> "Proof":
        """Return a proof that has been written already."""
        size = sum(map(len, text.pieces))
        return cls(total, CHECKING_SECONDS * text.work, size, lambda _: text)


def write_split(item: int, cut: int, cheaper: ProofText, dearer: ProofText) -> ProofText:
    """Join the proof for the item's prices up to `cut` and the proof for those above it, by the rule of a split."""
    pieces = [pack(SPLIT, item, cut), *cheaper.pieces, *dearer.pieces]
    return ProofText(pieces, RULE_WORK + cheaper.work + dearer.work)


def power_of_two_up_to(number: int) -> int:
    """Return the largest power of two that is at most this number, or 1 if there is none.

    A proof's scale is such a power, and so is the step that its numbers are rounded to.
    """
    return 1 << max(number.bit_length() - 1, 0)

"""Opening a certificate of version 2. See "Version 2" in docs/certificates.md, whose list this module follows."""

from udbench.core.certificate.arcs import Ends
from udbench.core.certificate.cells import Cells
from udbench.core.certificate.parts import ProofPart
from udbench.core.certificate.reading import ProofReader
from udbench.core.certificate.work import sum_work
from udbench.core.numbers import Flags
from udbench.core.ranges import Ranges


class Version2Reader(ProofReader):
    """Reads a sum of version 2 as one of today's, so that the checker's rules apply to it as they are."""

    def _arcs(self, part: ProofPart) -> Ends:
        """A sum has no arcs, and no number of them."""
        return part.ends

    def _is_left_out(self, listed: int) -> bool:
        """A sum cannot leave out its cells or its flags."""
        return False

    def _flags(self, count: int) -> Flags:
        """Any flag but 0 counts as 1."""
        return self.numbers.take(count).astype(bool)

    def _purchase_ranges(self, part: ProofPart) -> Ranges:
        """A bidder's term does not use the splits. Every purchase is possible that is so in the whole market."""
        return self.market.ranges

    def _sum_work(self, part: ProofPart, ends: Ends, cells: Cells) -> int:
        """A sum's work does not count the bidders."""
        return sum_work(bidders=0, ends=0, cells=len(cells.hi))

    def _largest_payment(self) -> int:
        """P is 1 more."""
        return self.market.largest_payment + 1

"""Opening a certificate of version 1. See "Version 1" in docs/certificates.md.

Such a file is one sum of version 2, without regions, stored as four arrays. Here they become the integers of that sum.
"""

from collections import deque
from collections.abc import Iterable
from typing import Annotated, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from udbench.core.certificate.checker import SUM
from udbench.core.certificate.reading import proves_nothing
from udbench.core.errors import InputError
from udbench.core.limits import MAX_PROOF_CELLS, MAX_SIDE, MAX_VALUATIONS
from udbench.core.numbers import Ints
from udbench.formats.certificates.inflating import CUT_SHORT, inflated
from udbench.formats.records import Document, Sha256

_MOST_MULTIPLIERS = 5 * 10**7
_MISFIT = "the lengths in its header are not those that its cells need"


class HeaderVersion1(Document):
    """The second line of a certificate file of version 1."""

    format: Literal["udbench-certificate"] = "udbench-certificate"
    sha256: Sha256
    scale: int
    step: Annotated[int, Field(ge=1, lt=2**62, description="Every multiplier is this times its stored integer.")]
    items: Annotated[int, Field(ge=0, le=MAX_SIDE)]
    cells: Annotated[int, Field(ge=0, le=MAX_PROOF_CELLS)]
    valuations: Annotated[int, Field(ge=0, le=MAX_VALUATIONS)]
    multipliers: Annotated[int, Field(ge=0, le=_MOST_MULTIPLIERS)]

    @property
    def unpacked_size(self) -> int:
        """The number of bytes that the four arrays take."""
        return 8 * (self.items + self.cells + self.valuations + self.multipliers)


class _StoredArray(NamedTuple):
    """Stands for the file's next array, which has this length by the header."""

    length: int


class Version1Numbers:
    """The integers of the sum that a file of version 1 stands for.

    An array is unpacked only when the checker asks for it, and so has shown what its length must be.
    """

    def __init__(self, header: HeaderVersion1, chunks: Iterable[bytes]) -> None:
        self._header = header
        self._pieces = inflated(chunks)
        self._unread = b""  # what is left of the latest piece

        # What the checker asks for, in this order, before the multipliers.
        self._opening: deque[int | _StoredArray] = deque(
            [
                SUM,
                header.items,
                _StoredArray(header.items),  # each item's number of cells
                _StoredArray(header.cells),  # each cell's hi
                0,  # the number of regions
                header.valuations,
                _StoredArray(header.valuations),  # whether each valuation's multipliers are stored
            ]
        )
        self._multipliers: Ints | None = None  # as they are stored, once the first of them has been asked for
        self._multipliers_taken = 0

    def take(self, count: int) -> Ints:
        """Return the next `count` integers."""
        entry = self._opening.popleft()
        if not isinstance(entry, _StoredArray):
            return np.array([entry])
        if entry.length != count:
            raise proves_nothing(_MISFIT)
        return self._read_array(count)

    def rows(self, lengths: Ints) -> Ints:
        """Return the next rows, which have these lengths, end to end: the cells' hi at first, and then multipliers."""
        count = int(lengths.sum())
        if self._opening:
            return self.take(count)
        return self._take_multipliers(count)

    def finish(self) -> None:
        """Check that no multiplier is left."""
        if self._multipliers_taken != self._header.multipliers:
            raise proves_nothing(_MISFIT)

    def _take_multipliers(self, count: int) -> Ints:
        """Return the next `count` multipliers, each of which is its stored integer times the header's `step`."""
        if self._multipliers is None:
            self._multipliers = self._read_array(self._header.multipliers)

        stored = self._multipliers[self._multipliers_taken :][:count]
        if len(stored) < count:
            raise proves_nothing(_MISFIT)
        self._multipliers_taken += count

        largest = max(int(stored.max(initial=0)), -int(stored.min(initial=0)))
        if largest * self._header.step >= 2**63:
            raise InputError("the multipliers overflow 64 bits")
        return stored * self._header.step

    def _read_array(self, length: int) -> Ints:
        """Read the next array. It may be large, so each step works in place."""
        # The lowest bytes of all its numbers come first, then all the next ones, and so on.
        folded = np.zeros(length, dtype="<u8")
        bytes_of_number = folded.view(np.uint8).reshape(length, 8)
        for significance in range(8):
            self._fill(bytes_of_number[:, significance])

        # Each number is the difference d from the integer before: 2d if d >= 0, and else -2d - 1.
        # So its lowest bit is the sign, and the other bits are d, or for a negative d its complement.
        is_negative = (bytes_of_number[:, 0] & 1).astype(bool)
        folded >>= 1
        np.invert(folded, out=folded, where=is_negative)
        differences = folded.view("<i8")
        return np.cumsum(differences, out=differences)

    def _fill(self, target: NDArray[np.uint8]) -> None:
        """Fill the array with the next bytes of the stream."""
        filled = 0
        while filled < len(target):
            if not self._unread:
                self._unread = next(self._pieces, b"")
            if not self._unread:
                raise InputError(CUT_SHORT)

            count = min(len(self._unread), len(target) - filled)
            target[filled : filled + count] = np.frombuffer(self._unread, dtype=np.uint8, count=count)
            self._unread = self._unread[count:]
            filled += count

"""A certificate of version 1 is one sum without regions. Here its four arrays become the numbers of such a proof."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from udbench.core.certificate.checker import SUM
from udbench.core.errors import InputError, RejectedError
from udbench.core.limits import MAX_PROOF_CELLS, MAX_SIDE, MAX_VALUATIONS
from udbench.core.numbers import Ints
from udbench.formats.certificates.inflating import CUT_SHORT, Chunks, inflated
from udbench.formats.records import Document, Sha256

_MOST_MULTIPLIERS = 5 * 10**7
_MISFIT = "the certificate proves nothing: the lengths in its header are not those that its cells need"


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
        return 8 * (self.items + self.cells + self.valuations + self.multipliers)


class Arrays:
    """An array is unpacked only when the checker asks for it, and so has found its length right."""

    def __init__(self, header: HeaderVersion1, chunks: Chunks) -> None:
        self._header, self._pieces, self._rest = header, inflated(chunks), b""
        single = (SUM, header.items, None, None, 0, header.valuations, None)
        self._script: Iterator[int | None] = iter(single)  # None stands for the next array
        self._lengths = iter((header.items, header.cells, header.valuations))
        self._has_cells = False
        self._multipliers: Ints | None = None

    def take(self, count: int) -> Ints:
        if (number := next(self._script)) is not None:
            return np.array([number])
        if count != next(self._lengths):
            raise RejectedError(_MISFIT)
        return self._array(count)

    def rows(self, lengths: Ints) -> Ints:
        count, step = int(lengths.sum()), self._header.step
        if self._multipliers is None:
            if not self._has_cells:
                self._has_cells = True
                return self.take(count)
            self._multipliers = self._array(self._header.multipliers)
        if count > len(self._multipliers):
            raise RejectedError(_MISFIT)
        steps, self._multipliers = self._multipliers[:count], self._multipliers[count:]
        if max(int(steps.max(initial=0)), -int(steps.min(initial=0))) * step >= 2**63:
            raise InputError("the multipliers overflow 64 bits")
        return steps * step

    def finish(self) -> None:
        if self._header.multipliers if self._multipliers is None else len(self._multipliers):
            raise RejectedError(_MISFIT)

    def _array(self, count: int) -> Ints:
        """All first bytes come before all second ones. They make differences, with the sign in the lowest bit."""
        folded = np.zeros(count, dtype="<u8")
        for plane in folded.view(np.uint8).reshape(-1, 8).T:
            done = 0
            while done < count:
                piece = self._rest or next(self._pieces, b"")
                if not piece:
                    raise InputError(CUT_SHORT)
                piece, self._rest = piece[: count - done], piece[count - done :]
                plane[done : done + len(piece)], done = np.frombuffer(piece, dtype=np.uint8), done + len(piece)
        negative = (folded.view(np.uint8)[::8] & 1).astype(bool)
        folded >>= 1
        numbers = np.invert(folded, out=folded, where=negative).view("<i8")
        return np.cumsum(numbers, out=numbers)

"""The numbers of a certificate from version 2 on: signed LEB128, with each row as its differences from the right."""

import numpy as np

from udbench.core.errors import InputError
from udbench.core.numbers import Ints
from udbench.core.ragged import starts
from udbench.formats.certificates.inflating import CUT_SHORT, TOO_LONG, Chunks, inflated

_LONGEST = 9  # bytes of a number, which is then within ±2^62


def pack(*parts: int | Ints) -> bytes:
    """Seven bits a byte, lowest first. All bytes but a number's last have their top bit set."""
    numbers = np.hstack(parts, dtype=np.int64)
    sizes = 1 + np.searchsorted(64 << 7 * np.arange(_LONGEST - 1), np.maximum(numbers, ~numbers), side="right")
    place = np.arange(sizes.sum()) - starts(sizes).repeat(sizes)
    data = (numbers.repeat(sizes) >> 7 * place).astype(np.uint8) | 128
    data[np.cumsum(sizes) - 1] &= 127
    return bytes(data)


def differences(rows: Ints, lengths: Ints) -> Ints:
    """Each number less the next of its row, and a row's last as it is."""
    following = np.append(rows, 0)[1:]
    following[np.cumsum(lengths) - 1] = 0
    return rows - following


class Stream:
    def __init__(self, chunks: Chunks) -> None:
        self._pieces, self._rest, self._ready = inflated(chunks), b"", np.zeros(0, dtype=np.int64)

    def take(self, count: int) -> Ints:
        parts, found = [self._ready], len(self._ready)
        while found < count:
            parts.append(self._unpack(next(self._pieces, b"")))
            found += len(parts[-1])
        numbers = np.concatenate(parts) if len(parts) > 1 else self._ready
        self._ready = numbers[count:]
        return numbers[:count]

    def rows(self, lengths: Ints) -> Ints:
        """A sum that wraps around has passed 2^62 on its way, so the checker refuses its row."""
        sums = np.append(np.cumsum(self.take(int(lengths.sum()))[::-1])[::-1], 0)
        return sums[:-1] - sums[np.cumsum(lengths)].repeat(lengths)

    def finish(self) -> None:
        if len(self._ready) or self._rest or next(self._pieces, b""):
            raise InputError(TOO_LONG)

    def _unpack(self, piece: bytes) -> Ints:
        if not piece:
            raise InputError(CUT_SHORT)
        data = np.frombuffer(self._rest + piece, dtype=np.uint8)
        ends = np.flatnonzero(data < 128)
        sizes, self._rest = np.diff(ends, prepend=-1), bytes(data[ends[-1] + 1 if len(ends) else 0 :])
        if max(sizes.max(initial=0), len(self._rest) + 1) > _LONGEST:
            raise InputError(f"a number is longer than {_LONGEST} bytes, and would overflow 64 bits")
        numbers = (data[ends].astype(np.int64) ^ 64) - 64
        longer = np.arange(len(ends))
        for back in range(1, sizes.max(initial=0)):
            longer = longer[sizes[longer] > back]
            numbers[longer] = numbers[longer] << 7 | data[ends[longer] - back] & 127
        return numbers

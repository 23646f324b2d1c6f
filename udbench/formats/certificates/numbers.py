"""How a certificate writes its integers. See "The file" in docs/certificates.md.

An integer is in signed LEB128: seven bits a byte, the lowest first, with the top bit set in all bytes but the last.
A row is written as differences: each number less the next, and the last number as it is.
"""

from collections.abc import Iterable

import numpy as np

from udbench.core.errors import InputError
from udbench.core.numbers import Ints
from udbench.core.ragged import starts
from udbench.formats.certificates.inflating import CUT_SHORT, TOO_LONG, inflated

_LONGEST = 9  # bytes of an integer, which is then within ±2^62
_GOES_ON = 0b1000_0000  # the bit of a byte that says that another follows
_DIGITS = 0b0111_1111  # the bits of a byte that hold a part of the integer
_SIGN = 0b0100_0000  # the bit of the last byte that says that the integer is negative
_TOO_LARGE_FOR = _SIGN << (7 * np.arange(_LONGEST - 1))  # the least integer that does not fit 1 byte, 2 bytes, ...


def pack(*parts: int | Ints) -> bytes:
    """Return the bytes of these integers and arrays of integers, one after the other."""
    numbers = np.hstack(parts, dtype=np.int64)

    # A negative integer needs as many bytes as its complement does.
    magnitudes = np.maximum(numbers, ~numbers)
    sizes = 1 + _TOO_LARGE_FOR.searchsorted(magnitudes, side="right")

    # Each byte gets the next seven bits, and the bit that says that another follows. The last bytes then lose that one.
    place_in_number = np.arange(sizes.sum()) - starts(sizes).repeat(sizes)
    data = (numbers.repeat(sizes) >> (7 * place_in_number)).astype(np.uint8) | _GOES_ON
    data[np.cumsum(sizes) - 1] &= _DIGITS
    return bytes(data)


def differences(rows: Ints, lengths: Ints) -> Ints:
    """Return rows of these lengths as they are written: each number less the next of its row, and the last as it is."""
    following = np.append(rows, 0)[1:]
    following[np.cumsum(lengths) - 1] = 0
    return rows - following


class PackedNumbers:
    """The integers of a zlib stream, which is unpacked only as far as they are asked for."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._pieces = inflated(chunks)
        self._unfinished = b""  # the first bytes of an integer that ends in the next piece
        self._ready = np.zeros(0, dtype=np.int64)  # unpacked, and not yet taken

    def take(self, count: int) -> Ints:
        """Return the next `count` integers."""
        if len(self._ready) < count:
            self._unpack_until(count)

        taken = self._ready[:count]
        self._ready = self._ready[count:]
        return taken

    def rows(self, lengths: Ints) -> Ints:
        """Return the next rows, which have these lengths, end to end.

        Each difference is within ±2^62. So before a row's sums can wrap around 64 bits, one of its numbers is beyond
        ±2^62, and the checker refuses the row for that.
        """
        written = self.take(int(lengths.sum()))

        # A number is the sum of the differences from its place to the end of its row.
        sum_from = np.append(np.cumsum(written[::-1])[::-1], 0)
        sum_of_later_rows = sum_from[np.cumsum(lengths)]
        return sum_from[:-1] - sum_of_later_rows.repeat(lengths)

    def finish(self) -> None:
        """Check that nothing is left."""
        if len(self._ready) or self._unfinished or next(self._pieces, b""):
            raise InputError(TOO_LONG)

    def _unpack_until(self, count: int) -> None:
        """Unpack pieces until at least `count` integers are ready."""
        arrays = [self._ready]
        found = len(self._ready)
        while found < count:
            numbers = self._unpack_piece()
            arrays.append(numbers)
            found += len(numbers)
        self._ready = np.concatenate(arrays)

    def _unpack_piece(self) -> Ints:
        """Return the integers that end in the next piece of the stream."""
        piece = next(self._pieces, b"")
        if not piece:
            raise InputError(CUT_SHORT)

        data = np.frombuffer(self._unfinished + piece, dtype=np.uint8)
        last_byte = np.flatnonzero(data < _GOES_ON)
        sizes = np.diff(last_byte, prepend=-1)
        self._unfinished = bytes(data[sizes.sum() :])
        longest = sizes.max(initial=0)
        if longest > _LONGEST or len(self._unfinished) >= _LONGEST:
            raise InputError(f"a number is longer than {_LONGEST} bytes, and would overflow 64 bits")

        # The last byte has the highest bits, where the sign bit counts as -64. The bytes before it are shifted in.
        numbers = (data[last_byte].astype(np.int64) ^ _SIGN) - _SIGN
        longer = np.arange(len(numbers))
        for back in range(1, longest):
            longer = longer[sizes[longer] > back]
            numbers[longer] = (numbers[longer] << 7) | (data[last_byte[longer] - back] & _DIGITS)
        return numbers

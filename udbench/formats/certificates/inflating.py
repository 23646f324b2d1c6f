"""Unpacking a zlib stream a piece at a time, so that a small file cannot fill the memory."""

import zlib
from collections.abc import Iterable, Iterator

from udbench.core.errors import InputError

CHUNK = 1 << 18  # the most bytes that are read, or unpacked, at once
CUT_SHORT = "the data ends before the proof does: the file is cut short, or a part of the proof is missing"
TOO_LONG = "the data goes on after the proof has ended"


def inflated(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Yield the unpacked bytes in pieces that are not empty. Raises InputError if the stream is damaged."""
    stream = zlib.decompressobj()
    try:
        for chunk in chunks:
            # zlib stops after CHUNK bytes of output, and hands back the input that it has not yet used.
            while piece := stream.decompress(chunk, CHUNK):
                chunk = stream.unconsumed_tail
                yield piece
                if stream.eof:
                    break
            if stream.unused_data:
                raise InputError(TOO_LONG)
    except zlib.error as error:
        raise InputError(f"the data is damaged ({error})") from None

    if not stream.eof:
        raise InputError(CUT_SHORT)


def unpacked_size(chunks: Iterable[bytes], most: int) -> int:
    """Return the number of unpacked bytes, without keeping them. That tests the stream's checksum too.

    The count stops as soon as it is above `most`.
    """
    size = 0
    for piece in inflated(chunks):
        size += len(piece)
        if size > most:
            break
    return size

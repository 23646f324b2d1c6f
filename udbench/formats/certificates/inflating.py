"""Reading a zlib stream a piece at a time."""

import zlib
from collections.abc import Callable, Iterator

from udbench.core.errors import InputError

Chunks = Callable[[], Iterator[bytes]]  # each call goes through the same bytes from their start
CHUNK = 1 << 18
CUT_SHORT = "the data ends before the proof does: the file is cut short, or a part of the proof is missing"
TOO_LONG = "the data goes on after the proof has ended"


def inflated(chunks: Chunks) -> Iterator[bytes]:
    stream = zlib.decompressobj()
    try:
        for chunk in chunks():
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


def unpacked_size(chunks: Chunks, most: int) -> int:
    """Go through the stream once, keeping nothing. That checks its checksum, unless it is longer than `most`."""
    size = 0
    for piece in inflated(chunks):
        size += len(piece)
        if size > most:
            break
    return size

"""Turning the bytes of a file into text."""

import codecs

from udbench.core.errors import InputError

UTF_8 = "utf-8"  # the encoding of all that udbench writes
_END_OF_FILE = b"\x1a"  # as DOS programs mark it


def detect_encoding(data: bytes) -> str:
    """Return the name of the encoding that the bytes seem to have. Raises InputError if they are no text."""
    import chardet  # It takes a while to load, and udbench's own files do not need it.

    content = data.removesuffix(_END_OF_FILE)
    found = chardet.detect(content, encoding_era=chardet.EncodingEra.MODERN_WEB, max_bytes=len(data) + 1)
    if found["encoding"] is None:
        raise InputError("this is a binary file, where text was expected. If it is text, save it as UTF-8")
    return found["encoding"]


def is_utf_8(encoding: str) -> bool:
    """Return whether this is a name for UTF-8, or for ASCII, which is part of it."""
    return codecs.lookup(encoding).name in ("utf-8", "utf-8-sig", "ascii")


def decode(data: bytes, encoding: str | None = None) -> str:
    """Return the text without a byte-order mark, and with a line feed at the end of each line.

    Without an `encoding`, it is detected. For a file that udbench wrote, pass `UTF_8`.
    """
    encoding = encoding or detect_encoding(data)
    try:
        text = data.removesuffix(_END_OF_FILE).decode(encoding)
    except UnicodeError as error:
        raise InputError(f"byte {getattr(error, 'start', 0)}: not {encoding} text, or it is cut short") from None

    if "\0" in text:
        raise InputError("this is a binary file, where text was expected")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")

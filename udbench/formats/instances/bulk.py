"""Reading rows of three plain numbers all at once, which is many times faster than cell by cell.

A file that is not quite so plain is left to the careful readers, which give the same instance.
"""

import io
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from udbench.core.errors import InputError
from udbench.core.numbers import Ints
from udbench.formats.options import ReadOptions
from udbench.formats.tables.numbers import SHORT_NUMBER, short_ticks
from udbench.objects.instance import Instance

_PLAIN_ROWS = re.compile(rf"(?:[0-9]{{1,9}} [0-9]{{1,9}} {SHORT_NUMBER}\n)++".encode())
_HEADER = re.compile(rb"bidder([,;\t])item\1value\n")
_DIALECTS = {  # by the separator: how the rows become plain ones. What must not occur becomes a question mark.
    b",": bytes.maketrans(b", ", b" ?"),
    b";": bytes.maketrans(b";,. ", b" .??"),
    b"\t": bytes.maketrans(b"\t ", b" ?"),
}
_NO_THOUSANDS = re.compile(rb"\.(?![0-9]{3}\n)")  # a point that can only be a decimal mark


class Triples(NamedTuple):
    """The bidder, the item and the value of each row, with the row's line."""

    lines: Sequence[int]
    bidder: Ints
    item: Ints
    ticks: Ints
    decimals: int

    def at(self, position: int) -> str:
        return f"line {self.lines[position]}"


def parse_rows(rows: bytes) -> Triples | None:
    """Return the rows under a line of header, if each is two ids and a short number between single spaces."""
    if not _PLAIN_ROWS.fullmatch(rows):
        return None
    bidder, item, value = np.loadtxt(io.BytesIO(rows), delimiter=" ", ndmin=2).T
    return Triples(range(2, len(value) + 2), bidder.astype(np.int64), item.astype(np.int64), *short_ticks(value))


def parse_csv(data: bytes, options: ReadOptions) -> Instance | None:
    """Return the instance under the header `bidder,item,value`, if its rows are plain and leave nothing to ask."""
    header = _HEADER.match(data)
    if header is None or options.first_id:
        return None
    separator = header[1]
    if separator == b";" and options.decimal_mark:
        return None
    if separator == b"\t" and b"." in data and not _NO_THOUSANDS.search(data):
        return None

    rows = parse_rows(data[header.end() :].translate(_DIALECTS[separator]))
    if rows is None or (rows.bidder.min() > 0 and rows.item.min() > 0):
        return None
    bidders = int(rows.bidder.max()) + 1
    items = int(rows.item.max()) + 1
    try:
        return Instance.from_ticks(bidders, items, rows.bidder, rows.item, rows.ticks, rows.decimals, rows.at)
    except InputError:  # as for a repeat, which may be harmless
        return None

"""The text format: a line `bidders items rows`, then `bidder item value` rows, and then any rows of `extras.py`.

A file that the verified checker takes (verified/program/market.ml) is read as the checker reads it. udbench also
takes comments, other separators and decimal commas, all of which the checker refuses.
"""

import re
from typing import NamedTuple

import numpy as np

from udbench.core.errors import InputError, plural
from udbench.core.market import check_size
from udbench.formats.instances.bulk import Triples, parse_rows
from udbench.formats.instances.cells import read_as, ticks_of
from udbench.formats.instances.extras import WORDS, extra_rows, with_extras
from udbench.formats.instances.ids import seem_to_count_from_one
from udbench.formats.instances.triples import format_triples
from udbench.formats.options import ReadOptions
from udbench.formats.questions import Reply, choice, question
from udbench.formats.tables.grid import Row
from udbench.formats.tables.marks import Notation, plain_numbers, refuse_odd_percentages
from udbench.formats.tables.numbers import is_integer, to_integer
from udbench.formats.tables.separators import WHITE_SPACE, content_lines
from udbench.formats.tables.table import Table, check_widths
from udbench.objects.instance import Instance
from udbench.objects.labels import VALUATION_ROLES

HOW = "the text format: `bidders items rows`, then `bidder item value` rows"

_PLAIN_HEADER = re.compile(rb"([0-9]{1,9}) ([0-9]{1,9}) ([0-9]{1,9})\n")
_PLAIN_EXTRAS = re.compile(rf"(?:(?:{'|'.join(WORDS)})(?: -?[0-9.]++)++\n)*+".encode())
_FIRST_EXTRA = re.compile(rb"\n(?=[a-z])")
_COUNTS = re.compile(r"\s*+[0-9]++(?:(?: ++|\t)[0-9]++){2}\s*+")


class _Header(NamedTuple):
    line: int
    bidders: int
    items: int
    rows: int


def format_text(instance: Instance) -> str:
    """Return the instance in the text format."""
    header = f"{instance.bidders} {instance.items} {instance.valuations}\n"
    return header + format_triples(instance, " ") + "".join(extra_rows(instance))


def begins_with_counts(text: str) -> bool:
    """Return whether the first line that is no comment has three whole numbers between white space."""
    _, line = next(content_lines(text), (1, ""))
    return _COUNTS.fullmatch(line) is not None


def parse_in_bulk(data: bytes, options: ReadOptions) -> Instance | None:
    """Return the instance in a file just as udbench writes it. Any other gives None."""
    counts = _PLAIN_HEADER.match(data)
    if counts is None:
        return None
    first_extra = _FIRST_EXTRA.search(data)
    end = first_extra.end() if first_extra else len(data)
    rows = parse_rows(data[counts.end() : end]) if _PLAIN_EXTRAS.fullmatch(data, end) else None
    if rows is None:
        return None

    lines = data[end:].decode().splitlines()
    extras = [Row(number, line.split()) for number, line in enumerate(lines, start=len(rows.lines) + 2)]
    return _instance(_checked(_Header(1, *map(int, counts.groups()))), rows, extras, options)


def instance_of_table(table: Table, options: ReadOptions) -> Instance | None:
    """Return the instance if the table's first row is three whole numbers, and else None.

    If those are written as floats, as in a matrix that numpy saved, then the other rows must also fit them.
    """
    if not table.filled or any(map(table.columns_for, VALUATION_ROLES)):
        return None
    first = table.filled[0]
    if first.width != 3 or not all(map(is_integer, first.cells[:3])):
        return None

    try:
        return read_as(_read_table(table, options), HOW)
    except InputError:
        if options.rows or all(map(str.isdigit, first.cells[:3])):
            raise
        return None


def _read_table(table: Table, options: ReadOptions) -> Instance:
    first, *rest = table.filled
    header = _checked(_Header(first.line, *(to_integer(cell, first.line, "a size") for cell in first.cells[:3])))
    options.refuse_labels("the text format")

    rows = [row for row in rest if row.cells[0] not in WORDS]
    extras = [Row(row.line, row.cells[: row.width]) for row in rest if row.cells[0] in WORDS]
    check_widths(rows, 3)
    return _instance(header, _triples(rows, table.grid.separator, options), extras, options)


def _triples(rows: list[Row], separator: str, options: ReadOptions) -> Triples:
    bidder = np.array([to_integer(row.cells[0], row.line, "the bidder") for row in rows], dtype=np.int64)
    item = np.array([to_integer(row.cells[1], row.line, "the item") for row in rows], dtype=np.int64)
    texts = [row.cells[2] for row in rows]

    def at(position: int) -> str:
        return f"line {rows[position].line}"

    # To the checker, a point never marks thousands.
    notation = Notation(separator, options.decimal_mark, points_are_decimal=separator == WHITE_SPACE)
    refuse_odd_percentages(texts, at)
    numbers = plain_numbers(texts, at, notation)
    return Triples([row.line for row in rows], bidder, item, *ticks_of(numbers, options, at))


def _checked(header: _Header) -> _Header:
    try:
        check_size(header.bidders, header.items, header.rows)
    except InputError as error:
        raise InputError(f"line {header.line}: the header promises {error}") from None
    return header


def _instance(header: _Header, rows: Triples, extras: list[Row], options: ReadOptions) -> Instance:
    count = _rows_to_read(header, len(rows.lines), options)
    bidder = rows.bidder[:count]
    item = rows.item[:count]

    is_past_the_end = (bidder == header.bidders).any() or (item == header.items).any()
    if options.first_id is None and is_past_the_end and min(bidder.min(), item.min()) >= 1:
        raise question([seem_to_count_from_one(rows.at(0))])

    first_id = options.first_id or 0
    instance = Instance.from_ticks(
        header.bidders, header.items, bidder - first_id, item - first_id, rows.ticks[:count], rows.decimals, rows.at
    )
    return with_extras(instance, extras, first_id)


def _rows_to_read(header: _Header, found: int, options: ReadOptions) -> int:
    """Return how many of the rows count. Ask if the header miscounts them and --rows does not say."""
    if found == header.rows or options.rows == "all":
        return found
    if found > header.rows and options.rows == "header":
        return header.rows

    finding = f"the header counts {plural(header.rows, 'row')}, but the file has {found}"
    answers = [Reply("read every row", {"--rows": "all"})]
    if found > header.rows:
        answers.insert(0, Reply("read only as many as the header counts", {"--rows": "header"}))
    else:
        finding += ". It may be cut short"
    raise choice(f"line {header.line}", finding, *answers)

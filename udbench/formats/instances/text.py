"""The authors' text: a line `bidders items rows`, then `bidder item value` rows. Ours may go on with more."""

import io
import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from udbench.core.errors import InputError, plural
from udbench.core.market import check_size
from udbench.core.numbers import Ints, show_scaled
from udbench.formats.instances.cells import Cell, numbers_in, ticks_of
from udbench.formats.instances.extras import WORDS, extra_rows, with_extras
from udbench.formats.options import ReadOptions
from udbench.formats.tables.claims import Decline, Reading
from udbench.formats.tables.grid import Row, Table
from udbench.formats.tables.numbers import SHORT_NUMBER, is_integer, short_ticks, to_integer
from udbench.objects.instance import Instance
from udbench.objects.labels import VALUATION_ROLES

HOW = "the text format: `bidders items rows`, then `bidder item value` rows"
_PLAIN_ROWS = rf"(?:[0-9]{{1,9}} [0-9]{{1,9}} {SHORT_NUMBER}\n)++"
_PLAIN_EXTRAS = re.compile(rf"(?:(?:{'|'.join(WORDS)})(?: -?[0-9.]++)++\n)*+")
_PLAIN = {
    " ": re.compile(r"[0-9]{1,9} [0-9]{1,9} [0-9]{1,9}\n" + _PLAIN_ROWS),
    ",": re.compile("bidder,item,value\n" + _PLAIN_ROWS.replace(" ", ",")),
}


class Triples(NamedTuple):
    line: Sequence[int]
    bidder: Ints
    item: Ints
    ticks: Ints
    decimals: int

    def at(self, k: int) -> str:
        return f"line {self.line[k]}"


def counted_rows(table: Table, options: ReadOptions) -> Reading[Instance] | Decline:
    """Its first row is three whole numbers. If they are written as floats, the other rows must also fit them."""
    first, *rest = table.filled or [Row(0, [])]
    if first.width != 3 or not all(map(is_integer, first.cells[:3])) or any(map(table.columns, VALUATION_ROLES)):
        return Decline("the text format", "it does not begin with `bidders items rows`")

    @cache
    def read() -> Instance:
        sizes = [to_integer(cell, first.line, "a size") for cell in first.cells[:3]]
        _check_sizes(first.line, *sizes)
        rows = list(table.of_width(3, [row for row in rest if row.cells[0] not in WORDS]))
        extras = [Row(row.line, row.cells[: row.width]) for row in rest if row.cells[0] in WORDS]
        bidder, item = (
            np.array([to_integer(row.cells[k], row.line, f"the {side}") for row in rows], dtype=np.int64)
            for k, side in enumerate(("bidder", "item"))
        )
        lines = [row.line for row in rows]
        options.refuse_labels("the text format")
        plain, _ = numbers_in([Cell(row.line, 3, row.cells[2]) for row in rows], {}, table, options)
        ticks = ticks_of(plain, options, lambda k: f"line {lines[k]}")
        instance = _counted(first.line, sizes, Triples(lines, bidder, item, *ticks), options)
        return with_extras(instance, extras, options.first_id or 0)

    if not all(map(str.isdigit, first.cells[:3])) and not options.rows:
        try:
            read()
        except InputError as error:
            return Decline("the text format", str(error))
    return Reading(HOW, "", read)


def parse_plain_text(text: str, options: ReadOptions) -> Instance | None:
    end = found.start() + 1 if (found := re.search(r"\n[a-z]", text)) else len(text)
    rows = read_plain(text[:end], " ", options) if _PLAIN_EXTRAS.fullmatch(text, end) else None
    if rows is None:
        return None
    extras = [Row(number, line.split()) for number, line in enumerate(text[end:].splitlines(), len(rows.line) + 2)]
    sizes = [int(size) for size in text[:40].split()[:3]]
    _check_sizes(1, *sizes)
    return with_extras(_counted(1, sizes, rows, options), extras, options.first_id or 0)


def _check_sizes(line: int, bidders: int, items: int, promised: int) -> None:
    try:
        check_size(bidders, items, promised)
    except InputError as error:
        raise InputError(f"line {line}: the header promises {error}") from None


def _counted(line: int, sizes: list[int], rows: Triples, options: ReadOptions) -> Instance:
    bidders, items, promised = sizes
    found = len(rows.line)
    if found != promised and options.rows != "all" and (options.rows is None or found < promised):
        way_out = "--rows header reads only as many as the header counts" if found > promised else "It may be cut short"
        raise InputError(
            f"line {line}: the header counts {plural(promised, 'row')}, but the file has {found}. "
            f"{way_out}; --rows all reads every row"
        )
    kept = slice(None if options.rows == "all" else promised)
    bidder, item = rows.bidder[kept], rows.item[kept]
    offset = options.offset([bidder, item], bool((bidder == bidders).any() or (item == items).any()), rows.at)
    return Instance.from_ticks(bidders, items, bidder - offset, item - offset, rows.ticks[kept], rows.decimals, rows.at)


def format_text(instance: Instance) -> str:
    header = f"{instance.bidders} {instance.items} {instance.valuations}\n"
    return header + format_triples(instance, " ") + "".join(extra_rows(instance))


def format_triples(instance: Instance, separator: str) -> str:
    values = show_scaled(instance.ticks.tolist(), instance.decimals)
    rows = zip(instance.bidder.tolist(), instance.item.tolist(), values, strict=True)
    return "".join(f"{bidder}{separator}{item}{separator}{value}\n" for bidder, item, value in rows)


def read_plain(text: str, separator: str, options: ReadOptions) -> Triples | None:
    """The rows of a file just as udbench writes it, in bulk. None for any other."""
    is_asked = options.decimals is not None or options.decimal_mark == "," or options.picks_cells
    if is_asked or not _PLAIN[separator].fullmatch(text):
        return None
    bidder, item, value = np.loadtxt(io.BytesIO(text.encode()), delimiter=separator, skiprows=1, ndmin=2).T
    return Triples(range(2, len(value) + 2), bidder.astype(np.int64), item.astype(np.int64), *short_ticks(value))

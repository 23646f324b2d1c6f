"""The authors' text: a line `bidders items rows`, then `bidder item value` rows. Ours may go on with terms."""

import io
import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from udbench.core.errors import InputError, plural
from udbench.core.instance import Instance, Locate, check_size
from udbench.core.numbers import Ints, show_scaled
from udbench.core.terms import TERMS
from udbench.formats.instances.cells import Cell, numbers_in, ticks_of
from udbench.formats.options import ReadOptions
from udbench.formats.short_numbers import SHORT_NUMBER, short_ticks
from udbench.formats.tables.claims import Decline, Reading
from udbench.formats.tables.grid import Row, Table, is_integer, to_integer
from udbench.objects.labels import VALUATION_ROLES

HOW = "the text format: `bidders items rows`, then `bidder item value` rows"
_PLAIN_ROWS = rf"(?:[0-9]{{1,9}} [0-9]{{1,9}} {SHORT_NUMBER}\n)++"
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
        rows = list(table.of_width(3, rest))
        terms, rows = [row for row in rows if row.cells[0] in TERMS], [row for row in rows if row.cells[0] not in TERMS]
        bidder, item = (
            np.array([to_integer(row.cells[k], row.line, f"the {side}") for row in rows], dtype=np.int64)
            for k, side in enumerate(("bidder", "item"))
        )
        lines = [row.line for row in rows]
        options.refuse_labels("the text format")
        plain, _ = numbers_in([Cell(row.line, 2, row.cells[2]) for row in rows], {}, table, options)
        ticks = ticks_of(plain, options, lambda k: f"line {lines[k]}")
        return _with_terms(_counted(first.line, sizes, Triples(lines, bidder, item, *ticks), options), terms, options)

    if not all(map(str.isdigit, first.cells[:3])) and not options.rows:
        try:
            read()
        except InputError as error:
            return Decline("the text format", str(error))
    return Reading(HOW, "", read)


def parse_plain_text(text: str, options: ReadOptions) -> Instance | None:
    rows = read_plain(text, " ", options)
    if rows is None:
        return None
    sizes = [int(size) for size in text[:40].split()[:3]]
    _check_sizes(1, *sizes)
    return _counted(1, sizes, rows, options)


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


def _with_terms(instance: Instance, rows: list[Row], options: ReadOptions) -> Instance:
    """From rows such as `size 3 120`. A size that is not listed is 1, and a cost or an outside option 0."""
    given: dict[str, tuple[Sequence[object], Locate]] = {}
    for name in {row.cells[0] for row in rows}:
        side, count = TERMS[name].side, TERMS[name].count(instance.bidders, instance.items)
        values, lines = [str(TERMS[name].default)] * count, dict[int, str]()
        for line, (_, id, value, *_) in (row for row in rows if row.cells[0] == name):
            place = to_integer(id, line, f"the {side}") - (options.first_id or 0)
            if not 0 <= place < count or place in lines:
                raise InputError(f"line {line}: {side} {id} is not one of the {count}, or is listed again")
            values[place], lines[place] = value, f"line {line}"
        given[name] = values, lines.__getitem__
    return instance.with_terms(given)


def shown_terms(instance: Instance) -> dict[str, list[str]]:
    """Those that it has, as decimals."""
    places = {"size": instance.terms.size_decimals, "cost": instance.decimals, "outside": instance.decimals}
    return {name: show_scaled(getattr(instance, name).tolist(), places[name]) for name in instance.terms.given}


def format_text(instance: Instance) -> str:
    terms = (f"{name} {id} {value}\n" for name, own in shown_terms(instance).items() for id, value in enumerate(own))
    return f"{instance.bidders} {instance.items} {instance.valuations}\n{format_triples(instance, ' ')}{''.join(terms)}"


def format_triples(instance: Instance, separator: str) -> str:
    values = show_scaled(instance.ticks.tolist(), instance.decimals)
    rows = zip(instance.bidder.tolist(), instance.item.tolist(), values, strict=True)
    return "".join(f"{bidder}{separator}{item}{separator}{value}\n" for bidder, item, value in rows)


def read_plain(text: str, separator: str, options: ReadOptions) -> Triples | None:
    """The rows of a file just as udbench writes it, in bulk. None for any other."""
    is_asked = options.decimals is not None or options.decimal_mark == "," or options.terms or options.drop
    if is_asked or not _PLAIN[separator].fullmatch(text):
        return None
    bidder, item, value = np.loadtxt(io.BytesIO(text.encode()), delimiter=separator, skiprows=1, ndmin=2).T
    return Triples(range(2, len(value) + 2), bidder.astype(np.int64), item.astype(np.int64), *short_ticks(value))

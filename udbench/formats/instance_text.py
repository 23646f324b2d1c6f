"""The authors' text: a line `bidders items rows`, then `bidder item value` rows."""

import io
import re
from array import array
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from udbench.core.errors import InputError, plural, quote
from udbench.core.instance import Instance, check_size, to_ticks
from udbench.core.numbers import Ints, show_scaled
from udbench.formats.options import ReadOptions
from udbench.formats.text import Row, read_table, to_integer

# Numbers so short that a double holds them exactly enough: such a file is read in bulk.
_PLAIN = re.compile(r"[0-9]{1,9} [0-9]{1,9} [0-9]{1,9}\n(?:[0-9]{1,9} [0-9]{1,9} [0-9]{1,9}(?:\.[0-9]{1,6})?+\n)++")
_PLAIN_DECIMALS = 6


class Triples(NamedTuple):
    line: Sequence[int]
    bidder: Ints
    item: Ints
    ticks: Ints
    decimals: int

    def at(self, k: int) -> str:
        return f"line {self.line[k]}"


def parse_text(text: str, options: ReadOptions) -> Instance:
    table = read_table(text)
    line, fields = next(table.rows)
    if len(fields) < 3 or any(fields[3:]):
        raise InputError(f"line {line}: expected the header `bidders items rows`, found {quote(' '.join(fields))}")
    bidders, items, promised = (to_integer(field, line, "the header `bidders items rows`") for field in fields[:3])
    try:
        check_size(bidders, items, promised)
    except InputError as error:
        raise InputError(f"line {line}: the header promises {error}") from None
    if options.decimals is None and _PLAIN.fullmatch(text):
        rows = _read_plain(text)
    else:
        rows = read_triples(table.of_width(3), (0, 1, 2), options.decimals)
    found = len(rows.line)
    if found != promised and options.rows != "all" and (options.rows is None or found < promised):
        way_out = "--rows header reads only as many as the header counts" if found > promised else "It may be cut short"
        raise InputError(
            f"line {line}: the header counts {plural(promised, 'row')}, but the file has {found}. "
            f"{way_out}; --rows all reads every row"
        )
    kept = slice(None if options.rows == "all" else promised)
    bidder, item = rows.bidder[kept], rows.item[kept]
    offset = options.offset(bidder, item, bool((bidder == bidders).any() or (item == items).any()), rows.at)
    return Instance.from_ticks(bidders, items, bidder - offset, item - offset, rows.ticks[kept], rows.decimals, rows.at)


def format_text(instance: Instance) -> str:
    return f"{instance.bidders} {instance.items} {instance.valuations}\n{format_triples(instance, ' ')}"


def read_triples(rows: Iterable[Row], columns: tuple[int, int, int], decimals: int | None) -> Triples:
    """Rows with a bidder, an item and a value in the given columns."""
    lines, bidder, item = array("q"), array("q"), array("q")

    def values() -> Iterable[str]:
        for line, fields in rows:
            lines.append(line)
            bidder.append(to_integer(fields[columns[0]], line, "the bidder"))
            item.append(to_integer(fields[columns[1]], line, "the item"))
            yield fields[columns[2]]

    ticks, places = to_ticks(values(), decimals, lambda k: f"line {lines[k]}")
    return Triples(lines, np.array(bidder, dtype=np.int64), np.array(item, dtype=np.int64), ticks, places)


def format_triples(instance: Instance, separator: str) -> str:
    values = show_scaled(instance.ticks.tolist(), instance.decimals)
    rows = zip(instance.bidder.tolist(), instance.item.tolist(), values, strict=True)
    return "".join(f"{bidder}{separator}{item}{separator}{value}\n" for bidder, item, value in rows)


def _read_plain(text: str) -> Triples:
    bidder, item, value = np.loadtxt(io.BytesIO(text.encode()), skiprows=1, ndmin=2).T
    ticks = np.rint(value * 10**_PLAIN_DECIMALS).astype(np.int64)
    return Triples(range(2, len(ticks) + 2), bidder.astype(np.int64), item.astype(np.int64), ticks, _PLAIN_DECIMALS)

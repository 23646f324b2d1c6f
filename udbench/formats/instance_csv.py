"""Instances as CSV: `bidder,item,value` rows, or a matrix."""

from array import array
from collections.abc import Iterator

import numpy as np

from udbench.core.errors import InputError, UsageError, warn
from udbench.core.instance import Instance, to_ticks
from udbench.core.limits import MAX_VALUATIONS
from udbench.core.numbers import show_scaled
from udbench.formats.instance_text import format_triples, read_triples
from udbench.formats.options import ReadOptions
from udbench.formats.text import MISSING, Table, is_number, read_table

_BIDDER = ("bidder", "buyer", "customer")
_ITEM = ("item", "product")


def parse_csv(text: str, options: ReadOptions) -> Instance:
    table = read_table(text)
    bidder, item, value = table.column(*_BIDDER), table.column(*_ITEM), table.column("value", "valuation")
    if bidder is not None and item is not None and value is not None:
        return _from_rows(table, (bidder, item, value), len(table.names), options)
    if table.header and table.column("price") is not None:
        raise InputError(f"line {table.header.line}: a `price` column belongs to a solution. The instance comes first")
    if table.header and bidder is not None and item is not None and options.layout is None:
        raise InputError(f"line {table.header.line}: expected a column `value` beside `bidder` and `item`")
    if options.layout == "rows":
        skip = int(table.names[:1] == [""])
        return _from_rows(table, (skip, skip + 1, skip + 2), skip + 3, options)
    if options.layout is None and _could_be_rows(table):
        raise InputError(
            f"line {table.first.line}: these three columns could be `bidder,item,value` rows or a matrix of three "
            "items. Add that header, or choose with --layout rows or --layout matrix"
        )
    return _from_matrix(table, options)


def format_csv(instance: Instance) -> str:
    """Rows. Two valuations of 0 may be added, to show where the ids begin and end."""
    last_bidder, last_item = instance.bidders - 1, instance.items - 1
    from_zero = (instance.bidder == 0).any() or (instance.item == 0).any()
    to_the_end = (instance.bidder == last_bidder).any() and (instance.item == last_item).any()
    opening = "" if from_zero or last_bidder == last_item == 0 else "0,0,0\n"
    closing = "" if to_the_end else f"{last_bidder},{last_item},0\n"
    return f"bidder,item,value\n{opening}{format_triples(instance, ',')}{closing}"


def format_matrix(instance: Instance) -> str:
    """A row a bidder, with labels that say so."""
    if instance.bidders * instance.items > MAX_VALUATIONS:
        raise UsageError(f"a matrix of {instance.bidders} by {instance.items} is too large: write rows instead")
    lines = [",".join(["bidder", *(f"item{i}" for i in range(instance.items))])]
    for bidder in range(instance.bidders):
        row, own = np.zeros(instance.items, dtype=np.int64), slice(*instance.start[bidder : bidder + 2])
        row[instance.item[own]] = instance.ticks[own]
        lines.append(",".join([str(bidder), *show_scaled(row.tolist(), instance.decimals)]))
    return "\n".join(lines) + "\n"


def _could_be_rows(table: Table) -> bool:
    ids = table.first.fields[:2]
    labelled = any(name == "" or name.startswith(_BIDDER + _ITEM) for name in table.names)
    return len(table.first.fields) == 3 and not labelled and all(is_number(x) and float(x) % 1 == 0 for x in ids)


def _from_rows(table: Table, columns: tuple[int, int, int], width: int, options: ReadOptions) -> Instance:
    rows = read_triples(table.of_width(max(width, 3)), columns, options.decimals)
    offset = options.offset(rows.bidder, rows.item, True, rows.at)
    bidder, item = rows.bidder - offset, rows.item - offset
    bidders, items = int(bidder.max(initial=0)) + 1, int(item.max(initial=0)) + 1
    return Instance.from_ticks(bidders, items, bidder, item, rows.ticks, rows.decimals, rows.at)


def _from_matrix(table: Table, options: ReadOptions) -> Instance:
    width = len(table.first.fields)
    names = table.names if len(table.names) == width else []
    labelled = (names and names[0] in ("", *_BIDDER, *_ITEM)) or not _is_value(table.first.fields[0])
    skip = int(bool(labelled) and width > 1)
    lines, row, column = array("q"), array("q"), array("q")

    def values() -> Iterator[str]:
        for line, fields in table.of_width(width):
            lines.append(line)
            for k, field in enumerate(fields[skip:]):
                if field != "0" and field.lower() not in MISSING:
                    row.append(len(lines) - 1)
                    column.append(k)
                    yield field

    ticks, places = to_ticks(
        values(), options.decimals, lambda k: f"line {lines[row[k]]}, field {column[k] + skip + 1}"
    )
    shape, ids = (len(lines), width - skip), (np.array(row, dtype=np.int64), np.array(column, dtype=np.int64))
    if _is_transposed(table, names, options):
        shape, ids = shape[::-1], ids[::-1]
    return Instance.from_ticks(*shape, *ids, ticks, places)


def _is_value(field: str) -> bool:
    return is_number(field) or field.lower() in MISSING | {"nan", "inf"}


def _is_transposed(table: Table, names: list[str], options: ReadOptions) -> bool:
    """Whether a row is an item, as the option or the labels say."""
    if options.layout is not None:
        return options.layout == "transposed"
    down, across = table.first.fields[0].lower(), names[-1] if names else ""
    if (names and names[0] in _ITEM) or down.startswith(_ITEM) or across.startswith(_BIDDER):
        return True
    if not ((names and names[0] in _BIDDER) or down.startswith(_BIDDER) or across.startswith(_ITEM)):
        warn(
            f"line {table.first.line}: nothing says whether this matrix is transposed, so a row is read as a bidder "
            "and a column as an item. --layout matrix confirms that; --layout transposed reads a row as an item"
        )
    return False

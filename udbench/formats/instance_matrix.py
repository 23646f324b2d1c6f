"""Instances as a CSV matrix."""

import re
from array import array
from collections.abc import Iterator

import numpy as np

from udbench.core.errors import InputError, UsageError, quote, warn
from udbench.core.instance import Instance, to_ticks
from udbench.core.limits import MAX_VALUATIONS
from udbench.core.numbers import Ints, show_scaled
from udbench.formats.options import ReadOptions
from udbench.formats.text import BIDDER, ITEM, MISSING, Table, is_number

_NUMBERED = re.compile(r"[^0-9.]*([0-9]{1,9})")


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


def parse_matrix(table: Table, options: ReadOptions) -> Instance:
    heading = table.header.fields if table.header and len(table.header.fields) == len(table.first.fields) else []
    width = max((k + 1 for k, field in enumerate(heading or table.first.fields) if field), default=1)
    names = table.names[:width] if heading else []
    label = _label_column(table, names) if width > 1 else None
    columns = [k for k in range(width) if k != label]
    across = _by_number([heading[k] for k in columns]) if heading else None
    if table.header and heading and across is None and all(is_number(heading[k]) for k in columns):
        raise InputError(
            f"line {table.header.line}: {quote(heading[0])} and numbers, as a header or as a row? Add a header"
        )
    lines, labels, row, column = array("q"), [], array("q"), array("q")

    def values() -> Iterator[str]:
        for line, fields in table.of_width(width):
            lines.append(line)
            labels.append("" if label is None else fields.pop(label))
            for k, field in enumerate(fields):
                if field != "0" and field.lower() not in MISSING:
                    row.append(len(lines) - 1)
                    column.append(k)
                    yield field

    ticks, places = to_ticks(
        values(), options.decimals, lambda k: f"line {lines[row[k]]}, field {columns[column[k]] + 1}"
    )
    sides = []
    for count, ids, order in ((len(lines), row, _by_number(labels)), (len(columns), column, across)):
        sides.append((count, (np.arange(count) if order is None else order)[np.array(ids, dtype=np.int64)]))
    down = labels[0].lower() + (names[label] if names and label is not None else "")
    if _is_transposed(table, down, names[columns[0]] if names else "", options):
        sides.reverse()
    return Instance.from_ticks(sides[0][0], sides[1][0], sides[0][1], sides[1][1], ticks, places)


def _label_column(table: Table, names: list[str]) -> int | None:
    named = [k for k, name in enumerate(names) if name.removesuffix("s").removesuffix("id") in ("", *BIDDER, *ITEM)]
    first = table.first.fields[0]
    return named[0] if named else None if is_number(first) or first.lower() in MISSING | {"nan", "inf"} else 0


def _by_number(labels: list[str]) -> Ints | None:
    """The ids of rows or columns whose labels number them from 0 or from 1, in whatever order."""
    matches = [_NUMBERED.fullmatch(label) for label in labels]
    numbers = np.array([int(match[1]) if match else -1 for match in matches])
    ids = numbers - numbers.min()
    return ids if numbers.min() in (0, 1) and np.array_equal(np.sort(ids), np.arange(len(ids))) else None


def _is_transposed(table: Table, down: str, across: str, options: ReadOptions) -> bool:
    """Whether a row is an item, as the option says or the labels of the rows and the columns."""
    if options.layout is not None:
        return options.layout == "transposed"
    if any(word in down for word in ITEM) or across.startswith(BIDDER):
        return True
    if not (any(word in down for word in BIDDER) or across.startswith(ITEM)):
        warn(
            f"line {table.first.line}: nothing says whether this matrix is transposed, so a row is read as a bidder "
            "and a column as an item. --layout matrix confirms that; --layout transposed reads a row as an item"
        )
    return False

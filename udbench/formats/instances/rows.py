"""Instances as a table with a row for each valuation."""

from dataclasses import replace

import numpy as np

from udbench.core.errors import InputError, plural, quote
from udbench.core.instance import Instance
from udbench.core.labels import VALUATION_ROLES, Side, numbering, role_of, side_of
from udbench.core.numbers import Ints
from udbench.formats.instances.text import Triples, format_triples, read_plain, values_in_ticks
from udbench.formats.options import ReadOptions
from udbench.formats.tables.claims import Claim, Decline
from udbench.formats.tables.grid import MARGINS, MISSING, Row, Table, is_integer, is_value

HOW = "a row for each valuation"
_SIDES: tuple[Side, Side] = ("bidder", "item")
_LAYOUT = "rows of bidder, item and value"


def named_rows(table: Table, options: ReadOptions) -> Claim[Instance] | Decline:
    """The header names the three columns, or `options.columns` does. Other columns are passed over."""
    if options.columns:
        found: list[int | None] = [_find(table, name) for name in options.columns]
    elif all(map(table.columns, VALUATION_ROLES)):
        found = [table.column(role) for role in ("bidder", "item", "value")]
    else:
        return Decline(_LAYOUT, "no header names those three (--columns BIDDER,ITEM,VALUE picks them)")
    columns = [k for k in found if k is not None]
    used = ", ".join(quote(table.names[k]) for k in columns)
    others = [f"the column {quote(name)}" for k, name in enumerate(table.names) if k not in columns and name]
    notes = table.passed_over() + (others if len(others) < 4 else [plural(len(others), "other column")])
    how = f"{HOW}, with bidder, item and value in {used}" + f"; skipped: {', '.join(notes)}" * bool(notes)
    return Claim(how, "", lambda: _read(table, columns, Row(0, table.names).width, options))


def positional_rows(table: Table, options: ReadOptions) -> Claim[Instance] | Decline:
    """Three columns, perhaps after row labels, whose names do not say that they are bidder, item and value."""
    if (
        table.header
        and any(map(is_value, table.header.cells[2:3]))
        and not all(map(is_integer, table.header.cells[1:]))
        and table.header.width == 3
        and table.header.cells[0]
    ):
        table = table.without_header()  # a first row with names in it
    is_pandas = not table.header and len(table.body) > 1 and sorted(table.body[0].cells) == ["", "0", "1", "2"]
    table = table.under_first_row() if is_pandas else table
    skip = int(
        table.width == 4
        and (
            table.names[:1] == [""]
            or (options.layout == "rows" and numbering([row.cells[0] for row in table.filled]) is not None)
        )
    )
    names, rows = table.names[skip : skip + 3], table.filled
    if table.width != 3 + skip:
        return Decline(_LAYOUT, f"it has {plural(table.width, 'column')}")
    roles = [role_of(name) if role_of(name) != "id" else None for name in names] or [None] * 3
    unnamed = iter(k for k in range(3) if roles[k] not in ("bidder", "item", "value"))
    columns = [
        skip + (roles.index(role) if role in roles else next(unnamed, 0)) for role in ("bidder", "item", "value")
    ]
    if len(set(columns)) < 3:
        return Decline(_LAYOUT, "two columns have the same role")
    if options.layout != "rows":
        firsts = [row.cells[0] for row in rows]
        has_row_labels = (roles[0] or names[:1] == [""]) and not any(roles[1:]) and len(set(firsts)) == len(rows)
        if has_row_labels or side_of(names[1:]) or (skip and not all(map(is_integer, firsts))):
            return Decline(_LAYOUT, "its labels are a matrix's")
        if sum(all(_may_be_id(row.cells[k : k + 1]) for row in rows) for k in columns) < 2:
            return Decline(_LAYOUT, "no two of its columns could hold ids")
        if is_pandas and sum(_is_dense([row.cells[k] for row in rows]) for k in columns) < 2:
            return Decline(_LAYOUT, "its numbers are too far apart to be ids")
    way = f"--columns {','.join(table.names[k] for k in columns)}, or --layout rows" if names else "--layout rows"
    how = f"{HOW}, with bidder, item and value in columns {', '.join(str(k + 1) for k in columns)}"
    return Claim(how, way, lambda: _read(table, columns, 3 + skip, options), needs_asking=options.layout != "rows")


def parse_plain_csv(text: str, options: ReadOptions) -> Instance | None:
    rows = read_plain(text, ",", options)
    return rows and _of_triples(rows, options, [rows.bidder, rows.item])


def format_csv(instance: Instance) -> str:
    """Rows. Two valuations of 0 may be added, to show where the ids begin and end."""
    last_bidder, last_item = instance.bidders - 1, instance.items - 1
    from_zero = (instance.bidder == 0).any() or (instance.item == 0).any()
    to_the_end = (instance.bidder == last_bidder).any() and (instance.item == last_item).any()
    opening = "" if from_zero or last_bidder == last_item == 0 else "0,0,0\n"
    closing = "" if to_the_end else f"{last_bidder},{last_item},0\n"
    return f"bidder,item,value\n{opening}{format_triples(instance, ',')}{closing}"


def _may_be_id(cell: list[str]) -> bool:
    return bool(cell) and (is_integer(cell[0]) or not is_value(cell[0]))


def _is_dense(cells: list[str]) -> bool:
    """Whether every number from 0 or 1 up to the largest is among these."""
    return numbering(list(set(cells))) is not None


def _find(table: Table, name: str) -> int:
    found = [k for k, own in enumerate(table.names) if own == name.strip()]
    found = found or [k for k, own in enumerate(table.names) if own.lower() == name.strip().lower()]
    if len(found) != 1:
        listed = ", ".join(map(quote, table.names[:12])) or "none"
        raise InputError(
            f"{plural(len(found), 'column')} named {quote(name)}, where one was expected. The names are {listed}"
        )
    return found[0]


def _read(table: Table, columns: list[int], width: int, options: ReadOptions) -> Instance:
    rows = list(table.of_width(width))
    if (
        rows
        and not any(map(is_value, (rows[0].cells[k] for k in columns[2:])))
        and not any(map(str.isdigit, "".join(rows[0].cells)))
    ):
        rows = rows[1:]  # units, or the questions of a survey
    if rows and _is_margin(rows[-1], columns):
        rows = rows[:-1]
    if not rows:
        raise InputError("has no rows under its header")
    cells = [(row.line, "0" if row.cells[columns[2]].lower() in MISSING else row.cells[columns[2]]) for row in rows]
    (bidder, bidder_names), (item, item_names) = (_ids(rows, k, side) for k, side in zip(columns, _SIDES, strict=False))
    triples = Triples([row.line for row in rows], bidder, item, *values_in_ticks(cells, table, options))
    plain = [ids for ids, k in zip((bidder, item), columns, strict=False) if is_integer(rows[0].cells[k])]
    names = {key: own for key, own in (("bidder_names", bidder_names), ("item_names", item_names)) if own}
    return replace(_of_triples(triples, options, plain), metadata=names)


def _is_margin(row: Row, columns: list[int]) -> bool:
    ids = {row.cells[k].lower() for k in columns[:2]}
    return "" in ids and any(cell.lower() in MARGINS for cell in row.cells)


def _ids(rows: list[Row], column: int, side: Side) -> tuple[Ints, list[str] | None]:
    """Numbers are ids. Names get ids as they first appear, unless they only number things, as item0 and item1 do."""
    labels = [row.cells[column] for row in rows]
    distinct = list(dict.fromkeys(labels))
    numbers = {label: int(float(label)) for label in distinct if is_integer(label)}
    if len(numbers) == len(distinct):
        return np.array([numbers[label] for label in labels], dtype=np.int64), None
    for label in distinct:
        if label not in numbers and (
            is_value(label) or label.lower() in MARGINS - {"max"} or 2 * len(numbers) >= len(distinct)
        ):
            line = rows[labels.index(label)].line
            raise InputError(
                f"line {line}: expected the {side}'s {'number' if numbers else 'name'}, found {quote(label)}"
            )
    order = numbering(distinct)
    ids = dict(zip(distinct, range(len(distinct)) if order is None else order.tolist(), strict=True))
    return np.array([ids[label] for label in labels], dtype=np.int64), distinct if order is None else None


def _of_triples(rows: Triples, options: ReadOptions, plain: list[Ints]) -> Instance:
    """`plain` has those of its ids that were written as numbers, and so may count from 1."""
    offset = options.offset(plain, True, rows.at)
    bidder, item = (ids - offset * any(ids is own for own in plain) for ids in (rows.bidder, rows.item))
    bidders, items = int(bidder.max(initial=0)) + 1, int(item.max(initial=0)) + 1
    return Instance.from_ticks(bidders, items, bidder, item, rows.ticks, rows.decimals, rows.at)

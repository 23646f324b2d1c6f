"""Instances as a table with a row for each valuation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from udbench.core.errors import InputError, plural, quote
from udbench.core.instance import Instance, Locate
from udbench.core.numbers import Ints, to_ratio
from udbench.core.terms import Side
from udbench.formats.instances.cells import Cell, numbers_in, ticks_of, with_labelled
from udbench.formats.instances.extras import shown_terms
from udbench.formats.instances.questions import Question, ask, kind_of, twins
from udbench.formats.instances.text import Triples, format_triples, read_plain
from udbench.formats.options import LABELLED, ReadOptions, dropping, find, listing
from udbench.formats.tables.claims import Decline, Reading
from udbench.formats.tables.grid import MISSING, Row, Table, is_integer, is_value
from udbench.objects.labels import VALUATION_ROLES, numbering, role_of, side_of

HOW = "a row for each valuation"
_SIDES: tuple[Side, Side] = ("bidder", "item")
_LEAST_CODE = 99  # whole numbers that all lie above this and above their own count are codes, and no ids
_LAYOUT = "rows of bidder, item and value"


def named_rows(table: Table, options: ReadOptions) -> Reading[Instance] | Decline:
    """The header names the three columns, or `options.columns` does. Other columns are passed over."""
    if options.columns and not table.names and table.body:
        table = table.under_first_row()
    if options.columns:
        found: list[int | None] = [_find(table, name) for name in options.columns]
    elif all(map(table.columns, VALUATION_ROLES)):
        found = [table.column(role) for role in ("bidder", "item", "value")]
    else:
        return Decline(_LAYOUT, "no header names those three (--columns BIDDER,ITEM,VALUE picks them)")
    columns = [k for k in found if k is not None]
    taken = [_find(table, name) for _, name in options.terms]
    used = ", ".join(quote(table.names[k]) for k in columns)
    others = [f"the column {quote(name)}" for k, name in enumerate(table.names) if k not in columns + taken and name]
    notes = table.passed_over() + [quote(name) for name in options.drop if not find(name, table.names)]
    notes += others if len(others) < 4 else [plural(len(others), "other column")]
    how = f"{HOW}, with bidder, item and value in {used}" + f"; skipped: {', '.join(notes)}" * bool(notes)
    return Reading(how, "", lambda: _read(table, columns, Row(0, table.names).width, options))


def positional_rows(table: Table, options: ReadOptions) -> Reading[Instance] | Decline:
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
    way = listing("--columns", [table.names[k] for k in columns]) if names and all(names) else "--layout rows"
    how = f"{HOW}, with bidder, item and value in columns {', '.join(str(k + 1) for k in columns)}"
    return Reading(how, way, lambda: _read(table, columns, 3 + skip, options), needs_asking=options.layout != "rows")


def parse_plain_csv(text: str, options: ReadOptions) -> Instance | None:
    rows = read_plain(text, ",", options)
    if rows is None or (min(rows.bidder.min(), rows.item.min()) and max(rows.bidder.min(), rows.item.min()) > 1):
        return None  # these may be codes
    return _of_triples(rows, options, [rows.bidder, rows.item])


def format_csv(instance: Instance) -> str:
    """Rows. Two valuations of 0 may be added, to show where the ids begin and end."""
    if instance.terms.given:
        return _format_with_terms(instance)
    last_bidder, last_item = instance.bidders - 1, instance.items - 1
    from_zero = (instance.bidder == 0).any() or (instance.item == 0).any()
    to_the_end = (instance.bidder == last_bidder).any() and (instance.item == last_item).any()
    opening = "" if from_zero or last_bidder == last_item == 0 else "0,0,0\n"
    closing = "" if to_the_end else f"{last_bidder},{last_item},0\n"
    return f"bidder,item,value\n{opening}{format_triples(instance, ',')}{closing}"


def _format_with_terms(instance: Instance) -> str:
    """Each bidder and each item has a row, of 0 if need be, which holds its terms."""
    terms, triples = shown_terms(instance), [row.split() for row in format_triples(instance, " ").splitlines()]
    values = {(int(bidder), int(item)): value for bidder, item, value in triples}
    values |= {(int(bidder), 0): "0" for bidder in np.flatnonzero(instance.bidder_top == 0)}
    values |= {(0, int(item)): "0" for item in np.flatnonzero(instance.item_top == 0)}
    rows = (
        [str(b), str(i), value, *(own[i if LABELLED[term].side == "item" else b] for term, own in terms.items())]
        for (b, i), value in sorted(values.items())
    )
    return "".join(",".join(row) + "\n" for row in [[*VALUATION_ROLES, *terms], *rows])


def _may_be_id(cell: list[str]) -> bool:
    return bool(cell) and (is_integer(cell[0]) or not is_value(cell[0]))


def _is_dense(cells: list[str]) -> bool:
    """Whether every number from 0 or 1 up to the largest is among these."""
    return numbering(list(set(cells))) is not None


def _find(table: Table, name: str) -> int:
    found = find(name, table.names)
    if len(found) != 1:
        listed = ", ".join(map(quote, table.names[:12])) or "none"
        raise InputError(
            f"{plural(len(found), 'column')} named {quote(name)}, where one was expected. The names are {listed}"
        )
    return found[0]


def _read(table: Table, columns: list[int], width: int, options: ReadOptions) -> Instance:
    rows = _kept(table, list(table.of_width(width)), columns, options)
    if rows and not is_value(rows[0].cells[columns[2]]) and not any(map(str.isdigit, "".join(rows[0].cells))):
        rows = rows[1:]  # units, or the questions of a survey
    if not rows:
        raise InputError("has no rows under its header")
    if table.names and not options.columns and all(names := [table.names[k] for k in columns]):
        ask(list(_questions(table, rows, columns, options)), options, listing("--columns", names))
    has_zero = not options.columns and any(row.cells[k] == "0" for row in rows for k in columns[:2])
    (bidder, bidder_names), (item, item_names) = (
        _ids(rows, k, side, has_zero, options) for k, side in zip(columns, _SIDES, strict=False)
    )
    cells = {term: _cells(rows, _find(table, name)) for term, name in options.terms}
    plain, given = numbers_in(_cells(rows, columns[2]), cells, table, options)
    lines = [row.line for row in rows]
    ticks = ticks_of(["0" if x.lower() in MISSING else x for x in plain], options, lambda k: f"line {lines[k]}")
    sides = zip((bidder, item), (bidder_names, item_names), columns, strict=False)
    written = [ids for ids, names, k in sides if names is None and is_integer(rows[0].cells[k])]
    instance = _of_triples(Triples(lines, bidder, item, *ticks), options, written)
    terms = {}
    for term, own in cells.items():
        ids, count = (item, instance.items) if LABELLED[term].side == "item" else (bidder, instance.bidders)
        terms[term] = _one_each(term, own, given[term][0], (ids - ids.max() + count - 1).tolist(), count)
    names_by_key = {key: own for key, own in (("bidder_names", bidder_names), ("item_names", item_names)) if own}
    return with_labelled(replace(instance, metadata=names_by_key), terms)


def _cells(rows: list[Row], column: int) -> list[Cell]:
    return [Cell(row.line, column, row.cells[column]) for row in rows]


def _kept(table: Table, rows: list[Row], columns: list[int], options: ReadOptions) -> list[Row]:
    """Without the bidders and the items that are to be dropped."""
    for name in (name for name in options.dropped_labels if not (find(name, table.names) or name.startswith("field "))):
        labels = list(dict.fromkeys(row.cells[k] for row in rows for k in columns[:2]))
        dropped = {labels[k] for k in find(name, labels)}
        if not dropped:
            raise InputError(f"found no column, bidder or item {quote(name)} to drop")
        rows = [row for row in rows if dropped.isdisjoint(row.cells[k] for k in columns[:2])]
    return rows


def _questions(table: Table, rows: list[Row], columns: list[int], options: ReadOptions) -> Iterator[Question]:
    settled = {k for name in (*options.drop, *(name for _, name in options.terms)) for k in find(name, table.names)}
    for k, name in enumerate(table.names):
        if k not in {*columns, *settled} and (term := kind_of(name)) in LABELLED:
            yield Question(f"field {k + 1}", name, "going by its name", term or "")
    for k in columns[:2]:
        first = {row.cells[k]: row.line for row in rows[::-1]}
        labels = list(dict.fromkeys(row.cells[k] for row in rows))
        for label in (label for label in labels if kind_of(label, is_edge=False) is not None):
            yield Question(f"line {first[label]}", label, "going by its name")
        for at, reason in twins(labels):
            yield Question(f"line {first[labels[at]]}", labels[at], reason)


def _one_each(
    term: str, cells: list[Cell], numbers: list[str], ids: list[int], count: int
) -> tuple[Sequence[object], Locate]:
    """A bidder's or an item's rows must agree, but may leave the cell empty."""
    first: dict[int, int] = {}
    for k in sorted(range(len(ids)), key=lambda k: not cells[k].text):
        other = first.setdefault(ids[k], k)
        if cells[k].text and numbers[k] != numbers[other] and not _are_equal(numbers[k], numbers[other]):
            raise InputError(
                f"{cells[k].place}: the {term} is {quote(cells[k].text)} here, "
                f"but {quote(cells[other].text)} on line {cells[other].line}"
            )
    listed = [
        numbers[first[id]] if id in first else "inf" if term == "current" else LABELLED[term].default
        for id in range(count)
    ]
    return listed, lambda id: cells[first[id]].place


def _are_equal(one: str, other: str) -> bool:
    try:
        return to_ratio(one) == to_ratio(other)
    except InputError:
        return False


def _ids(
    rows: list[Row], column: int, side: Side, has_zero: bool, options: ReadOptions
) -> tuple[Ints, list[str] | None]:
    """Small numbers are ids. Names and codes get ids as they first appear, unless they count, as item0 and item1 do."""
    labels = [row.cells[column] for row in rows]
    distinct = list(dict.fromkeys(labels))
    numbers = {label: int(float(label)) for label in distinct if is_integer(label)}
    are_long = all(map(str.isdigit, distinct)) and len(numbers) < len(distinct)
    are_codes = len(numbers) == len(distinct) and min(numbers.values()) > max(_LEAST_CODE, len(numbers))
    if len(numbers) == len(distinct) and (has_zero or options.first_id is not None or not are_codes):
        return np.array([numbers[label] for label in labels], dtype=np.int64), None
    for label in (label for label in distinct if label not in numbers):
        is_odd = not (options.columns or are_long) and (is_value(label) or 2 * len(numbers) >= len(distinct))
        if not label or is_odd:
            line = rows[labels.index(label)].line
            raise InputError(
                f"line {line}: expected the {side}'s {'number' if numbers else 'name'}, found {quote(label)}. "
                f"To leave the row out: {dropping(options, [f'line {line}'])}"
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

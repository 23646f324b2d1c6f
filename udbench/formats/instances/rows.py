"""Instances as a table with a row for each valuation."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from udbench.core.errors import InputError, plural, quote
from udbench.core.numbers import Ints
from udbench.core.terms import Side
from udbench.formats.instances.cells import Cell, Term, figures_of, numbers_in, ticks_of, with_labelled
from udbench.formats.instances.extras import shown_terms
from udbench.formats.instances.lines import LEAST_CODE, as_a_log, column_named
from udbench.formats.instances.questions import Question, about_cells, ask, kind_of, twins
from udbench.formats.instances.repeats import are_equal, once_each
from udbench.formats.instances.text import Triples, format_triples, read_plain
from udbench.formats.options import LABELLED, ReadOptions, dropping, find, listing, picked
from udbench.formats.tables.claims import Decline, Reading
from udbench.formats.tables.grid import Row, Table
from udbench.formats.tables.numbers import MISSING, is_integer, is_value
from udbench.objects.instance import Instance
from udbench.objects.labels import VALUATION_ROLES, metadata_of, numbering, order_and_names, role_of, side_of

HOW = "a row for each valuation"
_SIDES: tuple[Side, Side] = ("bidder", "item")
_LAYOUT = "rows of bidder, item and value"


def named_rows(table: Table, options: ReadOptions) -> Reading[Instance] | Decline:
    """The header names the three columns, or `options.columns` does. Other columns are passed over."""
    if options.columns and not table.names and table.body:
        table = table.under_first_row()
    if options.columns:
        found: list[int | None] = [column_named(table, name) for name in options.columns]
    elif all(map(table.columns, VALUATION_ROLES)):
        found = [table.column(role) for role in ("bidder", "item", "value")]
    else:
        return Decline(_LAYOUT, "no header names those three (--columns BIDDER,ITEM,VALUE picks them)")
    columns = [k for k in found if k is not None]
    taken = [column_named(table, name) for _, name in options.terms]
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
        if options.terms or (
            len(rows) > 1 and not any(is_value(cell) for row in rows for cell in row.cells[columns[2] :][:1])
        ):
            return Decline(_LAYOUT, "no column is left for the values")
        firsts = [row.cells[0] for row in rows]
        has_row_labels = (roles[0] or names[:1] == [""]) and not any(roles[1:]) and len(set(firsts)) == len(rows)
        if has_row_labels or side_of(names[1:]) or (skip and not all(map(is_integer, firsts))):
            return Decline(_LAYOUT, "its labels are a matrix's")
        if sum(all(_may_be_id(row.cells[k : k + 1]) for row in rows) for k in columns) < 2:
            return Decline(_LAYOUT, "no two of its columns could hold ids")
        if is_pandas and sum(_is_dense([row.cells[k] for row in rows]) for k in columns) < 2:
            return Decline(_LAYOUT, "its numbers are too far apart to be ids")
    way = as_a_log(table, columns) if names and all(names) else "--layout rows"
    how = f"{HOW}, with bidder, item and value in columns {', '.join(str(k + 1) for k in columns)}"
    return Reading(how, way, lambda: _read(table, columns, 3 + skip, options), needs_asking=options.layout != "rows")


def parse_plain_csv(text: str, options: ReadOptions) -> Instance | None:
    rows = read_plain(text, ",", options)
    if rows is None or (min(rows.bidder.min(), rows.item.min()) and max(rows.bidder.min(), rows.item.min()) > 1):
        return None  # these may be codes
    first = _first_id([rows.bidder, rows.item], rows.line[0], options)
    try:
        return _of_triples(rows._replace(bidder=rows.bidder - first, item=rows.item - first))
    except InputError:  # of a repeat, which may be harmless
        return None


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


def _read(table: Table, columns: list[int], width: int, options: ReadOptions) -> Instance:
    rows = _kept(table, list(table.of_width(width)), columns, options)
    if rows and _is_subhead(rows[0], columns[2], options):
        rows = rows[1:]
    if not rows:
        raise InputError("has no rows under its header")
    values, cells = (
        _cells(table, rows, columns[2]),
        {term: _cells(table, rows, column_named(table, name)) for term, name in options.terms},
    )
    plain, given = numbers_in(values, cells, table, options)
    questions, names = (
        list(about_cells(plain, figures_of(plain), values)),
        [table.names[k] for k in columns if table.names],
    )
    if not (names and all(names)) or all(rows[0].cells[k].isdigit() for k in columns[:2]):
        questions = [question for question in questions if question.weight == "fault"]
    if names and all(names) and not options.columns:
        questions[:0] = _questions(table, rows, columns, options)
    ask(questions, options, listing("--columns", names), is_told=bool(options.columns))
    has_zero = not options.columns and any(row.cells[k] == "0" for row in rows for k in columns[:2])
    (bidder, bidder_names), (item, item_names) = (
        _ids(rows, k, side, has_zero, options) for k, side in zip(columns, _SIDES, strict=False)
    )
    sides = zip((bidder, item), (bidder_names, item_names), columns, strict=False)
    written = [ids for ids, own, k in sides if own is None and is_integer(rows[0].cells[k]) and not options.ids]
    first = _first_id(written, rows[0].line, options)
    bidder, item = (ids - first * any(ids is own for own in written) for ids in (bidder, item))
    kept, plain = once_each(bidder, item, plain, rows, columns, options)
    ticks = ticks_of(
        ["0" if x.lower() in MISSING else x for x in plain], options, lambda k: f"line {rows[kept[k]].line}"
    )
    instance = _of_triples(Triples([rows[k].line for k in kept], bidder[kept], item[kept], *ticks))
    terms = {}
    for term, own in given.items():
        ids, count = (item, instance.items) if LABELLED[term].side == "item" else (bidder, instance.bidders)
        terms[term] = _one_each(term, own, ids.tolist(), count)
    return with_labelled(replace(instance, metadata=metadata_of(bidder_names, item_names)), terms, options)


def _is_subhead(row: Row, value: int, options: ReadOptions) -> bool:
    """Units, or the questions of a survey."""
    cell = row.cells[value]
    return not (is_value(cell) or find(cell, options.missing) or any(map(str.isdigit, "".join(row.cells))))


def _cells(table: Table, rows: list[Row], column: int) -> list[Cell]:
    field = table.field(column)
    return [Cell(row.line, field, row.cells[column]) for row in rows]


def _kept(table: Table, rows: list[Row], columns: list[int], options: ReadOptions) -> list[Row]:
    """Without the bidders and the items that are to be dropped, or that --items does not list."""
    for name in (name for name in options.dropped_labels if not (find(name, table.names) or name.startswith("field "))):
        labels = list(dict.fromkeys(row.cells[k] for row in rows for k in columns[:2]))
        dropped = {labels[k] for k in find(name, labels)}
        if not dropped:
            raise InputError(f"found no column, bidder or item {quote(name)} to drop")
        rows = [row for row in rows if dropped.isdisjoint(row.cells[k] for k in columns[:2])]
    if options.items:
        labels = list(dict.fromkeys(row.cells[columns[1]] for row in rows))
        wanted = {labels[k] for k in picked(options.items, labels)}
        rows = [row for row in rows if row.cells[columns[1]] in wanted]
    return rows


def _questions(table: Table, rows: list[Row], columns: list[int], options: ReadOptions) -> Iterator[Question]:
    settled = {k for name in (*options.drop, *(name for _, name in options.terms)) for k in find(name, table.names)}
    for k, name in enumerate(table.names):
        if k not in {*columns, *settled} and (term := kind_of(name)) in LABELLED:
            yield Question(f"field {table.field(k)}", name, "going by its name", term or "")
    for k in columns[:2]:
        first = {row.cells[k]: row.line for row in rows[::-1]}
        labels = list(dict.fromkeys(row.cells[k] for row in rows))
        for label in (label for label in labels if kind_of(label, is_edge=False) is not None):
            yield Question(f"line {first[label]}", label, "going by its name")
        for at, reason in twins(labels):
            yield Question(f"line {first[labels[at]]}", labels[at], reason)


def _one_each(name: str, term: Term, ids: list[int], count: int) -> Term:
    """A bidder's or an item's rows must agree, but may leave the cell empty."""
    (numbers, cells), first = term, dict[int, int]()
    for k in sorted(range(len(ids)), key=lambda k: not numbers[k]):
        other = first.setdefault(ids[k], k)
        if numbers[k] and not are_equal(numbers[k], numbers[other]):
            raise InputError(
                f"{cells[k].place}: the {name} is {quote(cells[k].text)} here, "
                f"but {quote(cells[other].text)} on line {cells[other].line}"
            )
    own = term.at([first.get(id, -1) for id in range(count)])
    return own._replace(numbers=[x if id in first or name != "size" else "1" for id, x in enumerate(own.numbers)])


def _ids(
    rows: list[Row], column: int, side: Side, has_zero: bool, options: ReadOptions
) -> tuple[Ints, list[str] | None]:
    """Small numbers are ids. Names and codes get ids as they first appear, unless they count, as item0 and item1 do."""
    labels = [row.cells[column] for row in rows]
    distinct = list(dict.fromkeys(labels))
    numbers = {label: int(float(label)) for label in distinct if is_integer(label)}
    are_long = all(map(str.isdigit, distinct)) and len(numbers) < len(distinct)
    are_codes = len(numbers) == len(distinct) and min(numbers.values()) > max(LEAST_CODE, len(numbers))
    if len(numbers) == len(distinct) and not options.ids and (has_zero or options.first_id == 0 or not are_codes):
        return np.array([numbers[label] for label in labels], dtype=np.int64), None
    for label in (label for label in distinct if label not in numbers):
        is_odd = not (options.columns or options.ids or are_long) and (
            is_value(label) or 2 * len(numbers) >= len(distinct)
        )
        if not label or is_odd:
            line = rows[labels.index(label)].line
            raise InputError(
                f"line {line}: expected the {side}'s {'number' if numbers else 'name'}, found {quote(label)}. "
                f"To leave the row out: {dropping(options, [f'line {line}'])}"
            )
    order, names = order_and_names(distinct, side)
    ids = dict(zip(distinct, order.tolist(), strict=True))
    return np.array([ids[label] for label in labels], dtype=np.int64), names


def _first_id(written: list[Ints], line: int, options: ReadOptions) -> int:
    """For the ids that were written as numbers. They are no count if most numbers are unused."""
    if options.first_id is None and written and all(ids.min() >= 1 for ids in written):
        counts = [(len(np.unique(ids)), int(ids.max())) for ids in written]
        used, largest = min(counts, key=lambda pair: pair[0] / pair[1])
        if used < largest:
            choices = ["they are names: --ids names"]
            choices += [f"they count from 1, and {largest - used} have no row: --first-id 1"] * (2 * used > largest)
            raise InputError(
                f"line {line}: no bidder and no item is 0, and {used} of the numbers up to {largest} occur. Choose:"
                + "".join(f"\n  {choice}" for choice in choices)
            )
    return options.offset(written, True, lambda _: f"line {line}")


def _of_triples(rows: Triples) -> Instance:
    bidders, items = int(rows.bidder.max(initial=0)) + 1, int(rows.item.max(initial=0)) + 1
    return Instance.from_ticks(bidders, items, rows.bidder, rows.item, rows.ticks, rows.decimals, rows.at)

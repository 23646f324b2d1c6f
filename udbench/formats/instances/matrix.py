"""Instances as a matrix: which of its rows and columns could be its labels."""

import re
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial

import numpy as np

from udbench.core.errors import InputError, UsageError, quote
from udbench.core.limits import MAX_VALUATIONS
from udbench.formats.instances.cells import figures_of
from udbench.formats.instances.lines import LABELS, are_names, column_named, column_of, layout_of, names_column
from udbench.formats.instances.matrix_values import read_matrix
from udbench.formats.instances.questions import far_off
from udbench.formats.options import ReadOptions, dropping, find, naming_one, picked
from udbench.formats.tables.claims import Decline, Reading
from udbench.formats.tables.grid import Grid, Row, Table
from udbench.formats.tables.numbers import is_number, is_value
from udbench.formats.tables.writing import Sheet
from udbench.objects.instance import Instance
from udbench.objects.labels import VALUATION_ROLES, numbering, role_of, side_of

_PLAINLY_LABELS = re.compile(r"|bidders?|items?|.*(id|index|idx|number|no|nr|name|label|key|0)", re.IGNORECASE)
_HEADER_WITHIN = 50  # rows
_ALSO_ITEMS = ("good", "household")  # words for a side that name an item as often


def matrix_rows(instance: Instance) -> Sheet:
    """A row a bidder, with labels that say so."""
    if instance.bidders * instance.items > MAX_VALUATIONS:
        raise UsageError(f"a matrix of {instance.bidders} by {instance.items} is too large: write rows instead")
    both = {"size": instance.sizes, "outside": instance.outside_options}
    extra = {name: own for name, own in both.items() if name in instance.terms.given}
    yield ["bidder", *(instance.names("item") or (f"item{i}" for i in range(instance.items))), *extra]
    names = instance.names("bidder")
    for bidder in range(instance.bidders):
        row, own = [Fraction(0)] * instance.items, slice(*instance.start[bidder : bidder + 2])
        for item, ticks in zip(instance.item[own], instance.ticks[own], strict=True):
            row[item] = instance.money(ticks)
        yield [names[bidder] if names else bidder, *row, *(column[bidder] for column in extra.values())]
    if instance.terms.cost is not None:
        yield ["cost", *instance.costs, *[None] * len(extra)]


def matrices(table: Table, options: ReadOptions) -> Iterator[Reading[Instance] | Decline]:
    """A claim for each way in which the first row and the first column can be labels or values."""
    is_like_rows = (table.columns("bidder") and table.columns("item")) or (table.columns("value") and table.width <= 3)
    if is_like_rows and not (options.is_matrix or options.layout or options.items):
        yield Decline("a matrix", "its header names the columns of rows (--layout matrix --labels both overrules that)")
        return
    for headed in _headings(table, options):
        for label in _label_columns(headed, options):
            labels, words = LABELS[bool(headed.names), label is not None]
            way = f"--layout {options.layout or layout_of(headed, label) or 'matrix'} --labels {labels}"
            if label and headed.names[label:] and (name := headed.names[label]):
                words, way = f"with the rows' names in {quote(name)}", naming_one("--names", name)
            yield Reading(f"a matrix {words}", way, partial(read_matrix, headed, label, options))
    yield Decline("a matrix", "it has no rows of values under a header, or no column of them")


def under_its_header(grid: Grid, options: ReadOptions) -> Table | None:
    """The header is the first row with the labels of --items and --names, unless a log's header comes before."""
    wanted = [*options.items * (options.layout != "transposed"), *[options.names or ""] * bool(options.names)]
    for k, row in enumerate(grid.rows[:_HEADER_WITHIN] if wanted and not options.columns else ()):
        with suppress(InputError):
            picked(wanted, row.cells)
            return Table(row, grid.rows[k + 1 :], grid, sum(any(above.cells) for above in grid.rows[:k]))
        if {role_of(cell) for cell in row.cells} >= set(VALUATION_ROLES):
            break
    return None


def _headings(table: Table, options: ReadOptions) -> list[Table]:
    """The table with a header, without one, or both if its first row could be either."""
    if options.items or options.names:
        return [table if table.names or not table.body else table.under_first_row()]
    bare = table.without_header() if table.names else table
    if options.labels or table.grid.is_bare or not table.body:
        headed = table if table.names or not table.body else table.under_first_row()
        return [one for one in [headed if options.labels in ("columns", "both") else bare] if one.body]
    if table.names:
        corner, *labels = table.names
        is_corner = _is_corner(corner, labels) or (numbering(labels) is not None and _counts(table.filled))
        return [table, bare] if labels and all(map(is_value, labels)) and not is_corner else [table]
    first, rest = table.body[0], table.body[1:]
    labels = first.cells[first.cells[0] == "" :]
    if [cell.lstrip("0") for cell in first.cells] == [str(len(rest)), str(table.width)] and not options.drop:
        raise InputError(
            f"line {first.line}: these could be the matrix's numbers of rows and columns. Choose:"
            f"\n  they are: {dropping(options, [f'line {first.line}'])}\n  no, read on: --layout matrix --labels none"
        )
    if not rest or not labels or not all(map(str.isdigit, labels)) or len(set(labels)) < len(labels):
        return [table]
    if first.cells[0] == "" and numbering(labels) is not None and (_counts(rest) or are_names(column_of(rest, 0))):
        return [table.under_first_row()]  # as pandas writes it
    others = [cell for row in rest for cell in row.cells[first.cells[0] == "" :]]
    return [table, table.under_first_row()] if first.cells[0] == "" or _may_be_ids(labels, others, (0,)) else [table]


def _label_columns(table: Table, options: ReadOptions) -> list[int | None]:
    """Each possible choice of the column that labels the rows."""
    rows, names, firsts = table.filled, table.names, column_of(table.filled, 0)
    if options.names is not None:
        return [column_named(table, options.names)]
    asked = [*options.dropped_labels, *(name for _, name in options.terms)]
    taken = {k for name in asked for k in find(name, names)} | {
        k for k in range(table.width) if f"field {table.field(k)}" in asked
    }
    if options.items and options.layout != "transposed":
        taken |= set(picked(options.items, names))
    free = [k for k in range(max(table.width, len(names))) if k not in taken]
    if options.labels or table.grid.is_bare or not rows:
        return [next(iter(free), None) if options.labels in ("rows", "both") else None]
    if 0 in taken or (options.items and options.layout != "transposed"):
        return [names_column(table, free)]
    if names[:1] == [""] and len(names) > 2 and _counts(rows) and _is_corner(names[1], column_of(rows, 1)):
        return [1]  # after the row numbers of pandas or R
    if are_names(firsts) or (names and _is_corner(names[0], firsts)):
        return [0] * (max(table.width, len(names)) > 1)
    for k in (k for k, name in enumerate(names) if name.lower() in ("bidder", "item")):
        if len(set(column_of(rows, k))) == len(rows):
            return [k]
    if names and (named := names_column(table, free)) is not None:
        return [named]
    others = [cell for row in rows for cell in row.cells[1:]]
    is_odd_one = bool(names) and numbering(names) is None and not side_of(names)
    could_be = (is_odd_one or not names) and _may_be_ids(firsts, others, (0, 1) if names else (0,))
    is_named = is_odd_one and (numbering(names[1:]) is not None or role_of(names[0]) in ("bidder", "item"))
    return [None, 0] if table.width > 1 and (could_be or (is_named and len(set(firsts)) == len(firsts))) else [None]


def _counts(rows: list[Row]) -> bool:
    return numbering([cell for cell in column_of(rows, 0) if is_number(cell)]) is not None


def _is_corner(name: str, labels: list[str]) -> bool:
    """Whether this name says that these are labels. Over other numbers than 1, 2, 3, it must be a plain word."""
    if name and role_of(name) not in ("bidder", "item", "id"):
        return False
    counts = numbering([cell for cell in labels if is_number(cell)]) is not None and name.lower() not in _ALSO_ITEMS
    return counts or are_names(labels) or bool(_PLAINLY_LABELS.fullmatch(name))


def _may_be_ids(labels: list[str], others: list[str], firsts: tuple[int, ...]) -> bool:
    """Whether these count, or are whole numbers that stand out from the others."""
    if not all(map(str.isdigit, labels)) or len(set(labels)) < len(labels):
        return False
    figures = figures_of(others)
    is_far = far_off(np.stack([np.full(len(figures), min(map(float, labels))), figures])) == 0 if others else False
    return numbering(labels, firsts) is not None or not any(map(str.isdigit, others)) or (is_far and len(labels) > 1)

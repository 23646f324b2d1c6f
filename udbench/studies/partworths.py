"""Reading a table of partworths, with a row for each respondent. The steps are those of reading any matrix."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from udbench.core.errors import InputError, UsageError, abridged, naming, plural, quote
from udbench.core.numbers import to_fraction
from udbench.formats.files import read_bytes
from udbench.formats.instances.cells import VALUATIONS, NumberCells
from udbench.formats.instances.doubts import outliers
from udbench.formats.instances.from_table import dropping_hidden, without_dropped_lines
from udbench.formats.instances.matrix import identities, numbers_by_role, without_repeats
from udbench.formats.instances.matrix_doubts import ask_about_matrix
from udbench.formats.instances.roles import MatrixLine, MatrixRoles, give_roles
from udbench.formats.instances.shapes import MatrixShape, shape_of, table_under_named_header
from udbench.formats.options import ReadOptions
from udbench.formats.questions import Doubt, Reply
from udbench.formats.tables.containers import binary_content, unpacked
from udbench.formats.tables.delimited import grid_of_text
from udbench.formats.tables.grid import CellGrid
from udbench.formats.tables.table import Table
from udbench.formats.tables.workbook import Worksheet
from udbench.formats.text import decode
from udbench.objects.arrays import is_frame
from udbench.studies.columns import Columns, doubts_about_unused, has_label_of_names, match_columns, names_in_header
from udbench.studies.design import Design, Level
from udbench.studies.valuations import Partworths, price_line

# The reading options that have a meaning for partworths. The design settles what the others would.
OPTIONS = ("names", "size", "drop", "keep", "hidden", "missing", "repeated", "decimal_mark", "sheet", "encoding")
_MOST_LISTED = 20  # respondents in a sentence


@dataclass(frozen=True)
class Respondents:
    """What a table of partworths says. Each list goes by the respondents' ids."""

    partworths: list[Partworths]
    names: list[str] | None
    handles: list[str]  # what --drop calls each of them
    sizes: NumberCells | None
    references: list[Level]
    skipped: list[str]


def grid_of(source: Any, options: ReadOptions) -> CellGrid:
    """Return the cells of a file, a DataFrame or a mapping {respondent: {column: partworth}}."""
    if isinstance(source, Mapping):
        return CellGrid.of_mapping(source)
    if is_frame(source):
        return CellGrid.of_array(source)
    if not isinstance(source, str | os.PathLike):
        raise UsageError(f"expected a path, a DataFrame or a mapping, found {type(source).__name__}")

    data = unpacked(read_bytes(source), Path(source).name).data
    content = binary_content(data, options.sheet)
    if content is None:
        return grid_of_text(decode(data, options.encoding))
    if isinstance(content, Worksheet):
        return content.grid
    if isinstance(content, CellGrid):
        return content
    raise InputError("expected a table with a header: a CSV file, a workbook or a Parquet file")


def read_respondents(grid: CellGrid, design: Design, options: ReadOptions) -> Respondents:
    """Return the partworths that the design uses, or raise InputError that asks about all the doubts."""
    options = replace(options, items=tuple(names_in_header(design, grid)))  # They show where the header is.
    options, doubts = dropping_hidden(grid, options)
    table = _table(without_dropped_lines(grid, options), options)

    columns = match_columns(design, table, options)
    options = replace(options, items=tuple(columns.labels.values()))
    shape = _shape(table, options)
    roles = _roles(shape, options)
    by_role = numbers_by_role(roles, options)

    doubts += doubts_about_unused(_unused_columns(shape, roles, options), roles, design, columns)
    doubts += _doubts_about_rows(roles, by_role[VALUATIONS], design, columns)
    doubts += _doubts_about_negative_codes(by_role[VALUATIONS], options)
    _ask(roles, by_role, options, doubts)

    # The partworth of money may be tiny, so that rounding its mean would change every valuation.
    rows, by_role = without_repeats(roles.bidders, by_role, options, unrounded=[VALUATIONS])
    ids, names = identities(rows, "bidder")
    order = np.argsort(ids)
    handles = _handles(roles)
    return Respondents(
        partworths=_partworths(by_role[VALUATIONS][order], columns),
        names=names,
        handles=[handles[rows[position]] for position in order],
        sizes=by_role["size"][order] if "size" in by_role else None,
        references=list(columns.references.values()),
        skipped=roles.table.passed_over() + [quote(name) for name in options.drop],
    )


def _table(grid: CellGrid, options: ReadOptions) -> Table:
    """Return the table under the row that has the design's columns, or else under whatever header it has."""
    table = table_under_named_header(grid, options) or Table.of(grid).trimmed()
    if not table.names:
        raise InputError(
            f"line {table.first_line}: expected a header with the columns that the design names, such as "
            f"{quote(options.items[0])}. If the table has none, put a line with their names in front of it"
        )
    return table


def _shape(table: Table, options: ReadOptions) -> MatrixShape:
    """Return the table with its column of names, which is found as in any matrix, among the columns left over."""
    shape = shape_of(table, options, is_matrix=True, is_in_memory=False)
    assert isinstance(shape, MatrixShape)
    if shape.names_column is not None:
        return shape

    # Where the columns are picked, only texts count as names. But ids are often numbers, under a label such as `id`.
    named = [*options.items, *options.dropped_labels, *options.terms.values()]
    taken = {column for name in named for column in shape.table.columns_named(name)}
    for column, label in enumerate(shape.table.names):
        may_have_ids = column not in taken and has_label_of_names(label)
        if may_have_ids and all(map(str.isdigit, shape.table.column(column))):
            return shape._replace(names_column=column)
    return shape


def _roles(shape: MatrixShape, options: ReadOptions) -> MatrixRoles:
    roles = give_roles(shape, options)
    assert isinstance(roles, MatrixRoles)
    return roles


def _unused_columns(shape: MatrixShape, roles: MatrixRoles, options: ReadOptions) -> list[MatrixLine]:
    """Return the columns without a role, but for the row numbers that pandas and R write first."""
    as_it_stands = replace(options, items=(), labels="both", layout="matrix")  # So no label gives a column a role.
    unused = []
    for column in _roles(shape, as_it_stands).items:
        has_row_numbers = column.position == 0 and not column.label
        if column not in roles.items and not has_row_numbers:
            unused.append(column)
    return unused


def _doubts_about_rows(roles: MatrixRoles, cells: NumberCells, design: Design, columns: Columns) -> Iterator[Doubt]:
    """Yield a doubt for each respondent who lacks a partworth, and one for all who do not mind paying more."""
    handles = _handles(roles)
    is_gap = np.isnan(cells.figures)
    for position in np.flatnonzero(is_gap.any(axis=1)).tolist():
        row = roles.bidders[position]
        column = int(np.argmax(is_gap[position]))
        finding = (
            f"expected the partworth of {quote(roles.items[column].name)} for {quote(row.name)}, "
            f"found {quote(cells.texts[position, column])}"
        )
        yield Doubt(cells[position].place(column), finding, [_leave_out([handles[row]])])

    complete = np.flatnonzero(~is_gap.any(axis=1))
    carefree = []
    for position, partworths in zip(complete.tolist(), _partworths(cells[complete], columns), strict=True):
        if price_line(design, partworths).slope >= 0:
            carefree.append(handles[roles.bidders[position]])
    if carefree and len(carefree) == len(complete):
        raise InputError(
            "the design's key 'price': no respondent minds paying more. The utility of a higher price must be lower, "
            "so the utility of paying one unit more must be negative"
        )
    if carefree:
        yield _doubt_about_carefree(carefree)


def _doubt_about_carefree(handles: list[str]) -> Doubt:
    listed = abridged([quote(handle) for handle in handles], _MOST_LISTED, ", ", rest=" and {} more")
    verb = "does" if len(handles) == 1 else "do"
    finding = f"{plural(len(handles), 'respondent')} {verb} not mind paying more, and would pay any price: {listed}"
    return Doubt("", finding, [_leave_out(handles)])


def _doubts_about_negative_codes(cells: NumberCells, options: ReadOptions) -> list[Doubt]:
    """Return a doubt for a code such as -999. Among valuations its sign gives it away, but not among partworths."""
    mirrored = replace(cells, figures=-cells.figures)
    column = np.broadcast_to(np.arange(cells.figures.shape[1]), cells.figures.shape)
    return outliers({VALUATIONS: mirrored}, column, options, only_codes=True)


def _leave_out(handles: list[str]) -> Reply:
    """Return the answer that these respondents are no part of the market."""
    if len(handles) == 1:
        return Reply("leave out {}", {"--drop": handles}, handles[0])
    return Reply(f"leave out those {len(handles)} respondents", {"--drop": handles})


def _handles(roles: MatrixRoles) -> dict[MatrixLine, str]:
    """Return what --drop calls each row: its label, or its place if the label is not its alone."""
    counts = Counter([*roles.table.names, *(row.label for row in roles.bidders)])
    return {row: row.name if counts[row.label] == 1 else row.place for row in roles.bidders}


def _ask(roles: MatrixRoles, by_role: dict[str, NumberCells], options: ReadOptions, doubts: Sequence[Doubt]) -> None:
    """Ask about these doubts and about those of any matrix, such as a row of means or a name that repeats.

    A partworth may be negative, and a cell that is no number has its doubt already. So neither is asked about again.
    """
    cells = by_role[VALUATIONS]
    numbers = np.where(np.isnan(cells.figures), "", cells.numbers)
    by_role = by_role | {VALUATIONS: replace(cells, numbers=numbers)}
    ask_about_matrix(roles, by_role, replace(options, negative="zero"), doubts, offered_roles=())


def _partworths(cells: NumberCells, columns: Columns) -> list[Partworths]:
    """Return the exact numbers of each row, by the design's names. The cells are in the order of `columns`."""
    rows = []
    for lines, numbers in zip(cells.lines, cells.numbers.tolist(), strict=True):
        with naming(f"line {lines[0]}"):
            rows.append(dict(zip(columns.labels, map(to_fraction, numbers), strict=True)))

    references = {level.name: Fraction(0) for level in columns.references.values()}
    return [row | references for row in rows]

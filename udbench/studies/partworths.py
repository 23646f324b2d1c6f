"""Reading a table of partworths, with a row for each respondent. The steps are those of reading any matrix."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from udbench.core.errors import InputError, UsageError, quote
from udbench.formats.files import read_bytes
from udbench.formats.instances.cells import VALUATIONS, NumberCells
from udbench.formats.instances.from_table import dropping_hidden, without_dropped_lines
from udbench.formats.instances.matrix import identities, numbers_by_role, without_repeats
from udbench.formats.instances.roles import MatrixLine, MatrixRoles, give_roles
from udbench.formats.instances.shapes import MatrixShape, shape_of, table_under_named_header
from udbench.formats.options import ReadOptions
from udbench.formats.tables.containers import binary_content, unpacked
from udbench.formats.tables.delimited import grid_of_text
from udbench.formats.tables.grid import CellGrid
from udbench.formats.tables.table import Table
from udbench.formats.tables.workbook import Worksheet
from udbench.formats.text import decode
from udbench.objects.arrays import is_frame
from udbench.studies.columns import has_label_of_names, match_columns, names_in_header, partworths_in
from udbench.studies.design import Design, Level
from udbench.studies.doubts import (
    ask_about_partworths,
    doubts_about_negative_codes,
    doubts_about_rows,
    doubts_about_unused,
    handles_of,
)
from udbench.studies.valuations import Partworths

# The reading options that have a meaning for partworths. The design settles what the others would.
OPTIONS = ("names", "size", "drop", "keep", "hidden", "missing", "repeated", "decimal_mark", "sheet", "encoding")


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

    unused = _unused_columns(shape, roles, options)
    doubts += doubts_about_unused(unused, roles, design, columns)
    doubts += doubts_about_rows(roles, by_role[VALUATIONS], design, columns)
    doubts += doubts_about_negative_codes(by_role[VALUATIONS], options)
    ask_about_partworths(roles, by_role, options, doubts)

    # The partworth of money may be tiny, so that rounding its mean would change every valuation.
    rows, by_role = without_repeats(roles.bidders, by_role, options, unrounded=[VALUATIONS])
    ids, names = identities(rows, "bidder")
    order = np.argsort(ids)
    handles = handles_of(roles)
    return Respondents(
        partworths=partworths_in(by_role[VALUATIONS][order], columns),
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

"""The steps from a grid of cells to an instance."""

from dataclasses import replace

from udbench.core.errors import InputError, quote
from udbench.formats.instances import text
from udbench.formats.instances.log import read_log
from udbench.formats.instances.matrix import read_matrix
from udbench.formats.instances.roles import LogRoles, give_roles
from udbench.formats.instances.shapes import shape_of, table_under_named_header
from udbench.formats.options import ReadOptions, find, picked
from udbench.formats.questions import Doubt, Reply
from udbench.formats.tables.grid import CellGrid, Row
from udbench.formats.tables.table import Table
from udbench.objects.instance import Instance

_HEADER_ROWS = 20  # in which a hidden column's label is looked for
_ABOUT_HIDDEN = (
    Reply("leave out what is hidden", {"--hidden": "drop"}),
    Reply("read what is hidden too", {"--hidden": "keep"}),
)


def instance_of_grid(
    grid: CellGrid, options: ReadOptions, *, may_be_text_format: bool = False, is_in_memory: bool = False
) -> Instance:
    """Read a table, or raise InputError that asks about it.

    A matrix without labels has a row for each bidder if it `is_in_memory`. In a file it could be either way round.
    """
    options, doubts = dropping_hidden(grid, options)
    grid = without_dropped_lines(grid, options)
    headed = table_under_named_header(grid, options)
    table = headed or Table.of(grid).trimmed()
    if may_be_text_format and (instance := text.instance_of_table(table, options)):
        return instance

    shape = shape_of(table, options, is_matrix=bool(headed), is_in_memory=is_in_memory)
    roles = give_roles(shape, options)
    if isinstance(roles, LogRoles):
        return read_log(roles, options, doubts)
    return read_matrix(roles, options, doubts)


def dropping_hidden(grid: CellGrid, options: ReadOptions) -> tuple[ReadOptions, list[Doubt]]:
    """Return options that leave out what is hidden in a workbook, and the doubts about it that are not settled.

    It is left out even while it is in doubt, so that one message can ask about it and about all else.
    """
    hidden = _hidden_places(grid, options)
    doubts = []
    if options.hidden is None:
        doubts = [Doubt(place, f"{quote(name)} is hidden in the workbook", _ABOUT_HIDDEN) for place, name in hidden]
    return replace(options, drop=(*options.drop, *(place for place, _ in hidden))), doubts


def without_dropped_lines(grid: CellGrid, options: ReadOptions) -> CellGrid:
    """Return the grid without the lines that --drop names by number. They may be in the way of the header."""
    if not options.dropped_lines:
        return grid
    absent = options.dropped_lines - {row.line for row in grid.rows}
    if absent:
        raise InputError(f"found no line {min(absent)} to drop")
    return replace(grid, rows=[row for row in grid.rows if row.line not in options.dropped_lines])


def _hidden_places(grid: CellGrid, options: ReadOptions) -> list[tuple[str, str]]:
    """Return the place and the first text of each hidden row and column that no option names."""
    if options.hidden == "keep" or not (grid.hidden_lines or grid.hidden_fields):
        return []

    cells = {f"line {row.line}": _label_cells(row) for row in grid.rows if row.line in grid.hidden_lines}
    for field in sorted(grid.hidden_fields & _fields_in_use(grid, options)):
        cells[f"field {field}"] = [row.cells[field - 1] for row in grid.rows[:_HEADER_ROWS]]

    named = [*options.drop, *options.keep, *options.terms.values(), *options.items]
    named += [end.strip() for span in options.items for end in span.split(":")]
    if options.names:
        named.append(options.names)
    return [
        (place, next(filter(None, labels), ""))
        for place, labels in cells.items()
        if not any(find(name, [place, *labels]) for name in named)
    ]


def _label_cells(row: Row) -> list[str]:
    """Return the row's first filled cell in a list, which is empty if the row has none."""
    return [cell for cell in row.cells if cell][:1]


def _fields_in_use(grid: CellGrid, options: ReadOptions) -> frozenset[int]:
    """Return the hidden fields that might be read. Where the options pick the columns, only a span can have one."""
    if options.columns:
        return frozenset()
    if not options.items or options.layout == "transposed":
        return grid.hidden_fields

    headed = table_under_named_header(grid, options)
    if headed is None or headed.header is None:
        return frozenset()
    return frozenset(column + 1 for column in picked(options.items, headed.header.cells))

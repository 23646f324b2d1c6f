"""The shape of a table: whether it is a log or a matrix, and where a matrix has its labels.

A log has a row for each valuation. A matrix has a row for each bidder, or for each item if it is transposed.
Where two shapes fit, udbench asks.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from udbench.core.errors import InputError
from udbench.formats.instances.log_shapes import LogShape, log_answers, log_by_labels, log_by_position, may_be_log
from udbench.formats.instances.margins import choices_of_header, choices_of_names_column
from udbench.formats.options import ReadOptions, picked
from udbench.formats.questions import Reply, choice, leave_out
from udbench.formats.tables.grid import CellGrid, Row
from udbench.formats.tables.table import Table, check_widths
from udbench.objects.labels import VALUATION_ROLES, numbering, role_of, side_of

HEADER_WITHIN = 50  # rows
_LABELS = {  # the value of --labels and its meaning, by whether there is a header and a column of names
    (False, False): ("none", "without labels"),
    (True, False): ("columns", "with labels in its first row"),
    (False, True): ("rows", "with labels in its first column"),
    (True, True): ("both", "with labels in its first row and column"),
}
_LAYOUTS = {"matrix": "a row is a bidder", "transposed": "a row is an item"}
_COUNTED = re.compile(r"([A-Za-z]+?)[ _#.-]*(?:[0-9]+|(?<= )\w)")  # a word and a count, as in item3 and Bidder A
_DEFAULT_LABEL = re.compile(r"[VX]?[0-9]+(?:\.0+)?")  # as pandas and R number rows and columns


class MatrixShape(NamedTuple):
    """A table whose rows all have one width, and the column that has their names."""

    table: Table
    names_column: int | None
    is_transposed: bool = False


def table_under_named_header(grid: CellGrid, options: ReadOptions) -> Table | None:
    """Return the table under the first row with the labels of --items and --names, unless a log's header is before."""
    wanted = [] if options.layout == "transposed" else list(options.items)
    if options.names:
        wanted.append(options.names)
    if not wanted or options.columns:
        return None

    for position, row in enumerate(grid.rows[:HEADER_WITHIN]):
        with suppress(InputError):
            picked(wanted, row.cells)
            titles = sum(any(above.cells) for above in grid.rows[:position])
            return Table(row, grid.rows[position + 1 :], grid, titles)
        if set(map(role_of, row.cells)) >= set(VALUATION_ROLES):
            break
    return None


def shape_of(table: Table, options: ReadOptions, *, is_matrix: bool, is_in_memory: bool) -> LogShape | MatrixShape:
    """Return the one shape that fits, or raise InputError that offers those that do.

    `is_matrix` says that --items or --names has found a matrix's header.
    """
    is_undecided = not (is_matrix or options.says_matrix)
    if is_undecided or options.columns:
        _check_is_no_solution(table, options)
        log = log_by_labels(table, options)
        if log:
            return log
    if options.layout == "rows":
        return log_by_position(table)

    as_a_log = log_answers(table, options) if is_undecided and may_be_log(table, options) else []
    shape = _with_even_rows(_only_matrix_shape(table, options, as_a_log), options)
    return shape._replace(is_transposed=_layout(shape, options, is_in_memory) == "transposed")


def may_turn_round(options: ReadOptions) -> bool:
    """Return whether no option has said which way round a matrix is, or where its labels are."""
    return not (options.layout or options.labels or options.items or options.names)


def turn_round(is_transposed: bool) -> Reply:
    """Return the answer that a matrix is the other way round."""
    layout = "matrix" if is_transposed else "transposed"
    return Reply(_LAYOUTS[layout], {"--layout": layout})


def _only_matrix_shape(table: Table, options: ReadOptions, as_a_log: list[Reply]) -> MatrixShape:
    """Return the one way in which the table is a matrix. Ask if there are several, or if it may also be a log."""
    shapes = [
        MatrixShape(headed, column)
        for headed in choices_of_header(table, options)
        for column in choices_of_names_column(headed, options)
    ]
    if as_a_log or len(shapes) > 1:
        answers = list(as_a_log)
        for shape in shapes:
            answers += _answers_for(shape, options, has_rivals=len(shapes) > 1)
        raise choice(f"line {table.first_line}", "this table does not say how it is to be read", *answers)
    if not shapes:
        raise InputError(f"line {table.first_line}: this table has no rows of values under a header, or no column")
    return shapes[0]


def _check_is_no_solution(table: Table, options: ReadOptions) -> None:
    """Raise InputError if the table looks like a price list, unless an option shows that it is meant."""
    if options.says_log or options.drop or options.keep or options.items:
        return
    if table.columns_for("price") and not table.columns_for("value") and not options.terms:
        raise InputError(
            f"line {table.first_line}: a `price` column belongs to a solution. The instance comes first. "
            "If these are valuations, --columns BIDDER,ITEM,VALUE or --layout matrix says so"
        )


def _labels(shape: MatrixShape) -> tuple[str, str]:
    """Return the value of --labels that gives this shape, and its meaning in words."""
    return _LABELS[bool(shape.table.names), shape.names_column is not None]


def _answers_for(shape: MatrixShape, options: ReadOptions, *, has_rivals: bool) -> list[Reply]:
    """Return the answers that choose this shape. They say no more than is needed, so that no doubt is silenced.

    `has_rivals` says that the labels could also be elsewhere.
    """
    labels, words = _labels(shape)
    meaning = f"a matrix {words}"
    chosen = {"--labels": labels} if has_rivals else {}
    if has_rivals and shape.names_column and shape.table.names:
        name = shape.table.name_of(shape.names_column)
        return [Reply("a matrix with its rows' names in {}", {"--names": name}, name)]

    if options.layout is None and _is_unlabelled(shape):
        return [Reply(f"{meaning}; {words}", {"--layout": layout} | chosen) for layout, words in _LAYOUTS.items()]
    return [Reply(meaning, chosen or {"--layout": _layout_by_labels(shape, options) or "matrix"})]


def _with_even_rows(shape: MatrixShape, options: ReadOptions) -> MatrixShape:
    """Return the shape with just the rows of the matrix, or raise InputError if one has too few or too many cells."""
    table = shape.table
    rows = _even_rows(shape, options)
    if not table.names:
        return shape._replace(table=replace(table, body=rows))

    names = list(table.names)
    if not options.labels and (index_name := _index_name(rows, shape.names_column)):
        names[shape.names_column or 0] = index_name
        rows = rows[1:]
    return shape._replace(table=replace(table, header=Row(table.first_line, names), body=rows))


def _even_rows(shape: MatrixShape, options: ReadOptions) -> list[Row]:
    """Return the rows under the header, with any blank one at the full width. Raises InputError for another width."""
    table = shape.table
    rows = table.body if shape.names_column is None and not options.items else table.filled
    if not rows:
        raise InputError("has no rows under its header")

    if table.names:
        width = table.named_width
    else:
        first_row = (table.filled or rows)[0]
        width = len(first_row.cells)
        if not (options.labels or options.drop):
            _check_last_separator(shape, width)

    rows = [row if any(row.cells) else Row(row.line, [""] * width) for row in rows]
    check_widths(rows, width)
    return rows


def _check_last_separator(shape: MatrixShape, width: int) -> None:
    """Ask about a text without a header in which the last of so many cells is empty in every row."""
    if shape.table.grid.separator and 0 < shape.table.width < width:
        raise choice(
            f"line {shape.table.first_line}",
            "every line ends in a separator, which may or may not hold an item that nobody values",
            leave_out(f"field {width}"),
            Reply("it holds one", {"--labels": _labels(shape)[0]}),
        )


def _index_name(rows: list[Row], column: int | None) -> str | None:
    """Return the name of the index if the first row has only that. pandas writes it so if the columns have one too."""
    first = rows[0].cells
    if column is None or len(rows) == 1 or sum(map(bool, first)) != 1:
        return None
    return first[column] if role_of(first[column]) in ("bidder", "item") else None


def _layout(shape: MatrixShape, options: ReadOptions, is_in_memory: bool) -> str:
    """Return which way round the matrix is. A row is a bidder, unless the labels say otherwise or there are none."""
    if options.layout or options.items or options.names:
        return options.layout or "matrix"

    place = f"line {shape.table.body[0].line}"
    answers = [Reply(words, {"--layout": layout}) for layout, words in _LAYOUTS.items()]
    layout = _layout_by_labels(shape, options)
    if layout == "transposed" and not _is_spelt_out(shape):
        raise choice(place, "going by how the labels begin, a row may be an item", *answers)
    if layout is None and _is_unlabelled(shape) and not is_in_memory:
        raise choice(place, "no label says whether a row of this matrix is a bidder or an item", *answers)
    return layout or "matrix"


def _labels_across(shape: MatrixShape) -> list[str]:
    return [name for k, name in enumerate(shape.table.names) if name and k != shape.names_column]


def _labels_down(shape: MatrixShape) -> list[str]:
    return [] if shape.names_column is None else shape.table.column(shape.names_column)


def _corner_role(shape: MatrixShape) -> str | None:
    """Return what the label above the rows' names says they are, such as "bidder" for `customer`."""
    if shape.names_column is None or not shape.table.names:
        return None
    return role_of(shape.table.names[shape.names_column])


def _layout_by_labels(shape: MatrixShape, options: ReadOptions) -> str | None:
    """Return the layout that the corner or the labels' first words give, such as `customer`, or item0 and item1."""
    taken = {*options.dropped_labels, *options.terms.values()}
    across = side_of([label for label in _labels_across(shape) if label not in taken])
    down = _corner_role(shape)
    if down not in ("bidder", "item"):
        down = side_of([label for label in _labels_down(shape) if label not in taken])

    if down == across:
        return None
    return "transposed" if down == "item" or across == "bidder" else "matrix"


def _is_spelt_out(shape: MatrixShape) -> bool:
    """Return whether the corner says `item`, or some label is just a word for a side and a count."""
    counted = filter(None, map(_COUNTED.fullmatch, [*shape.table.names, *_labels_down(shape)]))
    return _corner_role(shape) == "item" or any(role_of(match[1]) for match in counted)


def _is_unlabelled(shape: MatrixShape) -> bool:
    """Return whether the matrix has no labels but the numbers that programs give rows and columns by themselves."""
    if _corner_role(shape) in ("bidder", "item"):
        return False
    return _are_defaults(_labels_across(shape)) and _are_defaults(_labels_down(shape))


def _are_defaults(labels: Sequence[str]) -> bool:
    return not labels or (all(map(_DEFAULT_LABEL.fullmatch, labels)) and numbering(labels) is not None)

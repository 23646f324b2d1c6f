"""Instances as a matrix, perhaps with labels and with margins of totals."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from udbench.core.errors import InputError, UsageError, warn
from udbench.core.instance import Instance
from udbench.core.labels import numbering, order_and_names, role_of, side_of
from udbench.core.limits import MAX_VALUATIONS
from udbench.core.numbers import DECIMAL, show_scaled
from udbench.formats.instances.margins import margins, may_have_margin
from udbench.formats.instances.text import values_in_ticks
from udbench.formats.options import Labels, ReadOptions
from udbench.formats.tables.claims import Claim, Decline
from udbench.formats.tables.grid import MARGINS, MISSING, Row, Table, is_number, is_value
from udbench.formats.tables.marks import plain_numbers

_LABELS: dict[tuple[bool, bool], tuple[Labels, str]] = {  # by whether there is a header, and a column of labels
    (False, False): ("none", "without labels"),
    (True, False): ("columns", "with labels in its first row"),
    (False, True): ("rows", "with labels in its first column"),
    (True, True): ("both", "with labels in its first row and column"),
}


@dataclass(frozen=True)
class _Matrix:
    """A table taken apart. `across` and `down` are the labels of its columns and its rows, if it has them."""

    table: Table
    rows: list[Row]
    columns: list[int]
    across: list[str] | None
    down: list[str] | None
    corner: str
    had_margins: bool = False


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


def matrices(table: Table, options: ReadOptions) -> Iterator[Claim[Instance] | Decline]:
    """A claim for each way in which the first row and the first column can be labels or values."""
    if table.columns("value") or (table.columns("bidder") and table.columns("item")):
        yield Decline("a matrix", "its header names the columns of rows")
        return
    for headed in _headings(table, options):
        for label_columns in _label_columns(headed, options):
            labels, words = _LABELS[bool(headed.names), bool(label_columns)]
            if options.labels in (None, labels):
                way = f"--layout {options.layout or 'matrix'} --labels {labels}"
                yield Claim(f"a matrix {words}", way, partial(_read, headed, label_columns, options))
    yield Decline("a matrix", "its labels are not as --labels says" if options.labels else "it has no column of values")


def _headings(table: Table, options: ReadOptions) -> list[Table]:
    """The table with a header, without one, or both if its first row could be either."""
    if table.grid.is_bare or not table.body:
        return [table] * bool(table.body)
    if table.names:
        could_be_row = all(map(is_value, table.names[1:])) and len(table.names) > 1 and not role_of(table.names[0])
        could_be_row = could_be_row and (
            numbering(table.names[1:]) is None or not all(is_value(row.cells[0]) for row in table.filled)
        )
        return [table, table.without_header()] if could_be_row or options.labels in ("none", "rows") else [table]
    first, rest = table.body[0], table.body[1:]
    labels = first.cells[1:] if first.cells[0] == "" else first.cells
    if options.labels or not rest or not labels or not all(map(str.isdigit, labels)) or len(set(labels)) < len(labels):
        return [table, table.under_first_row()] if options.labels and rest else [table]
    if first.cells[0] == "" and numbering(labels) is not None and _labels_its_rows(rest):
        return [table.under_first_row()]  # as pandas writes it
    other_style = not any(cell.isdigit() for row in rest for cell in row.cells[first.cells[0] == "" :])
    doubtful = first.cells[0] == "" or numbering(labels, (0,)) is not None or other_style
    return [table, table.under_first_row()] if doubtful else [table]


def _labels_its_rows(rows: list[Row]) -> bool:
    firsts = [row.cells[0] for row in rows if any(row.cells) and row.cells[0].lower() not in MARGINS]
    return numbering(firsts) is not None or not any(map(is_value, firsts))


def _label_columns(table: Table, options: ReadOptions) -> list[list[int]]:
    """Each possible choice of the columns that hold no values."""
    rows, names = table.filled, table.names
    if table.grid.is_bare or not rows:
        return [[]]
    firsts = [row.cells[0] for row in rows]
    used = [k for k in range(len(names)) if any(row.cells[k : k + 1] not in ([], [""]) for row in rows)]
    named = [k for k in used if role_of(names[k]) or (names[k] == "" and k == used[0])]
    if named or (not all(map(is_value, firsts)) and 2 * sum(map(is_number, firsts)) <= len(firsts)):
        return [named or [0]] if len(named or [0]) < max(table.width, len(names)) else []
    if table.width == 1:
        return [[]]
    is_odd_one = bool(names) and (numbering(names) is None and not side_of(names))
    are_ids = all(map(str.isdigit, firsts)) and len(set(firsts)) == len(firsts)
    other_style = not any(cell.isdigit() for row in rows for cell in row.cells[1:])
    counts = numbering(firsts, (0, 1) if names else (0,)) is not None
    doubtful = (
        are_ids
        and (is_odd_one or not names)
        and (counts or other_style or (is_odd_one and numbering(names[1:]) is not None))
    )
    return [[], [0]] if doubtful or options.labels else [[]]


def _read(table: Table, label_columns: list[int], options: ReadOptions) -> Instance:
    matrix = _without_margins(_take_apart(table, label_columns, options), options)
    places = [
        (r, c) for r, row in enumerate(matrix.rows) for c, k in enumerate(matrix.columns) if _has_value(row.cells[k])
    ]
    cells = [(matrix.rows[r].line, matrix.rows[r].cells[matrix.columns[c]]) for r, c in places]
    ticks, decimals = values_in_ticks(
        cells, table, options, lambda k: f"line {cells[k][0]}, field {matrix.columns[places[k][1]] + 1}"
    )
    row, column = np.array(places, dtype=np.int64).reshape(-1, 2).T
    sides = [(len(matrix.rows), matrix.down, row), (len(matrix.columns), matrix.across, column)]
    is_transposed = _is_transposed(matrix, options)
    (bidders, bidder_labels, bidder), (items, item_labels, item) = sides[::-1] if is_transposed else sides
    metadata: dict[str, object] = {}
    if bidder_labels:
        order, metadata["bidder_names"] = order_and_names(bidder_labels, "bidder")
        bidder = order[bidder]
    if item_labels:
        order, metadata["item_names"] = order_and_names(item_labels, "item")
        item = order[item]
    notes = table.passed_over() + ["its totals"] * matrix.had_margins
    metadata["read_as"] = (
        f"a row for each {'item' if is_transposed else 'bidder'}" + f"; skipped: {', '.join(notes)}" * bool(notes)
    )
    instance = Instance.from_ticks(bidders, items, bidder, item, ticks, decimals)
    return replace(instance, metadata={key: value for key, value in metadata.items() if value})


def _has_value(cell: str) -> bool:
    return cell != "0" and cell.lower() not in MISSING


def _take_apart(table: Table, label_columns: list[int], options: ReadOptions) -> _Matrix:
    names, rows = table.names, table.filled if label_columns else table.body
    width = Row(0, names).width if names else len(table.filled[0].cells if table.filled else rows[0].cells)
    if not names and 0 < table.width < width and not table.grid.is_bare and table.grid.separator:
        raise InputError(
            f"line {rows[0].line}: every line ends in a separator, which may or may not hold an item that nobody "
            "values. Remove those separators, or write 0 after them"
        )
    for row in (row for row in rows if not any(row.cells) and options.layout is None):
        raise InputError(
            f"line {row.line}: this empty row could be a gap, or a bidder who values nothing. "
            "Remove it, or keep it with --layout matrix or --layout transposed"
        )
    rows = list(table.of_width(width, [row if any(row.cells) else Row(row.line, [""] * width) for row in rows]))
    label = label_columns[-1] if label_columns else None
    label = next((k for k in label_columns if names and role_of(names[k]) in ("bidder", "item")), label)
    corner = names[label] if names and label is not None else ""
    if label is not None and rows and role_of(rows[0].cells[label]) and sum(map(bool, rows[0].cells)) == 1:
        corner, rows = rows[0].cells[label], rows[1:]  # pandas puts the name of the index on a line of its own
    if not rows:
        raise InputError("has no rows under its header")
    columns = [
        k
        for k in range(width)
        if k not in label_columns and (not names or names[k] or any(row.cells[k] for row in rows))
    ]
    down = None if label is None else [row.cells[label] for row in rows]
    return _Matrix(table, rows, columns, [names[k] for k in columns] if names else None, down, corner)


def _without_margins(matrix: _Matrix, options: ReadOptions) -> _Matrix:
    if not (may_have_margin(matrix.down) or may_have_margin(matrix.across)):
        return matrix
    cells = ((row.line, row.cells[k]) for row in matrix.rows for k in matrix.columns)
    plain = plain_numbers(cells, matrix.table.grid.separator, options.decimal_mark, "--decimal-mark")
    figures = np.array([float(cell) if DECIMAL.fullmatch(cell) else np.nan for cell in plain])
    row, column = margins(figures.reshape(len(matrix.rows), -1), matrix.down, matrix.across)
    rows, columns = slice(len(matrix.rows) - row), slice(len(matrix.columns) - column)
    down, across = matrix.down and matrix.down[rows], matrix.across and matrix.across[columns]
    return _Matrix(matrix.table, matrix.rows[rows], matrix.columns[columns], across, down, matrix.corner, row or column)


def _is_transposed(matrix: _Matrix, options: ReadOptions) -> bool:
    """Whether a row is an item, as the option says or the labels do."""
    if options.layout is not None:
        return options.layout == "transposed"
    down, across = role_of(matrix.corner) or side_of(matrix.down or []), side_of(matrix.across or [])
    down = side_of(matrix.down or []) if down == "id" else down
    if down == across and down:
        raise InputError(f"both the rows and the columns are labelled as {down}s: choose with --layout")
    if down not in ("bidder", "item") and not across:
        warn(
            f"line {matrix.rows[0].line}: nothing says whether this matrix is transposed, so a row is read as a bidder "
            "and a column as an item. --layout matrix confirms that; --layout transposed reads a row as an item"
        )
    return down == "item" or across == "bidder"

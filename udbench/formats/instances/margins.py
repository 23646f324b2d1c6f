"""Where a matrix may have its labels: whether its first row is a header, and which column has the rows' names.

Each public `choices_of_` function returns every reading that the options and the cells leave open. `shapes.py` asks the
user if there are several. The **corner** is the cell at the top left.
"""

import re
from collections.abc import Sequence

import numpy as np

from udbench.formats.instances.cells import figures_of
from udbench.formats.instances.doubts import FAR_ABOVE
from udbench.formats.options import ReadOptions, picked
from udbench.formats.questions import Reply, choice, leave_out
from udbench.formats.tables.numbers import is_number, is_value
from udbench.formats.tables.table import Table
from udbench.objects.labels import log_key_of, numbering, role_of, side_of

_PLAIN_CORNER = re.compile(r"|bidders?|items?|.*(id|index|idx|number|no|nr|name|label|key|0)", re.IGNORECASE)
_ALSO_ITEMS = ("good", "household")  # words for a side that name an item as often


def are_names(cells: Sequence[str]) -> bool:
    """Return whether these cells are mostly text."""
    return not all(map(is_value, cells)) and 2 * sum(map(is_number, cells)) <= len(cells)


def are_distinct(cells: Sequence[str]) -> bool:
    """Return whether no two of these cells are the same."""
    return len(set(cells)) == len(cells)


def has_repeats(cells: Sequence[str]) -> bool:
    """Return whether some of these cells are the same, though not all."""
    filled = list(filter(None, cells))
    return 1 < len(set(filled)) < len(filled)


def choices_of_header(table: Table, options: ReadOptions) -> list[Table]:
    """Return the table with a header, without one, or both ways if its first row could be either."""
    if options.items or options.names:
        return [table.with_header()]

    if options.labels in ("columns", "both"):
        headed = table.with_header()
        return [headed] if headed.body else []
    if options.labels or table.grid.is_bare or not table.body:
        return [table.without_header()] if table.names else [table]

    if not table.names and _may_be_header_under_title(table, options):
        table = table.under_first_row()
    if not table.names:
        return _choices_under_numbers(table, options)
    return [table, table.without_header()] if _may_be_a_bidder(table) else [table]


def _may_be_a_bidder(table: Table) -> bool:
    """Return whether the header is a text and then numbers, as `Ann,4,5` is, and nothing shows those to be labels."""
    corner, *labels = table.names
    if not labels or not all(map(is_value, labels)) or _is_corner(corner, labels):
        return False
    return numbering(labels) is None or not _are_row_numbers(table.column(0))


def _may_be_header_under_title(table: Table, options: ReadOptions) -> bool:
    """Return whether a row such as `customer,2023,2024`, which has passed for data under a title, may be the header."""
    if table.header is None or len(table.filled) < 2:
        return False
    corner, *labels = table.filled[0].cells
    is_like_the_other_rows = side_of(table.column(0)) and not role_of(corner)
    if is_value(corner) or is_like_the_other_rows:
        return False
    return options.layout is None or are_distinct_numbers(list(filter(None, labels)))


def _choices_under_numbers(table: Table, options: ReadOptions) -> list[Table]:
    """Return the choices for a table whose first row has only numbers."""
    first, *rest = table.body
    rows_and_columns = [str(len(rest)), str(table.width)]
    may_be_counts = [cell.lstrip("0") for cell in first.cells] == rows_and_columns
    if may_be_counts and not options.drop:
        raise choice(
            f"line {first.line}",
            "these could be the matrix's numbers of rows and columns",
            leave_out(f"line {first.line}"),
            Reply("they are valuations", {"--labels": "none"}),
        )
    return _choices_by_first_row(table) if rest else [table]


def _choices_by_first_row(table: Table) -> list[Table]:
    """Return the table as it is, under its first row, or both, going by whether that row's numbers may be ids."""
    first, *rest = table.body
    has_empty_corner = first.cells[0] == ""
    start = 1 if has_empty_corner else 0
    labels = first.cells[start:]
    if not are_distinct_numbers(labels):
        return [table]

    headed = table.under_first_row()
    if has_empty_corner:
        has_row_labels = _are_row_numbers(headed.column(0)) or are_names(headed.column(0))
        is_from_pandas = has_row_labels and numbering(labels) is not None
        return [headed] if is_from_pandas else [table, headed]

    others = [cell for row in rest for cell in row.cells]
    return [table, headed] if _may_be_ids(labels, others, first_ids=(0,)) else [table]


def choices_of_names_column(table: Table, options: ReadOptions) -> list[int | None]:
    """Return each column that may have the rows' names. None stands for a matrix without such a column."""
    if options.names is not None:
        return [table.column_named(options.names)]

    picks_columns = bool(options.items) and options.layout != "transposed"
    named = [*options.dropped_labels, *options.terms.values()]
    taken = {column for name in named for column in table.columns_named(name)}
    if picks_columns:
        taken.update(picked(options.items, table.names))
    free = [column for column in range(_widest(table)) if column not in taken]

    if options.labels in ("rows", "both"):
        return [free[0] if free else None]
    if options.labels or table.grid.is_bare or not table.filled:
        return [None]
    if picks_columns or 0 in taken:
        return [names_column_among(table, free)]
    return _choices_by_content(table, free)


def _widest(table: Table) -> int:
    """Return the number of columns, with those that only the header has."""
    return max(table.width, len(table.names))


def _choices_by_content(table: Table, free: list[int]) -> list[int | None]:
    """Return the columns that may have the names where no option says. `free` are those without another role."""
    if _has_row_numbers_before_names(table):
        return [1]
    if _has_names_first(table):
        return [0] if _widest(table) > 1 else []

    for column, name in enumerate(table.names):
        if name.lower() in ("bidder", "item") and are_distinct(table.column(column)):
            return [column]

    texts = _columns_of_distinct_texts(table, free) if table.names else []
    if texts:
        return [_best_labelled_as_ids(table, texts)]
    if table.width > 1 and _may_have_ids_first(table):
        return [None, 0]
    return [None]


def _has_row_numbers_before_names(table: Table) -> bool:
    """Return whether pandas or R has put its row numbers before the column of names."""
    names = table.names
    return (
        len(names) > 2
        and names[0] == ""
        and _are_row_numbers(table.column(0))
        and _is_corner(names[1], table.column(1))
    )


def _has_names_first(table: Table) -> bool:
    """Return whether the first column surely labels the rows, by its texts or by the word above it."""
    first_column = table.column(0)
    if are_names(first_column):
        return True
    if not table.names:
        return False
    return _is_corner(table.names[0], first_column) or _has_repeated_people(table, 0)


def _may_have_ids_first(table: Table) -> bool:
    """Return whether the first column, which has numbers, may label the rows."""
    names = table.names
    first_column = table.column(0)
    if names:
        if numbering(names) is not None or side_of(names):
            return False  # Its label is like all the others.

        is_labelled_apart = numbering(names[1:]) is not None or role_of(names[0]) in ("bidder", "item")
        if is_labelled_apart and are_distinct(first_column):
            return True

    if not are_distinct_numbers(first_column):
        return False
    others = [cell for row in table.filled for cell in row.cells[1:]]
    return _may_be_ids(first_column, others, first_ids=(0, 1) if names else (0,))


def names_column_among(table: Table, columns: Sequence[int]) -> int | None:
    """Return the one of these columns that names the rows, if any does.

    A column of people who have several rows goes first. To lose it would be to take each row for another person.
    """
    for column in columns:
        if _has_repeated_people(table, column):
            return column

    texts = _columns_of_distinct_texts(table, columns)
    if texts:
        return _best_labelled_as_ids(table, texts)
    if 0 in columns and are_names(table.column(0)) and has_repeats(table.column(0)):
        return 0
    return None


def _has_repeated_people(table: Table, column: int) -> bool:
    """Return whether a column has a label such as `subject`, and somebody is in it more than once."""
    if column >= len(table.names):
        return False
    return log_key_of(table.names[column]) == "person" and has_repeats(table.column(column))


def _columns_of_distinct_texts(table: Table, columns: Sequence[int]) -> list[int]:
    """Return those of the columns that have another text in each row, as a column of names has."""
    found = []
    for column in columns:
        cells = table.column(column)
        if all(cells) and are_distinct(cells) and are_names(cells):
            found.append(column)
    return found


def _best_labelled_as_ids(table: Table, columns: list[int]) -> int:
    """Return the first of these columns that is labelled like ids, or else the first."""
    for column, name in enumerate(table.names):
        if column in columns and (role_of(name) or name.lower().endswith("id")):
            return column
    return columns[0]


def _are_row_numbers(cells: list[str]) -> bool:
    """Return whether the numbers among these cells count from 0 or 1."""
    return numbering([cell for cell in cells if is_number(cell)]) is not None


def _is_corner(name: str, labels: list[str]) -> bool:
    """Return whether `name`, in the table's top left corner, says that the cells beside or under it are labels.

    A word such as `customer` says so of texts and of 1, 2, 3. For other numbers it must be as plain as `id`.
    """
    if name and role_of(name) not in ("bidder", "item", "id"):
        return False
    if _PLAIN_CORNER.fullmatch(name) or are_names(labels):
        return True
    return _are_row_numbers(labels) and name.lower() not in _ALSO_ITEMS


def are_distinct_numbers(cells: list[str]) -> bool:
    """Return whether each of these cells has another whole number, as ids have."""
    return bool(cells) and all(map(str.isdigit, cells)) and are_distinct(cells)


def _may_be_ids(labels: list[str], others: list[str], first_ids: tuple[int, ...]) -> bool:
    """Return whether these whole numbers count, are the only whole ones, or are all far above the other cells.

    `first_ids` has the numbers from which they may count.
    """
    if numbering(labels, first_ids) is not None or not any(map(str.isdigit, others)):
        return True

    figures = figures_of(others)
    positive = figures[figures > 0]
    if len(labels) == 1 or not positive.size:
        return False
    far_above_the_others = max(FAR_ABOVE * np.median(positive), positive.max())
    return bool(figures_of(labels).min() > far_above_the_others)

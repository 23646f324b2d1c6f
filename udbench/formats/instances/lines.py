"""A matrix's rows and columns: their labels, and which way round those say that it is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from udbench.core.errors import InputError, plural, quote
from udbench.formats.options import Labels, ReadOptions, among, dropping, find, listing
from udbench.formats.tables.grid import Row, Table
from udbench.formats.tables.numbers import is_number, is_value
from udbench.objects.labels import role_of, side_of

LEAST_CODE = 99  # in a log, whole numbers that all lie above this and above their own count are codes, and no ids
LABELS: dict[tuple[bool, bool], tuple[Labels, str]] = {  # by whether there is a header, and a column of labels
    (False, False): ("none", "without labels"),
    (True, False): ("columns", "with labels in its first row"),
    (False, True): ("rows", "with labels in its first column"),
    (True, True): ("both", "with labels in its first row and column"),
}


@dataclass(frozen=True)
class Line:
    """A row or a column."""

    label: str | None
    place: str  # such as `line 3` or `field 2`
    at: int  # the row's place in the table's rows, or the column's in a row

    @property
    def name(self) -> str:
        return self.label or self.place


def column_of(rows: list[Row], k: int) -> list[str]:
    return [row.cells[k] if k < len(row.cells) else "" for row in rows if any(row.cells)]


def are_names(cells: list[str]) -> bool:
    return not all(map(is_value, cells)) and 2 * sum(map(is_number, cells)) <= len(cells)


def column_named(table: Table, name: str) -> int:
    found = find(name, table.names) or [k for k in range(table.width) if name == f"field {table.field(k)}"]
    if len(found) != 1:
        listed = among(table.names, name) or "none"
        raise InputError(
            f"{plural(len(found), 'column')} named {quote(name)}, where one was expected. The names are {listed}"
        )
    return found[0]


def as_a_log(table: Table, columns: Sequence[int]) -> str:
    """The options that read these columns as bidder, item and value. Numbers such as 31, 32 and 40 are no ids."""
    sides = (
        {int(cell) if cell.isdecimal() and len(cell) < 16 else 0 for cell in column_of(table.body, k)}
        for k in columns[:2]
    )
    is_gappy = any(2 * len(own) < min(own, default=0) <= LEAST_CODE for own in sides)
    return listing("--columns", [table.names[k] for k in columns]) + " --ids names" * is_gappy


def names_column(table: Table, free: Sequence[int]) -> int | None:
    """Of these, one with another text in each row: the first that is labelled like ids, or else the first."""
    columns = ((k, column_of(table.filled, k)) for k in free)
    fitting = [k for k, own in columns if all(own) and len(set(own)) == len(own) and are_names(own)]
    labels = {k: label for k, label in enumerate(table.names) if k in fitting}
    return next((k for k, x in labels.items() if role_of(x) or x.lower().endswith("id")), next(iter(fitting), None))


def layout_of(table: Table, label: int | None, but: Sequence[str] = ()) -> str | None:
    """What the labels say, `but` for these."""
    across = side_of([name for k, name in enumerate(table.names) if k != label and name not in ("", *but)])
    down = None if label is None else role_of(table.names[label]) if table.names else None
    if label is not None and down not in ("bidder", "item"):
        down = side_of([name for name in column_of(table.filled, label) if name not in but])
    if down == across:
        return None
    return "transposed" if down == "item" or across == "bidder" else "matrix"


def is_spelt_out(table: Table, label: int | None) -> bool:
    """Whether the corner names the rows, or some labels are just a word and a count, as item3 and Bidder A are."""
    labels = [*table.names, *([] if label is None else column_of(table.filled, label))]
    counted = [match[1] for one in labels if (match := re.fullmatch(r"([A-Za-z]+?)[ _#.-]*([0-9]+|(?<= )\w)", one))]
    return any(map(role_of, counted)) or (
        label is not None and bool(table.names) and role_of(table.names[label]) == "item"
    )


def lines_of(table: Table, label: int | None, options: ReadOptions) -> tuple[Table, list[Line], list[Line]]:
    """The table with rows of one width, its rows, and its columns of values."""
    names, rows = table.names, table.filled if label is not None or options.items else table.body
    width = Row(0, names).width if names else len((table.filled or rows)[0].cells)
    if not names and 0 < table.width < width and table.grid.separator and not (options.labels or options.drop):
        raise InputError(
            f"line {rows[0].line}: every line ends in a separator, which may or may not hold an item that nobody "
            f"values. Choose:\n  it does: --layout matrix --labels {LABELS[False, label is not None][0]}"
            f"\n  it does not: {dropping(options, [f'field {width}'])}"
        )
    for row in (row for row in rows if not any(row.cells) and options.layout is None):
        raise InputError(
            f"line {row.line}: this empty row could be a gap, or a bidder who values nothing. Choose:"
            f"\n  a gap: {dropping(options, [f'line {row.line}'])}\n  a bidder: --layout matrix"
        )
    rows = list(table.of_width(width, [row if any(row.cells) else Row(row.line, [""] * width) for row in rows]))
    is_index_name = label is not None and len(rows) > 1 and sum(map(bool, rows[0].cells)) == 1 and not options.labels
    if label is not None and names and is_index_name and role_of(rows[0].cells[label]) in ("bidder", "item"):
        names, rows = [*names[:label], rows[0].cells[label], *names[label + 1 :]], rows[1:]  # as pandas writes it
    if not rows:
        raise InputError("has no rows under its header")
    used = [k for k in range(width) if k != label and (not names or names[k] or any(row.cells[k] for row in rows))]
    columns = [
        Line(names[k] if names else None, f"field {table.field(k)}", k) for k in used if k or label != 1 or names[0]
    ]
    down = [Line(None if label is None else row.cells[label], f"line {row.line}", k) for k, row in enumerate(rows)]
    return replace(table, header=Row(table.header.line, names) if table.header else None, body=rows), down, columns


def take(name: str, sides: list[list[Line]], purpose: str) -> Line:
    """Take the rows and the columns of this name out of their lists. Returns the first."""
    lines = [line for side in sides for line in side]
    found = [lines[k] for k in find(name, [line.label or "" for line in lines])]
    found = found or [line for line in lines if line.place == name]
    if not found or (len(found) > 1 and len(sides) == 1):
        known = among([line.name for line in lines], name)
        raise InputError(f"found {plural(len(found), 'label')} {quote(name)} {purpose}, among {known}")
    for side in sides:
        side[:] = [line for line in side if line not in found]
    return found[0]

"""MatrixMarket files. They are read here, because libraries turn the decimals into floats and add up repeats."""

from collections.abc import Iterator
from typing import NamedTuple

from udbench.core.errors import InputError, quote
from udbench.core.market import check_size
from udbench.formats.tables.grid import Row
from udbench.formats.tables.numbers import to_integer
from udbench.formats.tables.separators import content_lines

_BANNER = (  # the words that may follow %%MatrixMarket
    ("matrix",),
    ("coordinate", "array"),
    ("real", "double", "integer", "unsigned-integer", "pattern"),
    ("general", "symmetric"),
)


class MatrixEntry(NamedTuple):
    """One number of the matrix. Its row and column count from 0."""

    line: int
    row: int
    column: int
    value: str


class MatrixMarket(NamedTuple):
    """The content of a MatrixMarket file. A symmetric matrix has both of its triangles."""

    rows: int
    columns: int
    entries: list[MatrixEntry]


def is_matrix_market(text: str) -> bool:
    return text.lstrip()[:14].lower() == "%%matrixmarket"


def parse_matrix_market(text: str) -> MatrixMarket:
    """Return the matrix in a MatrixMarket text, with each number as it was written."""
    words = text.lstrip().partition("\n")[0].lower().split()[1:]
    if len(words) != len(_BANNER) or not all(word in known for word, known in zip(words, _BANNER, strict=True)):
        raise InputError(
            f"line 1: expected a real, integer or pattern matrix, general or symmetric, found {quote(' '.join(words))}"
        )
    is_array = "array" in words
    is_symmetric = "symmetric" in words

    lines = (Row(number, line.split()) for number, line in content_lines(text) if line.strip())
    header = next(lines, Row(1, []))
    rows, columns, promised = _sizes(header, is_array, is_symmetric)
    if is_array:
        entries = list(_array_entries(lines, rows, is_symmetric))
    else:
        entries = [_coordinate_entry(line, rows, columns, "pattern" in words) for line in lines]
    if len(entries) != promised:
        raise InputError(f"line {header.line}: promises {promised} entries, but the file has {len(entries)}")

    if is_symmetric:
        entries += [MatrixEntry(line, column, row, value) for line, row, column, value in entries if row != column]
    return MatrixMarket(rows, columns, entries)


def _sizes(header: Row, is_array: bool, is_symmetric: bool) -> tuple[int, int, int]:
    """Return the numbers of rows, of columns, and of the entries that the file should list."""
    expected = "rows columns" if is_array else "rows columns entries"
    if len(header.cells) != len(expected.split()):
        raise InputError(f"line {header.line}: expected the sizes `{expected}`")

    rows, columns, *rest = (to_integer(size, header.line, "a size") for size in header.cells)
    if rest:
        promised = rest[0]
    elif is_symmetric:
        promised = rows * (rows + 1) // 2
    else:
        promised = rows * columns

    check_size(rows, columns, promised)
    if is_symmetric and rows != columns:
        raise InputError(f"line {header.line}: a symmetric matrix must be square")
    return rows, columns, promised


def _array_entries(lines: Iterator[Row], rows: int, is_symmetric: bool) -> Iterator[MatrixEntry]:
    """Yield the entries of an array, which goes column by column. A symmetric one has only its lower triangle."""
    row = 0
    column = 0
    for line in lines:
        _check_fields(line, 1)
        yield MatrixEntry(line.line, row, column, line.cells[0])

        row += 1
        if row == rows:
            column += 1
            row = column if is_symmetric else 0


def _coordinate_entry(line: Row, rows: int, columns: int, is_pattern: bool) -> MatrixEntry:
    _check_fields(line, 2 if is_pattern else 3)
    row, column = (to_integer(cell, line.line, "an index") for cell in line.cells[:2])
    if not (1 <= row <= rows and 1 <= column <= columns):
        raise InputError(f"line {line.line}: ({row}, {column}) is outside the matrix, whose indices count from 1")
    return MatrixEntry(line.line, row - 1, column - 1, "1" if is_pattern else line.cells[2])


def _check_fields(line: Row, count: int) -> None:
    if len(line.cells) != count:
        raise InputError(f"line {line.line}: expected {count} fields, found {quote(' '.join(line.cells))}")

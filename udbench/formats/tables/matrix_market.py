"""MatrixMarket files. They are read here, because libraries turn the decimals into floats and add up repeats."""

from collections.abc import Iterator
from typing import NamedTuple

from udbench.core.errors import InputError, quote
from udbench.core.market import check_size
from udbench.formats.tables.delimited import content_lines
from udbench.formats.tables.numbers import to_integer

_KINDS = (
    ("matrix",),
    ("coordinate", "array"),
    ("real", "double", "integer", "unsigned-integer", "pattern"),
    ("general", "symmetric"),
)


class _Cell(NamedTuple):
    line: int
    row: int  # from 0
    column: int
    value: str


def is_matrix_market(text: str) -> bool:
    return text.lstrip()[:14].lower() == "%%matrixmarket"


def parse_matrix_market(text: str) -> tuple[int, int, list[_Cell]]:
    """The numbers of rows and columns, and the entries. A symmetric matrix gets both of its triangles."""
    words = text.lstrip().partition("\n")[0].lower().split()[1:]
    if len(words) != len(_KINDS) or not all(word in kind for word, kind in zip(words, _KINDS, strict=True)):
        raise InputError(
            f"line 1: expected a real, integer or pattern matrix, general or symmetric, found {quote(' '.join(words))}"
        )
    is_array, is_pattern, is_symmetric = words[1] == "array", words[2] == "pattern", words[3] == "symmetric"
    lines = ((number, line.split()) for number, line in content_lines(text) if line.strip())
    at, sizes = next(lines, (1, []))
    if len(sizes) != 3 - is_array:
        raise InputError(f"line {at}: expected the sizes `rows columns{'' if is_array else ' entries'}`")
    rows, columns, *rest = (to_integer(size, at, "a size") for size in sizes)
    promised = rest[0] if rest else rows * (rows + 1) // 2 if is_symmetric else rows * columns
    check_size(rows, columns, promised)
    if is_symmetric and rows != columns:
        raise InputError(f"line {at}: a symmetric matrix must be square")
    places = ((row, column) for column in range(columns) for row in range(column * is_symmetric, rows))
    entries = list(_entries(lines, places if is_array else None, is_pattern, rows, columns))
    if len(entries) != promised:
        raise InputError(f"line {at}: promises {promised} entries, but the file has {len(entries)}")
    mirrored = [
        _Cell(line, column, row, value) for line, row, column, value in entries if is_symmetric and row != column
    ]
    return rows, columns, entries + mirrored


def _entries(
    lines: Iterator[tuple[int, list[str]]],
    places: Iterator[tuple[int, int]] | None,
    is_pattern: bool,
    rows: int,
    columns: int,
) -> Iterator[_Cell]:
    width = 1 if places else 3 - is_pattern
    for line, cells in lines:
        if len(cells) != width:
            raise InputError(f"line {line}: expected {width} fields, found {quote(' '.join(cells))}")
        row, column = next(places, (0, 0)) if places else (to_integer(cell, line, "an index") - 1 for cell in cells[:2])
        if not (0 <= row < rows and 0 <= column < columns):
            raise InputError(
                f"line {line}: ({row + 1}, {column + 1}) is outside the matrix, whose indices count from 1"
            )
        yield _Cell(line, row, column, "1" if is_pattern else cells[-1])

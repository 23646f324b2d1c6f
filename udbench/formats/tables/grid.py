"""A grid of cells: what is left of a text file, a workbook or an array once its format has been read."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from udbench.core.errors import InputError, quote
from udbench.core.limits import MAX_CELLS
from udbench.objects.arrays import is_frame
from udbench.objects.labels import role_of

_OTHER_SIDE = {"bidder": "item", "item": "bidder"}


class Row(NamedTuple):
    """The cells of one row, and the number of its line in the file."""

    line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """The number of cells, without the empty ones at the end."""
        width = len(self.cells)
        while width and not self.cells[width - 1]:
            width -= 1
        return width

    def __str__(self) -> str:
        return quote(" | ".join(self.cells[:20]))


@dataclass(frozen=True)
class CellGrid:
    """Rows in which every cell is text, as it was written. Empty cells and rows of them are kept."""

    rows: list[Row]
    separator: str = ""  # of a text file; a space stands for any white space
    is_bare: bool = False  # an array of numbers, which cannot have labels
    points_are_decimal: bool = False  # whether each cell such as 2.125 was stored as a number, and not as text
    comments: int = 0  # lines that were left out
    has_formulas: bool = False  # whose results were never worked out
    hidden_lines: frozenset[int] = frozenset()  # of a workbook
    hidden_fields: frozenset[int] = frozenset()
    margin: int = 0  # empty columns that were taken off its left

    @classmethod
    def of(cls, rows: Iterable[Iterable[Any]], is_bare: bool = False) -> Self:
        """Return the grid of values of any kind. None is an empty cell."""
        made = []
        for line, values in enumerate(rows, start=1):
            made.append(Row(line, ["" if value is None else str(value).strip() for value in values]))
        return cls(made, is_bare=is_bare, points_are_decimal=is_bare)

    @classmethod
    def of_array(cls, array: Any) -> Self:
        """Return the grid of a numpy array or a DataFrame. An index is the first column, as in a CSV file."""
        check_cells(int(np.prod(array.shape)))
        if is_frame(array):
            return cls.of(_rows_of_frame(array))
        if array.dtype.names and array.ndim == 1:
            columns = [array[name] for name in array.dtype.names]
            return cls.of([array.dtype.names, *zip(*columns, strict=True)])
        if array.ndim not in (1, 2) or array.dtype.kind not in "iufOU":
            raise InputError(f"expected a vector or a matrix of numbers, found shape {array.shape} of {array.dtype}")

        matrix = np.asarray(array)
        if matrix.ndim == 1:
            matrix = matrix[:, None]
        return cls.of(matrix, is_bare=array.dtype.kind in "iuf")

    @classmethod
    def of_mapping(cls, mapping: Mapping[Any, Any]) -> Self:
        """Return the matrix of {bidder: {item: value}} or {(bidder, item): value}."""
        values: dict[Any, dict[Any, Any]] = {}
        for key, value in mapping.items():
            if isinstance(value, Mapping):
                values.setdefault(key, {}).update(value)
            elif isinstance(key, tuple) and len(key) == 2:
                values.setdefault(key[0], {})[key[1]] = value
            else:
                raise InputError("expected {bidder: {item: value}} or {(bidder, item): value}")

        items = list(dict.fromkeys(item for row in values.values() for item in row))
        check_cells(len(values) * len(items))
        rows = [[bidder, *map(row.get, items)] for bidder, row in values.items()]
        return cls.of([["bidder", *items], *rows])


def _rows_of_frame(frame: Any) -> list[Any]:
    # An index without a name has the bidders if the columns are said to be items, and the other way round.
    corner = _OTHER_SIDE.get(role_of(str(frame.columns.name)) or "", "")
    header = [corner if name is None else name for name in frame.index.names]
    header.extend(frame.columns)

    columns = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    for _, column in frame.items():
        cells = zip(column.to_numpy(), column.isna(), strict=True)
        columns.append([None if is_empty else value for value, is_empty in cells])
    return [header, *zip(*columns, strict=True)]


def check_cells(count: int) -> None:
    """Raise InputError if a table of so many cells is past the limit."""
    if count > MAX_CELLS:
        raise InputError(f"has more than the limit of {MAX_CELLS:,} cells")

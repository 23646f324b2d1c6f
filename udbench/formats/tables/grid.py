"""A grid of cells, and the table that it holds: a body, perhaps under a header and titles."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import dropwhile
from typing import Any, NamedTuple, Self

import numpy as np

from udbench.core.errors import InputError, plural, quote
from udbench.core.limits import MAX_CELLS
from udbench.formats.tables.numbers import UNWORKED, is_number, is_value
from udbench.objects.arrays import is_frame
from udbench.objects.labels import Role, numbers_of, role_of

_MOST_TITLES = 20
MARGINS = frozenset({"total", "totals", "grand total", "sum", "all", "mean", "average", "max"})


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """Without the empty cells at its end."""
        return next((k for k in range(len(self.cells), 0, -1) if self.cells[k - 1]), 0)

    def __str__(self) -> str:
        return quote(" | ".join(self.cells[:20]))


@dataclass(frozen=True)
class Grid:
    """Every cell is text, as it was written. Empty cells and rows of them are kept."""

    rows: list[Row]
    separator: str = ""  # of a text file; a space stands for any white space
    is_bare: bool = False  # an array of numbers, which cannot have labels
    comments: int = 0  # lines that were left out
    has_formulas: bool = False
    hidden_lines: frozenset[int] = frozenset()  # of a workbook
    hidden_fields: frozenset[int] = frozenset()
    margin: int = 0  # empty columns that were taken off its left

    @classmethod
    def of(cls, rows: Iterable[Iterable[Any]], is_bare: bool = False) -> Self:
        """From values of any kind. None is an empty cell."""
        made, cells = [], 0
        for line, values in enumerate(rows, start=1):
            made.append(Row(line, ["" if value is None else str(value).strip() for value in values]))
            cells += len(made[-1].cells) + 1
            check_cells(cells)
        return cls(made, is_bare=is_bare)

    @classmethod
    def of_array(cls, array: Any) -> Self:
        """A numpy array or a DataFrame. A DataFrame's index is its first column, as in a CSV file."""
        check_cells(int(np.prod(array.shape)))
        if is_frame(array):
            across = {"bidder": "item", "item": "bidder"}.get(role_of(str(array.columns.name)) or "", "")
            header = [*(across if name is None else name for name in array.index.names), *array.columns]
            index = [array.index.get_level_values(k) for k in range(array.index.nlevels)]
            columns = (array.iloc[:, k] for k in range(array.shape[1]))
            cells = ([None if gap else x for x, gap in zip(one.to_numpy(), one.isna(), strict=True)] for one in columns)
            return cls.of([header, *zip(*index, *cells, strict=True)])
        if array.dtype.names and array.ndim == 1:
            return cls.of([array.dtype.names, *zip(*(array[name] for name in array.dtype.names), strict=True)])
        if array.ndim not in (1, 2) or array.dtype.kind not in "iufOU":
            raise InputError(f"expected a vector or a matrix of numbers, found shape {array.shape} of {array.dtype}")
        return cls.of(
            np.asarray(array)[:, None] if array.ndim == 1 else np.asarray(array), is_bare=array.dtype.kind in "iuf"
        )


@dataclass(frozen=True)
class Table:
    header: Row | None
    body: list[Row]
    grid: Grid
    titles: int = 0

    @classmethod
    def of(cls, grid: Grid) -> Self:
        """The header is the first row that names two columns, or else the first that has the table's shape."""
        filled = (k for k, row in enumerate(grid.rows) if row.width or len(row.cells) == 1)
        above: list[int] = []
        for k in filled:
            is_blank = any(grid.rows[at].width >= len(grid.rows[k].cells) > 1 for at in above)
            is_blank = is_blank and all(map(is_value, grid.rows[k].cells[1:]))  # a bidder who values nothing
            if _is_data(grid.rows[k].cells, under_header=bool(above)) or is_blank or grid.is_bare:
                break
            above.append(k)
            if _names_columns(grid.rows[k].cells):
                return cls(grid.rows[k], grid.rows[k + 1 :], grid, len(above) - 1)
            if len(above) > _MOST_TITLES:
                break
        else:
            k = len(grid.rows)
        if not above:
            if k == len(grid.rows):
                raise InputError("is empty")
            return cls(None, grid.rows, grid)
        if k == len(grid.rows) or len(above) > _MOST_TITLES:
            first = grid.rows[above[0]]
            if not any(map(is_number, first.cells)):
                first = grid.rows[above[min(len(above) - 1, 1)]]  # the first may be a header
                raise InputError(f"line {first.line}: expected numbers, found {first}")
            return cls(first, grid.rows[above[0] + 1 :], grid)
        full = [at for at in above if grid.rows[at].width >= max(grid.rows[k].width, 2)]
        at = full[0] if full else above[-1]
        return cls(grid.rows[at], grid.rows[at + 1 :], grid, above.index(at))

    def trimmed(self) -> Self:
        """Without the empty rows and columns before a table that does not start in its sheet's corner."""
        grid, rows = self.grid, [self.header, *self.body] if self.header else self.body
        if grid.is_bare or (
            grid.separator and not self.header
        ):  # then they may be bidders and items without a valuation
            return self
        rows = list(dropwhile(lambda row: not any(row.cells), rows))
        margin = next((k for k in range(len(rows[0].cells)) if any(any(row.cells[k : k + 1]) for row in rows)), 0)
        if not margin and (self.header or len(rows) == len(self.body)):
            return self
        rows = [Row(line, cells[margin:] or [""]) for line, cells in rows]
        table = self.of(replace(grid, rows=rows, margin=margin))
        return replace(table, titles=table.titles + self.titles)

    def field(self, column: int) -> int:
        """Its number in the file, from 1."""
        return self.grid.margin + column + 1

    @cached_property
    def filled(self) -> list[Row]:
        """The rows of the body that have anything in them."""
        return [row for row in self.body if any(row.cells)]

    @cached_property
    def width(self) -> int:
        return max((row.width for row in self.body), default=0)

    @cached_property
    def names(self) -> list[str]:
        """The header's cells, if it is one and not a title. R's write.table leaves out the corner above its labels."""
        cells = self.header.cells if self.header else []
        if cells and len(cells) == self.width - 1 and self.grid.separator in (" ", "\t"):
            is_no_title = any(map(role_of, cells)) or numbers_of(cells) is not None or cells == ["x"]
            if is_no_title and len({row.cells[0] for row in self.filled}) == len(self.filled):
                return ["", *cells]
        if (
            self.width == 1
            and len(cells) > 1
            and self.grid.separator == " "
            and all(len(row.cells) == 1 for row in self.body)
        ):
            return [" ".join(cells)]
        return cells if len(cells) >= self.width or _names_columns(cells) else []

    def columns(self, role: Role) -> list[int]:
        return [k for k, name in enumerate(self.names) if role_of(name) == role]

    def column(self, role: Role) -> int | None:
        """Where the header has a name for this. Its plain name goes before others, such as `item name` or `bid`."""
        found = self.columns(role)
        found = [k for k in found if self.names[k].lower() == role] or found
        if self.header and len(found) > 1:
            first, second = (quote(self.names[k]) for k in found[:2])
            way_out = "remove one" if role == "price" else "--columns BIDDER,ITEM,VALUE picks an instance's"
            raise InputError(f"line {self.header.line}: both {first} and {second} could be the {role}: {way_out}")
        return found[0] if found else None

    def of_width(self, width: int, rows: list[Row] | None = None) -> Iterator[Row]:
        """The filled rows, which must all have this many cells, but for empty ones at the end."""
        for row in self.filled if rows is None else rows:
            if len(row.cells) != width and (len(row.cells) < width or row.width > width):
                raise InputError(
                    f"line {row.line}: expected {width} fields, found {len(row.cells)}: {row}"
                    + (". With decimal commas, separate fields by semicolons" if len(row.cells) > width else "")
                    + f". To leave an instance's line out: --drop 'line {row.line}'"
                )
            yield row

    def without_header(self) -> Self:
        """With the header taken for a row like the others."""
        return replace(self, header=None, body=[self.header, *self.body] if self.header else self.body)

    def under_first_row(self) -> Self:
        """With the first row taken for the header."""
        return replace(self, header=self.body[0], body=self.body[1:], titles=self.titles + bool(self.header))

    def passed_over(self) -> list[str]:
        titles = self.titles + bool(self.header and not self.names)
        counts = {"titles": titles, "comments": self.grid.comments}
        return [f"{plural(count, 'line')} of {what}" for what, count in counts.items() if count]


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"has more than the limit of {MAX_CELLS:,} cells")


def check_worked_out(cell: str, place: str, field: int) -> None:
    if cell.startswith(UNWORKED):
        raise InputError(
            f"{place}: a formula that was never worked out. Open the workbook and save it again, "
            f"or leave the column out: --drop 'field {field}'"
        )


def _names_columns(cells: list[str]) -> bool:
    return len({role_of(cell) for cell in cells[:1000]} - {None, "id"}) > 1


def _is_data(cells: list[str], under_header: bool) -> bool:
    """Values alone or, under a header, values after a label."""
    if all(map(is_value, cells)):
        return True
    numbers = sum(map(is_number, cells))
    if is_number(cells[0]) and 2 * sum(map(is_value, cells)) >= len(cells):
        return True  # with a typing error, which a layout will name
    return under_header and numbers > 0 and (len(cells) > 2 or is_number(cells[-1]))

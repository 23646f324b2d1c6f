"""The table that a grid holds: a body, perhaps under a header and titles."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import dropwhile, islice
from typing import Self

from udbench.core.errors import InputError, plural, quote
from udbench.formats.options import among, find
from udbench.formats.questions import Doubt, leave_out, question
from udbench.formats.tables.grid import CellGrid, Row
from udbench.formats.tables.numbers import is_number, is_value
from udbench.objects.labels import numbers_of, role_of

_MOST_TITLES = 20
_MOST_UNEVEN = 12  # rows that one message lists


@dataclass(frozen=True)
class Table:
    """The rows of a grid from its header on. `titles` counts the lines with text above that."""

    header: Row | None
    body: list[Row]
    grid: CellGrid
    titles: int = 0

    @classmethod
    def of(cls, grid: CellGrid) -> Self:
        """Find the header: the first row that names two columns, or else the first that has the table's shape."""
        texts, first_data = _rows_above_data(grid)
        if not texts:
            if first_data is None:
                raise InputError("is empty")
            return cls(None, grid.rows, grid)

        if _names_columns(grid.rows[texts[-1]].cells):
            position = texts[-1]
        elif first_data is None:
            position = texts[0]
            if not any(map(is_number, grid.rows[position].cells)):
                # The first row may be a header, so the second is blamed if there is one.
                row = grid.rows[texts[1] if len(texts) > 1 else texts[0]]
                raise InputError(f"line {row.line}: expected numbers, found {row}")
        else:
            wide_enough = [k for k in texts if grid.rows[k].width >= max(first_data.width, 2)]
            position = wide_enough[0] if wide_enough else texts[-1]
        return cls(grid.rows[position], grid.rows[position + 1 :], grid, titles=texts.index(position))

    def trimmed(self) -> Self:
        """Return the table without the empty rows and columns before it, if it does not start in its sheet's corner."""
        if self.grid.is_bare or (self.grid.separator and not self.header):
            return self  # There they may be bidders and items without a valuation.

        rows = list(dropwhile(lambda row: not any(row.cells), self.without_header().body))
        margin = _empty_columns(rows)
        if not margin and (self.header or len(rows) == len(self.body)):
            return self

        rows = [Row(line, cells[margin:] or [""]) for line, cells in rows]
        table = self.of(replace(self.grid, rows=rows, margin=margin))
        return replace(table, titles=table.titles + self.titles)

    def without_header(self) -> Self:
        """Return the table with its header as a row like the others."""
        if self.header is None:
            return self
        return replace(self, header=None, body=[self.header, *self.body])

    def under_first_row(self) -> Self:
        """Return the table with its first row as the header. What was the header is a title."""
        if self.header is None:
            return replace(self, header=self.body[0], body=self.body[1:])

        # Empty rows may stand between a title and its table.
        header, *body = list(dropwhile(lambda row: not any(row.cells), self.body)) or self.body
        return replace(self, header=header, body=body, titles=self.titles + 1)

    def with_header(self) -> Self:
        """Return the table with a header, which is its first row unless it has one already."""
        return self if self.names or not self.body else self.under_first_row()

    @property
    def first_line(self) -> int:
        """The number of the line on which the table begins."""
        if self.header and self.names:
            return self.header.line
        return (self.filled or self.grid.rows)[0].line

    @cached_property
    def filled(self) -> list[Row]:
        """The rows of the body that have anything in them."""
        return [row for row in self.body if any(row.cells)]

    @cached_property
    def width(self) -> int:
        """The number of columns of the body, without the empty ones at its right."""
        width = 0
        for row in self.body:
            if len(row.cells) > width:
                width = max(width, row.width)
        return width

    @cached_property
    def names(self) -> list[str]:
        """The labels of the columns. There are none if the row above the body is only a title."""
        if self.header is None:
            return []
        cells = self.header.cells
        if self._lacks_its_corner(cells):
            return ["", *cells]
        if self.grid.separator == " " and self.width == 1 and all(len(row.cells) == 1 for row in self.body):
            return [" ".join(cells)]
        if self.header.width == 1 < self.width and _may_be_labels(self.filled[0].cells):
            return []  # A spreadsheet fills up a title's row with empty cells.
        return cells if len(cells) >= self.width or _names_columns(cells) else []

    def _lacks_its_corner(self, cells: list[str]) -> bool:
        """Return whether this is a header as R's write.table gives it, with nothing above the rows' labels."""
        if len(cells) != self.width - 1 or self.grid.separator not in (" ", "\t"):
            return False
        # R calls the only column of a vector `x`.
        is_no_title = any(map(role_of, cells)) or numbers_of(cells) is not None or cells == ["x"]
        return is_no_title and len(set(self.column(0))) == len(self.filled)

    def field(self, column: int) -> int:
        """Return a column's number in the file, from 1."""
        return self.grid.margin + column + 1

    def column(self, column: int) -> list[str]:
        """Return a column's cell in each filled row."""
        return [row.cells[column] if column < len(row.cells) else "" for row in self.filled]

    def columns_for(self, role: str) -> list[int]:
        """Return the columns whose labels are a word for this role, such as "bidder"."""
        return [k for k, name in enumerate(self.names) if role_of(name) == role]

    def column_for(self, role: str) -> int | None:
        """Return the one column for this role, if any. The label `item` goes before others, such as `item name`."""
        found = self.columns_for(role)
        found = [k for k in found if self.names[k].lower() == role] or found
        if len(found) > 1:
            first, second = (quote(self.names[k]) for k in found[:2])
            way_out = "remove one" if role == "price" else "--columns BIDDER,ITEM,VALUE picks an instance's"
            raise InputError(f"line {self.first_line}: both {first} and {second} could be the {role}: {way_out}")
        return found[0] if found else None

    def name_of(self, column: int) -> str:
        """Return what an option calls a column: its label, or its place if it has no label of its own."""
        label = self.names[column]
        return label if label and self.names.count(label) == 1 else f"field {self.field(column)}"

    def columns_named(self, name: str) -> list[int]:
        """Return the columns that an option means by this label, or by a place such as `field 2`."""
        columns = range(max(self.width, len(self.names)))
        return find(name, self.names) or [k for k in columns if name == f"field {self.field(k)}"]

    def column_named(self, name: str) -> int:
        """Return the one column that an option means, or raise InputError."""
        found = self.columns_named(name)
        if len(found) != 1:
            raise InputError(
                f"{plural(len(found), 'column')} named {quote(name)}, where one was expected. "
                f"The names are {among(self.names, name) or 'none'}"
            )
        return found[0]

    @property
    def named_width(self) -> int:
        """The number of columns up to the last that has a label."""
        return Row(0, self.names).width

    def passed_over(self) -> list[str]:
        """Say, for the line that tells what was read, how many titles and comments there are."""
        titles = self.titles + 1 if self.header and not self.names else self.titles
        counts = {"titles": titles, "comments": self.grid.comments}
        return [f"{plural(count, 'line')} of {what}" for what, count in counts.items() if count]


def check_widths(rows: Iterable[Row], width: int, *, may_drop: bool = True) -> None:
    """Raise InputError unless each row has this many cells, but for empty ones at its end.

    With `may_drop`, the error offers --drop. That option is for instances, and not for solutions.
    """
    uneven = (row for row in rows if len(row.cells) != width and not row.width <= width < len(row.cells))
    doubts = []
    for row in islice(uneven, _MOST_UNEVEN):
        place = f"line {row.line}"
        finding = f"expected {width} fields, found {len(row.cells)}: {row}"
        if len(row.cells) > width:
            finding += ". With decimal commas, separate fields by semicolons"
        if not may_drop:
            raise InputError(f"{place}: {finding}")
        doubts.append(Doubt(place, finding, [leave_out(place)]))
    if doubts:
        raise question(doubts)


def _rows_above_data(grid: CellGrid) -> tuple[list[int], Row | None]:
    """Return the positions of the rows of text at the top, and the first row of data if that ends them."""
    texts: list[int] = []
    for position, row in enumerate(grid.rows):
        if not row.width and len(row.cells) != 1:
            continue
        if grid.is_bare or _is_data(row.cells, [grid.rows[k] for k in texts]):
            return texts, row

        texts.append(position)
        if _names_columns(row.cells) or len(texts) > _MOST_TITLES:
            break
    return texts, None


def _is_data(cells: list[str], above: list[Row]) -> bool:
    """Return whether these are values alone or, under a header, values after a label."""
    if all(map(is_value, cells)):
        return True
    if is_number(cells[0]) and 2 * sum(map(is_value, cells)) >= len(cells):
        return True  # It has a typing error, which its reader will name.
    if above and any(map(is_number, cells)) and (len(cells) > 2 or is_number(cells[-1])):
        return True

    # A bidder may value nothing.
    is_under_header = any(row.width >= len(cells) > 1 for row in above)
    return is_under_header and all(map(is_value, cells[1:]))


def _may_be_labels(cells: list[str]) -> bool:
    """Return whether a row with some numbers is rather a header: most are texts, or it begins as `customer` does."""
    corner, *labels = cells
    return role_of(corner) in ("bidder", "item") or 2 * sum(map(is_value, labels)) < len(labels)


def _names_columns(cells: list[str]) -> bool:
    """Return whether the cells have words for two roles, as `customer,product,bid` has."""
    roles = {role_of(cell) for cell in cells[:1000]}
    return len(roles - {None, "id"}) > 1


def _empty_columns(rows: list[Row]) -> int:
    """Count the columns at the left that are empty in every row."""
    for column in range(len(rows[0].cells) if rows else 0):
        if any(column < len(row.cells) and row.cells[column] for row in rows):
            return column
    return 0

"""Rows as CSV or as a workbook. Text stays text: no name becomes a formula, and each reads back as it was."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from udbench.core.errors import UsageError, quote
from udbench.core.numbers import show


@dataclass(frozen=True)
class Figure:
    """An exact number that is shown with thousands separators and so many decimals."""

    value: Fraction
    places: int
    signed: bool = False

    def __str__(self) -> str:
        shown = Decimal(f"{round(self.value * 10**self.places)}e-{self.places}")
        return f"{shown:{'+' if self.signed and shown else ''},.{self.places}f}"

    @property
    def number_format(self) -> str:
        plain = f"#,##0.{'0' * self.places}".rstrip(".")
        return f"+{plain};-{plain};{plain}" if self.signed else plain


Cell = str | int | float | Decimal | Fraction | Figure | None
Sheet = Iterable[Sequence[Cell]]
LIKE_A_FORMULA = re.compile(r"'*\s*[=+\-@]")  # such text gets one more apostrophe in CSV, which reading takes off
_MOST_ROWS, _MOST_COLUMNS = 1 << 20, 1 << 14  # of a sheet
_WIDEST, _MEASURED_ROWS = 80, 1000  # a column is as wide as its first cells need, in characters


def format_rows(rows: Sheet) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_written, row) for row in rows)
    return buffer.getvalue()


def _written(cell: Cell) -> object:
    if isinstance(cell, str):
        return f"'{cell}" if LIKE_A_FORMULA.match(cell) else cell
    return show(Fraction(cell)) if isinstance(cell, Fraction | Decimal) else cell


def format_workbook(sheets: Mapping[str, Sheet]) -> bytes:
    """A number with more digits than a spreadsheet keeps is written as text, so that it stays exact."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book, buffer = Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet, widths = book.create_sheet(title), Counter[str]()
        for line, row in enumerate(rows, start=1):
            if line > _MOST_ROWS or len(row) > _MOST_COLUMNS:
                raise UsageError(f"a sheet holds {_MOST_ROWS:,} rows of {_MOST_COLUMNS:,} cells: write a .csv file")
            for column, (given, value) in enumerate(zip(row, map(_held, row), strict=True), start=1):
                if isinstance(value, str) and ILLEGAL_CHARACTERS_RE.search(value):
                    raise UsageError(
                        f"a workbook cannot hold the control character in {quote(value)}: write a .csv file"
                    )
                cell = sheet.cell(line, column, value)
                if isinstance(value, str):
                    cell.data_type, cell.quotePrefix = "s", bool(LIKE_A_FORMULA.match(value))
                elif isinstance(given, Figure):
                    cell.number_format = given.number_format
                if line <= _MEASURED_ROWS and len(row) > 1:  # a note runs on over the empty cells beside it
                    shown = given if isinstance(given, Figure) and not isinstance(value, str) else value
                    widths[cell.column_letter] = max(widths[cell.column_letter], len(str(shown)))
        for letter, width in widths.items():
            sheet.column_dimensions[letter].width = min(width, _WIDEST) + 3
    book.save(buffer)
    return buffer.getvalue()


def _held(cell: Cell) -> str | int | float | None:
    if cell is None or isinstance(cell, str | float):
        return cell
    text = show(cell.value if isinstance(cell, Figure) else Fraction(cell))
    if len(text.replace(".", "").lstrip("-0")) > 15:
        return text
    return float(text) if "." in text else int(text)

"""Rows as CSV or as a workbook. Text stays text: no name becomes a formula, and each reads back as it was."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

from udbench.core.errors import UsageError, quote
from udbench.core.numbers import show

Cell = str | int | float | Decimal | Fraction | None
Sheet = Iterable[Sequence[Cell]]
LIKE_A_FORMULA = re.compile(r"'*\s*[=+\-@]")  # such text gets one more apostrophe in CSV, which reading takes off
_MOST_ROWS, _MOST_COLUMNS = 1 << 20, 1 << 14  # of a sheet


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
        sheet = book.create_sheet(title)
        for line, row in enumerate(rows, start=1):
            if line > _MOST_ROWS or len(row) > _MOST_COLUMNS:
                raise UsageError(f"a sheet holds {_MOST_ROWS:,} rows of {_MOST_COLUMNS:,} cells: write a .csv file")
            for column, value in enumerate(map(_held, row), start=1):
                if isinstance(value, str) and ILLEGAL_CHARACTERS_RE.search(value):
                    raise UsageError(
                        f"a workbook cannot hold the control character in {quote(value)}: write a .csv file"
                    )
                cell = sheet.cell(line, column, value)
                if isinstance(value, str):
                    cell.data_type, cell.quotePrefix = "s", bool(LIKE_A_FORMULA.match(value))
    book.save(buffer)
    return buffer.getvalue()


def _held(cell: Cell) -> str | int | float | None:
    if cell is None or isinstance(cell, str | float):
        return cell
    text = show(Fraction(cell))
    if len(text.replace(".", "").lstrip("-0")) > 15:
        return text
    return float(text) if "." in text else int(text)

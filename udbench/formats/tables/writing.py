"""Rows as CSV or as a workbook. Text stays text: no name becomes a formula, and each reads back as it was."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

from udbench.core.errors import UsageError, quote
from udbench.core.limits import MAX_WORKBOOK_BYTES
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
_LONGEST_TEXT, _NUMBER_BYTES = 32_767, 48  # of a cell; the second with its markup, about
_DIGITS = 15  # of a number that a spreadsheet keeps
_NOT_IN_XML = re.compile(r"[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDEST, _MEASURED_ROWS = 80, 1000  # a column is as wide as its first cells need, in characters


def format_rows(rows: Sheet) -> str:
    """`csv` quotes a carriage return only where lines end in one, so each line's is taken off afterwards."""
    lines: list[str] = []
    csv.writer(SimpleNamespace(write=lines.append)).writerows(map(_written, row) for row in rows)
    return "".join(f"{line[:-2]}\n" for line in lines)


def _written(cell: Cell) -> object:
    if isinstance(cell, str):
        return f"'{cell}" if LIKE_A_FORMULA.match(cell) else cell
    return show(Fraction(cell)) if isinstance(cell, Fraction | Decimal) else cell


def format_workbook(sheets: Mapping[str, Sheet]) -> bytes:
    """A number with more digits than a spreadsheet keeps is written as text, so that it stays exact."""
    from openpyxl import Workbook

    book, buffer, listed = Workbook(), io.BytesIO(), _within_limits(sheets)
    book.remove(book.active)
    for title, rows in listed.items():
        sheet, widths = book.create_sheet(title), Counter[str]()
        for line, row in enumerate(rows, start=1):
            for column, (given, value) in enumerate(zip(row, map(_held, row), strict=True), start=1):
                cell = sheet.cell(line, column, value)
                if isinstance(value, str):
                    cell.data_type, cell.quotePrefix = "s", bool(LIKE_A_FORMULA.match(value))
                elif isinstance(given, Figure):
                    cell.number_format, value = given.number_format, str(given)
                if line <= _MEASURED_ROWS and len(row) > 1:  # a note runs on over the empty cells beside it
                    widths[cell.column_letter] = max(widths[cell.column_letter], len(str(value)))
        for letter, width in widths.items():
            sheet.column_dimensions[letter].width = min(width, _WIDEST) + 3
    book.save(buffer)
    return buffer.getvalue()


def _within_limits(sheets: Mapping[str, Sheet]) -> dict[str, list[Sequence[Cell]]]:
    """Those of a spreadsheet, and udbench's own for reading a workbook back."""
    listed, size = {title: list[Sequence[Cell]]() for title in sheets}, 0
    for title, row in ((title, row) for title, rows in sheets.items() for row in rows):
        listed[title].append(row)
        size += sum(_NUMBER_BYTES + 5 * len(cell) if isinstance(cell, str) else _NUMBER_BYTES for cell in (*row, None))
        if len(listed[title]) > _MOST_ROWS or len(row) > _MOST_COLUMNS:
            raise UsageError(f"a sheet holds {_MOST_ROWS:,} rows of {_MOST_COLUMNS:,} cells: write a .csv file")
        if size > MAX_WORKBOOK_BYTES:
            raise UsageError(
                f"this workbook could unpack to over {MAX_WORKBOOK_BYTES >> 20} MiB, "
                "and then not be read back: write a .csv file"
            )
    return listed


def _held(cell: Cell) -> str | int | float | None:
    if isinstance(cell, str):
        text = _NOT_IN_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", cell)
        if len(text) > _LONGEST_TEXT:
            raise UsageError(
                f"a cell holds {_LONGEST_TEXT:,} characters, and {quote(cell)} has more: write a .csv file"
            )
        return text
    if cell is None or isinstance(cell, float):
        return cell
    text = show(cell.value if isinstance(cell, Figure) else Fraction(cell))
    if isinstance(cell, Figure) and _digits(text) > _DIGITS:
        text = show(round(cell.value, cell.places))
    return text if _digits(text) > _DIGITS else float(text) if "." in text else int(text)


def _digits(number: str) -> int:
    return len(number.replace(".", "").lstrip("-0"))

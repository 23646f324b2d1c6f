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
from typing import Any

from udbench.core.errors import UsageError, quote
from udbench.core.limits import MAX_WORKBOOK_BYTES
from udbench.core.numbers import show

BYTE_ORDER_MARK = "\ufeff"

_PLAIN_ASCII = re.compile(r"[ -~\t\n\r]*+")
_LIKE_A_FORMULA = re.compile(r"'*\s*[=+\-@]")
_TO_ESCAPE = re.compile(  # what XML cannot hold, and the underscore of a text that looks like such an escape
    r"[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=[xX][0-9A-Fa-f]{4})"
)

# The limits of a spreadsheet.
_MOST_ROWS = 1 << 20
_MOST_COLUMNS = 1 << 14
_LONGEST_TEXT = 32_767
_MOST_DIGITS = 15

_CELL_BYTES = 48  # about, of a number with its markup
_CHARACTER_BYTES = 5  # as in &amp;
_WIDEST = 80  # characters of a column
_MEASURED_ROWS = 1000  # that decide how wide the columns are


@dataclass(frozen=True)
class ShownNumber:
    """An exact number that is shown with thousands separators and so many decimals."""

    value: Fraction
    places: int
    signed: bool = False

    def __str__(self) -> str:
        shown = Decimal(f"{round(self.value * 10**self.places)}e-{self.places}")
        sign = "+" if self.signed and shown else ""
        return f"{shown:{sign},.{self.places}f}"

    @property
    def number_format(self) -> str:
        """The format in which a spreadsheet shows it likewise."""
        plain = f"#,##0.{'0' * self.places}".rstrip(".")
        return f"+{plain};-{plain};{plain}" if self.signed else plain


Cell = str | int | float | Decimal | Fraction | ShownNumber | None
Sheet = Iterable[Sequence[Cell]]


def format_rows(rows: Sheet) -> str:
    """Return the rows as CSV, with a line feed after each."""
    lines: list[str] = []
    writer = csv.writer(SimpleNamespace(write=lines.append))
    writer.writerows(map(_in_csv, row) for row in rows)

    # `csv` quotes a carriage return only where lines end in one, so each line's is taken off afterwards.
    return "".join(line.removesuffix("\r\n") + "\n" for line in lines)


def for_excel(text: str) -> str:
    """Return CSV with a byte-order mark if it has accents, control characters or the like.

    By that mark, Excel knows UTF-8. So does chardet, which may otherwise take such a text for a binary file.
    """
    return text if _PLAIN_ASCII.fullmatch(text) else BYTE_ORDER_MARK + text


def _in_csv(cell: Cell) -> object:
    """Text that a spreadsheet would take for a formula gets an apostrophe as its guard."""
    if isinstance(cell, str):
        return f"'{cell}" if _LIKE_A_FORMULA.match(cell) else cell
    if isinstance(cell, Fraction | Decimal):
        return show(Fraction(cell))
    return cell


def without_guard(cell: str) -> str:
    """Return a cell of a CSV file without the apostrophe that `format_rows` may have put before it."""
    return cell[1:] if cell.startswith("'") and _LIKE_A_FORMULA.match(cell) else cell


def format_workbook(sheets: Mapping[str, Sheet]) -> bytes:
    """Return an .xlsx file with these sheets, by their titles. Raises UsageError if they are too large for one."""
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for title, rows in _within_limits(sheets).items():
        _fill(book.create_sheet(title), rows)

    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _fill(sheet: Any, rows: list[Sequence[Cell]]) -> None:
    widths = Counter[str]()
    for line, row in enumerate(rows, start=1):
        for column, given in enumerate(row, start=1):
            value = _in_workbook(given)
            cell = sheet.cell(line, column, value)
            shown = value
            if isinstance(value, str):
                cell.data_type = "s"
                cell.quotePrefix = bool(_LIKE_A_FORMULA.match(value))
            elif isinstance(given, ShownNumber):
                cell.number_format = given.number_format
                shown = str(given)

            # A note that is alone in its row runs on over the empty cells beside it.
            if line <= _MEASURED_ROWS and len(row) > 1:
                widths[cell.column_letter] = max(widths[cell.column_letter], len(str(shown)))

    for letter, width in widths.items():
        sheet.column_dimensions[letter].width = min(width, _WIDEST) + 3


def _within_limits(sheets: Mapping[str, Sheet]) -> dict[str, list[Sequence[Cell]]]:
    """List the rows, while they keep the limits of a spreadsheet and udbench's own for reading one back."""
    listed: dict[str, list[Sequence[Cell]]] = {}
    size = 0
    for title, rows in sheets.items():
        listed[title] = []
        for row in rows:
            listed[title].append(row)
            size += _CELL_BYTES * (len(row) + 1)
            size += _CHARACTER_BYTES * sum(len(cell) for cell in row if isinstance(cell, str))

            if len(listed[title]) > _MOST_ROWS or len(row) > _MOST_COLUMNS:
                raise UsageError(f"a sheet holds {_MOST_ROWS:,} rows of {_MOST_COLUMNS:,} cells: write a .csv file")
            if size > MAX_WORKBOOK_BYTES:
                raise UsageError(
                    f"this workbook could unpack to over {MAX_WORKBOOK_BYTES >> 20} MiB, "
                    "and then not be read back: write a .csv file"
                )
    return listed


def _in_workbook(cell: Cell) -> str | int | float | None:
    """A number with more digits than a spreadsheet keeps is written as text, so that it stays exact."""
    if isinstance(cell, str):
        return _escaped(cell)
    if cell is None or isinstance(cell, float):
        return cell

    number = show(cell.value if isinstance(cell, ShownNumber) else Fraction(cell))
    if isinstance(cell, ShownNumber) and _digits(number) > _MOST_DIGITS:
        number = show(round(cell.value, cell.places))
    if _digits(number) > _MOST_DIGITS:
        return number
    return float(number) if "." in number else int(number)


def _escaped(text: str) -> str:
    escaped = _TO_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
    if len(escaped) > _LONGEST_TEXT:
        raise UsageError(f"a cell holds {_LONGEST_TEXT:,} characters, and {quote(text)} has more: write a .csv file")
    return escaped


def _digits(number: str) -> int:
    return len(number.replace(".", "").lstrip("-0"))

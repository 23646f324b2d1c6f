"""One sheet of an Excel workbook, with each cell as a spreadsheet shows it."""

import io
import re
import warnings
import zipfile
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from udbench.core.errors import InputError, quote
from udbench.core.limits import MAX_WORKBOOK_CELLS
from udbench.formats.questions import Reply, choice
from udbench.formats.tables.grid import CellGrid, Row
from udbench.formats.tables.numbers import CURRENCY, UNWORKED, is_number

if TYPE_CHECKING:
    from udbench.formats.tables.sheet_parser import SheetParser

_STRICT = {  # Strict Open XML, which openpyxl does not read, differs from the usual kind in these namespaces.
    b"purl.oclc.org/ooxml/spreadsheetml/main": b"schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"purl.oclc.org/ooxml/officeDocument/relationships": (
        b"schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}
_ESCAPED = re.compile(r"_x(00[01][0-9A-F]|005F|FFF[EF])_", re.IGNORECASE)  # what XML cannot hold, or an underscore
_LIKE_THOUSANDS = re.compile(r"\.[0-9]{3}(?![0-9])")
_IN_NUMBER_FORMAT = re.compile(rf"\[\$([^\]-]+)|\[[^\]]*\]|({CURRENCY})")  # Other brackets hold a locale.


@dataclass(frozen=True)
class Worksheet:
    """A sheet's grid, and its cells with any spaces around them, which the grid has lost."""

    grid: CellGrid
    exact_cells: list[list[str]]


def read_sheet(data: bytes, archive: zipfile.ZipFile, chosen: str | None) -> Worksheet:
    """Return the chosen sheet, or else the only one with anything in it."""
    settings = archive.read("xl/workbook.xml")
    if any(namespace in settings for namespace in _STRICT):
        data = _transitional(archive)
    sheet = _only_sheet(data, chosen)

    cells = _shown_cells(sheet)
    rows = CellGrid.of(cells).rows
    has_formulas = _mark_unworked(rows, sheet, is_recalculated=b'fullCalcOnLoad="1"' in settings)
    _fill_merged(rows, sheet)

    texts = (value.strip() for _, _, value, _ in sheet.cells if type(value) is str)
    has_typed_points = any(_LIKE_THOUSANDS.search(text) and is_number(text) for text in texts)
    grid = CellGrid(rows, has_formulas=has_formulas, points_are_decimal=not has_typed_points)
    return Worksheet(_with_hidden(grid, sheet), cells)


def _transitional(archive: zipfile.ZipFile) -> bytes:
    """Return a workbook in Strict Open XML as one of the usual kind."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for name in archive.namelist():
            content = archive.read(name)
            for strict, usual in _STRICT.items():
                content = content.replace(strict, usual)
            copy.writestr(name, content)
    return buffer.getvalue()


def _only_sheet(data: bytes, chosen: str | None) -> "SheetParser":
    """Return the chosen sheet or the only filled one, and ask if there are several.

    A very hidden sheet is a program's own, which no user can unhide. It is read only if it is chosen.
    """
    from openpyxl import load_workbook

    from udbench.formats.tables.sheet_parser import SheetParser

    filled = {}
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no figures
        for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            if sheet.title == chosen or (chosen is None and sheet.sheet_state != "veryHidden"):
                parsed = SheetParser(sheet)
                if parsed.cells:
                    filled[sheet.title] = parsed

    if len(filled) > 1:
        answers = [Reply("read {}", {"--sheet": title}, title) for title in filled]
        raise choice("", "has several sheets, of which an instance can be one", *answers)
    if not filled:
        raise InputError("is empty" if chosen is None else f"has no sheet {quote(chosen)} with anything in it")
    return next(iter(filled.values()))


def _shown_cells(sheet: "SheetParser") -> list[list[str]]:
    """Return rows of one width. A number gets its currency only if there are several, so that this is noticed."""
    _check_cells(sheet.height * sheet.width)
    currencies = {style: _currency(number_format) for style, number_format in sheet.formats_by_style().items()}
    if len(set(currencies.values()) - {""}) < 2:
        currencies = {}

    rows = [[""] * sheet.width for _ in range(sheet.height)]
    for line, field, value, style in sheet.cells:
        rows[line - 1][field - 1] = _shown(value, currencies.get(style, ""))
    return rows


def _currency(number_format: str) -> str:
    """Return the currency that a cell's format shows, ¤ for an unknown one, or an empty text."""
    for bracketed, plain in _IN_NUMBER_FORMAT.findall(number_format):
        sign = (bracketed or plain).strip()
        if sign:
            return sign if re.fullmatch(CURRENCY, sign) else "¤"
    return ""


def _shown(value: Any, currency: str) -> str:
    if type(value) is str:
        return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), value)
    if type(value) not in (int, float):
        return "" if value is None else str(value)

    # A spreadsheet stores 17 digits of a number, and shows 15.
    digits = f"{value:.15g}" if type(value) is float else str(value)
    return f"{currency}{Decimal(digits):f}" if currency else digits


def _mark_unworked(rows: list[Row], sheet: "SheetParser", *, is_recalculated: bool) -> bool:
    """Mark the formulas that have no result, and return whether there are any.

    A program that cannot calculate stores no result, or stores 0 for each and has all recalculated on opening.
    """
    results = {(line, field): rows[line - 1].cells[field - 1] for line, field in sheet.formulas}
    are_all_unworked = is_recalculated and set(results.values()) <= {"", "0"}

    found = False
    for (line, field), may_be_empty in sheet.formulas.items():
        if are_all_unworked or not (results[line, field] or may_be_empty):
            rows[line - 1].cells[field - 1] = UNWORKED
            found = True
    return found


def _fill_merged(rows: list[Row], sheet: "SheetParser") -> None:
    """Put a merged cell in each of its rows, and a number also in each of its columns. A title stays one cell."""
    filled = 0
    for span in sheet.merged_ranges:
        if span.min_row > sheet.height or span.min_col > sheet.width:
            continue
        value = rows[span.min_row - 1].cells[span.min_col - 1]
        last = min(span.max_col, sheet.width) if is_number(value) else span.min_col
        copies = [value] * (last - span.min_col + 1)

        for row in rows[span.min_row - 1 : span.max_row]:
            row.cells[span.min_col - 1 : last] = copies
            filled += len(copies)
            _check_cells(filled)


def _with_hidden(grid: CellGrid, sheet: "SheetParser") -> CellGrid:
    """Return the grid with the lines and the fields that are hidden, and have anything in them."""
    hidden_lines = sheet.hidden_lines()
    lines = {row.line for row in grid.rows if row.line in hidden_lines and any(row.cells)}
    fields = {field for field in sheet.hidden_fields() if any(row.cells[field - 1] for row in grid.rows)}
    return replace(grid, hidden_lines=frozenset(lines), hidden_fields=frozenset(fields))


def _check_cells(count: int) -> None:
    if count > MAX_WORKBOOK_CELLS:
        raise InputError(f"has more than the limit of {MAX_WORKBOOK_CELLS:,} cells")

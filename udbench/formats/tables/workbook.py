"""An Excel workbook's one sheet as a grid, with each cell as a spreadsheet shows it."""

import io
import re
import shlex
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import cache
from html import unescape
from itertools import zip_longest
from typing import Any

from udbench.core.errors import InputError, quote
from udbench.core.limits import MAX_WORKBOOK_CELLS
from udbench.formats.tables.grid import Grid, Row
from udbench.formats.tables.numbers import SIGN, UNWORKED, is_number

_STRICT = {  # Strict Open XML differs from the usual kind in the names of its namespaces
    b"purl.oclc.org/ooxml/%b/%b" % parts: b"schemas.openxmlformats.org/%b/2006/%b" % parts
    for parts in ((b"spreadsheetml", b"main"), (b"officeDocument", b"relationships"))
}
_ESCAPED = re.compile(r"_x(00[01][0-9A-F]|FFF[EF])_", re.IGNORECASE)  # a character that XML cannot hold
_CURRENCY = re.compile(rf"\[\$([^\]-]+)|\[[^\]]*\]|({SIGN})")  # in a number format. Other brackets hold a locale
_HIDDEN = rb"""<(?:\w+:)?%b\s(?=[^>]*\bhidden=["'](?:1|true))([^>]*)>"""


def grid_of_workbook(data: bytes, archive: zipfile.ZipFile, chosen: str | None) -> Grid:
    if any(name in archive.read("xl/workbook.xml") for name in _STRICT):
        data = _transitional(archive)
    sheets = _sheets(data, chosen, data_only=True, with_currencies=_has_several_currencies(archive))
    if chosen is not None and not sheets:
        raise InputError(f"has no sheet {quote(chosen)} with anything in it")
    if len(sheets) != 1:
        choices = "".join(f"\n  {'--sheet=' + shlex.quote(name)}" for name in sheets)
        raise InputError(f"has several sheets. Choose an instance's:{choices}" if sheets else "is empty")
    ((name, (rows, path)),) = sheets.items()
    markup = archive.read(path)
    _fill_merged(rows, markup)
    grid = Grid(rows, **_hidden(rows, markup))
    if not re.search(rb"<(\w+:)?f[ >]", markup):
        return grid
    formulas = [
        (row.cells, k, formula)
        for row, written in zip(rows, _sheets(data, name, data_only=False)[name][0], strict=False)
        for k, (cell, formula) in enumerate(zip_longest(row.cells, written.cells, fillvalue=""))
        if formula.startswith("=") and formula != cell and k < len(row.cells)
    ]
    # A program that cannot calculate stores no result, or 0 for each, and asks for all to be worked out on opening.
    are_blanks = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml") and all(
        row[k] in "0" for row, k, _ in formulas
    )
    for cells, k, formula in formulas:
        cells[k] = UNWORKED if are_blanks or not (cells[k] or '""' in formula) else cells[k]
    return replace(grid, has_formulas=True)


def _transitional(archive: zipfile.ZipFile) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for name in archive.namelist():
            content = archive.read(name)
            for strict, usual in _STRICT.items():
                content = content.replace(strict, usual)
            copy.writestr(name, content)
    return buffer.getvalue()


@cache
def _currency(number_format: str) -> str:
    sign = next((one or other for one, other in _CURRENCY.findall(number_format) if one or other), "").strip()
    return sign if not sign or re.fullmatch(SIGN, sign) else "¤"


def _has_several_currencies(archive: zipfile.ZipFile) -> bool:
    """Only then is it worth the time to look at each cell's format."""
    from openpyxl.styles.numbers import BUILTIN_FORMATS

    styles = archive.read("xl/styles.xml").decode(errors="replace") if "xl/styles.xml" in archive.namelist() else ""
    formats = [unescape(code) for code in re.findall(r'formatCode="([^"]*)"', styles)]
    formats += [BUILTIN_FORMATS.get(int(id), "") for id in re.findall(r'numFmtId="([0-9]{1,2})"', styles)]
    return len(set(map(_currency, formats)) - {""}) > 1


def _hidden(rows: list[Row], markup: bytes) -> dict[str, Any]:
    """The lines and the fields that are hidden, and have anything in them."""

    def spans(tag: bytes, first: bytes, last: bytes) -> list[range]:
        found = (dict(re.findall(rb"""(\w+)=["']([0-9]{1,9})""", one)) for one in re.findall(_HIDDEN % tag, markup))
        return [range(int(one.get(first, 0)), int(one.get(last, 0)) + 1) for one in found]

    if b"hidden" not in markup:
        return {}
    lines, width = {span.start for span in spans(b"row", b"r", b"r")}, len(rows[0].cells)
    fields = {k for span in spans(b"col", b"min", b"max")[:width] for k in span[:width] if 0 < k <= width}
    return {
        "hidden_lines": frozenset(row.line for row in rows if row.line in lines and any(row.cells)),
        "hidden_fields": frozenset(k for k in fields if any(row.cells[k - 1] for row in rows)),
    }


def _fill_merged(rows: list[Row], markup: bytes) -> None:
    """A merged cell stands in each of its rows, and a number also in each of its columns. A title stays one cell."""
    from openpyxl.utils import range_boundaries

    filled = 0
    for span in re.findall(rb'mergeCell ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"', markup):
        left, top, right, bottom = range_boundaries(span.decode())
        value = "".join(rows[top - 1].cells[left - 1 : left]) if top <= len(rows) else ""
        for _, cells in rows[top - 1 : bottom]:
            own = slice(left - 1, right if is_number(value) else left)
            cells[own] = [value] * len(cells[own])
            _check_cells(filled := filled + len(cells[own]) + 1)


def _check_cells(count: int) -> None:
    if count > MAX_WORKBOOK_CELLS:
        raise InputError(f"has more than the limit of {MAX_WORKBOOK_CELLS:,} cells")


def _shown(value: Any) -> Any:
    """A spreadsheet stores 17 digits of a number, and shows 15."""
    if type(value) is float:
        return f"{value:.15g}"
    return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), value) if type(value) is str else value


def _shown_with_currency(cell: Any) -> Any:
    sign = _currency(cell.number_format) if type(cell.value) in (int, float) else ""
    return f"{sign}{Decimal(_shown(cell.value)):f}" if sign else _shown(cell.value)


def _sheets(
    data: bytes, chosen: str | None, data_only: bool, with_currencies: bool = False
) -> dict[str, tuple[list[Row], str]]:
    """Those with anything in them, or the chosen one: its rows, filled up to one width, and its file's name.

    A very hidden sheet is a program's own, which no user can unhide. It is read only if it is chosen.
    """
    from openpyxl import load_workbook

    found, cells = {}, 0
    show: Callable[[Any], Any] = _shown_with_currency if with_currencies else _shown
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no figures
        for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=data_only).worksheets:
            sheet.reset_dimensions()
            values, is_wanted = [], sheet.title == chosen or (chosen is None and sheet.sheet_state != "veryHidden")
            for row in sheet.iter_rows(values_only=not with_currencies) if is_wanted else ():
                values.append(list(map(show, row)))
                _check_cells(cells := cells + len(row) + 1)
            _check_cells(len(values) * (width := max(map(len, values), default=0)))
            if any(value is not None for row in values for value in row):
                rows = Grid.of([*row, *[None] * (width - len(row))] for row in values).rows
                found[sheet.title] = rows, sheet._worksheet_path
    return found

"""An Excel workbook's one sheet as a grid."""

import io
import re
import shlex
import warnings
import zipfile
from itertools import zip_longest

from udbench.core.errors import InputError, quote
from udbench.core.limits import MAX_WORKBOOK_CELLS
from udbench.formats.tables.grid import UNWORKED, Grid, Row, is_number


def grid_of_workbook(data: bytes, archive: zipfile.ZipFile, chosen: str | None) -> Grid:
    sheets = _sheets(data, chosen, data_only=True)
    if chosen is not None and not sheets:
        raise InputError(f"has no sheet {quote(chosen)} with anything in it")
    if len(sheets) != 1:
        choices = "".join(f"\n  {'--sheet=' + shlex.quote(name)}" for name in sheets)
        raise InputError(f"has several sheets. Choose an instance's:{choices}" if sheets else "is empty")
    ((name, (rows, path)),) = sheets.items()
    markup = archive.read(path)
    _fill_merged(rows, markup)
    if not re.search(rb"<(\w+:)?f[ >]", markup):
        return Grid(rows)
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
    return Grid(rows, has_formulas=True)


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


def _sheets(data: bytes, chosen: str | None, data_only: bool) -> dict[str, tuple[list[Row], str]]:
    """Those with anything in them, or the chosen one: its rows, filled up to one width, and its file's name."""
    from openpyxl import load_workbook

    found, cells = {}, 0
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no figures
        for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=data_only).worksheets:
            sheet.reset_dimensions()
            values = []
            for row in sheet.iter_rows(values_only=True) if chosen in (None, sheet.title) else ():
                values.append(row)
                _check_cells(cells := cells + len(row) + 1)
            _check_cells(len(values) * (width := max(map(len, values), default=0)))
            if any(value is not None for row in values for value in row):
                found[sheet.title] = (
                    Grid.of([*row, *[None] * (width - len(row))] for row in values).rows,
                    sheet._worksheet_path,
                )
    return found

"""An Excel workbook's one sheet as a grid."""

import io
import warnings
from itertools import zip_longest

from udbench.core.errors import InputError, quote
from udbench.core.limits import MAX_WORKBOOK_CELLS
from udbench.formats.tables.grid import Grid, Row


def grid_of_workbook(data: bytes, chosen: str | None, has_formulas: bool) -> Grid:
    sheets = _sheets(data, chosen, data_only=True)
    if chosen is not None and not sheets:
        raise InputError(f"has no sheet {quote(chosen)} with anything in it")
    if len(sheets) != 1:
        names = ", ".join(map(quote, sheets))
        raise InputError(f"has the sheets {names}: --sheet NAME picks an instance's" if sheets else "is empty")
    ((name, rows),) = sheets.items()
    for row, written in zip(rows, _sheets(data, name, data_only=False)[name] if has_formulas else [], strict=False):
        for column, (cell, formula) in enumerate(zip_longest(row.cells, written.cells, fillvalue=""), start=1):
            if formula.startswith("=") and not cell and '""' not in formula:
                raise InputError(
                    f"line {row.line}, field {column}: a formula without a stored result. "
                    "Open the workbook and save it again"
                )
    return Grid(rows)


def _sheets(data: bytes, chosen: str | None, data_only: bool) -> dict[str, list[Row]]:
    """Those with anything in them, or the chosen one. Rows are filled up to one width."""
    from openpyxl import load_workbook

    found, cells = {}, 0
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no figures
        for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=data_only).worksheets:
            sheet.reset_dimensions()
            values = []
            for row in sheet.iter_rows(values_only=True) if chosen in (None, sheet.title) else ():
                values.append(row)
                if (cells := cells + len(row) + 1) > MAX_WORKBOOK_CELLS:
                    raise InputError(f"has more than the limit of {MAX_WORKBOOK_CELLS:,} cells")
            if len(values) * (width := max(map(len, values), default=0)) > MAX_WORKBOOK_CELLS:
                raise InputError(f"has more than the limit of {MAX_WORKBOOK_CELLS:,} cells")
            if any(value is not None for row in values for value in row):
                found[sheet.title] = Grid.of([*row, *[None] * (width - len(row))] for row in values).rows
    return found

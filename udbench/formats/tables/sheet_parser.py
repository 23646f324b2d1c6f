"""All that udbench needs of a worksheet, in one pass of openpyxl's parser.

openpyxl's read-only sheets drop hidden rows and merged cells. Its full sheets make an object for every cell of a
merged range, so a tiny file could take hours. The parser beneath both has neither fault. It is not documented,
and so this is the one module that uses it.
"""

from typing import Any

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

_TRUE = ("1", "true")


class SheetParser(WorkSheetParser):
    """Parses a read-only worksheet when it is made. Lines and fields count from 1."""

    def __init__(self, sheet: Any) -> None:
        self._sheet = sheet
        self.cells: list[tuple[int, int, Any, int]] = []  # the line, field, value and style of those that are filled
        self.formulas: dict[tuple[int, int], bool] = {}  # by line and field: whether the result may be empty text
        self.height = 0
        self.width = 0

        book = sheet.parent
        with sheet._get_source() as source:
            super().__init__(
                source,
                sheet._shared_strings,
                data_only=True,
                epoch=book.epoch,
                date_formats=book._date_formats,
                timedelta_formats=book._timedelta_formats,
            )
            for line, _ in self.parse():
                self.height = max(self.height, line)

    def parse_cell(self, element: Any) -> None:
        """Keep a cell's value, and note any formula. openpyxl calls this for each cell."""
        cell = super().parse_cell(element)
        line = cell["row"]
        field = cell["column"]
        self.height = max(self.height, line)
        self.width = max(self.width, field)

        formula = element.find(FORMULA_TAG)
        if formula is not None:
            self.formulas[line, field] = element.get("t") == "str" or '""' in (formula.text or "")
        if cell["value"] is not None or formula is not None:
            self.cells.append((line, field, cell["value"], cell["style_id"]))

    def formats_by_style(self) -> dict[int, str]:
        """Return the number format of each style that a filled cell has."""
        styles = {style for *_, style in self.cells}
        return {style: ReadOnlyCell(self._sheet, 1, 1, None, style_id=style).number_format for style in styles if style}

    @property
    def merged_ranges(self) -> list[Any]:
        return list(self.merged_cells.mergeCell) if self.merged_cells else []

    def hidden_lines(self) -> set[int]:
        return {int(line) for line, row in self.row_dimensions.items() if row.get("hidden") in _TRUE}

    def hidden_fields(self) -> set[int]:
        fields: set[int] = set()
        for columns in self.column_dimensions.values():
            if columns.get("hidden") in _TRUE:
                last = int(columns.get("max", columns["min"]))
                fields.update(range(int(columns["min"]), min(last, self.width) + 1))
        return fields

"""Telling a report's file from other files, so that a new report replaces only an old one."""

import re
from pathlib import Path

from udbench.formats.outputs import Kind, headers_by_sheet, opening

_PAGE = re.compile(r"<!doctype html>.{,500}<title>Prices and sales</title>", re.DOTALL)
_CSV_HEADER = re.compile(r"name,price,(cost,)?(setup,)?buyers,profit(,adds)?\n")

# The sheets of a workbook, apart from that of the changes.
_SHEETS = (
    {"items", "customers", "summary", "what if"},
    {"items", "bidders", "summary", "fragility"},  # as version 0.4 wrote them
    {"items", "bidders", "summary"},  # version 0.3
)
_ITEM_COLUMNS = {"price", "buyers", "profit"}


def _is_report(path: Path) -> bool:
    """Return whether a file is a report's workbook, page or table of items."""
    sheets = headers_by_sheet(path)
    if sheets:
        return set(sheets) - {"changes"} in _SHEETS and _ITEM_COLUMNS.issubset(sheets["items"])
    text = opening(path)
    return bool(_PAGE.match(text) or _CSV_HEADER.match(text))


REPORT = Kind("a report", _is_report)

"""The report that users get: the figures, and the files that show them."""

from pathlib import Path

from udbench.core.errors import UsageError, plural
from udbench.core.numbers import show
from udbench.formats.files import STANDARD, PathLike, write_file
from udbench.formats.tables.writing import Sheet, format_rows, format_workbook
from udbench.objects.display import html_table
from udbench.reporting.page import format_page
from udbench.reporting.sales import Rows, Sales


class SalesReport(Sales):
    def write(self, path: PathLike) -> None:
        """A .html or .xlsx file has it all. A .csv file has the items."""
        suffix = check_report_path(path)
        if suffix == ".html":
            write_file(path, format_page(self))
        elif suffix == ".xlsx":
            summary = [[key.replace("_", " "), value] for key, value in self.summary.items()]
            sheets = {"items": _sheet(self.items), "bidders": _sheet(self.bidders), "summary": summary}
            write_file(path, format_workbook(sheets))
        else:
            write_file(path, format_rows(_sheet(self.items)))

    def __repr__(self) -> str:
        return f"<Report: profit {show(self.profit)} from {plural(self.instance.items, 'item')}>"

    def _repr_html_(self) -> str:
        return html_table(repr(self), list(self.items[0]), (list(row.values()) for row in self.items), len(self.items))


def check_report_path(path: PathLike) -> str:
    suffix = ".csv" if str(path) == STANDARD else Path(path).suffix.lower()
    if suffix not in (".html", ".xlsx", ".csv"):
        raise UsageError(f"{path}: expected a name that ends in .html, .xlsx or .csv")
    return suffix


def _sheet(rows: Rows) -> Sheet:
    """A withheld item's price is `inf`, so that the items read back as a solution."""
    shown = (["inf" if key == "price" and value is None else value for key, value in row.items()] for row in rows)
    return [list(rows[0]), *shown]

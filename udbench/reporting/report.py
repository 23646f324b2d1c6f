"""The report that users get: the figures, and the files that show them."""

from fractions import Fraction
from pathlib import Path

from udbench.core.errors import UsageError, plural
from udbench.core.notebooks import html_table
from udbench.core.numbers import show
from udbench.formats.files import STANDARD, PathLike, write_file
from udbench.formats.outputs import Output, check_outputs
from udbench.formats.tables.writing import Figure, format_rows, format_workbook
from udbench.reporting.files import REPORT
from udbench.reporting.money import places_of_prices, places_of_totals
from udbench.reporting.page import format_page
from udbench.reporting.sales import Sales
from udbench.reporting.tables import (
    CAUTION,
    Table,
    breach_in_words,
    changes,
    fragility_in_words,
    fragility_table,
    summary_for_people,
    table_of,
)


class SalesReport(Sales):
    def write(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the report. A .html or .xlsx file has it all, and a .csv file has the items.

        A file that is no report is replaced only with `overwrite`.
        """
        suffix = check_report_path(path)
        check_outputs([Output(path, REPORT)], overwrite=overwrite)
        if suffix == ".html":
            write_file(path, format_page(self))
        elif suffix == ".xlsx":
            write_file(path, format_workbook(self._sheets()))
        else:  # a withheld item's price is `inf`, which other programs read as a number
            rows = (["inf" if value is None else value for value in row.values()] for row in self.items)
            text = format_rows([list(self.items[0]), *rows])
            write_file(path, "\ufeff" * (not text.isascii()) + text)  # by that mark, Excel knows UTF-8

    def _sheets(self) -> dict[str, Table]:
        summary: Table = []
        for key, value in summary_for_people(self).items():
            places = places_of_prices if key == "single_price" else places_of_totals
            summary.append(
                [key.replace("_", " "), Figure(value, places([value])) if isinstance(value, Fraction) else value]
            )
        sheets = {"items": table_of(self.items), "bidders": table_of(self.bidders), "summary": summary}
        if self.other:
            sheets["changes"] = changes(self)
        if breach := breach_in_words(self):
            sheets["changes"] += [[], [breach]]
        return sheets | {"fragility": [*fragility_table(self), [], [fragility_in_words(self)], [CAUTION]]}

    def __repr__(self) -> str:
        return f"<Report: profit {show(self.profit)} from {plural(self.instance.items, 'item')}>"

    def _repr_html_(self) -> str:
        return html_table(repr(self), list(self.items[0]), (list(row.values()) for row in self.items), len(self.items))


def check_report_path(path: PathLike) -> str:
    suffix = ".csv" if str(path) == STANDARD else Path(path).suffix.lower()
    if suffix not in (".html", ".xlsx", ".csv"):
        raise UsageError(f"{path}: expected a name that ends in .html, .xlsx or .csv")
    return suffix

"""The report that users get: the figures, and the files that show them."""

from fractions import Fraction
from pathlib import Path

from udbench.core.errors import UsageError, plural
from udbench.core.notebooks import html_table
from udbench.core.numbers import show
from udbench.formats.files import STANDARD, PathLike, write_file
from udbench.formats.outputs import Output, check_outputs
from udbench.formats.tables.writing import ShownNumber, for_excel, format_rows, format_workbook
from udbench.reporting.files import REPORT
from udbench.reporting.money import places_of_prices, places_of_totals
from udbench.reporting.page import format_page
from udbench.reporting.sales import SalesFigures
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


class SalesReport(SalesFigures):
    """Who buys what at some prices, and what each item earns, as `udbench.report` returns it.

    Amounts of money and numbers of buyers are exact Fractions. Only `fragility` is an estimate.

    Attributes:
        profit: The profit of all items together.
        revenue: What the buyers pay together.
        buyers: The total size of the bidders who buy an item.
        buying_nothing: The total size of those who buy none.
        upper_bound: A bound on the profit of any prices, or None if none is known.
        gap: The share of the profit by which the bound exceeds it, or None.
        single_price: The best one price for all items, as a pair of `price` and `profit`.
        summary: The figures above in one dict.
        items: A dict for each item, with `name`, `price`, `buyers`, `profit` and any `cost`. The price of a withheld
            item is None.
        bidders: A dict for each bidder, with `name`, `size`, `buys` and `pays`. `buys` is an item's name, or None.
        against: The figures of the prices to compare with, and the changes from them, or None if there are no such
            prices.
        fragility: Dicts with the mean `profit` if each valuation is off by up to the share `error`, and each margin is
            cut by the share `cut`.

    Example:
        >>> instance = udbench.Instance.from_matrix([[4, 0], [5, 7]])
        >>> report = udbench.report(instance, [4, 6])
        >>> report
        <Report: profit 10 from 2 items>
        >>> [bidder["buys"] for bidder in report.bidders]
        ['0', '1']
    """

    def write(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the report to a file.

        Args:
            path: A name that ends in .html or .xlsx for the whole report, or in .csv for the items alone.
            overwrite: Whether to replace an existing file that is no report.

        Raises:
            UdbenchError: If the name has another ending, or the file may not be replaced or cannot be written.
        """
        suffix = check_report_path(path)
        check_outputs([Output(path, REPORT)], overwrite=overwrite)
        if suffix == ".html":
            write_file(path, format_page(self))
        elif suffix == ".xlsx":
            write_file(path, format_workbook(_sheets(self)))
        else:
            write_file(path, _format_items(self))

    def __repr__(self) -> str:
        return f"<Report: profit {show(self.profit)} from {plural(self.instance.items, 'item')}>"

    def _repr_html_(self) -> str:
        header = list(self.items[0])
        rows = (list(row.values()) for row in self.items)
        return html_table(repr(self), header, rows, len(self.items))


def check_report_path(path: PathLike) -> str:
    """Return the suffix that says what kind of file to write. Raises UsageError if a report has no such kind."""
    suffix = ".csv" if str(path) == STANDARD else Path(path).suffix.lower()
    if suffix not in (".html", ".xlsx", ".csv"):
        raise UsageError(f"{path}: expected a name that ends in .html, .xlsx or .csv")
    return suffix


def _format_items(report: SalesFigures) -> str:
    """Return the items as CSV. A withheld item's price is `inf`, which other programs read as a number."""
    table = [list(report.items[0])]
    for row in report.items:
        table.append(["inf" if value is None else value for value in row.values()])

    return for_excel(format_rows(table))


def _sheets(report: SalesFigures) -> dict[str, Table]:
    """Return the workbook's sheets by their names. An empty row parts a table from the sentences below it."""
    sheets = {"items": table_of(report.items), "bidders": table_of(report.bidders), "summary": _summary_sheet(report)}
    if report.other:
        sheets["changes"] = changes(report)
        breach = breach_in_words(report)
        if breach:
            sheets["changes"] += [[], [breach]]
    sheets["fragility"] = [*fragility_table(report), [], [fragility_in_words(report)], [CAUTION]]
    return sheets


def _summary_sheet(report: SalesFigures) -> Table:
    sheet: Table = []
    for key, value in summary_for_people(report).items():
        if isinstance(value, Fraction):
            places = places_of_prices([value]) if key == "single_price" else places_of_totals([value])
            value = ShownNumber(value, places)
        sheet.append([key.replace("_", " "), value])
    return sheet

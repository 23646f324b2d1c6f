"""The report that users get: the figures, and the files that show them."""

from pathlib import Path

from udbench.core.errors import UsageError, plural
from udbench.core.notebooks import html_table
from udbench.core.numbers import show
from udbench.formats.files import STANDARD, PathLike, write_file
from udbench.formats.outputs import Output, check_outputs
from udbench.formats.tables.writing import Cell, for_excel, format_rows, format_workbook
from udbench.reporting import words
from udbench.reporting.files import REPORT
from udbench.reporting.page import format_page
from udbench.reporting.sales import Rows, SalesFigures
from udbench.reporting.tables import Table, Tables, changed_items, listed_items


class SalesReport(SalesFigures):
    """Who buys what at some prices, and what each item earns, as `udbench.report` returns it.

    Amounts of money and numbers of buyers are exact Fractions. Only `fragility` is an estimate.

    Attributes:
        profit: The profit of all items together, after their set-up costs.
        revenue: What the buyers pay together.
        buyers: The total size of the bidders who buy an item.
        buying_nothing: The total size of those who buy none.
        upper_bound: A bound on the profit of any prices, or None if none is known.
        gap: The share of the profit by which the bound exceeds it, or None.
        proved_best: Whether a certificate proved that no prices earn more.
        single_price: The best one price for all items, as a pair of `price` and `profit`. In a product line it chooses
            its own items, and is the best that was found.
        single_price_items: The names of those items.
        on_sale: The number of items that have a price.
        setup_paid: Their set-up costs.
        summary: The figures above in one dict. It has the last three, and the `shelf`, only for a product line.
        items: A dict for each item, with `name`, `price`, `buyers`, `profit`, and any `cost` and `setup` cost. The
            price of a withheld item is None. In a product line, `adds` is the profit that would be lost if only that
            item were withheld, and is None if it already is.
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
        items = plural(self.instance.items, "item")
        if self.instance.is_product_line:
            items = f"{self.on_sale} of {items}"
        return f"<Report: profit {show(self.profit)} from {items}>"

    def _repr_html_(self) -> str:
        header = list(self.items[0])
        rows = (list(row.values()) for row in _listed_rows(self))
        return html_table(repr(self), header, rows, len(self.items))


def check_report_path(path: PathLike) -> str:
    """Return the suffix that says what kind of file to write. Raises UsageError if a report has no such kind."""
    suffix = ".csv" if str(path) == STANDARD else Path(path).suffix.lower()
    if suffix not in (".html", ".xlsx", ".csv"):
        raise UsageError(f"{path}: expected a name that ends in .html, .xlsx or .csv")
    return suffix


def _listed_rows(report: SalesFigures) -> Rows:
    return [report.items[item] for item in listed_items(report)]


def _format_items(report: SalesFigures) -> str:
    """Return the items as CSV. A withheld item's price is `inf`, which other programs read as a number."""
    table: Table = [[*report.items[0]]]
    for row in _listed_rows(report):
        price = "inf" if row["price"] is None else row["price"]
        table.append(list((row | {"price": price}).values()))

    return for_excel(format_rows(table))


def _sheets(report: SalesFigures) -> dict[str, Table]:
    """Return the workbook's sheets by their names. That of the items has no sentences, so it reads back as prices."""
    tables = Tables(report)
    items = tables.items(listed_items(report))
    items[0][0] = "name"  # Columns called item, price and buyers would be read back as a list of purchases.

    about_all = [str(words.proof(report, tables.notation)), *words.about_items(report), words.CAUTION]
    sheets = {
        "items": items,
        "customers": tables.customers(report.instance.bidders),
        "summary": _with_sentences(tables.summary(), about_all),
    }
    if report.other:
        breaches = words.about_breaches(report, tables.notation)
        sheets["changes"] = _with_sentences(tables.changes(changed_items(report)), breaches)
    sheets["what if"] = _with_sentences(tables.fragility(), [words.about_fragility(report)])
    return sheets


def _with_sentences(table: Table, sentences: list[str]) -> Table:
    """Return a table with a row for each sentence below it. An empty row parts them."""
    if not sentences:
        return table
    rows: list[list[Cell]] = [[sentence] for sentence in sentences]
    return [*table, [], *rows]

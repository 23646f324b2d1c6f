"""A report's tables as people read them: in the page, in the workbook and in the terminal.

They are in a shop's words, so a bidder is a customer, and a withheld item is not on sale.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from udbench.formats.tables.writing import Cell, ShownNumber
from udbench.reporting import words
from udbench.reporting.fragility import CUTS, ERRORS, profit_by_error_and_cut
from udbench.reporting.money import Notation, places_of_prices, places_of_totals
from udbench.reporting.sales import SalesFigures

Table = list[list[Cell]]  # The first row is the header.

_TITLES = {"name": "item", "setup": "set-up cost", "adds": "adds to profit"}  # of the columns whose keys will not do
_LARGE_PRICE = 1000  # With whole prices from here on, and whole totals, money is shown without decimals.


def listed_items(report: SalesFigures) -> list[int]:
    """Return the items in the market's order. In a product line, those on sale come first."""
    if report.instance.is_product_line:
        return on_sale_first(report)
    return list(range(report.instance.items))


def on_sale_first(report: SalesFigures) -> list[int]:
    """Return the items that are on sale and then the others, both in the market's order."""
    return list(np.argsort(~report.pricing.on_sale, kind="stable").tolist())


def changed_items(report: SalesFigures) -> list[int]:
    """Return the items that are on sale at these prices or at the other ones, in the order of `listed_items`."""
    assert report.other
    is_ever_on_sale = report.pricing.on_sale | report.other.pricing.on_sale
    return [item for item in listed_items(report) if is_ever_on_sale[item]]


def largest_changes_first(report: SalesFigures) -> list[int]:
    """Return the `changed_items`, from the one whose profit rises or falls most."""
    assert report.against
    comparisons = report.against["items"]
    return sorted(changed_items(report), key=lambda item: -abs(comparisons[item]["profit_change"]))


def as_text(table: Table) -> list[list[str]]:
    """Return the table with each cell as text, and a dash for an empty one."""
    return [["-" if cell is None else str(cell) for cell in row] for row in table]


class Tables:
    """Makes the tables of one report, all in the same `notation`."""

    def __init__(self, report: SalesFigures) -> None:
        self.report = report
        self.notation = _notation(report)

    def items(self, items: list[int]) -> Table:
        """Return the table of these items."""
        rows = self.report.items
        table: Table = [[_TITLES.get(key, key) for key in rows[0]]]
        for item in items:
            table.append([self._item_cell(key, value) for key, value in rows[item].items()])
        return table

    def total_of_items(self) -> list[Cell]:
        """Return a row for the table of items that adds them up. What they add to the profit has no sum."""
        report = self.report
        totals = {"name": "all on sale", "setup": report.setup_paid, "buyers": report.buyers, "profit": report.profit}
        return [self._item_cell(key, totals[key]) if key in totals else "" for key in report.items[0]]

    def _item_cell(self, key: str, value: Any) -> Cell:
        if key == "name":
            return str(value)
        if key in ("price", "cost"):
            return self._price(value)
        if key == "buyers":
            return self.notation.count(value)
        return _if_any(self.notation.money, value)

    def _price(self, price: Fraction | None) -> Cell:
        return words.NOT_ON_SALE if price is None else self.notation.price(price)

    def customers(self, most: int) -> Table:
        """Return the table of the first bidders. It has their sizes only if those are not all 1."""
        bidders = self.report.bidders[:most]
        has_sizes = self.report.instance.terms.size is not None
        size_places = max(self.notation.count_places, places_of_totals(row["size"] for row in bidders))

        table: Table = [["group", "customers", "buys", "pays"] if has_sizes else ["customer", "buys", "pays"]]
        for bidder in bidders:
            row: list[Cell] = [bidder["name"]]
            if has_sizes:
                row.append(ShownNumber(bidder["size"], size_places))
            row.append("nothing" if bidder["buys"] is None else bidder["buys"])
            row.append(self.notation.price(bidder["pays"]))
            table.append(row)
        return table

    def summary(self) -> Table:
        """Return a row with the name and the value of each figure for all items together. It has no header."""
        report = self.report
        instance = report.instance
        money = self.notation.money

        table: Table = [["profit", money(report.profit)]]
        if report.other is not None:
            table.append([f"profit {report.other_name}", money(report.other.profit)])
        table.append(["revenue", money(report.revenue)])
        if instance.terms.setup is not None:
            table.append(["set-up costs", money(report.setup_paid)])
        if instance.is_product_line:
            table.append(["items on sale", ShownNumber(Fraction(report.on_sale), 0)])
        if instance.shelf is not None:
            table.append(["places on the shelf", ShownNumber(Fraction(instance.shelf), 0)])
        table.append(["buyers", self.notation.count(report.buyers)])
        table.append(["buying nothing", self.notation.count(report.buying_nothing)])

        price, profit = report.single_price
        table.append([words.SINGLE_PRICE_PROFIT.lower(), words.NO_SINGLE_PRICE if profit is None else money(profit)])
        if price is not None:
            table.append(["that one price", self.notation.exact_price(price)])
        if report.upper_bound is not None:
            table.append(["no prices earn more than", words.rounded_up(report.upper_bound, self.notation)])
        return table

    def changes(self, items: list[int]) -> Table:
        """Return the changes from the other prices to these, with a row for each of the items, and one for all."""
        report = self.report
        assert report.other and report.against
        titles = ["new price", "price change", "buyers change", "revenue change", "profit change"]
        table: Table = [["item", f"price {report.other_name}", *titles]]

        for item in items:
            comparison = report.against["items"][item]
            prices = [self._price(comparison["price"]), self._price(report.items[item]["price"])]
            table.append([comparison["name"], *prices, *self._differences(comparison["price_change"], comparison)])

        then = report.other.mean_price
        now = report.mean_price
        means = [_if_any(self.notation.price, then), _if_any(self.notation.price, now)]
        change = None if then is None or now is None else now - then
        table.append(["all (average price paid)", *means, *self._differences(change, report.against)])
        return table

    def _differences(self, price_change: Fraction | None, comparison: dict[str, Any]) -> list[Cell]:
        """Return the last four cells of a row of `changes`."""
        return [
            None if price_change is None else self.notation.price(price_change, signed=True),
            self.notation.count(comparison["buyers_change"], signed=True),
            self.notation.money(comparison["revenue_change"], signed=True),
            self.notation.money(comparison["profit_change"], signed=True),
        ]

    def fragility(self) -> Table:
        """Return the profits with a row for each error in the valuations, and a column for each cut of the margins."""
        places = self.notation.money_places
        estimates = profit_by_error_and_cut(self.report.fragility)
        profit = {case: round(Fraction(amount), places) for case, amount in estimates.items()}
        profit[0, 0] = self.report.profit  # As a float it might be rounded the other way.

        titles = [f"with margins cut by {float(cut):.0%}" if cut else "profit at these prices" for cut in CUTS]
        table: Table = [["what customers would pay", *titles]]
        for error in ERRORS:
            label = f"off by up to {error:.0%}" if error else "as in your data"
            table.append([label, *(self.notation.money(profit[error, float(cut)]) for cut in CUTS)])
        return table


def _if_any(shown: Callable[[Fraction], ShownNumber], value: Fraction | None) -> ShownNumber | None:
    return None if value is None else shown(value)


def _notation(report: SalesFigures) -> Notation:
    """Return the decimals that suit all of a report's figures, and those of the prices to compare with."""
    prices = []
    totals = [report.single_price.profit or Fraction(0)]
    counts = []
    for figures in filter(None, (report, report.other)):
        totals += [figures.profit, figures.revenue]
        counts.append(figures.buying_nothing)
        for row in figures.items:
            prices += [row[key] for key in ("price", "cost") if row.get(key) is not None]
            totals += [row[key] for key in ("setup", "profit", "adds") if row.get(key) is not None]
            counts.append(row["buyers"])

    exact = Notation(places_of_prices(prices), places_of_totals(totals), places_of_totals(counts))
    if exact.price_places == exact.money_places == 0 and max(prices, default=0) >= _LARGE_PRICE:
        return exact
    return replace(exact, price_places=max(exact.price_places, 2), money_places=max(exact.money_places, 2))

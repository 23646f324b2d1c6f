"""A report's tables as people read them: in the page, in the workbook and in the terminal."""

from fractions import Fraction
from typing import Any

from udbench.core.rule_breaches import about_rules
from udbench.formats.tables.writing import Cell, ShownNumber
from udbench.reporting.fragility import CUTS, ERRORS
from udbench.reporting.money import places_of_prices, places_of_totals
from udbench.reporting.sales import Rows, SalesFigures

Table = list[list[Cell]]  # The first row is the header.

CAUTION = (
    "These figures are true of the bidders given. If those are a sample, the prices may earn much less on other "
    "people: udbench holdout estimates how much, and recommends prices that hold up."
)
NO_SINGLE_PRICE = "no one price keeps the rules"

_PRICE_COLUMNS = ("price", "cost", "pays")
_WORD_FOR_NONE = {"price": "withheld", "buys": "nothing"}  # by column
_LARGE_PROFIT = 1000  # From here on, an estimated profit needs no decimals of its own.


def table_of(rows: Rows) -> Table:
    """Return the rows of items or bidders as a table. The prices and costs share their decimals, as does a column."""
    keys = list(rows[0])
    price_keys = [key for key in keys if key in _PRICE_COLUMNS]
    price_places = places_of_prices(row[key] for row in rows for key in price_keys)

    places = {}
    for key in keys:
        if key in price_keys:
            places[key] = price_places
        else:
            places[key] = places_of_totals(row[key] for row in rows if isinstance(row[key], Fraction))

    table: Table = [[*keys]]
    for row in rows:
        table.append([_cell(key, row[key], places[key]) for key in keys])
    return table


def _cell(key: str, value: Fraction | str | None, places: int) -> Cell:
    """Return what a table shows for a value in the column with this key."""
    if value is None:
        return _WORD_FOR_NONE.get(key)
    return ShownNumber(value, places) if isinstance(value, Fraction) else value


def changes(report: SalesFigures) -> Table:
    """Return the table of changes from the other prices to these, with a row for each item and a last one for all."""
    assert report.against
    table = _price_changes(report)

    header, *body = table
    comparisons = [*report.against["items"], report.against]  # one for each row of the body
    for key in ("buyers", "revenue", "profit"):
        column = [comparison[f"{key}_change"] for comparison in comparisons]
        places = places_of_totals(column)
        header.append(f"{key} change")
        for row, change in zip(body, column, strict=True):
            row.append(ShownNumber(change, places, signed=True))
    return table


def _price_changes(report: SalesFigures) -> Table:
    """Return the first columns of `changes`. In the last row, the price is the mean of those that are paid."""
    assert report.other
    places = places_of_prices(row["price"] for row in [*report.other.items, *report.items])

    table: Table = [["item", f"price {report.other_name}", "new price", "price change"]]
    for old, new in zip(report.other.items, report.items, strict=True):
        old_price = _cell("price", old["price"], places)
        new_price = _cell("price", new["price"], places)
        table.append([new["name"], old_price, new_price, _change(old["price"], new["price"], places)])

    places = max(places, 2)
    then = report.other.mean_price
    now = report.mean_price
    means = [_cell("mean", then, places), _cell("mean", now, places)]
    table.append(["all (mean price paid)", *means, _change(then, now, places)])
    return table


def _change(then: Fraction | None, now: Fraction | None, places: int) -> ShownNumber | None:
    if then is None or now is None:
        return None
    return ShownNumber(now - then, places, signed=True)


def fragility_table(report: SalesFigures) -> Table:
    """Return the profits with a row for each error in the valuations, and a column for each cut of the margins."""
    profit = {case: Fraction(amount) for case, amount in _profit_by_error_and_cut(report).items()}
    places = places_of_totals([report.profit])
    if max(profit.values()) < _LARGE_PROFIT:
        places = max(places, places_of_totals(profit.values()))

    titles = [f"margins cut by {float(cut):.0%}" if cut else "these prices" for cut in CUTS]
    table: Table = [["valuations", *titles]]
    for error in ERRORS:
        label = f"each off by up to {error:.0%}" if error else "as given"
        figures = [ShownNumber(round(profit[error, float(cut)], places), places) for cut in CUTS]
        table.append([label, *figures])
    return table


def fragility_in_words(report: SalesFigures) -> str:
    """Return sentences on what the smallest error and the smallest cut do to the profit."""
    exact = float(report.profit)
    if exact <= 0:
        return "These prices earn nothing to lose."

    def effect(change: float, if_more: str, if_less: str) -> str:
        verb = if_less if change < 0 else if_more
        return f"{verb} {abs(change) / exact:.1%}"

    profit = _profit_by_error_and_cut(report)
    error = ERRORS[1]
    cut = float(CUTS[1])
    of_error = effect(profit[error, 0] - exact, "rises by", "falls by")
    of_cut_if_right = effect(profit[0, cut] - exact, "gains", "costs")
    of_cut_if_off = effect(profit[error, cut] - profit[error, 0], "saves", "costs")

    words = (
        f"If each valuation is off by up to {error:.0%}, the profit {of_error}. Cutting all margins by {cut:.0%} "
        f"{of_cut_if_right} if the valuations are right, and {of_cut_if_off} if they are off."
    )
    if report.instance.price_rules:
        words += " Each cut price is moved to the nearest that the rules allow, which may undo the cut."
    return words


def _profit_by_error_and_cut(report: SalesFigures) -> dict[tuple[float, float], float]:
    return {(row["error"], row["cut"]): row["profit"] for row in report.fragility}


def breach_in_words(report: SalesFigures) -> str | None:
    """Return sentences on the rules that the prices to compare with break, or None if they break none."""
    if report.other is None or not report.other.broken_rules:
        return None
    whose = "Today's prices" if report.is_other_todays else "The prices before"
    return f"{whose} are not allowed, so no bound holds for them. {about_rules(report.other.broken_rules)}"


def summary_for_people(report: SalesFigures) -> dict[str, Any]:
    """Return the report's summary, with words in place of a single price that the rules do not allow."""
    if report.single_price.profit is None:
        return report.summary | {"single_price": NO_SINGLE_PRICE}
    return report.summary


def as_text(table: Table) -> list[list[str]]:
    """Return the table with each cell as text, and a dash for an empty one."""
    return [["-" if cell is None else str(cell) for cell in row] for row in table]

"""A report's tables as people read them: in the page, in the workbook and in the terminal."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from udbench.core.rule_breaches import about_rules
from udbench.formats.tables.writing import Cell, Figure
from udbench.reporting.fragility import CUTS, ERRORS
from udbench.reporting.money import places_of_prices, places_of_totals
from udbench.reporting.sales import Rows, Sales

Table = list[list[Cell]]
CAUTION = (
    "These figures are true of the bidders given. If those are a sample, the prices may earn much less on other "
    "people: udbench holdout estimates how much, and recommends prices that hold up."
)
NO_SINGLE_PRICE = "no one price keeps the rules"
_MISSING = {"price": "withheld", "buys": "nothing"}


def table_of(rows: Rows) -> Table:
    """Prices and costs have the same decimals, and so have the totals in each other column."""
    priced = [key for key in rows[0] if key in ("price", "cost", "pays")]
    columns = [
        _column(key, [row[key] for row in rows], (row[k] for row in rows for k in priced) if key in priced else None)
        for key in rows[0]
    ]
    return [list(rows[0]), *map(list, zip(*columns, strict=True))]


def _column(key: str, values: list[Any], prices: Iterable[Fraction | None] | None) -> list[Cell]:
    figures = (value for value in values if isinstance(value, Fraction))
    places = places_of_totals(figures) if prices is None else places_of_prices(prices)
    return [Figure(x, places) if isinstance(x, Fraction) else _MISSING.get(key) if x is None else x for x in values]


def changes(report: Sales) -> Table:
    """From the other prices to these. In the last row, the price is the mean of those that are paid."""
    assert report.against and report.other
    against, rows = report.against, list(zip(report.against["items"], report.items, strict=True))
    in_prices = places_of_prices(row["price"] for pair in rows for row in pair)
    table: Table = [["item", f"price {report.other_name}", "new price", "price change"]]
    for old, new in rows:
        prices = (_figure(row["price"], in_prices) or _MISSING["price"] for row in (old, new))
        table.append([new["name"], *prices, _figure(old["price_change"], in_prices, True)])
    then, now, in_means = report.other.mean_price, report.mean_price, max(in_prices, 2)
    change = None if then is None or now is None else Figure(now - then, in_means, True)
    table.append(["all (mean price paid)", _figure(then, in_means), _figure(now, in_means), change])
    for key in ("buyers", "revenue", "profit"):
        column = [row[f"{key}_change"] for row in (*against["items"], against)]
        places = places_of_totals(column)
        table[0].append(f"{key} change")
        for line, change in zip(table[1:], column, strict=True):
            line.append(Figure(change, places, True))
    return table


def _figure(value: Fraction | None, places: int, signed: bool = False) -> Figure | None:
    return None if value is None else Figure(value, places, signed)


def fragility_table(report: Sales) -> Table:
    profits = [Fraction(row["profit"]) for row in report.fragility]
    places = max(places_of_totals([report.profit]), places_of_totals(profits) * (max(profits) < 1000))
    table: Table = [["valuations", *(f"margins cut by {float(cut):.0%}" if cut else "these prices" for cut in CUTS)]]
    for line, error in enumerate(ERRORS):
        figures = (Figure(round(profit, places), places) for profit in profits[line * len(CUTS) :][: len(CUTS)])
        table.append([f"each off by up to {error:.0%}" if error else "as given", *figures])
    return table


def fragility_in_words(report: Sales) -> str:
    profit = {(row["error"], row["cut"]): row["profit"] for row in report.fragility}
    error, cut, whole = ERRORS[1], float(CUTS[1]), float(report.profit)

    def share(amount: float, more: str, less: str) -> str:
        return f"{less if amount < 0 else more} {abs(amount) / whole:.1%}"

    if whole <= 0:
        return "These prices earn nothing to lose."
    loss = share(profit[error, 0] - whole, "rises by", "falls by")
    if_right = share(profit[0, cut] - whole, "gains", "costs")
    if_off = share(profit[error, cut] - profit[error, 0], "saves", "costs")
    words = (
        f"If each valuation is off by up to {error:.0%}, the profit {loss}. Cutting all margins by {cut:.0%} "
        f"{if_right} if the valuations are right, and {if_off} if they are off."
    )
    if report.instance.price_rules:
        words += " Each cut price is moved to the nearest that the rules allow, which may undo the cut."
    return words


def breach_in_words(report: Sales) -> str | None:
    """Say which rules the prices to compare with break. Return None if they break none."""
    if report.other is None or not report.other.broken_rules:
        return None
    whose = "Today's prices" if report.other_name == "today" else "The prices before"
    return f"{whose} are not allowed, so no bound holds for them. {about_rules(report.other.broken_rules)}"


def summary_for_people(report: Sales) -> dict[str, Any]:
    """Return the report's summary, with words in place of a single price that the rules do not allow."""
    if report.single_price.profit is None:
        return report.summary | {"single_price": NO_SINGLE_PRICE}
    return report.summary


def as_text(table: Table) -> list[list[str]]:
    return [["-" if cell is None else str(cell) for cell in row] for row in table]

"""A report as one HTML page that needs nothing else.

The figures go into page.html as JSON. The script there draws them, and puts every name into the page as text.
"""

import json
import math
from fractions import Fraction
from importlib.resources import files
from typing import Any, NamedTuple

from udbench.formats.tables.writing import ShownNumber
from udbench.objects.rules import in_words
from udbench.reporting.curves import profit_curves
from udbench.reporting.money import places_of_prices, places_of_totals
from udbench.reporting.sales import SalesFigures
from udbench.reporting.tables import (
    CAUTION,
    NO_SINGLE_PRICE,
    as_text,
    breach_in_words,
    changes,
    fragility_in_words,
    fragility_table,
    table_of,
)

_MOST_BIDDERS = 50_000  # that the page lists
_LARGEST_NUMBER = Fraction(10**300)  # in the page. A price may be past what a float holds


class _Headline(NamedTuple):
    """One of the large figures at the top of the page."""

    name: str
    figure: str
    remark: str


def format_page(report: SalesFigures) -> str:
    """Return the report as the text of an HTML file."""
    text = json.dumps(_page_data(report), default=_to_float, separators=(",", ":"))
    text = text.replace("<", "\\u003c")  # So no name can end the script element that holds the data.

    template = (files("udbench.reporting") / "page.html").read_text("utf-8")
    return template.replace("DATA", text, 1)


def _to_float(number: Fraction) -> float:
    return float(min(number, _LARGEST_NUMBER))


def _page_data(report: SalesFigures) -> dict[str, Any]:
    """Return all that the page's script reads."""
    instance = report.instance
    other = report.other
    prices = [row["price"] for row in report.items]
    other_prices = [row["price"] for row in other.items] if other else [None] * instance.items
    curves = profit_curves(instance, report.pricing, float(report.profit), other.pricing if other else None)

    sales = []
    for row, other_price in zip(report.items, other_prices, strict=True):
        sales.append([row["price"], other_price, row["buyers"]])

    return {
        "title": instance.metadata.get("id"),
        "facts": _headlines(report),
        "caution": CAUTION,
        "profit": report.profit,
        "places": max(places_of_totals([report.profit]), 2),
        "pricePlaces": places_of_prices([*other_prices, *prices]),
        "otherName": report.other_name,
        "sales": sales,
        "curves": list(curves),
        "items": as_text(table_of(report.items)),
        "changes": as_text(changes(report)) if other else None,
        "breach": breach_in_words(report),
        "fragility": as_text(fragility_table(report)),
        "fragilityInWords": fragility_in_words(report),
        "rules": in_words(instance),
        "bidders": as_text(table_of(report.bidders[:_MOST_BIDDERS])),
        "unlisted": max(instance.bidders - _MOST_BIDDERS, 0),
    }


def _headlines(report: SalesFigures) -> list[_Headline]:
    """Return the figures for the top of the page. All amounts of money among them have the same decimals."""
    amounts = [report.profit, report.revenue]
    if report.single_price.profit is not None:
        amounts.append(report.single_price.profit)
    if report.other:
        amounts += [report.other.profit, report.other.revenue]
    places = places_of_totals(amounts)

    headlines = [_profit(report, places)]
    if report.revenue != report.profit:
        headlines.append(_revenue(report, places))
    headlines.append(_buyers(report))
    headlines.append(_single_price(report, places))
    if report.upper_bound is not None:
        headlines.append(_gap(report, report.upper_bound, places))
    return headlines


def _profit(report: SalesFigures, places: int) -> _Headline:
    remark = ""
    if report.other:
        remark = _change(report.profit, report.other.profit, places, report.other_name)
        if report.other.broken_rules:
            remark += ", at prices that break the rules"
    return _Headline("Profit", str(ShownNumber(report.profit, places)), remark)


def _revenue(report: SalesFigures, places: int) -> _Headline:
    remark = ""
    if report.other:
        remark = _change(report.revenue, report.other.revenue, places, report.other_name)
    return _Headline("Revenue", str(ShownNumber(report.revenue, places)), remark)


def _buyers(report: SalesFigures) -> _Headline:
    places = places_of_totals([report.buyers, report.buying_nothing])
    remarks = []
    if report.other:
        remarks.append(_change(report.buyers, report.other.buyers, places, report.other_name))
    remarks.append(f"{ShownNumber(report.buying_nothing, places)} buy nothing")
    return _Headline("Buyers", str(ShownNumber(report.buyers, places)), "; ".join(remarks))


def _change(now: Fraction, then: Fraction, places: int, other_name: str) -> str:
    """Return a remark such as "+20 (+25.0%) from 80 today"."""
    change = str(ShownNumber(now - then, places, signed=True))
    if then > 0:
        change += f" ({float(now / then - 1):+.1%})"
    return f"{change} from {ShownNumber(then, places)} {other_name}"


def _single_price(report: SalesFigures, places: int) -> _Headline:
    price, profit = report.single_price
    if profit is None:
        return _Headline("One price for all", "-", NO_SINGLE_PRICE)

    remark = "is the most that it earns"
    if report.instance.price_rules:
        remark += " within the rules"
    if price is not None:
        remark += f", at {ShownNumber(price, places_of_prices([price]))}"
    return _Headline("One price for all", str(ShownNumber(profit, places)), remark)


def _gap(report: SalesFigures, bound: Fraction, places: int) -> _Headline:
    gap = report.gap
    if gap is None:
        figure = "-"
    elif gap == 0:
        figure = "0%"
    elif gap >= 5e-5:  # A smaller gap would be rounded to 0.00%.
        figure = f"{float(gap):.2%}"
    else:
        figure = "<0.01%"

    # The bound is rounded up, so that the remark stays true.
    places = max(places, places_of_totals([bound]))
    rounded_up = Fraction(math.ceil(bound * 10**places), 10**places)
    pricing = "pricing that keeps the rules" if report.instance.price_rules else "pricing"
    return _Headline("Gap", figure, f"on these bidders, no {pricing} earns more than {ShownNumber(rounded_up, places)}")

"""A report as one HTML page that needs nothing else.

The page is put together from the files in web/. The figures go into it as JSON. Its scripts draw them, and put every
name into the page as text.
"""

import json
from fractions import Fraction
from importlib.resources import files
from string import Template
from typing import Any

from udbench.objects.rules import in_words
from udbench.reporting import words
from udbench.reporting.cards import cards
from udbench.reporting.curves import profit_curves
from udbench.reporting.sales import SalesFigures
from udbench.reporting.tables import Tables, as_text, largest_changes_first, on_sale_first

_SCRIPTS = ("elements.js", "tables.js", "curve.js", "page.js")  # in the order in which they run
_MOST_BIDDERS = 50_000  # that the page lists
_LARGEST_NUMBER = Fraction(10**300)  # in the page. A price may be past what a float holds


def format_page(report: SalesFigures) -> str:
    """Return the report as the text of an HTML file."""
    figures = json.dumps(_page_data(report), default=_to_float, separators=(",", ":"))
    figures = figures.replace("<", "\\u003c")  # So no name can end the script element that holds the data.

    script = "\n".join(map(_web_file, _SCRIPTS))
    return Template(_web_file("page.html")).substitute(style=_web_file("page.css"), figures=figures, script=script)


def _web_file(name: str) -> str:
    return (files("udbench.reporting") / "web" / name).read_text("utf-8")


def _to_float(number: Fraction) -> float:
    return float(min(number, _LARGEST_NUMBER))


def _page_data(report: SalesFigures) -> dict[str, Any]:
    """Return all that the page's scripts read. `items`, `sales` and `curves` list the items in one order."""
    instance = report.instance
    other = report.other
    tables = Tables(report)
    notation = tables.notation
    listed = on_sale_first(report)

    sales = []
    for item in listed:
        row = report.items[item]
        other_price = other.pricing[item] if other else None
        sales.append([row["price"], other_price, row["buyers"], str(notation.count(row["buyers"]))])

    # A curve refers to another item by its place in the page's order.
    place_of = {item: place for place, item in enumerate(listed)}
    curves = []
    for curve in profit_curves(instance, report.pricing, other.pricing if other else None):
        curves.append(curve if curve.replaces is None else curve._replace(replaces=place_of[curve.replaces]))

    return {
        "title": instance.metadata.get("id"),
        "cards": cards(report, notation),
        "proof": words.proof(report, notation),
        "isProvedBest": report.proved_best,
        "caution": words.CAUTION,
        "profit": report.profit,
        "profitAsText": str(notation.money(report.profit)),
        "moneyPlaces": notation.money_places,
        "pricePlaces": notation.price_places,
        "otherName": report.other_name,
        "onSale": report.on_sale,
        "isProductLine": instance.is_product_line,
        "hasShelf": instance.shelf is not None,
        "hasSetupCosts": instance.terms.setup is not None,
        "items": as_text([*tables.items(listed), tables.total_of_items()]),
        "aboutItems": words.about_items(report),
        "sales": sales,
        "curves": [curves[item] for item in listed],
        "changes": as_text(tables.changes(largest_changes_first(report))) if other else None,
        "aboutBreaches": words.about_breaches(report, notation),
        "fragility": as_text(tables.fragility()),
        "aboutFragility": words.about_fragility(report),
        "rules": in_words(instance, words.style_of_rules(notation)),
        "customers": as_text(tables.customers(_MOST_BIDDERS)),
        "unlisted": max(instance.bidders - _MOST_BIDDERS, 0),
    }

"""The large figures at the top of a report's page."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from udbench.core.errors import plural
from udbench.formats.tables.writing import ShownNumber
from udbench.reporting import words
from udbench.reporting.money import Notation
from udbench.reporting.sales import SalesFigures
from udbench.reporting.single_price import tries_all_lines


class Card(NamedTuple):
    """One of the large figures, with the lines below it."""

    name: str
    figure: str
    remarks: list[str]


def cards(report: SalesFigures, notation: Notation) -> list[Card]:
    """Return the cards that say something of this market."""
    instance = report.instance
    found = [_profit(report, notation)]
    if instance.is_product_line:
        found.append(_on_sale(report))
    if report.revenue != report.profit:
        found.append(_compared("Revenue", report, lambda figures: figures.revenue, notation.money))
    if instance.terms.setup is not None:
        found.append(_compared("Set-up costs", report, lambda figures: figures.setup_paid, notation.money))
    found.append(_buyers(report, notation))
    found.append(_single_price(report, notation))
    return found


def _compared(
    name: str, report: SalesFigures, figure: Callable[[SalesFigures], Fraction], shown: Callable[..., ShownNumber]
) -> Card:
    """Return a figure's card. With prices to compare with, its remark is such as "+20 (+25.0%) from 80 today"."""
    now = figure(report)
    if report.other is None:
        return Card(name, str(shown(now)), [])

    then = figure(report.other)
    if now == then:
        return Card(name, str(shown(now)), [f"the same as {report.other_name}"])

    change = str(shown(now - then, signed=True))
    if then > 0:
        change += f" ({float(now / then - 1):+,.1%})"
    return Card(name, str(shown(now)), [f"{change} from {shown(then)} {report.other_name}"])


def _profit(report: SalesFigures, notation: Notation) -> Card:
    card = _compared("Profit", report, lambda figures: figures.profit, notation.money)
    if report.other and words.exceeds_the_shelf(report.other):
        card.remarks.append(f"{words.other_prices(report)} overfill the shelf")
    elif report.other and report.other.broken_rules:
        card.remarks.append(f"{words.other_prices(report)} break your rules")

    terms = []
    if report.instance.terms.setup is not None:
        terms.append("after set-up costs")
    if report.instance.price_rules:
        terms.append("within your rules")
    if terms:
        card.remarks.insert(0, ", ".join(terms))
    return card


def _on_sale(report: SalesFigures) -> Card:
    instance = report.instance
    remarks = []
    if instance.shelf is not None:
        remarks.append(f"the shelf holds {instance.shelf:,}")
    if report.other:
        remarks.append(f"{report.other.on_sale:,} on sale {report.other_name}")
    return Card("Items on sale", f"{report.on_sale:,} of {instance.items:,}", remarks)


def _buyers(report: SalesFigures, notation: Notation) -> Card:
    card = _compared("Buyers", report, lambda figures: figures.buyers, notation.count)
    if report.buying_nothing:
        card.remarks.insert(0, f"of {notation.count(report.buyers + report.buying_nothing)} customers")
    else:
        card.remarks.insert(0, "every customer buys")
    return card


def _single_price(report: SalesFigures, notation: Notation) -> Card:
    instance = report.instance
    price, profit = report.single_price
    if profit is None:
        return Card(words.SINGLE_PRICE_PROFIT, "none", [words.NO_SINGLE_PRICE])
    if price is None:
        return Card(words.SINGLE_PRICE_PROFIT, str(notation.money(profit)), ["no one price was found to earn anything"])

    offer = f"with every item at {notation.exact_price(price)}"
    if instance.is_product_line:
        chosen = plural(len(report.single_price_items or []), "item")
        offer = f"with {chosen} chosen for a price of {notation.exact_price(price)}"

    best = "the best such price" if tries_all_lines(instance) else "the best that was found"
    if instance.price_rules:
        best += " within your rules"
    return Card(words.SINGLE_PRICE_PROFIT, str(notation.money(profit)), [f"{offer}, {best}"])

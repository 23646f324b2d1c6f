"""A report as one HTML page that needs nothing else. Its script puts every name into the page as text."""

import json
import math
from fractions import Fraction
from importlib.resources import files

from udbench.formats.tables.writing import Figure
from udbench.objects.rules import in_words
from udbench.reporting.curves import profit_curves
from udbench.reporting.money import places_of_prices, places_of_totals
from udbench.reporting.sales import Sales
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


def format_page(report: Sales) -> str:
    instance, other = report.instance, report.other
    curves = profit_curves(instance, report.pricing, float(report.profit), other.pricing if other else None)
    before = [row["price"] for row in other.items] if other else [None] * instance.items
    data = {
        "title": instance.metadata.get("id"),
        "facts": _facts(report),
        "caution": CAUTION,
        "profit": report.profit,
        "places": max(places_of_totals([report.profit]), 2),
        "pricePlaces": places_of_prices([*before, *(row["price"] for row in report.items)]),
        "otherName": report.other_name,
        "sales": [[row["price"], price, row["buyers"]] for row, price in zip(report.items, before, strict=True)],
        "curves": list(curves),
        "items": as_text(table_of(report.items)),
        "changes": other and as_text(changes(report)),
        "breach": breach_in_words(report),
        "fragility": as_text(fragility_table(report)),
        "fragilityInWords": fragility_in_words(report),
        "rules": in_words(instance),
        "bidders": as_text(table_of(report.bidders[:_MOST_BIDDERS])),
        "unlisted": max(instance.bidders - _MOST_BIDDERS, 0),
    }
    text = json.dumps(data, default=lambda number: float(min(number, 10**300)), separators=(",", ":"))
    template = (files("udbench.reporting") / "page.html").read_text("utf-8")
    return template.replace("DATA", text.replace("<", "\\u003c"), 1)


def _facts(report: Sales) -> list[tuple[str, str, str]]:
    """Each has a name, a figure and a remark."""
    single = report.single_price
    bound = report.upper_bound
    against = report.against
    money = [report.profit, report.revenue]
    if single.profit is not None:
        money.append(single.profit)
    if against:
        money += [against["profit"], against["revenue"]]
    in_money, in_buyers = places_of_totals(money), places_of_totals([report.buyers, report.buying_nothing])

    def total(name: str, value: Fraction, places: int) -> tuple[str, str, str]:
        if not against:
            return name.title(), str(Figure(value, places)), ""
        then = against[name]
        share = f" ({float(value / then - 1):+.1%})" if then > 0 else ""
        change = f"{Figure(value - then, places, True)}{share} from {Figure(then, places)} {report.other_name}"
        if name == "profit" and against["broken_rules"]:
            change += ", at prices that break the rules"
        return name.title(), str(Figure(value, places)), change

    facts = [total("profit", report.profit, in_money)]
    facts += [total("revenue", report.revenue, in_money)] * (report.revenue != report.profit)
    name, buyers, change = total("buyers", report.buyers, in_buyers)
    facts.append((name, buyers, f"{change}{'; ' * bool(change)}{Figure(report.buying_nothing, in_buyers)} buy nothing"))
    facts.append(_single_price_fact(report, in_money))
    if bound is not None:
        places, gap = max(in_money, places_of_totals([bound])), report.gap
        above = Figure(Fraction(math.ceil(bound * 10**places), 10**places), places)
        shown = "-" if gap is None else "0%" if not gap else f"{float(gap):.2%}" if gap >= 5e-5 else "<0.01%"
        pricing = "pricing that keeps the rules" if report.instance.price_rules else "pricing"
        facts.append(("Gap", shown, f"on these bidders, no {pricing} earns more than {above}"))
    return facts


def _single_price_fact(report: Sales, places: int) -> tuple[str, str, str]:
    price, profit = report.single_price
    if profit is None:
        return "One price for all", "-", NO_SINGLE_PRICE

    remark = "is the most that it earns"
    if report.instance.price_rules:
        remark += " within the rules"
    if price is not None:
        remark += f", at {Figure(price, places_of_prices([price]))}"
    return "One price for all", str(Figure(profit, places)), remark

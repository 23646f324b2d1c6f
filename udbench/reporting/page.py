"""A report as one HTML page that needs nothing else. Its script puts every name into the page as text."""

import json
from fractions import Fraction
from importlib.resources import files

from udbench.core.numbers import percent, show
from udbench.reporting.curves import gain_now, profit_curves
from udbench.reporting.sales import Sales

_MOST_BIDDERS = 50_000  # that the page lists


def format_page(report: Sales) -> str:
    curves, (single, single_profit) = [], report.single_price
    for row, curve in zip(report.items, profit_curves(report.instance, report.pricing), strict=True):
        base = float(report.profit) - gain_now(curve, None if row["price"] is None else float(row["price"]))
        curves.append([round(base, 6), *(float(f"{x:.7g}") for pair in zip(*curve, strict=True) for x in pair)])
    facts = [
        ("Profit", show(report.profit), ""),
        ("Buyers", show(report.buyers), f"{show(report.buying_nothing)} buy nothing"),
        (
            "One price for all",
            show(single_profit),
            "is the most that it earns" + (f", at {show(single)}" if single else ""),
        ),
    ]
    if report.upper_bound is not None:
        facts.append(("Gap", percent(report.gap), f"no pricing earns more than {show(report.upper_bound)}"))
    data = {
        "title": report.instance.metadata.get("id"),
        "facts": facts,
        "profit": float(report.profit),
        "items": [list(report.items[0]), *(list(row.values()) for row in report.items)],
        "bidders": [list(report.bidders[0]), *(list(row.values()) for row in report.bidders[:_MOST_BIDDERS])],
        "unlisted": max(report.instance.bidders - _MOST_BIDDERS, 0),
        "curves": curves,
    }
    text = json.dumps(data, default=lambda number: show(Fraction(number)), separators=(",", ":"))
    template = (files("udbench.reporting") / "page.html").read_text("utf-8")
    return template.replace("DATA", text.replace("<", "\\u003c"), 1)

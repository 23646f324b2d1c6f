"""How an instance, a verdict and a result look in a notebook."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from html import escape
from itertools import islice

from udbench.core.instance import Instance
from udbench.core.numbers import show
from udbench.core.verdict import Verdict

MOST_ROWS = 20


def html_table(caption: str, header: Sequence[str], rows: Iterable[Sequence[object]], count: int) -> str:
    """The first of `count` rows."""

    def line(cells: Sequence[object], tag: str) -> str:
        shown = ("-" if cell is None else show(cell) if isinstance(cell, Fraction) else str(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in shown) + "</tr>"

    lines = [line(header, "th"), *(line(row, "td") for row in islice(rows, MOST_ROWS))]
    lines += [line([f"and {count - MOST_ROWS:,} more"], "td")] * (count > MOST_ROWS)
    return f"<table><caption>{escape(caption.strip('<>'))}</caption>{''.join(lines)}</table>"


def instance_html(instance: Instance) -> str:
    items, header = min(instance.items, MOST_ROWS), ["bidder", *instance.labels("item")[:MOST_ROWS]]
    extra = {"size": instance.sizes, "outside": instance.outside_options} if instance.terms.given else {}
    rows: list[list[object]] = [["cost", *instance.costs[:items], *[""] * len(extra)]] if extra else []
    for bidder, name in enumerate(instance.labels("bidder")[:MOST_ROWS]):
        own = slice(*instance.start[bidder : bidder + 2])
        values = dict(zip(instance.item[own].tolist(), map(instance.money, instance.ticks[own]), strict=True))
        rows.append([name, *(values.get(i, 0) for i in range(items)), *(own[bidder] for own in extra.values())])
    return html_table(repr(instance), [*header, *extra], rows, instance.bidders + bool(extra))


def verdict_html(verdict: Verdict) -> str:
    if not verdict.envy:
        return html_table(repr(verdict), ["valid", "profit"], [[verdict.valid, verdict.profit]], 1)
    return html_table(repr(verdict), ["envy", ""], ([one.amount, one] for one in verdict.envy), len(verdict.envy))

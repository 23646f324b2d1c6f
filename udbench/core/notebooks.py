"""The table by which an instance, a verdict or a result is shown in a notebook."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from html import escape
from itertools import islice

from udbench.core.numbers import show

MOST_ROWS = 20


def html_table(caption: str, header: Sequence[str], rows: Iterable[Sequence[object]], count: int) -> str:
    """The first of `count` rows."""

    def line(cells: Sequence[object], tag: str) -> str:
        shown = ("-" if cell is None else show(cell) if isinstance(cell, Fraction) else str(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in shown) + "</tr>"

    lines = [line(header, "th"), *(line(row, "td") for row in islice(rows, MOST_ROWS))]
    lines += [line([f"and {count - MOST_ROWS:,} more"], "td")] * (count > MOST_ROWS)
    return f"<table><caption>{escape(caption.strip('<>'))}</caption>{''.join(lines)}</table>"

"""The table by which an instance, a verdict or a result is shown in a notebook."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from html import escape
from itertools import islice

from udbench.core.numbers import show

MOST_ROWS = 20


def html_table(caption: str, header: Sequence[str], rows: Iterable[Sequence[object]], count: int) -> str:
    """Return an HTML table with the first of the rows, of which there are `count`. All text is escaped."""
    lines = [_html_row(header, "th")]
    lines += [_html_row(row, "td") for row in islice(rows, MOST_ROWS)]
    if count > MOST_ROWS:
        lines.append(_html_row([f"and {count - MOST_ROWS:,} more"], "td"))

    title = escape(caption.strip("<>"))  # The caption is usually a repr, which has angle brackets around it.
    return f"<table><caption>{title}</caption>{''.join(lines)}</table>"


def _html_row(cells: Sequence[object], tag: str) -> str:
    tagged = [f"<{tag}>{escape(_text(cell))}</{tag}>" for cell in cells]
    return f"<tr>{''.join(tagged)}</tr>"


def _text(cell: object) -> str:
    if cell is None:
        return "-"
    return show(cell) if isinstance(cell, Fraction) else str(cell)

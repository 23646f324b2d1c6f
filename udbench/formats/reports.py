"""Rows of figures as text for people, CSV and LaTeX. Other people's text stays text in each."""

from fractions import Fraction
from typing import Any

from udbench.core.numbers import percent, show
from udbench.formats.latex import latex_text
from udbench.formats.tables.writing import format_rows

Rows = list[dict[str, Any]]  # All rows have the same keys.
_SHARES = ("shortfall", "gap", "spread", "primal_integral", "reached_target")  # a key that ends in one is a percentage
_THREE_DIGITS = 100  # From here on a float is shown whole, so that an hour is not 3.6e+03 seconds.
_EMPTY_TABLE: dict[str, Any] = {"rank": 0, "name": ""}  # the columns of a table without rows, and their types


def for_people(rows: Rows) -> list[list[str]]:
    """Return a header and rows of text, without the long description of a method."""
    keys = list(_shown_columns(rows))
    header = [_heading(key) for key in keys]
    body = [[_shown(key, row[key]) for key in keys] for row in rows]
    return [header, *body]


def as_csv(rows: Rows) -> str:
    """Return the rows as CSV with exact numbers, without a line break at the end."""
    header = list(rows[0] if rows else _EMPTY_TABLE)
    body = [list(row.values()) for row in rows]
    return format_rows([header, *body]).rstrip("\n")


def as_latex(rows: Rows, title: str) -> str:
    """Return the rows as a LaTeX table, with text to the left and numbers to the right. The title is a comment."""
    alignment = "".join("l" if isinstance(value, str) else "r" for value in _shown_columns(rows).values())
    header, *body = (" & ".join(map(latex_text, cells)) for cells in for_people(rows))

    lines = [f"% {title}", rf"\begin{{tabular}}{{{alignment}}}", rf"{header} \\ \hline"]
    lines += [rf"{line} \\" for line in body]
    lines.append(r"\end{tabular}")
    return "\n".join(lines)


def _shown_columns(rows: Rows) -> dict[str, Any]:
    """Return the key of each column that people are shown, with its first value."""
    first = rows[0] if rows else _EMPTY_TABLE
    return {key: value for key, value in first.items() if key != "method"}


def _heading(key: str) -> str:
    """Return a column's heading. A key with a space is in words already, and may hold a name such as my_run."""
    return key if " " in key else key.replace("_", " ")


def _shown(key: str, value: Any) -> str:
    """Return a value as people are shown it in the column with this key."""
    if value is None or value == "":
        return "-"
    if key.endswith(_SHARES):
        return percent(value)
    if key == "time_limit":
        return f"{value:g} s"
    if isinstance(value, Fraction):
        return show(value)
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= _THREE_DIGITS else f"{value:.3g}"
    return str(value)

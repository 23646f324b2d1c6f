"""Rows of figures as text for people, CSV and LaTeX. Other people's text stays text in each."""

import re
import unicodedata
from fractions import Fraction
from typing import Any

from udbench.core.numbers import percent, show
from udbench.formats.tables.writing import format_rows

Rows = list[dict[str, Any]]
_SHARES = ("shortfall", "gap", "spread", "primal_integral", "reached_target")  # a key that ends in one is a percentage
_NO_ROWS = ("rank", "name")
_LATEX = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_LETTERS = "ßæÆøØœŒłŁ"
_CAPITALS = ("gamma", "delta", "theta", "lambda", "xi", "pi", "sigma", "upsilon", "phi", "psi", "omega")


def for_people(rows: Rows) -> list[list[str]]:
    """A header and rows of text, without the long description of a method."""
    keys = [key for key in rows[0] if key != "method"] if rows else _NO_ROWS
    return [[key.replace("_", " ") for key in keys], *([_shown(key, row[key]) for key in keys] for row in rows)]


def as_csv(rows: Rows) -> str:
    return format_rows([list(rows[0] if rows else _NO_ROWS), *(list(row.values()) for row in rows)]).rstrip("\n")


def as_latex(rows: Rows, title: str, environment: str = "tabular") -> str:
    header, *body = ([latex_text(cell) for cell in line] for line in for_people(rows))
    is_text = [isinstance(value, str) for key, value in rows[0].items() if key != "method"] if rows else [False, True]
    columns = "".join("l" if text else "r" for text in is_text)
    lines = [" & ".join(header) + r" \\ \hline", *(" & ".join(line) + r" \\" for line in body)]
    return "\n".join([f"% {title}", rf"\begin{{{environment}}}{{{columns}}}", *lines, rf"\end{{{environment}}}"])


def latex_text(text: str) -> str:
    escaped = "".join(_LATEX.get(sign) or _settable(sign) for sign in text)
    return f"{{}}{escaped}" if escaped.startswith(("[", "*")) else escaped  # else a line break before would take it


def _settable(sign: str) -> str:
    """As pdflatex can set it with no package. What it cannot is given by its code."""
    base, *accents = list(unicodedata.normalize("NFD", sign))
    if sign in _LETTERS or (base.isascii() and base.isprintable() and "".join(accents) in ("", *_ACCENTS)):
        return f"\\{_ACCENTS[accents[0]]}{{{base}}}" if accents else sign
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER ([A-Z]+)", unicodedata.name(sign, ""))
    name = greek[2].lower().replace("lamda", "lambda") if greek else ""
    if greek and name != "omicron" and (greek[1] == "SMALL" or name in _CAPITALS):
        return f"$\\{name if greek[1] == 'SMALL' else name.title()}$"
    return f"{{}}[U+{ord(sign):04X}]"


def _shown(key: str, value: Any) -> str:
    if value is None or value == "":
        return "-"
    if key.endswith(_SHARES):
        return percent(value)
    if key == "time_limit":
        return f"{value:g} s"
    return show(value) if isinstance(value, Fraction) else f"{value:.3g}" if isinstance(value, float) else str(value)

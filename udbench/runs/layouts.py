"""A comparison's tables as people are shown them: narrow enough for a terminal or a page.

The data has every column, and a row for each solver. The literature has a group of columns for each solver instead.
"""

from typing import Any, NamedTuple

from udbench.core.numbers import percent
from udbench.formats.reports import Rows, for_people, latex_text
from udbench.runs.comparison import Comparison

_LETTERS_ACROSS = 150  # that fit across a page of the report


class SideBySide(NamedTuple):
    """How a table with a row for each solver is turned into one with a group of columns for each."""

    labels: tuple[str, ...]  # the keys that name a row
    figures: tuple[str, ...]  # the keys in each solver's group


SIDE_BY_SIDE = {
    "groups": SideBySide(("group", "instances"), ("closed", "gap", "seconds")),
    "bounds": SideBySide(("id", "repeat"), ("profit", "upper_bound", "gap", "seconds")),
}


def shown_tables(comparison: Comparison) -> dict[str, Rows]:
    """Return each table that has any rows, by its name, with the columns that people are shown."""
    tables = comparison.tables()
    has_several_seeds = any(contender.has_several_seeds for contender in comparison.contenders)

    tables["runs"] = [_shown_run(row, has_several_seeds) for row in comparison.runs]
    tables["groups"] = [_shown_group(row) for row in comparison.groups]
    tables["bounds"] = [_shown_bound(row, has_several_seeds) for row in comparison.bounds]
    return {name: rows for name, rows in tables.items() if rows}


def _shown_run(row: dict[str, Any], has_several_seeds: bool) -> dict[str, Any]:
    """Return a solver's figures on its prices. Those on its bounds have a table of their own."""
    interval = None
    if row["low_shortfall"] is not None:
        interval = f"{percent(row['low_shortfall'])} to {percent(row['high_shortfall'])}"

    shown = {"name": row["name"], "mean_shortfall": row["mean_shortfall"], "95% interval": interval}
    if has_several_seeds:
        shown["spread"] = row["spread"]

    keys = ("results", "valid", "time_limit", "reached_target", "seconds_to_target", "primal_integral")
    return shown | {key: row[key] for key in keys}


def _shown_group(row: dict[str, Any]) -> dict[str, Any]:
    shown = {key: row[key] for key in ("group", "instances", "name", "closed")}
    return shown | {"gap": row["mean_gap"], "seconds": row["seconds_to_close"]}


def _shown_bound(row: dict[str, Any], has_several_seeds: bool) -> dict[str, Any]:
    shown = {"id": row["id"]}
    if has_several_seeds:
        shown["repeat"] = row["repeat"]

    shown |= {key: row[key] for key in ("name", "profit", "upper_bound", "gap")}
    return shown | {"seconds": row["seconds_to_close"]}


def side_by_side_latex(rows: Rows, layout: SideBySide, title: str, environment: str = "tabular") -> str:
    """Return LaTeX with a group of columns for each solver. Where they do not fit a page, one table follows another."""
    labels = [key for key in layout.labels if key in rows[0]]
    label_header, *label_cells = for_people([{key: row[key] for key in labels} for row in rows])
    figure_header, *figure_cells = for_people([{key: row[key] for key in layout.figures} for row in rows])

    figures_by_label: dict[tuple[str, ...], dict[str, list[str]]] = {}
    for row, label, figures in zip(rows, label_cells, figure_cells, strict=True):
        figures_by_label.setdefault(tuple(label), {})[row["name"]] = figures

    names = list(dict.fromkeys(row["name"] for row in rows))
    solver_width = max(_width([figure_header, *figure_cells]), *map(len, names))
    room = _LETTERS_ACROSS - _width([label_header, *label_cells])
    solvers_across = max(room // solver_width, 1)

    tables = []
    for first in range(0, len(names), solvers_across):
        across = names[first : first + solvers_across]
        lines = _head(label_header, figure_header, across, environment)
        for label, figures_by_name in figures_by_label.items():
            cells = list(label)
            for name in across:
                cells += figures_by_name.get(name, ["-"] * len(figure_header))  # It may have fewer seeds than another.
            lines.append(_line(cells))
        lines.append(rf"\end{{{environment}}}")
        tables.append("\n".join(lines))
    return f"% {title}\n" + "\n\n".join(tables)


def _width(rows: list[list[str]]) -> int:
    """Return how many letters these cells take up across, with one between each two columns."""
    return sum(max(map(len, column)) + 1 for column in zip(*rows, strict=True))


def _head(label_header: list[str], figure_header: list[str], names: list[str], environment: str) -> list[str]:
    """Return the first lines of a table, in which each solver's name stands above its columns."""
    alignment = "l" * len(label_header) + ("|" + "r" * len(figure_header)) * len(names)
    above_labels = [""] * len(label_header)
    above_figures = [rf"\multicolumn{{{len(figure_header)}}}{{c}}{{{latex_text(name)}}}" for name in names]

    lines = [
        rf"\begin{{{environment}}}{{{alignment}}}",
        " & ".join(above_labels + above_figures) + r" \\",
        _line(label_header + figure_header * len(names)) + r" \hline",
    ]
    if environment == "longtable":
        lines.append(r"\endhead")
    return lines


def _line(cells: list[str]) -> str:
    return " & ".join(latex_text(cell) for cell in cells) + r" \\"

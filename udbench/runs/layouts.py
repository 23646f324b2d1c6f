"""A comparison's tables as people are shown them: narrow enough for a terminal or a page.

The data has every column, and a row for each solver. The literature has a group of columns for each solver instead.
"""

from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

from udbench.core.numbers import percent
from udbench.formats.reports import Rows, as_latex, for_people, latex_text
from udbench.runs.comparison import Comparison

# So much of a table fits on a page of the report.
_LETTERS_ACROSS = 160
_LINES_DOWN = 38


class SideBySide(NamedTuple):
    """How a table with a row for each solver is turned into one with a group of columns for each."""

    labels: tuple[str, ...]  # the keys that name a row
    figures: tuple[str, ...]  # the keys in each solver's group


_SIDE_BY_SIDE = {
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


def in_pages(name: str, rows: Rows) -> list[Rows]:
    """Return the rows of the table with this name, in pieces that each fit down a page of the report."""
    rows_by_line: dict[object, Rows] = {}
    for number, row in enumerate(rows):
        line = tuple(row.get(key) for key in _SIDE_BY_SIDE[name].labels) if name in _SIDE_BY_SIDE else number
        rows_by_line.setdefault(line, []).append(row)

    lines = list(rows_by_line.values())
    return [list(chain(*lines[first : first + _LINES_DOWN])) for first in range(0, len(lines), _LINES_DOWN)]


def latex_tables(name: str, rows: Rows, title: str) -> list[str]:
    """Return the table with this name as LaTeX. It comes as several if its solvers do not fit side by side."""
    if name not in _SIDE_BY_SIDE:
        return [as_latex(rows, title)]
    return [f"% {title}\n{table}" for table in _side_by_side(rows, _SIDE_BY_SIDE[name])]


def _side_by_side(rows: Rows, layout: SideBySide) -> Iterator[str]:
    """Yield LaTeX tables with a group of columns for each solver, and as many solvers as fit across a page."""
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

    for first in range(0, len(names), solvers_across):
        across = names[first : first + solvers_across]
        lines = _head(label_header, figure_header, across)
        for line_label, figures_by_name in figures_by_label.items():
            cells = list(line_label)
            for name in across:
                cells += figures_by_name.get(name, ["-"] * len(figure_header))  # It may have fewer seeds than another.
            lines.append(_line(cells))
        lines.append(r"\end{tabular}")
        yield "\n".join(lines)


def _width(rows: list[list[str]]) -> int:
    """Return how many letters these cells take up across, with one between each two columns."""
    return sum(max(map(len, column)) + 1 for column in zip(*rows, strict=True))


def _head(label_header: list[str], figure_header: list[str], names: list[str]) -> list[str]:
    """Return the first lines of a table, in which each solver's name stands above its columns."""
    label_columns = "l" + "r" * (len(label_header) - 1)
    solver_columns = "|" + "r" * len(figure_header)

    above_labels = [""] * len(label_header)
    above_figures = [rf"\multicolumn{{{len(figure_header)}}}{{c}}{{{latex_text(name)}}}" for name in names]
    return [
        rf"\begin{{tabular}}{{{label_columns}{solver_columns * len(names)}}}",
        " & ".join(above_labels + above_figures) + r" \\",
        _line(label_header + figure_header * len(names)) + r" \hline",
    ]


def _line(cells: list[str]) -> str:
    return " & ".join(latex_text(cell) for cell in cells) + r" \\"

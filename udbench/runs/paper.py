"""A comparison as files for a paper."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from udbench.formats.folders import OutputFolder
from udbench.formats.reports import as_csv, latex_text
from udbench.runs import plots
from udbench.runs.comparison import Comparison
from udbench.runs.layouts import in_pages, latex_tables, shown_tables

# `\fitted` centres a table, and shrinks it if it is wider than the page. A `longtable` would need LaTeX to run twice.
_PREAMBLE = r"""\documentclass{article}
\usepackage[landscape,margin=15mm]{geometry}
\usepackage{graphicx}
\newcommand{\fitted}[1]{\begin{center}\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}\end{center}}
\begin{document}\small"""


def write_comparison(comparison: Comparison, folder: Path, *, overwrite: bool = False) -> list[Path]:
    """Write each table as CSV and LaTeX, each plot as PDF and SVG, and `report.tex` with them all. Return the paths."""
    files: dict[str, bytes | str] = {}
    report = [_PREAMBLE]

    # A table is seldom read with the report around it, so each has the notes too.
    notes = [latex_text(note) for note in comparison.notes]
    comments = "".join(f"% {note}\n" for note in notes)
    report += [rf"\noindent {note}\par" for note in notes]

    data = comparison.tables()
    for name, rows in shown_tables(comparison).items():
        title = comparison.titles[name]
        files[f"{name}.csv"] = as_csv(data[name]) + "\n"
        files[f"{name}.tex"] = "\n\n".join(latex_tables(name, rows, title)) + "\n" + comments

        report.append(rf"\section*{{{latex_text(title)}}}")
        for page in in_pages(name, rows):
            report += [rf"\fitted{{{table}}}" for table in latex_tables(name, page, name)]

    report.append(r"\begin{center}")
    for name, plot in _plots(comparison).items():
        for kind in ("pdf", "svg"):
            files[f"{name}.{kind}"] = plot(kind)
        report.append(rf"\includegraphics[width=0.42\textwidth]{{{name}.pdf}}")

    report += [r"\end{center}", r"\end{document}"]
    files["report.tex"] = "\n".join(report) + "\n"

    OutputFolder(folder, "compare", overwrite=overwrite).write_all(files)
    return [folder / name for name in files]


def _plots(comparison: Comparison) -> dict[str, Callable[[str], bytes]]:
    """Return each plot that there is something to draw in, by its name, as a function of the kind of file."""
    contenders = comparison.contenders
    colours = plots.colours_of([contender.name for contender in contenders])
    timed = [contender for contender in contenders if contender.is_timed]
    timed_with_bounds = [contender for contender in timed if contender.name in comparison.closings]

    by_name: dict[str, Callable[[str], bytes]] = {}
    by_name["profile"] = partial(plots.performance_profile, colours, contenders, comparison.ids, comparison.shortfall)
    if timed:
        by_name["time"] = partial(plots.profit_over_time, colours, timed, comparison.ids, comparison.shortfall)
    if timed_with_bounds:
        by_name["closed"] = partial(plots.closed_over_time, colours, timed_with_bounds, comparison.closings)
        by_name["gap"] = partial(plots.gap_over_time, colours, timed_with_bounds, comparison.closings)
    return by_name

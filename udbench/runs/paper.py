"""A comparison as files for a paper."""

from pathlib import Path

from udbench.formats.folders import OutputFolder
from udbench.formats.reports import as_csv, as_latex, latex_text
from udbench.runs import plots
from udbench.runs.comparison import Comparison

_PREAMBLE = r"""\documentclass{article}
\usepackage[landscape,margin=15mm]{geometry}
\usepackage{graphicx,longtable}
\begin{document}\small"""


def write_comparison(comparison: Comparison, folder: Path, *, overwrite: bool = False) -> list[Path]:
    """Write each table as CSV and LaTeX, each plot as PDF and SVG, and `report.tex` with them all. Return the paths."""
    files: dict[str, bytes | str] = {}
    report = [_PREAMBLE]

    for name, rows in comparison.tables().items():
        if not rows:
            continue
        title = comparison.titles[name]
        files[f"{name}.csv"] = as_csv(rows) + "\n"
        files[f"{name}.tex"] = as_latex(rows, title) + "\n"
        report.append(rf"\section*{{{latex_text(title)}}}")
        report.append(as_latex(rows, name, "longtable"))

    contenders = list(comparison.contenders)
    colours = plots.colours_of([contender.name for contender in contenders])
    plot_by_name = {"profile": plots.performance_profile}
    if any(contender.is_timed for contender in contenders):
        plot_by_name["time"] = plots.profit_over_time

    for name, plot in plot_by_name.items():
        for kind in ("pdf", "svg"):
            files[f"{name}.{kind}"] = plot(colours, contenders, comparison.ids, comparison.shortfall, kind)
        report.append(rf"\includegraphics[width=0.45\textwidth]{{{name}.pdf}}")

    report.append(r"\end{document}")
    files["report.tex"] = "\n".join(report) + "\n"

    OutputFolder(folder, "compare", overwrite=overwrite).write_all(files)
    return [folder / name for name in files]

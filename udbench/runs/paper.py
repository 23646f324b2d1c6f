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
    """Each table as CSV and as a LaTeX tabular, each plot as PDF and SVG, and `report.tex` with them all."""
    files: dict[str, bytes | str] = {}
    report, contenders = [_PREAMBLE], list(comparison.contenders)
    for name, rows in comparison.tables().items():
        if rows:
            files |= {f"{name}.csv": as_csv(rows) + "\n", f"{name}.tex": as_latex(rows, comparison.titles[name]) + "\n"}
            report += [rf"\section*{{{latex_text(comparison.titles[name])}}}", as_latex(rows, name, "longtable")]
    drawn = {"profile": plots.performance_profile}
    drawn |= {"time": plots.profit_over_time} if any(one.is_timed for one in contenders) else {}
    colours = plots.colours_of([one.name for one in contenders])
    for name, plot in drawn.items():
        for kind in ("pdf", "svg"):
            files[f"{name}.{kind}"] = plot(colours, contenders, comparison.ids, comparison.shortfall, kind)
        report.append(rf"\includegraphics[width=0.45\textwidth]{{{name}.pdf}}")
    files["report.tex"] = "\n".join([*report, r"\end{document}", ""])
    OutputFolder(folder, "compare", overwrite=overwrite).write_all(files)
    return [folder / name for name in files]

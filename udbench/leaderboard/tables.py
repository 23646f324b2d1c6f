"""The rankings as rows, and rows as CSV or LaTeX. Submitters' text stays text in each."""

import csv
import io
from collections.abc import Sequence
from typing import Any

from udbench.catalog.manifest import Entry
from udbench.core.numbers import percent
from udbench.leaderboard.check import Checked
from udbench.leaderboard.ranking import Board

Rows = list[dict[str, Any]]
TITLES = {
    "ranking": "By mean shortfall from the best known profit",
    "timed": "By primal integral; the times are self-reported",
    "bounds": "Certified bounds",
}
SHARES = ("mean_shortfall", "primal_integral", "mean_gap")
_LATEX = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def tables(board: Board, entries: Sequence[Entry]) -> dict[str, Rows]:
    """The three tables of a set, under the keys of TITLES."""

    def row(rank: int, checked: Checked, **figures: object) -> dict[str, Any]:
        about = checked.submission
        return {"rank": rank, "name": about.name, **figures, "method": about.method, "authors": about.authors}

    return {
        "ranking": [
            row(
                rank,
                one.checked,
                mean_shortfall=float(one.shortfall),
                valid=one.valid,
                best_known=one.matches,
                records=one.records,
                time_limit=one.checked.submission.time_limit,
            )
            for rank, one in board.standings(entries)
        ],
        "timed": [
            row(rank, one.checked, time_limit=limit, primal_integral=one.primal_integral)
            | {"hardware": one.checked.submission.hardware}
            for limit, group in board.timed_standings(entries).items()
            for rank, one in group
        ],
        "bounds": [
            row(rank, one.checked, mean_gap=float(one.gap), certificates=one.certificates, tightest=one.tightest)
            for rank, one in board.bound_standings(entries)
        ],
    }


def for_people(rows: Rows) -> list[list[str]]:
    """A header and rows of text, without the long description of the method."""

    def shown(key: str, value: Any) -> str:
        if key == "time_limit" and value:
            return f"{value:g} s"
        return percent(value) if key in SHARES else "-" if value in (None, "") else str(value)

    keys = [key for key in rows[0] if key != "method"] if rows else ["rank", "name"]
    return [[key.replace("_", " ") for key in keys], *([shown(key, row[key]) for key in keys] for row in rows)]


def as_csv(rows: Rows) -> str:
    """A spreadsheet would run text that begins like a formula, so such text gets an apostrophe."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(rows[0] if rows else ["rank", "name"])
    for row in rows:
        writer.writerow(f"'{v}" if isinstance(v, str) and v.lstrip()[:1] in tuple("=+-@") else v for v in row.values())
    return buffer.getvalue().rstrip("\n")


def as_latex(rows: Rows, title: str) -> str:
    header, *body = (["".join(_LATEX.get(sign, sign) for sign in cell) for cell in line] for line in for_people(rows))
    columns = "".join("l" if name in ("name", "authors", "hardware") else "r" for name in header)
    lines = [" & ".join(header) + r" \\ \hline", *(" & ".join(line) + r" \\" for line in body)]
    return "\n".join([f"% {title}", rf"\begin{{tabular}}{{{columns}}}", *lines, r"\end{tabular}"])

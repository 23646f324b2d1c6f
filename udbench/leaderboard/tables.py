"""The rankings as rows."""

from collections.abc import Sequence
from typing import Any

from udbench.catalog.manifest import Entry
from udbench.formats.reports import Rows
from udbench.leaderboard.check import Checked
from udbench.leaderboard.ranking import Board

TITLES = {
    "ranking": "By mean shortfall from the best known profit",
    "timed": "By primal integral; the times are self-reported",
    "bounds": "Certified bounds",
}


def tables(board: Board, entries: Sequence[Entry]) -> dict[str, Rows]:
    """The three tables of a set, under the keys of TITLES."""

    def row(rank: int | None, checked: Checked, **figures: object) -> dict[str, Any]:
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
                not_ranked=one.not_ranked or "",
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
            row(
                rank,
                one.checked,
                mean_gap=float(one.gap),
                certificates=one.certificates,
                tightest=one.tightest,
                records=one.records,
            )
            for rank, one in board.bound_standings(entries)
        ],
    }

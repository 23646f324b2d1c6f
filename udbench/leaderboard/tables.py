"""The rankings as rows."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from udbench.catalog.manifest import Entry
from udbench.formats.outputs import Kind, opening
from udbench.formats.reports import Rows
from udbench.leaderboard.check import Checked
from udbench.leaderboard.ranking import Board, ranked
from udbench.leaderboard.rounds import Played, latest

TITLES = {
    "verified": "Verified: run by the keeper on fresh instances, by mean shortfall from the round's best profits",
    "ranking": "Self-reported: by mean shortfall from the best known profit",
    "timed": "By primal integral; the times are self-reported",
    "bounds": "Bounds, by mean gap. A rank needs a certificate for every instance; claimed bounds are not checked",
}


def _is_ranking(path: Path) -> bool:
    """Say whether a file begins as `leaderboard show` begins its text, its CSV or its LaTeX."""
    first_line = opening(path).partition("\n")[0]
    is_text = re.search(r": \d+ instances?\. (A rank needs|Their standard limits)", first_line) is not None
    is_csv = re.match(r"rank,name(,(mean_shortfall|time_limit|mean_gap),|$)", first_line) is not None
    return is_text or is_csv or first_line.removeprefix("% ") in TITLES.values()


RANKING = Kind("a ranking", _is_ranking)


def _row(rank: int | None, checked: Checked, **figures: object) -> dict[str, Any]:
    about = checked.submission
    return {"rank": rank, "name": about.name, **figures, "method": about.method, "authors": about.authors}


def verified_rows(board: Board, played: Played) -> Rows:
    by_name = {one.name: one for one in board.submissions}
    return [
        _row(
            rank,
            by_name[one.name],
            mean_shortfall=float(one.shortfall),
            valid=one.valid,
            program=str(one.program or "not recorded"),
            not_ranked=one.not_ranked or "",
        )
        for rank, one in ranked(played.standings(by_name), lambda one: one.shortfall, lambda one: not one.not_ranked)
    ]


def tables(board: Board, entries: Sequence[Entry]) -> dict[str, Rows]:
    """The tables of a set, under the keys of TITLES."""

    played = latest(board.rounds, entries)
    return {
        "verified": verified_rows(board, played) if played else [],
        "ranking": [
            _row(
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
            _row(rank, one.checked, time_limit=limit, primal_integral=one.primal_integral)
            | {"hardware": one.checked.submission.hardware}
            for limit, group in board.timed_standings(entries).items()
            for rank, one in group
        ],
        "bounds": [
            _row(
                rank,
                one.checked,
                mean_gap=float(one.gap),
                certificates=one.certificates,
                claimed=one.claimed,
                tightest=one.tightest,
                records=one.records,
            )
            for rank, one in board.bound_standings(entries)
        ],
    }

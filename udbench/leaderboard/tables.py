"""The rankings of a set as tables, whose rows have plain numbers."""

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
    is_latex = first_line.removeprefix("% ") in TITLES.values()
    return is_text or is_csv or is_latex


RANKING = Kind("a ranking", _is_ranking)


def tables(board: Board, entries: Sequence[Entry]) -> dict[str, Rows]:
    """Return the tables of a set, under the keys of TITLES."""
    played = latest(board.rounds, entries)
    return {
        "verified": verified_rows(board, played) if played else [],
        "ranking": _ranking_rows(board, entries),
        "timed": _timed_rows(board, entries),
        "bounds": _bound_rows(board, entries),
    }


def verified_rows(board: Board, played: Played) -> Rows:
    """Return the ranking of a finished round."""
    by_name = {checked.name: checked for checked in board.submissions}
    ranking = ranked(played.standings(by_name), lambda standing: standing.shortfall)
    return [
        _row(
            rank,
            by_name[standing.name],
            mean_shortfall=float(standing.shortfall),
            valid=standing.valid,
            program=str(standing.program or "not recorded"),
            version=played.round.version,
            not_ranked=standing.not_ranked or "",
        )
        for rank, standing in ranking
    ]


def _ranking_rows(board: Board, entries: Sequence[Entry]) -> Rows:
    return [
        _row(
            rank,
            standing.checked,
            mean_shortfall=float(standing.shortfall),
            valid=standing.valid,
            best_known=standing.matches,
            records=standing.records,
            time_limit=standing.checked.submission.time_limit,
            version=standing.checked.submission.version,
            not_ranked=standing.not_ranked or "",
        )
        for rank, standing in board.standings(entries)
    ]


def _timed_rows(board: Board, entries: Sequence[Entry]) -> Rows:
    rows = []
    for time_limit, ranking in board.timed_standings(entries).items():
        for rank, standing in ranking:
            row = _row(rank, standing.checked, time_limit=time_limit, primal_integral=standing.primal_integral)
            row["hardware"] = standing.checked.submission.hardware
            rows.append(row)
    return rows


def _bound_rows(board: Board, entries: Sequence[Entry]) -> Rows:
    return [
        _row(
            rank,
            standing.checked,
            mean_gap=float(standing.gap),
            certificates=standing.certificates,
            claimed=standing.claimed,
            tightest=standing.tightest,
            records=standing.records,
            closed=standing.closed,
            seconds_to_close=standing.seconds_to_close,
            false_bounds=standing.false_bounds,
            time_limit=standing.checked.submission.time_limit,
        )
        for rank, standing in board.bound_standings(entries)
    ]


def _row(rank: int | None, checked: Checked, **figures: object) -> dict[str, Any]:
    """Return a row with these figures between the columns that every table has."""
    submission = checked.submission
    return {
        "rank": rank,
        "name": submission.name,
        **figures,
        "method": submission.method,
        "authors": submission.authors,
    }

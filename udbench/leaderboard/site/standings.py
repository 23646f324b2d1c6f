"""The pages that say who stands where: one for each set with a ranking, each round and each entry."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from udbench.catalog.manifest import Entry, catalog
from udbench.formats.reports import Rows
from udbench.leaderboard.check import Checked
from udbench.leaderboard.ranking import Board, standard_limit
from udbench.leaderboard.rounds import Played
from udbench.leaderboard.site.files import LEADING_SET, Site, slug
from udbench.leaderboard.site.results import result_of
from udbench.leaderboard.tables import tables, verified_rows
from udbench.runs import plots

_SELF_REPORTED = ("ranking", "timed", "bounds")  # the tables that do not come from a round
_WORST_SHOWN = 5  # instances, on an entry's page


class RankedRound(NamedTuple):
    """A finished round, with its ranking."""

    played: Played
    rows: Rows


class ShownSet(NamedTuple):
    """A set that has a page of rankings."""

    name: str
    entries: Sequence[Entry]
    tables: dict[str, Rows]  # by the keys of `tables.TITLES`
    rounds: list[RankedRound]  # on just these instances, the latest first

    @property
    def size(self) -> int:
        return len(self.entries)

    @property
    def ids(self) -> list[str]:
        return [entry.id for entry in self.entries]

    @property
    def leader(self) -> str | None:
        """The name of the entry that is first in the latest round, or without a round by its own report."""
        rows = self.tables["verified"] or self.tables["ranking"]
        return next((row["name"] for row in rows if row["rank"] == 1), None)

    @property
    def is_contested(self) -> bool:
        """Whether an entry has a rank, or has a bound for every instance."""
        has_rank = any(row["rank"] for rows in self.tables.values() for row in rows)
        return has_rank or any(row["certificates"] + row["claimed"] == self.size for row in self.tables["bounds"])


def finished_rounds(board: Board) -> list[RankedRound]:
    """Return the rounds that are finished, the latest first."""
    finished = [played for played in board.rounds if played.is_finished]
    finished.sort(key=lambda played: played.round.date, reverse=True)
    return [RankedRound(played, verified_rows(board, played)) for played in finished]


def shown_sets(board: Board, rounds: list[RankedRound]) -> dict[str, ShownSet]:
    """Return the leading set, each other set that is contested, and the datasets' test splits, by their names."""

    def with_rankings(name: str, entries: Sequence[Entry]) -> ShownSet:
        ids = {entry.id for entry in entries}
        its_rounds = [ranked for ranked in rounds if set(ranked.played.round.instances) == ids]
        return ShownSet(name, entries, tables(board, entries), its_rounds)

    sets = [with_rankings(name, entries) for name, entries in catalog().sets.items()]
    shown = [candidate for candidate in sets if candidate.name == LEADING_SET or candidate.is_contested]
    shown.sort(key=lambda candidate: candidate.name != LEADING_SET)
    shown += [with_rankings(name, entries) for name, entries in catalog().test_splits.items()]
    return {candidate.name: candidate for candidate in shown}


def add_rankings(site: Site, sets: dict[str, ShownSet]) -> None:
    """Add a page for each of these sets, and a CSV file for each of its self-reported tables."""
    for name, shown in sets.items():
        path = f"rankings/{slug(name)}"
        site.add_table(f"{path}.csv", shown.tables["ranking"])
        site.add_table(f"{path}-timed.csv", shown.tables["timed"])
        site.add_table(f"{path}-bounds.csv", shown.tables["bounds"])

        pictures = _plots_of_profits(site.board, shown) | _plots_of_bounds(site.board, shown)
        site.add_page(
            f"{path}.html",
            "ranking.html",
            shown=shown,
            limit=standard_limit(shown.entries),
            sets=[other for other in sets if other not in catalog().test_splits],
            test_splits=list(catalog().test_splits),
            plots={kind: site.add_file(f"plots/{kind}-{slug(name)}.svg", svg) for kind, svg in pictures.items()},
        )


def _plots_of_profits(board: Board, shown: ShownSet) -> dict[str, bytes]:
    """Plot the shortfalls of the best entries on a set. Return the plots that there is something for, by kind."""
    best = board.standings(shown.entries)[: len(plots.COLOURS)]
    contenders = [standing.checked.contender(shown.ids) for _, standing in best]
    colours = plots.colours_of([contender.name for contender in contenders])

    def shortfall(id: str, profit: Fraction | None) -> Fraction:
        return board.known[id].shortfall(profit)

    pictures = {}
    if contenders:
        pictures["profile"] = plots.performance_profile(colours, contenders, shown.ids, shortfall, "svg")
    if any(contender.is_timed for contender in contenders):
        pictures["time"] = plots.profit_over_time(colours, contenders, shown.ids, shortfall, "svg")
    return pictures


def _plots_of_bounds(board: Board, shown: ShownSet) -> dict[str, bytes]:
    """Plot how soon the best entries closed their gaps, by kind. This needs bounds that have their times."""
    standings = [standing for _, standing in board.bound_standings(shown.entries)]
    timed = [standing for standing in standings if standing.seconds_to_close is not None][: len(plots.COLOURS)]
    if not timed:
        return {}

    contenders = [standing.checked.contender(shown.ids) for standing in timed]
    colours = plots.colours_of([contender.name for contender in contenders])
    closings = {}
    for standing in timed:
        closings[standing.checked.name] = {id: [closing] for id, closing in standing.closings.items()}

    return {
        "closed": plots.closed_over_time(colours, contenders, closings, "svg"),
        "gaps": plots.gap_over_time(colours, contenders, closings, "svg"),
    }


def add_rounds(site: Site, rounds: list[RankedRound]) -> None:
    """Add a page for each of these rounds, and a CSV file of its ranking."""
    for played, rows in rounds:
        path = f"rounds/{played.folder.name}"
        settings = {"set": played.round.set, "date": played.round.date, "time_limit": played.round.time_limit}
        site.add_table(f"{path}.csv", [row | settings for row in rows])

        others = [other for other in rounds if other.played is not played]
        site.add_page(f"{path}.html", "round.html", played=played, rows=rows, others=others)


def add_entries(site: Site, rounds: list[RankedRound], sets: dict[str, ShownSet]) -> None:
    """Add a page for each entry, with its rows in the rounds and in the rankings."""
    board = site.board
    for checked in board.submissions:
        verified = []
        for played, rows in rounds:
            verified += [(played, row) for row in rows if row["name"] == checked.name]
        latest_round = next((played for played, _ in verified), None)

        ids = checked.profits | checked.bounds | checked.claimed_bounds
        site.add_page(
            f"submissions/{checked.name}.html",
            "submission.html",
            checked=checked,
            verified=verified,
            places={table: _places(checked, table, sets) for table in _SELF_REPORTED},
            worst=_worst_instances(board, checked, latest_round),
            results=[result_of(checked, board.known[id]) for id in ids],
        )


def _places(checked: Checked, table: str, sets: dict[str, ShownSet]) -> list[tuple[ShownSet, dict[str, Any]]]:
    """Return an entry's rows in one kind of table, each with its set."""
    places = []
    for shown in sets.values():
        places += [(shown, row) for row in shown.tables[table] if row["name"] == checked.name]
    return places


def _worst_instances(board: Board, checked: Checked, played: Played | None) -> list[tuple[str, Fraction]]:
    """Return an entry's largest shortfalls with their ids: in its latest round, or else in what it submitted."""
    if played:
        shortfalls = {id: played.shortfall(checked.name, id) for id in played.round.instances}
    else:
        shortfalls = {id: board.known[id].shortfall(profit) for id, profit in checked.profits.items()}

    behind = [id for id in shortfalls if shortfalls[id] > 0]
    behind.sort(key=lambda id: shortfalls[id], reverse=True)
    return [(id, shortfalls[id]) for id in behind[:_WORST_SHOWN]]

"""What goes on each of the site's pages. The templates say how it looks."""

from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

from udbench.baselines.report import against_published
from udbench.catalog import citation
from udbench.catalog.manifest import Entry, catalog
from udbench.catalog.sketches import read_sketch
from udbench.formats.files import read_bytes
from udbench.formats.price_lines import parse_price_line
from udbench.formats.reports import Rows, as_csv
from udbench.leaderboard.check import Checked
from udbench.leaderboard.ranking import Board, Known, standard_limit
from udbench.leaderboard.rounds import Played, latest
from udbench.leaderboard.site import downloads, manual, pictures, plots
from udbench.leaderboard.site.files import LEADING_SET, Site, slug
from udbench.leaderboard.tables import tables, verified_rows
from udbench.publishing import croissant
from udbench.runs.plots import COLOURS, colours_of, performance_profile, profit_over_time

Tables = dict[str, Rows]  # the rankings of one set, by their names

_PLOTTED_SETS = (LEADING_SET, "v1/core")  # a plot for every instance would take minutes
_WORST_SHOWN = 5  # instances, on an entry's page


def site_files(board: Board, repository: str | None, handed_out: Sequence[Entry]) -> dict[str, bytes | str]:
    """Return all files of the site by their paths, except the instances that it hands out and their archives."""
    site = Site(board, repository)
    for path in (Path(__file__).parent / "static").iterdir():
        site.add_file(path.name, path.read_bytes())

    baselines = downloads.baselines_csv(board)
    metadata = croissant.of_baselines(baselines, repository)
    site.add_file("baselines.csv", baselines)
    site.add_file("croissant.json", croissant.format_metadata(metadata))

    tables_by_set = _tables_of_shown_sets(board)
    _add_front_page(site, tables_by_set[LEADING_SET], metadata)
    _add_rankings(site, tables_by_set)
    rounds = _add_rounds(site)
    _add_entries(site, rounds, tables_by_set)
    _add_instances(site, handed_out)
    _add_downloads(site, handed_out)
    _add_manual(site)
    site.add_page("about.html", "about.html", bibtex=citation.bibtex(catalog().manifests))
    return site.files


def _tables_of_shown_sets(board: Board) -> dict[str, Tables]:
    """Return the rankings of the leading set, and then of each other set on which an entry has a rank."""
    sets = catalog().sets
    shown = {LEADING_SET: tables(board, sets[LEADING_SET])}
    for name, entries in sets.items():
        if name in shown:
            continue
        rankings = tables(board, entries)
        if any(row["rank"] for rows in rankings.values() for row in rows):
            shown[name] = rankings
    return shown


def _add_front_page(site: Site, leading: Tables, metadata: object) -> None:
    """Add the front page, with the leading set's rankings and the plots of the gaps. Search engines read `metadata`."""

    def members(name: str) -> list[Known]:
        return [site.board.known[entry.id] for entry in catalog().sets[name]]

    open_gaps = site.add_file("plots/gap-challenge.svg", plots.gap_by_model(members(LEADING_SET)))
    gaps = {name: site.add_file(f"plots/gap-{name}.svg", plots.gap_by_size(members(name))) for name in ("fffs", "v1")}
    site.add_page(
        "index.html",
        "index.html",
        metadata=metadata,
        ranking=leading["ranking"],
        verified=leading["verified"],
        size=len(catalog().sets[LEADING_SET]),
        published=against_published(),
        open_gaps=open_gaps,
        gaps=gaps,
    )


def _add_rankings(site: Site, tables_by_set: dict[str, Tables]) -> None:
    """Add a page and a CSV file for each set that is shown."""
    for name, rankings in tables_by_set.items():
        entries = catalog().sets[name]
        site.add_file(f"rankings/{slug(name)}.csv", as_csv(rankings["ranking"]) + "\n")
        site.add_page(
            f"rankings/{slug(name)}.html",
            "ranking.html",
            name=name,
            size=len(entries),
            limit=standard_limit(entries),
            sets=list(tables_by_set),
            tables=rankings,
            round=latest(site.board.rounds, entries),
            **_add_plots(site, name, entries, with_profile=True),
        )


def _add_plots(site: Site, name: str, entries: Sequence[Entry], with_profile: bool) -> dict[str, str | None]:
    """Plot the best entries on these instances, and return the paths of the plots that there is something for."""
    board = site.board
    ids = [entry.id for entry in entries]
    best = board.standings(entries)[: len(COLOURS)]
    contenders = [standing.checked.contender(ids) for _, standing in best]
    colours = colours_of([contender.name for contender in contenders])

    def shortfall(id: str, profit: Fraction | None) -> Fraction:
        return board.known[id].shortfall(profit)

    profile = None
    if contenders and with_profile:
        profile = performance_profile(colours, contenders, ids, shortfall, "svg")
    over_time = None
    if any(contender.is_timed for contender in contenders):
        over_time = profit_over_time(colours, contenders, ids, shortfall, "svg")

    return {
        "profile": site.add_file(f"plots/profile-{slug(name)}.svg", profile),
        "over_time": site.add_file(f"plots/time-{slug(name)}.svg", over_time),
    }


def _add_rounds(site: Site) -> list[tuple[Played, Rows]]:
    """Add a page for each finished round. Return those rounds with their tables, the latest first."""
    finished = [played for played in site.board.rounds if played.is_finished]
    finished.sort(key=lambda played: played.round.date, reverse=True)
    rounds = [(played, verified_rows(site.board, played)) for played in finished]
    for played, rows in rounds:
        site.add_page(f"rounds/{played.folder.name}.html", "round.html", played=played, rows=rows)
    return rounds


def _add_entries(site: Site, rounds: list[tuple[Played, Rows]], tables_by_set: dict[str, Tables]) -> None:
    """Add a page for each entry, with its rows in the rounds and in the rankings."""
    for checked in site.board.submissions:
        verified = []
        for played, rows in rounds:
            verified += [(played, row) for row in rows if row["name"] == checked.name]
        latest_round = next((played for played, _ in verified), None)

        site.add_page(
            f"submissions/{checked.name}.html",
            "submission.html",
            checked=checked,
            verified=verified,
            places={table: _places(checked, table, tables_by_set) for table in ("ranking", "timed", "bounds")},
            worst=_worst_instances(site.board, checked, latest_round),
        )


def _places(checked: Checked, table: str, tables_by_set: dict[str, Tables]) -> list[tuple[str, int, dict[str, Any]]]:
    """Return an entry's rows in one kind of table, each with the name and the size of its set."""
    places = []
    for name, rankings in tables_by_set.items():
        size = len(catalog().sets[name])
        places += [(name, size, row) for row in rankings[table] if row["name"] == checked.name]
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


def _add_instances(site: Site, handed_out: Sequence[Entry]) -> None:
    """Add the list of all instances, and a page for each."""
    site.add_page("instances.html", "instances.html", sets=catalog().sets)
    handed_out_ids = {entry.id for entry in handed_out}
    plotted_ids = {entry.id for name in _PLOTTED_SETS for entry in catalog().sets[name]}

    for known in site.board.known.values():
        entry = known.entry
        sketch = read_sketch(entry)
        over_time = None
        if entry.id in plotted_ids:
            over_time = _add_plots(site, entry.id, [entry], with_profile=False)["over_time"]

        site.add_page(
            f"instances/{entry.id}.html",
            "instance.html",
            known=known,
            entry=entry,
            credit=catalog().manifests[entry.collection].credit,
            market=pictures.market(sketch, entry.bidders, entry.items) if sketch else None,
            handed_out=entry.id in handed_out_ids,
            over_time=over_time,
            **_add_evidence(site, known),
        )


def _add_evidence(site: Site, known: Known) -> dict[str, Any]:
    """Add the files that show an instance's profit and its bound. Return their paths, and a picture of the prices."""
    evidence: dict[str, Any] = {"curve": None, "solution": None, "certificate": None}
    id = known.entry.id

    if line := downloads.best_prices(site.board, known):
        pricing = parse_price_line(line)
        evidence["curve"] = pictures.price_curve(pricing)
        evidence["solution"] = site.add_file(f"solutions/{id}.json", downloads.solution_file(known, pricing))
    if path := downloads.best_certificate(site.board, known):
        evidence["certificate"] = site.add_file(f"certificates/{id}.cert", read_bytes(path))
    return evidence


def _add_downloads(site: Site, handed_out: Sequence[Entry]) -> None:
    """Add the page of downloads. It lists the certificates, so those must have been added before."""
    archives = downloads.archives(handed_out)

    # The leading set comes first, and then those that have an archive.
    names = sorted(catalog().sets, key=lambda name: (name != LEADING_SET, name not in archives))
    sets = []
    for name in names:
        archive = downloads.archive_path(name) if name in archives else None
        sets.append((name, len(catalog().sets[name]), archive))

    certified = [id for id in site.board.known if f"certificates/{id}.cert" in site.files]
    site.add_page("downloads.html", "downloads.html", entries=handed_out, certified=certified, sets=sets)


def _add_manual(site: Site) -> None:
    for name, content in manual.pictures().items():
        site.add_file(f"manual/{name}", content)

    pages = list(manual.pages())
    for place, page in enumerate(pages):
        before = pages[place - 1] if place > 0 else None
        after = pages[place + 1] if place + 1 < len(pages) else None
        site.add_page(f"manual/{page.name}.html", "manual.html", page=page, pages=pages, before=before, after=after)

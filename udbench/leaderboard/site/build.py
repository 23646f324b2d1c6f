"""Putting the site's pages and files together."""

import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from udbench.baselines.report import against_published
from udbench.catalog import citation
from udbench.catalog.manifest import Entry, catalog
from udbench.catalog.sketches import read_sketch
from udbench.core.errors import UsageError, quote
from udbench.core.numbers import percent, show
from udbench.formats.files import read_bytes
from udbench.formats.folders import OutputFolder
from udbench.formats.price_lines import parse_price_line
from udbench.formats.reports import Rows, as_csv
from udbench.leaderboard.ranking import Board, Known, standard_limit
from udbench.leaderboard.rounds import latest
from udbench.leaderboard.site import downloads, manual, pictures, plots
from udbench.leaderboard.tables import tables, verified_rows
from udbench.publishing import croissant
from udbench.publishing.parts import own_instances
from udbench.runs.plots import COLOURS, colours_of, performance_profile, profit_over_time
from udbench.version import __version__

LEADING_SET = "v2/challenge"
_PLOTTED_SETS = (LEADING_SET, "v1/core")  # a plot for every instance would take minutes
_WORST = 5  # instances, on an entry's page


def build_site(
    board: Board,
    output: Path,
    repository: str | None,
    handed_out: Sequence[Entry],
    mirror: str | None,
    overwrite: bool = False,
) -> int:
    """Write the site, remove what an earlier build left that is no longer part of it, and count the pages."""
    if repository is not None and not re.fullmatch(r"https?://[\w.:-]+(/[\w./~%+-]*)?", repository):
        raise UsageError(f"--repository must be a web address that begins with https://, found {quote(repository)}")
    folder = OutputFolder(output, "site", overwrite=overwrite, is_handed_out=True)
    folder.check_holds_nothing_else()

    handed_out = own_instances(handed_out)
    files = _Site(board, repository, handed_out).files
    archives = downloads.archives(handed_out)
    names = files.keys() | {f"{entry.id}{suffix}" for entry in handed_out for suffix in downloads.SUFFIXES}
    names |= {downloads.archive_path(name) for name in archives}
    folder.check(sorted(names))

    for batch in chain([files], (downloads.instance_files(entry, mirror) for entry in handed_out)):
        for name, content in batch.items():
            folder.write(name, content)
    for name, entries in archives.items():
        downloads.write_archive(folder, name, entries)
    folder.remove_all_but(names)
    return sum(name.endswith(".html") for name in files)


def _slug(name: str) -> str:
    return name.replace("/", "-")


def _number(value: Fraction | None) -> str:
    return "-" if value is None else show(value)


class _Site:
    def __init__(self, board: Board, repository: str | None, handed_out: Sequence[Entry]) -> None:
        self._board, self._handed_out = board, {entry.id for entry in handed_out}
        self._pages = Environment(
            loader=PackageLoader(__package__),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )
        self._pages.filters |= {"percent": percent, "number": _number, "slug": _slug}
        self._pages.globals |= {"version": __version__, "leading_set": LEADING_SET, "board": board}
        self._pages.globals |= {"repository": repository, "limit": standard_limit(catalog().sets[LEADING_SET])}
        self.files: dict[str, bytes | str] = {
            path.name: path.read_bytes() for path in (Path(__file__).parent / "static").iterdir()
        }
        self.files["baselines.csv"] = table = downloads.baselines_csv(board)
        self._metadata = croissant.of_baselines(table, repository)
        self.files["croissant.json"] = croissant.format_metadata(self._metadata)
        self._rankings()
        self._instances()
        self._manual()
        archives = downloads.archives(handed_out)
        certified = [id for id in board.known if f"certificates/{id}.cert" in self.files]
        sets = [
            (name, len(own), name in archives and downloads.archive_path(name)) for name, own in catalog().sets.items()
        ]
        sets.sort(key=lambda one: (one[0] != LEADING_SET, not one[2]))
        self._page("downloads.html", "downloads.html", entries=handed_out, certified=certified, sets=sets)
        self._page("about.html", "about.html", bibtex=citation.bibtex(catalog().manifests))

    def _page(self, path: str, template: str, **values: Any) -> None:
        self.files[path] = self._pages.get_template(template).render(root="../" * path.count("/"), **values)

    def _file(self, path: str, content: bytes | str | None) -> str | None:
        if content is None:
            return None
        self.files[path] = content
        return path

    def _plots(self, name: str, entries: Sequence[Entry], with_profile: bool) -> dict[str, str | None]:
        board, ids = self._board, [entry.id for entry in entries]
        shown = [one.checked.contender(ids) for _, one in board.standings(entries)[: len(COLOURS)]]
        drawn = (
            colours_of([one.name for one in shown]),
            shown,
            ids,
            lambda id, profit: board.known[id].shortfall(profit),
            "svg",
        )
        profile = performance_profile(*drawn) if shown and with_profile else None
        over_time = profit_over_time(*drawn) if any(one.is_timed for one in shown) else None
        return {
            "profile": self._file(f"plots/profile-{_slug(name)}.svg", profile),
            "over_time": self._file(f"plots/time-{_slug(name)}.svg", over_time),
        }

    def _rankings(self) -> None:
        board, sets = self._board, catalog().sets
        by_set = {name: tables(board, entries) for name, entries in sets.items()}
        ranked = [name for name in sets if any(row["rank"] for rows in by_set[name].values() for row in rows)]
        shown = list(dict.fromkeys([LEADING_SET, *ranked]))
        rounds = {name: latest(board.rounds, sets[name]) for name in shown}
        for name in shown:
            self.files[f"rankings/{_slug(name)}.csv"] = as_csv(by_set[name]["ranking"]) + "\n"
            about = {"name": name, "size": len(sets[name]), "limit": standard_limit(sets[name]), "sets": shown}
            plotted = self._plots(name, sets[name], with_profile=True)
            self._page(
                f"rankings/{_slug(name)}.html",
                "ranking.html",
                tables=by_set[name],
                round=rounds[name],
                **about,
                **plotted,
            )
        self._entries({name: by_set[name] for name in shown})
        known = {name: [board.known[entry.id] for entry in sets[name]] for name in (LEADING_SET, "v1", "fffs")}
        self._page(
            "index.html",
            "index.html",
            metadata=self._metadata,
            ranking=by_set[LEADING_SET]["ranking"],
            verified=by_set[LEADING_SET]["verified"],
            size=len(sets[LEADING_SET]),
            published=against_published(),
            open_gaps=self._file("plots/gap-challenge.svg", plots.gap_by_model(known[LEADING_SET])),
            gaps={name: self._file(f"plots/gap-{name}.svg", plots.gap_by_size(known[name])) for name in ("fffs", "v1")},
        )

    def _entries(self, by_set: dict[str, dict[str, Rows]]) -> None:
        """A page for each finished round, and for each entry."""
        board, sets = self._board, catalog().sets
        finished = sorted(
            (one for one in board.rounds if one.is_finished), key=lambda one: one.round.date, reverse=True
        )
        verified = [(played, verified_rows(board, played)) for played in finished]
        for played, rows in verified:
            self._page(f"rounds/{played.folder.name}.html", "round.html", played=played, rows=rows)
        for checked in board.submissions:
            own = [(played, row) for played, rows in verified for row in rows if row["name"] == checked.name]
            places = {
                key: [
                    (name, len(sets[name]), row)
                    for name in by_set
                    for row in by_set[name][key]
                    if row["name"] == checked.name
                ]
                for key in ("ranking", "timed", "bounds")
            }
            if own:
                shortfalls = {id: own[0][0].shortfall(checked.name, id) for id in own[0][0].round.instances}
            else:
                shortfalls = {id: board.known[id].shortfall(profit) for id, profit in checked.profits.items()}
            worst = sorted((one for one in shortfalls.items() if one[1] > 0), key=lambda one: -one[1])[:_WORST]
            about = {"checked": checked, "verified": own, "places": places, "worst": worst}
            self._page(f"submissions/{checked.name}.html", "submission.html", **about)

    def _instances(self) -> None:
        self._page("instances.html", "instances.html", sets=catalog().sets)
        plotted = {entry.id for name in _PLOTTED_SETS for entry in catalog().sets[name]}
        for known in self._board.known.values():
            entry, sketch = known.entry, read_sketch(known.entry)
            self._page(
                f"instances/{entry.id}.html",
                "instance.html",
                known=known,
                entry=entry,
                credit=catalog().manifests[entry.collection].credit,
                market=sketch and pictures.market(sketch, entry.bidders, entry.items),
                handed_out=entry.id in self._handed_out,
                over_time=entry.id in plotted and self._plots(entry.id, [entry], with_profile=False)["over_time"],
                **self._proofs(known),
            )

    def _proofs(self, known: Known) -> dict[str, Any]:
        """The files that show an instance's profit and its bound."""
        line, path = downloads.best_prices(self._board, known), downloads.best_certificate(self._board, known)
        pricing, id = parse_price_line(line) if line else None, known.entry.id
        return {
            "curve": None if pricing is None else pictures.price_curve(pricing),
            "solution": self._file(
                f"solutions/{id}.json", None if pricing is None else downloads.solution_file(known, pricing)
            ),
            "certificate": self._file(f"certificates/{id}.cert", read_bytes(path) if path else None),
        }

    def _manual(self) -> None:
        pages = list(manual.pages())
        self.files |= {f"manual/{name}": content for name, content in manual.pictures().items()}
        for before, page, after in zip([None, *pages], pages, [*pages[1:], None], strict=False):
            self._page(f"manual/{page.name}.html", "manual.html", page=page, pages=pages, before=before, after=after)

"""The static site. It needs no network, and no server either."""

from fractions import Fraction
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from udbench.baselines.report import against_published
from udbench.catalog import citation
from udbench.catalog.manifest import catalog
from udbench.core.errors import UsageError
from udbench.core.numbers import percent, show
from udbench.formats.files import write_file
from udbench.leaderboard import plots
from udbench.leaderboard.ranking import DEFAULT_SET, Board
from udbench.leaderboard.tables import as_csv, tables
from udbench.version import __version__

_INDEX = ".udbench-site"  # lists what the last build wrote


def build_site(board: Board, folder: Path) -> int:
    """Write the site, remove what an earlier build left that is no longer part of it, and count the pages."""
    if folder.is_dir() and any(folder.glob("[!.]*")) and not (folder / _INDEX).exists():
        raise UsageError(f"{folder} holds other files, which the site could overwrite: choose an empty folder")
    files = _Site(board).files
    former = set((folder / _INDEX).read_text().splitlines()) if (folder / _INDEX).exists() else set()
    write_file(folder / _INDEX, "\n".join(sorted(former | files.keys())))
    for name, content in files.items():
        write_file(folder / name, content, durable=False)
    for path in list(folder.rglob("*.*")):
        if path.relative_to(folder).as_posix() in former - files.keys():
            path.unlink()
    return sum(name.endswith(".html") for name in files)


def _slug(name: str) -> str:
    return name.replace("/", "-")


def _number(value: Fraction | None) -> str:
    return "-" if value is None else show(value)


class _Site:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._pages = Environment(
            loader=PackageLoader(__package__),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )
        self._pages.filters |= {"percent": percent, "number": _number, "slug": _slug}
        self._pages.globals |= {"version": __version__, "default_set": DEFAULT_SET, "board": board}
        self.files = {path.name: path.read_text("utf-8") for path in (Path(__file__).parent / "static").iterdir()}
        self._rankings()
        self._instances()
        self._page("about.html", "about.html", bibtex=citation.bibtex(catalog().manifests))

    def _page(self, path: str, template: str, **values: Any) -> None:
        self.files[path] = self._pages.get_template(template).render(root="../" * path.count("/"), **values)

    def _plot(self, name: str, svg: str | None) -> str | None:
        if svg is None:
            return None
        self.files[f"plots/{name}.svg"] = svg
        return f"plots/{name}.svg"

    def _rankings(self) -> None:
        board, sets = self._board, catalog().sets
        by_set = {name: tables(board, entries) for name, entries in sets.items()}
        shown = [name for name in sets if name == DEFAULT_SET or any(by_set[name].values())]
        for name in shown:
            ranked = bool(by_set[name]["ranking"])
            self.files[f"rankings/{_slug(name)}.csv"] = as_csv(by_set[name]["ranking"]) + "\n"
            self._page(
                f"rankings/{_slug(name)}.html",
                "ranking.html",
                name=name,
                size=len(sets[name]),
                sets=shown,
                tables=by_set[name],
                profile=ranked and self._plot(f"profile-{_slug(name)}", plots.performance_profile(board, sets[name])),
                over_time=self._plot(f"time-{_slug(name)}", plots.profit_over_time(board, sets[name])),
            )
        for checked in board.submissions:
            rows = ((name, row) for name in shown for row in by_set[name]["ranking"] if row["name"] == checked.name)
            self._page(f"submissions/{checked.name}.html", "submission.html", checked=checked, places=list(rows))
        self._page(
            "index.html",
            "index.html",
            ranking=by_set[DEFAULT_SET]["ranking"],
            size=len(sets[DEFAULT_SET]),
            published=against_published(),
            gaps={
                name: self._plot(f"gap-{name}", plots.gap_by_size(board, sets[name])) for name in catalog().manifests
            },
        )

    def _instances(self) -> None:
        self._page("instances.html", "instances.html", sets=catalog().sets)
        for known in self._board.known.values():
            entry = known.entry
            over_time = None
            if entry in catalog().sets[DEFAULT_SET]:  # a plot for every instance would take minutes
                over_time = self._plot(f"time-{_slug(entry.id)}", plots.profit_over_time(self._board, [entry]))
            self._page(f"instances/{entry.id}.html", "instance.html", known=known, entry=entry, over_time=over_time)

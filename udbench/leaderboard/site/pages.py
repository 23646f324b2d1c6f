"""What goes on the site. The templates say how it looks.

The pages of sets, rounds and entries come from standings.py, and those of instances and datasets from holdings.py.
"""

from collections.abc import Sequence
from pathlib import Path

from udbench.baselines.report import against_published
from udbench.catalog import citation
from udbench.catalog.manifest import Entry, catalog
from udbench.leaderboard.ranking import Board, Known
from udbench.leaderboard.site import downloads, holdings, manual, plots, standings
from udbench.leaderboard.site.files import LEADING_SET, Site
from udbench.publishing import croissant


def gather_site(board: Board, repository: str | None, handed_out: Sequence[Entry]) -> Site:
    """Return all files and pages of the site, except the instances that it hands out and their archives."""
    site = Site(board, repository)
    for path in (Path(__file__).parent / "static").iterdir():
        site.add_file(path.name, path.read_bytes())

    rounds = standings.finished_rounds(board)
    shown_sets = standings.shown_sets(board, rounds)
    standings.add_rankings(site, shown_sets)
    standings.add_rounds(site, rounds)
    standings.add_entries(site, rounds, shown_sets)

    datasets = holdings.datasets()
    site.add_page("datasets.html", "datasets.html", datasets=datasets, shown_sets=shown_sets)
    holdings.add_instances(site, handed_out)

    _add_front_page(site, shown_sets[LEADING_SET], datasets)
    _add_downloads(site, handed_out)
    _add_manual(site)
    site.add_page("about.html", "about.html", bibtex=citation.bibtex(catalog().manifests))
    return site


def _add_front_page(site: Site, leading: standings.ShownSet, datasets: list[holdings.DatasetSummary]) -> None:
    """Add the front page, and the table of all baselines with its metadata, which search engines read there."""

    def members(name: str) -> list[Known]:
        return [site.board.known[entry.id] for entry in catalog().sets[name]]

    baselines = downloads.baselines_csv(site.board)
    metadata = croissant.of_baselines(baselines, site.repository)
    site.add_file("baselines.csv", baselines)
    site.add_file("croissant.json", croissant.format_metadata(metadata))

    open_gaps = site.add_file("plots/gap-challenge.svg", plots.gap_by_model(members(LEADING_SET)))
    gaps = {name: site.add_file(f"plots/gap-{name}.svg", plots.gap_by_size(members(name))) for name in ("fffs", "v1")}
    site.add_page(
        "index.html",
        "index.html",
        metadata=metadata,
        leading=leading,
        collections={name: members(name) for name in catalog().manifests},
        datasets=datasets,
        published=against_published(),
        open_gaps=open_gaps,
        gaps=gaps,
    )


def _add_downloads(site: Site, handed_out: Sequence[Entry]) -> None:
    """Add the page of downloads. It lists the certificates, so those must have been added before."""
    archives = downloads.archives(handed_out)

    # The leading set comes first, and then those that have an archive.
    names = sorted(catalog().sets, key=lambda name: (name != LEADING_SET, name not in archives))
    sets = []
    for name in names:
        archive = downloads.archive_path(name) if name in archives else None
        sets.append((name, len(catalog().sets[name]), archive))

    certified = [known for id, known in site.board.known.items() if f"certificates/{id}.cert" in site.files]
    site.add_page("downloads.html", "downloads.html", entries=handed_out, certified=certified, sets=sets)


def _add_manual(site: Site) -> None:
    for name, content in manual.pictures().items():
        site.add_file(f"manual/{name}", content)

    pages = list(manual.pages())
    for place, page in enumerate(pages):
        before = pages[place - 1] if place > 0 else None
        after = pages[place + 1] if place + 1 < len(pages) else None
        site.add_page(f"manual/{page.name}.html", "manual.html", page=page, pages=pages, before=before, after=after)

"""The site's files and pages, as they are gathered in memory."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from udbench.catalog.manifest import catalog
from udbench.core.features import features_in_words
from udbench.core.numbers import percent, show
from udbench.formats.reports import Rows, as_csv
from udbench.leaderboard.ranking import Board, standard_limit
from udbench.version import __version__

LEADING_SET = "v2/challenge"  # the set of the front page


def slug(name: str) -> str:
    """Return a set's or an instance's name as part of a file's name."""
    return name.replace("/", "-")


def _number(value: Fraction | None) -> str:
    return "-" if value is None else show(value)


def _seconds(value: float | None) -> str:
    return "-" if value is None else f"{value:g} s"


def _count(value: int) -> str:
    return f"{value:,}"


def _day(timestamp: str) -> str:
    return timestamp.partition("T")[0]


class _Page(NamedTuple):
    """A template, and the values to fill it with."""

    template: str
    values: dict[str, Any]


class Site:
    """The files and the pages of a board's site so far, by their paths within it.

    A page is filled only at the end, as it may state the size of any file.
    """

    def __init__(self, board: Board, repository: str | None) -> None:
        self.board = board
        self.repository = repository
        self.files: dict[str, bytes | str] = {}
        self.pages: dict[str, _Page] = {}

    def add_page(self, path: str, template: str, **values: Any) -> None:
        """Add a page, which is this template filled with these values."""
        self.pages[path] = _Page(template, values)

    def add_file(self, path: str, content: bytes | str | None) -> str | None:
        """Add a file, and return its path for a link. Without content there is no file, and no link."""
        if content is None:
            return None
        self.files[path] = content
        return path

    def add_table(self, path: str, rows: Rows) -> None:
        """Add a table as a CSV file."""
        self.add_file(path, as_csv(rows) + "\n")

    def filled_pages(self, size_of: Callable[[str], int]) -> Iterator[tuple[str, str]]:
        """Yield each page's path and HTML. `size_of` gives the bytes of the file at a path."""
        templates = self._templates(size_of)
        for path, page in self.pages.items():
            root = "../" * path.count("/")  # It leads back to the site's top.
            yield path, templates.get_template(page.template).render(root=root, **page.values)

    def _templates(self, size_of: Callable[[str], int]) -> Environment:
        templates = Environment(
            loader=PackageLoader(__package__),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )
        templates.filters |= {
            "percent": percent,
            "number": _number,
            "seconds": _seconds,
            "thousands": _count,
            "day": _day,
            "slug": slug,
            "in_words": features_in_words,
        }
        templates.globals |= {
            "version": __version__,
            "leading_set": LEADING_SET,
            "board": self.board,
            "repository": self.repository,
            "limit": standard_limit(catalog().sets[LEADING_SET]),
            "pages_by_path": self.pages,
            "size_of": size_of,
        }
        return templates

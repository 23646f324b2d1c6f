"""The site's files, as they are gathered in memory."""

from fractions import Fraction
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from udbench.catalog.manifest import catalog
from udbench.core.numbers import percent, show
from udbench.leaderboard.ranking import Board, standard_limit
from udbench.version import __version__

LEADING_SET = "v2/challenge"  # the set of the front page


def slug(name: str) -> str:
    """Return a set's or an instance's name as part of a file's name."""
    return name.replace("/", "-")


def _number(value: Fraction | None) -> str:
    return "-" if value is None else show(value)


class Site:
    """The files of a board's site so far, by their paths within it."""

    def __init__(self, board: Board, repository: str | None) -> None:
        self.board = board
        self.files: dict[str, bytes | str] = {}
        self._templates = Environment(
            loader=PackageLoader(__package__),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )
        self._templates.filters |= {"percent": percent, "number": _number, "slug": slug}
        self._templates.globals |= {
            "version": __version__,
            "leading_set": LEADING_SET,
            "board": board,
            "repository": repository,
            "limit": standard_limit(catalog().sets[LEADING_SET]),
        }

    def add_page(self, path: str, template: str, **values: Any) -> None:
        """Fill a template with these values, and add it as a page. Its `root` leads back to the site's top."""
        root = "../" * path.count("/")
        self.files[path] = self._templates.get_template(template).render(root=root, **values)

    def add_file(self, path: str, content: bytes | str | None) -> str | None:
        """Add a file, and return its path for a link. Without content there is no file, and no link."""
        if content is None:
            return None
        self.files[path] = content
        return path

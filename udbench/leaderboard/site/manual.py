"""The manual's pages as HTML."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from markdown_it import MarkdownIt
from markdown_it.token import Token

from udbench.catalog.places import shipped

PARTS = {  # as the README lists them
    "Start here": ("concepts", "glossary"),
    "Benchmark a solver": ("tutorial", "instances", "validating", "submitting", "baselines", "certificates"),
    "Train a model": ("learning", "datasheet"),
    "Price your products": ("segments", "spreadsheets", "rules", "lines", "conjoint", "holdout"),
    "Look up": ("solving", "python", "files", "formats", "formulations", "performance"),
    "Look inside": ("engine", "verified", "keeping", "layout"),
}
_COMMENT = re.compile(r"^<!--.*-->$", re.MULTILINE)
# The pieces of a page's HTML that `_typeset` looks at. Blocks and tags are among them, so that they stay whole.
_PIECE = re.compile(
    r"""
    <pre>.*?</pre>
    | (?P<code><code>.*?</code>)
    | <[^>]*>
    | (?<=[\w)]) \^ (?P<power> -?\w+ | \([^()<]*\) | -?<code>[^<]*</code> )
    """,
    re.DOTALL | re.VERBOSE,
)
_OPTION = re.compile(r"(?<![\w-])--?[a-z][\w-]*")


class Page(NamedTuple):
    """A page of the manual. `name` is its file's, without the suffix, and `part` is one of PARTS."""

    name: str
    part: str
    title: str
    html: str


def pages() -> Iterator[Page]:
    """Yield the manual's pages in their order."""
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    for part, names in PARTS.items():
        for name in names:
            text = (shipped("docs") / f"{name}.md").read_text("utf-8")
            tokens = markdown.parse(_COMMENT.sub("", text))
            _make_links_work(tokens)

            html = markdown.renderer.render(tokens, markdown.options, {})
            html = html.replace("<table>", '<div class="scroll"><table>').replace("</table>", "</table></div>")
            title = tokens[1].content  # The first token opens the heading.
            yield Page(name, part, title, _PIECE.sub(_typeset, html))


def _make_links_work(tokens: list[Token]) -> None:
    """Give each heading the anchor that GitHub gives it, and point links between pages at the .html files."""
    for token, following in pairwise(tokens):
        if token.type == "heading_open":
            token.attrSet("id", re.sub(r"[^\w -]", "", following.content.lower()).replace(" ", "-"))
        for child in token.children or []:
            if child.type == "link_open":
                child.attrSet("href", re.sub(r"^([\w-]+)\.md", r"\1.html", str(child.attrGet("href"))))


def _typeset(piece: re.Match[str]) -> str:
    """Raise a power such as 10^6, and keep a browser from breaking an option in code after its dashes."""
    if piece["code"]:
        return _OPTION.sub(r'<span class="together">\g<0></span>', piece[0])
    if piece["power"]:
        return f"<sup>{piece['power']}</sup>"
    return piece[0]


def pictures() -> dict[str, bytes]:
    """Return the content of each of the manual's pictures, by its file's name."""
    return {path.name: path.read_bytes() for path in shipped("docs").iterdir() if path.suffix in (".png", ".svg")}

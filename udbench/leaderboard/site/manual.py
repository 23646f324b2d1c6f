"""The manual's pages as HTML."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from markdown_it import MarkdownIt

from udbench.catalog.places import shipped

PARTS = {  # as the README lists them
    "Start here": ("concepts", "glossary"),
    "Benchmark a solver": ("tutorial", "instances", "validating", "submitting", "baselines", "certificates"),
    "Train a model": ("learning", "datasheet"),
    "Price your products": ("segments", "spreadsheets", "rules", "holdout"),
    "Look up": ("solving", "python", "files", "formats", "formulations", "performance"),
    "Look inside": ("engine", "verified", "keeping", "layout"),
}
_COMMENT = re.compile(r"^<!--.*-->$", re.MULTILINE)
_PIECE = re.compile(
    r"<pre>.*?</pre>|(?P<code><code>.*?</code>)|<[^>]*>|(?<=[\w)])\^(?P<power>-?\w+|\([^()<]*\))", re.DOTALL
)
_OPTION = re.compile(r"(?<![\w-])--?[a-z][\w-]*")


class Page(NamedTuple):
    name: str
    part: str
    title: str
    html: str


def pages() -> Iterator[Page]:
    renderer = MarkdownIt("commonmark", {"html": False}).enable("table")
    for part, name in ((part, name) for part, names in PARTS.items() for name in names):
        tokens = renderer.parse(_COMMENT.sub("", (shipped("docs") / f"{name}.md").read_text("utf-8")))
        for token, following in pairwise(tokens):
            if token.type == "heading_open":
                token.attrSet("id", re.sub(r"[^\w -]", "", following.content.lower()).replace(" ", "-"))
            for link in (child for child in token.children or [] if child.type == "link_open"):
                link.attrSet("href", re.sub(r"^([\w-]+)\.md", r"\1.html", str(link.attrGet("href"))))
        html = renderer.renderer.render(tokens, renderer.options, {})
        html = html.replace("<table>", '<div class="scroll"><table>').replace("</table>", "</table></div>")
        yield Page(name, part, tokens[1].content, _PIECE.sub(_typeset, html))


def _typeset(piece: re.Match[str]) -> str:
    """A browser would break an option after its dashes. A power is raised, but not in code."""
    if piece["code"]:
        return _OPTION.sub(r'<span class="together">\g<0></span>', piece[0])
    return f"<sup>{piece['power']}</sup>" if piece["power"] else piece[0]


def pictures() -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in shipped("docs").iterdir() if path.suffix in (".png", ".svg")}

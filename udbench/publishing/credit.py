"""Whose a published folder is and under which licence, and the files that say so.

udbench speaks only for the data that it ships. Any other folder has just the creators and the licence that its
publisher names, and none if the publisher names none.
"""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

from udbench.catalog import citation
from udbench.catalog.places import shipped
from udbench.core.errors import UsageError, quote
from udbench.formats.printing import printable
from udbench.publishing import about
from udbench.publishing.parts import PublishedPart
from udbench.version import __version__

FILES = ("LICENSE", "NOTICE", "CITATION.cff", "CITATION.bib")  # a folder has those of them that apply
_TEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_TEX |= {"{": r"\textbraceleft{}", "}": r"\textbraceright{}"}
_TEX |= {character: f"\\{character}" for character in "&%$#_"}


@dataclass(frozen=True)
class FolderCredit:
    """What a published folder is called, who made it, and under which licence it may be used."""

    title: str
    creators: tuple[str, ...]
    licence: str | None  # an SPDX id

    @property
    def is_udbenchs(self) -> bool:
        """Whether the folder is udbench's own publication."""
        return self.creators == (about.CREATOR,) and self.licence == about.LICENCE

    @property
    def licence_url(self) -> str | None:
        return f"https://spdx.org/licenses/{self.licence}.html" if self.licence else None

    @property
    def bibtex(self) -> str | None:
        """The entry by which the folder is cited, or None if it names no creator."""
        if self.is_udbenchs:
            return citation.SOFTWARE
        if not self.creators:
            return None
        authors = " and ".join(f"{{{_as_tex(creator)}}}" for creator in self.creators)
        return f"@misc{{dataset,\n  author = {{{authors}}},\n  title  = {{{_as_tex(self.title)}}}\n}}"


UDBENCH = FolderCredit(about.TITLE, (about.CREATOR,), about.LICENCE)


def credit_of(
    parts: Sequence[PublishedPart], creators: Sequence[str], licence: str | None, title: str | None
) -> FolderCredit:
    """Return the credit for these parts, given what the publisher has chosen. Raise UsageError for a bad choice."""
    users_names = [printable(part.name) for part in parts if not part.is_udbenchs]
    default = FolderCredit(f"{about.SUBJECT}: {', '.join(users_names)}", (), None) if users_names else UDBENCH

    return FolderCredit(
        title=default.title if title is None else _checked_text("--title", title),
        creators=tuple(_checked_text("--creator", creator) for creator in creators) or default.creators,
        licence=default.licence if licence is None else _spdx_id(licence),
    )


def credit_files(credit: FolderCredit, parts: Sequence[PublishedPart]) -> dict[str, str]:
    """Return the files that give the licence and the citation, and Zenodo's metadata, by name."""
    files = {".zenodo.json": _zenodo_metadata(credit)}
    if entries := bibliography(credit, parts):
        files["CITATION.bib"] = entries + "\n"

    if credit.is_udbenchs:
        files["LICENSE"] = _shipped_text("LICENSE")
        files["CITATION.cff"] = _shipped_text("CITATION.cff")
        return files

    if credit.licence:
        files["LICENSE"] = f"{credit.title}\n\nLicence: {credit.licence}, whose text is at {credit.licence_url}\n"
    if credit.creators:
        files["CITATION.cff"] = _citation_file(credit)
    if names := [printable(part.name) for part in parts if part.is_udbenchs]:
        scope = f"These parts come with udbench, and the licence below is for them alone: {', '.join(names)}"
        files["NOTICE"] = f"{scope}\n\n{_shipped_text('LICENSE')}"
    return files


def bibliography(credit: FolderCredit, parts: Sequence[PublishedPart]) -> str:
    """Return the BibTeX entries for the folder, and for those of its parts that come with udbench."""
    entries = []
    if credit.bibtex and not credit.is_udbenchs:
        entries.append(credit.bibtex)
    if any(part.is_udbenchs for part in parts):
        entries.append(citation.bibtex(()))
    return "\n\n".join(entries)


def _checked_text(option: str, text: str) -> str:
    line = printable(text).strip()
    if not line:
        raise UsageError(f"{option} must have some text, found {quote(text)}")
    return line


def _spdx_id(licence: str) -> str:
    """Return the licence's id as SPDX spells it. Only such an id has an address that data hubs know."""
    from packaging.licenses import InvalidLicenseExpression, canonicalize_license_expression

    try:
        spelt = str(canonicalize_license_expression(licence))
    except InvalidLicenseExpression:
        spelt = ""

    is_one_id = re.fullmatch(r"[\w.-]+", spelt) and not spelt.startswith("LicenseRef-")
    if not is_one_id:
        raise UsageError(
            f"--licence must be one id from spdx.org/licenses, such as CC-BY-4.0, CC0-1.0 or MIT, found "
            f"{quote(licence)}. For terms of your own, leave it out and add a LICENSE file afterwards"
        )
    return spelt


def _as_tex(text: str) -> str:
    return text.translate(str.maketrans(_TEX))


def _shipped_text(name: str) -> str:
    return shipped(name).read_text("utf-8")


def _citation_file(credit: FolderCredit) -> str:
    """Return a CITATION.cff. It is YAML, in which a JSON string is a quoted text."""
    lines = [
        "cff-version: 1.2.0",
        "message: Please cite this dataset.",
        "type: dataset",
        f"title: {json.dumps(credit.title, ensure_ascii=False)}",
    ]
    if credit.licence:
        lines.append(f"license: {credit.licence}")
    lines.append("authors:")
    for creator in credit.creators:
        lines.append(f"  - name: {json.dumps(creator, ensure_ascii=False)}")
    return "\n".join(lines) + "\n"


def _zenodo_metadata(credit: FolderCredit) -> str:
    metadata: dict[str, object] = {
        "upload_type": "dataset",
        "title": credit.title,
        "description": about.SUMMARY,
        "keywords": about.KEYWORDS,
    }
    if credit.is_udbenchs:
        metadata["version"] = __version__
    if credit.creators:
        metadata["creators"] = [{"name": creator} for creator in credit.creators]

    # Zenodo gives an open deposit a licence of its own choice if none is named.
    if credit.licence:
        metadata["access_right"] = "open"
        metadata["license"] = credit.licence
    else:
        metadata["access_right"] = "closed"
    return json.dumps(metadata, indent=1) + "\n"

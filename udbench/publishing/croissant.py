"""Croissant 1.0, the metadata by which data hubs and search engines know a dataset."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

from udbench.catalog import citation
from udbench.catalog.manifest import catalog
from udbench.publishing import about
from udbench.publishing.credit import UDBENCH, FolderCredit
from udbench.publishing.parts import PublishedPart
from udbench.publishing.rows import COLUMNS, Column
from udbench.version import __version__

Metadata = dict[str, Any]
_HOME = "http://mlcommons.org/croissant/"
_HERE = "./"  # a relative address: the folder that holds the metadata, wherever it is served
_TERMS = (
    "citeAs column equivalentProperty extract field fileProperty fileObject fileSet format includes isLiveDataset "
    "jsonPath key md5 parentField path recordSet references regex repeated replace samplingRate separator source "
    "subField transform"
)
# What the metadata's keys stand for, as Croissant's specification lays down.
_CONTEXT = {
    "@language": "en",
    "@vocab": "https://schema.org/",
    "sc": "https://schema.org/",
    "cr": _HOME,
    "rai": f"{_HOME}RAI/",
    "dct": "http://purl.org/dc/terms/",
    "conformsTo": "dct:conformsTo",
    "data": {"@id": "cr:data", "@type": "@json"},
    "dataType": {"@id": "cr:dataType", "@type": "@vocab"},
    "examples": {"@id": "cr:examples", "@type": "@json"},
    **{term: f"cr:{term}" for term in _TERMS.split()},
}
_TYPES = {str: "sc:Text", int: "sc:Integer", float: "cr:Float64"}
_OF_BASELINES = ("id", "sha256", "bidders", "items", "profit", "upper_bound")


def of_parts(
    parts: Sequence[PublishedPart], hashes: Mapping[str, str], credit: FolderCredit, url: str | None, date: str
) -> Metadata:
    """Return the metadata of a published folder, whose files have these hashes.

    Without `url`, every address in it is relative.
    """
    files = []
    records = []
    for part in parts:
        for split in part.counts:
            path = part.table(split)
            files.append(_file(path, "application/x-parquet", hashes[path], url))
            records.append(_records(f"{part.slug}-{split}", path, COLUMNS))
    return _dataset(about.SUMMARY, credit, url, date) | {"distribution": files, "recordSet": records}


def of_baselines(table: str, url: str | None) -> Metadata:
    """Return the metadata of the site, whose `baselines.csv` is this table."""
    file = _file("baselines.csv", "text/csv", hashlib.sha256(table.encode()).hexdigest(), None)
    records = _records("baselines", "baselines.csv", {name: COLUMNS[name] for name in _OF_BASELINES})

    others = sorted(name for name, manifest in catalog().manifests.items() if manifest.base_url)
    description = f"{about.SUMMARY} Of other people's collections ({', '.join(others)}), only figures are listed here."
    metadata = _dataset(description, UDBENCH, url, citation.release_date())
    return metadata | {"distribution": [file], "recordSet": [records]}


def format_metadata(metadata: Metadata) -> str:
    """Return the text of a croissant.json."""
    return json.dumps(metadata, indent=1) + "\n"


def _dataset(description: str, credit: FolderCredit, url: str | None, date: str) -> Metadata:
    """Return what is said of a dataset as a whole."""
    metadata = {
        "@context": _CONTEXT,
        "@type": "sc:Dataset",
        "conformsTo": [f"{_HOME}1.0", f"{_HOME}RAI/1.0"],
        **_credit(credit),
        "description": description,
        "url": url or _HERE,
        "datePublished": date,
        "keywords": about.KEYWORDS,
    }
    for key, (_, text) in about.responsible_use(credit.is_udbenchs).items():
        metadata[f"rai:{key}"] = text
    return metadata


def _credit(credit: FolderCredit) -> Metadata:
    """Return the dataset's name, and its creators, licence and citation as far as they are known."""
    metadata: Metadata = {"name": credit.title}
    if credit.is_udbenchs:
        metadata["name"] = "udbench"
        metadata["alternateName"] = credit.title
        metadata["version"] = __version__
        metadata["creator"] = {"@type": "sc:Organization", "name": about.CREATOR}
    elif credit.creators:
        metadata["creator"] = [{"@type": "sc:Person", "name": creator} for creator in credit.creators]

    if credit.licence:
        metadata["license"] = credit.licence_url
    if credit.bibtex:
        metadata["citeAs"] = credit.bibtex
    return metadata


def _file(path: str, kind: str, sha256: str, url: str | None) -> Metadata:
    """Return the description of one file, whose media type is `kind`."""
    address = f"{url.rstrip('/')}/{path}" if url else path
    return {
        "@type": "cr:FileObject",
        "@id": path,
        "name": path,
        "contentUrl": address,
        "encodingFormat": kind,
        "sha256": sha256,
    }


def _records(name: str, path: str, columns: Mapping[str, Column]) -> Metadata:
    """Return the description of the table in the file at `path`, which Croissant calls a record set."""
    fields = []
    for key, column in columns.items():
        field: Metadata = {
            "@type": "cr:Field",
            "@id": f"{name}/{key}",
            "name": key,
            "description": column.meaning,
            "dataType": _TYPES[column.kind],
        }
        if column.is_list:
            field["repeated"] = True
        field["source"] = {"fileObject": {"@id": path}, "extract": {"column": key}}
        fields.append(field)
    return {"@type": "cr:RecordSet", "@id": name, "name": name, "field": fields}

"""Croissant 1.0, the metadata by which data hubs and search engines know a dataset."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

from udbench.catalog import citation
from udbench.publishing import about
from udbench.publishing.parts import COLUMNS, Column, Part
from udbench.version import __version__

Metadata = dict[str, Any]
_HOME = "http://mlcommons.org/croissant/"
_TERMS = (
    "citeAs column equivalentProperty extract field fileProperty fileObject fileSet format includes isLiveDataset "
    "jsonPath key md5 parentField path recordSet references regex repeated replace samplingRate separator source "
    "subField transform"
)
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


def of_parts(parts: Sequence[Part], hashes: Mapping[str, str], url: str | None) -> Metadata:
    """`hashes` are of the folder's files, by path. Without `url`, the files' addresses are relative."""
    tables = {f"{part.slug}-{split}": part.table(split) for part in parts for split in part.counts}
    files = [_file(path, "application/x-parquet", hashes[path], url) for path in tables.values()]
    return _dataset(about.SUMMARY, files, [_records(name, path, COLUMNS) for name, path in tables.items()], url)


def of_baselines(table: str, url: str | None) -> Metadata:
    """For the site, whose `baselines.csv` is this table."""
    file = _file("baselines.csv", "text/csv", hashlib.sha256(table.encode()).hexdigest(), None)
    columns = {name: COLUMNS[name] for name in _OF_BASELINES}
    others = " The collections fffs and household are other people's, and only their figures are listed here."
    return _dataset(about.SUMMARY + others, [file], [_records("baselines", "baselines.csv", columns)], url)


def format_metadata(metadata: Metadata) -> str:
    return json.dumps(metadata, indent=1) + "\n"


def _dataset(description: str, files: list[Metadata], records: list[Metadata], url: str | None) -> Metadata:
    return {
        "@context": _CONTEXT,
        "@type": "sc:Dataset",
        "conformsTo": f"{_HOME}1.0",
        "name": "udbench",
        "alternateName": about.TITLE,
        "description": description,
        **({"url": url} if url else {}),
        "version": __version__,
        "license": about.LICENCE_URL,
        "creator": {"@type": "sc:Organization", "name": about.CREATOR},
        "keywords": about.KEYWORDS,
        "citeAs": citation.SOFTWARE,
        **{f"rai:{key}": text for key, (_, text) in about.RESPONSIBLE_USE.items()},
        "distribution": files,
        "recordSet": records,
    }


def _file(path: str, kind: str, sha256: str, url: str | None) -> Metadata:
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
    fields = [
        {
            "@type": "cr:Field",
            "@id": f"{name}/{key}",
            "name": key,
            "description": column.meaning,
            "dataType": _TYPES[column.kind],
            **({"repeated": True} if column.is_list else {}),
            "source": {"fileObject": {"@id": path}, "extract": {"column": key}},
        }
        for key, column in columns.items()
    ]
    return {"@type": "cr:RecordSet", "@id": name, "name": name, "field": fields}

"""The README of a published folder. Hugging Face reads its opening lines to find the tables."""

import json
from collections.abc import Sequence

from udbench.baselines.report import markdown
from udbench.catalog import citation
from udbench.catalog.manifest import catalog
from udbench.publishing import about
from udbench.publishing.parts import COLUMNS, Part
from udbench.version import __version__

_EXAMPLE = """```python
import json

import datasets
import scipy.sparse
import udbench

row = datasets.load_dataset(FOLDER, "{slug}", split="{split}")[0]  # FOLDER is this one's path, or its name on a hub
matrix = scipy.sparse.coo_array((row["value"], (row["bidder"], row["item"])), shape=(row["bidders"], row["items"]))
terms = {{key: row[key] for key in ("sizes", "costs", "outside")}}
instance = udbench.Instance.from_matrix(matrix, **terms, rules=json.loads(row["rules"]))
assert instance.sha256 == row["sha256"]
assert udbench.score(instance, row["prices"]) == row["profit"]
```"""


def format_card(parts: Sequence[Part], url: str | None) -> str:
    collections = sorted({entry.collection for part in parts for entry in part.entries})
    sections = {
        "Contents": markdown(
            ["name", "configuration", "instances"],
            (
                [part.name, part.slug, ", ".join(f"{n:,} in {split}" for split, n in part.counts.items())]
                for part in parts
            ),
        ),
        "Files": _files(parts, url),
        "Columns": markdown(["column", "meaning"], ([f"`{name}`", one.meaning] for name, one in COLUMNS.items())),
        "Scoring a row": _EXAMPLE.format(slug=parts[0].slug, split=next(iter(parts[0].counts))),
        **dict(about.RESPONSIBLE_USE.values()),
        "Licence and citation": "\n\n".join(
            [
                f"MIT licence. Written by udbench {__version__}.",
                *(f"`{name}`: {catalog().manifests[name].credit}" for name in collections),
                f"```bibtex\n{citation.bibtex(collections)}\n```",
            ]
        ),
    }
    body = "".join(f"\n## {title}\n\n{text}\n" for title, text in sections.items())
    return f"---\n{_front_matter(parts)}\n---\n\n# {about.TITLE}\n\n{about.SUMMARY}\n{body}"


def _front_matter(parts: Sequence[Part]) -> str:
    """YAML, of which JSON is a part."""
    lines = [
        "license: mit",
        f"pretty_name: {json.dumps(about.TITLE)}",
        f"tags: {json.dumps(about.KEYWORDS)}",
        "configs:",
    ]
    for part in parts:
        files = [{"split": split, "path": part.table(split)} for split in part.counts]
        lines += [f"- config_name: {json.dumps(part.slug)}", f"  data_files: {json.dumps(files)}"]
    return "\n".join(lines)


def _files(parts: Sequence[Part], url: str | None) -> str:
    lines = ["- `data/` has a Parquet table for each split, with a row for each instance."]
    for part in [part for part in parts if part.entries][:1]:
        lines += [
            "- Each instance of a set is also an HDF5 file, beside its metadata and its best known solution. So this "
            f"folder is a mirror: `udbench download {part.entries[0].id} --mirror {url or 'FOLDER'}`.",
            "- `baselines.csv` has those instances' exact profits and bounds.",
        ]
    for part in [part for part in parts if part.splits][:1]:
        lines.append(f"- A dataset's exact labels are in a folder for `udbench.dataset`, such as `{part.folder}`.")
    return "\n".join(
        [*lines, "- `croissant.json` describes the tables, and `sha256sum -c SHA256SUMS` checks every file."]
    )

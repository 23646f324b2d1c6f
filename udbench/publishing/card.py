"""The README of a published folder. Hugging Face reads its opening lines to find the tables."""

import json
import re
from collections.abc import Sequence

from udbench.baselines.report import markdown
from udbench.formats.printing import printable
from udbench.publishing import about
from udbench.publishing.credit import FolderCredit, bibliography
from udbench.publishing.parts import PublishedPart
from udbench.publishing.rows import COLUMNS
from udbench.version import __version__

_EXAMPLE = """\
**Take money from the columns of ticks.** `with_format("numpy")` casts the floats to 32 bits. The best prices sit on \
ties, so prices that are rounded like that lose buyers. Ticks stay exact, and so does dividing them in 64 bits.

```python
import json
from fractions import Fraction

import datasets
import numpy as np
import scipy.sparse
import udbench


def market_and_prices(row):
    def exact(column, decimals="decimals"):
        return np.asarray(row[column], dtype=np.float64) / 10 ** int(row[decimals])

    places = (row["bidder"], row["item"])
    matrix = scipy.sparse.coo_array((exact("value_ticks"), places), shape=(row["bidders"], row["items"]))
    instance = udbench.Instance.from_matrix(
        matrix,
        sizes=exact("size_ticks", "size_decimals"),
        costs=exact("cost_ticks"),
        outside=exact("outside_ticks"),
        rules=json.loads(row["rules"]),
        setup_costs=exact("setup_ticks"),
        shelf=int(row["shelf"]),
    )
    prices = exact("price_ticks")
    prices[prices < 0] = np.inf
    return instance, prices


# FOLDER is this folder's path, or its name on a hub.
rows = datasets.load_dataset(FOLDER, "{slug}", split="{split}").with_format("numpy")
row = rows[0]
instance, prices = market_and_prices(row)
assert instance.sha256 == row["sha256"]
assert udbench.validate(instance, prices).profit == Fraction(row["exact_profit"])
```"""


def format_card(parts: Sequence[PublishedPart], credit: FolderCredit, url: str | None) -> str:
    """Return the card of a folder with these parts, which is served at `url` if that is known."""
    first_split = next(iter(parts[0].counts))
    sections = {
        "Contents": _contents(parts),
        "Files": _files(parts, url),
        "Columns": markdown(["column", "meaning"], ([f"`{name}`", column.meaning] for name, column in COLUMNS.items())),
        "Scoring a row": _EXAMPLE.format(slug=parts[0].slug, split=first_split),
    }
    for heading, text in about.responsible_use(credit.is_udbenchs).values():
        sections[heading] = text
    sections["Licence and citation"] = _licence_and_citation(parts, credit)

    body = "".join(f"\n## {title}\n\n{text}\n" for title, text in sections.items())
    return f"---\n{_front_matter(parts, credit)}\n---\n\n# {_as_markdown(credit.title)}\n\n{about.SUMMARY}\n{body}"


def _as_markdown(text: str) -> str:
    """Return Markdown that shows a user's text as it is, in a heading, a sentence or a table's cell."""
    return re.sub(r"[\\`*_\[\]<>|&~#$]", r"\\\g<0>", printable(text))


def _front_matter(parts: Sequence[PublishedPart], credit: FolderCredit) -> str:
    """Return the card's opening lines. They are YAML, of which JSON is a part."""
    lines = []
    if credit.licence:
        lines.append(f"license: {credit.licence.lower()}")
    lines.append(f"pretty_name: {json.dumps(credit.title, ensure_ascii=False)}")
    lines.append(f"tags: {json.dumps(about.KEYWORDS)}")

    lines.append("configs:")
    for part in parts:
        files = [{"split": split, "path": part.table(split)} for split in part.counts]
        lines.append(f"- config_name: {json.dumps(part.slug)}")
        lines.append(f"  data_files: {json.dumps(files)}")
    return "\n".join(lines)


def _contents(parts: Sequence[PublishedPart]) -> str:
    rows = []
    for part in parts:
        counts = ", ".join(f"{count:,} in {split}" for split, count in part.counts.items())
        rows.append([_as_markdown(part.name), part.slug, counts])
    return markdown(["name", "configuration", "instances"], rows)


def _files(parts: Sequence[PublishedPart], url: str | None) -> str:
    sets = [part for part in parts if part.entries]
    datasets = [part for part in parts if part.splits]

    lines = ["- `data/` has a Parquet table for each split, with a row for each instance."]
    if sets:
        lines.append(
            "- Each instance of a set is also an HDF5 file, beside its metadata and its best known solution. So this "
            f"folder is a mirror: `udbench download {sets[0].entries[0].id} --mirror {url or 'FOLDER'}`."
        )
        lines.append("- `baselines.csv` has those instances' exact profits and bounds.")
    if datasets:
        lines.append(f"- A dataset's labels are also in a folder for `udbench.dataset`: `{datasets[0].folder}`.")
    lines.append("- `croissant.json` describes the tables, and `sha256sum -c SHA256SUMS` checks the files.")
    return "\n".join(lines)


def _licence_and_citation(parts: Sequence[PublishedPart], credit: FolderCredit) -> str:
    sentences = []
    if credit.creators:
        sentences.append(f"Creators: {_as_markdown('; '.join(credit.creators))}.")
    if credit.licence:
        sentences.append(f"Licence: [{credit.licence}]({credit.licence_url}).")
    else:
        sentences.append("This card grants no licence.")
    sentences.append(f"The files were written with udbench {__version__}.")
    paragraphs = [" ".join(sentences)]

    udbenchs = [_as_markdown(part.name) for part in parts if part.is_udbenchs]
    if udbenchs and not credit.is_udbenchs:
        paragraphs.append(f"These parts come with udbench, under its MIT licence in `NOTICE`: {', '.join(udbenchs)}.")

    credits = {entry.collection: entry.credit for part in parts for entry in part.entries}
    for name in sorted(credits):
        paragraphs.append(f"`{name}`: {_as_markdown(credits[name])}")

    if entries := bibliography(credit, parts):
        paragraphs.append(f"```bibtex\n{entries}\n```")
    return "\n\n".join(paragraphs)

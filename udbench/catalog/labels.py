"""A dataset's folder: `dataset.json` says how its instances are drawn, and `SPLIT.tsv.gz` has a label for each."""

import gzip
import re
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, get_args

from pydantic import Field

from udbench.core.errors import InputError, naming, quote
from udbench.core.numbers import show, to_fraction
from udbench.formats.files import read_bytes
from udbench.formats.records import Document, Exact, Record, Seconds
from udbench.formats.tables.containers import unpacked
from udbench.formats.text import UTF_8, decode

Split = Literal["train", "validation", "test", "larger"]
SPLITS: tuple[Split, ...] = get_args(Split)
DESCRIPTION = "dataset.json"
MOST_IN_A_SPLIT = 10**9
MOST_STREAMS = 10**8
_HEADER = "index\tsha256\tprofit\tupper_bound\tprices"
_EXPECTED = f"{', '.join(_HEADER.split())} between tabs"
_LINE = re.compile(r"([0-9]{1,9})\t([0-9a-f]{64})\t(\S+)\t(\S+)\t([^\t]+)")


class SplitRecipe(Record):
    """How the instances of one split are drawn and solved."""

    count: Annotated[int, Field(ge=1, le=MOST_IN_A_SPLIT)]
    parameters: Annotated[dict[str, Any], Field(description="The arguments of `generate`.")]
    time_limit: Annotated[Seconds, Field(description="Of the solve that labels an instance.")]


class Description(Document):
    """The seed of an instance is 10^10 x stream + 10^9 x its split's number from 1 + its index."""

    model: str
    version: Annotated[int, Field(description="The generator's.")]
    stream: Annotated[int, Field(ge=0, le=MOST_STREAMS, description="0 for udbench's own, and else --seed plus 1.")]
    gap: Annotated[Exact, Field(description="At which a solve stopped.")]
    labelled_by: Annotated[str, Field(description="The version of udbench.")]
    splits: dict[Split, SplitRecipe]

    @property
    def is_shipped(self) -> bool:
        """Whether this is one of udbench's own datasets. No --seed gives a user their stream."""
        return self.stream == 0

    def seed(self, split: Split, index: int) -> int:
        """Return the seed of an instance, which is higher than any seed of a collection.

        Each stream is a range of seeds, and each split a range within it. So no two datasets or splits share one.
        A split may lack an index, if that seed draws a market of another split.
        """
        return (10 * self.stream + SPLITS.index(split) + 1) * MOST_IN_A_SPLIT + index


class Label(NamedTuple):
    """What a solve found for one instance. `prices` is one line, with inf for a withheld item."""

    index_in_split: int
    sha256: str
    profit: Fraction
    upper_bound: Fraction  # that a certificate has proved
    prices: str


def labels_name(split: Split) -> str:
    """Return the name of the file that holds a split's labels."""
    return f"{split}.tsv.gz"


def labels_path(folder: Path, split: Split) -> Path:
    """Return the path of the file that holds a split's labels."""
    return folder / labels_name(split)


def read_labels(folder: Path, split: Split) -> dict[int, Label]:
    """Return the labels that a split has so far, by index. Raise InputError if its file holds anything else."""
    path = labels_path(folder, split)
    if not path.exists() or path.stat().st_size == 0:
        return {}

    with naming(path):
        content = unpacked(read_bytes(path), path.name)[0]
        header, *lines = decode(content, UTF_8).split("\n")
        if header != _HEADER:
            raise InputError(f"line 1: expected the header {_EXPECTED}, found {quote(header)}")

        labels = {}
        for number, line in enumerate(lines, start=2):
            if line:
                with naming(f"line {number}"):
                    label = _parse_label(line)
                labels[label.index_in_split] = label
    return labels


def read_shipped_hashes(folder: Path, split: Split) -> list[str]:
    """Return the hashes of one of udbench's own splits. This checks nothing, so it is quicker than `read_labels`."""
    content = gzip.decompress(read_bytes(labels_path(folder, split)))
    _header, *lines = content.splitlines()
    return [line.split(b"\t", 2)[1].decode() for line in lines]


def _parse_label(line: str) -> Label:
    match = _LINE.fullmatch(line)
    if not match:
        raise InputError(f"expected {_EXPECTED}, found {quote(line)}")
    index, sha256, profit, bound, prices = match.groups()
    return Label(int(index), sha256, to_fraction(profit), to_fraction(bound), prices)


def format_labels(labels: dict[int, Label]) -> bytes:
    """Return the content of a split's file."""
    lines = [_HEADER]
    for index, label in sorted(labels.items()):
        cells = [str(index), label.sha256, show(label.profit), show(label.upper_bound), label.prices]
        lines.append("\t".join(cells))
    text = "\n".join(lines) + "\n"
    return gzip.compress(text.encode(), mtime=0)

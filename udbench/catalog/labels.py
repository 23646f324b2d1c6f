"""A dataset's folder: `dataset.json` says how its instances are drawn, and `SPLIT.tsv.gz` has a label for each."""

import gzip
import re
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, get_args

from pydantic import Field

from udbench.core.errors import InputError, naming
from udbench.core.numbers import show, to_ratio
from udbench.formats.files import read_bytes, write_file
from udbench.formats.records import Document, Exact, Record, Seconds
from udbench.formats.tables.containers import unpacked
from udbench.formats.text import decode

Split = Literal["train", "validation", "test", "larger"]
SPLITS: tuple[Split, ...] = get_args(Split)
DESCRIPTION = "dataset.json"
MOST_IN_A_SPLIT, MOST_STREAMS = 10**9, 10**8
_HEADER = "index\tsha256\tprofit\tupper_bound\tprices"
_LINE = re.compile(r"([0-9]{1,9})\t([0-9a-f]{64})\t(\S+)\t(\S+)\t([^\t]+)")


class SplitRecipe(Record):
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

    def seed(self, split: Split, index: int) -> int:
        """No collection has one as high."""
        return (10 * self.stream + SPLITS.index(split) + 1) * MOST_IN_A_SPLIT + index


class Label(NamedTuple):
    index_in_split: int
    sha256: str
    profit: Fraction
    upper_bound: Fraction  # that a certificate has proved
    prices: str


def labels_path(folder: Path, split: Split) -> Path:
    return folder / f"{split}.tsv.gz"


def read_labels(folder: Path, split: Split) -> dict[int, Label]:
    """Those that it has so far, by index."""
    path, labels = labels_path(folder, split), {}
    with naming(path):
        header, *lines = decode(unpacked(read_bytes(path), path.name)[0]).split("\n") if path.exists() else [_HEADER]
        for number, line in enumerate(lines, start=2):
            with naming(f"line {number}"):
                if match := _LINE.fullmatch(line) if header == _HEADER else None:
                    profit, bound = (Fraction(*to_ratio(match[k])) for k in (3, 4))
                    labels[int(match[1])] = Label(int(match[1]), match[2], profit, bound, match[5])
                elif line:
                    raise InputError(f"expected {', '.join(_HEADER.split())} between tabs, under such a header")
    return labels


def write_labels(folder: Path, split: Split, labels: dict[int, Label]) -> None:
    lines = (f"{k}\t{x.sha256}\t{show(x.profit)}\t{show(x.upper_bound)}\t{x.prices}" for k, x in sorted(labels.items()))
    write_file(labels_path(folder, split), gzip.compress("\n".join([_HEADER, *lines, ""]).encode(), mtime=0))

"""How to read an instance file that could mean more than one thing."""

import csv
import difflib
import re
import shlex
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

from udbench.core.errors import InputError, Locate, UsageError, plural, quote
from udbench.core.numbers import Ints
from udbench.core.terms import TERMS, Term
from udbench.formats.tables.marks import Mark
from udbench.objects.labels import folded

Rows = Literal["header", "all"]
Labels = Literal["none", "columns", "rows", "both"]
Layout = Literal["rows", "matrix", "transposed"]
Negative = Literal["zero"]
Repeated = Literal["mean", "first", "last"]
Ids = Literal["names"]
Hidden = Literal["drop", "keep"]

LABELLED = TERMS | {"current": Term("price of today", "item", 0)}  # what an option finds in a table by its label


@dataclass(frozen=True)
class ReadOptions:
    rows: Rows | None = None  # when a text file's row count differs from its header's
    first_id: int | None = None  # whether ids count from 0 or from 1
    layout: Layout | None = None  # of a table
    decimals: int | None = None  # round the valuations to so many
    labels: Labels | None = None  # which of a matrix's first row and first column are labels
    columns: tuple[str, ...] | None = None  # the names of the bidder's, the item's and the value's
    decimal_mark: Mark | None = None
    sheet: str | None = None  # of a workbook
    size: str | None = None  # the label of the bidders' sizes,
    cost: str | None = None  # of the items' costs,
    outside: str | None = None  # and of the bidders' outside options
    drop: tuple[str, ...] = ()  # the labels of rows and columns to leave out, or their places: `line 3`, `field 2`
    negative: Negative | None = None  # what a negative valuation counts as
    current: str | None = None  # the label of today's prices
    items: tuple[str, ...] = ()  # the labels of those to keep, or spans FIRST:LAST
    names: str | None = None  # the label of the column that names a matrix's rows
    missing: tuple[str, ...] = ()  # what stands for no answer
    repeated: Repeated | None = None  # which counts, where a bidder values an item more than once
    ids: Ids | None = None  # whether the numbers of bidders and items in a table of rows are mere names
    hidden: Hidden | None = None  # what becomes of a workbook's hidden rows and columns

    def __post_init__(self) -> None:
        if self.columns is not None and (
            len(set(self.columns)) != 3 or len(self.columns) != 3 or self.layout not in (None, "rows")
        ):
            raise UsageError("the columns must be three different names, BIDDER,ITEM,VALUE, of a table of rows")
        kinds = {"rows": Rows, "layout": Layout, "labels": Labels, "decimal_mark": Mark, "negative": Negative}
        kinds |= {"repeated": Repeated, "ids": Ids, "hidden": Hidden}
        if self.names is not None and (self.columns or self.layout == "rows"):
            raise UsageError("--names is for a matrix. With a row for each valuation, --columns names the bidders'")
        for name, choices in {"first_id": (0, 1), **{name: get_args(kind) for name, kind in kinds.items()}}.items():
            if getattr(self, name) not in (None, *choices):
                raise UsageError(f"{name} must be one of {choices}, found {getattr(self, name)!r}")

    @property
    def terms(self) -> list[tuple[str, str]]:
        return [(term, getattr(self, term)) for term in LABELLED if getattr(self, term) is not None]

    @property
    def is_matrix(self) -> bool:
        return self.layout in ("matrix", "transposed") or self.labels is not None or self.names is not None

    @property
    def picks_cells(self) -> bool:
        """Whether a table is to be read otherwise than whole and as it is written."""
        return bool(self.terms or self.drop or self.items or self.missing or self.ids)

    @cached_property
    def dropped_lines(self) -> set[int]:
        return {int(name[5:]) for name in self.drop if re.fullmatch(r"line [0-9]{1,9}", name)}

    @property
    def dropped_labels(self) -> list[str]:
        return [name for name in self.drop if not re.fullmatch(r"line [0-9]{1,9}", name)]

    def refuse_labels(self, what: str) -> None:
        if self.terms or self.dropped_labels or self.items or self.names or self.missing or self.ids:
            raise UsageError(
                f"options such as --size, --cost, --items and --drop go by a table's labels, and {what} has none"
            )

    def offset(self, ids: list[Ints], suspicious: bool, at: Locate) -> int:
        """What to take off the ids. They seem to count from 1 if the parser finds it `suspicious` that none is 0."""
        if self.first_id is None and suspicious and ids and all(own.size and own.min() >= 1 for own in ids):
            raise InputError(
                f"{at(0)}: no bidder and no item is 0, so the ids seem to count from 1. "
                "--first-id 1 reads them so, and --first-id 0 as they stand"
            )
        return self.first_id or 0


def names_in(names: str | float | Iterable[str | float]) -> tuple[str, ...]:
    """Between commas, as in a CSV file: a name that has a comma goes in double quotes."""
    if not isinstance(names, str):
        return tuple(map(str, names)) if isinstance(names, Iterable) else (str(names),)
    return tuple(name.strip() for row in csv.reader(names.splitlines(True), skipinitialspace=True) for name in row)


def listing(option: str, names: Sequence[str]) -> str:
    """The option with these names, ready to paste into a shell."""
    text = ",".join('"{}"'.format(name.replace('"', '""')) if set(name) & set(',"\n\r') else name for name in names)
    return f"{option}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}"


def dropping(options: ReadOptions, names: Sequence[str]) -> str:
    return listing("--drop", [*options.drop, *names])


def naming_one(option: str, name: str) -> str:
    return f"{option}{'=' if name.startswith('-') else ' '}{shlex.quote(name)}"


def find(name: str, labels: Sequence[str]) -> list[int]:
    """Where it stands as it is written, or else as it may be typed."""
    exact, loosely = [k for k, label in enumerate(labels) if label == name], folded(name)
    return exact or [k for k, label in enumerate(labels) if folded(label) == loosely]


def picked(names: Sequence[str], labels: Sequence[str]) -> list[int]:
    """Where the labels are that --items lists. A label with a colon in it goes before a span."""
    counts, found = Counter(labels), list[int]()
    once = {label: k for k, label in enumerate(labels) if counts[label] == 1}
    for name in names:
        own = [once[name]] if name in once else find(name, labels)
        cuts = (
            [find(end.strip(), labels) for end in (name[:k], name[k + 1 :])] for k, x in enumerate(name) if x == ":"
        )
        if len(own) == 1:
            found += own
        elif span := next((range(a[0], z[0] + 1) for a, z in cuts if len(a) == len(z) == 1), None):
            found += span
        else:
            raise InputError(
                f"found {plural(len(own), 'label')} {quote(name)} for --items, among {among(labels, name)}"
            )
    return list(dict.fromkeys(found))


def among(labels: Sequence[str], name: str) -> str:
    """For a message: some of the labels, and first those that are like this name."""
    shown = dict.fromkeys([*difflib.get_close_matches(name, labels[:1000]), *labels[:12]])
    return ", ".join(map(quote, shown)) + ", ..." * (len(labels) > len(shown))

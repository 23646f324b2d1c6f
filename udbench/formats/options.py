"""The options that say how to read an instance. `udbench.load` and the commands both take them from here."""

import csv
import difflib
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args, get_origin, get_type_hints

from udbench.core.errors import InputError, UsageError, plural, quote
from udbench.core.terms import TERMS, Term
from udbench.formats.tables.marks import Mark
from udbench.objects.labels import folded

Names = tuple[str, ...]
Triples = tuple[Names, ...]
Labels = Literal["none", "columns", "rows", "both"]
Layout = Literal["rows", "matrix", "transposed"]

# The roles that an option of the same name gives to one row or column. A new one needs a line here, a field of
# ReadOptions, its words in objects/labels.py, and its use in instances/terms.py.
LABELLED = TERMS | {"current": Term("price of today", "item", 0)}

_LINE = re.compile(r"line ([0-9]{1,9})")
_MOST_SHOWN = 12  # labels in a message


class About(NamedTuple):
    """What the help says about an option. The example is a value in Python."""

    meaning: str
    example: object
    metavar: str | None = None


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a file that could mean more than one thing. docs/spreadsheets.md explains the options."""

    # The roles of rows and columns.
    items: Annotated[
        Names, About("Only these are items. FIRST:LAST is all from one to the other.", "Tea,Cake", "NAME,NAME")
    ] = ()
    names: Annotated[str | None, About("The column with the bidders' names.", "respondent", "COLUMN")] = None
    columns: Annotated[
        Triples, About("The three columns of a table with a row for each bid.", "person,snack,bid", "BIDDER,ITEM,VALUE")
    ] = ()
    size: Annotated[str | None, About("The column with how many each bidder stands for.", "Size", "COLUMN")] = None
    cost: Annotated[str | None, About("The row with each item's cost for a unit sold.", "Unit cost", "ROW")] = None
    outside: Annotated[
        str | None, About("The column with each bidder's utility from buying elsewhere.", "Competitor", "COLUMN")
    ] = None
    setup: Annotated[str | None, About("The row with what it costs to offer each item at all.", "Set-up", "ROW")] = None
    current: Annotated[str | None, About("The row with each item's price of today.", "Today", "ROW")] = None
    drop: Annotated[Names, About("Leave out these rows or columns.", "Total,line 7", "NAME,NAME")] = ()
    keep: Annotated[Names, About("These doubted rows, columns or values are data.", "Max,999", "NAME,NAME")] = ()
    hidden: Annotated[
        Literal["drop", "keep"] | None, About("What to do with a workbook's hidden rows and columns.", "drop")
    ] = None

    # The shape of the table.
    layout: Annotated[
        Layout | None, About("A table has a row for each bid (rows), bidder (matrix) or item (transposed).", "matrix")
    ] = None
    labels: Annotated[
        Labels | None, About("Whether a matrix has labels for its columns, its rows or both.", "both")
    ] = None
    ids: Annotated[Literal["names"] | None, About("Read the numbers of bidders and items as names.", "names")] = None
    first_id: Annotated[int | None, About("Whether the instance's ids count from 0 or 1.", 1, "0|1")] = None
    rows: Annotated[
        Literal["header", "all"] | None, About("Which rows to read, if a text file's header miscounts them.", "all")
    ] = None

    # The cells.
    missing: Annotated[Names, About("These stand for no answer.", "999,DK", "VALUE,VALUE")] = ()
    repeated: Annotated[
        Literal["mean", "first", "last", "keep"] | None, About("What counts if a bidder answers twice.", "mean")
    ] = None
    negative: Annotated[Literal["zero"] | None, About("Read a negative number as 0.", "zero")] = None
    decimals: Annotated[
        int | None, About("Round the valuations to so many decimals, and other numbers that do not fit.", 2, "N")
    ] = None
    decimal_mark: Annotated[Mark | None, About("Whether 1,200 is 1.2 (,) or 1200 (.).", ",")] = None

    # The file.
    sheet: Annotated[str | None, About("Which sheet of a workbook to read.", "Survey", "NAME")] = None
    encoding: Annotated[str | None, About("The text's encoding. Default: detected.", "cp1252", "NAME")] = None

    @classmethod
    def of(cls, **given: Any) -> Self:
        """Return the options as a user writes them: several names may be a list, or one text with commas."""
        values = {}
        for name, value in given.items():
            if name not in declared_options():
                raise TypeError(f"got an unexpected keyword argument {name!r}")
            if value is None:
                continue

            kind = declared_options()[name].kind
            if kind == Names:
                value = names_in(value)
            elif kind == Triples:
                value = _triples_in(value)
            elif name in LABELLED and not isinstance(value, str):
                raise UsageError(
                    f"{name} must be the label of a row or a column, as text, found {quote(value)}. "
                    "Instance.from_matrix takes the numbers themselves"
                )
            values[name] = value
        return cls(**values)

    def __post_init__(self) -> None:
        for name, option in declared_options().items():
            if option.choices and getattr(self, name) not in (None, *option.choices):
                raise UsageError(f"{name} must be one of {option.choices}, found {getattr(self, name)!r}")
        if self.first_id not in (None, 0, 1):
            raise UsageError(f"first_id must be one of (0, 1), found {self.first_id!r}")

        for triple in self.columns:
            if len(triple) != 3 or len(set(triple)) != 3 or self.layout not in (None, "rows"):
                raise UsageError("the columns must be three different names, BIDDER,ITEM,VALUE, of a table of rows")
        if self.names is not None and self.says_log:
            raise UsageError("--names is for a matrix. With a row for each valuation, --columns names the bidders'")

        if self.encoding is not None:
            try:
                "".encode(self.encoding)
            except (LookupError, ValueError):
                raise UsageError(f"{quote(self.encoding)} is no encoding, as utf-8, utf-16 and cp1252 are") from None

    @property
    def terms(self) -> dict[str, str]:
        """The label that was given for each role of LABELLED."""
        return {role: getattr(self, role) for role in LABELLED if getattr(self, role) is not None}

    @property
    def says_log(self) -> bool:
        """Whether the options say that the table has a row for each valuation."""
        return bool(self.columns) or self.layout == "rows"

    @property
    def says_matrix(self) -> bool:
        """Whether the options say that the table is a matrix."""
        return self.layout in ("matrix", "transposed") or self.labels is not None or self.names is not None

    @property
    def reads_as_it_stands(self) -> bool:
        """Whether the options say that every row and column of a matrix is data, however odd it looks."""
        return self.layout is not None and self.labels is not None

    @property
    def picks_cells(self) -> bool:
        """Whether a table is to be read otherwise than whole and as it is written."""
        return bool(self.terms or self.drop or self.items or self.missing or self.ids)

    @cached_property
    def dropped_lines(self) -> set[int]:
        """The numbers of the lines that `drop` names by their place."""
        return {int(match[1]) for match in map(_LINE.fullmatch, self.drop) if match}

    @property
    def dropped_labels(self) -> list[str]:
        """All else that `drop` names."""
        return [name for name in self.drop if not _LINE.fullmatch(name)]

    @cached_property
    def _kept(self) -> set[str]:
        return set(map(folded, self.keep))

    def keeps(self, *names: str) -> bool:
        """Return whether `keep` has one of these labels, places or values, however it is typed."""
        return not self._kept.isdisjoint(map(folded, names))

    def refuse_labels(self, what: str) -> None:
        """Raise UsageError if an option goes by labels. `what` is a kind of file that has none."""
        if self.terms or self.dropped_labels or self.items or self.names or self.missing or self.ids:
            raise UsageError(
                f"options such as --size, --cost, --items and --drop go by a table's labels, and {what} has none"
            )


class Declaration(NamedTuple):
    """A field of ReadOptions: its type, its help, and its values if there are only a few."""

    kind: Any
    about: About
    choices: tuple[str, ...]


@cache
def declared_options() -> dict[str, Declaration]:
    """Return the reading options by their names in Python."""
    options = {}
    for name, annotation in get_type_hints(ReadOptions, include_extras=True).items():
        kind, about = get_args(annotation)
        literals = [member for member in get_args(kind) if get_origin(member) is Literal]
        options[name] = Declaration(kind, about, get_args(literals[0]) if literals else ())
    return options


def names_in(names: str | float | Iterable[str | float]) -> Names:
    """Return the names in a list, or in a text with commas. There, a name that has a comma goes in double quotes."""
    if isinstance(names, str):
        rows = csv.reader(names.splitlines(keepends=True), skipinitialspace=True)
        return tuple(name.strip() for row in rows for name in row)
    if isinstance(names, Iterable):
        return tuple(map(str, names))
    return (str(names),)


def _triples_in(columns: str | Sequence[Any]) -> Triples:
    """Return the triples of column names in a list of them, or the one triple that is given by itself."""
    if not isinstance(columns, str):
        triples = tuple(map(names_in, columns))
        if all(len(triple) == 3 for triple in triples) or any(isinstance(entry, list | tuple) for entry in columns):
            return triples
    return (names_in(columns),)


def find(name: str, labels: Sequence[str]) -> list[int]:
    """Return the positions of a name among the labels: as it is written, or else however it is typed."""
    exact = [k for k, label in enumerate(labels) if label == name]
    if exact:
        return exact
    loose = folded(name)
    return [k for k, label in enumerate(labels) if folded(label) == loose]


def picked(names: Sequence[str], labels: Sequence[str]) -> list[int]:
    """Return the positions of the labels that --items lists. A label with a colon in it goes before a span."""
    counts = Counter(labels)
    unique = {label: k for k, label in enumerate(labels) if counts[label] == 1}

    positions: list[int] = []
    for name in names:
        found = [unique[name]] if name in unique else find(name, labels)
        if len(found) == 1:
            positions += found
        elif span := _span(name, labels):
            positions += span
        else:
            raise InputError(
                f"found {plural(len(found), 'label')} {quote(name)} for --items, among {among(labels, name)}"
            )
    return list(dict.fromkeys(positions))


def _span(name: str, labels: Sequence[str]) -> range:
    """Return the positions from FIRST to LAST, or none if the name is not FIRST:LAST."""
    for colon in re.finditer(":", name):
        first = find(name[: colon.start()].strip(), labels)
        last = find(name[colon.end() :].strip(), labels)
        if len(first) == len(last) == 1:
            return range(first[0], last[0] + 1)
    return range(0)


def among(labels: Sequence[str], name: str) -> str:
    """Return some of the labels for a message, and first those that are like this name."""
    alike = difflib.get_close_matches(name, labels[:1000])
    shown = [quote(label) for label in dict.fromkeys([*alike, *labels[:_MOST_SHOWN]])]
    if len(labels) > len(shown):
        shown.append("...")
    return ", ".join(shown)

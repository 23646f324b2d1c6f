"""Holding a design against a table's header: which column each of its names stands for."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import zip_longest
from typing import NamedTuple

from udbench.core.errors import InputError, naming, plural, quote
from udbench.core.numbers import to_fraction
from udbench.formats.instances.cells import NumberCells
from udbench.formats.instances.shapes import HEADER_WITHIN
from udbench.formats.options import ReadOptions, find
from udbench.formats.tables.grid import CellGrid
from udbench.formats.tables.numbers import is_number
from udbench.formats.tables.table import Table
from udbench.objects.keys import nearest, suggestion
from udbench.objects.labels import folded, log_key_of, role_of
from udbench.studies.design import Design, Level
from udbench.studies.valuations import Partworths


class Columns(NamedTuple):
    """The label of the column for each name of a design that has one, and each attribute's level that has none."""

    labels: dict[str, str]
    references: dict[str, Level]


def names_in_header(design: Design, grid: CellGrid) -> list[str]:
    """Return those of the design's names that the header has. That is the row, among the first, with most of them.

    Raises InputError if a column has more of them, as when the table has a row for each level.
    """
    names = [*design.needed_columns, *(level.name for level in design.levels)]
    rows = [row.cells for row in grid.rows[:HEADER_WITHIN]]

    in_a_row = _most_found(names, rows)
    words = [name for name in names if not is_number(name)]  # A level such as 64 may also be an id or a partworth.
    in_a_column = _most_found(words, zip_longest(*rows, fillvalue=""))
    if len(in_a_column) > max(len(in_a_row), 1):
        raise InputError(
            f"has {quote(in_a_column[0])} and {quote(in_a_column[1])} in one column. "
            "Expected a column for each level, and a row for each respondent"
        )
    return in_a_row if len(in_a_row) > 1 else list(design.needed_columns)


def _most_found(names: Sequence[str], lines: Iterable[Sequence[str]]) -> list[str]:
    """Return the names that stand in one row or column: the first of those that have most of them."""
    by_folded = {folded(name): name for name in names}
    found = []
    for cells in lines:
        present = set(map(folded, cells))
        found.append([name for key, name in by_folded.items() if key in present])
    return max(found, key=len, default=[])


def match_columns(design: Design, table: Table, options: ReadOptions) -> Columns:
    """Find the design's columns in the table. Raises InputError, with the design's key, for one that is missing."""
    keys = {name: f"key {key!r}" for name, key in design.needed_columns.items()}
    keys |= {level.name: level.place for level in design.levels}
    labels = {}
    for name, key in keys.items():
        if label := _label_of(name, key, table, options):
            labels[name] = label

    spare = [label for label in table.names if label and label not in labels.values()]
    for name in design.needed_columns:
        if name not in labels:
            raise InputError(f"the design's {keys[name]}: the table has no column {quote(name)}{_offer(name, spare)}")

    _check_no_column_is_shared(design, labels)
    references = _references(design, labels, spare)
    _check_competitors(design, references)
    return Columns(labels, references)


def _label_of(name: str, key: str, table: Table, options: ReadOptions) -> str | None:
    """Return the label of the column with this name, however it is typed, or None if there is none."""
    found = find(name, table.names)
    if not found:
        return None
    if len(found) > 1:
        raise InputError(f"the design's {key}: the table has {plural(len(found), 'column')} {quote(name)}. Rename one")

    # A level whose column has another role must not pass for the reference level.
    other_roles = [("--names", options.names), ("--size", options.size)]
    other_roles += [("--drop", dropped) for dropped in options.drop]
    for option, named in other_roles:
        if named is not None and found[0] in table.columns_named(named):
            raise InputError(f"the design's {key} uses the column {quote(name)}, so {option} cannot have it too")
    return table.names[found[0]]


def _offer(name: str, spare: Sequence[str]) -> str:
    """Return a sentence that offers a spare column in place of this name, if there is any."""
    return f". {suggestion(name, spare)}" if spare else ""


def _check_no_column_is_shared(design: Design, labels: dict[str, str]) -> None:
    """Refuse two attributes with a level of the same name, unless that has no column, as `no` may have none."""
    users: dict[str, Level] = {}
    for level in design.levels:
        if level.name not in labels:
            continue
        other = users.setdefault(labels[level.name], level)
        if other != level:
            raise InputError(
                f"the design's {level.place}: {quote(other.attribute)} has the column {quote(level.name)} already"
            )


def _references(design: Design, labels: dict[str, str], spare: Sequence[str]) -> dict[str, Level]:
    """Return the reference level of each attribute that has one. Raises InputError if one would have several."""
    references = {}
    for attribute, levels in design.attributes.items():
        absent = [level for level in levels if level.name not in labels]
        if len(absent) > 1:
            names = [level.name for level in absent]
            raise InputError(
                f"the design's {absent[0].place}: the table has no column for {' or '.join(map(quote, names))}, "
                f"and only one level may have none{_offer_for_levels(names, spare)}"
            )
        if absent:
            references[attribute] = absent[0]
    return references


def _offer_for_levels(names: Sequence[str], spare: Sequence[str]) -> str:
    """Return a sentence that says which of these levels may be a misspelling of which spare column."""
    for label in spare:
        name = nearest(label, names)
        if name and nearest(name, spare) == label:
            return f". Did you mean {quote(label)} for {quote(name)}?"
    return f". Its other columns are {', '.join(map(quote, spare))}" if spare else ""


def _check_competitors(design: Design, references: dict[str, Level]) -> None:
    """Refuse a competitor that lists no level of an attribute which has no reference level."""
    for number, competitor in enumerate(design.competitors, start=1):
        settled = {*references, *(level.attribute for level in competitor.levels)}
        for attribute in design.attributes:
            if attribute not in settled:
                raise InputError(
                    f"the design's key 'competitors', competitor {number}: lists no level of {quote(attribute)}. "
                    "It needs one, as each of them has a column, and so none is the reference level"
                )


def has_label_of_names(label: str) -> bool:
    """Return whether a column with this label would name the respondents, as `Subject` or `ID` would."""
    return log_key_of(label) == "person" or role_of(label) == "id"


def partworths_in(cells: NumberCells, columns: Columns) -> list[Partworths]:
    """Return the exact numbers of each row, by the design's names. The cells are in the order of `columns`."""
    rows = []
    for lines, numbers in zip(cells.lines, cells.numbers.tolist(), strict=True):
        with naming(f"line {lines[0]}"):
            rows.append(dict(zip(columns.labels, map(to_fraction, numbers), strict=True)))

    references = {level.name: Fraction(0) for level in columns.references.values()}
    return [row | references for row in rows]

"""Giving each row and each column of a table exactly one role. All else reads by the roles.

The roles are names, valuations, one of LABELLED (a term such as the costs, or today's prices), and left out.
They come from the options, and then from the labels. docs/spreadsheets.md explains them to users.
"""

from dataclasses import dataclass
from itertools import chain, compress
from typing import NamedTuple

from udbench.core.errors import InputError, plural, quote
from udbench.core.terms import TERMS
from udbench.formats.instances.log_shapes import LogShape, Triple
from udbench.formats.instances.shapes import MatrixShape, may_turn_round, turn_round
from udbench.formats.options import LABELLED, ReadOptions, among, find, picked
from udbench.formats.questions import choice
from udbench.formats.tables.grid import Row
from udbench.formats.tables.numbers import is_value
from udbench.formats.tables.table import Table, check_widths
from udbench.objects.labels import TERM_LABELS, VALUATION_ROLES

_MOST_NAMED = 3  # of the columns that a log passes over


class MatrixLine(NamedTuple):
    """A row or a column of a matrix."""

    is_row: bool
    position: int  # in the table's body, or in a row
    number: int  # in the file, from 1
    label: str | None  # None if its side has no labels

    @property
    def place(self) -> str:
        return f"line {self.number}" if self.is_row else f"field {self.number}"

    @property
    def name(self) -> str:
        return self.label or self.place


class Bids(NamedTuple):
    """For each valuation of a log: its row, the labels of its bidder and its item, and the column of its value."""

    rows: list[Row]
    bidders: list[str]
    items: list[str]
    value_columns: list[int]

    def only(self, is_kept: list[bool]) -> "Bids":
        return Bids._make(list(compress(entries, is_kept)) for entries in self)


@dataclass(frozen=True)
class MatrixRoles:
    """The rows and columns of a matrix by their roles. Those that are not here are left out, as `skipped` says."""

    table: Table
    is_transposed: bool
    names_column: int | None
    bidders: list[MatrixLine]
    items: list[MatrixLine]
    labelled: dict[str, MatrixLine]  # by the roles of LABELLED
    skipped: list[str]


@dataclass(frozen=True)
class LogRoles:
    """The valuations in the rows of a log, and its columns by their roles. All else is left out."""

    table: Table
    bids: Bids
    triples: list[Triple]
    labelled: dict[str, int]
    skipped: list[str]


def give_roles(shape: MatrixShape | LogShape, options: ReadOptions) -> MatrixRoles | LogRoles:
    """Return the roles of a table's rows and columns. Raises InputError if an option names one that is not there."""
    if isinstance(shape, LogShape):
        return _in_a_log(shape, options)
    return _in_a_matrix(shape, options)


def _in_a_matrix(shape: MatrixShape, options: ReadOptions) -> MatrixRoles:
    """Give the roles in turn: what is left out, what an option such as --size names, and then the items."""
    table = shape.table
    rows, columns = _without_dropped(_rows(shape), _columns(shape), table, options)
    skipped = table.passed_over() + [quote(name) for name in options.drop]

    # The costs stand among the bidders, with a cell for each item. The sizes stand among the items.
    bidders, items = (columns, rows) if shape.is_transposed else (rows, columns)
    standing_among = {"item": bidders, "bidder": items}
    _check_way_round(shape, standing_among, options)
    labelled = {}
    for role, name in (_own_terms_of_matrix(shape, rows, columns, options) | options.terms).items():
        labelled[role] = _take(name, standing_among[LABELLED[role].side], f"for --{role}")

    if options.items:
        chosen = [items[k] for k in picked(options.items, [line.name for line in items])]
        if len(chosen) < len(items):
            skipped.append(plural(len(items) - len(chosen), "other row" if shape.is_transposed else "other column"))
        items = chosen

    rows, columns = (items, bidders) if shape.is_transposed else (bidders, items)
    extra_headers = _count_extra_headers(table, rows, columns, options)
    if extra_headers:
        del rows[:extra_headers]
        skipped.append(f"{plural(extra_headers, 'line')} of text under the header")

    if not (bidders and items):
        raise InputError("no bidder or no item is left")
    return MatrixRoles(table, shape.is_transposed, shape.names_column, bidders, items, labelled, skipped)


def _check_way_round(shape: MatrixShape, standing_among: dict[str, list[MatrixLine]], options: ReadOptions) -> None:
    """Offer to turn the matrix round if an option such as --cost names a column where a row was expected."""
    if not may_turn_round(options):
        return
    every_line = [*standing_among["item"], *standing_among["bidder"]]
    for role, name in options.terms.items():
        found = [every_line[k] for k in find(name, [line.name for line in every_line])]
        if found and set(found).isdisjoint(standing_among[LABELLED[role].side]):
            kind, expected = ("row", "column") if found[0].is_row else ("column", "row")
            finding = f"{quote(name)} is a {kind}, where --{role} expects a {expected}"
            raise choice(found[0].place, finding, turn_round(shape.is_transposed))


def _rows(shape: MatrixShape) -> list[MatrixLine]:
    column = shape.names_column
    return [
        MatrixLine(True, position, row.line, None if column is None else row.cells[column])
        for position, row in enumerate(shape.table.body)
    ]


def _columns(shape: MatrixShape) -> list[MatrixLine]:
    """Return the columns but for that of the names, empty ones without a label, and row numbers before the names."""
    table = shape.table
    if not table.names:
        positions = range(min(len(row.cells) for row in table.body))
        return [MatrixLine(False, k, table.field(k), None) for k in positions if k != shape.names_column]

    columns = []
    for position, label in enumerate(table.names[: table.named_width]):
        has_row_numbers = position == 0 and shape.names_column == 1 and not label
        if position != shape.names_column and not has_row_numbers and (label or any(table.column(position))):
            columns.append(MatrixLine(False, position, table.field(position), label))
    return columns


def _without_dropped(
    rows: list[MatrixLine], columns: list[MatrixLine], table: Table, options: ReadOptions
) -> tuple[list[MatrixLine], list[MatrixLine]]:
    """Return the rows and the columns that --drop does not name."""
    # A hidden column may lie outside the table, and is then no fault of the user's.
    hidden = {f"field {field}" for field in table.grid.hidden_fields}.intersection(options.drop)
    dropped = {line for line in columns if line.place in hidden}
    for name in options.dropped_labels:
        if name not in hidden:
            dropped.update(_find(name, rows + columns, "to drop"))
    return [line for line in rows if line not in dropped], [line for line in columns if line not in dropped]


def _find(name: str, lines: list[MatrixLine], purpose: str) -> list[MatrixLine]:
    """Return the rows and columns with this label, or the one in this place."""
    found = [lines[k] for k in find(name, [line.label or "" for line in lines])]
    found = found or [line for line in lines if line.place == name]
    if not found:
        raise InputError(f"found 0 labels {quote(name)} {purpose}, among {among([line.name for line in lines], name)}")
    return found


def _take(name: str, lines: list[MatrixLine], purpose: str) -> MatrixLine:
    """Take the one row or column of this name out of the list."""
    found = _find(name, lines, purpose)
    if len(found) > 1:
        places = " and ".join(quote(line.place) for line in found[:2])
        raise InputError(f"found {len(found)} labels {quote(name)} {purpose}. Name one by its place, as {places} do")
    lines.remove(found[0])
    return found[0]


def _own_terms_of_matrix(
    shape: MatrixShape, rows: list[MatrixLine], columns: list[MatrixLine], options: ReadOptions
) -> dict[str, str]:
    """Return the terms that are labelled just as udbench writes them, such as `size` and `cost`, under `bidder`."""
    is_own = shape.names_column == 0 and shape.table.names[:1] == ["bidder"] and not shape.is_transposed
    if not is_own or options.items or options.reads_as_it_stands:
        return {}
    labels = {"item": [line.label for line in rows], "bidder": [line.label for line in columns]}
    return {
        name: label
        for name, label in TERM_LABELS.items()
        if labels[TERMS[name].side].count(label) == 1 and _is_free(label, options)
    }


def _is_free(name: str, options: ReadOptions) -> bool:
    """Return whether no option has given this label a role."""
    return not (options.keeps(name) or find(name, [*options.drop, *options.terms.values()]))


def _count_extra_headers(table: Table, rows: list[MatrixLine], columns: list[MatrixLine], options: ReadOptions) -> int:
    """Count the rows under the header with another text in each cell, as the questions in a survey's export have."""
    if not table.names or (len(columns) < 2 and not options.items):
        return 0
    for count, row in enumerate(rows):
        cells = [table.body[row.position].cells[column.position] for column in columns]
        if any(_is_an_answer(cell, options) for cell in cells) or len(set(cells)) < len(cells):
            return count
    return 0


def _is_an_answer(cell: str, options: ReadOptions) -> bool:
    """Return whether a cell is a number, or stands for no answer."""
    return is_value(cell) or bool(find(cell, options.missing))


def _in_a_log(shape: LogShape, options: ReadOptions) -> LogRoles:
    """Choose the valuations that count, and find the columns of sizes, costs and the like."""
    table = shape.table
    check_widths(table.filled, shape.width)
    rows = table.filled
    skipped = table.passed_over() + [quote(name) for name in options.drop if not find(name, table.names)]
    if rows and _is_extra_header_of_log(rows[0], shape.triples[0], options):
        rows = rows[1:]
        skipped.append("1 line of text under the header")

    bids = _of_chosen_items(_without_dropped_bids(_bids(rows, shape.triples), table, options), options)
    if not bids.rows:
        raise InputError("has no rows under its header")

    terms = _own_terms_of_log(table, options) | options.terms
    labelled = {role: table.column_named(name) for role, name in terms.items()}
    skipped += _unused_columns(table, {*chain(*shape.triples), *labelled.values()})
    return LogRoles(table, bids, shape.triples, labelled, skipped)


def _is_extra_header_of_log(row: Row, triple: Triple, options: ReadOptions) -> bool:
    """Return whether a row has units, or the questions of a survey: text for a value, and no digit anywhere."""
    return not _is_an_answer(row.cells[triple.value], options) and not any(map(str.isdigit, "".join(row.cells)))


def _own_terms_of_log(table: Table, options: ReadOptions) -> dict[str, str]:
    """Return the terms that are labelled just as udbench writes them, after `bidder,item,value`."""
    if tuple(table.names[:3]) != VALUATION_ROLES or options.columns:
        return {}
    return {name: label for name, label in TERM_LABELS.items() if label in table.names and _is_free(label, options)}


def _unused_columns(table: Table, used: set[int]) -> list[str]:
    """Say which columns were passed over, for the line that tells what was read."""
    others = [name for column, name in enumerate(table.names) if name and column not in used]
    if len(others) > _MOST_NAMED:
        return [plural(len(others), "other column")]
    return [f"the column {quote(name)}" for name in others]


def _bids(rows: list[Row], triples: list[Triple]) -> Bids:
    """Return a bid for each row and triple. Where there are several triples, a row may leave some of them empty."""
    bids = Bids(
        rows=[row for row in rows for _ in triples],
        bidders=[row.cells[triple.bidder] for row in rows for triple in triples],
        items=[row.cells[triple.item] for row in rows for triple in triples],
        value_columns=[triple.value for triple in triples] * len(rows),
    )
    if len(triples) == 1:
        return bids
    return bids.only([bool(item or row.cells[column]) for row, _, item, column in zip(*bids, strict=True)])


def _without_dropped_bids(bids: Bids, table: Table, options: ReadOptions) -> Bids:
    """Leave out the bidders and the items that --drop names."""
    names = [name for name in options.dropped_labels if not (find(name, table.names) or name.startswith("field "))]
    if not names:
        return bids

    labels = list({*bids.bidders, *bids.items})
    dropped: set[str] = set()
    for name in names:
        found = find(name, labels)
        if not found:
            raise InputError(f"found no column, bidder or item {quote(name)} to drop")
        dropped.update(labels[k] for k in found)
    return bids.only([dropped.isdisjoint(pair) for pair in zip(bids.bidders, bids.items, strict=True)])


def _of_chosen_items(bids: Bids, options: ReadOptions) -> Bids:
    """Return the bids for the items that --items names, or all if it is not given."""
    if not options.items:
        return bids
    labels = list(dict.fromkeys(bids.items))
    chosen = {labels[k] for k in picked(options.items, labels)}
    return bids.only([item in chosen for item in bids.items])

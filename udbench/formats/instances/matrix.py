"""Instances as a matrix, perhaps with labels in its first row and its first column."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from udbench.core.errors import InputError, UsageError, plural, quote, warn
from udbench.core.instance import Instance, Locate
from udbench.core.limits import MAX_VALUATIONS
from udbench.core.numbers import DECIMAL, Floats
from udbench.core.terms import Side
from udbench.formats.instances.cells import Cell, numbers_in, ticks_of, with_labelled
from udbench.formats.instances.questions import Question, about_figures, about_labels, ask, far_off
from udbench.formats.options import LABELLED, Labels, ReadOptions, dropping, find
from udbench.formats.tables.claims import Decline, Reading
from udbench.formats.tables.grid import MISSING, Row, Table, is_number, is_value
from udbench.formats.tables.writing import Sheet
from udbench.objects.labels import numbering, order_and_names, role_of, side_of

_LABELS: dict[tuple[bool, bool], tuple[Labels, str]] = {  # by whether there is a header, and a column of labels
    (False, False): ("none", "without labels"),
    (True, False): ("columns", "with labels in its first row"),
    (False, True): ("rows", "with labels in its first column"),
    (True, True): ("both", "with labels in its first row and column"),
}
_PLAINLY_LABELS = re.compile(r"|bidders?|items?|.*(id|index|idx|number|no|nr|name|label|key|0)", re.IGNORECASE)
_ALSO_ITEMS = ("good", "household")  # words for a side that name an item as often


@dataclass(frozen=True)
class _Line:
    """A row or a column."""

    label: str | None
    place: str  # such as `line 3` or `field 2`
    at: int  # the row's place in the table's rows, or the column's in a row

    @property
    def name(self) -> str:
        return self.label or self.place


def matrix_rows(instance: Instance) -> Sheet:
    """A row a bidder, with labels that say so."""
    if instance.bidders * instance.items > MAX_VALUATIONS:
        raise UsageError(f"a matrix of {instance.bidders} by {instance.items} is too large: write rows instead")
    both = {"size": instance.sizes, "outside": instance.outside_options}
    extra = {name: own for name, own in both.items() if name in instance.terms.given}
    yield ["bidder", *(instance.names("item") or (f"item{i}" for i in range(instance.items))), *extra]
    names = instance.names("bidder")
    for bidder in range(instance.bidders):
        row, own = [Fraction(0)] * instance.items, slice(*instance.start[bidder : bidder + 2])
        for item, ticks in zip(instance.item[own], instance.ticks[own], strict=True):
            row[item] = instance.money(ticks)
        yield [names[bidder] if names else bidder, *row, *(column[bidder] for column in extra.values())]
    if instance.terms.cost is not None:
        yield ["cost", *instance.costs, *[None] * len(extra)]


def matrices(table: Table, options: ReadOptions) -> Iterator[Reading[Instance] | Decline]:
    """A claim for each way in which the first row and the first column can be labels or values."""
    is_like_rows = (table.columns("bidder") and table.columns("item")) or (table.columns("value") and table.width <= 3)
    if is_like_rows and not (options.layout or options.labels):
        yield Decline("a matrix", "its header names the columns of rows (--layout matrix --labels both overrules that)")
        return
    for headed in _headings(table, options):
        for label in _label_columns(headed, options):
            labels, words = _LABELS[bool(headed.names), label is not None]
            way = f"--layout {options.layout or _layout_of(headed, label) or 'matrix'} --labels {labels}"
            yield Reading(f"a matrix {words}", way, partial(_read, headed, label, way, options))
    yield Decline("a matrix", "it has no rows of values under a header, or no column of them")


def _headings(table: Table, options: ReadOptions) -> list[Table]:
    """The table with a header, without one, or both if its first row could be either."""
    bare = table.without_header() if table.names else table
    if options.labels or table.grid.is_bare or not table.body:
        headed = table if table.names or not table.body else table.under_first_row()
        return [one for one in [headed if options.labels in ("columns", "both") else bare] if one.body]
    if table.names:
        corner, *labels = table.names
        is_corner = _is_corner(corner, labels) or (numbering(labels) is not None and _counts(table.filled))
        return [table, bare] if labels and all(map(is_value, labels)) and not is_corner else [table]
    first, rest = table.body[0], table.body[1:]
    labels = first.cells[first.cells[0] == "" :]
    if [cell.lstrip("0") for cell in first.cells] == [str(len(rest)), str(table.width)] and not options.drop:
        raise InputError(
            f"line {first.line}: these could be the matrix's numbers of rows and columns. Choose:"
            f"\n  they are: {dropping(options, [f'line {first.line}'])}\n  no, read on: --layout matrix --labels none"
        )
    if not rest or not labels or not all(map(str.isdigit, labels)) or len(set(labels)) < len(labels):
        return [table]
    if first.cells[0] == "" and numbering(labels) is not None and (_counts(rest) or _are_names(_column(rest, 0))):
        return [table.under_first_row()]  # as pandas writes it
    others = [cell for row in rest for cell in row.cells[first.cells[0] == "" :]]
    return [table, table.under_first_row()] if first.cells[0] == "" or _may_be_ids(labels, others, (0,)) else [table]


def _label_columns(table: Table, options: ReadOptions) -> list[int | None]:
    """Each possible choice of the column that labels the rows."""
    rows, names, firsts = table.filled, table.names, _column(table.filled, 0)
    if options.labels or table.grid.is_bare or not rows:
        return [0 if options.labels in ("rows", "both") else None]
    if names[:1] == [""] and len(names) > 2 and _counts(rows) and _is_corner(names[1], _column(rows, 1)):
        return [1]  # after the row numbers of pandas or R
    if _are_names(firsts) or (names and _is_corner(names[0], firsts)):
        return [0] * (max(table.width, len(names)) > 1)
    for k in (k for k, name in enumerate(names) if name.lower() in ("bidder", "item")):
        return [k]
    others = [cell for row in rows for cell in row.cells[1:]]
    is_odd_one = bool(names) and numbering(names) is None and not side_of(names)
    could_be = (is_odd_one or not names) and _may_be_ids(firsts, others, (0, 1) if names else (0,))
    is_named = is_odd_one and (numbering(names[1:]) is not None or role_of(names[0]) in ("bidder", "item"))
    return [None, 0] if table.width > 1 and (could_be or (is_named and len(set(firsts)) == len(firsts))) else [None]


def _column(rows: list[Row], k: int) -> list[str]:
    return [row.cells[k] if k < len(row.cells) else "" for row in rows if any(row.cells)]


def _counts(rows: list[Row]) -> bool:
    return numbering([cell for cell in _column(rows, 0) if is_number(cell)]) is not None


def _are_names(cells: list[str]) -> bool:
    return not all(map(is_value, cells)) and 2 * sum(map(is_number, cells)) <= len(cells)


def _is_corner(name: str, labels: list[str]) -> bool:
    """Whether this name says that these are labels. Over other numbers than 1, 2, 3, it must be a plain word."""
    if name and role_of(name) not in ("bidder", "item", "id"):
        return False
    counts = numbering([cell for cell in labels if is_number(cell)]) is not None and name.lower() not in _ALSO_ITEMS
    return counts or _are_names(labels) or bool(_PLAINLY_LABELS.fullmatch(name))


def _may_be_ids(labels: list[str], others: list[str], firsts: tuple[int, ...]) -> bool:
    """Whether these count, or are whole numbers that stand out from the others."""
    if not all(map(str.isdigit, labels)) or len(set(labels)) < len(labels):
        return False
    figures = _figures(others)
    is_far = far_off(np.stack([np.full(len(figures), min(map(float, labels))), figures])) == 0 if others else False
    return numbering(labels, firsts) is not None or not any(map(str.isdigit, others)) or (is_far and len(labels) > 1)


def _figures(cells: Sequence[str]) -> Floats:
    return np.array([float(cell) if DECIMAL.fullmatch(cell) else np.nan for cell in cells])


def _layout_of(table: Table, label: int | None, but: Sequence[str] = ()) -> str | None:
    """What the labels say, `but` for these."""
    across = side_of([name for k, name in enumerate(table.names) if k != label and name not in ("", *but)])
    down = None if label is None else role_of(table.names[label]) if table.names else None
    if label is not None and down not in ("bidder", "item"):
        down = side_of([name for name in _column(table.filled, label) if name not in but])
    if down == across:
        return None
    return "transposed" if down == "item" or across == "bidder" else "matrix"


def _is_spelt_out(table: Table, label: int | None) -> bool:
    """Whether the corner names the rows, or some labels are just a word and a count, as item3 and Bidder A are."""
    labels = [*table.names, *([] if label is None else _column(table.filled, label))]
    counted = [match[1] for one in labels if (match := re.fullmatch(r"([A-Za-z]+?)[ _#.-]*([0-9]+|(?<= )\w)", one))]
    return any(map(role_of, counted)) or (
        label is not None and bool(table.names) and role_of(table.names[label]) == "item"
    )


def _lines(table: Table, label: int | None, options: ReadOptions) -> tuple[Table, list[_Line], list[_Line]]:
    """The table with rows of one width, its rows, and its columns of values."""
    names, rows = table.names, table.filled if label is not None else table.body
    width = Row(0, names).width if names else len((table.filled or rows)[0].cells)
    if not names and 0 < table.width < width and table.grid.separator and not (options.labels or options.drop):
        raise InputError(
            f"line {rows[0].line}: every line ends in a separator, which may or may not hold an item that nobody "
            f"values. Choose:\n  it does: --layout matrix --labels {_LABELS[False, label is not None][0]}"
            f"\n  it does not: {dropping(options, [f'field {width}'])}"
        )
    for row in (row for row in rows if not any(row.cells) and options.layout is None):
        raise InputError(
            f"line {row.line}: this empty row could be a gap, or a bidder who values nothing. Choose:"
            f"\n  a gap: {dropping(options, [f'line {row.line}'])}\n  a bidder: --layout matrix"
        )
    rows = list(table.of_width(width, [row if any(row.cells) else Row(row.line, [""] * width) for row in rows]))
    is_index_name = label is not None and len(rows) > 1 and sum(map(bool, rows[0].cells)) == 1 and not options.labels
    if label is not None and names and is_index_name and role_of(rows[0].cells[label]) in ("bidder", "item"):
        names, rows = [*names[:label], rows[0].cells[label], *names[label + 1 :]], rows[1:]  # as pandas writes it
    if not rows:
        raise InputError("has no rows under its header")
    used = [k for k in range(width) if k != label and (not names or names[k] or any(row.cells[k] for row in rows))]
    columns = [_Line(names[k] if names else None, f"field {k + 1}", k) for k in used if k or label != 1 or names[0]]
    down = [_Line(None if label is None else row.cells[label], f"line {row.line}", k) for k, row in enumerate(rows)]
    return replace(table, header=Row(table.header.line, names) if table.header else None, body=rows), down, columns


def _read(table: Table, label: int | None, way: str, options: ReadOptions) -> Instance:
    table, down, across = _lines(table, label, options)
    dropped = {name: _take(name, [down, across], "to drop") for name in options.dropped_labels}
    layout = options.layout or _layout_of(table, label, [*dropped, *(name for _, name in options.terms)])
    is_transposed = layout == "transposed"
    if is_transposed and not options.layout and not _is_spelt_out(table, label):
        raise InputError(
            f"line {table.body[0].line}: going by how the labels begin, a row may be an item. Choose:"
            "\n  it is: --layout transposed\n  a row is a bidder: --layout matrix"
        )
    bidders, items = (across, down) if is_transposed else (down, across)
    # A cost stands among the bidders, with a cell for each item. The others stand the other way round.
    along, among = {"bidder": bidders, "item": items}, {"bidder": items, "item": bidders}
    terms = {term: _take(name, [among[LABELLED[term].side]], f"for --{term}") for term, name in options.terms}
    if not (bidders and items):
        raise InputError("no bidder or no item is left")

    def cell(one: _Line, other: _Line) -> Cell:
        row, column = (one, other) if one.place.startswith("line") else (other, one)
        return Cell(table.body[row.at].line, column.at, table.body[row.at].cells[column.at])

    _refuse_strangers(table, down, across, options)
    rows, columns = [table.body[row.at] for row in down], [column.at for column in across]
    if is_transposed:
        values = [Cell(line, k, cells[k]) for k in columns for line, cells in rows]
    else:
        values = [Cell(line, k, cells[k]) for line, cells in rows for k in columns]
    others = {term: [cell(line, one) for one in along[LABELLED[term].side]] for term, line in terms.items()}
    plain, given = numbers_in(values, others, table, options)
    if not options.labels and (table.names or label is not None):
        figures = _figures(plain).reshape(len(bidders), -1)
        questions = [*_questions(bidders, figures, "bidder"), *_questions(items, figures.T, "item")]
        ask(
            questions,
            options,
            f"--layout {layout or 'matrix'} --labels{way.partition('--labels')[2]}",
            _more(questions, label),
        )
    if layout is None:
        warn(
            f"line {table.body[0].line}: nothing says whether this matrix is transposed, so a row is read as a bidder "
            "and a column as an item. --layout matrix confirms that; --layout transposed reads a row as an item"
        )
    notes = table.passed_over() + [quote(name) for name in options.drop]
    how = f"a row for each {'item' if is_transposed else 'bidder'}" + f"; skipped: {', '.join(notes)}" * bool(notes)
    return _instance(bidders, items, values, plain, given, how, options)


def _instance(
    bidders: list[_Line],
    items: list[_Line],
    values: list[Cell],
    plain: list[str],
    given: dict[str, tuple[list[str], Locate]],
    how: str,
    options: ReadOptions,
) -> Instance:
    """`values` and `plain` go bidder by bidder."""
    ids, metadata = {}, dict[str, object](read_as=how)
    sides: dict[Side, list[_Line]] = {"bidder": bidders, "item": items}
    for side, lines in sides.items():
        labels = [line.label for line in lines if line.label is not None]
        ids[side], names = order_and_names(labels, side) if labels else (np.arange(len(lines)), None)
        metadata |= {f"{side}_names": names} if names else {}
    filled = [k for k, number in enumerate(plain) if number != "0" and number.lower() not in MISSING]
    for cell in (values[k] for k in filled if not is_value(plain[k])):
        way_on = dropping(options, [f"line {cell.line}"])
        raise InputError(f"{cell.place}: {quote(cell.text)} is not a number. Write one, or leave the row out: {way_on}")
    ticks, decimals = ticks_of([plain[k] for k in filled], options, lambda k: values[filled[k]].place)
    bidder, item = np.divmod(np.array(filled, dtype=np.int64), len(items))
    instance = Instance.from_ticks(len(bidders), len(items), ids["bidder"][bidder], ids["item"][item], ticks, decimals)
    terms: dict[str, tuple[Sequence[object], Locate]] = {}
    for term, (numbers, at) in given.items():
        order = np.argsort(ids[LABELLED[term].side]).tolist()
        terms[term] = [numbers[k] for k in order], partial(lambda at, order, k: at(order[k]), at, order)
    return with_labelled(replace(instance, metadata=metadata), terms)


def _take(name: str, sides: list[list[_Line]], purpose: str) -> _Line:
    """Take the rows and the columns of this name out of their lists. Returns the first."""
    lines = [line for side in sides for line in side]
    found = [lines[k] for k in find(name, [line.label or "" for line in lines])] or [
        x for x in lines if x.place == name
    ]
    if not found or (len(found) > 1 and len(sides) == 1):
        known = ", ".join(quote(line.name) for line in lines[:12])
        raise InputError(f"found {plural(len(found), 'label')} {quote(name)} {purpose}, among {known}")
    for side in sides:
        side[:] = [line for line in side if line not in found]
    return found[0]


def _refuse_strangers(table: Table, down: list[_Line], across: list[_Line], options: ReadOptions) -> None:
    """Rows and columns that cannot be read as they stand: those of text, and those without a label of their own."""
    grid = [[table.body[row.at].cells[column.at] for column in across] for row in down]
    for what, lines, contents in (("column", across, list(zip(*grid, strict=True))), ("row", down, grid)):
        seen: set[str] = set()
        for line, cells in zip(lines, contents, strict=True):
            fault, name = "", line.name
            if len(cells) > 1 and not any(map(is_number, cells)) and not all(map(is_value, cells)):
                fault = "has text" + " (if a row is one valuation, use --columns)" * (what == "column")
            elif line.label in seen:
                fault, name = "has the label of another", line.place
            elif line.label == "":
                fault = "has no label"
            if fault:
                subject = f"the {what} {quote(line.label)}" if line.label else f"this {what}"
                raise InputError(f"{line.place}: {subject} {fault}. To leave it out: {dropping(options, [name])}")
            seen.add(line.label or "")


def _questions(lines: list[_Line], figures: Floats, side: Side) -> Iterator[Question]:
    """A question about a bidder may suggest the costs, and one about an item the sizes or the outside options."""
    labels = [line.label or "" for line in lines]
    if numbering(labels) is None:
        for k, reason, term in (*about_labels(labels), *about_figures(figures, labels, lines[0].place[0] == "f")):
            yield Question(lines[k].place, lines[k].name, reason, term if term and LABELLED[term].side != side else "")


def _more(questions: list[Question], label: int | None) -> list[str]:
    is_first = label is None and any(question.place == "field 1" for question in questions)
    return ["the first column labels the rows: --layout matrix --labels both"] * is_first

"""All that is wrong or in doubt in a matrix, gathered for one message with the ways on."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from udbench.core.errors import InputError, quote
from udbench.core.numbers import Flags, Floats
from udbench.core.terms import Side
from udbench.formats.instances.cells import Cell, Term
from udbench.formats.instances.lines import LABELS, Line, as_a_log, column_of, names_column
from udbench.formats.instances.questions import (
    Question,
    about_cells,
    about_figures,
    about_labels,
    ask,
    in_words,
    merged,
    settling,
)
from udbench.formats.options import LABELLED, ReadOptions, listing, naming_one
from udbench.formats.tables.grid import Table
from udbench.formats.tables.numbers import MISSING
from udbench.objects.labels import numbering, order_and_names, role_of

_CODES = 3  # a column with more texts than this, and than numbers, is one of text
_SPAN = 6  # more neighbouring items than this are listed as FIRST:LAST


class Matrix(NamedTuple):
    table: Table
    label: int | None  # the column that names the rows
    bidders: list[Line]
    items: list[Line]
    cells: list[Cell]  # bidder by bidder, like the next two
    plain: list[str]
    figures: Floats

    @property
    def is_transposed(self) -> bool:
        return self.items[0].place.startswith("line")


def ask_about(matrix: Matrix, given: Mapping[str, Term], options: ReadOptions) -> None:
    """Only faults come up if the table has no labels, or if --labels has settled them."""
    (faults, rows, columns), is_told = _faults(matrix, options), bool(options.items and options.names)
    bidders, items = (
        [line for line, is_kept in zip(lines, kept, strict=True) if is_kept]
        for lines, kept in ((matrix.bidders, rows), (matrix.items, columns))
    )
    places, figures = np.flatnonzero(np.outer(rows, columns)), matrix.figures[np.ix_(rows, columns)]
    plain, cells = (own if not faults else [own[k] for k in places] for own in (matrix.plain, matrix.cells))
    questions = list(about_cells(plain, figures.ravel(), cells, max(len(items), 1)))  # type: ignore[arg-type]
    labels = [line.label or "" for line in items]
    is_open = not options.labels and bool(figures.size and (matrix.table.names or matrix.label is not None))
    if not is_open or order_and_names(labels, "item")[1] is None:
        questions = [question for question in questions if question.weight == "fault"]
    about_items: list[Question] = []
    if is_open:
        questions += _about_lines(bidders, figures, "bidder")
    if is_open and not options.items:
        about_items += _about_lines(items, figures.T, "item")
        about_items += _about_idle_items(items, figures, bidders, given, questions, np.flatnonzero(columns).tolist())
    questions = merged([*faults, *about_items, *questions])
    log = _log_columns(matrix, questions) if questions and not options.items else None
    ways = [f"a row is one valuation: {as_a_log(matrix.table, log)}"] if log else []
    if (
        log
        and matrix.label is not None
        and len(set(column_of(matrix.table.body, matrix.label))) < len(matrix.table.body)
    ):
        # It is no matrix, and to leave out what does not fit would lose good data.
        raise InputError(f"{in_words(questions[:2])}, as in a log. Choose:\n  {ways[0]}")
    ways += _other_ways(matrix, questions, options)
    ask(questions, options, _keeping(matrix, items, options), ways, is_told)


def _faults(matrix: Matrix, options: ReadOptions) -> tuple[list[Question], Flags, Flags]:
    """Bidders and items that cannot be read: those of text, and those without a label of their own. Also all others."""
    (height, width), is_number, faults = matrix.figures.shape, np.isfinite(matrix.figures), []
    texts = np.full((height, width), "", dtype=object)
    for k in np.flatnonzero(~is_number).tolist():
        texts.flat[k] = "" if matrix.plain[k].lower() in MISSING else matrix.plain[k]
    kept = {"item": np.ones(width, dtype=bool), "bidder": np.ones(height, dtype=bool)}
    for side, lines, own, numbers in (
        ("item", matrix.items, texts.T, is_number.T),
        ("bidder", matrix.bidders, texts, is_number),
    ):
        other, seen = kept["bidder" if side == "item" else "item"], set[str | None]()
        own, counts = own[:, other], numbers[:, other].sum(axis=1)
        codes = set(own[counts > 0].ravel()) if side == "bidder" else {""}  # texts that stand beside numbers
        for k, line in enumerate(lines):
            words, what = set(own[k]) - codes - {""}, "row" if line.place.startswith("line") else "column"
            is_text = words and own.shape[1] > 1 and (not counts[k] or len(words) > max(_CODES, counts[k]))
            is_free = (side == "bidder" and options.names) or line.label is None  # --names may repeat
            fault = "has the label of another" if line.label in seen else "has no label" * (line.label == "")
            if fault := "has text" if is_text and not (side == "item" and options.items) else fault * (not is_free):
                subject = f"the {what} {quote(line.label)}" if line.label else f"this {what}"
                name = line.place if line.label in seen else line.name
                faults.append(Question(line.place, name, f"{subject} {fault}", weight="fault"))
                kept[side][k] = False
            seen.add(line.label)
    return faults, kept["bidder"], kept["item"]


def _about_lines(lines: list[Line], figures: Floats, side: Side) -> Iterator[Question]:
    """A question about a bidder may suggest the costs, and one about an item the sizes or the outside options."""
    labels = [line.label or "" for line in lines]
    if numbering(labels) is None:
        for k, reason, term in (*about_labels(labels), *about_figures(figures, labels, lines[0].place[0] == "f")):
            yield Question(lines[k].place, lines[k].name, reason, term if term and LABELLED[term].side != side else "")


def _about_idle_items(
    items: list[Line],
    figures: Floats,
    bidders: list[Line],
    given: Mapping[str, Term],
    asked: Sequence[Question],
    places: Sequence[int],
) -> Iterator[Question]:
    """Those that nobody values, and those that have no cost where others do. Such whole numbers may well be sizes."""
    row = next(
        (k for k, line in enumerate(bidders) for one in asked if (one.name, one.term) == (line.name, "cost")), None
    )
    has_cost = np.ones(len(items), dtype=bool) if row is None else np.isfinite(figures[row])
    has_cost = np.array([bool(given["cost"].numbers[k]) for k in places]) if "cost" in given else has_cost
    values = np.nan_to_num(figures if row is None else np.delete(figures, row, axis=0))
    for k in np.flatnonzero(~has_cost | ~values.any(axis=0)).tolist() if values[:, has_cost].any() else ():
        if has_cost[k]:
            yield Question(items[k].place, items[k].name, "as nobody values it", weight="hint")
        else:
            is_like_sizes = (
                not (values[:, k] % 1).any() and values[:, k].mean() > 2 * values[:, has_cost].mean(axis=0).max()
            )
            question = Question(items[k].place, items[k].name, "as it has no cost", weight="hint")
            yield question._replace(term="size", weight="doubt") if is_like_sizes else question


def _keeping(matrix: Matrix, items: list[Line], options: ReadOptions) -> str:
    """The options that read it as it stands."""
    table, label = matrix.table, matrix.label
    if label is None or not (label or options.items):
        layout = "transposed" if matrix.is_transposed else "matrix"
        return f"--layout {layout} --labels {LABELS[bool(table.names), label is not None][0]}"
    return _picking(matrix, items, label)


def _picking(matrix: Matrix, items: list[Line], label: int | None) -> str:
    names: list[str] = []
    for _, run in groupby(enumerate(items), lambda pair: pair[1].at - pair[0]):
        own = [line.name for _, line in run]
        names += [f"{own[0]}:{own[-1]}"] if len(own) > _SPAN else own
    if label is None:
        return f"{listing('--items', names)} --labels columns"
    named = matrix.table.names[label] or f"field {matrix.table.field(label)}"
    return f"{listing('--items', names)} {naming_one('--names', named)}" + " --layout transposed" * matrix.is_transposed


def _other_ways(matrix: Matrix, questions: list[Question], options: ReadOptions) -> list[str]:
    """It may be a log, a survey's export with a few columns to keep, or a matrix with ids in its first column."""
    table, label, ways = matrix.table, matrix.label, []
    if not (questions and table.names) or matrix.is_transposed or options.items:
        return []
    doubted = {question.place for question in questions}
    items, strangers = (
        [one for one in matrix.items if one.place not in doubted],
        [one for one in matrix.items if one.place in doubted],
    )
    repeats = [one for one in questions if one.reason.endswith("the label of another") and one.place.startswith("line")]
    if repeats or any(question.reason.endswith("of a log") for question in questions):
        ways.append("a row is one valuation, and --columns BIDDER,ITEM,VALUE is to name its three columns")
    if (
        label is None
        and any(line.at == 0 for line in strangers)
        and len(set(column_of(table.body, 0))) == len(table.body)
    ):
        ways.append("the first column labels the rows: --layout matrix --labels both")
    if items and (repeats or sum(one.place.startswith("field") and not one.term for one in questions) > 1):
        named = names_column(table, sorted(k for k in (label, *(line.at for line in strangers)) if k is not None))
        places = {line.place for line in strangers} | {question.place for question in repeats}
        rest = settling([one for one in questions if one.place not in places or one.term], options)
        picking = _picking(matrix, items, label if named is None else named)
        ways.append(f"each row is a bidder, and only these are items: {picking} {rest}".rstrip())
    return ways


def _log_columns(matrix: Matrix, questions: list[Question]) -> list[int] | None:
    """Those of the bidder, the item and the value, if just two columns of labels repeat."""
    table, doubted = matrix.table, {question.place for question in questions}
    if not table.names or matrix.is_transposed:
        return None
    strangers = [line for line in matrix.items if line.place in doubted or role_of(line.name) in ("bidder", "item")]
    cells = {k: column_of(table.body, k) for k in (matrix.label, *(line.at for line in strangers)) if k is not None}
    keys = [k for k, own in sorted(cells.items()) if 1 < len(set(own)) < len(own)]
    values = [line.at for line in matrix.items if line.at not in cells]
    values = [k for k in values if role_of(table.names[k]) == "value"] or values
    keys = [k for k in keys if not cells[k][0].isdigit() or k == keys[0] or role_of(table.names[k])]
    if len(keys) != 2 or len(values) != 1:
        return None
    is_turned = role_of(table.names[keys[0]]) == "item" or role_of(table.names[keys[1]]) == "bidder"
    return [*(keys[::-1] if is_turned else keys), *values]

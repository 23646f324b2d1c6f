"""Asking about a table of partworths: columns that the design does not use, and respondents without valuations."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from udbench.core.errors import InputError, abridged, plural, quote
from udbench.formats.instances.cells import VALUATIONS, NumberCells
from udbench.formats.instances.doubts import outliers, take_as
from udbench.formats.instances.margins import are_distinct_numbers
from udbench.formats.instances.matrix_doubts import ask_about_matrix
from udbench.formats.instances.roles import MatrixLine, MatrixRoles
from udbench.formats.options import ReadOptions
from udbench.formats.questions import Doubt, Reply, leave_out
from udbench.objects.keys import nearest
from udbench.objects.labels import names_no_purchase, suggestion_of
from udbench.studies.columns import Columns, has_label_of_names, partworths_in
from udbench.studies.design import Design
from udbench.studies.valuations import price_line

_MOST_LISTED = 20  # respondents in a sentence


def ask_about_partworths(
    roles: MatrixRoles, by_role: dict[str, NumberCells], options: ReadOptions, doubts: Sequence[Doubt]
) -> None:
    """Ask about these doubts and about those of any matrix, such as a row of means or a name that repeats.

    A partworth may be negative, and a cell that is no number has its doubt already. So neither is asked about again.
    """
    cells = by_role[VALUATIONS]
    numbers = np.where(np.isnan(cells.figures), "", cells.numbers)
    by_role = by_role | {VALUATIONS: replace(cells, numbers=numbers)}
    ask_about_matrix(roles, by_role, replace(options, negative="zero"), doubts, offered_roles=())


def doubts_about_unused(
    unused: Sequence[MatrixLine], roles: MatrixRoles, design: Design, columns: Columns
) -> Iterator[Doubt]:
    """Yield a doubt for each column that the design does not use. One may be offered as names, and one as sizes."""
    needs_names = roles.names_column is None
    needs_sizes = "size" not in roles.labelled
    for column in unused:
        name = roles.table.name_of(column.position)
        has_ids = are_distinct_numbers(roles.table.column(column.position))

        answers = [leave_out(name)]
        if needs_sizes and suggestion_of(name, "item") == "size":
            answers.insert(0, take_as("size", name))
            needs_sizes = False
        elif needs_names and (has_label_of_names(name) or (has_ids and column.position == 0)):
            answers.insert(0, Reply("take the names from {}", {"--names": name}, name))
            needs_names = False
        yield Doubt(column.place, _finding_about_unused(name, design, columns), answers)


def _finding_about_unused(name: str, design: Design, columns: Columns) -> str:
    """Return the sentences that say that the design does not use a column, and what it may have been meant to be."""
    finding = f"the design does not use the column {quote(name)}"
    if design.none is None and names_no_purchase(name):
        finding += ". If it has the utility of buying nothing, name it in the design's key 'none'"
    if level := nearest(name, [level.name for level in columns.references.values()]):
        finding += f". If it is the level {quote(level)}, which has no column, correct the design"
    return finding


def doubts_about_rows(roles: MatrixRoles, cells: NumberCells, design: Design, columns: Columns) -> Iterator[Doubt]:
    """Yield a doubt for each respondent who lacks a partworth, and one for all who do not mind paying more."""
    handles = handles_of(roles)
    is_gap = np.isnan(cells.figures)
    for position in np.flatnonzero(is_gap.any(axis=1)).tolist():
        row = roles.bidders[position]
        column = int(np.argmax(is_gap[position]))
        finding = (
            f"expected the partworth of {quote(roles.items[column].name)} for {quote(row.name)}, "
            f"found {quote(cells.texts[position, column])}"
        )
        yield Doubt(cells[position].place(column), finding, [_leave_out_respondents([handles[row]])])

    complete = np.flatnonzero(~is_gap.any(axis=1))
    carefree = []
    for position, partworths in zip(complete.tolist(), partworths_in(cells[complete], columns), strict=True):
        if price_line(design, partworths).slope >= 0:
            carefree.append(handles[roles.bidders[position]])
    if carefree and len(carefree) == len(complete):
        raise InputError(
            "the design's key 'price': no respondent minds paying more. The utility of a higher price must be lower, "
            "so the utility of paying one unit more must be negative"
        )
    if carefree:
        yield _doubt_about_carefree(carefree)


def _doubt_about_carefree(handles: list[str]) -> Doubt:
    listed = abridged([quote(handle) for handle in handles], _MOST_LISTED, ", ", rest=" and {} more")
    verb = "does" if len(handles) == 1 else "do"
    finding = f"{plural(len(handles), 'respondent')} {verb} not mind paying more, and would pay any price: {listed}"
    return Doubt("", finding, [_leave_out_respondents(handles)])


def doubts_about_negative_codes(cells: NumberCells, options: ReadOptions) -> list[Doubt]:
    """Return a doubt for a code such as -999. Among valuations its sign gives it away, but not among partworths."""
    mirrored = replace(cells, figures=-cells.figures)
    column = np.broadcast_to(np.arange(cells.figures.shape[1]), cells.figures.shape)
    return outliers({VALUATIONS: mirrored}, column, options, only_codes=True)


def _leave_out_respondents(handles: list[str]) -> Reply:
    """Return the answer that these respondents are no part of the market."""
    if len(handles) == 1:
        return Reply("leave out {}", {"--drop": handles}, handles[0])
    return Reply(f"leave out those {len(handles)} respondents", {"--drop": handles})


def handles_of(roles: MatrixRoles) -> dict[MatrixLine, str]:
    """Return what --drop calls each row: its label, or its place if the label is not its alone."""
    counts = Counter([*roles.table.names, *(row.label for row in roles.bidders)])
    return {row: row.name if counts[row.label] == 1 else row.place for row in roles.bidders}

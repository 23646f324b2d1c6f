"""Reading a matrix by the roles of its rows and columns."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from udbench.core.numbers import Ints
from udbench.core.terms import Side
from udbench.formats.instances.cells import VALUATIONS, NumberCells, read_as, ticks_of, with_numbers
from udbench.formats.instances.matrix_doubts import ask_about_matrix, rows_by_name
from udbench.formats.instances.repeats import Averager
from udbench.formats.instances.roles import MatrixLine, MatrixRoles
from udbench.formats.instances.terms import with_labelled
from udbench.formats.options import LABELLED, ReadOptions
from udbench.formats.questions import Doubt
from udbench.objects.instance import Instance
from udbench.objects.labels import Identities, metadata_of, order_and_names


def read_matrix(roles: MatrixRoles, options: ReadOptions, earlier_doubts: Sequence[Doubt]) -> Instance:
    """Return the instance, or raise InputError that asks about all the doubts."""
    by_role = numbers_by_role(roles, options)
    ask_about_matrix(roles, by_role, options, earlier_doubts)
    bidders, by_role = without_repeats(roles.bidders, by_role, options)

    instance = _instance(bidders, roles.items, by_role, options)
    return read_as(instance, f"a matrix, a row for each {'item' if roles.is_transposed else 'bidder'}", roles.skipped)


def without_repeats(
    bidders: list[MatrixLine], by_role: dict[str, NumberCells], options: ReadOptions, unrounded: Collection[str] = ()
) -> tuple[list[MatrixLine], dict[str, NumberCells]]:
    """Return the bidders and their cells with one row for each name, if --repeated asks for that.

    A mean is rounded if it would not fit ticks, except in the `unrounded` roles.
    """
    if options.repeated not in ("mean", "first", "last"):
        return bidders, by_role
    groups = rows_by_name(bidders)
    return [bidders[group[0]] for group in groups], _merged(by_role, groups, options, unrounded)


def numbers_by_role(roles: MatrixRoles, options: ReadOptions) -> dict[str, NumberCells]:
    """Return the valuations with a row for each bidder, and for each other role a cell for each bidder or item."""
    by_role = {VALUATIONS: _crossings(roles, roles.bidders, roles.items)}
    for role, line in roles.labelled.items():
        if LABELLED[role].side == "bidder":
            by_role[role] = _crossings(roles, roles.bidders, [line])[:, 0]
        else:
            by_role[role] = _crossings(roles, [line], roles.items)[0]
    return with_numbers(by_role, roles.table.grid, options)


def _crossings(roles: MatrixRoles, bidders: list[MatrixLine], items: list[MatrixLine]) -> NumberCells:
    """Return the cells where these bidders and items meet, with a row for each bidder."""
    rows, columns = (items, bidders) if roles.is_transposed else (bidders, items)
    positions = [column.position for column in columns]
    texts = [list(map(roles.table.body[row.position].cells.__getitem__, positions)) for row in rows]

    cells = NumberCells.at(texts, lines=[[row.number] for row in rows], fields=[column.number for column in columns])
    return cells.transposed() if roles.is_transposed else cells


def _merged(
    by_role: dict[str, NumberCells], groups: list[list[int]], options: ReadOptions, unrounded: Collection[str]
) -> dict[str, NumberCells]:
    """Make one bidder of each group of rows: its first row, its last row, or the mean of the answers in each cell."""
    kept = [group[-1] if options.repeated == "last" else group[0] for group in groups]
    averager = Averager(options)
    merged = dict(by_role)
    for role, cells in by_role.items():
        if role in LABELLED and LABELLED[role].side == "item":
            continue

        merged[role] = cells[kept]
        if options.repeated == "mean":
            answers = cells.numbers.reshape(len(cells.numbers), -1)
            mean = partial(averager.mean, must_fit_ticks=role not in unrounded)
            means = []
            for group in groups:
                place = f"line {cells.lines[group].flat[0]}"
                means.append([mean(column, place) for column in answers[group].T.tolist()])
            numbers = np.array(means, dtype=object).reshape(merged[role].texts.shape)
            merged[role] = replace(merged[role], numbers=numbers)
    averager.tell()
    return merged


def _instance(
    bidders: list[MatrixLine], items: list[MatrixLine], by_role: dict[str, NumberCells], options: ReadOptions
) -> Instance:
    """Return the instance in a matrix about which no doubt is left."""
    bidder_ids, bidder_names = identities(bidders, "bidder")
    item_ids, item_names = identities(items, "item")

    valuations = by_role[VALUATIONS]
    row, column = np.nonzero((valuations.numbers != "") & (valuations.numbers != "0"))
    filled = valuations[row, column]
    ticks, decimals = ticks_of(filled.numbers.tolist(), options, filled.place)
    instance = Instance.from_ticks(len(bidders), len(items), bidder_ids[row], item_ids[column], ticks, decimals)

    ids_in_sheet = item_ids[np.argsort([line.position for line in items])]
    instance = replace(instance, metadata=metadata_of(bidder_names, item_names, ids_in_sheet))

    order: dict[Side, Ints] = {"bidder": np.argsort(bidder_ids), "item": np.argsort(item_ids)}
    labelled = {role: cells[order[LABELLED[role].side]] for role, cells in by_role.items() if role in LABELLED}
    return with_labelled(instance, labelled, options)


def identities(lines: list[MatrixLine], side: Side) -> Identities:
    """Return the ids and the names of these bidders or items. Without labels, the ids follow the sheet."""
    labels = [line.label for line in lines if line.label is not None]
    return order_and_names(labels, side) if labels else Identities(np.arange(len(lines)), None)

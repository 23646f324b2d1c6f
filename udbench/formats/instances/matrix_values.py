"""Reading a matrix whose labels have been found."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from udbench.core.errors import InputError, plural, quote, warn
from udbench.formats.instances.cells import Cell, Term, figures_of, numbers_in, ticks_of, with_labelled
from udbench.formats.instances.doubts import Matrix, ask_about
from udbench.formats.instances.lines import Line, is_spelt_out, layout_of, lines_of, take
from udbench.formats.options import LABELLED, ReadOptions, find, picked
from udbench.formats.tables.grid import Table
from udbench.formats.tables.numbers import MISSING, is_value
from udbench.objects.instance import Instance
from udbench.objects.labels import metadata_of, order_and_names


def read_matrix(table: Table, label: int | None, options: ReadOptions) -> Instance:
    table, down, across = lines_of(table, label, options)
    for name in options.dropped_labels:
        take(name, [down, across], "to drop")
    layout = _layout(table, label, options)
    bidders, items = (across, down) if layout == "transposed" else (down, across)
    # A cost stands among the bidders, with a cell for each item. The others stand the other way round.
    along, among = {"bidder": bidders, "item": items}, {"bidder": items, "item": bidders}
    terms = {term: take(name, [among[LABELLED[term].side]], f"for --{term}") for term, name in options.terms}
    notes, unpicked = table.passed_over() + [quote(name) for name in options.drop], len(items)
    if options.items:
        items[:] = [items[k] for k in picked(options.items, [line.name for line in items])]
        notes += [plural(unpicked - len(items), "other row" if items is down else "other column")] * (
            unpicked > len(items)
        )
    if subheads := _subheads(table, down, across, options):
        del down[:subheads]
        notes.append(f"{plural(subheads, 'line')} of text under the header")
    if not (bidders and items):
        raise InputError("no bidder or no item is left")

    def cell(one: Line, other: Line) -> Cell:
        row, column = (one, other) if one.place.startswith("line") else (other, one)
        return Cell(table.body[row.at].line, table.field(column.at), table.body[row.at].cells[column.at])

    rows, columns = [table.body[row.at] for row in down], [(table.field(column.at), column.at) for column in across]
    if layout == "transposed":
        values = [Cell(line, field, cells[k]) for field, k in columns for line, cells in rows]
    else:
        values = [Cell(line, field, cells[k]) for line, cells in rows for field, k in columns]
    others = {term: [cell(line, one) for one in along[LABELLED[term].side]] for term, line in terms.items()}
    plain, given = numbers_in(values, others, table, options)
    matrix = Matrix(table, label, bidders, items, values, plain, figures_of(plain).reshape(len(bidders), -1))
    ask_about(matrix, given, options)
    if layout is None:
        warn(
            f"line {table.body[0].line}: nothing says whether this matrix is transposed, so a row is read as a bidder "
            "and a column as an item. --layout matrix confirms that; --layout transposed reads a row as an item"
        )
    how = f"a row for each {'item' if items is down else 'bidder'}" + f"; skipped: {', '.join(notes)}" * bool(notes)
    return _instance(matrix, given, how, options)


def _layout(table: Table, label: int | None, options: ReadOptions) -> str | None:
    if options.layout or options.items or options.names:
        return options.layout or "matrix"
    layout = layout_of(table, label, [*options.dropped_labels, *(name for _, name in options.terms)])
    if layout == "transposed" and not is_spelt_out(table, label):
        raise InputError(
            f"line {table.body[0].line}: going by how the labels begin, a row may be an item. Choose:"
            "\n  it is: --layout transposed\n  a row is a bidder: --layout matrix"
        )
    return layout


def _subheads(table: Table, down: list[Line], across: list[Line], options: ReadOptions) -> int:
    """How many rows under the header have another text in each cell, as the questions in a survey's export do."""
    for count, row in enumerate(down if table.names and (len(across) > 1 or options.items) else ()):
        cells = [table.body[row.at].cells[column.at] for column in across]
        if any(is_value(cell) or find(cell, options.missing) for cell in cells) or len(set(cells)) < len(cells):
            return count
    return 0


def _instance(matrix: Matrix, given: Mapping[str, Term], how: str, options: ReadOptions) -> Instance:
    ids, names, (bidders, items), plain = {}, {}, matrix.figures.shape, matrix.plain
    for side, lines in (("bidder", matrix.bidders), ("item", matrix.items)):
        labels = [line.label for line in lines if line.label is not None]
        ids[side], names[side] = order_and_names(labels, side) if labels else (np.arange(len(lines)), None)  # type: ignore[arg-type]
    in_sheet = ids["item"][np.argsort([line.at for line in matrix.items])]
    filled = [k for k, number in enumerate(plain) if number != "0" and number.lower() not in MISSING]
    ticks, decimals = ticks_of([plain[k] for k in filled], options, lambda k: matrix.cells[filled[k]].place)
    bidder, item = np.divmod(np.array(filled, dtype=np.int64), items)
    instance = Instance.from_ticks(bidders, items, ids["bidder"][bidder], ids["item"][item], ticks, decimals)
    instance = replace(instance, metadata={"read_as": how} | metadata_of(names["bidder"], names["item"], in_sheet))
    terms = {term: own.at(np.argsort(ids[LABELLED[term].side]).tolist()) for term, own in given.items()}
    return with_labelled(instance, terms, options)

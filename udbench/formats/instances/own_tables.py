"""The tables that udbench writes: a log or a matrix.

A matrix may have names or figures that the reader would ask about, such as a bidder called `Total`. Then it is
*signed*: its corner has the instance's hash. A signed matrix is read cell for cell, without a question, for as long
as it still has that hash. Once it is edited, it is a table like any other.
"""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from udbench.core.building import with_terms
from udbench.core.errors import InputError, UsageError
from udbench.core.limits import MAX_VALUATIONS
from udbench.core.numbers import show_scaled
from udbench.core.terms import TERMS
from udbench.formats.instances.cells import read_as, ticks_of
from udbench.formats.instances.extras import shown_terms
from udbench.formats.instances.triples import format_triples
from udbench.formats.options import ReadOptions
from udbench.formats.tables.marks import unmistakable
from udbench.formats.tables.writing import Cell, without_guard
from udbench.objects.instance import Instance
from udbench.objects.labels import TERM_LABELS, VALUATION_ROLES, metadata_of

CORNER = re.compile(r"bidder(?: \(hash (?P<hash>[0-9a-f]{12})\))?")
_SIGNED_CSV = b"bidder (hash "

# A signed matrix has all of these terms if a name is the label of one. Only the hash tells its set-up costs from a
# last bidder of that name.
_SPELT_OUT = ("size", "cost", "outside")


def format_log(instance: Instance) -> str:
    """Return CSV with a row for each valuation. Two of 0 may be added, to show where the ids begin and end."""
    if instance.terms.given:
        return _format_log_with_terms(instance)

    last_bidder = instance.bidders - 1
    last_item = instance.items - 1
    shows_start = (instance.bidder == 0).any() or (instance.item == 0).any() or last_bidder == last_item == 0
    shows_end = (instance.bidder == last_bidder).any() and (instance.item == last_item).any()
    opening = "" if shows_start else "0,0,0\n"
    closing = "" if shows_end else f"{last_bidder},{last_item},0\n"
    return f"bidder,item,value\n{opening}{format_triples(instance, ',')}{closing}"


def _format_log_with_terms(instance: Instance) -> str:
    """Each bidder and each item has a row, of 0 if need be, which holds its terms."""
    pairs = zip(instance.bidder.tolist(), instance.item.tolist(), strict=True)
    values = dict(zip(pairs, unmistakable(show_scaled(instance.ticks.tolist(), instance.decimals)), strict=True))
    values |= {(bidder, 0): "0" for bidder in np.flatnonzero(instance.bidder_top == 0).tolist()}
    values |= {(0, item): "0" for item in np.flatnonzero(instance.item_top == 0).tolist()}

    terms = shown_terms(instance)
    lines = [",".join([*VALUATION_ROLES, *(TERM_LABELS[name] for name in terms)])]
    for (bidder, item), value in sorted(values.items()):
        cells = [shown[item if TERMS[name].side == "item" else bidder] for name, shown in terms.items()]
        lines.append(",".join([str(bidder), str(item), value, *cells]))
    return "\n".join(lines) + "\n"


def matrix_rows(instance: Instance, *, is_signed: bool, number: Callable[[str], Cell] = str) -> Iterator[list[Cell]]:
    """Yield a header, a row for each bidder, and a row for each term of the items. `number` makes a number's cell."""
    if instance.bidders * instance.items > MAX_VALUATIONS:
        raise UsageError(f"a matrix of {instance.bidders} by {instance.items} is too large: write rows instead")

    terms = _unmistakable_terms(instance) if is_signed else shown_terms(instance)
    columns = {name: shown for name, shown in terms.items() if TERMS[name].side == "bidder"}

    corner = f"bidder (hash {instance.sha256[:12]})" if is_signed else "bidder"
    yield [corner, *(instance.names("item") or _default_item_names(instance.items)), *map(TERM_LABELS.get, columns)]

    names = instance.names("bidder")
    for bidder in range(instance.bidders):
        row = _row_of_valuations(instance, bidder, number)
        yield [names[bidder] if names else bidder, *row, *(number(shown[bidder]) for shown in columns.values())]

    for name, shown in terms.items():
        if name not in columns:
            yield [TERM_LABELS[name], *map(number, shown), *[None] * len(columns)]


def _unmistakable_terms(instance: Instance) -> dict[str, list[str]]:
    """Return the given terms, and more if a name is a term's label. Then the last so labelled is the term."""
    terms = shown_terms(instance)
    if set(_SPELT_OUT).isdisjoint([*instance.labels("bidder"), *instance.labels("item")]):
        return terms
    defaults = {name: [str(TERMS[name].default)] * instance.count(TERMS[name].side) for name in _SPELT_OUT}
    return defaults | terms


def _row_of_valuations(instance: Instance, bidder: int, number: Callable[[str], Cell]) -> list[Cell]:
    span = slice(instance.start[bidder], instance.start[bidder + 1])
    values = show_scaled(instance.ticks[span].tolist(), instance.decimals)
    row = [number("0")] * instance.items
    for item, value in zip(instance.item[span].tolist(), values, strict=True):
        row[item] = number(value)
    return row


def _default_item_names(items: int) -> list[str]:
    return [f"item{item}" for item in range(items)]


def of_signed_csv(data: bytes, options: ReadOptions) -> Instance | None:
    """Return the instance in a signed CSV file that has not been edited. Any other file gives None."""
    if not data.startswith((_SIGNED_CSV, codecs.BOM_UTF8 + _SIGNED_CSV)):
        return None
    with suppress(UnicodeDecodeError, csv.Error):
        rows = csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""))
        return of_signed_rows([list(map(without_guard, row)) for row in rows], options)
    return None


def of_signed_rows(rows: Sequence[list[str]], options: ReadOptions) -> Instance | None:
    """Return the instance in these cells if they are signed with its hash, and no option asks for another."""
    corner = CORNER.fullmatch(rows[0][0]) if rows and rows[0] else None
    is_plain_reading = replace(options, sheet=None) == ReadOptions()
    if not (corner and corner["hash"] and is_plain_reading) or len(set(map(len, rows))) > 1:
        return None

    # A last row with the label of set-up costs is tried as those first, and then as a bidder.
    readings: list[Sequence[str]] = [_SPELT_OUT]
    if rows[-1][0] == TERM_LABELS["setup"]:
        readings.insert(0, list(TERMS))

    for possible_terms in readings:
        with suppress(InputError):
            instance = _cell_for_cell(np.array(rows, dtype=object), possible_terms)
            if instance.sha256.startswith(corner["hash"]):
                return read_as(instance, "a matrix that udbench wrote, a row for each bidder")
    return None


def _cell_for_cell(cells: np.ndarray, possible_terms: Sequence[str]) -> Instance:
    """Undo `matrix_rows`: take any of these terms off the ends, and read the rest as it stands."""
    terms = {}
    for name in reversed(possible_terms):
        if TERMS[name].side == "bidder" and cells[0, -1] == TERM_LABELS[name]:
            terms[name] = cells[1:, -1]
            cells = cells[:, :-1]
        elif TERMS[name].side == "item" and cells[-1, 0] == TERM_LABELS[name]:
            terms[name] = cells[-1, 1:]
            cells = cells[:-1]

    # `str` stands in for the naming of places, as no error here reaches the user.
    values = cells[1:, 1:]
    bidder, item = np.nonzero(values != "0")
    ticks, decimals = ticks_of(values[bidder, item].tolist(), ReadOptions(), str)
    instance = Instance.from_ticks(values.shape[0], values.shape[1], bidder, item, ticks, decimals)
    given = {name: (shown[: instance.count(TERMS[name].side)].tolist(), str) for name, shown in terms.items()}

    bidder_names = cells[1:, 0].tolist()
    item_names = cells[0, 1:].tolist()
    metadata = metadata_of(
        None if bidder_names == instance.labels("bidder") else bidder_names,
        None if item_names == _default_item_names(instance.items) else item_names,
    )
    return replace(with_terms(instance, given), metadata=metadata)

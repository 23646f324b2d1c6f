"""From a table's cells to valuations, sizes, costs and outside options."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from udbench.core.instance import Instance, Locate, to_ticks
from udbench.core.numbers import DECIMAL, Ints
from udbench.core.terms import TERMS
from udbench.formats.options import LABELLED, ReadOptions
from udbench.formats.short_numbers import SHORT_NUMBER, short_ticks
from udbench.formats.tables.grid import MISSING, Table, check_worked_out
from udbench.formats.tables.marks import plain_numbers
from udbench.objects.current import with_current


class Cell(NamedTuple):
    line: int
    column: int
    text: str

    @property
    def place(self) -> str:
        return f"line {self.line}, field {self.column + 1}"


def numbers_in(
    values: list[Cell], terms: Mapping[str, list[Cell]], table: Table, options: ReadOptions
) -> tuple[list[str], dict[str, tuple[list[str], Locate]]]:
    """As plain decimals, with one decimal mark for all. An empty cost or outside option is 0; a price, inf."""
    cells = [*values, *(cell for own in terms.values() for cell in own)]
    for cell in cells if table.grid.has_formulas else ():
        check_worked_out(cell.text, cell.place, cell.column)
    texts = [(cell.line, cell.text) for cell in cells]
    plain = plain_numbers(texts, table.grid.separator, options.decimal_mark, "--decimal-mark")
    given, first = dict[str, tuple[list[str], Locate]](), len(values)
    for term, own in terms.items():
        numbers, first = plain[first : first + len(own)], first + len(own)
        blank = "inf" if term == "current" else None if LABELLED[term].default else "0"
        numbers = [blank if blank and number.lower() in MISSING else number for number in numbers]
        given[term] = numbers, partial(lambda own, k: own[k].place, own)
    return plain[: len(values)], given


def with_labelled(instance: Instance, given: Mapping[str, tuple[Sequence[object], Locate]]) -> Instance:
    instance = instance.with_terms({name: own for name, own in given.items() if name in TERMS})
    return with_current(instance, *given["current"]) if "current" in given else instance


def ticks_of(numbers: Sequence[str], options: ReadOptions, at: Locate) -> tuple[Ints, int]:
    if options.negative:
        numbers = ["0" if number[:1] == "-" and DECIMAL.fullmatch(number) else number for number in numbers]
    if options.decimals is None and all(map(re.compile(SHORT_NUMBER).fullmatch, numbers)):
        return short_ticks(np.array(numbers, dtype=np.float64))
    return to_ticks(numbers, options.decimals, at)

"""From a table's cells to valuations, sizes, costs and outside options."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from udbench.core.building import of_bidders, to_ticks, with_terms
from udbench.core.errors import InputError, Locate, plural, quote, warn
from udbench.core.numbers import DECIMAL, Floats, Ints, show, to_ratio
from udbench.core.terms import TERMS
from udbench.formats.options import LABELLED, ReadOptions, dropping
from udbench.formats.tables.grid import Table, check_worked_out
from udbench.formats.tables.marks import plain_numbers
from udbench.formats.tables.numbers import MISSING, SHORT_NUMBER, short_ticks
from udbench.objects.current import with_current
from udbench.objects.instance import Instance


class Cell(NamedTuple):
    line: int
    field: int
    text: str

    @property
    def place(self) -> str:
        return f"line {self.line}, field {self.field}"


class Term(NamedTuple):
    """One of LABELLED, as a table has it."""

    numbers: list[str]  # plain decimals, or empty
    cells: list[Cell]

    def at(self, places: Sequence[int]) -> "Term":
        """-1 stands for one that has no cell."""
        return Term([self.numbers[k] if k >= 0 else "" for k in places], [self.cells[k] for k in places])


def numbers_in(
    values: list[Cell], terms: Mapping[str, list[Cell]], table: Table, options: ReadOptions
) -> tuple[list[str], dict[str, Term]]:
    """As plain decimals, with one decimal mark for all. What --missing lists is empty, in the bidders' own answers."""
    cells = [*values, *(cell for own in terms.values() for cell in own)]
    for cell in cells if table.grid.has_formulas else ():
        check_worked_out(cell.text, cell.place, cell.field)
    texts, spans, end = [(cell.line, cell.text) for cell in cells], {}, len(values)
    for term, own in terms.items():
        spans[term], end = range(end, end + len(own)), end + len(own)
    answers = [*range(len(values)), *spans.get("outside", ())] if options.missing else []
    words, codes = {x.casefold() for x in options.missing}, {Decimal(x) for x in options.missing if _is_plain(x)}
    for k in (k for k in answers if cells[k].text.casefold() in words):
        texts[k] = cells[k].line, ""
    plain = plain_numbers(texts, table.grid.separator, options.decimal_mark, "--decimal-mark", len(values))
    for k in (k for k in answers if codes and _is_plain(plain[k]) and Decimal(plain[k]) in codes):
        plain[k] = ""
    given = {
        term: Term(["" if plain[k].lower() in MISSING else plain[k] for k in span], terms[term])
        for term, span in spans.items()
    }
    return plain[: len(values)], given


def _is_plain(text: str) -> bool:
    match = DECIMAL.fullmatch(text)
    return bool(match and len(match[1] or "") < 5)


def figures_of(numbers: Sequence[str]) -> Floats:
    """For questions. What is no plain decimal is NaN."""
    with suppress(ValueError):
        figures = np.array([number or "nan" for number in numbers], dtype=np.float64)
        return np.where(np.isfinite(figures), figures, np.nan)
    return figures_of([number if DECIMAL.fullmatch(number) else "" for number in numbers])


def with_labelled(instance: Instance, given: Mapping[str, Term], options: ReadOptions) -> Instance:
    """`given` goes by id. --decimals rounds these too, but only if they do not fit as they are."""
    try:
        return _with_numbers(instance, given, options, None)
    except InputError:
        if options.decimals is None:
            raise
        return _with_numbers(instance, given, options, options.decimals)


def _with_numbers(
    instance: Instance, given: Mapping[str, Term], options: ReadOptions, decimals: int | None
) -> Instance:
    """A bidder of size 0 is left out."""
    listed = {name: _numbers(name, term, options, decimals) for name, term in given.items()}
    idle = [id for id, size in enumerate(listed.get("size", [])) if _is_plain(size) and not Decimal(size)]
    for id in idle:
        listed["size"][id] = "1"

    def at(name: str) -> Locate:
        return lambda id: given[name].cells[id].place

    instance = with_terms(instance, {name: (own, at(name)) for name, own in listed.items() if name in TERMS})
    instance = with_current(instance, listed["current"], at("current")) if "current" in listed else instance
    if not idle:
        return instance
    kept, labels = np.delete(np.arange(instance.bidders), idle), instance.labels("bidder")
    if not len(kept):
        raise InputError(
            f"{at('size')(0)}: the size {quote(given['size'].cells[0].text)} is not positive, and nor is any other"
        )
    more = f" and {plural(len(idle) - 1, 'other')}" * (len(idle) > 1)
    warn(f"{at('size')(idle[0])}: left out {instance.called('bidder', idle[0])}{more}, of size 0")
    metadata = {**instance.metadata, "bidder_names": [labels[id] for id in kept]}
    return replace(of_bidders(instance, kept), metadata=metadata)


def _numbers(name: str, term: Term, options: ReadOptions, decimals: int | None) -> list[str]:
    """An empty cost or outside option is 0, and an empty price withholds the item."""
    numbers = []
    for number, cell in zip(_without_negatives(term.numbers, options), term.cells, strict=True):
        if name == "size" and not _is_plain(number):
            raise InputError(
                f"{cell.place}: expected the size, found {quote(cell.text)}. Write one, or leave the line out: "
                + dropping(options, [f"line {cell.line}"])
            )
        if _is_plain(number) and Decimal(number) < 0:
            raise InputError(
                f"{cell.place}: the {LABELLED[name].noun} {quote(cell.text)} is negative. "
                "To read it as 0: --negative zero"
            )
        if decimals is not None and _is_plain(number):
            number = show(round(Fraction(*to_ratio(number)), decimals))
        numbers.append(number or ("inf" if name == "current" else "0"))
    return numbers


def _without_negatives(numbers: Sequence[str], options: ReadOptions) -> Sequence[str]:
    return ["0" if x[:1] == "-" and DECIMAL.fullmatch(x) else x for x in numbers] if options.negative else numbers


def ticks_of(numbers: Sequence[str], options: ReadOptions, at: Locate) -> tuple[Ints, int]:
    numbers = _without_negatives(numbers, options)
    if options.decimals is None and all(map(re.compile(SHORT_NUMBER).fullmatch, numbers)):
        return short_ticks(np.array(numbers, dtype=np.float64))
    return to_ticks(numbers, options.decimals, at)

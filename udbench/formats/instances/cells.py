"""The cells of a table that hold numbers: their text, their places, and the numbers in them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from udbench.core.building import to_ticks
from udbench.core.errors import Locate
from udbench.core.numbers import DECIMAL, Floats, Ints
from udbench.formats.options import ReadOptions
from udbench.formats.questions import choice, leave_out
from udbench.formats.tables.grid import CellGrid
from udbench.formats.tables.marks import Notation, plain_numbers
from udbench.formats.tables.numbers import MISSING, SHORT_NUMBER, UNWORKED, short_ticks
from udbench.objects.instance import Instance

Texts = NDArray[Any]  # of Python strings
VALUATIONS = "valuations"  # the role of most cells. The others have one of LABELLED.
ANSWERS = (VALUATIONS, "outside")  # the roles of what bidders say themselves, to which --missing applies

_SHORT = re.compile(SHORT_NUMBER)


@dataclass(frozen=True)
class NumberCells:
    """Arrays of one shape that describe some cells. Indexing it indexes them all."""

    texts: Texts  # as they were written
    lines: Ints
    fields: Ints
    numbers: Texts  # plain decimals. A cell without an answer is empty, and any other text stays as it is.
    figures: Floats  # the numbers for doubts, and never for the instance. What is no number is NaN.

    @classmethod
    def at(cls, texts: ArrayLike, lines: ArrayLike, fields: ArrayLike) -> Self:
        """Return cells that have no numbers yet. `with_numbers` reads those."""
        array = np.asarray(texts, dtype=object)
        return cls(
            texts=array,
            lines=np.broadcast_to(np.asarray(lines), array.shape),
            fields=np.broadcast_to(np.asarray(fields), array.shape),
            numbers=array,
            figures=np.broadcast_to(np.nan, array.shape),
        )

    def __getitem__(self, index: Any) -> Self:
        return type(self)(*(array[index] for array in vars(self).values()))

    def transposed(self) -> Self:
        return type(self)(*(array.T for array in vars(self).values()))

    def place(self, position: int) -> str:
        """Return the place of a cell in the file. The position counts row by row."""
        return f"line {self.lines.flat[position]}, field {self.fields.flat[position]}"


def with_numbers(by_role: Mapping[str, NumberCells], grid: CellGrid, options: ReadOptions) -> dict[str, NumberCells]:
    """Read the numbers in all of a table's cells, with one decimal mark. The valuations must come first."""
    if grid.has_formulas:
        for cells in by_role.values():
            _check_worked_out(cells)

    # Each distinct text of a role is read once.
    distinct = [(role, text) for role, cells in by_role.items() for text in dict.fromkeys(cells.texts.flat)]

    def line_of(position: int) -> str:
        role, text = distinct[position]
        return f"line {by_role[role].lines[by_role[role].texts == text][0]}"

    missing = {word.casefold() for word in options.missing}
    texts = ["" if role in ANSWERS and text.casefold() in missing else text for role, text in distinct]
    valuations = sum(role == VALUATIONS for role, _ in distinct)
    notation = Notation(grid.separator, options.decimal_mark, points_are_decimal=grid.points_are_decimal)
    numbers = plain_numbers(texts, line_of, notation, alike=valuations)

    number_of = _by_role_and_text(distinct, numbers, options)
    return {role: _filled_in(cells, number_of[role]) for role, cells in by_role.items()}


def _by_role_and_text(
    distinct: list[tuple[str, str]], numbers: list[str], options: ReadOptions
) -> dict[str, dict[str, str]]:
    """Return each text's number. A word for no answer, or a code of --missing in any spelling, becomes empty."""
    codes = {Decimal(code) for code in options.missing if is_plain(code)}
    number_of: dict[str, dict[str, str]] = {}
    for (role, text), number in zip(distinct, numbers, strict=True):
        is_code = codes and role in ANSWERS and is_plain(number) and Decimal(number) in codes
        number_of.setdefault(role, {})[text] = "" if is_code or number.lower() in MISSING else number
    return number_of


def _filled_in(cells: NumberCells, number_of: dict[str, str]) -> NumberCells:
    """Return the cells with the number and the figure that each one's text stands for."""
    positions = {text: position for position, text in enumerate(number_of)}
    index = np.fromiter(map(positions.__getitem__, cells.texts.flat), dtype=np.int64).reshape(cells.texts.shape)
    numbers = list(number_of.values())
    return replace(cells, numbers=np.array(numbers, dtype=object)[index], figures=figures_of(numbers)[index])


def _check_worked_out(cells: NumberCells) -> None:
    """Ask about the first cell that has a formula without a saved result."""
    for position, text in enumerate(cells.texts.flat):
        if text == UNWORKED:
            raise choice(
                cells.place(position),
                "a formula that was never worked out. If you need it, open the workbook and save it again",
                leave_out(f"field {cells.fields.flat[position]}"),
            )


def is_plain(text: str) -> bool:
    """Return whether a text is a plain decimal, with an exponent that `Decimal` can take."""
    match = DECIMAL.fullmatch(text)
    if match is None:
        return False
    exponent = match[1] or ""
    return len(exponent) < 5


def figures_of(numbers: Sequence[str]) -> Floats:
    """Return plain decimals as floats, and NaN for anything else."""
    return np.array([float(number) if DECIMAL.fullmatch(number) else np.nan for number in numbers], dtype=np.float64)


def without_negatives(numbers: Sequence[str], options: ReadOptions) -> Sequence[str]:
    """Return the numbers with 0 for those below it, if --negative says so."""
    if not options.negative:
        return numbers
    return ["0" if number.startswith("-") and DECIMAL.fullmatch(number) else number for number in numbers]


def ticks_of(numbers: Sequence[str], options: ReadOptions, at: Locate) -> tuple[Ints, int]:
    """Return valuations as exact ticks, with the ticks' decimals."""
    numbers = without_negatives(numbers, options)
    if options.decimals is None and all(map(_SHORT.fullmatch, set(numbers))):
        return short_ticks(np.array(numbers, dtype=np.float64))
    return to_ticks(numbers, options.decimals, at)


def read_as(instance: Instance, how: str, skipped: Sequence[str] = ()) -> Instance:
    """Return the instance with these words first in its account of how it was read."""
    if skipped:
        how += f"; skipped: {', '.join(skipped)}"
    if "read_as" in instance.metadata:
        how += f", {instance.metadata['read_as']}"
    return replace(instance, metadata={**instance.metadata, "read_as": how})

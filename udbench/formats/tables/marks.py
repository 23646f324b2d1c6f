"""Numbers as people write them: with decimal commas, thousands, currencies, percentages and numpy.savetxt's noise."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Literal, NamedTuple

from udbench.core.errors import InputError, Locate, quote, warn
from udbench.core.numbers import DECIMAL
from udbench.formats.questions import Reply, choice
from udbench.formats.tables.numbers import GAP, typed_number

Mark = Literal[".", ","]

_OTHER = {".": ",", ",": "."}
_EXPONENT = r"(?:[eE][+-]?[0-9]++)?"
_NUMBER_WITH = {  # the numbers that have this decimal mark, perhaps with the other mark between their thousands
    mark: re.compile(rf"[+-]?(?:[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{3}})++|[0-9]*+)(?:[{mark}][0-9]*+)?{_EXPONENT}")
    for mark, other in _OTHER.items()
}
_FAR_BELOW = 10  # times below the whole numbers, at which 2.400 is likelier to be 2400
_SAVETXT = re.compile(r"-?[0-9]\.[0-9]{18}e[+-][0-9]{2,3}")


class Notation(NamedTuple):
    """What is known about the numbers of a file before they are read."""

    separator: str  # of the cells, if the file is text
    mark: Mark | None  # the decimal mark that the user has chosen
    option: str = "--decimal-mark"  # the option that chooses it
    points_are_decimal: bool = False  # as they are where the file stores numbers, and not text


class _BareNumbers(NamedTuple):
    """Some cells without their units, and without gaps between their thousands."""

    cells: list[str]
    percentages: list[int]  # the positions of those that had a percent sign
    has_currency: bool


def plain_numbers(texts: Sequence[str], at: Locate, notation: Notation, alike: int | None = None) -> list[str]:
    """Return the cells as plain decimals, with one decimal mark for all. What is no number stays as it is.

    The first `alike` cells should be of one scale, as valuations are. By default all should.
    """
    cells, percentages, has_currency = _without_units(texts, at)

    if notation.mark == "," or notation.separator == ";" or any("," in cell for cell in cells):
        mark = _decimal_mark(cells, at, notation)
        cells = [_with_point(cell, mark) for cell in cells]
    elif notation.mark is None and not notation.points_are_decimal:
        _check_points(cells[:alike], at, notation, has_currency)

    for k in percentages:
        if DECIMAL.fullmatch(cells[k]):
            cells[k] += "e-2"
    return _without_savetxt_noise(cells, at)


def unmistakable(numbers: list[str]) -> list[str]:
    """Return plain decimals for a text file. Where 2.125 beside 950 would be asked about, it becomes 2.1250."""
    try:
        _check_points(numbers, str, Notation(",", None), has_currency=False)
    except InputError:
        return [f"{number}0" if "." in number else number for number in numbers]
    return numbers


def odd_percentages(texts: Sequence[str]) -> list[int]:
    """Return the positions of the percentages, if other cells are amounts. 40% is 0.4, but hardly beside $4."""
    percentages = [k for k, text in enumerate(texts) if text.endswith("%") and typed_number(text)]
    if not percentages:
        return []

    for number in filter(None, map(typed_number, texts)):
        if number.unit != "%" and number.digits.strip("0.,"):
            return percentages
    return []


def refuse_odd_percentages(texts: Sequence[str], at: Locate) -> None:
    """Raise InputError if some of these cells are percentages, and others are amounts."""
    odd = odd_percentages(texts)
    if odd:
        raise InputError(f"{at(odd[0])}: {quote(texts[odd[0]])} is a percentage, and others are not. Write the amount")


def _without_units(texts: Sequence[str], at: Locate) -> _BareNumbers:
    """Take the currencies and percent signs off the cells. Raises InputError if there are several currencies."""
    cells = list(texts)
    has_gaps = GAP.search("".join(cells)) is not None
    percentages = []
    currencies: dict[str, int] = {}  # the first position of each
    for k, text in enumerate(texts):
        if text[:1].isdigit() and text[-1].isdigit() and not has_gaps:
            continue
        number = typed_number(text)
        if number is None:
            continue

        cells[k] = number.digits
        if number.unit == "%":
            percentages.append(k)
        elif number.unit:
            currencies.setdefault(number.unit, k)

    if len(currencies) > 1:
        first, second, *_ = currencies.values()
        raise InputError(
            f"{at(second)}: {quote(texts[second])} and {quote(texts[first])} ({at(first)}) are in different "
            "currencies. Convert them all to one"
        )
    return _BareNumbers(cells, percentages, bool(currencies))


def _with_point(cell: str, mark: str) -> str:
    """Return a number that has this decimal mark with a point in its place, and with no marks for thousands."""
    if not _NUMBER_WITH[mark].fullmatch(cell):
        return cell
    return cell.replace(_OTHER[mark], "").replace(mark, ".")


def _decimal_mark(cells: list[str], at: Locate, notation: Notation) -> str:
    """Return the decimal mark that fits all the cells, or ask for it."""
    decisive, doubtful = _evidence(cells)
    _check_one_mark(cells, decisive, at, notation.mark)
    if notation.mark:
        return notation.mark

    # In a workbook, and between commas, a program may have written 2.125 where a person has typed 1,5.
    may_be_mixed = "," in decisive and "." in doubtful and notation.separator in ("", ",")
    if may_be_mixed and not any(map(_has_points_for_thousands, cells)):
        raise _question_about_mark(cells, doubtful["."], at, notation)
    if decisive or not doubtful:
        return next(iter(decisive), ".")

    # A program separates by semicolons because its decimal mark is the comma. Only 1.200 then looks like thousands.
    sign, position = next(iter(doubtful.items()))
    is_round = sign == "." and cells[position].endswith("0")
    if notation.separator == ";" and len(doubtful) == 1 and not is_round:
        return sign
    raise _question_about_mark(cells, position, at, notation)


def _has_points_for_thousands(cell: str) -> bool:
    """Return whether this is a number such as 1.200,50 or 1.200.000."""
    return "." in cell and bool(_NUMBER_WITH[","].fullmatch(cell)) and not _NUMBER_WITH["."].fullmatch(cell)


def _evidence(cells: list[str]) -> tuple[dict[str, int], dict[str, int]]:
    """Return the positions of the decisive cells and of the doubtful ones, each by a point or a comma.

    A decisive cell, such as 1,5, fits only that decimal mark. In a doubtful one, such as 1,200, the sign could
    also mark thousands.
    """
    decisive: dict[str, int] = {}
    doubtful: dict[str, int] = {}
    for k, cell in enumerate(cells):
        if "," not in cell and "." not in cell:
            continue

        fitting = [mark for mark, form in _NUMBER_WITH.items() if form.fullmatch(cell)]
        if len(fitting) == 1:
            decisive.setdefault(fitting[0], k)
        elif fitting:
            sign = "," if "," in cell else "."
            if sign not in doubtful or cell.endswith("0"):
                doubtful[sign] = k
    return decisive, doubtful


def _check_one_mark(cells: list[str], decisive: dict[str, int], at: Locate, chosen: Mark | None) -> None:
    """Raise InputError if a decisive cell contradicts another, or the mark that the user has chosen."""
    if chosen and _OTHER[chosen] in decisive:
        position = decisive[_OTHER[chosen]]
        raise InputError(f"{at(position)}: {quote(cells[position])} does not fit the decimal mark {chosen!r}")
    if len(decisive) == 2:
        first, second = sorted(decisive.values())
        raise InputError(
            f"{at(second)}: {quote(cells[second])} and {quote(cells[first])} ({at(first)}) have different decimal marks"
        )


def _check_points(cells: list[str], at: Locate, notation: Notation, has_currency: bool) -> None:
    """Ask if every point could mark thousands, and that is likely: 2.400 beside 950, or 2.400 €."""
    pointed = []
    for k, cell in enumerate(cells):
        if "." in cell and DECIMAL.fullmatch(cell):
            if not _NUMBER_WITH[","].fullmatch(cell):
                return
            pointed.append(k)
    if pointed and _look_like_thousands([cells[k] for k in pointed], cells, has_currency):
        raise _question_about_mark(cells, pointed[0], at, notation)


def _look_like_thousands(pointed: list[str], cells: list[str], has_currency: bool) -> bool:
    """Return whether the `pointed` cells are far below the whole numbers, or are money that ends in 0.

    A whole number of 1000 or more shows that this file does not mark its thousands.
    """
    whole = [int(cell) for cell in cells if len(cell) < 20 and cell.isascii() and cell.isdigit() and int(cell)]
    is_far_below = bool(whole) and _FAR_BELOW * max(map(float, pointed)) < min(whole)
    is_round_money = has_currency and all(cell.endswith("0") for cell in pointed)
    return max(whole, default=0) < 1000 and (is_far_below or is_round_money)


def _question_about_mark(cells: list[str], position: int, at: Locate, notation: Notation) -> InputError:
    cell = cells[position]
    sign = "," if "," in cell else "."
    return choice(
        at(position),
        f"{quote(cell)} could have a decimal mark, or a mark for the thousands",
        Reply(f"read it as {cell.replace(sign, '.')}", {notation.option: sign}),
        Reply(f"read it as {cell.replace(sign, '')}", {notation.option: _OTHER[sign]}),
    )


def _without_savetxt_noise(cells: list[str], at: Locate) -> list[str]:
    """Return the cells with 0.1 in place of 1.000000000000000056e-01, which is how numpy.savetxt prints it."""
    is_told = False
    for k, cell in enumerate(cells):
        if len(cell) < 24 or not _SAVETXT.fullmatch(cell) or f"{float(cell):.18e}" != cell:
            continue

        cells[k] = repr(float(cell))
        if not is_told and Decimal(cells[k]) != Decimal(cell):
            warn(f"{at(k)}: {cell} is how numpy.savetxt prints the float {cells[k]}, and is read as that")
            is_told = True
    return cells

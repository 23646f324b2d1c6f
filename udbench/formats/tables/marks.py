"""Numbers as people write them: with decimal commas, thousands, currencies, percentages and numpy.savetxt's noise."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Literal

from udbench.core.errors import InputError, quote, warn
from udbench.core.numbers import DECIMAL
from udbench.formats.tables.numbers import GAP, is_number, typed

Mark = Literal[".", ","]
_OTHER = {".": ",", ",": "."}
_EXPONENT = r"(?:[eE][+-]?[0-9]++)?"
_FORMS = {  # the numbers that have this decimal mark, perhaps with the other mark between their thousands
    mark: re.compile(rf"[+-]?(?:[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{3}})++|[0-9]*+)(?:[{mark}][0-9]*+)?{_EXPONENT}")
    for mark, other in _OTHER.items()
}
_APART = 10  # times
_SAVETXT = re.compile(r"-?[0-9]\.[0-9]{18}e[+-][0-9]{2,3}")


def plain_numbers(
    cells: Iterable[tuple[int, str]], separator: str, chosen: Mark | None, option: str, alike: int | None = None
) -> list[str]:
    """Cells, each with its line, as plain decimals. One decimal mark must fit them all.

    So many of the first are `alike`, as valuations are, and so should be of one scale. By default all are.
    """
    cells, percentages, is_money = _without_signs(list(cells))
    plain = [cell for _, cell in cells]
    if chosen == "," or any("," in cell for cell in plain) or separator == ";":
        mark = _decimal_mark(cells, separator, chosen, option)
        plain = [
            cell.replace(_OTHER[mark], "").replace(mark, ".") if _FORMS[mark].fullmatch(cell) else cell
            for cell in plain
        ]
    elif chosen is None:
        _check_points(cells[:alike], is_money, option)
    for k in (k for k in percentages if DECIMAL.fullmatch(plain[k])):
        plain[k] += "e-2"
    return _without_savetxt_noise(cells, plain)


def _without_signs(cells: list[tuple[int, str]]) -> tuple[list[tuple[int, str]], list[int], bool]:
    """The cells without their signs and gaps, which of them were percentages, and whether any had a currency."""
    signs: dict[str, tuple[int, str]] = {}
    percentages, has_gaps = [], bool(GAP.search("".join([cell for _, cell in cells])))
    for k, (line, cell) in enumerate(cells):
        if (has_gaps or not (cell[:1].isdigit() and cell[-1].isdigit())) and (parts := typed(cell)):
            cells[k], sign = (line, parts[0]), parts[1]
            percentages += [k] * (sign == "%")
            if sign:
                signs.setdefault(sign, (line, cell))
    if percentage := signs.pop("%", None):
        warn(f"line {percentage[0]}: {percentage[1]} and the other percentages are read as shares of 1: 40% is 0.4")
    if len(signs) > 1:
        (before, other), (line, cell), *_ = signs.values()
        raise InputError(
            f"line {line}: {quote(cell)} and {quote(other)} (line {before}) are in different currencies. "
            "Convert them all to one"
        )
    return cells, percentages, bool(signs)


def _decimal_mark(cells: list[tuple[int, str]], separator: str, chosen: Mark | None, option: str) -> str:
    proof: dict[str, tuple[int, str]] = {}  # for each mark, a number that only it fits
    doubtful: dict[str, tuple[int, str]] = {}  # for each sign, a number such as 1,200 that both fit
    for line, cell in cells:
        if "," in cell or "." in cell:
            fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(cell)]
            if len(fitting) == 1:
                proof.setdefault(fitting[0], (line, cell))
            elif fitting and (cell[-4] not in doubtful or cell.endswith("0")):
                doubtful[cell[-4]] = (line, cell)
    if chosen and _OTHER[chosen] in proof:
        line, cell = proof[_OTHER[chosen]]
        raise InputError(f"line {line}: {quote(cell)} does not fit the decimal mark {chosen!r}")
    if len(proof) == 2:
        (line, cell), (before, other) = sorted(proof.values(), reverse=True)
        raise InputError(f"line {line}: {quote(cell)} and {quote(other)} (line {before}) have different decimal marks")
    if chosen or not doubtful:
        return chosen or next(iter(proof), ".")
    if doubtful.keys() <= proof.keys():
        return next(iter(proof))
    # A program separates by semicolons because its decimal mark is the comma. Only 1.200 then looks like thousands.
    if not proof and separator == ";" and len(doubtful) == 1 and not doubtful.get(".", (0, ""))[1].endswith("0"):
        return next(iter(doubtful))
    sign, (line, cell) = next((sign, found) for sign, found in doubtful.items() if sign not in proof)
    if proof and any(sign in other and not _FORMS[sign].fullmatch(other) for _, other in cells if is_number(other)):
        return _OTHER[sign]  # a number such as 1,200.50 or 1,200,000 shows that thousands are marked
    raise _in_doubt(line, cell, sign, option)


def _check_points(cells: list[tuple[int, str]], is_money: bool, option: str) -> None:
    """A point is a decimal mark, unless each could mark thousands and that is likely: 2.400 beside 950, or 2.400 €."""
    fitting = []
    for one in (one for one in cells if "." in one[1] and DECIMAL.fullmatch(one[1])):
        if not _FORMS[","].fullmatch(one[1]):
            return
        fitting.append(one)
    if not fitting:
        return
    whole = [int(cell) for _, cell in cells if len(cell) < 20 and cell.isascii() and cell.isdigit() and int(cell)]
    is_far_below = bool(whole) and _APART * max(float(cell) for _, cell in fitting) < min(whole)
    if max(whole, default=0) < 1000 and (is_far_below or (is_money and all(x.endswith("0") for _, x in fitting))):
        raise _in_doubt(*fitting[0], ".", option)


def _in_doubt(line: int, cell: str, sign: str, option: str) -> InputError:
    return InputError(
        f"line {line}: {quote(cell)} could have a decimal mark, or a mark for the thousands. "
        f"{option} '{sign}' reads it as {cell.replace(sign, '.')}, "
        f"and {option} '{_OTHER[sign]}' as {cell.replace(sign, '')}"
    )


def _without_savetxt_noise(cells: list[tuple[int, str]], plain: list[str]) -> list[str]:
    """numpy.savetxt prints 0.1 as 1.000000000000000056e-01. That is a float, so it counts as its shortest repr."""
    floats = {
        k: float(x) for k, x in enumerate(plain) if len(x) > 23 and _SAVETXT.fullmatch(x) and f"{float(x):.18e}" == x
    }
    told = False
    for k, number in floats.items():
        plain[k] = repr(number)
        if not told and Decimal(plain[k]) != Decimal(f"{number:.18e}"):
            warn(
                f"line {cells[k][0]}: {cells[k][1]} is how numpy.savetxt prints the float {plain[k]}, "
                "and is read as that"
            )
            told = True
    return plain

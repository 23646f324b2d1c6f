"""A log may have a bidder value an item more than once."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from udbench.core.errors import InputError, naming, quote, warn
from udbench.core.limits import MAX_DECIMALS, MAX_SIDE
from udbench.core.numbers import Ints, decimal_places, show, to_ratio
from udbench.formats.options import ReadOptions
from udbench.formats.tables.grid import Row
from udbench.formats.tables.numbers import MISSING

_MEAN_DECIMALS = 6  # of a mean that has no last one, unless --decimals says


def once_each(
    bidder: Ints, item: Ints, plain: list[str], rows: list[Row], columns: Sequence[int], options: ReadOptions
) -> tuple[list[int], list[str]]:
    """The first row of each pair of a bidder and an item, and its one value. Equal values need no option."""
    pairs = bidder.clip(-1, MAX_SIDE) * (MAX_SIDE + 2) + item.clip(-1, MAX_SIDE)
    _, firsts, pair, counts = np.unique(pairs, return_index=True, return_inverse=True, return_counts=True)
    if len(firsts) == len(plain):
        return list(range(len(plain))), plain
    answers, values, rounded = dict[int, list[int]](), list(plain), 0
    for k in np.flatnonzero(counts[pair] > 1).tolist():
        if plain[k].lower() not in MISSING:
            answers.setdefault(int(firsts[pair[k]]), []).append(k)
    for first, own in answers.items():
        other = next((k for k in own if not are_equal(plain[k], plain[own[0]])), None)
        if other is not None and options.repeated is None:
            raise _question(rows[own[0]], rows[other], columns)
        values[first] = plain[own[-1 if options.repeated == "last" else 0]]
        if other is not None and options.repeated == "mean":
            with naming(f"line {rows[other].line}"):
                numbers = [Fraction(*to_ratio(plain[k])) for k in own]
            mean = sum(numbers, Fraction(0)) / len(own)
            places = decimal_places(mean.denominator)
            is_long = options.decimals is None and (places is None or places > MAX_DECIMALS)
            values[first], rounded = show(round(mean, _MEAN_DECIMALS) if is_long else mean), rounded + is_long
    if rounded:
        warn(f"{rounded} of the means are rounded to {_MEAN_DECIMALS} decimals. --decimals N rounds to another number")
    kept = np.sort(firsts).tolist()
    return kept, [values[k] for k in kept]


def are_equal(one: str, other: str) -> bool:
    try:
        return one == other or to_ratio(one) == to_ratio(other)
    except InputError:
        return False


def _question(first: Row, again: Row, columns: Sequence[int]) -> InputError:
    bidder, item, value = (quote(again.cells[k]) for k in columns)
    return InputError(
        f"line {again.line}: bidder {bidder} values item {item} again: at {value}, after "
        f"{quote(first.cells[columns[2]])} on line {first.line}. Choose:"
        + "".join(f"\n  take the {way} of each such pair: --repeated {way}" for way in ("mean", "first", "last"))
    )

"""Sizes, costs and outside options: what an instance may have beside its valuations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from udbench.core.errors import InputError, plural, quote
from udbench.core.limits import MAX_DECIMALS, MAX_TICKS, MAX_TOTAL_TICKS
from udbench.core.numbers import Ints, decimal_places, to_ratio

Side = Literal["bidder", "item"]


@dataclass(frozen=True)
class Term:
    noun: str
    side: Side  # which has one number each
    default: int  # also the least, once the decimal mark is left out

    @property
    def plural(self) -> str:
        return f"{self.noun}s"

    def count(self, bidders: int, items: int) -> int:
        return items if self.side == "item" else bidders


TERMS = {
    "size": Term("size", "bidder", 1),
    "cost": Term("cost", "item", 0),
    "outside": Term("outside option", "bidder", 0),
}


class Terms(NamedTuple):
    """Each is None where it would be all 1, or all 0."""

    size: Ints | None = None  # by bidder, in units of 10**-size_decimals
    size_decimals: int = 0
    cost: Ints | None = None  # by item, in the instance's ticks
    outside: Ints | None = None  # by bidder, likewise

    @property
    def given(self) -> list[str]:
        return [name for name in TERMS if getattr(self, name) is not None]

    @property
    def money(self) -> list[Ints]:
        return [array for array in (self.cost, self.outside) if array is not None]

    def with_money(self, convert: Callable[[Ints], Ints]) -> "Terms":
        """Return the terms with those that are in ticks converted."""
        cost = None if self.cost is None else convert(self.cost)
        outside = None if self.outside is None else convert(self.outside)
        return self._replace(cost=cost, outside=outside)

    def canonical(self) -> "Terms":
        size, places = self.size, self.size_decimals
        while size is not None and places and not (size % 10).any():
            size, places = size // 10, places - 1
        is_unit = size is None or (not places and (size == 1).all())
        cost, outside = (array if array is not None and array.any() else None for array in (self.cost, self.outside))
        return Terms(None if is_unit else size, 0 if is_unit else places, cost, outside)

    def check(self, bidders: int, items: int, top: int) -> None:
        """`top` is the top valuation."""
        for name in self.given:
            array, count, least = getattr(self, name), TERMS[name].count(bidders, items), TERMS[name].default
            if len(array) != count or array.min() < least or array.max() > MAX_TICKS:
                raise InputError(f"the {TERMS[name].plural} must be {count} whole numbers from {least} to 10^15")
            array.flags.writeable = False
        canonical = self.canonical()
        if (canonical.given, canonical.size_decimals) != (self.given, self.size_decimals) or not (
            0 <= self.size_decimals <= MAX_DECIMALS
        ):
            raise InputError(f"size_decimals must be the fewest that hold the sizes, and at most {MAX_DECIMALS}")
        if self.size is not None and sum(self.size.tolist()) * max(top, 1) > MAX_TOTAL_TICKS:
            raise InputError(
                "the sizes together, times the top valuation, are more than 2**62 once the decimal marks are left out: "
                "give the sizes or the valuations fewer decimals, as with --decimals"
            )


def to_whole(name: str, values: Sequence[object], count: int, at: Callable[[int], str]) -> tuple[list[int], int]:
    """Sizes, costs or outside options as whole numbers of their last decimal, and how many decimals that is."""
    term = TERMS[name]
    if len(values) != count:
        raise InputError(f"found {len(values)} {term.plural} for {plural(count, term.side)}")
    ratios, places, what = [], 0, term.noun
    for k, value in enumerate(values):
        try:
            numerator, denominator = to_ratio(value)
        except InputError as error:
            raise InputError(f"{at(k)}: expected the {what}, but {error}") from None
        if numerator < term.default:
            raise InputError(f"{at(k)}: the {what} {quote(value)} is {'not positive' if term.default else 'negative'}")
        needed = decimal_places(denominator)
        if needed is None or needed > MAX_DECIMALS:
            raise InputError(
                f"{at(k)}: the {what} {quote(value)} has more than the {MAX_DECIMALS} decimals that fit. "
                f"In a table, this rounds it: --decimals 6"
            )
        ratios.append((numerator, denominator))
        places = max(places, needed)
    whole = [numerator * 10**places // denominator for numerator, denominator in ratios]
    if max(whole) > MAX_TICKS:
        raise InputError(f"{at(whole.index(max(whole)))}: this {what} is past the limit of 10^15 in its last decimal")
    return whole, places


def scaled(whole: Sequence[int] | Ints, factor: int) -> Ints:
    if int(np.max(whole, initial=0)) * factor > MAX_TICKS:
        raise InputError("at the decimals that valuations, costs and outside options need, one is past 10^15 ticks")
    return np.asarray(whole, dtype=np.int64) * factor

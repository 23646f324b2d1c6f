"""The terms of a market: the sizes, costs, outside options and set-up costs that it may have beside valuations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from udbench.core.errors import InputError, Locate, plural, quote
from udbench.core.limits import MAX_DECIMALS, MAX_TICKS, MAX_TOTAL_SETUP, MAX_TOTAL_TICKS
from udbench.core.numbers import Ints, decimal_places, to_ratio

Side = Literal["bidder", "item"]


@dataclass(frozen=True)
class Term:
    """A kind of number that each bidder has, or each item."""

    noun: str  # what messages call it
    side: Side
    default: int  # its value where none is given, and its least as a whole number: a size is above 0, money may be 0

    @property
    def plural(self) -> str:
        return f"{self.noun}s"

    def count(self, bidders: int, items: int) -> int:
        """Return how many of these numbers a market has."""
        return items if self.side == "item" else bidders


TERMS = {
    "size": Term("size", "bidder", default=1),
    "cost": Term("cost", "item", default=0),
    "outside": Term("outside option", "bidder", default=0),
    "setup": Term("set-up cost", "item", default=0),
}


class Terms(NamedTuple):
    """A market's terms as whole numbers. An array is None where all its numbers would be the default."""

    size: Ints | None = None  # by bidder, in units of 10**-size_decimals
    size_decimals: int = 0
    cost: Ints | None = None  # by item, in the market's ticks
    outside: Ints | None = None  # by bidder, in the market's ticks
    setup: Ints | None = None  # by item, in the market's ticks

    @property
    def given(self) -> list[str]:
        """The keys in TERMS of those that the market has."""
        return [name for name in TERMS if getattr(self, name) is not None]

    @property
    def money(self) -> list[Ints]:
        """The arrays that are in ticks, of those that the market has."""
        return [array for array in (self.cost, self.outside, self.setup) if array is not None]

    def with_money(self, convert: Callable[[Ints], Ints]) -> "Terms":
        """Return the terms with those that are in ticks converted."""
        cost = None if self.cost is None else convert(self.cost)
        outside = None if self.outside is None else convert(self.outside)
        setup = None if self.setup is None else convert(self.setup)
        return self._replace(cost=cost, outside=outside, setup=setup)

    def canonical(self) -> "Terms":
        """Return the same terms with the sizes in the fewest decimals, and with None for all that says nothing."""
        without_sizes = Terms(
            cost=_unless_all_zero(self.cost),
            outside=_unless_all_zero(self.outside),
            setup=_unless_all_zero(self.setup),
        )
        if self.size is None:
            return without_sizes

        size = self.size
        decimals = self.size_decimals
        while decimals and not (size % 10).any():
            size = size // 10
            decimals -= 1

        if decimals == 0 and (size == 1).all():
            return without_sizes
        return without_sizes._replace(size=size, size_decimals=decimals)

    def check(self, bidders: int, items: int, top_valuation: int) -> None:
        """Raise InputError unless the terms fit such a market, and are canonical. Make their arrays read-only."""
        for name in self.given:
            term = TERMS[name]
            array = getattr(self, name)
            count = term.count(bidders, items)
            if len(array) != count or array.min() < term.default or array.max() > MAX_TICKS:
                raise InputError(f"the {term.plural} must be {count} whole numbers from {term.default} to 10^15")
            array.flags.writeable = False

        canonical = self.canonical()
        is_canonical = canonical.given == self.given and canonical.size_decimals == self.size_decimals
        if not (is_canonical and 0 <= self.size_decimals <= MAX_DECIMALS):
            raise InputError(f"size_decimals must be the fewest that hold the sizes, and at most {MAX_DECIMALS}")

        if self.size is not None and sum(self.size.tolist()) * max(top_valuation, 1) > MAX_TOTAL_TICKS:
            raise InputError(
                "the sizes together, times the top valuation, are more than 2**62 once the decimal marks are left out: "
                "give the sizes or the valuations fewer decimals, as with --decimals"
            )
        if self.setup is not None and sum(self.setup.tolist()) * 10**self.size_decimals > MAX_TOTAL_SETUP:
            raise InputError(
                "the set-up costs together are more than 2**60 in the last decimal of the profit: "
                "give the sizes or the valuations fewer decimals, as with --decimals"
            )


def _unless_all_zero(array: Ints | None) -> Ints | None:
    return array if array is not None and array.any() else None


class WholeNumbers(NamedTuple):
    """Decimals without their decimal mark: each stands for `digits / 10**decimals`."""

    digits: list[int]
    decimals: int


def to_whole(term: Term, values: Sequence[object], count: int, at: Locate) -> WholeNumbers:
    """Read a term's values, of which there must be `count`, exactly. Raises InputError with a value's place."""
    if len(values) != count:
        raise InputError(f"found {len(values)} {term.plural} for {plural(count, term.side)}")

    ratios = []
    decimals = 0
    for position, value in enumerate(values):
        try:
            numerator, denominator = to_ratio(value)
        except InputError as error:
            raise InputError(f"{at(position)}: expected the {term.noun}, but {error}") from None
        if numerator < term.default:  # A numerator is at least 1 just if its number is positive.
            fault = "not positive" if term.default else "negative"
            raise InputError(f"{at(position)}: the {term.noun} {quote(value)} is {fault}")

        needed = decimal_places(denominator)
        if needed is None or needed > MAX_DECIMALS:
            raise InputError(
                f"{at(position)}: the {term.noun} {quote(value)} has more than the {MAX_DECIMALS} decimals that fit. "
                "In a table, this rounds it: --decimals 6"
            )
        ratios.append((numerator, denominator))
        decimals = max(decimals, needed)

    digits = [numerator * 10**decimals // denominator for numerator, denominator in ratios]
    if max(digits) > MAX_TICKS:
        place = at(digits.index(max(digits)))
        raise InputError(f"{place}: this {term.noun} is past the limit of 10^15 in its last decimal")
    return WholeNumbers(digits, decimals)


def scaled(whole: Sequence[int] | Ints, factor: int) -> Ints:
    """Return the numbers times the factor, as an array. Raises InputError if one is then past the limit."""
    if int(np.max(whole, initial=0)) * factor > MAX_TICKS:
        raise InputError("at the decimals that the market's money needs, one of its amounts is past 10^15 ticks")
    return np.asarray(whole, dtype=np.int64) * factor

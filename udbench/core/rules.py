"""Price rules: which pricings are allowed. docs/rules.md says what they mean."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from udbench.core.errors import InputError
from udbench.core.limits import MAX_ORDERS, MAX_POINTS, MAX_TICKS
from udbench.core.numbers import WITHHELD, Flags, Ints, show
from udbench.core.ragged import starts

_POINTS_SHOWN = 8


@dataclass(frozen=True, eq=False)
class Rules:
    """In the instance's ticks. An item with points has the first as its floor, the last as its ceiling, and no step."""

    floor: Ints  # by item, like the next five
    ceiling: Ints  # WITHHELD if it has none
    step: Ints  # 0 if it has none
    ending: Ints  # less than the step
    optional: Flags  # whether it may be withheld, as every item without a ceiling may
    counts: Ints  # of its points
    points: Ints  # item by item, ascending
    dearer: Ints  # by order, like the next two. They ascend by the dearer and then by the cheaper
    cheaper: Ints
    by: Ints

    @property
    def columns(self) -> dict[str, Ints]:
        """As files and the hash have them, with -1 for no ceiling."""
        own = {spec.name: getattr(self, spec.name).astype(np.int64) for spec in fields(self)}
        return own | {"ceiling": np.where(self.ceiling == WITHHELD, -1, self.ceiling)}

    @classmethod
    def of_columns(cls, columns: dict[str, Ints]) -> Self:
        ceiling = np.where(columns["ceiling"] == -1, WITHHELD, columns["ceiling"])
        own: dict[str, Any] = columns | {"ceiling": ceiling, "optional": columns["optional"] != 0}
        return cls(**own)

    @property
    def money(self) -> list[Ints]:
        return [self.floor, self.ceiling[self.ceiling != WITHHELD], self.step, self.ending, self.points, self.by]

    @cached_property
    def ordered(self) -> Ints:
        """The items that are in an order."""
        return np.union1d(self.dearer, self.cheaper)

    @cached_property
    def first_point(self) -> Ints:
        """By item: where its points begin."""
        return starts(self.counts)

    def points_of(self, item: int) -> Ints:
        first = self.first_point[item]
        return self.points[first : first + self.counts[item]]

    def check(self, items: int, top: int) -> None:
        """That the arrays are as described. `top` is the top valuation."""
        by_item = (self.floor, self.ceiling, self.step, self.ending, self.optional, self.counts)
        if {len(array) for array in by_item} != {items} or not len(self.dearer) == len(self.cheaper) == len(self.by):
            raise InputError("the rules need each key for each item, and a dearer, a cheaper and a `by` for each order")
        if len(self.by) > MAX_ORDERS or len(self.points) > MAX_POINTS:
            raise InputError(f"the rules may have at most {MAX_ORDERS:,} orders and {MAX_POINTS:,} points")
        if any(((array < -MAX_TICKS * (array is self.by)) | (array > MAX_TICKS)).any() for array in self.money):
            raise InputError("each price in the rules must be from 0 to 10^15 ticks")
        if not self._is_canonical(items):
            raise InputError("the rules are not in the form that docs/formats.md describes")
        # Above such a price there is a gap that no order spans, so all that is dearer may as well be withheld.
        dearest = max(top, *(int(array.max(initial=0)) for array in self.money[:2]))
        if dearest + len(self.ordered) * (int(np.abs(self.by).max(initial=0)) + 1) > MAX_TICKS:
            raise InputError("the largest `by`, once for each item in an order, takes a price past 10^15 ticks")
        for spec in fields(self):
            getattr(self, spec.name).flags.writeable = False

    def _is_canonical(self, items: int) -> bool:
        if not (self.counts.min() >= 0 and self.counts.max() <= MAX_POINTS and self.counts.sum() == len(self.points)):
            return False
        listed, ends, pair = self.counts > 0, np.cumsum(self.counts), self.dearer * items + self.cheaper
        return bool(
            np.isin(self.ordered, np.arange(items)).all()
            and (np.diff(pair) > 0).all()
            and (self.ending < np.maximum(self.step, 1)).all()
            and self.optional[self.ceiling == WITHHELD].all()
            and np.isin(np.flatnonzero(np.diff(self.points) <= 0) + 1, ends).all()
            and np.array_equal(self.floor[listed], self.points[(ends - self.counts)[listed]])
            and np.array_equal(self.ceiling[listed], self.points[ends[listed] - 1])
            and not self.step[listed].any()
        )

    def shifted(self, shift: Ints) -> Self:
        """For prices less these amounts, which are at most the floors and the ceilings."""
        return replace(
            self,
            floor=self.floor - shift,
            ceiling=np.where(self.ceiling == WITHHELD, WITHHELD, self.ceiling - shift),
            ending=(self.ending - shift) % np.maximum(self.step, 1),
            points=self.points - shift.repeat(self.counts),
            by=self.by + shift[self.cheaper] - shift[self.dearer],
        )

    def scaled(self, factor: int, divisor: int = 1) -> Self:
        """For finer or coarser ticks."""
        if factor == divisor:
            return self
        if max(int(np.abs(array).max(initial=0)) for array in self.money) * factor > MAX_TICKS * divisor:
            raise InputError("at the decimals that the market needs, a price in the rules is past 10^15 ticks")
        own = {name: getattr(self, name) * factor // divisor for name in ("floor", "step", "ending", "points", "by")}
        finite = self.ceiling != WITHHELD
        return replace(self, ceiling=np.where(finite, self.ceiling * finite * factor // divisor, WITHHELD), **own)


@dataclass(frozen=True)
class Wording:
    """An instance's rules in words."""

    rules: Rules
    unit: int
    called: Callable[[int], str]

    def money(self, ticks: int | np.integer) -> str:
        return show(Fraction(int(ticks), self.unit))

    def of_item(self, item: int) -> dict[str, str]:
        """What its price must be, by the rule's name."""
        rules, money, words = self.rules, self.money, {}
        if len(points := rules.points_of(item)) == 1:
            return {"price": money(points[0])}
        if len(points):
            more = f" and {len(points) - _POINTS_SHOWN} more" * (len(points) > _POINTS_SHOWN)
            return {"points": f"one of {', '.join(map(money, points[:_POINTS_SHOWN]))}{more}"}
        if rules.floor[item]:
            words["floor"] = f"at least {money(rules.floor[item])}"
        if rules.ceiling[item] != WITHHELD:
            words["ceiling"] = f"at most {money(rules.ceiling[item])}"
        if rules.ending[item]:
            words["step and ending"] = f"{money(rules.ending[item])} plus a multiple of {money(rules.step[item])}"
        elif rules.step[item]:
            words["step"] = f"a multiple of {money(rules.step[item])}"
        return words

    def of_order(self, order: int) -> str:
        dearer, cheaper, by = (int(column[order]) for column in (self.rules.dearer, self.rules.cheaper, self.rules.by))
        how = f"at least {self.money(by)} more than" if by > 0 else f"at most {self.money(-by)} less than"
        return f"{self.called(dearer)} must cost {how if by else 'at least as much as'} {self.called(cheaper)}"

    def broken(self, numerators: NDArray[Any], denominator: int, on_sale: Flags) -> Iterator[str]:
        """A sentence for each rule that these prices break."""
        rules = self.rules
        exact, parts = _in_parts_of_a_tick(numerators, denominator, self.unit)
        ticks, is_between = exact // parts, np.asarray(exact % parts > 0, dtype=bool)

        def price(item: int) -> str:
            return f"costs {show(Fraction(int(numerators[item]), denominator))}" if on_sale[item] else "is withheld"

        owner = np.arange(len(ticks)).repeat(rules.counts)
        on_a_point = np.isin(np.arange(len(ticks)), owner[rules.points == ticks[owner]]) & ~is_between
        off_grid = (rules.step > 0) & (is_between | ((ticks - rules.ending) % np.maximum(rules.step, 1) != 0))
        breaking = {
            "floor": ticks < rules.floor,
            "ceiling": (ticks + is_between > rules.ceiling) & (rules.ceiling != WITHHELD),
        }
        breaking |= dict.fromkeys(("step", "step and ending"), off_grid)
        breaking |= dict.fromkeys(("price", "points"), (rules.counts > 0) & ~on_a_point)
        for item in np.flatnonzero(on_sale & np.any(list(breaking.values()), axis=0)).tolist():
            for name, words in self.of_item(item).items():
                if breaking[name][item]:
                    yield f"{self.called(item)} {price(item)}, but by its {name} it must be {words}"
        for item in np.flatnonzero(~on_sale & ~rules.optional).tolist():
            name = "points" if rules.counts[item] > 1 else "price" if rules.counts[item] else "ceiling"
            yield f"{self.called(item)} is withheld, but by its {name} it must be on sale, as it is not optional"
        is_near = exact[rules.dearer] - exact[rules.cheaper] < rules.by.astype(exact.dtype) * parts
        for order in np.flatnonzero(on_sale[rules.dearer] & (is_near | ~on_sale[rules.cheaper])).tolist():
            prices = f"the first {price(rules.dearer[order])} and the second {price(rules.cheaper[order])}"
            yield f"by an order, {self.of_order(order)}, but {prices}"


def _in_parts_of_a_tick(numerators: NDArray[Any], denominator: int, unit: int) -> tuple[NDArray[Any], int]:
    """Return these prices as whole numbers of parts, and how many parts make a tick.

    They are Python's integers, which are slow, only where they or the rules' prices might not fit 64 bits.
    """
    common = math.gcd(denominator, unit)
    factor, parts = unit // common, denominator // common
    fits = int(numerators.max()) * factor + MAX_TICKS * parts < 2**62
    return numerators.astype(np.int64 if fits else object) * factor, parts

"""Price rules, which say what pricings are allowed. docs/rules.md says what they mean.

This is their data. `rule_checks.py` checks its form, `rule_wording.py` puts it into words, `rule_breaches.py` says
which rules a pricing breaks, and `allowed.py` and `ranges.py` find the prices that keep them.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from udbench.core.errors import InputError
from udbench.core.limits import MAX_TICKS
from udbench.core.numbers import WITHHELD, Flags, Ints
from udbench.core.ragged import runs, starts

_STORED_FOR_NO_CEILING = -1


@dataclass(frozen=True, eq=False)
class Rules:
    """A market's price rules, in its ticks.

    An item's points are a list of the only prices that it may have.
    An item with points has the first as its floor, the last as its ceiling, and no step.
    An order says that p(dearer) >= p(cheaper) + by. The orders ascend by the dearer item, and then by the cheaper.
    """

    # By item.
    floor: Ints
    ceiling: Ints  # WITHHELD if it has none
    step: Ints  # 0 if it has none
    ending: Ints  # less than the step
    optional: Flags  # whether it may be withheld, as every item without a ceiling may
    counts: Ints  # how many points it has

    # All points, item by item, and ascending within an item.
    points: Ints

    # By order.
    dearer: Ints
    cheaper: Ints
    by: Ints

    @classmethod
    def only_floors(cls, floor: Ints) -> Self:
        """Return the rules by which each item has any price from its floor up, or is withheld."""
        none = np.arange(0)
        return cls(
            floor=floor,
            ceiling=np.full_like(floor, WITHHELD),
            step=np.zeros_like(floor),
            ending=np.zeros_like(floor),
            optional=np.ones(len(floor), dtype=bool),
            counts=np.zeros_like(floor),
            points=none,
            dearer=none,
            cheaper=none,
            by=none,
        )

    @classmethod
    def of_columns(cls, columns: dict[str, Ints]) -> Self:
        """Return the rules that a file has stored as `columns`."""
        arrays: dict[str, Any] = dict(columns)
        arrays["ceiling"] = np.where(columns["ceiling"] == _STORED_FOR_NO_CEILING, WITHHELD, columns["ceiling"])
        arrays["optional"] = columns["optional"] != 0
        return cls(**arrays)

    @property
    def columns(self) -> dict[str, Ints]:
        """The arrays as files and the hash have them: all as integers, and with -1 for no ceiling."""
        columns = {column.name: getattr(self, column.name).astype(np.int64) for column in fields(self)}
        columns["ceiling"] = np.where(self.has_ceiling, self.ceiling, _STORED_FOR_NO_CEILING)
        return columns

    @property
    def has_ceiling(self) -> Flags:
        """Whether each item has a highest price."""
        return np.asarray(self.ceiling != WITHHELD)

    @property
    def money(self) -> list[Ints]:
        """Every amount in ticks that the rules have."""
        return [self.floor, self.ceiling[self.has_ceiling], self.step, self.ending, self.points, self.by]

    @cached_property
    def allow_everything(self) -> bool:
        """Whether each item may have any price or be withheld, as in the net market of a line without rules."""
        return not (len(self.by) or self.floor.any() or self.step.any() or self.has_ceiling.any())

    @cached_property
    def ordered(self) -> Ints:
        """The items that are in an order."""
        return np.union1d(self.dearer, self.cheaper)

    @cached_property
    def first_point(self) -> Ints:
        """The place in `points` at which each item's points begin."""
        return starts(self.counts)

    def points_of(self, item: int) -> Ints:
        """Return an item's points in ascending order. The array is empty if the item has none."""
        first = self.first_point[item]
        return self.points[first : first + self.counts[item]]

    def of_items(self, items: Ints) -> Self:
        """Return the rules of these items alone, numbered from 0. They ascend, and include all that are in an order."""
        return type(self)(
            floor=self.floor[items],
            ceiling=self.ceiling[items],
            step=self.step[items],
            ending=self.ending[items],
            optional=self.optional[items],
            counts=self.counts[items],
            points=self.points[runs(self.first_point[items], self.counts[items])],
            dearer=items.searchsorted(self.dearer),
            cheaper=items.searchsorted(self.cheaper),
            by=self.by,
        )

    def shifted(self, shift: Ints) -> Self:
        """Return the same rules for prices less these amounts, which are at most the floors and the ceilings."""
        return replace(
            self,
            floor=self.floor - shift,
            ceiling=np.where(self.has_ceiling, self.ceiling - shift, WITHHELD),
            ending=(self.ending - shift) % np.maximum(self.step, 1),
            points=self.points - shift.repeat(self.counts),
            by=self.by + shift[self.cheaper] - shift[self.dearer],
        )

    def scaled(self, factor: int, divisor: int = 1) -> Self:
        """Return the same rules in finer or coarser ticks: each amount is times `factor`, and divided by `divisor`."""
        if factor == divisor:
            return self
        largest = max(int(np.abs(array).max(initial=0)) for array in self.money)
        if largest * factor > MAX_TICKS * divisor:
            raise InputError("at the decimals that the market needs, a price in the rules is past 10^15 ticks")

        def convert(ticks: Ints) -> Ints:
            return ticks * factor // divisor

        ceiling = self.ceiling.copy()
        ceiling[self.has_ceiling] = convert(self.ceiling[self.has_ceiling])
        return replace(
            self,
            floor=convert(self.floor),
            ceiling=ceiling,
            step=convert(self.step),
            ending=convert(self.ending),
            points=convert(self.points),
            by=convert(self.by),
        )

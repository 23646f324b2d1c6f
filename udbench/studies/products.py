"""The products of a design: each has one level of every attribute, and none has levels that are excluded together."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from udbench.core.errors import InputError, quote
from udbench.core.limits import MAX_PRODUCTS
from udbench.core.numbers import Flags, Ints
from udbench.objects.labels import folded
from udbench.studies.design import Design, Level

_JOINT = " + "  # between the levels in a product's name
FEWER_PRODUCTS = "Leave out some attributes or levels, or `exclude` some"


class _Step(NamedTuple):
    """How one more attribute makes longer products of the unfinished ones. Both arrays go by the longer product."""

    levels: list[Level]  # of the attribute
    parent: Ints  # the unfinished product that it continues
    level: Ints  # the position of the level that it adds


class Products:
    """All products in the order of counting: the first attribute changes slowest, and levels go as they are listed.

    Raises InputError if there are none, or too many.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        self._steps: list[_Step] = []
        self.count = 1
        for levels in design.attributes.values():
            self._add_attribute(levels)
        if not self.count:
            raise InputError("key 'exclude': no product is left")

    def _add_attribute(self, levels: list[Level]) -> None:
        """Continue each unfinished product with each of these levels, and drop those that are now excluded."""
        if self.count * len(levels) > MAX_PRODUCTS:
            combinations = math.prod(map(len, self._design.attributes.values()))
            raise InputError(
                f"key 'attributes': the levels make {combinations:,} products, and the limit is {MAX_PRODUCTS:,}. "
                f"{FEWER_PRODUCTS}"
            )
        parent, level = np.divmod(np.arange(self.count * len(levels)), len(levels))
        self._steps.append(_Step(levels, parent, level))

        is_kept = np.ones(len(parent), dtype=np.bool_)
        for excluded in self._design.exclude:
            if any(member in levels for member in excluded):
                is_kept &= ~self._have_all(excluded)
        self._steps[-1] = _Step(levels, parent[is_kept], level[is_kept])
        self.count = int(is_kept.sum())

    def _have_all(self, wanted: list[Level]) -> Flags:
        """Return, for each product as far as it is built, whether it has all of these levels."""
        counts = self.sums({level: int(level in wanted) for level in self._design.levels}, start=0)
        return np.asarray(counts == len(wanted))

    def sums(self, values: Mapping[Level, Any], start: Any) -> NDArray[Any]:
        """Return `start` plus the values of its levels for each product, as Python's objects.

        Products share the sums of their first levels, so this takes about two additions for each.
        """
        totals = np.array([start], dtype=object)
        for step in self._steps:
            of_levels = np.array([values[level] for level in step.levels], dtype=object)
            totals = totals[step.parent] + of_levels[step.level]
        return totals

    def costs(self) -> list[Fraction]:
        """Return each product's cost for a unit sold."""
        costs = self.sums({level: level.cost for level in self._design.levels}, start=self._design.cost)
        return list(costs)

    def names(self) -> list[str]:
        """Return each product's name, which lists its levels. Raises InputError if two are the same."""
        joined = self.sums({level: _JOINT + level.name for level in self._design.levels}, start="")
        names = [name.removeprefix(_JOINT) for name in joined]

        seen = set()
        for name in names:
            if folded(name) in seen:
                raise InputError(f"key 'attributes': two products would be called {quote(name)}. Rename a level")
            seen.add(folded(name))
        return names

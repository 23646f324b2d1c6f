"""Price rules in words, for messages and reports."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from udbench.core.numbers import WITHHELD, show
from udbench.core.rules import Rules

_POINTS_SHOWN = 8


class ItemRule(StrEnum):
    """A kind of rule for one item's price. Its value is what messages call it."""

    PRICE = "price"
    POINTS = "points"
    FLOOR = "floor"
    CEILING = "ceiling"
    STEP = "step"
    STEP_AND_ENDING = "step and ending"


class Style(NamedTuple):
    """How a text writes an amount of money, and what it says of an item without a price."""

    amount: Callable[[Fraction], str]
    withheld: str


OF_MESSAGES = Style(show, "withheld")


@dataclass(frozen=True)
class Wording:
    """A market's price rules, with what it takes to put them into words."""

    rules: Rules
    unit: int  # the number of ticks in one unit of money
    called: Callable[[int], str]  # what a message calls an item
    style: Style = OF_MESSAGES

    def money(self, ticks: int | np.integer) -> str:
        """Return a number of ticks as an amount of money."""
        return self.style.amount(Fraction(int(ticks), self.unit))

    def of_item(self, item: int) -> dict[ItemRule, str]:
        """Return what each of an item's rules asks for, in words that follow "the price must be"."""
        rules = self.rules
        points = rules.points_of(item)
        if len(points) == 1:
            return {ItemRule.PRICE: self.money(points[0])}
        if len(points) > 1:
            listed = ", ".join(map(self.money, points[:_POINTS_SHOWN]))
            if len(points) > _POINTS_SHOWN:
                listed += f" and {len(points) - _POINTS_SHOWN} more"
            return {ItemRule.POINTS: f"one of {listed}"}

        words = {}
        if rules.floor[item]:
            words[ItemRule.FLOOR] = f"at least {self.money(rules.floor[item])}"
        if rules.ceiling[item] != WITHHELD:
            words[ItemRule.CEILING] = f"at most {self.money(rules.ceiling[item])}"
        if rules.step[item]:
            multiple = f"a multiple of {self.money(rules.step[item])}"
            if rules.ending[item]:
                words[ItemRule.STEP_AND_ENDING] = f"{self.money(rules.ending[item])} plus {multiple}"
            else:
                words[ItemRule.STEP] = multiple
        return words

    def of_order(self, order: int) -> str:
        """Return what an order asks for, such as "item 1 must cost at least 2 more than item 0"."""
        by = int(self.rules.by[order])
        if by > 0:
            relation = f"at least {self.money(by)} more than"
        elif by < 0:
            relation = f"at most {self.money(-by)} less than"
        else:
            relation = "at least as much as"

        dearer = self.called(int(self.rules.dearer[order]))
        cheaper = self.called(int(self.rules.cheaper[order]))
        return f"{dearer} must cost {relation} {cheaper}"

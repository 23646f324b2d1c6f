"""Each bidder's first and second choice, and from those what each item adds to the profit. All of it is exact."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from udbench.core.choice import UNACCEPTABLE, chosen_items, exact_utilities
from udbench.core.numbers import NOTHING, Ints
from udbench.core.pricing import Pricing
from udbench.objects.instance import Instance


class Choice(NamedTuple):
    """An item for each bidder, or NOTHING, and the most ticks that the bidder would pay for it, or 0."""

    item: Ints
    most_paid: Ints


class Choices(NamedTuple):
    """What each bidder buys, and what it would buy if that item were withheld."""

    first: Choice
    second: Choice


def choices_at(instance: Instance, pricing: Pricing) -> Choices:
    """Return the bidders' two best choices at these prices."""
    utility = exact_utilities(instance, *pricing.ranked_ticks(instance)).by_valuation
    first = _choice(instance, utility)

    is_bought = instance.item == first.item[instance.bidder]
    second = _choice(instance, np.where(is_bought, UNACCEPTABLE, utility))
    return Choices(first, second)


def _choice(instance: Instance, utility: NDArray[Any]) -> Choice:
    """Return what the bidders buy, given the utility of each valuation."""
    allocation = chosen_items(instance, utility, instance.surplus)
    is_bought = instance.item == allocation[instance.bidder]
    most_paid = np.zeros(instance.bidders, dtype=np.int64)
    most_paid[instance.bidder[is_bought]] = instance.willingness_to_pay[is_bought]
    return Choice(allocation, most_paid)


def added_profits(instance: Instance, pricing: Pricing, choices: Choices) -> list[Fraction | None]:
    """Return by how much the profit would fall if each item alone were withheld, or None for one that is withheld.

    The item's buyers would go to their second choices, and its set-up cost would be saved.
    """
    # The margins are integers over `pricing.denominator * instance.unit`. NOTHING is -1, and so gets the last one.
    margin = pricing.numerators.astype(object) * instance.unit - instance.cost.astype(object) * pricing.denominator
    margin = np.append(margin, 0)

    buyers = np.flatnonzero(choices.first.item != NOTHING)
    first = choices.first.item[buyers]
    second = choices.second.item[buyers]
    lost = np.zeros(instance.items, dtype=object)
    np.add.at(lost, first, instance.size[buyers].astype(object) * (margin[first] - margin[second]))

    denominator = pricing.denominator * instance.profit_unit
    added: list[Fraction | None] = [None] * instance.items
    for item in np.flatnonzero(pricing.on_sale).tolist():
        added[item] = Fraction(lost[item], denominator) - instance.money(instance.setup[item])
    return added

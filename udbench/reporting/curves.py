"""The profit as one item's price moves with the others fixed. It is only for pictures, so it is in floating point."""

import numpy as np

from udbench.core.instance import Instance
from udbench.core.numbers import Floats
from udbench.core.pricing import Pricing

_MOST_CORNERS = 60  # with more, a curve goes through that many of its peaks


def profit_curves(instance: Instance, pricing: Pricing) -> list[tuple[Floats, Floats]]:
    """For each item: prices, and what the profit would gain at each over withholding the item."""
    price, bidder = pricing.in_ticks(instance)[0], instance.bidder
    worth, margin = instance.ticks - instance.outside[bidder], (price - instance.cost)[instance.item]
    utility = worth - price[instance.item]
    is_open = (utility > 0) | ((utility == 0) & (margin >= 0))
    ranked = np.append(np.lexsort((-margin, -utility, ~is_open, bidder)), [0, 0])  # each bidder's best first
    first = instance.start[bidder]
    place = first + (ranked[first] == np.arange(len(bidder)))  # of its best other choice
    other = ranked[place]
    has_other = (place < instance.start[bidder + 1]) & is_open[other]
    limit, size = worth - utility[other] * has_other, instance.size[bidder] / instance.size_unit
    given_up = size * margin[other] * has_other

    order = np.lexsort((-limit, instance.item))
    order = order[limit[order] >= 0]
    curves = []
    for item, own in enumerate(np.split(order, instance.item[order].searchsorted(np.arange(1, instance.items)))):
        limits, sold, lost = (
            np.append(limit[own], 0),
            np.append(0, size[own].cumsum()),
            np.append(0, given_up[own].cumsum()),
        )
        corner = np.arange(len(limits))
        if len(own) <= _MOST_CORNERS:  # just above each limit, and at it
            prices, count = limits.repeat(2)[:-1], np.column_stack([corner, corner + 1]).ravel()[:-1]
        else:
            prices = np.unique(np.append(np.linspace(0, limits[0], _MOST_CORNERS), min(price[item], limits[0])))[::-1]
            count = (-limits[:-1]).searchsorted(-prices, side="right")
            prices, count = np.append(limits[0], prices), np.append(0, count)
        gain = sold[count] * (prices - instance.cost[item]) - lost[count]
        curves.append((prices[::-1] / instance.unit, gain[::-1] / instance.unit))
    return curves


def gain_now(curve: tuple[Floats, Floats], price: float | None) -> float:
    """The curve at the item's own price, where ties go to the seller."""
    prices, gains = curve
    if price is None or price > prices[-1]:
        return 0.0
    at_corner = gains[np.isclose(prices, price, rtol=1e-12, atol=0)]
    return float(at_corner.max() if at_corner.size else np.interp(price, prices, gains))

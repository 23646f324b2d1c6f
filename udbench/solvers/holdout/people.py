"""Who a market's rows belong to. Cross-validation holds out people, as one person's rows tell about each other."""

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import Floats, Ints
from udbench.objects.labels import folded


def people_of(market: Market) -> Ints:
    """Return each bidder's person, numbered from 0 as they first appear.

    Bidders with the same name are one person, however it is typed. A bidder without a name is a person of its own.
    """
    names = market.names("bidder")
    if names is None:
        return np.arange(market.bidders)

    numbers: dict[str | int, int] = {}
    people = []
    for bidder, name in enumerate(names):
        key = folded(name) or bidder
        if key not in numbers:
            numbers[key] = len(numbers)
        people.append(numbers[key])
    return np.array(people)


def by_person(person: Ints, amounts: Ints | Floats) -> Floats:
    """Add up the amounts of each person's rows. `person` has the person of each row, and may leave some people out."""
    totals = np.bincount(person, weights=amounts)
    has_rows = np.bincount(person) > 0
    return np.asarray(totals[has_rows], dtype=float)

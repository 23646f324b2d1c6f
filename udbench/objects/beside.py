"""The sizes, costs and other values that a user gives beside a matrix, one for each bidder or each item."""

from typing import Any

import numpy as np

from udbench.core.errors import InputError
from udbench.core.market import Market
from udbench.core.terms import Side
from udbench.objects.arrays import Entries, are_names, in_order, is_bare, is_frame, is_series, only_line
from udbench.objects.order import first_few


def values_by_id(values: Any, side: Side, entries: Entries, market: Market) -> list[Any]:
    """Put the values that stand beside a matrix, one for each bidder or each item, in the order of the ids."""
    names = market.names(side)
    count = market.count(side)
    listed = list(in_order(values, side, count, names))

    listing = entries.listings.get(side)
    if listing is None or len(listed) != count:
        return listed
    is_moved = bool((np.diff(listing.ids) < 0).any())  # whether the matrix is in another order than the ids

    if names is not None and hasattr(values, "keys"):
        _check_labels(values, side, names, is_moved)
    if not is_bare(values, names):
        return listed

    if is_moved and not listing.is_stated:
        labels = market.labels(side)
        raise InputError(
            f"these have no labels, and could go as the {side}s first appear "
            f"({first_few([labels[id] for id in listing.ids])}) or by their numbers ({first_few(labels)}). "
            f"Give a mapping from each {side} to its value"
        )
    return [listed[place] for place in np.argsort(listing.ids)]


def _check_labels(values: Any, side: Side, names: list[str], is_moved: bool) -> None:
    """Refuse values that are labelled with numbers in place of names, if the numbers could mean two things."""
    if is_frame(values):
        values = only_line(values, names)
    labels = [str(label) for label in values.keys()]  # noqa: SIM118  # a Series iterates over its values
    if are_names(labels, names):
        return

    # A Series may keep the row numbers of a table that was then sorted. A key may be an id, or count the lines.
    is_shuffled = labels != [str(position) for position in range(len(labels))]
    is_in_doubt = is_shuffled if is_series(values) else is_moved
    if is_in_doubt:
        raise InputError(
            f"expected the {side}s' names as labels ({first_few(names)}), found {first_few(labels)}. "
            "Label the values with those names, or give a list in the order of the matrix"
        )

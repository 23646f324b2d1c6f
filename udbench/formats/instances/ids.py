"""From the labels of bidders and items in a log to their ids.

Small whole numbers are the ids themselves. Names and long codes get ids as they first appear, unless they count,
as item0 and item1 do.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from udbench.core.numbers import Ints
from udbench.core.terms import Side
from udbench.formats.options import ReadOptions
from udbench.formats.questions import Doubt, Reply
from udbench.formats.tables.numbers import is_integer, is_value
from udbench.objects.labels import order_and_names

AS_NAMES = Reply("read the numbers as names", {"--ids": "names"})
FROM_ONE = Reply("count from 1", {"--first-id": "1"})
_FROM_ZERO = Reply("take the ids as they stand", {"--first-id": "0"})
_LEAST_CODE = 100  # Whole numbers that are all this large, and larger than their count, are codes.


class LogIds(NamedTuple):
    """The bidder or the item of each valuation, and the names by id if there are any."""

    ids: Ints
    names: list[str] | None
    are_written: bool  # whether the log has these very numbers, which may then count from 1


def are_codes(labels: Iterable[str]) -> bool:
    """Return whether these whole numbers are too large to be ids, as article numbers are."""
    numbers = {float(label) for label in labels}
    return min(numbers, default=0) >= max(_LEAST_CODE, len(numbers) + 1)


def odd_labels(labels: Iterable[str], options: ReadOptions) -> list[str]:
    """Return the labels that are empty, and those that are no whole numbers where most others are."""
    distinct = list(dict.fromkeys(labels))
    others = [label for label in distinct if not is_integer(label)]
    if options.columns or options.ids or all(map(str.isdigit, distinct)):
        return [label for label in others if not label]
    if 2 * len(others) <= len(distinct):
        return others
    return [label for label in others if is_value(label)]


def ids_of(labels: Sequence[str], side: Side, options: ReadOptions, *, has_zero: bool) -> LogIds:
    """Return the ids of one column of a log. `has_zero` says that the log has an id 0, so that it has no codes."""
    distinct = list(dict.fromkeys(labels))
    are_written = not options.ids and all(map(is_integer, distinct))
    if are_written and not (has_zero or options.first_id == 0):
        are_written = not are_codes(distinct)

    if are_written:
        names = None
        id_of = {label: int(float(label)) for label in distinct}
    else:
        ids, names = order_and_names(distinct, side)
        id_of = dict(zip(distinct, ids.tolist(), strict=True))
    return LogIds(np.fromiter(map(id_of.__getitem__, labels), dtype=np.int64), names, are_written)


def doubt_about_first_id(written: Sequence[Ints], place: str, options: ReadOptions) -> Doubt | None:
    """Return a doubt if no written id is 0. They may count from 1, or be mere names if many numbers are unused."""
    if options.first_id is not None or not written or any(ids.min() < 1 for ids in written):
        return None

    counts = [(len(np.unique(ids)), int(ids.max())) for ids in written]
    # The side with the greater share of unused numbers decides.
    used, largest = min(counts, key=lambda count: count[0] / count[1])
    if used == largest:
        return seem_to_count_from_one(place)

    finding = f"no bidder and no item is 0, and {used} of the numbers up to {largest} occur"
    return Doubt(place, finding, [AS_NAMES, FROM_ONE] if 2 * used > largest else [AS_NAMES])


def seem_to_count_from_one(place: str) -> Doubt:
    """Return the doubt about ids that begin at 1."""
    return Doubt(place, "no bidder and no item is 0, so the ids seem to count from 1", [FROM_ONE, _FROM_ZERO])

"""What stands behind `Instance.from_matrix` and `from_triples`, and `to_scipy` and `to_pandas`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from udbench.core.errors import InputError, UsageError, naming
from udbench.core.instance import Instance, Locate, to_ticks
from udbench.core.terms import TERMS, Side
from udbench.objects.arrays import Entries, are_names, entries_of, in_order, is_bare, is_frame, is_series, only_line
from udbench.objects.current import with_current
from udbench.objects.order import first_few
from udbench.objects.rules import with_rules

Kind = TypeVar("Kind", bound=Instance)


def of_matrix(
    kind: type[Kind], matrix: object, decimals: int | None, terms: Mapping[str, Any], current: Any, rules: Any
) -> Kind:
    """Build an instance as `Instance.from_matrix` describes. `terms` has the values, or None, for each of TERMS."""
    entries = entries_of(matrix)
    bidder = entries.bidder
    item = entries.item
    ticks, places = to_ticks(entries.values, decimals, lambda k: f"row {bidder[k]}, column {item[k]}")
    instance = kind.from_ticks(*entries.shape, bidder, item, ticks, places)
    instance = replace(instance, metadata=entries.names)

    given: dict[str, tuple[Sequence[object], Locate]] = {}
    for name, values in terms.items():
        if values is not None:
            side = TERMS[name].side
            with naming(f"the {TERMS[name].plural}"):
                given[name] = _by_id(values, side, entries, instance), partial(instance.called, side)
    instance = instance.with_terms(given)

    if current is not None:
        with naming("today's prices"):
            prices = _by_id(current, "item", entries, instance)
            prices = [None if price != price else price for price in prices]  # NaN is how pandas leaves a cell empty
            instance = with_current(instance, prices, partial(instance.called, "item"))

    return instance if rules is None else with_rules(instance, rules, is_typed=True)


def _by_id(values: Any, side: Side, entries: Entries, instance: Instance) -> list[Any]:
    """Put the values that stand beside a matrix, one for each bidder or each item, in the order of the ids."""
    names = instance.names(side)
    count = instance.bidders if side == "bidder" else instance.items
    listed = list(in_order(values, side, count, names))

    listing = entries.listings.get(side)
    if listing is None or len(listed) != count:
        return listed
    is_moved = bool((np.diff(listing.ids) < 0).any())

    if names is not None and hasattr(values, "keys"):
        _check_labels(values, side, names, is_moved)
    if not is_bare(values, names):
        return listed

    if is_moved and not listing.is_stated:
        labels = instance.labels(side)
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


def of_triples(
    kind: type[Kind], columns: Sequence[ArrayLike], bidders: int | None, items: int | None, decimals: int | None
) -> Kind:
    indexes = [getattr(one, "index") for one in columns if is_series(one)]  # noqa: B009
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError("these Series have different labels, so they do not line up")
    try:
        who, what, values = map(np.asarray, columns)
    except ValueError:
        raise InputError("expected three flat arrays of one length") from None
    if not (who.ndim == 1 and who.shape == what.shape == values.shape):
        raise InputError(f"expected three arrays of one length, found {who.shape}, {what.shape}, {values.shape}")
    if who.size and not (who.dtype.kind in "iu" and what.dtype.kind in "iu"):
        raise InputError("bidder and item ids must be integers")
    who, what = who.astype(np.int64), what.astype(np.int64)
    bidders = int(who.max(initial=0)) + 1 if bidders is None else bidders
    items = int(what.max(initial=0)) + 1 if items is None else items
    return kind.from_ticks(bidders, items, who, what, *to_ticks(values, decimals))


def as_sparse(instance: Instance) -> Any:
    arrays = instance.ticks / instance.unit, instance.item.copy(), instance.start.copy()
    return _library("scipy.sparse").csr_array(arrays, shape=(instance.bidders, instance.items))


def as_frame(instance: Instance) -> Any:
    """Bidders and items go by their names, if they have any."""
    ids = {"bidder": instance.bidder, "item": instance.item}
    columns: dict[str, Any] = {
        side: own.copy() if (names := instance.names(side)) is None else np.array(names, dtype=object)[own]  # type: ignore[arg-type]
        for side, own in ids.items()
    }
    columns["value"] = instance.ticks / instance.unit
    for name in instance.terms.given:
        unit = instance.size_unit if name == "size" else instance.unit
        columns[name] = getattr(instance, name)[ids[TERMS[name].side]] / unit
    return _library("pandas").DataFrame(columns)


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise UsageError(
            f"this needs {name.partition('.')[0]}, which udbench does not install: add it with pip"
        ) from None

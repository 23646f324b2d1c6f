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
from udbench.core.terms import TERMS
from udbench.objects.arrays import entries_of, in_order, is_series
from udbench.objects.current import with_current
from udbench.objects.rules import with_rules

Kind = TypeVar("Kind", bound=Instance)


def of_matrix(
    kind: type[Kind], matrix: object, decimals: int | None, terms: Mapping[str, Any], current: Any, rules: Any
) -> Kind:
    shape, bidder, item, values, names = entries_of(matrix)
    ticks, places = to_ticks(values, decimals, lambda k: f"row {bidder[k]}, column {item[k]}")
    instance = replace(kind.from_ticks(*shape, bidder, item, ticks, places), metadata=names)
    given: dict[str, tuple[Sequence[object], Locate]] = {}
    for name, own in terms.items():
        side = TERMS[name].side
        if own is not None:
            with naming(f"the {TERMS[name].plural}"):
                listed = list(in_order(own, side, TERMS[name].count(*shape), instance.names(side)))
            given[name] = listed, partial(instance.called, side)
    instance = instance.with_terms(given)
    if current is not None:
        with naming("today's prices"):
            listed = list(in_order(current, "item", instance.items, instance.names("item")))
            instance = with_current(
                instance, [None if price != price else price for price in listed], partial(instance.called, "item")
            )
    return instance if rules is None else with_rules(instance, rules)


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

"""Python objects as plain arrays and lists. pandas and scipy are known by their methods."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from udbench.core.errors import InputError, quote
from udbench.core.limits import MAX_SIDE, MAX_VALUATIONS
from udbench.core.numbers import Ints
from udbench.core.terms import Side
from udbench.objects.labels import metadata_of, order_and_names, places_of, role_of, side_of


class Entries(NamedTuple):
    """A matrix's cells that are not 0."""

    shape: tuple[int, int]
    bidder: Ints
    item: Ints
    values: NDArray[Any]
    names: dict[str, Any]


def is_frame(thing: object) -> bool:
    return hasattr(thing, "columns") and hasattr(thing, "iloc")


def is_series(thing: object) -> bool:
    return hasattr(thing, "iloc") and not hasattr(thing, "columns")


def is_sparse(thing: object) -> bool:
    return hasattr(thing, "tocoo")


def in_order(thing: Any, side: Side, count: int | None = None, names: Sequence[str] | None = None) -> Iterable[Any]:
    """One value for each bidder or item. Whatever has labels goes by them, and anything else by position."""
    if is_sparse(thing) and np.prod(thing.shape) <= MAX_VALUATIONS:
        thing = thing.toarray()
    if is_frame(thing):
        if 1 not in thing.shape:
            raise InputError(
                f"expected one value for each {side}, found a DataFrame of shape {thing.shape}: pick a column"
            )
        is_column = thing.shape[1] == 1 and (thing.shape[0] > 1 or not names or str(thing.columns[0]) not in names)
        thing = thing.iloc[:, 0] if is_column else thing.iloc[0]
    if is_series(thing) or isinstance(thing, Mapping):
        labels, values = (thing.index, thing.to_numpy()) if is_series(thing) else (thing.keys(), list(thing.values()))
        places = places_of([str(label) for label in labels], count or len(values), names, side, None)
        return [values[place] for place in places]
    if isinstance(thing, np.ma.MaskedArray) and np.ma.is_masked(thing):
        raise InputError(f"this array has masked entries: give each {side} a value")
    if isinstance(thing, np.ndarray):
        if not thing.ndim or thing.size != max(thing.shape):
            raise InputError(f"expected one value for each {side}, found an array of shape {thing.shape}")
        return np.asarray(thing).ravel()
    if isinstance(thing, str | bytes | bytearray | Set) or not isinstance(thing, Iterable):
        raise InputError(
            f"expected a list, an array, a mapping or a Series with a value for each {side}, "
            f"found {type(thing).__name__}"
        )
    return thing


def entries_of(matrix: Any) -> Entries:
    if isinstance(matrix, Entries):
        return matrix
    if isinstance(matrix, Mapping) and not is_sparse(matrix):
        return _of_mapping(matrix)
    if is_frame(matrix):
        return _of_frame(matrix)
    if is_sparse(matrix) and len(matrix.shape) == 2:
        cells = matrix.tocoo(copy=True)
        cells.sum_duplicates()  # which is what they mean in scipy
        return Entries(cells.shape, cells.row.astype(np.int64), cells.col.astype(np.int64), cells.data, {})
    if isinstance(matrix, np.ma.MaskedArray):
        matrix = matrix.filled(0)
    if isinstance(matrix, list | tuple) and any(map(is_series, matrix)):
        matrix = [list(in_order(row, "item")) for row in matrix]
    try:
        values = np.asarray(matrix, dtype=object if isinstance(matrix, list | tuple) else None)
    except ValueError:
        raise InputError("the rows of the matrix differ in length") from None
    if values.ndim == 1 and any(isinstance(row, list | tuple | np.ndarray) for row in values[:1]):
        raise InputError("the rows of the matrix differ in length")
    if values.ndim != 2 or values.dtype.names:
        raise InputError(
            f"expected a matrix of bidders by items, found {type(matrix).__name__} of shape {values.shape}"
        )
    if isinstance(matrix, list | tuple) and all(isinstance(row, np.ndarray) for row in matrix):
        values = np.array([list(row) for row in matrix], dtype=object)  # which keeps a float32 what it is
    bidder, item = np.nonzero(values != 0)
    return Entries((values.shape[0], values.shape[1]), bidder, item, values[bidder, item], {})


def _of_frame(frame: Any) -> Entries:
    rows, columns = ([str(label) for label in axis] for axis in (frame.index, frame.columns))
    if (
        any(role_of(label) and re.search("^(bidder|item)$|id$", label.lower()) for label in columns)
        or frame.index.nlevels > 1
    ):
        raise InputError("this DataFrame has ids among its columns, so it is no plain matrix. udbench.load reads it")
    cells = np.array([list(frame.iloc[:, k].to_numpy()) for k in range(len(columns))], dtype=object).T
    cells = np.where(frame.isna().to_numpy(), 0, cells.reshape(frame.shape))
    down, across = (
        role_of(str(axis.name)) or side_of(own) for axis, own in ((frame.index, rows), (frame.columns, columns))
    )
    if down == "item" or across == "bidder":
        cells, rows, columns = cells.T, columns, rows
    bidder, item = np.nonzero(cells != 0)
    return _labelled(rows, columns, bidder, item, cells[bidder, item])


def _of_mapping(mapping: Mapping[Any, Any]) -> Entries:
    """{bidder: {item: value}} or {(bidder, item): value}."""
    if all(isinstance(own, Mapping) for own in mapping.values()):
        bidders, mapping = list(mapping), {(b, i): value for b, own in mapping.items() for i, value in own.items()}
    elif all(isinstance(key, tuple) and len(key) == 2 for key in mapping):
        bidders = [bidder for bidder, _ in mapping]
    else:
        raise InputError("expected {bidder: {item: value}} or {(bidder, item): value}. udbench.load reads a table")
    sides = []
    for keys in (bidders, [item for _, item in mapping]):
        are_ids = all(isinstance(key, int | np.integer) and 0 <= key < MAX_SIDE for key in keys)
        sides.append(
            {key: k for k, key in enumerate(range(max(keys, default=-1) + 1) if are_ids else dict.fromkeys(keys))}
        )
    bidder, item = (np.array([sides[k][key[k]] for key in mapping], dtype=np.int64) for k in (0, 1))
    values = np.fromiter(mapping.values(), dtype=object, count=len(mapping))
    return _labelled(list(map(str, sides[0])), list(map(str, sides[1])), bidder, item, values)


def _labelled(rows: list[str], columns: list[str], row: Ints, column: Ints, values: NDArray[Any]) -> Entries:
    for side, labels in (("bidder", rows), ("item", columns)):
        for label in (label for label, count in Counter(labels).items() if count > 1):
            raise InputError(f"two {side}s are labelled {quote(label)}")
    (bidder, bidder_names), (item, item_names) = order_and_names(rows, "bidder"), order_and_names(columns, "item")
    names = metadata_of(bidder_names, item_names, item)
    return Entries((len(rows), len(columns)), bidder[row], item[column], values, names)

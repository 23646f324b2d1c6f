"""Python objects as plain arrays and lists. pandas and scipy are known by their methods."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from udbench.core.errors import InputError, quote
from udbench.core.limits import MAX_SIDE, MAX_VALUATIONS
from udbench.core.numbers import Ints
from udbench.core.terms import Side
from udbench.objects.labels import SHEET_ORDER, ids_by_name, metadata_of, order_and_names, places_of, role_of, side_of

_COUNTED = re.compile(r"([A-Za-z]+?)[ _#.-]*(?:[0-9]+|(?<= )\w)")  # a word and a count, as in item3 and Bidder A
Value = TypeVar("Value")


class ById(list[Value]):
    """A list that udbench made, with a value for each bidder or each item.

    It goes by the ids, so its order is in no doubt when a user hands it back.
    """


class Listing(NamedTuple):
    """The order in which a DataFrame or a mapping has its bidders, or its items."""

    ids: Ints
    is_stated: bool = True  # false where the order is an accident, such as which cells of a mapping are filled


class Entries(NamedTuple):
    """A matrix's cells that are not 0."""

    shape: tuple[int, int]
    bidder: Ints
    item: Ints
    values: NDArray[Any]
    names: dict[str, Any]
    listings: Mapping[Side, Listing] = {}  # a side that is not here is in the order of its ids


def is_frame(thing: object) -> bool:
    return hasattr(thing, "columns") and hasattr(thing, "iloc")


def is_series(thing: object) -> bool:
    return hasattr(thing, "iloc") and not hasattr(thing, "columns")


def is_sparse(thing: object) -> bool:
    return hasattr(thing, "tocoo")


def is_bare(values: Any, names: Sequence[str] | None) -> bool:
    """Return whether only their positions say whose these values are, among bidders or items with these names.

    Where there are names, the row numbers that pandas gives a Series by itself are positions too.
    """
    if isinstance(values, ById):
        return False
    if is_frame(values) and 1 in values.shape:
        values = only_line(values, names)
    if not is_series(values):
        return is_sparse(values) or not hasattr(values, "keys")

    labels = [str(label) for label in values.index]
    are_positions = set(labels) == set(map(str, range(len(labels))))
    return are_positions and names is not None and not are_names(labels, names)


def are_names(labels: Sequence[str], names: Sequence[str]) -> bool:
    """Return whether each of the labels is one of the names, however it is typed."""
    return set(labels) <= ids_by_name(names, labels).keys()


def only_line(frame: Any, names: Sequence[str] | None) -> Any:
    """Return a DataFrame's one column or one row as a Series."""
    is_column = frame.shape[1] == 1 and (frame.shape[0] > 1 or not names or str(frame.columns[0]) not in names)
    if is_column:
        return frame.iloc[:, 0]

    # pandas would give the row one type, and so change a float32 that stands beside a float64.
    series = type(frame.iloc[0])
    cells = [column.to_numpy()[0] for _, column in frame.items()]
    return series(cells, index=frame.columns, dtype=object)


def in_order(thing: Any, side: Side, count: int | None = None, names: Sequence[str] | None = None) -> Iterable[Any]:
    """One value for each bidder or item. Whatever has labels goes by them, and anything else by position."""
    if is_sparse(thing) and np.prod(thing.shape) <= MAX_VALUATIONS:
        thing = thing.toarray()
    if is_frame(thing):
        if 1 not in thing.shape:
            raise InputError(
                f"expected one value for each {side}, found a DataFrame of shape {thing.shape}: pick a column"
            )
        thing = only_line(thing, names)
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
        return _of_series(matrix)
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


def _of_series(rows: Sequence[Any]) -> Entries:
    """Read a list of rows, of which some are Series that have the items' ids as their labels."""
    entries = entries_of([list(in_order(row, "item")) for row in rows])

    for row in filter(is_series, rows):
        labels = [str(label) for label in row.index]
        ids = np.argsort(places_of(labels, len(labels), None, "item", None))
        if (np.diff(ids) < 0).any():
            return entries._replace(listings={"item": Listing(ids, is_stated=False)})
    return entries


def _of_frame(frame: Any) -> Entries:
    rows, columns = ([str(label) for label in axis] for axis in (frame.index, frame.columns))
    if (
        any(role_of(label) and re.search("^(bidder|item)$|id$", label.lower()) for label in columns)
        or frame.index.nlevels > 1
    ):
        raise InputError("this DataFrame has ids among its columns, so it is no plain matrix. udbench.load reads it")
    cells = np.array([list(frame.iloc[:, k].to_numpy()) for k in range(len(columns))], dtype=object).T
    cells = np.where(frame.isna().to_numpy(), 0, cells.reshape(frame.shape))
    if _has_items_in_rows(frame):
        cells, rows, columns = cells.T, columns, rows
    bidder, item = np.nonzero(cells != 0)
    return _labelled(rows, columns, bidder, item, cells[bidder, item])


def _has_items_in_rows(frame: Any) -> bool:
    """Return whether the names of a DataFrame's axes, or else its labels, say that a row is an item."""
    down = role_of(str(frame.index.name))
    across = role_of(str(frame.columns.name))
    if {down, across} & {"bidder", "item"}:
        return down == "item" or across == "bidder"

    rows = [str(label) for label in frame.index]
    columns = [str(label) for label in frame.columns]
    if side_of(rows) == "item":
        hints = rows
    elif side_of(columns) == "bidder":
        hints = columns
    else:
        return False

    # A label such as `Personal plan` begins like `person` by chance.
    counted = filter(None, map(_COUNTED.fullmatch, hints))
    if side_of(rows) != side_of(columns) and any(role_of(match[1]) for match in counted):
        return True
    raise InputError(
        f"going by labels such as {quote(hints[0])}, a row of this DataFrame may be an item. Choose:"
        '\n  it is: frame.rename_axis(index="item")'
        '\n  a row is a bidder: frame.rename_axis(index="bidder")'
    )


def _of_mapping(mapping: Mapping[Any, Any]) -> Entries:
    """Read {bidder: {item: value}} or {(bidder, item): value}."""
    is_nested = all(isinstance(row, Mapping) for row in mapping.values())
    if is_nested:
        cells = {(bidder, item): value for bidder, row in mapping.items() for item, value in row.items()}
        bidders = list(mapping)
    elif all(isinstance(key, tuple) and len(key) == 2 for key in mapping):
        cells = dict(mapping)
        bidders = list(dict.fromkeys(bidder for bidder, _ in cells))
    else:
        raise InputError("expected {bidder: {item: value}} or {(bidder, item): value}. udbench.load reads a table")
    items = list(dict.fromkeys(item for _, item in cells))

    rows = _places_of_keys(bidders)
    columns = _places_of_keys(items)
    row = np.array([rows[bidder] for bidder, _ in cells], dtype=np.int64)
    column = np.array([columns[item] for _, item in cells], dtype=np.int64)
    values = np.fromiter(cells.values(), dtype=object, count=len(cells))
    entries = _labelled(list(map(str, rows)), list(map(str, columns)), row, column, values)

    # The order of the keys says something only if one row, or one column, has them all.
    has_all_bidders = is_nested or all((bidder, items[0]) in cells for bidder in bidders)
    has_all_items = all((bidders[0], item) in cells for item in items)
    listings: dict[Side, Listing] = {
        "bidder": Listing(entries.listings["bidder"].ids, has_all_bidders),
        "item": Listing(entries.listings["item"].ids, has_all_items),
    }
    names = dict(entries.names)
    if not has_all_items and "item_names" not in names:
        names.pop(SHEET_ORDER, None)  # the keys are the ids themselves, and no sheet has them in another order
    return entries._replace(names=names, listings=listings)


def _places_of_keys(keys: list[Any]) -> dict[Any, int]:
    """Give each key its place in the mapping's order. Whole numbers with gaps are ids, and the gaps get places too."""
    are_ids = all(isinstance(key, int | np.integer) and 0 <= key < MAX_SIDE for key in keys)
    if are_ids and keys and max(keys) >= len(keys):
        keys = list(range(max(keys) + 1))
    return {key: place for place, key in enumerate(keys)}


def _labelled(rows: list[str], columns: list[str], row: Ints, column: Ints, values: NDArray[Any]) -> Entries:
    """Give ids to the bidders and the items of the cells in these rows and columns, going by the labels."""
    for side, labels in (("bidder", rows), ("item", columns)):
        for label, count in Counter(labels).items():
            if count > 1:
                raise InputError(f"two {side}s are labelled {quote(label)}")

    bidder, bidder_names = order_and_names(rows, "bidder")
    item, item_names = order_and_names(columns, "item")
    names = metadata_of(bidder_names, item_names, item)
    listings: dict[Side, Listing] = {"bidder": Listing(bidder), "item": Listing(item)}
    return Entries((len(rows), len(columns)), bidder[row], item[column], values, names, listings)

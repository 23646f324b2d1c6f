"""Users' Python objects as plain arrays and lists: a matrix of valuations, or one value for each bidder or item.

pandas and scipy need not be installed, so their objects are known by their methods.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from udbench.core.errors import InputError, quote
from udbench.core.limits import MAX_SIDE, MAX_VALUATIONS
from udbench.core.market import Market
from udbench.core.numbers import Ints
from udbench.core.terms import Side
from udbench.objects.labels import (
    SHEET_ORDER,
    ids_by_name,
    left_out_of_line,
    metadata_of,
    order_and_names,
    places_of,
    role_of,
    side_of,
)

_COUNTED = re.compile(r"([A-Za-z]+?)[ _#.-]*(?:[0-9]+|(?<= )\w)")  # a word and a count, as in item3 and Bidder A
_ID_COLUMN = re.compile("^(bidder|item)$|id$")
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
    """A matrix's cells that are not 0, with the ids of their bidders and items."""

    shape: tuple[int, int]
    bidder: Ints
    item: Ints
    values: NDArray[Any]
    names: dict[str, Any]  # metadata with any names of the bidders and the items
    listings: Mapping[Side, Listing] = {}  # a side that is not here is in the order of its ids


def is_frame(thing: object) -> bool:
    """Return whether this is a pandas DataFrame."""
    return hasattr(thing, "columns") and hasattr(thing, "iloc")


def is_series(thing: object) -> bool:
    """Return whether this is a pandas Series."""
    return hasattr(thing, "iloc") and not hasattr(thing, "columns")


def is_sparse(thing: object) -> bool:
    """Return whether this is one of scipy's sparse arrays or matrices."""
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
    rows, columns = frame.shape
    if columns == 1:
        # A single cell counts as a row only if it stands under one of the names.
        is_row = rows <= 1 and names and str(frame.columns[0]) in names
        if not is_row:
            return frame.iloc[:, 0]

    # pandas would give the row one type, and so change a float32 that stands beside a float64.
    series = type(frame.iloc[0])
    cells = [column.to_numpy()[0] for _, column in frame.items()]
    return series(cells, index=frame.columns, dtype=object)


def in_order(thing: Any, side: Side, count: int | None = None, names: Sequence[str] | None = None) -> Iterable[Any]:
    """Return one value for each bidder or each item, in the order of their ids.

    Whatever has labels goes by them, and anything else by position. `count` and `names` are those of that side, where
    they are known. Raises InputError for what is no such list.
    """
    if is_sparse(thing) and np.prod(thing.shape) <= MAX_VALUATIONS:
        thing = thing.toarray()
    if is_frame(thing):
        if 1 not in thing.shape:
            raise InputError(
                f"expected one value for each {side}, found a DataFrame of shape {thing.shape}: pick a column"
            )
        thing = only_line(thing, names)

    if is_series(thing):
        return _by_labels(thing.index, thing.to_numpy(), side, count, names)
    if isinstance(thing, Mapping):
        return _by_labels(thing.keys(), list(thing.values()), side, count, names)
    if isinstance(thing, np.ndarray):
        return _flat(thing, side)

    if isinstance(thing, str | bytes | bytearray | Set) or not isinstance(thing, Iterable):
        raise InputError(
            f"expected a list, an array, a mapping or a Series with a value for each {side}, "
            f"found {type(thing).__name__}"
        )
    return thing


def prices_in_order(prices: Any, market: Market) -> Iterable[Any]:
    """Return a price for each item as `in_order` does, with None for the items that a product line leaves out."""
    names = market.names("item")
    if is_frame(prices) and 1 in prices.shape:
        prices = only_line(prices, names)
    if not (is_series(prices) or isinstance(prices, Mapping)) or is_sparse(prices):
        return in_order(prices, "item", market.items, names)

    labels = list(map(str, prices.keys()))
    values = list(prices.to_numpy() if is_series(prices) else prices.values())
    withheld = left_out_of_line(labels, market)
    return _by_labels(labels + withheld, values + [None] * len(withheld), "item", market.items, names)


def _by_labels(
    labels: Iterable[Any], values: Sequence[Any], side: Side, count: int | None, names: Sequence[str] | None
) -> list[Any]:
    """Return labelled values in the order of the ids."""
    places = places_of([str(label) for label in labels], count or len(values), names, side, None)
    return [values[place] for place in places]


def _flat(array: NDArray[Any], side: Side) -> NDArray[Any]:
    """Return an array that is one row or one column as a flat array."""
    if np.ma.is_masked(array):
        raise InputError(f"this array has masked entries: give each {side} a value")
    if array.ndim == 0 or array.size != max(array.shape):
        raise InputError(f"expected one value for each {side}, found an array of shape {array.shape}")
    return np.asarray(array).ravel()


def entries_of(matrix: Any) -> Entries:
    """Return the cells of any kind of matrix of bidders by items. Raises InputError for what is no matrix."""
    if isinstance(matrix, Entries):
        return matrix
    if isinstance(matrix, Mapping) and not is_sparse(matrix):  # One of scipy's kinds of matrix is a dict.
        return _of_mapping(matrix)
    if is_frame(matrix):
        return _of_frame(matrix)
    if is_sparse(matrix) and len(matrix.shape) == 2:
        return _of_sparse(matrix)
    if isinstance(matrix, list | tuple) and any(map(is_series, matrix)):
        return _of_series(matrix)
    if isinstance(matrix, np.ma.MaskedArray):
        return _of_dense(matrix.filled(0))
    return _of_dense(matrix)


def _of_sparse(matrix: Any) -> Entries:
    cells = matrix.tocoo(copy=True)
    cells.sum_duplicates()  # In scipy, a cell that is listed twice stands for the sum.
    return Entries(cells.shape, cells.row.astype(np.int64), cells.col.astype(np.int64), cells.data, names={})


def _of_dense(matrix: Any) -> Entries:
    """Read an array, or a list of rows. The cells of a list stay Python's objects, so that none is rounded."""
    is_list = isinstance(matrix, list | tuple)
    try:
        values = np.asarray(matrix, dtype=object if is_list else None)
    except ValueError:
        raise InputError("the rows of the matrix differ in length") from None

    # Of rows that differ in length, numpy makes a flat array of rows.
    if values.ndim == 1 and len(values) and isinstance(values[0], list | tuple | np.ndarray):
        raise InputError("the rows of the matrix differ in length")
    if values.ndim != 2 or values.dtype.names:
        raise InputError(
            f"expected a matrix of bidders by items, found {type(matrix).__name__} of shape {values.shape}"
        )

    if is_list and all(isinstance(row, np.ndarray) for row in matrix):
        values = np.array([list(row) for row in matrix], dtype=object)  # This way, a float32 stays one.
    bidders, items = values.shape
    bidder, item = np.nonzero(values != 0)
    return Entries((bidders, items), bidder, item, values[bidder, item], names={})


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
    """Read a DataFrame that is a matrix, either way round. An empty cell counts as 0."""
    rows = [str(label) for label in frame.index]
    columns = [str(label) for label in frame.columns]
    if frame.index.nlevels > 1 or any(map(_heads_ids, columns)):
        raise InputError("this DataFrame has ids among its columns, so it is no plain matrix. udbench.load reads it")

    # Column by column, each cell keeps its own type.
    by_column = [list(frame.iloc[:, k].to_numpy()) for k in range(len(columns))]
    cells = np.array(by_column, dtype=object).T.reshape(frame.shape)
    cells = np.where(frame.isna().to_numpy(), 0, cells)

    if _has_items_in_rows(frame):
        cells = cells.T
        rows, columns = columns, rows
    row, column = np.nonzero(cells != 0)
    return _labelled(rows, columns, row, column, cells[row, column])


def _heads_ids(label: str) -> bool:
    """Return whether a column's label says that it has the ids of bidders or items, as `customer_id` does."""
    return bool(role_of(label) and _ID_COLUMN.search(label.lower()))


def _has_items_in_rows(frame: Any) -> bool:
    """Return whether the names of a DataFrame's axes, or else its labels, say that a row is an item."""
    role_of_rows = role_of(str(frame.index.name))
    role_of_columns = role_of(str(frame.columns.name))
    if {role_of_rows, role_of_columns} & {"bidder", "item"}:
        return role_of_rows == "item" or role_of_columns == "bidder"

    rows = [str(label) for label in frame.index]
    columns = [str(label) for label in frame.columns]
    if side_of(rows) == "item":
        hints = rows
    elif side_of(columns) == "bidder":
        hints = columns
    else:
        return False

    # A label such as `Personal plan` begins like `person` by chance.
    if side_of(rows) != side_of(columns) and any(map(_is_counted_role, hints)):
        return True
    raise InputError(
        f"going by labels such as {quote(hints[0])}, a row of this DataFrame may be an item. Choose:"
        '\n  it is: frame.rename_axis(index="item")'
        '\n  a row is a bidder: frame.rename_axis(index="bidder")'
    )


def _is_counted_role(label: str) -> bool:
    """Return whether a label is a known word with a count, as `item3` and `Bidder A` are."""
    match = _COUNTED.fullmatch(label)
    return bool(match and role_of(match[1]))


def _of_mapping(mapping: Mapping[Any, Any]) -> Entries:
    """Read {bidder: {item: value}} or {(bidder, item): value}."""
    is_nested = all(isinstance(row, Mapping) for row in mapping.values())
    cells = _cells_of_nested(mapping) if is_nested else _cells_of_pairs(mapping)

    # The bidders and the items go in the order in which they first appear. A nested mapping may have empty rows.
    bidders = list(mapping) if is_nested else list(dict.fromkeys(bidder for bidder, _ in cells))
    items = list(dict.fromkeys(item for _, item in cells))
    entries = _of_cells(cells, bidders, items)

    # The order of the keys says something only if one row, or one column, has them all.
    has_all_bidders = is_nested or all((bidder, items[0]) in cells for bidder in bidders)
    has_all_items = all((bidders[0], item) in cells for item in items)
    listings: dict[Side, Listing] = {
        "bidder": Listing(entries.listings["bidder"].ids, has_all_bidders),
        "item": Listing(entries.listings["item"].ids, has_all_items),
    }
    names = dict(entries.names)
    if not has_all_items and "item_names" not in names:
        names.pop(SHEET_ORDER, None)  # The keys are the ids themselves, and no sheet has them in another order.
    return entries._replace(names=names, listings=listings)


def _cells_of_nested(mapping: Mapping[Any, Mapping[Any, Any]]) -> dict[tuple[Any, Any], Any]:
    return {(bidder, item): value for bidder, row in mapping.items() for item, value in row.items()}


def _cells_of_pairs(mapping: Mapping[Any, Any]) -> dict[tuple[Any, Any], Any]:
    if not all(isinstance(key, tuple) and len(key) == 2 for key in mapping):
        raise InputError("expected {bidder: {item: value}} or {(bidder, item): value}. udbench.load reads a table")
    return dict(mapping)


def _of_cells(cells: dict[tuple[Any, Any], Any], bidders: list[Any], items: list[Any]) -> Entries:
    """Read values by the keys of their bidders and items, which stand in these orders."""
    rows = _places_of_keys(bidders)
    columns = _places_of_keys(items)
    row = np.array([rows[bidder] for bidder, _ in cells], dtype=np.int64)
    column = np.array([columns[item] for _, item in cells], dtype=np.int64)
    values = np.fromiter(cells.values(), dtype=object, count=len(cells))
    return _labelled(list(map(str, rows)), list(map(str, columns)), row, column, values)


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

"""Reading a solution from the cells of a table whose layout is known."""

from dataclasses import replace
from typing import NamedTuple

from udbench.core.errors import InputError, RejectedError
from udbench.core.numbers import NOTHING, show
from udbench.core.pricing import Pricing
from udbench.core.terms import Side
from udbench.formats.solutions.prices import Reader
from udbench.formats.tables.grid import Row
from udbench.formats.tables.marks import Notation, plain_numbers, refuse_odd_percentages
from udbench.formats.tables.numbers import MISSING, UNWORKED, is_integer, to_integer
from udbench.formats.tables.table import Table, check_widths
from udbench.objects.arrays import are_names
from udbench.objects.labels import LabelError, folded, ids_by_name, left_out_of_line, numbering, numbers_of, places_of
from udbench.objects.solution import Solution

PriceCells = list[tuple[int, str]]  # each with the number of its line

# NA and an empty cell are how R and pandas write a NaN, so they withhold nothing.
_NO_PRICE = MISSING - {"null", "none", "nan"}
_SIDES: tuple[Side, Side] = ("bidder", "item")


class PurchaseColumns(NamedTuple):
    """Where the rows of purchases have their bidder, item and price, and how many cells they have."""

    bidder: int
    item: int
    price: int
    width: int


def are_ids(labels: list[str], side: Side, reader: Reader) -> bool:
    """Return whether these labels are those of all bidders or all items, as names or as numbers.

    For a product line, the names of some items are enough.
    """
    if side == "item" and left_out_of_line(labels, reader.instance):
        return True
    if len(labels) != reader.instance.count(side):
        return False
    names = reader.instance.names(side)
    if names and set(map(folded, labels)) == set(map(folded, names)):
        return True
    return numbering(_plain(labels)) is not None


def read_list(table: Table, cells: PriceCells, reader: Reader) -> Solution:
    """Return the solution of prices without labels."""
    return reader.listed(Solution(_pricing(table, cells, reader)))


def read_by_item(table: Table, rows: list[Row], reader: Reader, *, key: int, price: int, is_index: bool) -> Solution:
    """Return the solution with the items in the column `key`, and their prices in the column `price`.

    `is_index` says that pandas or R may have added the column `key` as its row labels.
    """
    ordered = _by_id([*rows, *_rows_left_out(rows, key, price, reader)], key, "item", reader, is_index=is_index)
    solution = Solution(_pricing(table, [(row.line, row.cells[price]) for row in ordered], reader))

    # The row numbers that pandas and R write by themselves say no more than a bare list does.
    names = reader.instance.names("item")
    if is_index and names is not None and not are_names([row.cells[key] for row in rows], names):
        return reader.listed(solution)
    return solution


def _rows_left_out(rows: list[Row], key: int, price: int, reader: Reader) -> list[Row]:
    """Return a row that withholds it for each item that the rows of a product line leave out."""
    added = []
    for name in left_out_of_line([row.cells[key] for row in rows], reader.instance):
        cells = [""] * (max(key, price) + 1)
        cells[key] = name
        cells[price] = "withheld"
        added.append(Row(rows[-1].line, cells))
    return added


def read_purchases(table: Table, columns: PurchaseColumns, reader: Reader) -> Solution:
    """Return the solution with a row for each bidder. An item that nobody buys is withheld."""
    reader = _without_counting_names(reader)
    check_widths(table.filled, columns.width, may_drop=False)
    rows = _by_id(table.filled, columns.bidder, "bidder", reader)
    by_name = ids_by_name(reader.instance.names("item"), table.column(columns.item))
    allocation = [_item(row.cells[columns.item], row.line, by_name, reader) for row in rows]

    sold = [item for item in allocation if item != NOTHING]
    cells = [
        (row.line, row.cells[columns.price]) for row, item in zip(rows, allocation, strict=True) if item != NOTHING
    ]
    paid = _pricing(table, cells, reader)
    first_sale: dict[int, int] = {}
    for sale, (item, (line, cell)) in enumerate(zip(sold, cells, strict=True)):
        first = first_sale.setdefault(item, sale)
        price = paid[first]
        if paid[sale] != price:
            before = "inf" if price is None else show(price)
            raise InputError(f"line {line}: item {item} costs {cell} here, but {before} on line {cells[first][0]}")

    prices = [paid[first_sale[item]] if item in first_sale else None for item in range(reader.instance.items)]
    return Solution(Pricing.of(prices), allocation)


def _without_counting_names(reader: Reader) -> Reader:
    """Return the reader without any names that are just 1, 2, 3. In rows of purchases, a number is an id."""
    metadata = dict(reader.instance.metadata)
    for side in _SIDES:
        names = reader.instance.names(side)
        if names and names[0] == "1" and numbering(names) is not None:
            del metadata[f"{side}_names"]
    if len(metadata) == len(reader.instance.metadata):
        return reader
    return replace(reader, instance=replace(reader.instance, metadata=metadata))


def _item(cell: str, line: int, by_name: dict[str, int], reader: Reader) -> int:
    """Return the id of the item in a purchase's cell, or NOTHING."""
    if cell in by_name:
        return by_name[cell]
    if cell.lower() in MISSING:
        return NOTHING

    item = to_integer(cell, line, "the item")
    if item != NOTHING:
        item -= reader.first_id or 0
    if not NOTHING <= item < reader.instance.items:
        raise RejectedError(f"line {line}: item {cell} is not one of this instance's {reader.instance.items} items")
    return item


def _plain(labels: list[str]) -> list[str]:
    """Return the labels with 3 in place of 3e0 and the like."""
    return [str(int(float(label))) if is_integer(label) and not label.isdigit() else label for label in labels]


def _by_id(rows: list[Row], column: int, side: Side, reader: Reader, *, is_index: bool = False) -> list[Row]:
    """Return one row for each id, going by the labels in a column."""
    labels = _plain([row.cells[column] for row in rows])
    numbers = numbers_of(labels)
    first_id = reader.first_id
    if is_index and numbers is not None and numbering(labels) is not None:
        first_id = int(numbers.min())  # R counts its row labels from 1, and says nothing by it.

    try:
        places = places_of(labels, reader.instance.count(side), reader.instance.names(side), side, first_id)
    except LabelError as error:
        raise InputError(f"line {rows[error.place].line}: {error}") from None
    return [rows[place] for place in places]


def _pricing(table: Table, cells: PriceCells, reader: Reader) -> Pricing:
    """Return the prices in these cells, however their numbers are written."""
    for line, text in cells:
        if text == UNWORKED:
            raise InputError(f"line {line}: a formula that was never worked out. Open the workbook and save it again")
        if text.lower() in _NO_PRICE:
            raise InputError(f"line {line}: the price is missing; null or inf withholds an item")

    def at(position: int) -> str:
        return f"line {cells[position][0]}"

    texts = [text for _, text in cells]
    refuse_odd_percentages(texts, at)
    grid = table.grid
    notation = Notation(grid.separator, reader.decimal_mark, "--solution-decimal-mark", grid.points_are_decimal)
    return reader.pricing(plain_numbers(texts, at, notation), at)

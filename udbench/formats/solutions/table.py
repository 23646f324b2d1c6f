"""The layouts of a table of prices: a list, a price beside each item, or the authors' `bidder item price` rows.

Each layout claims the table or declines it, and `claims.py` decides. `cells.py` then reads the one that is chosen.
"""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

from udbench.core.errors import InputError, RejectedError, plural, quote
from udbench.formats.solutions.cells import PurchaseColumns, are_ids, read_by_item, read_list, read_purchases
from udbench.formats.solutions.claims import Decline, LayoutClaim, settle
from udbench.formats.solutions.prices import Reader
from udbench.formats.tables.delimited import grid_of_text, grid_of_words
from udbench.formats.tables.grid import CellGrid, Row
from udbench.formats.tables.numbers import is_number, is_value
from udbench.formats.tables.separators import WHITE_SPACE, content_lines
from udbench.formats.tables.table import Table, check_widths
from udbench.objects.instance import Instance
from udbench.objects.labels import folded, left_out_of_line, role_of, suggestion_of
from udbench.objects.solution import Solution

_PRICE_WITH_COMMA = re.compile(r"[0-9]{1,18}(,[0-9]+)?|inf", re.IGNORECASE)
_PANDAS_HEADERS = (["", "0"], ["0", "1"], ["", "0", "1"])
_MOST_SIDEWAYS_ROWS = 3  # rows of a table that lies on its side: labels, ids and prices
_A_LIST = "a list of prices"


def parse_solution_table(text: str, reader: Reader) -> Solution:
    """Return the solution in a text of rows and columns."""
    _check_not_too_long(text, reader)

    others = []
    if _may_be_one_column(text, reader):
        column = Table.of(grid_of_words(text))
        others.append(_as_a_list(column, column.body, reader))
    return solution_of_grid(grid_of_text(text), reader, others)


def _check_not_too_long(text: str, reader: Reader) -> None:
    """Refuse a text with far more rows than any solution has, before it is cut into cells."""
    most_rows = 10 * (reader.instance.bidders + reader.instance.items) + 1000
    one_too_many = next(islice(content_lines(text), most_rows, None), None)
    if one_too_many:
        line, _ = one_too_many
        raise RejectedError(f"line {line}: far more rows than this instance has bidders or items")


def solution_of_grid(grid: CellGrid, reader: Reader, others: Sequence[LayoutClaim | Decline] = ()) -> Solution:
    """Return the solution in a grid. `others` are the answers of layouts that cut its text in another way."""
    table = Table.of(grid).trimmed()
    if table.columns_for("value") and table.columns_for("bidder") and not table.columns_for("price"):
        raise InputError(f"line {table.first_line}: this is an instance. Are the arguments swapped? It comes first")

    instance = reader.instance
    counts = [str(count) for count in (instance.bidders, instance.items, instance.valuations)]
    if len(table.filled) > 1 and table.filled[0].cells == counts:
        raise InputError(f"line {table.filled[0].line}: this is the instance itself, but a solution was expected")
    return settle([*others, *_answers(table, reader)], table.first_line)


def _may_be_one_column(text: str, reader: Reader) -> bool:
    """Return whether lines such as `4,25` may be prices with decimal commas, and not pairs of an item and a price."""
    items = reader.instance.items
    lines = [line.strip() for _, line in islice(content_lines(text), items + 1)]
    if len(lines) != items or not all(map(_PRICE_WITH_COMMA.fullmatch, lines)):
        return False

    before_commas = [int(line.partition(",")[0]) for line in lines if "," in line]
    if not before_commas:
        return False
    may_be_pairs = len(before_commas) == len(lines) and max(before_commas) <= items
    return not may_be_pairs or reader.decimal_mark is not None


def _answers(table: Table, reader: Reader) -> list[LayoutClaim | Decline]:
    """Return what each layout says. If the header says which column has the prices, there is only one layout."""
    price = table.column_for("price")
    has_number_in_header = any(is_value(name) for name in table.names if name)
    if price is not None and not has_number_in_header:
        return [*_with_price_column(table, price, reader)]
    if table.names and all(role_of(name) in ("bidder", "item") for name in table.names):
        raise InputError(f"line {table.first_line}: expected a column `price`")
    if len(table.names) == 2 and table.names[0] == "":
        return [*_with_price_column(table, 1, reader)]  # beside the row labels of pandas or R

    rows = table.body if table.width <= 1 else table.filled
    answers: list[LayoutClaim | Decline] = [
        *_as_purchases(table, reader),
        *_as_pairs(table, reader),
        _as_a_list(table, rows, reader),
        *_on_its_side(table, reader),
    ]
    if not any(isinstance(answer, LayoutClaim) and answer.fits for answer in answers):
        _check_one_price_each(table, reader)
    return answers


def _check_one_price_each(table: Table, reader: Reader) -> None:
    """Raise InputError if the items' names have several columns beside them, such as `Old price` and `New price`."""
    names = _folded_item_names(reader)
    if table.width > 2 and names and names <= set(map(folded, table.column(0))):
        raise InputError(
            f"line {table.first_line}: found {table.width - 1} columns beside the items. "
            "Name the one with the prices `price`, or remove the others"
        )


def _with_price_column(table: Table, price: int, reader: Reader) -> list[LayoutClaim]:
    """Return the readings of a table whose column of prices is known.

    There is one for each other column that could say whose the prices are, and they must all agree.
    """
    width = table.named_width
    bidder = table.column_for("bidder")
    if bidder is not None and table.columns_for("item"):
        columns = PurchaseColumns(bidder, table.column_for("item") or 0, price, width)
        return [LayoutClaim("bidder, item and price", "", partial(read_purchases, table, columns, reader))]

    rows = table.body if width == 1 else table.filled
    check_widths(rows, width, may_drop=False)
    if len(rows) == reader.instance.items + 1 and _is_summary(rows[-1]):
        rows = rows[:-1]

    claims = []
    for key in _columns_of_items(table, rows, price, reader):
        read = partial(read_by_item, table, rows, reader, key=key, price=price, is_index=table.names[key] == "")
        claims.append(LayoutClaim(f"the items in {quote(table.names[key])}", "name that column `item`", read))
    if claims:
        return claims

    cells = [(row.line, row.cells[price]) for row in rows]
    return [LayoutClaim("a list", "", partial(read_list, table, cells, reader))]


def _is_summary(row: Row) -> bool:
    return any(suggestion_of(cell, "item", is_edge=True) == "summary" for cell in row.cells)


def _columns_of_items(table: Table, rows: list[Row], price: int, reader: Reader) -> list[int]:
    """Return the columns that have all the items, or else the one that seems meant to have them."""
    labelled = table.columns_for("item")
    others = [
        column for column in range(table.named_width) if column != price and any(row.cells[column] for row in rows)
    ]

    complete = []
    for column in labelled or others:
        if are_ids([row.cells[column] for row in rows], "item", reader):
            complete.append(column)

    if complete:
        labelled_as_ids = [column for column in complete if role_of(table.names[column]) in ("item", "id")]
        return labelled_as_ids or complete

    # In udbench's own CSV without the rows of the withheld items, the ids have gaps, and so the names must tell.
    if of_a_line := _columns_of_a_line(rows, others, reader):
        return of_a_line
    if labelled:
        return [labelled[0]]
    return _meant_for_items(table, rows, others, price, reader)


def _columns_of_a_line(rows: list[Row], columns: list[int], reader: Reader) -> list[int]:
    """Return those of the columns that have the names of some of a product line's items."""
    return [column for column in columns if left_out_of_line([row.cells[column] for row in rows], reader.instance)]


def _meant_for_items(table: Table, rows: list[Row], others: list[int], price: int, reader: Reader) -> list[int]:
    """Return the column that stands where the items would, or that has some of their names."""
    if others and (others[0] < price or role_of(table.names[others[0]])):
        return [others[0]]

    names = _folded_item_names(reader)
    for column in others:
        if any(folded(row.cells[column]) in names for row in rows):
            return [column]
    return []


def _folded_item_names(reader: Reader) -> set[str]:
    return set(map(folded, reader.instance.names("item") or []))


def _as_purchases(table: Table, reader: Reader) -> Iterator[LayoutClaim]:
    """Claim three columns without a header."""
    if table.width == 3 and (len(table.filled) > 1 or reader.instance.bidders == 1):
        read = partial(read_purchases, table, PurchaseColumns(bidder=0, item=1, price=2, width=3), reader)
        fits = are_ids(table.column(0), "bidder", reader)
        yield LayoutClaim("bidder, item and price", "add the header bidder,item,price", read, fits)


def _as_pairs(table: Table, reader: Reader) -> Iterator[LayoutClaim | Decline]:
    """Claim two columns, perhaps after row labels, whose names do not say which has the items."""
    table = _with_a_row_for_each(table, reader.instance)
    has_row_labels = table.names[:1] == [""]
    first = 1 if has_row_labels and table.width == 3 else 0
    if table.width != first + 2 or any(len(row.cells) < table.width for row in table.filled):
        yield Decline("a price beside each item", "it does not have two columns")
        return

    is_index = has_row_labels and first == 0
    second = first + 1
    for key, price, header in ((first, second, "item,price"), (second, first, "price,item")):
        fits = are_ids(table.column(key), "item", reader)
        is_usual = key == first and len(table.filled) > 1  # That reading can say best what is wrong.
        if fits or is_usual:
            read = partial(read_by_item, table, table.filled, reader, key=key, price=price, is_index=is_index)
            yield LayoutClaim(header.replace(",", " and "), f"add the header {header}", read, fits)


def _with_a_row_for_each(table: Table, instance: Instance) -> Table:
    """Mend the header if that leaves a row for each item: `Tea,4` is none, and `,0` is the one that pandas writes."""
    items = instance.items
    if table.header and len(table.filled) == items - 1 and len(table.header.cells) == table.width:
        table = table.without_header()
    if _header_begins_a_line(table, instance):
        table = table.without_header()
    if not table.header and table.filled and table.filled[0].cells in _PANDAS_HEADERS:
        headed = table.under_first_row()
        if len(headed.filled) == items or left_out_of_line(headed.column(0), instance):
            return headed
    return table


def _header_begins_a_line(table: Table, instance: Instance) -> bool:
    """Return whether the header has an item or a price, in a table that may list only a product line's items on sale.

    Nothing else would show that such a table has lost its first row.
    """
    if table.header is None or table.header.width != 2 or len(table.filled) >= instance.items:
        return False
    cells = table.header.cells[:2]
    has_an_item = any(left_out_of_line([cell], instance) for cell in cells)
    return instance.is_product_line and (has_an_item or any(map(is_number, cells)))


def _as_a_list(table: Table, rows: list[Row], reader: Reader) -> LayoutClaim | Decline:
    """Claim one row or one column, or lines of words as R's `write` wraps them."""
    widths = [max(row.width, 1) for row in rows]
    is_words = table.grid.separator == WHITE_SPACE
    is_one_line = table.width <= 1 or len(rows) == 1
    if not (is_one_line or (is_words and _is_wrapped(widths))):
        return Decline(_A_LIST, f"it has {len(rows)} rows of {table.width} fields")
    if len(rows) == 1 and len(table.names) > 1 and not is_words:
        return Decline(_A_LIST, "its labels are not the items'")

    items = reader.instance.items
    cells = []
    for row, width in zip(rows, widths, strict=True):
        cells += [(row.line, cell) for cell in row.cells[:width]]

    has_one_too_many = table.width == 1 and len(cells) == items + 1
    if has_one_too_many and rows[0].cells[0] == "0" and not table.grid.is_bare:
        raise InputError(
            f"line {rows[0].line}: found {len(rows)} prices for {plural(items, 'item')}. If this 0 is the "
            "column name that pandas writes, name the column `price` or save with header=False"
        )

    read = partial(read_list, table, cells, reader)
    return LayoutClaim(_A_LIST, "write one price a line", read, fits=len(cells) == items)


def _is_wrapped(widths: list[int]) -> bool:
    """Return whether lines of so many words are full but for the last. Up to three in each would be a table."""
    if len(set(widths[:-1])) != 1:
        return False
    return widths[-1] < widths[0] or widths[-1] == widths[0] > 3


def _on_its_side(table: Table, reader: Reader) -> list[LayoutClaim]:
    """Claim a table with a column for each item."""
    rows = [row for row in table.without_header().filled if row.width >= table.width]
    if table.grid.is_bare or not 1 < len(rows) <= _MOST_SIDEWAYS_ROWS or table.width < reader.instance.items:
        return []

    columns = zip(*(row.cells[: table.width] for row in rows), strict=True)
    turned_rows = [Row(rows[-1].line, list(cells)) for cells in columns]
    upright = Table.of(CellGrid(turned_rows, table.grid.separator))

    price = upright.column_for("price")
    if price is not None:
        return _with_price_column(upright, price, reader)
    return [answer for answer in _as_pairs(upright, reader) if isinstance(answer, LayoutClaim) and answer.fits]

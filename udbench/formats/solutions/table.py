"""Solutions as tables: a list of prices, a price beside each item, or the authors' `bidder item price` rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from itertools import islice

from udbench.core.errors import InputError, RejectedError, plural, quote
from udbench.core.numbers import NOTHING, show
from udbench.core.pricing import Pricing
from udbench.core.terms import Side
from udbench.formats.price_lines import show_prices
from udbench.formats.solutions.prices import Reader
from udbench.formats.tables.claims import Decline, Reading, settle
from udbench.formats.tables.delimited import content_lines, grid_of_text
from udbench.formats.tables.grid import MARGINS, Grid, Row, Table
from udbench.formats.tables.marks import plain_numbers
from udbench.formats.tables.numbers import MISSING, UNWORKED, is_integer, is_value, to_integer
from udbench.formats.tables.writing import Cell
from udbench.objects.arrays import are_names
from udbench.objects.instance import Instance
from udbench.objects.labels import LabelError, folded, ids_by_name, numbering, numbers_of, places_of, role_of
from udbench.objects.solution import Solution

Answer = Reading[Solution] | Decline
_PRICE_WITH_COMMA = re.compile(r"[0-9]{1,18}(,[0-9]+)?|inf", re.IGNORECASE)
_SIDES: tuple[Side, ...] = ("bidder", "item")
_KEYED = "a price beside each item"
_MOST_LYING = 3  # rows of a table that lies on its side: labels, ids and prices


def parse_solution_table(text: str, reader: Reader) -> Solution:
    most = 10 * (reader.instance.bidders + reader.instance.items) + 1000
    for line, _ in islice(content_lines(text), most, most + 1):
        raise RejectedError(f"line {line}: far more rows than this instance has bidders or items")
    column = Table.of(grid_of_text(text, one_column=True)) if _is_one_column(text, reader) else None
    return solution_of(grid_of_text(text), reader, [_listed(column, column.body, reader)] if column else [])


def solution_of(grid: Grid, reader: Reader, others: Sequence[tuple[bool, Answer]] = ()) -> Solution:
    """`others` are the answers of layouts that cut the text into cells in another way."""
    table, instance = Table.of(grid).trimmed(), reader.instance
    if table.header and table.columns("value") and table.columns("bidder") and not table.columns("price"):
        raise InputError(f"line {table.header.line}: this is an instance. Are the arguments swapped? It comes first")
    sizes = [str(count) for count in (instance.bidders, instance.items, instance.valuations)]
    if len(table.filled) > 1 and table.filled[0].cells == sizes:
        raise InputError(f"line {table.filled[0].line}: this is the instance itself, but a solution was expected")
    answers = [*others, *_answers(table, reader)]
    fitting = [answer for fits, answer in answers if fits]
    nearest = [answer for _, answer in answers if isinstance(answer, Reading)][:1]  # reading it will name its fault
    line = (table.header if table.names and table.header else (table.filled or grid.rows)[0]).line
    return settle(fitting or nearest or [answer for _, answer in answers], line, _alike)[0]


def format_price_list(pricing: Pricing) -> str:
    return "".join(f"{price}\n" for price in show_prices(pricing, "inf"))


def price_rows(pricing: Pricing, names: list[str] | None) -> list[list[Cell]]:
    rows: list[list[Cell]] = [["item", "price"]]
    rows += [
        [item, price if price == "inf" else Decimal(price)] for item, price in enumerate(show_prices(pricing, "inf"))
    ]
    return [[*row, name] for row, name in zip(rows, ["name", *names], strict=True)] if names else rows


def _alike(one: Solution, other: Solution) -> bool:
    return one.prices == other.prices and (one.allocation is None) == (other.allocation is None)


def _is_one_column(text: str, reader: Reader) -> bool:
    """Whether lines such as `4,25` may be prices with decimal commas: one an item, with a sign of being no pairs."""
    items = reader.instance.items
    lines = [line.strip() for _, line in islice(content_lines(text), items + 1)]
    if len(lines) != items or not all(_PRICE_WITH_COMMA.fullmatch(line) for line in lines):
        return False
    no_pairs = any("," not in line or int(line.partition(",")[0]) > items for line in lines)
    return any("," in line for line in lines) and (no_pairs or reader.decimal_mark is not None)


def _answers(table: Table, reader: Reader) -> Iterator[tuple[bool, Answer]]:
    """Each layout's answer, and whether the table also has just what the instance needs for it."""
    instance, price = reader.instance, table.column("price")
    if price is not None and not any(map(is_value, filter(None, table.names))):
        yield from _named(table, price, reader)
        return
    if table.header and table.names and all(role_of(name) in ("bidder", "item") for name in table.names):
        raise InputError(f"line {table.header.line}: expected a column `price`")
    if table.names[:1] == [""] and len(table.names) == 2:
        yield from _named(table, 1, reader)  # an unnamed column, beside the row labels of pandas or R
        return
    rows = table.body if table.width <= 1 else table.filled
    if table.width == 3 and rows and (len(rows) > 1 or instance.bidders == 1):
        read = partial(_purchases, table, (0, 1, 2), 3, reader)
        fits = len(rows) == instance.bidders and _are_ids([row.cells[0] for row in rows], "bidder", reader)
        yield fits, Reading("bidder, item and price", "add the header bidder,item,price", read)
    yield from _keyed(table, reader)
    yield _listed(table, rows, reader)
    lying = [row for row in table.without_header().filled if row.width >= table.width]
    if not table.grid.is_bare and 1 < len(lying) <= _MOST_LYING and table.width >= instance.items:
        columns = zip(*(row.cells[: table.width] for row in lying), strict=True)
        standing = Table.of(Grid([Row(lying[-1].line, list(cells)) for cells in columns], table.grid.separator))
        if standing.column("price") is not None:
            yield from _named(standing, standing.column("price") or 0, reader)
        else:
            yield from ((fits, answer) for fits, answer in _keyed(standing, reader) if fits)


def _named(table: Table, price: int, reader: Reader) -> Iterator[tuple[bool, Answer]]:
    """The prices are in a known column. Any other column that could say whose they are must agree with the rest."""
    width, bidder, items = Row(0, table.names).width, table.column("bidder"), table.columns("item")
    if bidder is not None and items:
        read = partial(_purchases, table, (bidder, table.column("item") or 0, price), width, reader)
        yield True, Reading("bidder, item and price", "", read)
        return
    rows = list(table.of_width(width, table.body if width == 1 else None))
    if len(rows) == reader.instance.items + 1 and any(cell.lower() in MARGINS for cell in rows[-1].cells):
        rows = rows[:-1]
    others = [k for k in range(width) if k != price and any(row.cells[k] for row in rows)]
    keys = [k for k in items or others if _are_ids([row.cells[k] for row in rows], "item", reader)]
    keys = [k for k in keys if role_of(table.names[k]) in ("item", "id")] or keys
    keys = keys or items[:1] or [k for k in others[:1] if k < price or role_of(table.names[k])]
    if not keys and reader.instance.names("item"):  # a column with some of the names is meant to have them all
        known = set(map(folded, reader.instance.labels("item")))
        keys = [k for k in others if any(folded(row.cells[k]) in known for row in rows)][:1]
    for key in keys:
        read = partial(_by_item, table, rows, key, price, reader, table.names[key] == "")
        yield True, Reading(f"the items in {quote(table.names[key])}", "name that column `item`", read)
    if not keys:
        yield (
            True,
            Reading("a list", "", partial(_of_cells, table, [(row.line, row.cells[price]) for row in rows], reader)),
        )


def _keyed(table: Table, reader: Reader) -> Iterator[tuple[bool, Answer]]:
    """Two columns, perhaps after row labels, without names that say which has the items."""
    count = reader.instance.items
    if table.header and len(table.filled) == count - 1 and len(table.header.cells) == table.width:
        table = table.without_header()  # a first row with an item's name in it
    if not table.header and len(table.filled) == count + 1 and table.filled[0].cells[0] in ("", "0"):
        table = table.under_first_row() if table.filled[0].cells in (["", "0"], ["0", "1"], ["", "0", "1"]) else table
    skip = int(table.width == 3 and table.names[:1] == [""])
    if table.width != 2 + skip or any(len(row.cells) < table.width for row in table.filled):
        yield False, Decline(_KEYED, "it does not have two columns")
        return
    for key, price, header in ((skip, skip + 1, "item,price"), (skip + 1, skip, "price,item")):
        fits = _are_ids([row.cells[key] for row in table.filled], "item", reader)
        if fits or (key < price and len(table.filled) > 1):
            read = partial(_by_item, table, table.filled, key, price, reader, table.names[:1] == [""] and not skip)
            yield fits, Reading(header.replace(",", " and "), f"add the header {header}", read)


def _listed(table: Table, rows: list[Row], reader: Reader) -> tuple[bool, Answer]:
    """One row or one column, or lines of words as R's `write` wraps them."""
    count, widths = reader.instance.items, [max(row.width, 1) for row in rows]
    wrapped = (
        table.grid.separator == " "
        and len(set(widths[:-1])) == 1
        and (widths[-1] < widths[0] or widths[0] == widths[-1] > 3)
    )
    if not (table.width <= 1 or len(rows) == 1 or wrapped):
        return False, Decline("a list of prices", f"it has {len(rows)} rows of {table.width} fields")
    if len(rows) == 1 and table.header and len(table.names) > 1 and table.grid.separator != " ":
        return False, Decline("a list of prices", "its labels are not the items'")
    cells = [(row.line, cell) for row, width in zip(rows, widths, strict=True) for cell in row.cells[:width]]
    if table.width == 1 and len(cells) == count + 1 and cells[0][1] == "0" and not table.grid.is_bare:
        raise InputError(
            f"line {rows[0].line}: found {len(rows)} prices for {plural(count, 'item')}. If this 0 is the "
            "column name that pandas writes, name the column `price` or save with header=False"
        )
    return len(cells) == count, Reading(
        "a list of prices", "write one price a line", partial(_of_cells, table, cells, reader)
    )


def _are_ids(labels: list[str], side: Side, reader: Reader) -> bool:
    count, names = getattr(reader.instance, f"{side}s"), reader.instance.names(side)
    are_names = bool(names) and set(map(folded, labels)) == set(map(folded, names or []))
    return len(labels) == count and (are_names or numbering(_plain(labels)) is not None)


def _plain(labels: list[str]) -> list[str]:
    """With 3e0 as 3."""
    return [str(int(float(label))) if is_integer(label) and not label.isdigit() else label for label in labels]


def _in_order(rows: list[Row], column: int, side: Side, reader: Reader, is_index: bool = False) -> list[Row]:
    """One row for each id. R counts its row labels from 1, and says nothing by it."""
    instance, labels = reader.instance, _plain([row.cells[column] for row in rows])
    numbers, first_id = numbers_of(labels), reader.first_id
    if is_index and numbers is not None and numbering(labels) is not None:
        first_id = int(numbers.min())
    try:
        return [rows[k] for k in places_of(labels, getattr(instance, f"{side}s"), instance.names(side), side, first_id)]
    except LabelError as error:
        raise InputError(f"line {rows[error.place].line}: {error}") from None


def _pricing(table: Table, cells: list[tuple[int, str]], reader: Reader) -> Pricing:
    """NA and an empty cell are how R and pandas write a NaN, so they withhold nothing."""
    for line, cell in cells:
        if cell.startswith(UNWORKED):
            raise InputError(f"line {line}: a formula that was never worked out. Open the workbook and save it again")
        if cell.lower() in MISSING - {"null", "none", "nan"}:
            raise InputError(f"line {line}: the price is missing; null or inf withholds an item")
    prices = plain_numbers(cells, table.grid.separator, reader.decimal_mark, "--solution-decimal-mark")
    return reader.pricing(prices, lambda k: f"line {cells[k][0]}")


def _of_cells(table: Table, cells: list[tuple[int, str]], reader: Reader) -> Solution:
    return reader.listed(Solution(_pricing(table, cells, reader)))


def _by_item(table: Table, rows: list[Row], key: int, price: int, reader: Reader, is_index: bool) -> Solution:
    ordered = _in_order(rows, key, "item", reader, is_index)
    solution = Solution(_pricing(table, [(row.line, row.cells[price]) for row in ordered], reader))

    # The row numbers that pandas and R write by themselves say no more than a bare list does.
    labels = [row.cells[key] for row in rows]
    names = reader.instance.names("item")
    if is_index and names is not None and not are_names(labels, names):
        return reader.listed(solution)
    return solution


def _purchases(table: Table, columns: tuple[int, int, int], width: int, reader: Reader) -> Solution:
    """Its numbers are ids, even where a sheet has numbered its rows or columns from 1."""
    instance, allocation, sales = reader.instance, [], []
    counting = [
        f"{side}_names"
        for side in _SIDES
        if (own := instance.names(side)) and own[0] == "1" and numbering(own) is not None
    ]
    if counting:
        instance = replace(
            instance, metadata={key: own for key, own in instance.metadata.items() if key not in counting}
        )
        reader = replace(reader, instance=instance)
    by_name = ids_by_name(
        instance.names("item"), (cell for row in table.filled for cell in row.cells[columns[1] :][:1])
    )
    for line, cells in _in_order(list(table.of_width(width)), columns[0], "bidder", reader):
        allocation.append(_item(instance, cells[columns[1]], line, by_name, reader.first_id))
        if allocation[-1] != NOTHING:
            sales.append((allocation[-1], line, cells[columns[2]]))
    paid = _pricing(table, [(line, cell) for _, line, cell in sales], reader)
    first_sale: dict[int, int] = {}
    for k, (item, line, cell) in enumerate(sales):
        first = first_sale.setdefault(item, k)
        if paid[k] != paid[first]:
            before = "inf" if paid[first] is None else show(paid[first] or 0)
            raise InputError(f"line {line}: item {item} costs {cell} here, but {before} on line {sales[first][1]}")
    prices = [paid[first_sale[item]] if item in first_sale else None for item in range(instance.items)]
    return Solution(Pricing.of(prices), allocation)


def _item(instance: Instance, cell: str, line: int, by_name: dict[str, int], first_id: int | None) -> int:
    if cell in by_name or cell.lower() in MISSING:
        return by_name.get(cell, NOTHING)
    item = to_integer(cell, line, "the item")
    item = item if item == NOTHING else item - (first_id or 0)
    if not NOTHING <= item < instance.items:
        raise RejectedError(f"line {line}: item {cell} is not one of this instance's {instance.items} items")
    return item

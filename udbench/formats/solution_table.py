"""Solutions as text: a plain list of prices, `item,price` rows, or the authors' `bidder item price` rows."""

import re
from itertools import islice

from udbench.core.errors import InputError, RejectedError, plural
from udbench.core.instance import Instance
from udbench.core.numbers import show
from udbench.core.pricing import Pricing
from udbench.core.solution import NOTHING, Solution
from udbench.formats.price_lines import show_prices
from udbench.formats.text import BIDDER, ITEM, MISSING, VALUE, Row, Table, content_lines, read_table, to_integer

_PRICE_WITH_COMMA = re.compile(r"[0-9]{1,18}(,[0-9]+)?|inf", re.IGNORECASE)
_FROM_ONE = "so the ids seem to count from 1. --solution-first-id 1 reads them so"


def parse_solution_table(text: str, instance: Instance, first_id: int | None) -> Solution:
    table = read_table(text, one_column=_is_one_column(text, instance))
    if table.header and table.column(*VALUE) is not None and table.column(*BIDDER) is not None:
        raise InputError(f"line {table.header.line}: this is an instance. Are the arguments swapped? It comes first")
    bidder, item, price = table.column(*BIDDER), table.column(*ITEM), table.column("price")
    if price is None and table.names[:1] == [""] and len(table.names) == 2:
        price = 1  # an unnamed column, beside the row labels of pandas or R
    if price is not None:
        rows = _at_most(table, len(table.names), instance)
        if item is None:
            return _from_list([(row.line, row.fields[price]) for row in rows])
        if bidder is None:
            return _from_items(rows, item, price, instance, first_id)
        return _from_purchases(rows, (bidder, item, price), instance, first_id)
    if table.header and len(table.names) == len(table.first.fields) == (item is not None) + (bidder is not None):
        raise InputError(f"line {table.header.line}: expected a column `price`")
    return _without_header(table, instance, first_id)


def format_price_list(pricing: Pricing) -> str:
    return "".join(f"{price}\n" for price in show_prices(pricing, "inf"))


def format_price_csv(pricing: Pricing) -> str:
    return "item,price\n" + "".join(f"{item},{price}\n" for item, price in enumerate(show_prices(pricing, "inf")))


def _is_one_column(text: str, instance: Instance) -> bool:
    """Whether lines such as `4,25` are prices with decimal commas: they are one an item, and cannot be `item,price`."""
    lines = [line.strip() for _, line in islice(content_lines(text), instance.items + 1)]
    if len(lines) != instance.items or not all(_PRICE_WITH_COMMA.fullmatch(line) for line in lines):
        return False
    return any("," not in line or int(line.partition(",")[0]) > instance.items for line in lines)


def _without_header(table: Table, instance: Instance, first_id: int | None) -> Solution:
    width = max((k + 1 for k, field in enumerate(table.first.fields) if field), default=1)
    if table.first.fields == [str(count) for count in (instance.bidders, instance.items, instance.valuations)]:
        if len(list(islice(table.rows, 2))) == 2:
            raise InputError(f"line {table.first.line}: this is the instance itself, where a solution was expected")
        return _from_list([(table.first.line, field) for field in table.first.fields])
    rows = _at_most(table, width, instance)
    one_purchase = width == 3 and instance.bidders == 1 and instance.items != 3
    one_item = width == 2 and instance.items == 1
    if width == 1 or (len(rows) == 1 and not one_purchase and not one_item):
        if len(rows) == instance.items + 1 and rows[0].fields == ["0"]:
            raise InputError(
                f"line {rows[0].line}: found {len(rows)} prices for {plural(instance.items, 'item')}. If this 0 is the "
                "column name that pandas writes, name the column `price` or save with header=False"
            )
        return _from_list([(row.line, field) for row in rows for field in row.fields])
    if width == 2:
        return _from_items(rows, 0, 1, instance, first_id)
    if width == 3:
        return _from_purchases(rows, (0, 1, 2), instance, first_id)
    raise InputError(
        f"line {rows[0].line}: expected a list of prices, `item,price` or `bidder item price`, "
        f"found {len(rows)} rows of {width} fields"
    )


def _at_most(table: Table, width: int, instance: Instance) -> list[Row]:
    """The rows, unless they are so many that no reading could fit."""
    most = 10 * (instance.bidders + instance.items) + 1000
    rows = list(islice(table.of_width(width), most + 1))
    if len(rows) > most:
        raise RejectedError(f"line {rows[-1].line}: far more rows than this instance has bidders or items")
    return rows


def _pricing(prices: list[tuple[int, str]]) -> Pricing:
    """From lines and fields. NA and an empty field are how R and pandas write a NaN, so they withhold nothing."""
    for line, field in prices:
        if field.lower() in ("", "na"):
            raise InputError(f"line {line}: the price is missing; null or inf withholds an item")
    return Pricing.of((field for _, field in prices), lambda k: f"line {prices[k][0]}")


def _from_list(prices: list[tuple[int, str]]) -> Solution:
    return Solution(_pricing(prices))


def _by_id(rows: list[Row], column: int, name: str, count: int, first_id: int | None) -> list[Row]:
    """One row for each id, in order."""
    by_id: dict[int, Row] = {}
    for row in rows:
        key = to_integer(row.fields[column], row.line, f"the {name}")
        if key in by_id:
            raise InputError(f"line {row.line}: {name} {key} is listed again, after line {by_id[key].line}")
        by_id[key] = row
    if first_id is None and 0 not in by_id and count in by_id:
        raise InputError(f"line {by_id[count].line}: there is {name} {count} and no {name} 0, {_FROM_ONE}")
    ids = range(first_id or 0, count + (first_id or 0))
    for key, row in by_id.items():
        if key not in ids:
            raise RejectedError(f"line {row.line}: {name} {key} is not one of this instance's {plural(count, name)}")
    for key in ids:
        if key not in by_id:
            raise RejectedError(f"found {plural(len(rows), 'row')} for {plural(count, name)}: {name} {key} has none")
    return [by_id[key] for key in ids]


def _from_items(rows: list[Row], item: int, price: int, instance: Instance, first_id: int | None) -> Solution:
    return _from_list([(row.line, row.fields[price]) for row in _by_id(rows, item, "item", instance.items, first_id)])


def _from_purchases(
    rows: list[Row], columns: tuple[int, int, int], instance: Instance, first_id: int | None
) -> Solution:
    allocation, sales = [], []
    for line, fields in _by_id(rows, columns[0], "bidder", instance.bidders, first_id):
        field = fields[columns[1]]
        item = NOTHING if field.lower() in MISSING else to_integer(field, line, "the item")
        item = item if item == NOTHING else item - (first_id or 0)
        if not NOTHING <= item < instance.items:
            raise RejectedError(f"line {line}: item {field} is not one of this instance's {instance.items} items")
        allocation.append(item)
        if item != NOTHING:
            sales.append((item, line, fields[columns[2]]))
    paid = _pricing([(line, field) for _, line, field in sales])
    first_sale: dict[int, int] = {}
    for k, (item, line, field) in enumerate(sales):
        first = first_sale.setdefault(item, k)
        if paid.numerators[k] != paid.numerators[first]:
            before = "inf" if paid[first] is None else show(paid[first] or 0)
            raise InputError(f"line {line}: item {item} costs {field} here, but {before} on line {sales[first][1]}")
    return Solution([paid[first_sale[i]] if i in first_sale else None for i in range(instance.items)], allocation)

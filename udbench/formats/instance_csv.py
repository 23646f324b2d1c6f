"""Instances as CSV: `bidder,item,value` rows, and telling those from a matrix."""

from udbench.core.errors import InputError
from udbench.core.instance import Instance
from udbench.formats.instance_matrix import parse_matrix
from udbench.formats.instance_text import format_triples, read_triples
from udbench.formats.options import ReadOptions
from udbench.formats.text import BIDDER, ITEM, VALUE, Table, is_number, read_table


def parse_csv(text: str, options: ReadOptions) -> Instance:
    table = read_table(text)
    bidder, item, value = table.column(*BIDDER), table.column(*ITEM), table.column(*VALUE)
    if bidder is not None and item is not None and value is not None:
        return _from_rows(table, (bidder, item, value), len(table.names), options)
    if table.header and table.column("price") is not None:
        raise InputError(f"line {table.header.line}: a `price` column belongs to a solution. The instance comes first")
    if table.header and bidder is not None and item is not None and options.layout is None:
        raise InputError(f"line {table.header.line}: expected a column `value` beside `bidder` and `item`")
    if options.layout == "rows":
        skip = int(table.names[:1] == [""])
        return _from_rows(table, (skip, skip + 1, skip + 2), skip + 3, options)
    if options.layout is None and _could_be_rows(table):
        raise InputError(
            f"line {table.first.line}: these three columns could be `bidder,item,value` rows or a matrix of three "
            "items. Add that header, or choose with --layout rows or --layout matrix"
        )
    return parse_matrix(table, options)


def format_csv(instance: Instance) -> str:
    """Rows. Two valuations of 0 may be added, to show where the ids begin and end."""
    last_bidder, last_item = instance.bidders - 1, instance.items - 1
    from_zero = (instance.bidder == 0).any() or (instance.item == 0).any()
    to_the_end = (instance.bidder == last_bidder).any() and (instance.item == last_item).any()
    opening = "" if from_zero or last_bidder == last_item == 0 else "0,0,0\n"
    closing = "" if to_the_end else f"{last_bidder},{last_item},0\n"
    return f"bidder,item,value\n{opening}{format_triples(instance, ',')}{closing}"


def _could_be_rows(table: Table) -> bool:
    ids = table.first.fields[:2]
    labelled = any(name == "" or name.startswith(BIDDER + ITEM) for name in table.names)
    return len(table.first.fields) == 3 and not labelled and all(is_number(x) and float(x) % 1 == 0 for x in ids)


def _from_rows(table: Table, columns: tuple[int, int, int], width: int, options: ReadOptions) -> Instance:
    rows = read_triples(table.of_width(max(width, 3)), columns, options.decimals)
    offset = options.offset(rows.bidder, rows.item, True, rows.at)
    bidder, item = rows.bidder - offset, rows.item - offset
    bidders, items = int(bidder.max(initial=0)) + 1, int(item.max(initial=0)) + 1
    return Instance.from_ticks(bidders, items, bidder, item, rows.ticks, rows.decimals, rows.at)

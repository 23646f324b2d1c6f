"""Which columns of a log have the bidder, the item and the value. A log has a row for each valuation."""

from collections import Counter
from typing import NamedTuple

from udbench.core.errors import InputError, plural
from udbench.formats.instances.ids import are_codes
from udbench.formats.instances.margins import are_names, has_repeats
from udbench.formats.options import ReadOptions
from udbench.formats.questions import Reply
from udbench.formats.tables.numbers import is_integer, is_value
from udbench.formats.tables.table import Table
from udbench.objects.labels import VALUATION_ROLES, log_key_of, numbering, role_of, side_of

_MOST_OFFERS = 3  # of a column that could have the values


class Triple(NamedTuple):
    """The columns that hold one valuation."""

    bidder: int
    item: int
    value: int


class LogShape(NamedTuple):
    """A table whose rows have `width` cells, and a valuation in each of these triples of columns."""

    table: Table
    triples: list[Triple]
    width: int


def log_by_labels(table: Table, options: ReadOptions) -> LogShape | None:
    """Return the log whose columns --columns names, or whose header has a word for each of the three."""
    if options.columns:
        table = table.with_header()
        triples = [Triple(*map(table.column_named, names)) for names in options.columns]
        return LogShape(table, list(dict.fromkeys(triples)), table.named_width)
    if not all(map(table.columns_for, VALUATION_ROLES)):
        return None

    # Each role has a column by now, so `column_for` never gives None.
    bidder, item, value = (table.column_for(role) or 0 for role in VALUATION_ROLES)
    return LogShape(table, [Triple(bidder, item, value)], table.named_width)


def log_by_position(table: Table, *, may_be_numbered: bool = True) -> LogShape:
    """Return the log in three columns, perhaps after row numbers. Those without a word for a role go in order."""
    table = _under_its_header(table)
    is_numbered = table.names[:1] == [""] or (may_be_numbered and numbering(table.column(0)) is not None)
    start = 1 if table.width == 4 and is_numbered else 0
    if table.width != start + 3:
        raise InputError(
            f"line {table.first_line}: expected the three columns of bidder, item and value, "
            f"found {plural(table.width, 'column')}. --columns BIDDER,ITEM,VALUE picks them"
        )

    columns = range(start, start + 3)
    roles = {k: role_of(table.names[k]) if k < len(table.names) else None for k in columns}
    by_role = {role: k for k, role in roles.items() if role in VALUATION_ROLES}
    unnamed = [k for k in columns if roles[k] not in VALUATION_ROLES]
    if len(by_role) + len(unnamed) < 3:
        raise InputError(f"line {table.first_line}: two columns have the same role. --columns BIDDER,ITEM,VALUE says")
    triple = Triple(*(by_role[role] if role in by_role else unnamed.pop(0) for role in VALUATION_ROLES))
    return LogShape(table, [triple], start + 3)


def _under_its_header(table: Table) -> Table:
    """Mend the header that `Table` has found: `ann,tea,4` is none, and `,0,1,2` is the one that pandas writes."""
    if table.header is None:
        is_from_pandas = len(table.body) > 1 and sorted(table.body[0].cells) == ["", "0", "1", "2"]
        return table.under_first_row() if is_from_pandas else table

    cells = table.header.cells
    if table.header.width == 3 and cells[0] and is_value(cells[2]) and not all(map(is_integer, cells[1:])):
        return table.without_header()
    return table


def may_be_log(table: Table, options: ReadOptions) -> bool:
    """Return whether a table that does not name all three columns of a log may still be one."""
    has_both_sides = table.columns_for("bidder") and table.columns_for("item")
    if not options.items and (has_both_sides or (table.columns_for("value") and table.width <= 3)):
        return True
    if options.terms:
        return False

    try:
        shape = log_by_position(table, may_be_numbered=False)
    except InputError:
        return False
    return not _has_labels_of_a_matrix(shape) and _has_cells_of_a_log(shape, is_from_pandas=table.header is None)


def _has_labels_of_a_matrix(shape: LogShape) -> bool:
    """Return whether the labels of three columns speak for a small matrix, such as `customer,Tea,Cake`."""
    table = shape.table
    start = shape.width - 3
    names = table.names[start : start + 3]
    firsts = table.column(0)
    if side_of(names[1:]) or (start and not all(map(is_integer, firsts))):
        return True
    if not names or any(role_of(name) in (*VALUATION_ROLES, "price") for name in names[1:]):
        return False

    # If names repeat, the matrix's own question offers the log.
    if not start and are_names(firsts) and not all(map(is_value, names[1:])):
        return True
    has_corner = role_of(names[0]) in ("bidder", "item") or names[0] == ""
    return has_corner and len(set(firsts)) == len(firsts)


def _has_cells_of_a_log(shape: LogShape, *, is_from_pandas: bool) -> bool:
    """Return whether one column could hold values, and two could hold ids."""
    columns = [shape.table.column(k) for k in shape.triples[0]]
    if len(columns[2]) > 1 and not any(map(is_value, columns[2])):
        return False
    if is_from_pandas and shape.table.header:
        return sum(numbering(list(set(cells))) is not None for cells in columns) >= 2
    return sum(all(is_integer(cell) or not is_value(cell) for cell in cells) for cells in columns) >= 2


def log_answers(table: Table, options: ReadOptions) -> list[Reply]:
    """Return the answers that read the table as a log, with the columns that its labels and repeats suggest."""
    try:
        shape = log_by_position(table, may_be_numbered=False)
    except InputError:
        return _answers_for_wide_table(table, options)

    (triple,) = shape.triples
    if len(shape.table.names) >= shape.width and all(shape.table.names[k] for k in triple):
        return [_answer_for(shape.table, triple, options)]
    return [Reply("a row is one valuation: bidder, item and value", {"--layout": "rows"})]


def _answers_for_wide_table(table: Table, options: ReadOptions) -> list[Reply]:
    """Return an answer for each likely triple of columns, or else one in which the user fills in the names."""
    triples = _likely_triples(table)
    if not triples:
        return [Reply("a row is one valuation, in the three columns that you name", {"--columns": "BIDDER,ITEM,VALUE"})]
    return [_answer_for(table, triple, options) for triple in triples]


def _likely_triples(table: Table) -> list[Triple]:
    """Return a triple for each column that may have the values, if a bidder's and an item's column can be told."""
    counts = Counter(table.names)
    labelled = [k for k, name in enumerate(table.names) if name and counts[name] == 1]
    keys = _likely_bidder_and_item(table, labelled)
    if keys is None:
        return []

    others = [k for k in labelled if k not in keys and not log_key_of(table.names[k])]
    values = [k for k in others if role_of(table.names[k]) == "value"]
    values = values or [k for k in others if not are_names(table.column(k))]
    return [Triple(*keys, value) for value in values[:_MOST_OFFERS]]


def _likely_bidder_and_item(table: Table, labelled: list[int]) -> tuple[int, int] | None:
    """Return the bidders' and the items' columns: by their labels, or else the first in which something repeats."""
    items = table.columns_for("item")
    people = [k for k in labelled if log_key_of(table.names[k]) == "person"]
    repeating = [k for k in labelled if k not in items and has_repeats(table.column(k))]

    bidders = table.columns_for("bidder") or people or repeating
    items = items or [k for k in repeating if k != bidders[0] and are_names(table.column(k))]
    return (bidders[0], items[0]) if bidders and items else None


def _answer_for(table: Table, triple: Triple, options: ReadOptions) -> Reply:
    """Return the answer that reads these columns. It also settles how their ids count, and any repeats."""
    names = [table.name_of(column) for column in triple]
    added: dict[str, str | list[str]] = {"--columns": names}
    meaning = "a row is one valuation, with its value in {}"

    bidders = table.column(triple.bidder)
    items = table.column(triple.item)
    if not options.ids and options.first_id is None and _are_mere_numbers([set(bidders), set(items)]):
        added["--ids"] = "names"
    if not options.repeated and len(set(zip(bidders, items, strict=True))) < len(bidders):
        added["--repeated"] = "mean"
        meaning += "; take the mean of repeated answers"
    return Reply(meaning, added, names[2])


def _are_mere_numbers(sides: list[set[str]]) -> bool:
    """Return whether the numbers of bidders or items are no ids from 0: none is 0, or they start far above it."""
    numbered = [labels for labels in sides if labels and all(map(is_integer, labels)) and not are_codes(labels)]
    if any(min(map(float, labels)) > 2 * len(labels) for labels in numbered):
        return True
    return bool(numbered) and not any("0" in labels for labels in numbered)

"""Which columns of a log have the bidder, the item and the value. A log has a row for each valuation."""

from collections import Counter
from typing import NamedTuple

from udbench.core.errors import InputError, plural
from udbench.formats.instances.ids import are_codes
from udbench.formats.instances.margins import are_distinct, are_names, has_repeats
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
    has_empty_corner = table.names[:1] == [""]
    is_numbered = has_empty_corner or (may_be_numbered and numbering(table.column(0)) is not None)
    start = 1 if table.width == 4 and is_numbered else 0
    if table.width != start + 3:
        raise InputError(
            f"line {table.first_line}: expected the three columns of bidder, item and value, "
            f"found {plural(table.width, 'column')}. --columns BIDDER,ITEM,VALUE picks them"
        )

    triple = _triple_among(table, range(start, start + 3))
    return LogShape(table, [triple], start + 3)


def _triple_among(table: Table, columns: range) -> Triple:
    """Give each of three columns the role that its label names. The others take the remaining roles in order."""
    by_role: dict[str, int] = {}
    unnamed = []
    for column in columns:
        role = role_of(table.names[column]) if column < len(table.names) else None
        if role is None or role not in VALUATION_ROLES:
            unnamed.append(column)
        elif role in by_role:
            raise InputError(
                f"line {table.first_line}: two columns have the same role. --columns BIDDER,ITEM,VALUE says"
            )
        else:
            by_role[role] = column

    remaining = [role for role in VALUATION_ROLES if role not in by_role]
    by_role.update(zip(remaining, unnamed, strict=True))
    return Triple(**by_role)


def _under_its_header(table: Table) -> Table:
    """Mend the header that `Table` has found: `ann,tea,4` is none, and `,0,1,2` is the one that pandas writes."""
    if table.header is None:
        is_from_pandas = len(table.body) > 1 and sorted(table.body[0].cells) == ["", "0", "1", "2"]
        return table.under_first_row() if is_from_pandas else table

    if table.header.width != 3:
        return table

    cells = table.header.cells
    has_numbers_as_labels = all(map(is_integer, cells[1:]))  # as `customer,1,2` has
    is_a_bid = cells[0] and is_value(cells[2]) and not has_numbers_as_labels
    return table.without_header() if is_a_bid else table


def may_be_log(table: Table, options: ReadOptions) -> bool:
    """Return whether a table that does not name all three columns of a log may still be one."""
    has_both_sides = table.columns_for("bidder") and table.columns_for("item")
    is_narrow_with_values = table.columns_for("value") and table.width <= 3
    if (has_both_sides or is_narrow_with_values) and not options.items:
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
    has_row_labels = start > 0
    names = table.names[start : start + 3]
    later_names = names[1:]
    first_column = table.column(0)

    if side_of(later_names):  # as in `item1,item2`
        return True
    if has_row_labels and not all(map(is_integer, first_column)):
        return True
    if not names or any(role_of(name) in (*VALUATION_ROLES, "price") for name in later_names):
        return False

    # If names repeat, the matrix's own question offers the log.
    if not has_row_labels and are_names(first_column) and not all(map(is_value, later_names)):
        return True
    has_corner = role_of(names[0]) in ("bidder", "item") or names[0] == ""
    return has_corner and are_distinct(first_column)


def _has_cells_of_a_log(shape: LogShape, *, is_from_pandas: bool) -> bool:
    """Return whether one column could hold values, and two could hold ids."""
    (triple,) = shape.triples
    values = shape.table.column(triple.value)
    if len(values) > 1 and not any(map(is_value, values)):
        return False

    may_be_ids = _are_counted if is_from_pandas and shape.table.header else _are_whole_or_text
    return sum(may_be_ids(shape.table.column(column)) for column in triple) >= 2


def _are_counted(cells: list[str]) -> bool:
    """Return whether these cells count from 0 or 1, in any order and with any repeats."""
    return numbering(list(set(cells))) is not None


def _are_whole_or_text(cells: list[str]) -> bool:
    return all(is_integer(cell) or not is_value(cell) for cell in cells)


def log_answers(table: Table, options: ReadOptions) -> list[Reply]:
    """Return the answers that read the table as a log, with the columns that its labels and repeats suggest."""
    try:
        shape = log_by_position(table, may_be_numbered=False)
    except InputError:
        return _answers_for_wide_table(table, options)

    (triple,) = shape.triples
    names = shape.table.names
    if len(names) >= shape.width and all(names[column] for column in triple):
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
    labelled = [column for column, name in enumerate(table.names) if name and counts[name] == 1]
    keys = _likely_bidder_and_item(table, labelled)
    if keys is None:
        return []

    others = [column for column in labelled if column not in keys and not log_key_of(table.names[column])]
    values = [column for column in others if role_of(table.names[column]) == "value"]
    if not values:
        values = [column for column in others if not are_names(table.column(column))]
    return [Triple(*keys, value) for value in values[:_MOST_OFFERS]]


def _likely_bidder_and_item(table: Table, labelled: list[int]) -> tuple[int, int] | None:
    """Return the bidders' and the items' columns: by their labels, or else the first in which something repeats."""
    items = table.columns_for("item")
    people = [column for column in labelled if log_key_of(table.names[column]) == "person"]
    repeating = [column for column in labelled if column not in items and has_repeats(table.column(column))]

    bidders = table.columns_for("bidder") or people or repeating
    if not items:
        items = [column for column in repeating if column != bidders[0] and are_names(table.column(column))]
    return (bidders[0], items[0]) if bidders and items else None


def _answer_for(table: Table, triple: Triple, options: ReadOptions) -> Reply:
    """Return the answer that reads these columns. It also settles how their ids count, and any repeats."""
    names = [table.name_of(column) for column in triple]
    added: dict[str, str | list[str]] = {"--columns": names}
    meaning = "a row is one valuation, with its value in {}"

    bidders = table.column(triple.bidder)
    items = table.column(triple.item)
    says_how_ids_count = options.ids or options.first_id is not None
    if not says_how_ids_count and _are_mere_numbers([set(bidders), set(items)]):
        added["--ids"] = "names"

    pairs = set(zip(bidders, items, strict=True))
    if not options.repeated and len(pairs) < len(bidders):
        added["--repeated"] = "mean"
        meaning += "; take the mean of repeated answers"
    return Reply(meaning, added, names[2])


def _are_mere_numbers(sides: list[set[str]]) -> bool:
    """Return whether the numbers of bidders or items are no ids from 0: none is 0, or they start far above it."""
    numbered = [labels for labels in sides if labels and all(map(is_integer, labels)) and not are_codes(labels)]
    if any(min(map(float, labels)) > 2 * len(labels) for labels in numbered):
        return True
    return bool(numbered) and not any("0" in labels for labels in numbered)

"""Asking about a matrix: the grounds of `doubts.py`, held against its rows, columns and cells."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import groupby

import numpy as np

from udbench.core.errors import quote
from udbench.core.numbers import Floats
from udbench.core.terms import Side
from udbench.formats.instances import doubts
from udbench.formats.instances.cells import VALUATIONS, NumberCells
from udbench.formats.instances.log_shapes import log_answers
from udbench.formats.instances.margins import are_names, has_repeats, names_column_among
from udbench.formats.instances.repeats import REPEATED, are_equal
from udbench.formats.instances.roles import MatrixLine, MatrixRoles
from udbench.formats.instances.shapes import may_turn_round, turn_round
from udbench.formats.options import LABELLED, ReadOptions
from udbench.formats.questions import Doubt, Reply, Way, keep, leave_out, question
from udbench.formats.tables.numbers import is_value
from udbench.objects.labels import folded, log_key_of, numbering, order_and_names, suggestion_of

_SIDES: tuple[Side, Side] = ("item", "bidder")
_MOST_WORDS = 3  # for no answer. A line with more texts than this, and than numbers, is one of text.
_LONGEST_LIST = 6  # More neighbouring items than this are listed as FIRST:LAST.
_EACH_ROW = Reply("take each row for a bidder of its own", {"--repeated": "keep"})


def ask_about_matrix(
    roles: MatrixRoles,
    by_role: dict[str, NumberCells],
    options: ReadOptions,
    earlier_doubts: Sequence[Doubt],
    offered_roles: Collection[str] = LABELLED.keys(),
) -> None:
    """Raise InputError with all the doubts and the ways on, if there are any doubts.

    `offered_roles` are those of LABELLED for which the user's command has an option.
    """
    inquiry = _Inquiry(roles, by_role, options, offered_roles)
    may_doubt = not options.reads_as_it_stands and bool(roles.table.names or roles.names_column is not None)

    # Each step passes over the rows and columns that an earlier one has doubted.
    for side in _SIDES:
        inquiry.find_unreadable_lines(side)
    if may_doubt:
        for side in _SIDES:
            inquiry.doubt_labels(side)
        for side in _SIDES:
            inquiry.doubt_figures(side)
    inquiry.find_missing_sizes()
    about_cells = [*earlier_doubts, *inquiry.doubts_about_cells(may_doubt)]
    about_repeats = inquiry.doubts_about_repeats() if may_doubt else []

    found = [*inquiry.doubted.values(), *about_cells, *about_repeats]
    if not found:
        return

    # Where names repeat beside a column such as `bid`, a way that reads a matrix would sell the other columns.
    as_a_log = inquiry.ways_as_a_log(names_repeat=bool(about_repeats))
    if as_a_log and about_repeats and roles.table.columns_for("value") and not options.drop:
        raise question([doubt._replace(answers=[]) for doubt in [*about_repeats, *earlier_doubts]], as_a_log)

    other_shapes = [
        *inquiry.ways_under_second_header(),
        *as_a_log,
        *inquiry.ways_with_items(about_cells, names_repeat=bool(about_repeats)),
    ]

    # An item may just have an unlucky name, in a sheet whose sizes and costs were rightly doubted.
    keeping = inquiry.ways_keeping_the_rest([*about_cells, *about_repeats])

    # Two labels on the wrong side make it likely that the matrix is turned round. One makes it only possible.
    turned_round = inquiry.ways_turned_round(about_cells)
    if len(inquiry.misplaced) > 1:
        raise question(found, first_ways=[*turned_round, *other_shapes], last_ways=keeping)
    raise question(found, first_ways=other_shapes, last_ways=[*keeping, *turned_round])


def rows_by_name(bidders: Sequence[MatrixLine]) -> list[list[int]]:
    """Group the bidders' positions by their names. One without a name is a group of its own."""
    groups: dict[str | int, list[int]] = {}
    for position, line in enumerate(bidders):
        groups.setdefault(line.label or position, []).append(position)
    return list(groups.values())


class _Inquiry:
    """Gathers at most one doubt about each bidder and each item of a matrix.

    A *line* is the row or the column of one bidder or one item, whichever way round the matrix is.
    """

    def __init__(
        self, roles: MatrixRoles, by_role: dict[str, NumberCells], options: ReadOptions, offered_roles: Collection[str]
    ) -> None:
        self.roles = roles
        self.offered_roles = offered_roles
        self.by_role = by_role
        self.options = options
        self.lines: dict[Side, list[MatrixLine]] = {"bidder": roles.bidders, "item": roles.items}
        self.doubted: dict[MatrixLine, Doubt] = {}
        self.suggested: dict[str, MatrixLine] = {}  # the line that may have each role of LABELLED
        self.misplaced: dict[str, MatrixLine] = {}  # the line that could have it if the matrix were turned round
        self._label_counts: Counter[str | None] = Counter()

    # What is not in doubt so far.

    def _undoubted(self, side: Side) -> list[int]:
        """Return the positions of the bidders or the items that are not in doubt."""
        return [k for k, line in enumerate(self.lines[side]) if line not in self.doubted]

    def _undoubted_lines(self, side: Side) -> list[MatrixLine]:
        return [line for line in self.lines[side] if line not in self.doubted]

    def _doubted_items(self) -> list[MatrixLine]:
        """Return the items in doubt for which no other role is suggested."""
        return [line for line in self.roles.items if line in self.doubted and line not in self.suggested.values()]

    def _undoubted_valuations(self, side: Side = "bidder") -> NumberCells:
        """Return the valuations that are not in doubt, with a row for each line of this side."""
        cells = self.by_role[VALUATIONS]
        if self.doubted:
            cells = cells[np.ix_(self._undoubted("bidder"), self._undoubted("item"))]
        return cells if side == "bidder" else cells.transposed()

    def _is_settled(self, side: Side) -> bool:
        """Return whether --items has named these, or their labels count as Q1, Q2 and Q3 do."""
        if side == "item" and self.options.items:
            return True
        return numbering([line.label or "" for line in self._undoubted_lines(side)]) is not None

    # Noting a doubt.

    def _name(self, line: MatrixLine) -> str:
        """Return what an option calls a line: its label, or its place if the label is not its alone."""
        if not self._label_counts:
            rows = self.roles.items if self.roles.is_transposed else self.roles.bidders
            self._label_counts.update([*self.roles.table.names, *(row.label for row in rows)])
        return line.name if self._label_counts[line.label] == 1 else line.place

    def _fault(self, line: MatrixLine, fault: str) -> None:
        """Note a line that cannot be read, and so can only be left out."""
        kind = "row" if line.is_row else "column"
        subject = f"the {kind} {quote(line.label)}" if line.label else f"this {kind}"
        self.doubted.setdefault(line, Doubt(line.place, f"{subject} {fault}", [leave_out(self._name(line))]))

    def _doubt(self, line: MatrixLine, finding: str, suggestion: Reply | None = None) -> None:
        """Note a doubt about a line, unless it has one already or --keep names it. A suggestion is offered first."""
        if line in self.doubted or self.options.keeps(line.name, line.place):
            return
        answers = [leave_out(self._name(line)), keep(self._name(line))]
        self.doubted[line] = Doubt(line.place, finding, [suggestion, *answers] if suggestion else answers)

    # The steps.

    def find_unreadable_lines(self, side: Side) -> None:
        """Note the lines of text, and those without a label of their own."""
        lines = self._undoubted_lines(side)
        if not (side == "item" and self.options.items):
            for position in _lines_of_text(self._undoubted_valuations(side), shares_words=side == "bidder"):
                self._fault(lines[position], "has text")

        may_be_nameless = side == "bidder" and (self.options.names or self.options.items)
        seen = set()
        for line in lines:
            if line.label == "" and not may_be_nameless:
                self._fault(line, "has no label")
            elif line.label and line.label in seen and side == "item":
                self._fault(line, "has the label of another")
            elif line.is_row and self.options.layout is None and not any(self.roles.table.body[line.position].cells):
                self._doubt(line, "this empty row could be a gap, or a bidder who values nothing")
            seen.add(line.label)

    def doubt_labels(self, side: Side) -> None:
        """Doubt the lines whose labels have a word such as `Total`, or are another label typed differently."""
        if self._is_settled(side):
            return
        lines = self._undoubted_lines(side)
        for position, line in enumerate(lines):
            if not line.label or self.options.keeps(line.name, line.place):
                continue
            role = suggestion_of(line.label, side, is_edge=position in (0, len(lines) - 1))
            if role or self._is_key_of_a_log(line):
                finding = f"{quote(line.label)} may be no {side}, going by its name"
                self._doubt(line, finding, self._suggestion(line, side, role))
            if role in LABELLED and LABELLED[role].side == side:
                self.misplaced.setdefault(role, line)

        for position, finding in doubts.twins([line.label or "" for line in lines]):
            self._doubt(lines[position], finding)

    def _is_key_of_a_log(self, line: MatrixLine) -> bool:
        """Return whether a column may number people, or may number their turns in a table without names."""
        key = log_key_of(line.name)
        if key is None or line.is_row:
            return False
        cells = self.roles.table.column(line.position)
        if not all(map(str.isdigit, cells)):
            return False
        if key == "person":
            return True
        return self.roles.names_column is None and has_repeats(cells) and numbering(list(set(cells))) is not None

    def _suggestion(self, line: MatrixLine, side: Side, role: str | None) -> Reply | None:
        """Return the answer that gives a line the role that its label suggests, if that role is still free."""
        name = self._name(line)
        is_free = role in self.offered_roles and role not in self.roles.labelled
        if role and is_free and LABELLED[role].side != side:
            return doubts.take_as(role, name) if self.suggested.setdefault(role, line) == line else None

        if side == "item" and self.roles.names_column is None and _is_like_ids(line):
            return _names_from(name)
        return None

    def doubt_figures(self, side: Side) -> None:
        """Doubt a first or last line that is the sum of the others, and a column that is constant."""
        lines = self._undoubted_lines(side)
        figures: Floats = self._undoubted_valuations(side).figures
        if self._is_settled(side) or not figures.size:
            return

        for position in doubts.summing_edges(figures):
            self._doubt(lines[position], f"{quote(lines[position].name)} is the sum of the others")
        if not lines[0].is_row:
            # An item that nobody values does no harm. It is doubted only where other columns are no items either.
            for position in doubts.constant_lines(figures, with_zeros=bool(self._doubted_items())):
                self._doubt(lines[position], f"{quote(lines[position].name)} is the same in every row")

    def find_missing_sizes(self) -> None:
        """Note the bidders that have no number in the column of sizes."""
        sizes = self.by_role.get("size")
        if sizes is None:
            return
        for position in np.flatnonzero(np.isnan(sizes.figures)).tolist():
            line = self.roles.bidders[position]
            finding = f"expected the size of {quote(line.name)}, found {quote(sizes.texts[position])}"
            self.doubted.setdefault(line, Doubt(sizes.place(position), finding, [leave_out(self._name(line))]))

    def doubts_about_cells(self, may_doubt: bool) -> list[Doubt]:
        """Return the doubts about single cells. Unless `may_doubt`, none is doubted for being high."""
        valuations = self._undoubted_valuations()
        by_role = {VALUATIONS: valuations}
        for role in self.roles.labelled:
            by_role[role] = self.by_role[role][self._undoubted(LABELLED[role].side)]

        found = list(doubts.unreadable_cells(by_role, self.options))
        if not self.options.reads_as_it_stands:
            found += doubts.percentages_among_amounts(by_role, self.options)

        # Items that are called item0, item1 and so on come from a program, which writes no codes.
        item_names = order_and_names([line.label or "" for line in self._undoubted_lines("item")], "item").names
        if may_doubt and item_names:
            item = np.broadcast_to(np.arange(len(item_names)), valuations.texts.shape)
            found += doubts.outliers(by_role, item, self.options)
        return found

    def doubts_about_repeats(self) -> list[Doubt]:
        """Return a doubt if a name has several rows. Where options pick the columns, mere copies need none."""
        if self.options.repeated:
            return []
        lines = self._undoubted_lines("bidder")
        numbers = self._undoubted_valuations().numbers
        for first, *others in rows_by_name(lines):
            if not others or self.options.keeps(lines[first].name):
                continue
            if self.options.names or self.options.items:
                others = [other for other in others if not all(map(are_equal, numbers[first], numbers[other]))]
            if others:
                again = lines[others[0]]
                finding = f"{quote(again.name)} is there again, after {lines[first].place}"
                return [Doubt(again.place, finding, [*REPEATED, _EACH_ROW])]
        return []

    def ways_keeping_the_rest(self, other_doubts: Sequence[Doubt]) -> list[Way]:
        """Return the way that takes each suggested role, and keeps the other doubted lines, if there are both."""
        suggested = self.suggested.values()
        way = []
        keeps_any = False
        for line, doubt in self.doubted.items():
            keeping = keep(self._name(line))
            if line not in suggested and keeping in doubt.answers:
                way.append(keeping)
                keeps_any = True
            else:
                way.append(doubt.answers[0])

        if not suggested or not keeps_any:
            return []
        return [way + [doubt.answers[0] for doubt in other_doubts]]

    # Ways on that read the table in another shape.

    @property
    def _may_have_another_shape(self) -> bool:
        return bool(self.roles.table.names) and not self.roles.is_transposed and not self.options.items

    def ways_as_a_log(self, *, names_repeat: bool) -> list[Way]:
        """Return the ways that read a log, if names repeat or if the second of three columns has text."""
        if not self._may_have_another_shape or self.options.says_matrix:
            return []
        table = self.roles.table
        if names_repeat or (table.width == 3 and are_names(table.column(1))):
            return [[answer] for answer in log_answers(table, self.options)]
        return []

    def ways_under_second_header(self) -> list[Way]:
        """Return the way that skips a header with gaps, such as one of groups, if the next row labels every column."""
        table = self.roles.table
        columns = self.roles.bidders if self.roles.is_transposed else self.roles.items
        if not any(column.label == "" for column in columns):
            return []

        next_row = table.body[0]
        labels = [next_row.cells[column.position] for column in columns]
        if any(map(is_value, labels)) or len(set(labels)) < len(labels):
            return []
        return [[Reply(f"take the labels from line {next_row.line}", {"--drop": [f"line {table.first_line}"]})]]

    def ways_turned_round(self, about_cells: Sequence[Doubt]) -> list[Way]:
        """Return the way that swaps bidders and items, if sizes, costs or the like stand on the wrong side."""
        if not self.misplaced or self.suggested or self.roles.labelled or not may_turn_round(self.options):
            return []

        # A corner such as `customer` counts for more than a single label does.
        table = self.roles.table
        if len(self.misplaced) == 1 and self.roles.names_column in table.columns_for("bidder"):
            return []

        way = [turn_round(self.roles.is_transposed)]
        way += [doubts.take_as(role, self._name(line)) for role, line in self.misplaced.items()]
        others = [doubt for line, doubt in self.doubted.items() if line not in self.misplaced.values()]
        return [way + [doubt.answers[0] for doubt in [*others, *about_cells]]]

    def ways_with_items(self, about_cells: Sequence[Doubt], *, names_repeat: bool) -> list[Way]:
        """Return the way for a survey's export, which names the undoubted items and the best column of names."""
        doubted_items = self._doubted_items()
        if not self._may_have_another_shape or not self._undoubted("item") or not doubted_items:
            return []

        best = self._best_names_column(doubted_items)
        keeps_its_names = best == self.roles.names_column
        if not self._is_worth_naming_items(len(doubted_items), keeps_its_names, names_repeat):
            return []

        way = [Reply("take only these items", {"--items": _in_spans(self._undoubted_lines("item"))})]
        if best is not None and not self.options.names:
            way.append(_names_from(self.roles.table.name_of(best)))
        remaining = [*self._doubts_beside_items(keeps_its_names), *about_cells]
        return [way + [doubt.answers[0] for doubt in remaining]]

    def _is_worth_naming_items(self, doubted_items: int, keeps_its_names: bool, names_repeat: bool) -> bool:
        """Say whether naming the items helps more than leaving out so many doubted columns would."""
        if names_repeat:
            return not keeps_its_names  # Only another column of names can end the repeats.
        if doubted_items > 1:
            return True

        # To leave out a single column is simpler, unless that would lose the names beside a column of row numbers.
        labels = [line.label or "" for line in self._undoubted_lines("bidder")]
        has_row_numbers = numbering(labels) is not None
        return has_row_numbers and not keeps_its_names

    def _doubts_beside_items(self, keeps_its_names: bool) -> list[Doubt]:
        """Return the doubts about rows and columns that still need an answer once the items are named."""
        lines = [line for line in self.suggested.values() if not line.is_row]
        # Under other names, the rows would be asked about in other words.
        if keeps_its_names:
            lines += [line for line in self.doubted if line.is_row]
        return [self.doubted[line] for line in lines]

    def _best_names_column(self, doubted_items: list[MatrixLine]) -> int | None:
        """Return the column that names the rows best, once those that are no items are free to do so."""
        column = self.roles.names_column
        if self.options.names or self.options.labels:
            return column
        candidates = [line.position for line in doubted_items]
        if column is not None:
            candidates.append(column)
        best = names_column_among(self.roles.table, sorted(candidates))
        if best is None and column is None and _is_like_ids(doubted_items[0]):
            return doubted_items[0].position
        return column if best is None else best


def _is_like_ids(line: MatrixLine) -> bool:
    """Return whether this is the first column, and has a label such as `subject` or `ResponseId`."""
    is_first_column = not line.is_row and line.position == 0
    return is_first_column and (log_key_of(line.name) == "person" or folded(line.name).endswith("id"))


def _names_from(column: str) -> Reply:
    return Reply("take the names from {}", {"--names": column}, column)


def _lines_of_text(cells: NumberCells, *, shares_words: bool) -> list[int]:
    """Return the rows of `cells` that hold text, and not just a few words for no answer.

    With `shares_words`, a text that stands beside numbers in any row counts as such a word in all rows.
    """
    is_number = ~np.isnan(cells.figures)
    is_text = ~is_number & (cells.numbers != "")
    if cells.texts.shape[1] < 2:
        return []

    counts = is_number.sum(axis=1)
    codes = set(cells.numbers[is_text & (counts > 0)[:, None]]) if shares_words else set()
    found = []
    for position in np.flatnonzero(is_text.any(axis=1)).tolist():
        words = set(cells.numbers[position][is_text[position]]) - codes
        if words and (not counts[position] or len(words) > max(_MOST_WORDS, counts[position])):
            found.append(position)
    return found


def _in_spans(items: list[MatrixLine]) -> list[str]:
    """Return the items as --items takes them, with a long run of neighbours as FIRST:LAST."""
    names = []
    # Within a run of neighbours, the place in the sheet and the place in the list differ by the same amount.
    for _, run in groupby(enumerate(items), key=lambda pair: pair[1].position - pair[0]):
        labels = [line.name for _, line in run]
        names += [f"{labels[0]}:{labels[-1]}"] if len(labels) > _LONGEST_LIST else labels
    return names

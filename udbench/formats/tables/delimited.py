"""Cutting text into a grid. Python's `csv` parses every line, before any counts as a comment."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator

from udbench.core.errors import InputError
from udbench.formats.tables.grid import CellGrid, Row
from udbench.formats.tables.numbers import is_number, is_value
from udbench.formats.tables.separators import COMMENT, REMARK, WHITE_SPACE, numbered_lines, separator_of
from udbench.formats.tables.writing import without_guard
from udbench.objects.labels import role_of

Lines = list[tuple[int, str]]  # each with its number

_WORD = re.compile(r"\S++")
_MOST_CELLS = 2 * 10**6  # on one line


def grid_of_text(text: str) -> CellGrid:
    """Return the cells of a text, whatever separates them."""
    separator = separator_of(text)
    if separator == WHITE_SPACE:
        lines = _without_remarks(text)
        cut = _at_each_space if _spaces_hold_empty_cells(_content(lines)) else _words
        return _without_comments([Row(number, cut(number, line)) for number, line in lines], WHITE_SPACE)

    rows = list(_parsed(text, separator))
    is_a_row_a_line = separator == "\t" and not any("\n" in cell for row in rows for cell in row.cells)
    if is_a_row_a_line and _tabs_only_line_up(_content(_without_remarks(text))):
        return grid_of_words(text)
    return _without_comments(rows, separator)


def grid_of_words(text: str) -> CellGrid:
    """Return the cells of a text in which any white space separates them, and nothing else does."""
    rows = [Row(number, _words(number, line)) for number, line in _without_remarks(text)]
    return _without_comments(rows, WHITE_SPACE)


def _without_remarks(text: str) -> Lines:
    """Return the numbered lines, each without a remark such as `# asked twice` after its last number."""
    if "#" not in text:
        return list(numbered_lines(text))
    return [(number, REMARK.sub("", line)) for number, line in numbered_lines(text)]


def _content(lines: Lines) -> Lines:
    """Return the lines that do not begin like a comment."""
    return [(number, line) for number, line in lines if not COMMENT.match(line)]


# Cutting lines into cells.


def _parsed(text: str, separator: str) -> Iterator[Row]:
    """Yield the rows by RFC 4180, so a cell in quotes may have line breaks."""
    if text.count(separator) > _MOST_CELLS:
        for number, line in numbered_lines(text):
            _check_length(number, line, separator)

    # Only a cell whose quotation mark is never closed reaches the second of two added lines.
    reader = csv.reader(io.StringIO(f"{text}\n\n", newline=""), delimiter=separator, skipinitialspace=True)
    last_line = text.count("\n") + 2
    has_remarks = " #" in text
    has_guards = "'" in text

    first_line = 1
    try:
        for parsed in reader:
            if parsed and reader.line_num == last_line:
                raise InputError(f"line {first_line}: a quotation mark opens a cell here, and none closes it")
            cells = [cell.strip() for cell in parsed]
            if has_remarks:
                cells = _before_remark(cells)
            if has_guards:
                cells = [without_guard(cell) for cell in cells]

            if len(cells) > 1 or any(cells) or parsed == [""]:
                yield Row(first_line, cells)
            first_line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {first_line}: {error}") from None


def _before_remark(cells: list[str]) -> list[str]:
    """Return the cells up to a number that a remark follows, as in `ann,4,5 # asked twice`."""
    if cells and not COMMENT.match(cells[0]):
        for k in range(1, len(cells)):
            number = REMARK.sub("", cells[k])
            if number != cells[k] and is_number(number):
                return [*cells[:k], number]
    return cells


def _words(number: int, line: str) -> list[str]:
    """Cut the line of this number at each run of white space outside quotes."""
    _check_length(number, line, None)
    if '"' not in line:
        return line.split()
    return _with_quotes(number, line.replace("\t", " ").strip(), " ", skip_spaces=True)


def _at_each(separator: str, number: int, line: str) -> list[str]:
    """Cut the line of this number at each separator outside quotes, so that a cell may be empty."""
    _check_length(number, line, separator)
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    return _with_quotes(number, line, separator, skip_spaces=False)


def _at_each_space(number: int, line: str) -> list[str]:
    return _at_each(" ", number, line)


def _with_quotes(number: int, line: str, separator: str, *, skip_spaces: bool) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=skip_spaces))
    except csv.Error as error:
        raise InputError(f"line {number}: {error}") from None
    return [cell.strip() for cell in cells]


def _check_length(number: int, line: str, separator: str | None) -> None:
    if len(line) > _MOST_CELLS and len(line.split(separator, _MOST_CELLS)) > _MOST_CELLS:
        raise InputError(f"line {number}: has more than the limit of {_MOST_CELLS:,} fields")


# What white space means.


def _numeric_rows(lines: Lines, separator: str) -> list[Row]:
    """Cut the lines at each separator, and return those with numbers in them."""
    rows = []
    for number, line in lines:
        cells = _at_each(separator, number, line)
        if any(is_number(word) for cell in cells for word in cell.split()):
            rows.append(Row(number, cells))

    has_title_with_number = len(rows) > 2 and len(rows[0].cells) == 1
    return rows[1:] if has_title_with_number else rows


def _are_even(rows: list[Row]) -> bool:
    return len({len(row.cells) for row in rows}) == 1


def _tabs_only_line_up(lines: Lines) -> bool:
    """Return whether tabs are mere white space here: spaces separate numbers too, or tabs leave uneven gaps."""
    rows = _numeric_rows(lines, "\t")
    for row in rows:
        if any(" " in cell and all(map(is_number, cell.split())) for cell in row.cells):
            return True
    return not _are_even(rows) and any("" in row.cells[: row.width] for row in rows)


def _spaces_hold_empty_cells(lines: Lines) -> bool:
    """Return whether each single space ends a cell, which may be empty, as pandas writes with sep=" "."""
    if not any("  " in line or line != line.strip(" ") for _, line in lines):
        return False

    rows = _numeric_rows(lines, " ")
    if not _are_even(rows) or _is_only_padding(rows, dict(lines)):
        return False

    # It is so if the words alone would not fill the rows, or the header.
    counts = [sum(map(bool, row.cells)) for row in rows]
    header = _at_each_space(*lines[0])
    fills_header = len(header) == len(rows[0].cells) > counts[-1] and all(header[1:])
    if len(set(counts)) > 1 or fills_header:
        return True
    raise InputError(
        f"line {rows[0].line}: two spaces in a row could hold an empty cell here, or be one gap. "
        "Separate the cells by commas, or write 0 in the empty ones"
    )


def _is_only_padding(rows: list[Row], line_by_number: dict[int, str]) -> bool:
    """Return whether all rows have their gaps in the same places, or their words line up."""
    gaps = {tuple(not cell for cell in row.cells) for row in rows}
    return len(gaps) == 1 or _are_aligned([line_by_number[row.line] for row in rows])


def _are_aligned(lines: list[str]) -> bool:
    """Return whether the words of all lines begin, or end, at the same places."""
    starts = {tuple(word.start() for word in _WORD.finditer(line)) for line in lines}
    ends = {tuple(word.end() for word in _WORD.finditer(line)) for line in lines}
    return len(starts) == 1 or len(ends) == 1


# Comments.


def _without_comments(rows: list[Row], separator: str) -> CellGrid:
    """Return the grid without its comments.

    A row that begins like a comment is data if it has the table's shape, and the header if it could be that.
    """
    rows = [row for row in rows if row.cells]
    marked = {k for k, row in enumerate(rows) if COMMENT.match(row.cells[0])}
    if not marked:
        return CellGrid(rows, separator)

    numeric = [k for k, row in enumerate(rows) if any(map(is_number, row.cells[1:]))]
    width = _usual_width([rows[k] for k in numeric if k not in marked] or [rows[k] for k in numeric])
    comments = {k for k in marked if not _has_shape(rows[k].cells, width, separator)}
    kept = [row for k, row in enumerate(rows) if k not in comments]

    first = min(set(range(len(rows))) - comments, default=0)
    header = _as_header(rows[first - 1], width, separator) if first > 0 and first in numeric else None
    if header:
        kept.insert(0, header)
    return CellGrid(kept, separator, comments=len(rows) - len(kept))


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows)
    return widths.most_common(1)[0][0] if widths else 0


def _has_shape(cells: list[str], width: int, separator: str) -> bool:
    """Return whether a row that begins like a comment is as wide as the data, and has values."""
    if separator == WHITE_SPACE and not cells[0].strip("#%/"):
        return False  # Between spaces, a sign by itself is no label.
    return len(cells) == width and any(map(is_value, cells[1:]))


def _as_header(comment: Row, width: int, separator: str) -> Row | None:
    """Return the header that a comment such as `# bidder item value` or `#,Tea,Cake` is, or None."""
    corner, *names = comment.cells
    label = corner.lstrip("#% ")
    if label or separator != WHITE_SPACE:
        names.insert(0, label)

    is_prose = separator == WHITE_SPACE or re.match(r"\W+ ", corner)
    if len(names) == width and (all(map(role_of, names)) or not is_prose):
        return Row(comment.line, names)
    return None

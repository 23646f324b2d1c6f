"""Text to a grid, whatever separates its cells. Python's `csv` parses every line, before any counts as a comment."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from udbench.core.errors import InputError
from udbench.formats.tables.grid import Grid, Row
from udbench.formats.tables.numbers import is_number, is_value
from udbench.formats.tables.writing import LIKE_A_FORMULA
from udbench.objects.labels import role_of

_LINE = re.compile(r"[^\n]*+\n?")
_COMMENT = re.compile(r'\s*+"?(#(?!N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?|NULL!)|%|//|```)|sep=.$')
_QUOTED = re.compile(r'"[^"]*+"')
_TOKEN = re.compile(r"\S++")
_REMARK = re.compile(r"(?<=[0-9])\s++#(?!N/A)[^,;|\t]*+$|(?<=[0-9])\s++#\s.*")  # after a line's last number
_SAMPLE = 40  # lines that the separator is judged by
_SAMPLE_SIZE = 1 << 22
_MOST_CELLS = 2 * 10**6  # on one line


def grid_of_text(text: str, one_column: bool = False) -> Grid:
    """With `one_column`, commas separate nothing."""
    sample = _QUOTED.sub("x", text[:_SAMPLE_SIZE])
    lines = [line for _, line in islice(content_lines(sample), _SAMPLE)]
    has_numbers = any(map(is_number, re.split(r"[\s;|,]+", " ".join(lines)[:10_000])))
    separator = " " if one_column else _separator(lines if has_numbers else sample.splitlines()[:_SAMPLE] or [""])
    rows = list(_parsed(text, separator)) if separator != " " else []
    if separator == " " or (separator == "\t" and not any("\n" in cell for row in rows for cell in row.cells)):
        numbered = [(number, _REMARK.sub("", line)) for number, line in _lines(text)]
        rows = [Row(number, _split(number, line, " ")) for number, line in numbered] if separator == " " else rows
        content = [(number, line) for number, line in numbered if not _COMMENT.match(line)]
        if not one_column and content and _other_white_space(content, separator):
            rows = [
                Row(n, cells) for n, line in numbered if (cells := _split(n, line, " ", each_space=separator == " "))
            ]
            separator = " "
    return _without_comments(rows, separator)


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """For a first look: those that cannot be comments."""
    return ((number, _REMARK.sub("", line)) for number, line in _lines(text) if not _COMMENT.match(line))


def _lines(text: str) -> Iterator[tuple[int, str]]:
    lines = (match[0].rstrip("\n") for match in _LINE.finditer(text))
    return ((number, line) for number, line in enumerate(lines, start=1) if line.strip() or "\t" in line)


def _parsed(text: str, separator: str) -> Iterator[Row]:
    """By RFC 4180, so a cell in quotes may have line breaks."""
    for number, line in _lines(text) if len(text) > _MOST_CELLS else ():
        _check_length(number, line, separator)
    reader = csv.reader(io.StringIO(f"{text}\n\n", newline=""), delimiter=separator, skipinitialspace=True)
    first, last, has_remarks, has_guards = 1, text.count("\n") + 2, " #" in text, "'" in text
    try:
        for parsed in reader:
            if parsed and reader.line_num == last:
                raise InputError(f"line {first}: a quotation mark opens a cell here, and none closes it")
            cells = [cell.strip() for cell in parsed]
            for k, cell in enumerate(cells) if has_remarks and not _COMMENT.match("".join(cells[:1])) else ():
                if is_number(before := _REMARK.sub("", cell)) and before != cell and k:
                    cells = [*cells[:k], before]
                    break
            if has_guards:
                cells = [cell[cell[:1] == "'" and bool(LIKE_A_FORMULA.match(cell)) :] for cell in cells]
            if len(cells) > 1 or any(cells) or parsed == [""]:
                yield Row(first, cells)
            first = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {first}: {error}") from None


def _without_comments(rows: list[Row], separator: str) -> Grid:
    """A row that begins like a comment is data if it has the table's shape, and its header if it could be that."""
    marked = {k for k, row in enumerate(rows) if _COMMENT.match(row.cells[0])}
    if not marked:
        return Grid(rows, separator)
    numeric = [k for k, row in enumerate(rows) if any(map(is_number, row.cells[1:]))]
    widths = Counter(len(rows[k].cells) for k in [k for k in numeric if k not in marked] or numeric)
    width, comments = max(widths, key=widths.__getitem__, default=0), set(marked)
    for k in (k for k in marked if len(rows[k].cells) == width and any(map(is_value, rows[k].cells[1:]))):
        if separator != " " or rows[k].cells[0].strip("#%/"):  # between spaces, a sign by itself is no label
            comments.remove(k)
    first = next((k for k in range(len(rows)) if k not in comments), 0)
    if first and first in numeric:
        line, (corner, *names) = rows[first - 1]
        names = [*[corner.lstrip("#% ")] * bool(corner.lstrip("#% ") or separator != " "), *names]
        is_header = all(map(role_of, names)) or (separator != " " and not re.match(r"\W+ ", corner))
        if len(names) == width and is_header:
            rows[first - 1], comments = Row(line, names), comments - {first - 1}
    return Grid([row for k, row in enumerate(rows) if k not in comments], separator, comments=len(comments))


def _separator(lines: list[str]) -> str:
    """Going by the lines with numbers in them, as a title may have any sign. A space stands for any white space."""
    bare = [_QUOTED.sub("x", line[:10_000]).strip(" \xa0") for line in lines]
    numeric = [line for line in bare if is_value(line) or any(map(is_number, re.split(r"[\s;|,]+", line)))] or bare
    data = numeric[len(numeric) // 2 :]  # past any title with a year in it
    for separator in ";|\t":
        if any(separator in line for line in data) and not (separator == "\t" and any(",\t" in line for line in data)):
            return separator
    if not any("," in line for line in data):
        return " "
    words = [line.split() for line in data]
    if all(len(own) > 1 and all(is_value(word) and "," not in (word[0], word[-1]) for word in own) for own in words):
        return " "  # numbers with decimal commas, between spaces
    headed = bare[0] not in numeric and len(numeric) < len(bare)
    return (
        " "
        if headed and not any("," in line for line in bare if line not in numeric) and _is_column(bare, numeric)
        else ","
    )


def _is_column(lines: list[str], numeric: list[str]) -> bool:
    """Whether these are numbers with decimal commas under one column's name, and not pairs under a title."""
    named = role_of([line for line in lines if line not in numeric][-1]) is not None
    return all(is_value(line) and line.count(",") <= 1 for line in numeric) and (
        named or not all("," in line for line in numeric)
    )


def _check_length(number: int, line: str, separator: str | None) -> None:
    if len(line) > _MOST_CELLS and len(line.split(separator, _MOST_CELLS)) > _MOST_CELLS:
        raise InputError(f"line {number}: has more than the limit of {_MOST_CELLS:,} fields")


def _split(number: int, line: str, separator: str, each_space: bool = False) -> list[str]:
    runs = separator == " " and not each_space
    _check_length(number, line, None if runs else separator)
    if '"' not in line:
        return line.split() if runs else [cell.strip() for cell in line.split(separator)]
    try:
        line = line.replace("\t", " ").strip() if runs else line
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=not each_space))
    except csv.Error as error:
        raise InputError(f"line {number}: {error}") from None
    return [cell.strip() for cell in cells]


def _other_white_space(lines: list[tuple[int, str]], separator: str) -> bool:
    """Whether tabs only line the columns up, or whether each single space ends a cell, which may be empty."""
    if not any(separator * 2 in line or separator in (line[0], line[-1]) or separator == "\t" for _, line in lines):
        return False
    single = [Row(number, _split(number, line, separator, each_space=True)) for number, line in lines]
    collapsed = [row for number, line in lines if (row := Row(number, _split(number, line, " "))).cells]
    numeric = [row for row in single if any(is_number(word) for cell in row.cells for word in cell.split())]
    numeric = numeric[len(numeric) > 2 and len(numeric[0].cells) == 1 :]  # a title with a number in it
    is_even = len({len(row.cells) for row in numeric}) == 1
    if separator == "\t":
        is_mixed = any(" " in cell and all(map(is_number, cell.split())) for row in numeric for cell in row.cells)
        is_even = is_even or not any("" in row.cells[: row.width] for row in numeric)
        return is_mixed or not is_even
    gaps = {tuple(not cell for cell in row.cells) for row in numeric}
    kept = {row.line for row in numeric}
    if not is_even or len(gaps) == 1 or _is_aligned([line for number, line in lines if number in kept]):
        return False
    if len({len(row.cells) for row in collapsed if row.line in kept}) > 1 or (
        len(single[0].cells) == len(numeric[0].cells) > len(collapsed[-1].cells) and all(single[0].cells[1:])
    ):
        return True
    raise InputError(
        f"line {numeric[0].line}: two spaces in a row could hold an empty cell here, or be one gap. "
        "Separate the cells by commas, or write 0 in the empty ones"
    )


def _is_aligned(lines: list[str]) -> bool:
    spans = [[match.span() for match in _TOKEN.finditer(line)] for line in lines]
    return any(len({tuple(span[edge] for span in own) for own in spans}) == 1 for edge in (0, 1))

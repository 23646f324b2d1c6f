"""Text to a grid, whatever separates its cells."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from udbench.core.errors import InputError
from udbench.core.labels import role_of
from udbench.formats.tables.grid import Grid, Row, is_number, is_value

_LINE = re.compile(r"[^\n]*+\n?")
_COMMENT = re.compile(r'\s*+"?(#(?!N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?|NULL!)|%|//|```)|sep=')
_QUOTED = re.compile(r'"[^"]*+"')
_TOKEN = re.compile(r"\S++")
_REMARK = re.compile(r"\s#\s.*|(?<=[0-9])\s++#(?!N/A)[^,;|\t]*+$")
_SAMPLE = 40  # lines that the separator is judged by
_MOST_CELLS = 2 * 10**6  # on one line


def grid_of_text(text: str, one_column: bool = False) -> Grid:
    """Comments and blank lines are passed over. With `one_column`, commas separate nothing."""
    lines = list(content_lines(text))
    separator = " " if one_column else _separator([line for _, line in lines[:_SAMPLE]])
    rows = [Row(number, _split(number, line, separator)) for number, line in lines]
    if separator in "\t " and not one_column:
        rows, separator = _of_white_space(lines, rows, separator)
    return Grid(_commented_header(text, rows) + rows, separator)


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    has_remarks = "#" in text
    for number, match in enumerate(_LINE.finditer(text), start=1):
        line = match[0].rstrip("\n")
        if (line.strip() or "\t" in line) and not _COMMENT.match(line):
            yield number, _REMARK.sub("", line) if has_remarks and '"' not in line else line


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


def _split(number: int, line: str, separator: str, each_space: bool = False) -> list[str]:
    runs = separator == " " and not each_space
    if len(line) > _MOST_CELLS and len(line.split(None if runs else separator, _MOST_CELLS)) > _MOST_CELLS:
        raise InputError(f"line {number}: has more than the limit of {_MOST_CELLS:,} fields")
    if '"' not in line:
        return line.split() if runs else [cell.strip() for cell in line.split(separator)]
    try:
        line = line.replace("\t", " ").strip() if runs else line
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=not each_space))
    except csv.Error as error:
        raise InputError(f"line {number}: {error}") from None
    return [cell.strip() for cell in cells]


def _of_white_space(lines: list[tuple[int, str]], rows: list[Row], separator: str) -> tuple[list[Row], str]:
    """Two tabs or spaces in a row may hold an empty cell, or only line the columns up."""
    if not any(separator * 2 in line or separator in (line[0], line[-1]) or separator == "\t" for _, line in lines):
        return rows, separator
    single = [Row(number, _split(number, line, separator, each_space=True)) for number, line in lines]
    collapsed = [row for number, line in lines if (row := Row(number, _split(number, line, " "))).cells]
    numeric = [row for row in single if any(is_number(word) for cell in row.cells for word in cell.split())]
    numeric = numeric[len(numeric) > 2 and len(numeric[0].cells) == 1 :]  # a title with a number in it
    is_even = len({len(row.cells) for row in numeric}) == 1
    if separator == "\t":
        is_mixed = any(" " in cell and all(map(is_number, cell.split())) for row in numeric for cell in row.cells)
        is_even = is_even or not any("" in row.cells[: row.width] for row in numeric)
        return (single, "\t") if is_even and not is_mixed else (collapsed, " ")
    gaps = {tuple(not cell for cell in row.cells) for row in numeric}
    kept = {row.line for row in numeric}
    if not is_even or len(gaps) == 1 or _is_aligned([line for number, line in lines if number in kept]):
        return collapsed, " "
    if len({len(row.cells) for row in collapsed if row.line in kept}) > 1 or (
        len(single[0].cells) == len(numeric[0].cells) > len(collapsed[-1].cells) and all(single[0].cells[1:])
    ):
        return single, " "
    raise InputError(
        f"line {numeric[0].line}: two spaces in a row could hold an empty cell here, or be one gap. "
        "Separate the cells by commas, or write 0 in the empty ones"
    )


def _is_aligned(lines: list[str]) -> bool:
    spans = [[match.span() for match in _TOKEN.finditer(line)] for line in lines]
    return any(len({tuple(span[edge] for span in own) for own in spans}) == 1 for edge in (0, 1))


def _commented_header(text: str, rows: list[Row]) -> list[Row]:
    """numpy.savetxt puts # before the header. It counts if it has a known name for every column."""
    if not rows or rows[0].line == 1 or not all(map(is_value, rows[0].cells)):
        return []
    line = next(islice(_LINE.finditer(text), rows[0].line - 2, None))[0].strip()
    cells = re.split(r"\s*[,;|\t]\s*|\s+", line.lstrip("#% "))
    return [Row(rows[0].line - 1, cells)] if len(cells) == len(rows[0].cells) and all(map(role_of, cells)) else []

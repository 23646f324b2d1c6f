"""Finding what separates the cells of a text file: commas, semicolons, bars, tabs or white space."""

import re
from collections.abc import Iterator
from itertools import islice

from udbench.formats.tables.numbers import is_number, is_value
from udbench.objects.labels import role_of

WHITE_SPACE = " "  # as a separator: any run of spaces and tabs
COMMENT = re.compile(r'\s*+"?(#(?!N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?|NULL!)|%|//|```)|sep=.$')
REMARK = re.compile(r"(?<=[0-9])\s++#(?!N/A)[^,;|\t]*+$|(?<=[0-9])\s++#\s.*")  # after a line's last number

_LINE = re.compile(r"[^\n]*+\n?")
_QUOTED = re.compile(r'"[^"]*+"')
_ANY_SEPARATOR = re.compile(r"[\s;|,]+")
_SAMPLE_LINES = 40
_SAMPLE_SIZE = 1 << 22
_LONGEST_LINE = 10_000  # characters of a line that are looked at


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line that is not blank with its number. A line of tabs is a row of empty cells."""
    for number, match in enumerate(_LINE.finditer(text), start=1):
        line = match[0].rstrip("\n")
        if line.strip() or "\t" in line:
            yield number, line


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines that cannot be comments, without any remark at their end."""
    for number, line in numbered_lines(text):
        if not COMMENT.match(line):
            yield number, REMARK.sub("", line)


def separator_of(text: str) -> str:
    """Return the separator, going by the first lines with numbers in them, as a title may have any sign."""
    whole_lines = _sample(text)
    lines = [line[:_LONGEST_LINE].strip(" \xa0") for line in whole_lines]
    numeric = [line for line in lines if is_value(line) or _has_number(line)] or lines
    data = numeric[len(numeric) // 2 :]  # past any title with a year in it

    if sign := _sign_other_than_comma(data):
        return "," if _is_within_names(sign, whole_lines) else sign
    if not any("," in line for line in data) or _has_decimal_commas(lines, numeric, data):
        return WHITE_SPACE
    return ","


def _sign_other_than_comma(lines: list[str]) -> str | None:
    """Return the first of a semicolon, a bar and a tab that is in these lines. Tabs after commas are only padding."""
    text = "\n".join(lines)
    signs = ";|" if ",\t" in text else ";|\t"
    for sign in signs:
        if sign in text:
            return sign
    return None


def _sample(text: str) -> list[str]:
    """Return the first lines, with an x for each text in quotes. Comments count only if nothing else has numbers."""
    sample = _QUOTED.sub("x", text[:_SAMPLE_SIZE])
    lines = [line for _, line in islice(content_lines(sample), _SAMPLE_LINES)]
    if _has_number(" ".join(lines)[:_LONGEST_LINE]):
        return lines
    return sample.splitlines()[:_SAMPLE_LINES] or [""]


def _has_number(line: str) -> bool:
    return any(map(is_number, _ANY_SEPARATOR.split(line)))


def _is_within_names(sign: str, lines: list[str]) -> bool:
    """Return whether commas separate the cells although this sign occurs, as in a name such as `A|1`."""
    table = [line for line in lines if "," in line or sign in line]
    commas = {line.count(",") for line in table}
    if len(commas) != 1 or commas == {0}:
        return False

    # Every line has as many commas. That is no chance if the sign is less regular.
    if len({line.count(sign) for line in table}) > 1:
        return True

    # Both are regular. The commas win if one comes first, and ends a known label or stands before numbers.
    corner = table[0].partition(",")[0]
    if sign in corner:
        return False
    return role_of(corner) is not None or all(is_value(cell.strip()) for cell in table[-1].split(",")[1:])


def _has_decimal_commas(lines: list[str], numeric: list[str], data: list[str]) -> bool:
    """Return whether the commas are within numbers, which stand between spaces or in a single column."""
    if all(_is_spaced_numbers(line) for line in data):
        return True

    texts = [line for line in lines if line not in numeric]
    if lines[0] in numeric or any("," in line for line in texts):
        return False

    # Under a line of text, `4,25` is one number if that text names a column, or if some numbers have no comma.
    are_single = all(is_value(line) and line.count(",") <= 1 for line in numeric)
    return are_single and (role_of(texts[-1]) is not None or not all("," in line for line in numeric))


def _is_spaced_numbers(line: str) -> bool:
    words = line.split()
    return len(words) > 1 and all(is_value(word) and word == word.strip(",") for word in words)

"""The one way in which text is read: bytes to characters, and characters to rows of fields."""

import codecs
import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import NamedTuple

from udbench.core.errors import InputError, quote, warn
from udbench.core.numbers import DECIMAL

MISSING = frozenset({"", "na", "null", "none"})
BIDDER, ITEM, VALUE = ("bidder", "buyer", "customer"), ("item", "product"), ("value", "valuation")  # column names

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LINE = re.compile(r"[^\n]*+\n?")
_BLANK = re.compile(r'[\s,;"]*+')
_COMMENT = re.compile(r'"?(#|%|//|```)')
_QUOTED = re.compile(r'"[^"]*+"')
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]*+,[0-9]++(?:[eE][+-]?[0-9]++)?")
_SAVETXT = re.compile(r"[0-9]\.[0-9]{18}e[+-][0-9]{2,3}")
_WORDS = MISSING | {"inf", "+inf", "-inf", "infinity", "nan"}
_MOST_HEADINGS = 20
_MOST_FIELDS = 2 * 10**6


def decode(data: bytes) -> str:
    """Characters, with every line ending in one way."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:8]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"byte {error.start}: not text, or {encoding} text that is cut short") from None
        text = data.decode("cp1252", errors="replace")  # digits are the same in every legacy code page
    if "\0" in text:
        raise InputError("this is a binary file, where text was expected")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


class Row(NamedTuple):
    line: int
    fields: list[str]


@dataclass(frozen=True)
class Table:
    """Rows of numbers, under the row of words that heads them if there is one. `rows` can be read once."""

    header: Row | None
    first: Row
    rows: Iterator[Row]

    @property
    def names(self) -> list[str]:
        """The header in lower case, without spaces or punctuation."""
        return [re.sub(r"[\W_]+", "", name.lower()) for name in self.header.fields] if self.header else []

    def column(self, *names: str) -> int | None:
        """Where the header has one of these names, perhaps in the plural or with `id` after it."""
        wanted = {name + ending for name in names for ending in ("", "s", "id", "index")}
        found = [k for k, name in enumerate(self.names) if name in wanted]
        if self.header and len(found) > 1:
            raise InputError(f"line {self.header.line}: two columns could be the {names[0]}: remove one")
        return found[0] if found else None

    def of_width(self, width: int) -> Iterator[Row]:
        """The rows, which must all have this many fields, but for empty ones at the end."""
        for line, fields in self.rows:
            if len(fields) < width or any(fields[width:]):
                raise InputError(
                    f"line {line}: expected {width} fields, found {len(fields)}: {quote(' | '.join(fields))}"
                    + (". With decimal commas, separate fields by semicolons" if len(fields) > width else "")
                )
            yield Row(line, fields[:width])


def read_table(text: str, one_column: bool = False) -> Table:
    """Split text into rows, whatever its separator, passing over comments, blank lines and titles."""
    lines = content_lines(text)
    above: list[tuple[int, str]] = []
    for number, line in islice(lines, _MOST_HEADINGS):
        separator = None if one_column else _separator(line, above[-1][1] if above else "")
        first = Row(number, _split(number, line, separator))
        if _is_data(first.fields, under_header=bool(above)):
            break
        above.append((number, line))
    else:
        raise InputError(f"line {above[0][0]}: expected numbers, found {quote(above[0][1])}" if above else "is empty")
    headings = [Row(number, _split(number, line, separator)) for number, line in above]
    naming = [row for row in headings if len(row.fields) == len(first.fields) and _names_columns(row)]
    header = (naming or headings)[-1] if headings else None
    rows: Iterator[Row] = chain([first], (Row(number, _split(number, line, separator)) for number, line in lines))
    if separator != "," or '"' in text:
        rows = _without_decimal_commas(rows)
    if _SAVETXT.search(text):
        rows = _without_savetxt_noise(rows)
    first = next(rows)
    if header and header.fields[0] and len(header.fields) == len(first.fields) - 1 and first.fields[0] == "1":
        header = Row(header.line, ["", *header.fields]) if line.startswith('"') else header  # R's write.table
    return Table(header, first, chain([first], rows))


def is_number(field: str) -> bool:
    return bool(DECIMAL.fullmatch(field) or _DECIMAL_COMMA.fullmatch(field))


def to_integer(field: str, line: int, what: str) -> int:
    """A whole number, also as 3.0 or 3e0."""
    if len(field) < 19 and field.isascii() and field.isdigit():
        return int(field)
    if len(field) < 40 and DECIMAL.fullmatch(field) and abs(value := float(field)) < 2**53 and value.is_integer():
        return int(value)
    raise InputError(f"line {line}: expected a whole number below 10^15 for {what}, found {quote(field)}")


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    for number, match in enumerate(_LINE.finditer(text), start=1):
        line = match[0].strip(" \n\xa0")
        if not _COMMENT.match(line.lstrip()) and (not _BLANK.fullmatch(line) or line == '""') and line[:4] != "sep=":
            yield number, line.partition(" #")[0] if '"' not in line else line


def _separator(line: str, header: str) -> str | None:
    """None stands for any white space."""
    bare = _QUOTED.sub("x", line)
    for separator in ";|":
        if separator in bare:
            return separator
    if "\t" in bare.strip() and "\t" in header.strip() and " " not in bare:
        return "\t"
    if "," not in bare:
        return None
    words = bare.split(maxsplit=8)[:8]
    if len(words) > 1 and all(is_number(word) and word[0] != "," for word in words):
        return None  # numbers with decimal commas, between spaces
    return None if len(words) == 1 and is_number(bare) and header and "," not in header else ","


def _split(number: int, line: str, separator: str | None) -> list[str]:
    if len(line) > _MOST_FIELDS and len(line.split(separator, _MOST_FIELDS)) > _MOST_FIELDS:
        raise InputError(f"line {number}: has more than the limit of {_MOST_FIELDS:,} fields")
    if '"' not in line:
        return line.split() if separator is None else [field.strip() for field in line.split(separator)]
    try:
        spaced = line if separator else line.replace("\t", " ").strip()
        return [
            field.strip() for field in next(csv.reader([spaced], delimiter=separator or " ", skipinitialspace=True))
        ]
    except csv.Error as error:
        raise InputError(f"line {number}: {error}") from None


def _names_columns(row: Row) -> bool:
    return any(field.lower().startswith((*BIDDER, *ITEM, *VALUE, "price")) for field in row.fields)


def _is_data(fields: list[str], under_header: bool) -> bool:
    """Numbers alone or, under a header, numbers after a label. After an empty corner, numbers name columns."""
    if not under_header and fields[0] == "" and len(fields) > 1:
        return False
    numeric = [
        is_number(field) or (field.lower() in _WORDS and (field != "" or k > 0)) for k, field in enumerate(fields)
    ]
    if fields == [""] or all(numeric):
        return True
    if is_number(fields[0]) and 2 * sum(numeric) >= len(fields):
        return True  # with a typing error, which the parser will name
    return under_header and fields[0] != "" and any(map(is_number, fields[1:])) and 2 * sum(numeric) >= len(fields)


def _without_decimal_commas(rows: Iterator[Row]) -> Iterator[Row]:
    seen: dict[str, tuple[int, str]] = {}
    for line, fields in rows:
        for k, field in enumerate(fields):
            if "," in field and _DECIMAL_COMMA.fullmatch(field):
                seen.setdefault(",", (line, field))
                fields[k] = field.replace(",", ".")
            elif "." not in seen and "." in field and DECIMAL.fullmatch(field):
                seen["."] = (line, field)
        if len(seen) == 2:
            raise InputError(
                f"line {line}: {quote(seen[','][1])} (line {seen[','][0]}) and {quote(seen['.'][1])} (line "
                f"{seen['.'][0]}) cannot both have a decimal mark. Save the file without thousands separators"
            )
        yield Row(line, fields)


def _without_savetxt_noise(rows: Iterator[Row]) -> Iterator[Row]:
    """numpy.savetxt prints 0.1 as 1.000000000000000056e-01. That is a float, so it counts as its shortest repr."""
    told = False
    for line, fields in rows:
        for k, field in enumerate(fields):
            if _SAVETXT.fullmatch(field) and f"{float(field):.18e}" == field:
                fields[k] = repr(float(field))
                if not told and field[17:20] != "000":
                    warn(f"line {line}: {field} is how numpy.savetxt prints the float {fields[k]}, and is read as that")
                    told = True
        yield Row(line, fields)

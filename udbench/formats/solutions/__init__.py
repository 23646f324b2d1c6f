"""Reading a solution in any format."""

import re
from typing import Any

import numpy as np

from udbench.core.errors import InputError, RejectedError, naming
from udbench.formats import certificates
from udbench.formats.exact_json import looks_like_json, parse_json
from udbench.formats.files import PathLike, read_bytes
from udbench.formats.instances.hdf5 import is_hdf5
from udbench.formats.solutions.json import solution_of_json
from udbench.formats.solutions.mip import is_mip_solution, parse_mip_solution
from udbench.formats.solutions.prices import Reader
from udbench.formats.solutions.table import parse_solution_table, solution_of
from udbench.formats.tables.containers import binary_content, unpacked
from udbench.formats.tables.grid import Grid
from udbench.formats.tables.marks import Mark
from udbench.formats.tables.matrix_market import is_matrix_market, parse_matrix_market
from udbench.formats.text import decode
from udbench.objects.arrays import in_order, is_bare, is_frame
from udbench.objects.instance import Instance
from udbench.objects.order import Order
from udbench.objects.solution import Solution

_FENCED = re.compile(r"([^`]*+```\w*+ *+\n)([^`]*+)```[^`]*+")  # one block of code, perhaps with prose around it
# As Python, numpy or Julia prints it.
_PRINTED_LIST = re.compile(r"\s*+[\[(]((?:[\s,]*+(?:[0-9.eE+-]++|[Ii]nf|None|null))*+)[\s,]*+[\])]\s*+")


def read_solution(
    path: PathLike,
    instance: Instance,
    *,
    first_id: int | None = None,
    decimal_mark: Mark | None = None,
    forgiving: bool = False,
    order: Order | None = None,
) -> Solution:
    """Read a solution of that instance, in any format. The options are those of `Reader`."""
    with naming(path):
        return parse_solution(read_bytes(path), instance, first_id, decimal_mark, forgiving, order)


def parse_solution(
    data: bytes,
    instance: Instance,
    first_id: int | None = None,
    decimal_mark: Mark | None = None,
    forgiving: bool = False,
    order: Order | None = None,
) -> Solution:
    reader, (data, _) = Reader(instance, first_id, decimal_mark, forgiving, order), unpacked(data, "")
    if is_hdf5(data):
        raise InputError("this is an instance, not a solution. Are the arguments swapped? The instance comes first")
    if data.startswith(certificates.SIGNATURE):
        raise InputError("this is a certificate, not a solution: `udbench verify` checks it")
    content = binary_content(data, None)
    solution = _of_text(decode(data), reader) if content is None else solution_of_object(content, reader)
    solution.pricing_on(instance)
    return solution


def solution_of_object(prices: Any, reader: Reader) -> Solution:
    """From a table, or from prices in a list, an array, a mapping or a Series."""
    if isinstance(prices, Grid):
        return solution_of(prices, reader)
    has_fields = isinstance(prices, np.ndarray) and prices.dtype.names
    if has_fields or (is_frame(prices) and (1 not in prices.shape or {"item", "price"} <= set(prices.columns))):
        return solution_of(Grid.of_array(prices), reader)

    names = reader.instance.names("item")
    solution = Solution(reader.pricing(in_order(prices, "item", reader.instance.items, names)))
    return reader.listed(solution) if is_bare(prices, names) else solution


def _of_text(text: str, reader: Reader) -> Solution:
    instance, fenced = reader.instance, _FENCED.fullmatch(text)
    text = "\n" * fenced[1].count("\n") + fenced[2] if fenced else text
    if is_matrix_market(text):
        rows, columns, entries = parse_matrix_market(text)
        prices = {entry.row + entry.column: entry.value for entry in entries}
        if 1 not in (rows, columns) or len(prices) < len(entries):
            raise InputError(f"expected a vector with each price once, found a matrix of {rows} by {columns}")
        return reader.listed(Solution(reader.pricing(prices.get(item, 0) for item in range(rows * columns))))
    if '"prices"' not in text and is_mip_solution(text):
        return parse_mip_solution(text, reader)
    if not looks_like_json(text) and not _PRINTED_LIST.fullmatch(text):
        return parse_solution_table(text, reader)
    if text.count(",") > 10 * (instance.bidders + instance.items) + 10**6:
        raise RejectedError("has far more numbers than this instance has bidders and items")
    try:
        data = parse_json(text)
    except InputError:
        printed = _PRINTED_LIST.fullmatch(text)
        if printed is None:
            raise
        words = [word.strip() for word in printed[1].split("," if "," in printed[1] else None)]
        pricing = reader.pricing(words, lambda i: f"line {text.count(chr(10), 0, text.find(words[i])) + 1}")
        return reader.listed(Solution(pricing))
    return solution_of_json(data, reader)

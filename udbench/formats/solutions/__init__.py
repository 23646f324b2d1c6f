"""Reading a solution in any format: JSON, a list, a table, or the file of a MIP solver. docs/formats.md has them."""

import re
from typing import Any

import numpy as np

from udbench.core.errors import InputError, RejectedError, naming
from udbench.formats import certificates
from udbench.formats.exact_json import looks_like_json, parse_json
from udbench.formats.files import PathLike, read_bytes
from udbench.formats.instances.hdf5 import is_hdf5
from udbench.formats.solutions.json import OWN_OPENING, solution_of_json
from udbench.formats.solutions.mip import is_mip_solution, parse_mip_solution
from udbench.formats.solutions.prices import Reader
from udbench.formats.solutions.table import parse_solution_table, solution_of_grid
from udbench.formats.tables.containers import binary_content, unpacked
from udbench.formats.tables.grid import CellGrid
from udbench.formats.tables.marks import Mark
from udbench.formats.tables.matrix_market import is_matrix_market, parse_matrix_market
from udbench.formats.tables.parquet import PublishedRow
from udbench.formats.tables.workbook import Worksheet
from udbench.formats.text import UTF_8, decode
from udbench.objects.arrays import is_bare, is_frame, prices_in_order
from udbench.objects.instance import Instance
from udbench.objects.order import Order
from udbench.objects.solution import Solution

# One block of code, perhaps with prose around it.
_FENCED = re.compile(r"(?P<before>[^`]*+```\w*+ *+\n)(?P<code>[^`]*+)```[^`]*+")
# A list as Python, numpy or Julia prints it.
_PRINTED_LIST = re.compile(r"\s*+[\[(](?P<prices>(?:[\s,]*+(?:[0-9.eE+-]++|[Ii]nf|None|null))*+)[\s,]*+[\])]\s*+")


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
    reader = Reader(instance, first_id=first_id, decimal_mark=decimal_mark, forgiving=forgiving, order=order)
    with naming(path):
        return parse_solution(read_bytes(path), reader)


def parse_solution(data: bytes, reader: Reader) -> Solution:
    """Return the solution in a file's bytes."""
    data = unpacked(data, "").data
    if is_hdf5(data):
        raise InputError("this is an instance, not a solution. Are the arguments swapped? The instance comes first")
    if data.startswith(certificates.SIGNATURE):
        raise InputError("this is a certificate, not a solution: `udbench verify` checks it")

    content = binary_content(data, None)
    if isinstance(content, PublishedRow):
        raise InputError("this is a published table of instances, where a solution was expected")
    if isinstance(content, Worksheet):
        solution = solution_of_grid(content.grid, reader)
    elif content is not None:
        solution = solution_of_object(content, reader)
    else:
        solution = _of_text(decode(data, UTF_8 if data.startswith(OWN_OPENING) else None), reader)

    solution.pricing_on(reader.instance)  # This rejects a solution of another instance while the file is still named.
    return solution


def solution_of_object(prices: Any, reader: Reader) -> Solution:
    """Return the solution in a table, or with the prices in a list, an array, a mapping or a Series."""
    if isinstance(prices, CellGrid):
        return solution_of_grid(prices, reader)
    if _is_table(prices):
        return solution_of_grid(CellGrid.of_array(prices), reader)

    names = reader.instance.names("item")
    solution = Solution(reader.pricing(prices_in_order(prices, reader.instance)))
    return reader.listed(solution) if is_bare(prices, names) else solution


def _is_table(prices: Any) -> bool:
    """Return whether this has named columns, and is more than one row or one column of prices."""
    if is_frame(prices):
        return 1 not in prices.shape or {"item", "price"} <= set(prices.columns)
    return isinstance(prices, np.ndarray) and bool(prices.dtype.names)


def _of_text(text: str, reader: Reader) -> Solution:
    fenced = _FENCED.fullmatch(text)
    if fenced:
        text = re.sub(".", "", fenced["before"]) + fenced["code"]  # The lines keep their numbers.

    if is_matrix_market(text):
        return _of_matrix_market(text, reader)
    if '"prices"' not in text and is_mip_solution(text):
        return parse_mip_solution(text, reader)
    if looks_like_json(text) or _PRINTED_LIST.fullmatch(text):
        return _of_json_or_list(text, reader)
    return parse_solution_table(text, reader)


def _of_matrix_market(text: str, reader: Reader) -> Solution:
    rows, columns, entries = parse_matrix_market(text)
    # In a vector, either the row or the column is always 0.
    prices = {entry.row + entry.column: entry.value for entry in entries}
    if 1 not in (rows, columns) or len(prices) < len(entries):
        raise InputError(f"expected a vector with each price once, found a matrix of {rows} by {columns}")
    return reader.listed(Solution(reader.pricing(prices.get(item, 0) for item in range(rows * columns))))


def _of_json_or_list(text: str, reader: Reader) -> Solution:
    if text.count(",") > 10 * (reader.instance.bidders + reader.instance.items) + 10**6:
        raise RejectedError("has far more numbers than this instance has bidders and items")
    try:
        data = parse_json(text)
    except InputError:
        printed = _PRINTED_LIST.fullmatch(text)
        if printed is None:
            raise
        return _of_printed_list(text, printed["prices"], reader)
    return solution_of_json(data, reader)


def _of_printed_list(text: str, listed: str, reader: Reader) -> Solution:
    prices = [price.strip() for price in listed.split("," if "," in listed else None)]

    def line_of(item: int) -> str:
        lines_before = text.count("\n", 0, text.find(prices[item]))
        return f"line {lines_before + 1}"

    return reader.listed(Solution(reader.pricing(prices, line_of)))

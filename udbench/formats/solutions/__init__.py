"""Solution files: any format in, and the suffix's format out."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from udbench.core.errors import InputError, RejectedError, UsageError, naming
from udbench.core.geometric import GeometricPricing
from udbench.core.instance import Instance
from udbench.core.pricing import Pricing
from udbench.core.solution import Solution
from udbench.formats import certificates
from udbench.formats.exact_json import looks_like_json, parse_json
from udbench.formats.files import PathLike, check_writable, read_bytes, write_file
from udbench.formats.instances.hdf5 import is_hdf5
from udbench.formats.solutions.json import format_solution_json, solution_of_json
from udbench.formats.solutions.mip import is_mip_solution, parse_mip_solution
from udbench.formats.solutions.prices import Order, Reader
from udbench.formats.solutions.table import format_price_list, parse_solution_table, price_rows, solution_of
from udbench.formats.tables.containers import binary_content, unpacked
from udbench.formats.tables.grid import Grid
from udbench.formats.tables.marks import Mark
from udbench.formats.tables.matrix_market import is_matrix_market, parse_matrix_market
from udbench.formats.tables.writing import format_rows, format_workbook
from udbench.formats.text import decode
from udbench.objects.arrays import in_order, is_frame

_PRICES_ONLY: dict[str, Callable[[Pricing, list[str] | None], str | bytes]] = {
    ".csv": lambda pricing, names: format_rows(price_rows(pricing, names)),
    ".xlsx": lambda pricing, names: format_workbook({"prices": price_rows(pricing, names)}),
    ".txt": lambda pricing, _: format_price_list(pricing),
}
# Endings that promise another format than JSON, which a solution has under any other name.
_OTHER_FORMATS = re.compile(
    r"\.(xls[mb]?|ods|tsv|np[yz]|mtx|mat|parquet|pkl|gz|bz2|xz|zip|html?|xml|ya?ml|pdf|cert|lp|mps)"
)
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
    solution = _of_text(decode(data), reader) if content is None else solution_of_object(content, reader, is_file=True)
    solution.pricing_on(instance)
    return solution


def solution_of_object(prices: Any, reader: Reader, is_file: bool = False) -> Solution:
    """From a table, or from prices in a list, an array, a mapping or a Series."""
    if isinstance(prices, Grid):
        return solution_of(prices, reader)
    has_fields = isinstance(prices, np.ndarray) and prices.dtype.names
    if has_fields or (is_frame(prices) and (1 not in prices.shape or {"item", "price"} <= set(prices.columns))):
        return solution_of(Grid.of_array(prices), reader)
    solution = Solution(reader.pricing(in_order(prices, "item", reader.instance.items, reader.instance.names("item"))))
    return solution if hasattr(prices, "keys") else reader.listed(solution, is_file)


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
    solution = solution_of_json(data, reader)
    is_bare = isinstance(data, list) or (
        isinstance(data, dict) and len(data) == 1 and isinstance(data.get("prices"), list)
    )
    return reader.listed(solution) if is_bare else solution


def check_solution_path(path: PathLike, *, geometric: bool = False) -> None:
    """Whether a solution can go there, asked before the work of finding it."""
    if geometric and Path(path).suffix.lower() in _PRICES_ONLY:
        raise UsageError(f"{path}: geometric prices are not decimals, so only a .json file holds them")
    if Path(path).suffix.lower() in (".h5", ".hdf5"):
        raise UsageError(f"{path}: that is a name for an instance. A solution goes to .json, .csv, .xlsx or .txt")
    if _OTHER_FORMATS.fullmatch(Path(path).suffix.lower()):
        raise UsageError(f"{path}: udbench writes no such file. A solution goes to .json, .csv, .xlsx or .txt")
    check_writable(path)


def write_solution(path: PathLike, solution: Solution) -> None:
    """JSON holds everything; .csv and .xlsx hold the prices with their items' names, and .txt the prices alone."""
    check_solution_path(path, geometric=isinstance(solution.pricing, GeometricPricing))
    formatter = _PRICES_ONLY.get(Path(path).suffix.lower())
    if formatter is None or isinstance(solution.pricing, GeometricPricing):
        write_file(path, format_solution_json(solution))
    else:
        write_file(path, formatter(solution.pricing, solution.item_names))

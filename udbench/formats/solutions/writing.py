"""Writing a solution in the format that the file's suffix names."""

import re
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from udbench.core.errors import InputError, UsageError
from udbench.core.geometric import GeometricPricing
from udbench.formats.exact_json import parse_json
from udbench.formats.files import PathLike, read_bytes, write_file
from udbench.formats.outputs import Kind, headers_by_sheet, opening
from udbench.formats.price_lines import show_prices
from udbench.formats.solutions.json import format_solution_json
from udbench.formats.tables.marks import unmistakable
from udbench.formats.tables.writing import Cell, for_excel, format_rows, format_workbook
from udbench.objects.solution import Solution

_PRICES_ONLY = (".csv", ".xlsx", ".txt")
_CHOICES = "A solution goes to .json, .csv, .xlsx or .txt"
# Endings that promise another format than JSON, which a solution has under any other name.
_OTHER_FORMATS = re.compile(
    r"\.(xls[mb]?|ods|tsv|np[yz]|mtx|mat|parquet|pkl|gz|bz2|xz|zip|html?|xml|ya?ml|pdf|cert|lp|mps)"
)
_HEADERS = (["item", "price"], ["item", "price", "name"])
_PRICE_LIST = re.compile(rb"(?:(?:[0-9.]++|inf)\r?(?:\n|\Z))++")


def check_solution_name(path: PathLike, *, geometric: bool = False) -> None:
    """Raise UsageError if a file with this name cannot hold a solution. A command asks this before its work."""
    suffix = Path(path).suffix.lower()
    if geometric and suffix in _PRICES_ONLY:
        raise UsageError(f"{path}: geometric prices are not decimals, so only a .json file holds them")
    if suffix in (".h5", ".hdf5"):
        raise UsageError(f"{path}: that is a name for an instance. {_CHOICES}")
    if _OTHER_FORMATS.fullmatch(suffix):
        raise UsageError(f"{path}: udbench writes no such file. {_CHOICES}")


def write_solution(path: PathLike, solution: Solution) -> None:
    """Write a solution. JSON holds all of it, .csv and .xlsx the prices and names, and .txt the prices alone."""
    pricing = solution.pricing
    check_solution_name(path, geometric=isinstance(pricing, GeometricPricing))
    suffix = Path(path).suffix.lower()

    if suffix not in _PRICES_ONLY or isinstance(pricing, GeometricPricing):
        write_file(path, format_solution_json(solution))
        return

    prices = show_prices(pricing, "inf")
    if suffix == ".txt":
        write_file(path, "".join(f"{price}\n" for price in unmistakable(prices)))
    elif suffix == ".csv":
        text = format_rows(_price_rows(unmistakable(prices), solution.item_names))
        # No text file holds a null character. A name can spare it, as the ids say whose the prices are.
        write_file(path, for_excel(text.replace("\0", "\N{REPLACEMENT CHARACTER}")))
    else:
        numbers = [price if price == "inf" else Decimal(price) for price in prices]
        write_file(path, format_workbook({"prices": _price_rows(numbers, solution.item_names)}))


def _price_rows(prices: Sequence[Cell], names: list[str] | None) -> list[Sequence[Cell]]:
    if names:
        return [["item", "price", "name"], *zip(range(len(prices)), prices, names, strict=True)]
    return [["item", "price"], *enumerate(prices)]


def _is_solution(path: Path) -> bool:
    """Say whether a file is a solution in a form that `write_solution` gives, or a JSON list of prices."""
    if sheets := headers_by_sheet(path):
        return list(sheets) == ["prices"] and sheets["prices"] in _HEADERS

    text = opening(path)
    if text.lstrip().startswith(("{", "[")):
        return _is_solution_json(path)
    first_line = text.partition("\n")[0]
    if first_line.split(",") in _HEADERS:
        return True
    return path.suffix.lower() == ".txt" and _PRICE_LIST.fullmatch(path.read_bytes()) is not None


def _is_solution_json(path: Path) -> bool:
    try:
        content = parse_json(read_bytes(path).decode("utf-8-sig", errors="replace"))
    except InputError:
        return False
    if isinstance(content, list):
        return all(price is None or isinstance(price, int | Decimal) for price in content)
    return isinstance(content.get("prices"), list) or isinstance(content.get("geometric"), dict)


SOLUTION = Kind("a solution", _is_solution)

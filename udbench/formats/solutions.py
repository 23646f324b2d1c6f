"""Solution files: any format in, and the suffix's format out."""

from pathlib import Path

from udbench.core.errors import InputError, RejectedError, UsageError, naming
from udbench.core.geometric import GeometricPricing
from udbench.core.instance import Instance
from udbench.core.solution import Solution
from udbench.formats import certificates, hdf5
from udbench.formats.exact_json import looks_like_json
from udbench.formats.files import PathLike, check_writable, read_bytes, write_file
from udbench.formats.solution_json import format_solution_json, parse_solution_json
from udbench.formats.solution_table import format_price_csv, format_price_list, parse_solution_table
from udbench.formats.text import decode

_PRICES_ONLY = {".csv": format_price_csv, ".txt": format_price_list}


def read_solution(path: PathLike, instance: Instance, *, first_id: int | None = None) -> Solution:
    """Read a solution of that instance, in any format. `first_id=1` is for ids that count from 1."""
    with naming(path):
        return parse_solution(read_bytes(path), instance, first_id)


def parse_solution(data: bytes, instance: Instance, first_id: int | None = None) -> Solution:
    if first_id not in (None, 0, 1):
        raise UsageError(f"ids count from 0 or from 1, found {first_id}")
    if data.startswith(hdf5.SIGNATURE):
        raise InputError("this is an instance, not a solution. Are the arguments swapped? The instance comes first")
    if data.startswith(certificates.SIGNATURE):
        raise InputError("this is a certificate, not a solution: `udbench verify` checks it")
    text = decode(data)
    if looks_like_json(text):
        if text.count(",") > 10 * (instance.bidders + instance.items) + 10**6:
            raise RejectedError("has far more numbers than this instance has bidders and items")
        solution = parse_solution_json(text)
        if first_id and solution.allocation is not None:
            solution.allocation -= solution.allocation >= 0
    else:
        solution = parse_solution_table(text, instance, first_id)
    solution.pricing_on(instance)
    return solution


def check_solution_path(path: PathLike, *, geometric: bool = False) -> None:
    """Whether a solution can go there, asked before the work of finding it."""
    if geometric and Path(path).suffix.lower() in _PRICES_ONLY:
        raise UsageError(f"{path}: geometric prices are not decimals, so only a .json file holds them")
    if Path(path).suffix.lower() in (".h5", ".hdf5"):
        raise UsageError(f"{path}: that is a name for an instance. A solution goes to .json, .csv or .txt")
    check_writable(path)


def write_solution(path: PathLike, solution: Solution) -> None:
    """JSON holds everything; .csv and .txt hold the prices alone."""
    check_solution_path(path, geometric=isinstance(solution.pricing, GeometricPricing))
    formatter = _PRICES_ONLY.get(Path(path).suffix.lower())
    if formatter is None or isinstance(solution.pricing, GeometricPricing):
        write_file(path, format_solution_json(solution))
    else:
        write_file(path, formatter(solution.pricing))

"""The files that other people published, and the instances in them."""

import csv
import hashlib
from dataclasses import replace

import numpy as np

from udbench.catalog.manifest import Source
from udbench.core.building import with_shelf
from udbench.core.errors import InputError
from udbench.core.numbers import Ints
from udbench.formats.instances import parse_instance
from udbench.formats.options import ReadOptions
from udbench.objects.instance import Instance


def check_original(source: Source, data: bytes) -> bytes:
    """Return the published bytes, or raise InputError.

    Git on Windows changes the line endings of a clone, and that is undone.
    """
    for candidate in (data, data.replace(b"\r\n", b"\n")):
        if hashlib.sha256(candidate).hexdigest() == source.sha256:
            return candidate

    found = hashlib.sha256(data).hexdigest()
    raise InputError(
        f"expected {source.bytes} bytes with hash {source.sha256[:12]}, found {len(data)} with hash {found[:12]}"
    )


def parse_original(source: Source, data: bytes) -> Instance:
    """Return the instance in a published file. Its bytes have been checked, so their layout is known."""
    if source.layout == "facilities":
        return _of_facilities(data)
    if source.layout == "timbuk2":
        from udbench.catalog.timbuk2 import market_of_bags  # Most commands need nothing of conjoint studies.

        return with_shelf(market_of_bags(data), source.shelf)
    if is_matrix(source):
        return _of_matrix(source, data)
    return parse_instance(data, ".txt", ReadOptions(rows="header"))


def _of_facilities(data: bytes) -> Instance:
    """Return the market in which each client is a bidder, and values each site at its budget less the cost of travel.

    The file has a line `sites clients shelf`, a line of travel costs for each site, and a line of budgets.
    """
    sites, clients, shelf, *numbers = map(int, data.split())
    lines = np.array(numbers, dtype=np.int64).reshape(sites + 1, clients)
    travel_costs = lines[:-1]
    budgets = lines[-1]
    return with_shelf(_of_whole_numbers(np.maximum(budgets - travel_costs, 0).T), shelf)


def _of_matrix(source: Source, data: bytes) -> Instance:
    names, *rows = csv.reader(data.decode().splitlines())
    matrix = np.array(rows[: len(rows) - source.ignored_rows], dtype=np.int64)
    return replace(_of_whole_numbers(matrix), metadata={"item_names": names})


def _of_whole_numbers(matrix: Ints) -> Instance:
    bidders, items = matrix.shape
    bidder, item = np.nonzero(matrix)
    return Instance.from_ticks(bidders, items, bidder, item, matrix[bidder, item], 0)


def is_matrix(source: Source) -> bool:
    """Return whether a published file is a matrix with a header, and not in the text format."""
    return source.layout is None and source.path.endswith(".csv")

"""The files that other people published, and the instances in them."""

import csv
import hashlib
from dataclasses import replace

import numpy as np

from udbench.catalog.manifest import Source
from udbench.core.errors import InputError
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
    if not is_matrix(source):
        return parse_instance(data, ".txt", ReadOptions(rows="header"))

    names, *rows = csv.reader(data.decode().splitlines())
    matrix = np.array(rows[: len(rows) - source.ignored_rows], dtype=np.int64)
    bidder, item = np.nonzero(matrix)
    instance = Instance.from_ticks(len(matrix), len(names), bidder, item, matrix[bidder, item], 0)
    return replace(instance, metadata={"item_names": names})


def is_matrix(source: Source) -> bool:
    """Return whether a published file is a matrix with a header, and not in the text format."""
    return source.path.endswith(".csv")

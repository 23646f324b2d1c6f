"""A thumbnail of each market, kept with the catalogue, so that the site can show it without having the instance."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from udbench.catalog.manifest import Entry, catalog
from udbench.core.numbers import Ints
from udbench.formats.files import read_bytes
from udbench.objects.instance import Instance

SIDE = 16  # squares
SHADES = 16


def draw_sketch(instance: Instance) -> str:
    """Return a hexadecimal digit for each square of the thumbnail, row by row.

    A row is a group of bidders, by falling top valuation. A column is a group of items, by falling total valuation.
    A square's shade grows with the square root of its mean valuation.
    """
    item_total = np.bincount(instance.item, weights=instance.ticks, minlength=instance.items)
    row = _groups(instance.bidder_top)
    column = _groups(item_total)

    square = row[instance.bidder] * SIDE + column[instance.item]
    sums = np.bincount(square, weights=instance.ticks, minlength=SIDE * SIDE)
    pairs = np.outer(np.bincount(row, minlength=SIDE), np.bincount(column, minlength=SIDE)).ravel()
    means = sums / pairs.clip(min=1)

    shades = np.rint(np.sqrt(means / max(means.max(), 1)) * (SHADES - 1)).astype(int)
    return "".join(f"{shade:x}" for shade in shades)


def sketch_path(collection: str) -> Path:
    """Return the file that has a collection's thumbnails."""
    return catalog().folder / collection / "sketches.json"


def read_sketch(entry: Entry) -> str | None:
    """Return an entry's thumbnail, or None if it has none."""
    return _sketches(sketch_path(entry.collection)).get(entry.name)


def _groups(merit: NDArray[Any]) -> Ints:
    """Split bidders or items into SIDE equal groups, by falling merit. With fewer, the last groups stay empty."""
    order = np.argsort(-merit, kind="stable")
    group = np.empty_like(order)
    group[order] = np.arange(len(order)) * SIDE // max(len(order), SIDE)
    return group


@cache
def _sketches(path: Path) -> dict[str, str]:
    return dict(json.loads(read_bytes(path))) if path.exists() else {}

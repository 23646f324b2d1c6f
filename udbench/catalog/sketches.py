"""A thumbnail of each market, kept with the catalogue, so that the site can show it without having the instance."""

import json
from functools import cache
from pathlib import Path

import numpy as np

from udbench.catalog.manifest import Entry, catalog
from udbench.core.numbers import Ints
from udbench.formats.files import read_bytes
from udbench.objects.instance import Instance

SIDE, SHADES = 16, 16


def draw_sketch(instance: Instance) -> str:
    """A hexadecimal digit a square: the mean valuation of a group of bidders for a group of items, from 0 to the most.

    Bidders go by falling top valuation, items by falling total valuation. The shade grows as the mean's square root.
    """
    totals = np.bincount(instance.item, instance.ticks, instance.items)
    row, column = (_groups(np.argsort(-merit, kind="stable")) for merit in (instance.bidder_top, totals))
    sums = np.bincount(row[instance.bidder] * SIDE + column[instance.item], instance.ticks, SIDE * SIDE)
    means = sums / np.outer(np.bincount(row, minlength=SIDE), np.bincount(column, minlength=SIDE)).ravel().clip(min=1)
    return "".join(f"{shade:x}" for shade in np.rint(np.sqrt(means / max(means.max(), 1)) * (SHADES - 1)).astype(int))


def sketch_path(collection: str) -> Path:
    return catalog().folder / collection / "sketches.json"


def read_sketch(entry: Entry) -> str | None:
    return _sketches(sketch_path(entry.collection)).get(entry.name)


def _groups(order: Ints) -> Ints:
    """With fewer than SIDE members, the last groups stay empty."""
    group = np.empty_like(order)
    group[order] = np.arange(len(order)) * SIDE // max(len(order), SIDE)
    return group


@cache
def _sketches(path: Path) -> dict[str, str]:
    return dict(json.loads(read_bytes(path))) if path.exists() else {}

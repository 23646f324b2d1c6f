"""The public functions that look up the standard instances and their baselines."""

import math
import os
from typing import Any

from udbench.api.arguments import InstanceLike, to_instance
from udbench.catalog.baselines import AnyBaseline, read_baseline, standing
from udbench.catalog.manifest import Entry, Names, catalog

_FACTS = ("bidders", "items", "valuations", "status", "bound_source")
_FIGURES = ("profit", "upper_bound", "certified_bound", "gap")


def instances(names: Names = "*") -> list[str]:
    """List the ids of standard instances.

    Args:
        names: A collection such as "v1", a set such as "v1/starter", an id or a pattern, or a list of those.

    Returns:
        The ids, each of which `load` takes.

    Raises:
        UdbenchError: A name matches nothing.

    Example:
        >>> udbench.instances("v1/*-50-0")
        ['v1/characteristics-50-0', 'v1/neighborhood-50-0', 'v1/popularity-50-0']
    """
    return [entry.id for entry in catalog().select(names)]


def catalogue(names: Names = "*") -> list[dict[str, Any]]:
    """Describe standard instances, in the form that `pandas.DataFrame` takes.

    Args:
        names: As for `instances`.

    Returns:
        A row for each instance, with its id, its sizes and its baseline. Figures are floats, and NaN where unknown.

    Raises:
        UdbenchError: A name matches nothing.
    """
    return [_row(entry) for entry in catalog().select(names)]


def _row(entry: Entry) -> dict[str, Any]:
    known = standing(entry, read_baseline(entry))
    row = {"id": entry.id, "collection": entry.collection, "family": entry.family}
    row |= {key: known[key] for key in _FACTS}

    figures = {key: known[key] for key in _FIGURES}
    figures["published_profit"] = entry.published.profit if entry.published else None
    figures["published_upper_bound"] = entry.published.upper_bound if entry.published else None
    return row | {key: math.nan if figure is None else float(figure) for key, figure in figures.items()}


def baseline(instance: InstanceLike) -> AnyBaseline | None:
    """Look up the best solution and bound that udbench knows for an instance.

    Args:
        instance: An Instance, an id or a path. A file with the content of a standard instance counts as that one.

    Returns:
        The stored record, with `profit`, `upper_bound`, `bound_source`, `gap`, `status` and `solution(instance)`.
        It is None if the catalogue has none.

    Raises:
        UdbenchError: The file cannot be read.

    Example:
        >>> udbench.baseline("v1/popularity-50-0").status
        'certified'
    """
    if isinstance(instance, str) and not os.path.isfile(instance):
        entry = catalog().find(instance)  # An id needs no loading, which may mean a download.
    else:
        entry = catalog().find(to_instance(instance).sha256)
    return read_baseline(entry) if entry else None

"""Margins: a last row or column of totals, as spreadsheets and pivot tables add."""

import numpy as np

from udbench.core.errors import InputError, quote
from udbench.core.labels import numbering
from udbench.core.numbers import Floats
from udbench.formats.tables.grid import MARGINS


def may_have_margin(labels: list[str] | None) -> bool:
    """Whether the last label is a word such as `Total`, or the only one that does not number."""
    if not labels or len(labels) < 2:
        return False
    is_odd_one = len(labels) > 2 and numbering(labels[:-1]) is not None and numbering(labels) is None
    return labels[-1].lower() in MARGINS or is_odd_one


def margins(figures: Floats, down: list[str] | None, across: list[str] | None) -> tuple[bool, bool]:
    """Whether the last row and the last column are margins. Label and figures must both say so; one alone is refused.

    Floating point only recognises a margin here. None of its figures is used.
    """
    suspects, found = (may_have_margin(down), may_have_margin(across)), []
    inner = figures[: figures.shape[0] - suspects[0], : figures.shape[1] - suspects[1]]
    edges = (figures[-1, : inner.shape[1]], figures[: inner.shape[0], -1])
    for axis, labels in enumerate((down, across)):
        label = labels[-1] if labels and suspects[axis] else ""
        found.append(label.lower() in MARGINS)
        if suspects[axis] and found[-1] != _sums_up(inner, edges[axis], axis):
            what = "is not the total, the mean or the top of the others" if found[-1] else "sums up the others"
            raise InputError(
                f"the last {'column' if axis else 'row'}, {quote(label)}, {what}. "
                "If it is a summary, remove it. If not, rename it or move it"
            )
    return found[0], found[1]


def _sums_up(inner: Floats, edge: Floats, axis: int) -> bool:
    values = np.nan_to_num(inner)
    sums, counts = values.sum(axis), (inner.shape[axis], np.isfinite(inner).sum(axis), (values > 0).sum(axis))
    kinds = [sums, values.max(axis, initial=0), *(sums / np.maximum(count, 1) for count in counts)]
    return any(np.allclose(np.nan_to_num(edge), kind, rtol=1e-4, atol=0.0051) for kind in kinds)

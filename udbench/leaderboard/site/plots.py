"""The site's own plots, as SVG."""

import math
from collections.abc import Sequence
from statistics import mean
from typing import NamedTuple

from udbench.leaderboard.ranking import Known
from udbench.runs.plots import AS_PERCENT, COLOURS, SMALLEST, drawing


class _Curve(NamedTuple):
    """Which gaps a curve shows: a family's, either udbench's or the published ones."""

    family: str
    is_published: bool


def gap_by_size(instances: Sequence[Known]) -> bytes | None:
    """Plot each family's mean gap against its size, with a dashed curve for published gaps. None if there are none."""
    curves = _gaps_by_curve_and_size(instances)
    if not curves:
        return None
    families = sorted({curve.family for curve in curves})

    with drawing("bidders", "mean gap", "svg") as (axes, picture):
        for curve, gaps_by_size in sorted(curves.items()):
            sizes = sorted(gaps_by_size)
            means = [max(mean(gaps_by_size[size]), SMALLEST) for size in sizes]
            colour = COLOURS[families.index(curve.family)]
            if curve.is_published:
                axes.loglog(sizes, means, "--", color=colour, markersize=4)
            else:
                axes.loglog(sizes, means, "o-", color=colour, label=curve.family, markersize=4)

        axes.set_xticks([50, 100, 300, 1000, 3000], ["50", "100", "300", "1000", "3000"])
        axes.minorticks_off()
        axes.set_ylim(SMALLEST / 2, max(axes.get_ylim()[1], 200 * SMALLEST))
        axes.yaxis.set_major_formatter(AS_PERCENT)
    return picture.getvalue()


def _gaps_by_curve_and_size(instances: Sequence[Known]) -> dict[_Curve, dict[int, list[float]]]:
    """Gather the gaps of the sets `small` and `large`, whose instances have as many bidders as items."""
    curves: dict[_Curve, dict[int, list[float]]] = {}
    for known in instances:
        entry = known.entry
        if known.gap is None or not {"small", "large"} & set(entry.sets):
            continue

        gaps = {_Curve(entry.family, is_published=False): known.gap}
        if entry.published:
            gaps[_Curve(entry.family, is_published=True)] = entry.published.gap
        for curve, gap in gaps.items():
            curves.setdefault(curve, {}).setdefault(entry.bidders, []).append(float(gap))
    return curves


def gap_by_model(instances: Sequence[Known]) -> bytes | None:
    """Plot each instance's gap as a dot in its family's row. Return None if no gap is known."""
    families = [known.entry.family for known in instances if known.gap is not None]
    gaps = [max(float(known.gap), SMALLEST) for known in instances if known.gap is not None]
    if not gaps:
        return None

    # The axis begins a little before a power of ten, which is at most 1%.
    power_below = 10 ** math.floor(math.log10(min(gaps)))
    left = min(power_below, 0.01) / 1.5

    with drawing("gap", "", "svg") as (axes, picture):
        axes.set_position((0.24, 0.13, 0.72, 0.83))  # This leaves room for the families' names.
        axes.scatter(gaps, families, color=COLOURS[0], alpha=0.6)
        axes.set(xscale="log", xlim=(left, 3))
        axes.minorticks_off()
        axes.set_xticks([share for share in (1e-6, 1e-4, 1e-2, 1) if share >= left])
        axes.invert_yaxis()
        axes.xaxis.set_major_formatter(AS_PERCENT)
    return picture.getvalue()

"""The site's own plots, as SVG."""

import math
from collections.abc import Sequence
from statistics import mean

from udbench.leaderboard.ranking import Known
from udbench.runs.plots import AS_PERCENT, COLOURS, SMALLEST, drawing


def gap_by_size(instances: Sequence[Known]) -> bytes | None:
    """The mean gap of each family with as many bidders as items, and the published gap where there is one."""
    series: dict[tuple[str, bool], dict[int, list[float]]] = {}
    for known in instances:
        entry, published = known.entry, known.entry.published
        if known.gap is not None and {"small", "large"} & set(entry.sets):
            gaps = {False: known.gap} | ({True: published.upper_bound / published.profit - 1} if published else {})
            for theirs, gap in gaps.items():
                series.setdefault((entry.family, theirs), {}).setdefault(entry.bidders, []).append(float(gap))
    families = sorted({family for family, _ in series})
    with drawing("bidders", "mean gap", "svg") as (axes, picture):
        for (family, theirs), by_size in sorted(series.items()):
            means = [max(mean(by_size[size]), SMALLEST) for size in sorted(by_size)]
            colour, label = COLOURS[families.index(family)], None if theirs else family
            axes.loglog(sorted(by_size), means, "--" if theirs else "o-", color=colour, label=label, markersize=4)
        axes.set_xticks([50, 100, 300, 1000, 3000], ["50", "100", "300", "1000", "3000"])
        axes.minorticks_off()
        axes.set_ylim(SMALLEST / 2, max(axes.get_ylim()[1], 200 * SMALLEST))
        axes.yaxis.set_major_formatter(AS_PERCENT)
    return picture.getvalue() if series else None


def gap_by_model(instances: Sequence[Known]) -> bytes | None:
    """A dot for each instance."""
    dots = [(known.entry.family, max(float(known.gap), SMALLEST)) for known in instances if known.gap is not None]
    if not dots:
        return None
    with drawing("gap", "", "svg") as (axes, picture):
        axes.set_position((0.24, 0.13, 0.72, 0.83))
        axes.scatter([gap for _, gap in dots], [family for family, _ in dots], color=COLOURS[0], alpha=0.6)
        axes.set(xscale="log", xlim=(min(10 ** math.floor(math.log10(min(gap for _, gap in dots))), 0.01) / 1.5, 3))
        axes.minorticks_off()
        axes.set_xticks([share for share in (1e-6, 1e-4, 1e-2, 1) if share >= axes.get_xlim()[0]])
        axes.invert_yaxis()
        axes.xaxis.set_major_formatter(AS_PERCENT)
    return picture.getvalue()

"""Plots that compare solvers, as SVG or PDF."""

import io
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from udbench.runs.comparison import Contender

Shortfall = Callable[[str, Fraction | None], Fraction]  # of a profit on an instance
COLOURS = ("#0b6e99", "#d1600f", "#2a8a4a", "#9350b5", "#b8285a", "#7a6a1e", "#4a5568", "#00979d")
SMALLEST = 1e-6  # shares below this are drawn here
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "udbench",
    "pdf.fonttype": 42,
    "text.parse_math": False,
    "font.size": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e4e7eb",
    "legend.frameon": False,
}
AS_PERCENT = FuncFormatter(lambda share, _: f"{np.format_float_positional(round(share * 100, 8), trim='-')}%")
_UNDATED = {"svg": ("Date", "Creator", "Format", "Type"), "pdf": ("CreationDate", "Creator", "Producer")}
_POINTS = 150
_LEGEND_LETTERS = 66  # that fit across a figure


def performance_profile(
    colours: Mapping[str, str], contenders: list[Contender], ids: list[str], shortfall: Shortfall, kind: str
) -> bytes:
    """For each contender, the share of its results that are within a given shortfall."""
    within = np.geomspace(SMALLEST, 0.999, _POINTS)
    with drawing("shortfall from the best known profit", "instances within it", kind) as (axes, picture):
        for one in contenders:
            shortfalls = np.sort([float(shortfall(id, attempt.profit)) for id in ids for attempt in one.attempts[id]])
            shares = np.searchsorted(shortfalls, within, side="right") / len(shortfalls)
            axes.step(within, shares, where="post", label=f" {one.name}", color=colours[one.name])
        axes.set(xscale="log", ylim=(-0.02, 1.02))
        axes.set_xticks([1e-6, 1e-4, 1e-2, 1])
        axes.minorticks_off()
        axes.xaxis.set_major_formatter(AS_PERCENT)
        axes.yaxis.set_major_formatter(AS_PERCENT)
    return picture.getvalue()


def profit_over_time(
    colours: Mapping[str, str], contenders: list[Contender], ids: list[str], shortfall: Shortfall, kind: str
) -> bytes:
    """For each timed contender, its mean shortfall at each moment. That is 100% before a first solution."""
    with drawing("seconds", "profit: shortfall from the best known", kind) as (axes, picture):
        for one in (one for one in contenders if one.is_timed):
            traces = [(id, attempt.trace) for id in ids for attempt in one.attempts[id]]
            end = max([one.time_limit or 0, *(trace[-1].seconds for _, trace in traces if trace)])
            moments, total = np.geomspace(min(0.005, end / 100), end, _POINTS), np.zeros(_POINTS)
            for id, trace in traces:
                heights = np.array([1.0, *(float(shortfall(id, step.profit)) for step in trace)])
                total += heights[np.searchsorted([step.seconds for step in trace], moments, side="right")]
            means = np.maximum(total / len(traces), SMALLEST)
            axes.step(moments, means, where="post", label=f" {one.name}", color=colours[one.name])
        axes.set(xscale="log", yscale="log", ylim=(1.5, SMALLEST / 1.5))
        axes.minorticks_off()
        axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: f"{seconds:g}"))
        axes.yaxis.set_major_formatter(AS_PERCENT)
    return picture.getvalue()


def colours_of(names: list[str]) -> dict[str, str]:
    return {name: COLOURS[k % len(COLOURS)] for k, name in enumerate(names)}


@contextmanager
def drawing(across: str, up: str, kind: str) -> Iterator[tuple[Axes, io.BytesIO]]:
    """Axes to draw on, and the buffer that holds the picture afterwards."""
    with matplotlib.rc_context(_STYLE):
        figure, picture = Figure(figsize=(5.6, 4.3)), io.BytesIO()
        axes = figure.add_axes((0.19, 0.13, 0.77, 0.73), xlabel=across, ylabel=up)
        yield axes, picture
        if labels := axes.get_legend_handles_labels()[1]:
            columns = min(max(_LEGEND_LETTERS // (max(map(len, labels)) + 5), 1), 3)
            axes.set_position((0.19, 0.13, 0.77, max(0.82 - 0.05 * math.ceil(len(labels) / columns), 0.3)))
            figure.legend(
                loc="upper center", ncols=columns, fontsize=10, columnspacing=1, handlelength=1.5, handletextpad=0.3
            )
        figure.savefig(picture, format=kind, metadata=dict.fromkeys(_UNDATED[kind]))

"""The site's plots, as SVG."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from statistics import mean
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from udbench.catalog.manifest import Entry
from udbench.leaderboard.check import Checked
from udbench.leaderboard.ranking import Board

_COLOURS = ("#0b6e99", "#d1600f", "#2a8a4a", "#9350b5", "#b8285a", "#7a6a1e", "#4a5568", "#00979d")
_SMALLEST = 1e-6  # shares below this are drawn here
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "udbench",
    "font.size": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e4e7eb",
    "legend.frameon": False,
}
_AS_PERCENT = FuncFormatter(lambda share, _: f"{np.format_float_positional(round(share * 100, 8), trim='-')}%")


def gap_by_size(board: Board, entries: Sequence[Entry]) -> str | None:
    """The mean certified gap of each family with as many bidders as items, and the published gap where there is one."""
    series: dict[tuple[str, bool], dict[int, list[float]]] = {}
    for entry in entries:
        known, published = board.known[entry.id], entry.published
        if known.profit and known.certified_bound is not None and {"small", "large"} & set(entry.sets):
            gaps = {False: known.certified_bound / known.profit - 1}
            gaps |= {True: published.upper_bound / published.profit - 1} if published else {}
            for theirs, gap in gaps.items():
                series.setdefault((entry.family, theirs), {}).setdefault(entry.bidders, []).append(float(gap))
    families = sorted({family for family, _ in series})
    with _drawing("bidders", "mean gap") as (axes, svg):
        for (family, theirs), by_size in sorted(series.items()):
            means = [max(mean(by_size[size]), _SMALLEST) for size in sorted(by_size)]
            colour, label = _COLOURS[families.index(family)], None if theirs else family
            axes.loglog(sorted(by_size), means, "--" if theirs else "o-", color=colour, label=label, markersize=4)
        axes.set_xticks([50, 100, 300, 1000, 3000], ["50", "100", "300", "1000", "3000"])
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.yaxis.set_major_formatter(_AS_PERCENT)
    return svg.getvalue() if series else None


def performance_profile(board: Board, entries: Sequence[Entry]) -> str:
    """For each submission, the share of the instances on which it is within a given shortfall."""
    within = np.geomspace(_SMALLEST, 0.999, 150)
    with _drawing("shortfall from the best known profit", "instances within it") as (axes, svg):
        for _, standing in board.standings(entries)[: len(_COLOURS)]:
            one = standing.checked
            shortfalls = np.sort([float(board.known[e.id].shortfall(one.profits.get(e.id))) for e in entries])
            shares = np.searchsorted(shortfalls, within, side="right") / len(entries)
            axes.step(within, shares, where="post", label=one.name, color=_colour(board, one))
        axes.set(xscale="log", ylim=(-0.02, 1.02))
        axes.set_xticks([1e-6, 1e-4, 1e-2, 1])
        axes.xaxis.set_major_formatter(_AS_PERCENT)
        axes.yaxis.set_major_formatter(_AS_PERCENT)
    return svg.getvalue()


def profit_over_time(board: Board, entries: Sequence[Entry]) -> str | None:
    """For each timed run, its mean shortfall at each moment."""
    runs = [one.checked for _, one in board.standings(entries) if one.primal_integral is not None][: len(_COLOURS)]
    if not runs:
        return None
    with _drawing("seconds (self-reported)", "profit: shortfall from the best known") as (axes, svg):
        for run in runs:
            limit = run.submission.time_limit or 1
            moments, total = np.geomspace(min(0.005, limit / 100), limit, 150), np.zeros(150)
            for entry in entries:
                seconds, shortfalls = np.array(board.shortfall_steps(run, entry.id)).T
                total += shortfalls[np.searchsorted(seconds, moments, side="right") - 1]
            means = np.maximum(total / len(entries), _SMALLEST)
            axes.step(moments, means, where="post", label=run.name, color=_colour(board, run))
        axes.set(xscale="log", yscale="log", ylim=(1.5, _SMALLEST / 1.5))
        axes.minorticks_off()
        axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: f"{seconds:g}"))
        axes.yaxis.set_major_formatter(_AS_PERCENT)
    return svg.getvalue()


def _colour(board: Board, checked: Checked) -> str:
    return _COLOURS[[one.name for one in board.submissions].index(checked.name) % len(_COLOURS)]


@contextmanager
def _drawing(across: str, up: str) -> Iterator[tuple[Axes, io.StringIO]]:
    """Axes to draw on, and the buffer that holds the SVG afterwards."""
    with matplotlib.rc_context(_STYLE):
        figure, svg = Figure(figsize=(5.6, 4.3)), io.StringIO()
        axes = figure.add_axes((0.19, 0.13, 0.77, 0.73), xlabel=across, ylabel=up)
        yield axes, svg
        if axes.get_legend_handles_labels()[0]:
            figure.legend(loc="upper center", ncols=3, fontsize=10, columnspacing=1, handlelength=1.5)
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))

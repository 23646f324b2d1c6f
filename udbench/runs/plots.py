"""Plots that compare solvers, as SVG or PDF."""

import io
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from udbench.runs.closing import Closing
from udbench.runs.contender import Contender
from udbench.runs.measures import Shortfall, Step, shortfalls_over_time

Closings = Mapping[str, Mapping[str, Sequence[Closing]]]  # by a solver's name, by instance id, and seed by seed
COLOURS = ("#0b6e99", "#d1600f", "#2a8a4a", "#9350b5", "#b8285a", "#7a6a1e", "#4a5568", "#00979d")
# Dashes tell the curves apart in print, and where one lies on another.
_DASHES = ("solid", "dashed", "dotted", "dashdot", (0, (7, 2)))
SMALLEST = 1e-6  # A logarithmic axis has no 0, so any smaller share is drawn at this one.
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
# Without these keys of its metadata, a picture has the same bytes each time that it is drawn.
_CHANGING_METADATA = {"svg": ("Date", "Creator", "Format", "Type"), "pdf": ("CreationDate", "Creator", "Producer")}
_POINTS = 150  # of a curve

# The ratio of the two ends of an axis of seconds. With the least, it still has two labels.
_LEAST_TIME_RATIO = 100
_MOST_TIME_RATIO = 10**5

# The place of the axes, as shares of the figure. The legend stands above them.
_LEFT = 0.19
_BOTTOM = 0.13
_WIDTH = 0.77
_HEIGHT = 0.73

_LEGEND_LETTERS = 66  # that fit across a figure
_HANDLE_LETTERS = 6  # that a label's coloured line takes up
_MOST_LEGEND_COLUMNS = 3


def _percent_label(share: float, position: int) -> str:
    digits = np.format_float_positional(round(share * 100, 8), trim="-")
    return f"{digits}%"


AS_PERCENT = FuncFormatter(_percent_label)
_AS_SECONDS = FuncFormatter(lambda seconds, _: f"{seconds:g}")


def performance_profile(
    colours: Mapping[str, str], contenders: list[Contender], ids: list[str], shortfall: Shortfall, kind: str
) -> bytes:
    """Draw for each contender the share of its results that are within each shortfall. `kind` is "svg" or "pdf"."""
    thresholds = np.geomspace(SMALLEST, 0.999, _POINTS)

    with drawing("shortfall from the best known profit", "instances within it", kind) as (axes, picture):
        for contender in contenders:
            attempts = contender.attempts_on(ids)
            shortfalls = np.sort([float(shortfall(instance_id, attempt.profit)) for instance_id, attempt in attempts])
            shares = np.searchsorted(shortfalls, thresholds, side="right") / len(shortfalls)
            _draw_steps(axes, thresholds, shares, contender.name, colours)

        axes.set(xscale="log", ylim=(-0.02, 1.02))
        axes.set_xticks([1e-6, 1e-4, 1e-2, 1])
        axes.minorticks_off()
        axes.xaxis.set_major_formatter(AS_PERCENT)
        axes.yaxis.set_major_formatter(AS_PERCENT)
    return picture.getvalue()


def profit_over_time(
    colours: Mapping[str, str], contenders: list[Contender], ids: list[str], shortfall: Shortfall, kind: str
) -> bytes:
    """Draw for each timed contender its mean shortfall at each moment. `kind` is "svg" or "pdf"."""
    with drawing("seconds", "profit: shortfall from the best known", kind) as (axes, picture):
        for contender in contenders:
            if contender.is_timed:
                moments = _moments(contender, ids)
                means = _mean_shortfalls_at(moments, contender, ids, shortfall)
                _draw_steps(axes, moments, np.maximum(means, SMALLEST), contender.name, colours)

        # The axis runs downwards, so that a better profit is higher up.
        axes.set(yscale="log", ylim=(1.5, SMALLEST / 1.5))
        axes.yaxis.set_major_formatter(AS_PERCENT)
        _scale_seconds(axes)
    return picture.getvalue()


def closed_over_time(colours: Mapping[str, str], contenders: list[Contender], closings: Closings, kind: str) -> bytes:
    """Draw for each of these timed contenders how many instances it had closed at each moment, as a mean over seeds."""
    every_closing = [closing for contender in contenders for closing in _all_of(closings[contender.name])]
    moments = _moments_around([closing.closed_at for closing in every_closing if closing.closed_at], contenders)

    with drawing("seconds", "instances closed", kind) as (axes, picture):
        for contender in contenders:
            closed = np.zeros(len(moments))
            for seed_by_seed in closings[contender.name].values():
                times = [math.inf if closing.closed_at is None else closing.closed_at for closing in seed_by_seed]
                closed += np.mean([moments >= seconds for seconds in times], axis=0)
            _draw_steps(axes, moments, closed, contender.name, colours)

        instances = len(closings[contenders[0].name])
        axes.set(ylim=(-0.03 * instances, 1.03 * instances))
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        _scale_seconds(axes)
    return picture.getvalue()


def gap_over_time(colours: Mapping[str, str], contenders: list[Contender], closings: Closings, kind: str) -> bytes:
    """Draw for each of these timed contenders its mean gap at each moment."""
    every_closing = [closing for contender in contenders for closing in _all_of(closings[contender.name])]
    moments = _moments_around([closing.gaps[0].seconds for closing in every_closing if closing.gaps], contenders)

    with drawing("seconds", "mean gap", kind) as (axes, picture):
        for contender in contenders:
            gaps = [closing.gaps for closing in _all_of(closings[contender.name])]
            _draw_steps(axes, moments, np.maximum(_means_at(moments, gaps), SMALLEST), contender.name, colours)

        axes.set(yscale="log")
        lowest, _ = axes.get_ylim()
        axes.set(ylim=(min(lowest, 0.07), 1.5))  # The axis has at least two labels, 10% and 100%.
        axes.yaxis.set_major_formatter(AS_PERCENT)
        _scale_seconds(axes)
    return picture.getvalue()


def _all_of(by_instance: Mapping[str, Sequence[Closing]]) -> list[Closing]:
    return [closing for seed_by_seed in by_instance.values() for closing in seed_by_seed]


def _moments_around(events: list[float], contenders: list[Contender]) -> NDArray[Any]:
    """Return the seconds at which curves are drawn: from before the first event to the time limit, and at each one."""
    end = max(contender.time_limit or 0 for contender in contenders)
    start = np.clip(min(events, default=end) / 2, end / _MOST_TIME_RATIO, end / _LEAST_TIME_RATIO)

    moments = np.union1d(np.geomspace(start, end, _POINTS), events)
    return moments[moments >= start]


def _scale_seconds(axes: Axes) -> None:
    axes.set(xscale="log")
    axes.minorticks_off()
    axes.xaxis.set_major_formatter(_AS_SECONDS)


def colours_of(names: list[str]) -> dict[str, str]:
    """Return a colour for each name. They repeat when there are more names than colours."""
    return {name: COLOURS[k % len(COLOURS)] for k, name in enumerate(names)}


@contextmanager
def drawing(across: str, up: str, kind: str) -> Iterator[tuple[Axes, io.BytesIO]]:
    """Yield axes with these two labels to draw on, and a buffer that holds the picture once the block has ended."""
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(5.6, 4.3))
        axes = figure.add_axes((_LEFT, _BOTTOM, _WIDTH, _HEIGHT), xlabel=across, ylabel=up)
        picture = io.BytesIO()
        yield axes, picture

        _add_legend(figure, axes)
        figure.savefig(picture, format=kind, metadata=dict.fromkeys(_CHANGING_METADATA[kind]))


def _add_legend(figure: Figure, axes: Axes) -> None:
    """Put the labels above the axes, in as many columns as fit, and make room for them."""
    _, labels = axes.get_legend_handles_labels()
    if not labels:
        return

    column_letters = max(len(label) for label in labels) + _HANDLE_LETTERS
    columns = min(max(_LEGEND_LETTERS // column_letters, 1), _MOST_LEGEND_COLUMNS)
    rows = math.ceil(len(labels) / columns)

    height = max(0.82 - 0.05 * rows, 0.3)
    axes.set_position((_LEFT, _BOTTOM, _WIDTH, height))
    figure.legend(loc="upper center", ncols=columns, fontsize=10, columnspacing=1, handlelength=2, handletextpad=0.3)


def _draw_steps(axes: Axes, across: NDArray[Any], up: NDArray[Any], name: str, colours: Mapping[str, str]) -> None:
    dashes = _DASHES[list(colours).index(name) % len(_DASHES)]

    # The space keeps matplotlib from hiding a name that begins with an underscore.
    axes.step(across, up, where="post", label=f" {name}", color=colours[name], linestyle=dashes)


def _moments(contender: Contender, ids: list[str]) -> NDArray[Any]:
    """Return the seconds at which a contender's curve is drawn, up to its time limit or its last improvement."""
    last_seconds = [attempt.trace[-1].seconds for _, attempt in contender.attempts_on(ids) if attempt.trace]
    end = max([contender.time_limit or 0, *last_seconds])
    start = min(0.005, end / 100)
    return np.geomspace(start, end, _POINTS)


def _mean_shortfalls_at(
    moments: NDArray[Any], contender: Contender, ids: list[str], shortfall: Shortfall
) -> NDArray[Any]:
    """Return the mean shortfall at each moment. An attempt is 100% short before its first solution."""
    curves = []
    for instance_id, attempt in contender.attempts_on(ids):
        curves.append(shortfalls_over_time(instance_id, attempt.trace, shortfall))
    return _means_at(moments, curves)


def _means_at(moments: NDArray[Any], curves: Sequence[Sequence[Step]]) -> NDArray[Any]:
    """Return the mean of some shares at each moment. Each is 100% before its first step."""
    total = np.zeros(len(moments))
    for steps in curves:
        shares = [1.0] + [step.share for step in steps]
        steps_by_then = np.searchsorted([step.seconds for step in steps], moments, side="right")
        total += np.array(shares)[steps_by_then]
    return total / len(curves)

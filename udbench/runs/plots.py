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
from numpy.typing import NDArray

from udbench.runs.contender import Contender

Shortfall = Callable[[str, Fraction | None], Fraction]  # of a profit on an instance
COLOURS = ("#0b6e99", "#d1600f", "#2a8a4a", "#9350b5", "#b8285a", "#7a6a1e", "#4a5568", "#00979d")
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

# The place of the axes, as shares of the figure. The legend stands above them.
_LEFT = 0.19
_BOTTOM = 0.13
_WIDTH = 0.77
_HEIGHT = 0.73

_LEGEND_LETTERS = 66  # that fit across a figure
_HANDLE_LETTERS = 5  # that a label's coloured line takes up
_MOST_LEGEND_COLUMNS = 3


def _percent_label(share: float, position: int) -> str:
    digits = np.format_float_positional(round(share * 100, 8), trim="-")
    return f"{digits}%"


AS_PERCENT = FuncFormatter(_percent_label)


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
        axes.set(xscale="log", yscale="log", ylim=(1.5, SMALLEST / 1.5))
        axes.minorticks_off()
        axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: f"{seconds:g}"))
        axes.yaxis.set_major_formatter(AS_PERCENT)
    return picture.getvalue()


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
    figure.legend(loc="upper center", ncols=columns, fontsize=10, columnspacing=1, handlelength=1.5, handletextpad=0.3)


def _draw_steps(axes: Axes, across: NDArray[Any], up: NDArray[Any], name: str, colours: Mapping[str, str]) -> None:
    # The space keeps matplotlib from hiding a name that begins with an underscore.
    axes.step(across, up, where="post", label=f" {name}", color=colours[name])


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
    attempts = contender.attempts_on(ids)

    total = np.zeros(len(moments))
    for instance_id, attempt in attempts:
        shortfalls = [1.0] + [float(shortfall(instance_id, step.profit)) for step in attempt.trace]
        steps_by_then = np.searchsorted([step.seconds for step in attempt.trace], moments, side="right")
        total += np.array(shortfalls)[steps_by_then]
    return total / len(attempts)

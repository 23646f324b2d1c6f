"""The small pictures on an instance's page. There are thousands, so they are made without matplotlib."""

import base64
import io
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from PIL import Image

from udbench.catalog.sketches import SHADES, SIDE
from udbench.core.pricing import Pricing
from udbench.runs.measures import Step
from udbench.runs.plots import COLOURS, SMALLEST

_PALE = (245, 247, 250)  # red, green and blue
_DARK = (6, 66, 96)
_PALETTE = np.linspace(_PALE, _DARK, SHADES).astype(np.uint8).tobytes()
_CURVE_STEPS = 80
_TIME_RATIO = 10**4  # of the last moment in a race to the first
_SHORTFALL_LABELS = {1e-6: "0.0001%", 1e-4: "0.01%", 1e-2: "1%", 1: "100%"}


def market(sketch: str, bidders: int, items: int) -> str:
    """Return a sketch as the data URL of a PNG, with a pixel for each square."""
    shades = bytes(int(digit, 16) for digit in sketch)
    image = Image.frombytes("P", (SIDE, SIDE), shades)
    image.putpalette(_PALETTE)
    image = image.crop((0, 0, min(items, SIDE), min(bidders, SIDE)))  # A small market leaves squares empty.

    png = io.BytesIO()
    image.save(png, "PNG")
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"


def price_curve(pricing: Pricing) -> dict[str, object]:
    """Return the prices of the items on sale, dearest first, as a staircase in a square of side 100."""
    on_sale = pricing.numerators[pricing.on_sale].astype(float) / pricing.denominator
    prices = np.sort(on_sale)[::-1]
    top = prices.max(initial=0)

    # With many items, a step stands for several, and has the price of the first. Its edges are places in `prices`.
    edges = np.unique(np.linspace(0, len(prices), _CURVE_STEPS + 1).astype(int))
    across = 100 * edges / len(pricing)
    down = 100 - 100 * prices[edges[:-1]] / (top or 1)  # SVG measures from the top.

    steps = []
    for (left, right), height in zip(pairwise(across.tolist()), down.tolist(), strict=True):
        steps.append(f"{left:.1f},{height:.1f} {right:.1f},{height:.1f}")
    points = f"0,100 {' '.join(steps)} {across[-1]:.1f},100"
    return {"points": points, "top": f"{top:.6g}", "offered": len(prices)}


class Run(NamedTuple):
    """An entry's shortfalls on one instance, up to the second at which its run ended."""

    name: str
    steps: Sequence[Step]
    end: float


class Curve(NamedTuple):
    """A run as the points of an SVG polyline."""

    name: str
    colour: str
    points: str


class Race(NamedTuple):
    """Shortfalls over time in a square of side 100, with the place of each label along its axis."""

    curves: list[Curve]
    seconds: dict[str, float]
    shortfalls: dict[str, float]


def race(runs: Sequence[Run]) -> Race:
    """Return a staircase for each run, on logarithmic axes. The smallest shortfall is at the top."""
    last = max(run.end for run in runs)
    first = last / _TIME_RATIO

    curves = []
    for run, colour in zip(runs, COLOURS, strict=False):
        # Of the steps that fall on one spot, only the last is drawn.
        heights = {0.0: _place(1, SMALLEST, 1)}  # A run is 100% short before its first prices.
        for step in run.steps:
            heights[_place(step.seconds, first, last)] = _place(step.share, SMALLEST, 1)

        edges = [*heights, _place(run.end, first, last)]
        stairs = []
        for (left, right), height in zip(pairwise(edges), heights.values(), strict=True):
            stairs.append(f"{left},{height} {right},{height}")
        curves.append(Curve(run.name, colour, " ".join(stairs)))

    powers = range(math.ceil(math.log10(first)), math.floor(math.log10(last)) + 1)
    return Race(
        curves,
        seconds={f"{10**power:g}": _place(10**power, first, last) for power in powers},
        shortfalls={label: _place(share, SMALLEST, 1) for share, label in _SHORTFALL_LABELS.items()},
    )


def _place(value: float, low: float, high: float) -> float:
    """Return where a value is on a logarithmic axis, from 0 for `low` or less to 100 for `high`."""
    return round(100 * math.log(max(value, low) / low) / math.log(high / low), 1)

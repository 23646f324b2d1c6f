"""The two small pictures on an instance's page. There are thousands, so they are made without matplotlib."""

import base64
import io
from itertools import pairwise

import numpy as np
from PIL import Image

from udbench.catalog.sketches import SHADES, SIDE
from udbench.core.pricing import Pricing

_PALE = (245, 247, 250)  # red, green and blue
_DARK = (6, 66, 96)
_CURVE_STEPS = 80


def market(sketch: str, bidders: int, items: int) -> str:
    """Return a sketch as the data URL of a PNG, with a pixel for each square."""
    shades = bytes(int(digit, 16) for digit in sketch)
    image = Image.frombytes("P", (SIDE, SIDE), shades)
    image.putpalette(np.linspace(_PALE, _DARK, SHADES).astype(np.uint8).tobytes())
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
    for (left, right), height in zip(pairwise(across), down, strict=True):
        steps.append(f"{left:.1f},{height:.1f} {right:.1f},{height:.1f}")
    points = f"0,100 {' '.join(steps)} {across[-1]:.1f},100"
    return {"points": points, "top": f"{top:.6g}", "offered": len(prices)}

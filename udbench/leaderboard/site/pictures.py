"""The two small pictures on an instance's page. There are thousands, so they are made without matplotlib."""

import base64
import io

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
    prices = np.sort(pricing.numerators[pricing.on_sale].astype(float))[::-1] / pricing.denominator
    top = prices.max(initial=0)

    edges = np.unique(np.linspace(0, len(prices), _CURVE_STEPS + 1).astype(int))  # of the steps, as places in `prices`
    across = 100 * edges / len(pricing)
    down = 100 - 100 * prices[edges[:-1]] / (top or 1)
    steps = [f"{across[k]:.1f},{down[k]:.1f} {across[k + 1]:.1f},{down[k]:.1f}" for k in range(len(down))]
    return {"points": f"0,100 {' '.join(steps)} {across[-1]:.1f},100", "top": f"{top:.6g}", "offered": len(prices)}

"""The two small pictures on an instance's page. There are thousands, so they are made without matplotlib."""

import base64
import struct
import zlib

import numpy as np

from udbench.catalog.sketches import SHADES, SIDE
from udbench.core.pricing import Pricing

_PALE, _DARK = (245, 247, 250), (6, 66, 96)
_CURVE_POINTS = 80


def market(sketch: str, bidders: int, items: int) -> str:
    """The sketch as the data URL of a PNG, a pixel a square. A small market leaves squares empty, which are cut off."""

    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    shades, width, height = bytes(int(digit, 16) for digit in sketch), min(items, SIDE), min(bidders, SIDE)
    rows = b"".join(b"\0" + shades[first : first + width] for first in range(0, height * SIDE, SIDE))
    png = b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0))
    png += chunk(b"PLTE", np.linspace(_PALE, _DARK, SHADES).astype(np.uint8).tobytes())
    png += chunk(b"IDAT", zlib.compress(rows)) + chunk(b"IEND", b"")
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def price_curve(pricing: Pricing) -> dict[str, object]:
    """The prices of the offered items, dearest first, as the points of a polygon in a square of 100."""
    prices = np.sort(pricing.numerators[pricing.on_sale].astype(float))[::-1] / pricing.denominator
    top = prices.max(initial=0)
    places = np.unique(np.linspace(0, len(prices), _CURVE_POINTS + 1).astype(int))
    heights = 100 - 100 * prices[places[:-1]] / (top or 1)
    across = 100 * places / len(pricing)
    steps = (f"{across[k]:.1f},{height:.1f} {across[k + 1]:.1f},{height:.1f}" for k, height in enumerate(heights))
    return {"points": f"0,100 {' '.join(steps)} {across[-1]:.1f},100", "top": f"{top:.6g}", "offered": len(prices)}

"""A box's best slopes. They are a flow of least cost between the options, whose potentials are good prices to try.

Each pair's payments are replaced by their concave hull. The flow on a pair is a tangent of the hull at the difference
of its prices, and an option's excess is what the flows would add if its price rose. Shortest paths move it all away.
"""

import numpy as np

from udbench.core.numbers import Ints
from udbench.solvers.bounds.pairs.layout import PairMarket, Workspace
from udbench.solvers.kernels.jit import kernel, unsigned

_STEEP, _FAR = 1e30, 1 << 61
_MOST_PATHS = 2000
_CLOSE = 1e-9  # as a share of a flow: it counts as equal to a slope


@kernel(inline=True)
def _find_hulls(w: Workspace) -> None:
    """By rising difference. Each hull has a place before its first corner, for the slope there."""
    end = 0
    for pair in range(len(w.first) - 1):
        w.slope[end], first = _STEEP, end + 1
        w.hull_first[pair], w.corner[first], end = first, w.first[pair + 1] - 1, first
        for point in range(w.first[pair + 1] - 2, w.first[pair] - 1, -1):
            while True:
                before = unsigned(w.corner[unsigned(end)])
                rise, run = float(w.paid[unsigned(point)] - w.paid[before]), w.at[unsigned(point)] - w.at[before]
                if end == first or rise < w.slope[unsigned(end - 1)] * run:
                    break
                end -= 1
            w.slope[unsigned(end)], w.corner[unsigned(end + 1)], end = rise / run, point, end + 1
        w.slope[end], end = -_STEEP, end + 1


@kernel(inline=True)
def _touch(w: Workspace, pair: int) -> None:
    """After the pair's flow has changed."""
    close, left = _CLOSE * (abs(w.flow[pair]) + 1), w.left[pair]
    while w.slope[left] > w.flow[pair] + close:
        left += 1
    while w.slope[left - 1] <= w.flow[pair] + close:
        left -= 1
    right = left
    while w.slope[right] >= w.flow[pair] - close:
        right += 1
    w.left[pair], w.right[pair] = left, right


@kernel(inline=True)
def _start(m: PairMarket, w: Workspace) -> None:
    """From the last box's prices, moved into this one, or else from its highest."""
    options, fits = len(w.price), True
    for high in range(options):
        w.price[high] = min(max(w.price[high], w.least[high]), w.most[high])
        for low in range(high):
            fits &= w.lo[m.pair[high, low]] <= w.price[high] - w.price[low] <= w.hi[m.pair[high, low]]
    for high in range(options):
        w.price[high], w.excess[high] = w.price[high] if fits else w.most[high], 0
        for low in range(high):
            pair = m.pair[high, low]
            left = w.hull_first[pair]
            while (
                w.slope[left] > -_STEEP
                and w.slope[left + 1] > -_STEEP
                and w.at[w.corner[left + 1]] < w.price[high] - w.price[low]
            ):
                left += 1
            w.left[pair], w.flow[pair] = left, w.slope[left] if w.slope[left] > -_STEEP else 0
            _touch(w, pair)
            w.excess[high] += w.flow[pair]
            w.excess[low] -= w.flow[pair]


@kernel(inline=True)
def _raise_prices(m: PairMarket, w: Workspace, least: float) -> int:
    """Of the options with excess, and of those that they run into, until one with a lack is reached. Returns that."""
    options, done = len(w.price), 0
    for option in range(options):
        w.distance[option], w.source[option] = 0 if w.excess[option] > least else _FAR, -1
    for _ in range(options):
        near, distance = -1, _FAR
        for option in range(options):
            if w.distance[option] < distance and not done >> option & 1:
                near, distance = option, w.distance[option]
        if near < 0:
            break
        if w.excess[near] < -least / options:
            for option in range(options):
                w.price[option] += (distance - w.distance[option]) * (done >> option & 1)
            return near
        done |= 1 << near
        for other in range(options):
            if not done >> other & 1:
                pair = unsigned(m.pair[near, other])
                reach = w.at[w.corner[w.right[pair]]] if near > other else -w.at[w.corner[w.left[pair]]]
                if distance + reach - w.price[near] + w.price[other] < w.distance[other]:
                    w.distance[other], w.source[other] = distance + reach - w.price[near] + w.price[other], near
    return -1


@kernel(inline=True)
def _move_excess(m: PairMarket, w: Workspace, sink: int) -> None:
    amount, option = -w.excess[sink], sink
    while w.source[option] >= 0:
        source = w.source[option]
        pair = m.pair[source, option]
        spare = w.flow[pair] - w.slope[w.right[pair]] if source > option else w.slope[w.left[pair] - 1] - w.flow[pair]
        amount, option = min(amount, spare), source
    amount = min(amount, w.excess[option])
    w.excess[option] -= amount
    w.excess[sink] += amount
    while w.source[sink] >= 0:
        source = w.source[sink]
        w.flow[m.pair[source, sink]] += -amount if source > sink else amount
        _touch(w, m.pair[source, sink])
        sink = source


@kernel(inline=True)
def find_flow(m: PairMarket, w: Workspace) -> None:
    """Leaves the prices in `price`."""
    _find_hulls(w)
    _start(m, w)
    for _ in range(_MOST_PATHS):
        sink = _raise_prices(m, w, 0.01 / m.scale)
        if sink < 0:
            break
        _move_excess(m, w, sink)
    for option in range(len(w.price) - 1, -1, -1):
        w.price[option] -= w.price[0]


@kernel(inner=True)
def rounded_bound(m: PairMarket, w: Workspace, slopes: Ints, step: int, is_exact: bool) -> int:
    """Fill in the slopes, rounded to this step, and return their bound. Unless `is_exact`, it goes by the hulls."""
    items, bound = len(w.price) - 1, 0
    w.distance[:] = 0  # here: what the slopes add to each price's own pair
    for low in range(items - 1, -1, -1):
        for high in range(low + 1, items + 1):
            pair = m.pair[high, low]
            if low:
                slope = (
                    np.int64(
                        np.rint(min(max(w.flow[pair] * m.scale, -m.largest_slope / 2), m.largest_slope / 2) / step)
                    )
                    * step
                )
                slopes[pair - items] = slope
                w.distance[high] += slope
                w.distance[low] -= slope
            else:
                slope = -w.distance[high]
            best = -_FAR * 2
            if is_exact:
                for point in range(unsigned(w.first[pair]), unsigned(w.first[pair + 1])):
                    best = max(best, w.paid[point] * m.scale - slope * w.at[point])
            else:
                corner = w.left[pair]
                while w.slope[corner] * m.scale > slope:
                    corner += 1
                while w.slope[corner - 1] * m.scale < slope:
                    corner -= 1
                best = w.paid[w.corner[corner]] * m.scale - slope * w.at[w.corner[corner]]
            bound += best
    return bound

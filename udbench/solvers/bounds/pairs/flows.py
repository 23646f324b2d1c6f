"""A box's best slopes, as a minimum-cost flow between the options, by successive shortest paths.

With each pair's payments replaced by their concave hull, the task is to find prices that maximise the sum of the hulls.
Its dual is a flow. The flow on a pair is the slope of a tangent of its hull, at the difference of its two prices. An
option's excess is then the rate at which the sum would grow if its price rose, and the prices are best once no option
has any. Each round raises some prices until excess can move to an option that lacks some, and then moves it.

This works in floating point. A poor flow only gives a poor bound, as `slopes` computes the bound in integers.
"""

from udbench.core.numbers import Floats, Ints
from udbench.solvers.bounds.pairs.hulls import VERTICAL
from udbench.solvers.bounds.pairs.workspace import CappedBox, OptionFlow, PairDifferences, PaymentHulls
from udbench.solvers.kernels.jit import kernel, unsigned

_MOST_ROUNDS = 2000
_NEGLIGIBLE_EXCESS = 0.01  # in 1/scale of a tick, like the slopes that the flow is rounded to
_TOLERANCE = 1e-9  # as a share of a flow: a slope that is so near counts as equal to it
_FAR = 1 << 61  # the distance of an option that no path has reached
_NO_OPTION = -1


@kernel(inline=True)
def choose_first_prices(pair_of: Ints, box: CappedBox, differences: PairDifferences, price: Ints) -> None:
    """Clip the prices that the previous box left to this box. If they then break an order, take its highest prices."""
    is_feasible = True
    for higher in range(len(price)):
        price[higher] = min(max(price[higher], box.least[higher]), box.most[higher])
        for lower in range(higher):
            pair = pair_of[higher, lower]
            is_feasible &= differences.least[pair] <= price[higher] - price[lower] <= differences.most[pair]

    if not is_feasible:
        for option in range(len(price)):
            price[option] = box.most[option]


@kernel(inline=True)
def find_flow(pair_of: Ints, hulls: PaymentHulls, scale: int, flow: OptionFlow) -> None:
    """Starting from `flow.price`, find the best flow and its prices. `pair_of` has the pair of any two options."""
    _start_flow(pair_of, hulls, flow)
    for _ in range(_MOST_ROUNDS):
        sink = _find_nearest_sink(pair_of, hulls, _NEGLIGIBLE_EXCESS / scale, flow)
        if sink == _NO_OPTION:
            break
        _raise_prices(flow, sink)
        _move_excess(pair_of, hulls, flow, sink)

    # Only the differences have mattered so far, but buying nothing must cost 0.
    price_of_nothing = flow.price[0]
    for option in range(len(flow.price)):
        flow.price[option] -= price_of_nothing


@kernel(inline=True)
def _start_flow(pair_of: Ints, hulls: PaymentHulls, flow: OptionFlow) -> None:
    """Give each pair the slope of its hull at the difference of its prices, and add up each option's excess."""
    for higher in range(len(flow.price)):
        flow.excess[higher] = 0
        for lower in range(higher):
            pair = pair_of[higher, lower]
            difference = flow.price[higher] - flow.price[lower]

            corner = hulls.start[pair]
            if hulls.slope[corner] > -VERTICAL:
                while hulls.slope[corner + 1] > -VERTICAL and hulls.difference[corner + 1] < difference:
                    corner += 1
                flow.amount[pair] = hulls.slope[corner]
            else:
                flow.amount[pair] = 0  # the hull is a single point, and any line through that is a tangent

            flow.left_corner[pair] = corner
            _find_touched_corners(hulls.slope, flow, pair)
            flow.excess[higher] += flow.amount[pair]
            flow.excess[lower] -= flow.amount[pair]


@kernel(inline=True)
def _find_touched_corners(slope: Floats, flow: OptionFlow, pair: int) -> None:
    """Update the first and the last corner that the pair's tangent touches, after its flow has changed."""
    amount = flow.amount[pair]
    tolerance = _TOLERANCE * (abs(amount) + 1)

    left = flow.left_corner[pair]
    while slope[left] > amount + tolerance:
        left += 1
    while slope[left - 1] <= amount + tolerance:
        left -= 1

    right = left
    while slope[right] >= amount - tolerance:
        right += 1

    flow.left_corner[pair] = left
    flow.right_corner[pair] = right


@kernel(inline=True)
def _find_nearest_sink(pair_of: Ints, hulls: PaymentHulls, negligible: float, flow: OptionFlow) -> int:
    """Return the sink that is nearest to a source, or _NO_OPTION. A source has a positive excess, a sink a negative.

    This is Dijkstra's algorithm. It leaves the paths in `distance`, `previous` and `is_reached`.
    """
    options = len(flow.price)
    for option in range(options):
        flow.distance[option] = 0 if flow.excess[option] > negligible else _FAR
        flow.previous[option] = _NO_OPTION
        flow.is_reached[option] = False

    for _ in range(options):
        nearest = _NO_OPTION
        distance = _FAR
        for option in range(options):
            if flow.distance[option] < distance and not flow.is_reached[option]:
                nearest = option
                distance = flow.distance[option]

        # The excesses add up to 0. So if one is above `negligible`, another is below `-negligible / options`.
        if nearest == _NO_OPTION or flow.excess[nearest] < -negligible / options:
            return nearest
        flow.is_reached[nearest] = True
        _shorten_paths(pair_of, hulls.difference, flow, unsigned(nearest))
    return _NO_OPTION


@kernel(inline=True)
def _shorten_paths(pair_of: Ints, corner_difference: Ints, flow: OptionFlow, option: int) -> None:
    """Let the paths to all options that are not yet reached go through this one, where that is shorter.

    A step's length is how far this option's price can rise against the other's, while their flow stays a tangent.
    """
    for other in range(unsigned(len(flow.price))):
        if flow.is_reached[other]:
            continue

        pair = unsigned(pair_of[option, other])
        if option > other:
            largest_lead = corner_difference[unsigned(flow.right_corner[pair])]
        else:
            largest_lead = -corner_difference[unsigned(flow.left_corner[pair])]

        distance = flow.distance[option] + largest_lead - flow.price[option] + flow.price[other]
        if distance < flow.distance[other]:
            flow.distance[other] = distance
            flow.previous[other] = option


@kernel(inline=True)
def _raise_prices(flow: OptionFlow, sink: int) -> None:
    """Raise the prices of the options that are nearer than the sink, so that the path to it has the length 0."""
    for option in range(len(flow.price)):
        if flow.is_reached[option]:
            flow.price[option] += flow.distance[sink] - flow.distance[option]


@kernel(inline=True)
def _move_excess(pair_of: Ints, hulls: PaymentHulls, flow: OptionFlow, sink: int) -> None:
    """Move as much excess along the shortest path to the sink as keeps each pair's flow a tangent at its prices.

    At a corner of a hull, a tangent may have any slope between those of the hull on its two sides. A step from a pair's
    higher option to its lower one lowers the flow, and the other way raises it. Its capacity is the room for that.
    """
    amount = -flow.excess[sink]
    option = sink
    while flow.previous[option] != _NO_OPTION:
        previous = flow.previous[option]
        pair = pair_of[previous, option]
        if previous > option:
            capacity = flow.amount[pair] - hulls.slope[flow.right_corner[pair]]
        else:
            capacity = hulls.slope[flow.left_corner[pair] - 1] - flow.amount[pair]
        amount = min(amount, capacity)
        option = previous

    source = option
    amount = min(amount, flow.excess[source])
    flow.excess[source] -= amount
    flow.excess[sink] += amount

    option = sink
    while option != source:
        previous = flow.previous[option]
        pair = pair_of[previous, option]
        flow.amount[pair] += -amount if previous > option else amount
        _find_touched_corners(hulls.slope, flow, pair)
        option = previous

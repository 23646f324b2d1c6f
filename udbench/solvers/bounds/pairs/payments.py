"""What the bidders of a box pay at most, as one function for each pair of options.

An open bidder belongs to the pair of its two possible options of highest valuation. It pays at most the price of the
pair's lower option, and also the pair's difference d as long as d is at most the bidder's threshold. That is last(b) in
"Pairs" of docs/certificates.md. A price is itself a difference: that of the option's pair with option 0.

So a pair's payments are d times the total size of the bidders whose threshold is at least d. This is linear between
thresholds, and jumps at each. So its **points**, where it could be largest, are the two ends of the range and the
higher side of each jump.

The thresholds of all pairs are sorted at once, by a **key**. Each pair has a stretch of keys of its own, with one key
for each difference in its range, from the highest down.
"""

from udbench.core.numbers import Ints
from udbench.solvers.bounds.pairs.layout import BoxPath, PairMarket
from udbench.solvers.bounds.pairs.option_lists import first_option, without_first
from udbench.solvers.bounds.pairs.sorting import sort_thresholds
from udbench.solvers.bounds.pairs.splitting import add_doubt
from udbench.solvers.bounds.pairs.workspace import BoxWorkspace, CappedBox, PairDifferences, PairPayments, Thresholds
from udbench.solvers.kernels.jit import kernel, signed, unsigned


@kernel(inline=True)
def find_payments(market: PairMarket, path: BoxPath, depth: int, workspace: BoxWorkspace) -> None:
    """Fill the workspace's `differences`, `doubt` and `payments` for the box at this depth."""
    differences = workspace.differences

    end_of_keys = _find_differences(market, workspace.box, path.sales[depth], differences)
    count = _assign_bidders(market, path, depth, workspace)
    sort_thresholds(workspace.thresholds, count, end_of_keys)
    _list_points(differences, workspace.thresholds, count, workspace.payments)


@kernel(inline=True)
def _find_differences(market: PairMarket, box: CappedBox, sales: Ints, differences: PairDifferences) -> int:
    """Fill in each pair's range and its stretch of keys, and count the settled bidders. Return the end of all keys."""
    key = 0
    for lower in range(len(sales)):
        for higher in range(lower + 1, len(sales)):
            pair = market.pair[higher, lower]
            differences.least[pair] = _least_difference(market.apart, market.cap, box, higher, lower)
            differences.most[pair] = -_least_difference(market.apart, market.cap, box, lower, higher)
            differences.always_paying[pair] = sales[higher] if lower == 0 else 0

            differences.first_key[pair] = key
            key += differences.most[pair] - differences.least[pair] + 1

    differences.first_key[len(differences.least)] = key
    return key


@kernel(inline=True)
def _least_difference(apart: Ints, cap: Ints, box: CappedBox, option: int, other: int) -> int:
    """Return the least that an option's price less another's can be, by their ranges and by an order between them."""
    by_ranges = box.least[option] - box.most[other]
    by_order = min(apart[option, other], cap[option] - box.most[other])  # a price counts only up to its cap
    return max(by_ranges, by_order)


@kernel(inline=True)
def _assign_bidders(market: PairMarket, path: BoxPath, depth: int, workspace: BoxWorkspace) -> int:
    """Give each open bidder to its pair. Return how many have a threshold within their pair's range."""
    differences = workspace.differences
    thresholds = workspace.thresholds
    workspace.doubt[:] = 0

    count = unsigned(0)
    for place in range(unsigned(path.start[depth]), unsigned(path.start[depth + 1])):
        bidder = unsigned(path.bidder[place])
        size = market.size[bidder]
        options = path.options[place]

        top = first_option(options)
        second = first_option(without_first(options))
        lead = market.valuation[bidder, top] - market.valuation[bidder, second]
        threshold = lead if top > second else -lead - 1  # a tie goes to the top option
        pair = unsigned(market.pair[top, second])
        lower = min(top, second)

        # Truth values stand in for branches here, which would often be mispredicted. First comes the lower option's
        # price, if that is an item, and then the difference, if the bidder pays it all over the range.
        differences.always_paying[unsigned(market.pair[lower, 0])] += size * (lower > 0)
        differences.always_paying[pair] += size * (threshold >= differences.most[pair])

        # Likewise the threshold is always written, and is kept only if it is within the range.
        is_within = (differences.least[pair] <= threshold) & (threshold < differences.most[pair])
        thresholds.key[count] = _key_of_zero(differences, pair) - threshold
        thresholds.size[count] = size
        count += unsigned(is_within)

        add_doubt(market.valuation, bidder, size, options, lead, workspace.doubt)

    return signed(count)


@kernel(inline=True)
def _key_of_zero(differences: PairDifferences, pair: int) -> int:
    """Return the key that a threshold of 0 would have in this pair. Any threshold's key is this less the threshold."""
    return differences.first_key[pair] + differences.most[pair]


@kernel(inline=True)
def _list_points(differences: PairDifferences, thresholds: Thresholds, count: int, payments: PairPayments) -> None:
    """Fill `payments` from the sorted thresholds. As a pair's difference falls, more and more bidders pay it."""
    pairs = len(differences.least)
    position = unsigned(0)  # among the thresholds
    point = unsigned(0)  # the last one that was written

    for pair in range(unsigned(pairs)):
        paying = differences.always_paying[pair]
        key_of_zero = _key_of_zero(differences, pair)
        end_of_keys = differences.first_key[pair + unsigned(1)]

        payments.start[pair] = point
        payments.difference[point] = differences.most[pair]
        payments.paid[point] = differences.most[pair] * paying

        while position < unsigned(count) and thresholds.sorted_key[position] < end_of_keys:
            threshold = key_of_zero - thresholds.sorted_key[position]
            size = thresholds.sorted_size[position]

            # The point is at the threshold, unless the difference is negative there. Then the bidder takes from the
            # payments, and the point is just above its threshold.
            if threshold >= 0:
                difference = threshold
                paid = difference * (paying + size)
            else:
                difference = threshold + 1
                paid = difference * paying

            # Equal differences share a point. Adding a truth value is quicker than a branch.
            is_new = difference != payments.difference[point]
            point += unsigned(is_new)
            payments.difference[point] = difference
            payments.paid[point] = paid if is_new else max(paid, payments.paid[point])

            paying += size
            position += unsigned(1)

        if payments.difference[point] != differences.least[pair]:
            point += unsigned(1)
            payments.difference[point] = differences.least[pair]
            payments.paid[point] = differences.least[pair] * paying
        point += unsigned(1)

    payments.start[pairs] = point

"""What the bidders of one box pay at most, as a function of the difference of prices for each pair of options."""

from udbench.core.numbers import Ints
from udbench.solvers.bounds.pairs.layout import BITS, MASK, PairMarket, Path, Workspace
from udbench.solvers.kernels.jit import kernel, signed, unsigned

_CROWDED = 12  # keys in one bucket, which then gets a Shell sort
_TWO_WAY = 0.02  # what a bidder with two options counts for in choosing a split, against one with more


@kernel(inline=True)
def narrow(m: PairMarket, path: Path, w: Workspace, depth: int) -> int:
    """Take over the open bidders of the box above, without what this box rules out. Returns how many stay open."""
    sales, end = path.sales[depth], unsigned(path.end[depth - 1])
    for option in range(len(sales)):
        sales[option] = path.sales[depth - 1, option]
        w.least[option], w.most[option] = (
            min(path.least[depth, option], m.cap[option]),
            min(path.most[depth, option], m.cap[option]),
        )
    for place in range(unsigned(path.end[depth - 2] if depth > 1 else 0), unsigned(path.end[depth - 1])):
        bidder, rest, assured = unsigned(path.bidder[place]), path.options[place], -(1 << 62)
        while rest:
            option = unsigned((rest & MASK) - 1)
            assured, rest = max(assured, m.value[bidder, option] - w.most[option]), rest >> BITS
        rest, kept, bits = path.options[place], 0, 0
        while rest:
            option = unsigned((rest & MASK) - 1)
            possible = m.value[bidder, option] - w.least[option] >= assured
            kept, bits, rest = kept | (rest & MASK) * possible << bits, bits + BITS * possible, rest >> BITS
        sales[unsigned((kept & MASK) - 1)] += m.size[bidder] * (bits == BITS)
        path.bidder[end], path.options[end] = bidder, kept
        end += unsigned(bits > BITS)
    path.end[depth] = end
    return path.end[depth] - path.end[depth - 1]


@kernel(inline=True)
def _ranges_of_pairs(m: PairMarket, w: Workspace, sales: Ints) -> int:
    """Also starts the rates. Returns the end of the keys."""
    offset = 0
    for low in range(len(sales)):
        for high in range(low + 1, len(sales)):
            pair = m.pair[high, low]
            w.lo[pair] = max(w.least[high] - w.most[low], min(m.apart[high, low], m.cap[high] - w.most[low]))
            w.hi[pair] = min(w.most[high] - w.least[low], -min(m.apart[low, high], m.cap[low] - w.most[high]))
            w.offset[pair], w.rate[pair] = offset, 0 if low else sales[high]
            offset += w.hi[pair] - w.lo[pair] + 1
    w.offset[len(w.offset) - 1] = offset
    return offset


@kernel(inline=True)
def _collect(m: PairMarket, path: Path, w: Workspace, depth: int) -> int:
    """Give each open bidder its pair, and a key if it stops paying the difference within its range."""
    count = unsigned(0)
    w.doubt[:] = 0
    for place in range(unsigned(path.end[depth - 1]), unsigned(path.end[depth])):
        bidder, rest = unsigned(path.bidder[place]), path.options[place]
        top, second, size = unsigned((rest & MASK) - 1), unsigned((rest >> BITS & MASK) - 1), m.size[bidder]
        pair, lead, low = (
            unsigned(m.pair[top, second]),
            m.value[bidder, top] - m.value[bidder, second],
            min(top, second),
        )
        last = lead if top > second else -lead - 1
        w.rate[unsigned(m.pair[low, 0])] += size * (low > 0)
        w.rate[pair] += size * (last >= w.hi[pair])
        w.key[count], w.size[count] = w.offset[pair] + w.hi[pair] - last, size
        count += unsigned((w.lo[pair] <= last) & (last < w.hi[pair]))
        if rest >> 2 * BITS:
            _add_doubt(m, w, bidder, rest)
        else:
            w.doubt[top] += _TWO_WAY * size * lead
            w.doubt[second] += _TWO_WAY * size * lead
    return signed(count)


@kernel(inline=True)
def _add_doubt(m: PairMarket, w: Workspace, bidder: int, options: int) -> None:
    """The bound is off where a bidder has a third option: the more so, the less that one would pay."""
    rest, least = options, 0
    while rest:
        least, rest = m.value[bidder, unsigned((rest & MASK) - 1)], rest >> BITS
    rest, lead = options, m.value[bidder, unsigned((options & MASK) - 1)] - least
    while rest:
        w.doubt[unsigned((rest & MASK) - 1)] += float(m.size[bidder]) * lead
        rest >>= BITS


@kernel(inline=True)
def _sort(w: Workspace, count: int, span: int) -> None:
    """Into as many buckets as there are keys, and then by insertion."""
    per_key = count / (span + 1.0)
    w.bucket[: count + 2] = 0
    for k in range(unsigned(count)):
        w.bucket[unsigned(w.key[k] * per_key) + unsigned(1)] += 1
    fullest = 0
    for k in range(unsigned(count)):
        fullest = max(fullest, w.bucket[k + unsigned(1)])
        w.bucket[k + unsigned(1)] += w.bucket[k]
    for k in range(unsigned(count)):
        bucket = unsigned(w.key[k] * per_key)
        w.sorted_key[unsigned(w.bucket[bucket])], w.sorted_size[unsigned(w.bucket[bucket])] = w.key[k], w.size[k]
        w.bucket[bucket] += 1
    stride = 1
    while stride < fullest // _CROWDED:
        stride = 3 * stride + 1
    while stride:
        for k in range(unsigned(stride), unsigned(count)):
            key, size, place, back = w.sorted_key[k], w.sorted_size[k], k, unsigned(stride)
            while place >= back and w.sorted_key[place - back] > key:
                w.sorted_key[place], w.sorted_size[place] = w.sorted_key[place - back], w.sorted_size[place - back]
                place -= back
            w.sorted_key[place], w.sorted_size[place] = key, size
        stride //= 3


@kernel(inline=True)
def find_points(m: PairMarket, path: Path, w: Workspace, depth: int) -> None:
    """For each pair, by falling difference: the ends of its range, and each difference at which a bidder is tied."""
    span = _ranges_of_pairs(m, w, path.sales[depth])
    count = _collect(m, path, w, depth)
    _sort(w, count, span)
    k = point = unsigned(0)
    one = unsigned(1)
    for pair in range(len(w.first) - 1):
        rate, origin, end = w.rate[pair], w.offset[pair] + w.hi[pair], w.offset[pair + 1]
        w.first[pair], w.at[point], w.paid[point] = point, w.hi[pair], w.hi[pair] * rate
        while k < unsigned(count) and w.sorted_key[k] < end:
            last, size = origin - w.sorted_key[k], w.sorted_size[k]
            at, paid = (last, last * (rate + size)) if last >= 0 else (last + 1, (last + 1) * rate)
            is_new = at != w.at[point]
            point += unsigned(is_new)
            w.at[point], w.paid[point] = at, paid if is_new else max(paid, w.paid[point])
            rate, k = rate + size, k + one
        if w.at[point] != w.lo[pair]:
            point += one
            w.at[point], w.paid[point] = w.lo[pair], w.lo[pair] * rate
        point += one
    w.first[len(w.first) - 1] = point

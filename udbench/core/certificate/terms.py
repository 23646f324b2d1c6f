"""The terms that free bidders and orders add to a sum. See "The rules" and "With price rules" in docs/certificates.md.

A free bidder b has a multiplier λ for each cell of each item that it values, and

    M(b,k,t)   = max of -λ(b,k,c) over the cells c of k with hi(k,c) >= t
    nothing(b) = Σ_k M(b, k, v(b,k))
    buy(b,j,c) = (max of reward(b,j,p) over the possible p in c)  -  λ(b,j,c)
                 +  Σ_{k ≠ j} M(b, k, v(b,k) - v(b,j) + lo(j,c))
    term(b)    = max of buy(b,j,c) over the j and c that have a possible p, and of nothing(b) if assured(b) = 0
"""

from typing import NamedTuple

import numpy as np

from udbench.core.certificate.arcs import Purchases, Rewards
from udbench.core.certificate.cells import NEVER, SPAN, m_by_cell
from udbench.core.certificate.parts import FreeBidders, OrderMultipliers, ProofSum
from udbench.core.net import NetMarket
from udbench.core.numbers import WITHHELD, Ints
from udbench.core.ragged import runs, starts
from udbench.core.ranges import Ranges


class _CellChoices(NamedTuple):
    """One entry for each free bidder b, each item j that it values, and each cell c of j."""

    bidder: Ints  # the place of b among the free bidders at hand
    item: Ints  # j
    value: Ints  # v(b,j)
    lo: Ints  # lo(j,c)
    hi: Ints  # hi(j,c)


def bidder_terms(rewards: Rewards, the_sum: ProofSum, bidders: FreeBidders) -> Ints:
    """Return term(b) for each of these free bidders."""
    market = rewards.market
    ranges = the_sum.purchase_ranges
    choices = _cell_choices(market, the_sum, bidders)
    assured = _assured(market, ranges, bidders)
    m_of_cell = m_by_cell(bidders.lengths, bidders.multiplier)
    total_m = _TotalM(choices, m_of_cell, bidders)

    # nothing(b), which counts only for a bidder who is not sure of a positive utility
    everyone = np.arange(len(assured))
    nothing = total_m.at(everyone, utility=0)
    terms = np.where(assured == 0, nothing, NEVER)

    # The possible prices in each cell. As assured(b) >= v(b,j) - most(j), none is above the item's range.
    least = np.maximum(choices.lo, ranges.least[choices.item])
    most = ranges.down(choices.item, np.minimum(choices.hi, choices.value - assured[choices.bidder]))
    possible = np.flatnonzero(least <= most)

    # buy(b,j,c). The total of M includes the item j itself, whose M at lo(j,c) is that of the cell c.
    buyer = choices.bidder[possible]
    purchases = Purchases(bidders.bidder[buyer], choices.item[possible], least[possible], most[possible])
    reward = rewards.best(purchases, the_sum.ends, ranges)
    highest_utility = choices.value[possible] - choices.lo[possible]
    others = total_m.at(buyer, utility=highest_utility) - m_of_cell[possible]
    buy = reward - bidders.multiplier[possible] + others

    np.maximum.at(terms, buyer, buy)
    return terms


def _cell_choices(market: NetMarket, the_sum: ProofSum, bidders: FreeBidders) -> _CellChoices:
    """Return the bidder, the item, the valuation and the cell's ends that go with each of the bidders' multipliers."""
    bidder_of_row = np.arange(len(bidders.degree)).repeat(bidders.degree)
    return _CellChoices(
        bidder=bidder_of_row.repeat(bidders.lengths),
        item=market.item[bidders.valuation].repeat(bidders.lengths),
        value=market.ticks[bidders.valuation].repeat(bidders.lengths),
        lo=the_sum.lo[bidders.cell],
        hi=the_sum.cells.hi[bidders.cell],
    )


def _assured(market: NetMarket, ranges: Ranges, bidders: FreeBidders) -> Ints:
    """Return assured(b) for each bidder: the utility that it has even at the highest prices in the ranges."""
    utility = market.ticks[bidders.valuation] - ranges.most[market.item[bidders.valuation]]
    best = np.maximum.reduceat(utility, starts(bidders.degree))
    return np.maximum(best, 0)


class _TotalM:
    """Σ_k M(b, k, v(b,k) - u) over all the items k that a bidder b values, as a function of its utility u >= 0.

    A cell c of k counts in M from u = v(b,k) - hi(k,c) on, or from 0 if that is negative, as it is for the last cell.
    So the total is a step function of u. Its steps are sorted once, and each value is then found by a search.
    """

    def __init__(self, choices: _CellChoices, m_of_cell: Ints, bidders: FreeBidders) -> None:
        # When a cell begins to count, its row's M rises from that of the next dearer cell. The last cell has none.
        dearer_m = np.append(m_of_cell[1:], 0)
        dearer_m[np.cumsum(bidders.lengths) - 1] = 0
        rise = m_of_cell - dearer_m

        rising = np.flatnonzero(rise)
        utility = np.maximum(choices.value[rising] - choices.hi[rising], 0)
        keys = choices.bidder[rising] * SPAN + utility
        order = np.argsort(keys)
        self._keys = keys[order]

        # This total runs on from bidder to bidder. It may wrap around, but what one bidder adds to it fits 64 bits.
        self._running = np.append(0, np.cumsum(rise[rising][order]))
        first_steps = self._keys.searchsorted(np.arange(len(bidders.degree)) * SPAN)
        self._before_bidder = self._running[first_steps]

    def at(self, bidder: Ints, utility: Ints | int) -> Ints:
        """Return the total for each bidder at its utility."""
        steps_taken = self._keys.searchsorted(bidder * SPAN + utility, side="right")
        return self._running[steps_taken] - self._before_bidder[bidder]


def order_terms(the_sum: ProofSum, orders: OrderMultipliers) -> Ints:
    """Return the term of each order p(j) >= p(k) + by.

    That is the max, over the cells c of k that meet its range, of c's -multiplier plus the M of j at lo(k,c) + by.
    """
    cells = the_sum.cells
    lengths = cells.counts[orders.item]
    row_starts = starts(lengths)
    dearer_rows = slice(0, None, 2)
    cheaper_rows = slice(1, None, 2)

    # From here on there is one entry for each order and each cell c of its cheaper item.
    counts = lengths[cheaper_rows]
    order = np.arange(len(orders.by)).repeat(counts)
    cheaper_place = runs(row_starts[cheaper_rows], counts)
    cheaper_cell = orders.cell[cheaper_place]

    # The dearer item costs at least `needed`, and is withheld if the cheaper one is. M is taken at that price's cell.
    lo = the_sum.lo[cheaper_cell]
    needed = np.where(lo == WITHHELD, WITHHELD, (lo + orders.by[order]).clip(0, WITHHELD))
    dearer = orders.item[dearer_rows][order]
    place_in_row = cells.holding(dearer, needed) - cells.first[dearer]
    dearer_place = row_starts[dearer_rows][order] + place_in_row

    values = m_by_cell(lengths, orders.multiplier)[dearer_place] - orders.multiplier[cheaper_place]
    values[~the_sum.meets[cheaper_cell]] = NEVER
    return np.maximum.reduceat(values, starts(counts))

"""Where to split a node of the tree of a product line.

There are three kinds of split. Each item has a **doubt** for each kind: an amount of money that goes with how much the
split would lower the bound. Which kind pays best differs from market to market, so the tree learns a factor for each
from the splits that it has made. MIP solvers call such factors pseudo-costs.
"""

import math
from typing import NamedTuple

import numpy as np

from udbench.core.numbers import Floats
from udbench.solvers.bounds.thresholds.program import LineProgram, LineState, NodeLimits
from udbench.solvers.bounds.thresholds.shares import FAINT, ItemShares
from udbench.solvers.bounds.thresholds.tuning import STAGING

_ON_SALE = 0  # an item is on sale, or is withheld
_PRICE = 1  # a required item is cheap, or is dear
_CHEAP = 2  # an item is on sale and cheap, or is dear or withheld
_KINDS = 3

_LEAST_ABSENCE = 0.05  # Even an item with a whole share is worth requiring, as that assures its buyers of a utility.
_LEAST_DROP = 0.02  # of the gap: a half whose bound falls by less counts as falling by this much
_NEARLY_WHOLE = 1e-3  # of a tick: a mean price that is this much below a tick counts as that tick


class ChosenSplit(NamedTuple):
    """A cut of one item's range, with the kind of split that it is and the doubt that it was chosen for."""

    item: int
    cut: int
    kind: int
    doubt: float


class Splitter:
    """Chooses the splits of one tree, and learns from their outcomes."""

    def __init__(self, program: LineProgram) -> None:
        self._program = program
        self._counts = np.zeros(_KINDS)
        self._log_sums = np.zeros(_KINDS)  # of what each split gained for each unit of doubt

    def choose(self, state: LineState) -> ChosenSplit:
        """Return the most promising split of a node, which must have an item that is not decided."""
        limits = NodeLimits.of(self._program, state.ranges)
        shares = _with_orders(self._program, ItemShares.of(self._program, state))
        doubts = _doubts(self._program, limits, state, shares)

        merits = doubts * self._factors()[:, None]
        kind, item = divmod(int(merits.argmax()), len(limits.least))

        least = int(limits.least[item])
        most = int(limits.most[item])
        mean_price = max(int(shares.price[item] + _NEARLY_WHOLE), least)
        cuts = {_ON_SALE: most, _PRICE: min(mean_price, most - 1), _CHEAP: min(mean_price, most)}
        return ChosenSplit(item, cuts[kind], kind, float(doubts[kind, item]))

    def learn(self, split: ChosenSplit, drops: list[int], gap: int) -> None:
        """Note by how much a split lowered the bound in each half, in a node that had this gap."""
        if min(drops) >= gap:
            return  # The iterations in both halves stopped at the cutoff, so they do not show what it could gain.

        first, second = (min(max(drop, _LEAST_DROP * gap), 2 * gap) for drop in drops)
        gain = math.sqrt(first * second) / self._program.to_certificate
        self._log_sums[split.kind] += math.log(gain / split.doubt)
        self._counts[split.kind] += 1

    def _factors(self) -> Floats:
        """Return each kind's geometric mean gain for a unit of doubt, as if it had begun with one good split."""
        overall = self._log_sums.sum() / max(self._counts.sum(), 1)
        good_split = overall + math.log(STAGING.optimism)
        return np.asarray(np.exp((self._log_sums + good_split) / (self._counts + 1)))


def _doubts(program: LineProgram, limits: NodeLimits, state: LineState, shares: ItemShares) -> Floats:
    """Return the doubts by kind and item. They are positive just where that split is possible."""
    about_sale = shares.sales * shares.price * np.maximum(1 - shares.on_sale, _LEAST_ABSENCE)
    about_price = STAGING.spread_weight * shares.sales * shares.spread

    # If the shares leave no doubt, go by the items' shares, and then by their gains.
    tie_breaker = 1e-6 * program.unit * (shares.on_sale + 1e-6) + 1e-9 * np.maximum(state.gains, 0)

    is_optional = ~limits.is_required
    doubts = np.zeros((_KINDS, len(about_sale)))
    doubts[_ON_SALE] = np.where(is_optional, about_sale + tie_breaker, 0)
    doubts[_PRICE] = np.where(is_optional, 0, about_price + tie_breaker)
    doubts[_CHEAP] = np.where(is_optional, np.sqrt(about_sale * about_price), 0)
    doubts[:, limits.is_decided] = 0
    return doubts


def _with_orders(program: LineProgram, shares: ItemShares) -> ItemShares:
    """Return the shares with more doubt about each item that breaks an order, as the linear program knows of none."""
    rules = program.market.price_rules
    assert rules
    are_both_on_sale = np.minimum(shares.on_sale[rules.dearer], shares.on_sale[rules.cheaper]) > FAINT
    least_price = shares.price[rules.cheaper] + rules.by
    shortfall_by_order = np.where(are_both_on_sale, least_price - shares.price[rules.dearer], 0)

    shortfall = np.zeros_like(shares.price)
    np.maximum.at(shortfall, rules.dearer, shortfall_by_order)

    # The dearer item may be on sale only as far as the cheaper one is.
    on_sale = shares.on_sale.copy()
    np.minimum.at(on_sale, rules.dearer, shares.on_sale[rules.cheaper])
    return ItemShares(on_sale, shares.price + shortfall / 2, shares.spread + shortfall / 2, shares.sales)

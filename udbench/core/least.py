"""The least pricing that keeps a market's price rules, or else the rules that clash.

It is found by raising each price from its item's lowest until the orders hold. A cycle of orders can raise its prices
for ever. Its items must then be withheld, and the rules clash if one of them may not be.
"""

import math
from collections.abc import Iterable
from itertools import islice

import numpy as np

from udbench.core.allowed import Allowed, plus
from udbench.core.errors import InputError, abridged
from udbench.core.numbers import WITHHELD, Flags, Ints
from udbench.core.rule_wording import ItemRule, Wording

_NO_ORDER = -1  # in place of the order that last raised a price, if none has
_ORDERS_SHOWN = 8
_SHORT_CHAIN = 3  # items. A message has the rules of all items of such a chain, and of both ends of a longer one


class ClashingRulesError(InputError):
    """No pricing keeps the rules. `item_rules` has the kinds of the single items' rules that the message names."""

    def __init__(self, message: str, item_rules: Iterable[ItemRule] = ()) -> None:
        super().__init__(message)
        self.item_rules = frozenset(item_rules)


def least_pricing(allowed: Allowed, wording: Wording, most_passes: int) -> Ints | None:
    """Return the least pricing that keeps the rules, or None if it takes more than so many passes to find.

    Raises ClashingRulesError if no pricing keeps them.
    """
    swept = allowed.swept(allowed.lowest, rising=True, creeping=False)
    if swept is not None and swept.chain <= most_passes:
        may_be_withheld = allowed.rules.optional[swept.prices == WITHHELD]
        if may_be_withheld.all():
            return swept.prices
    return _least_pricing_by_passes(allowed, wording, most_passes)


def _least_pricing_by_passes(allowed: Allowed, wording: Wording, most_passes: int) -> Ints | None:
    """Do as `least_pricing` does, the slow way, which copes with prices that rise for ever and can name a clash.

    The passes go in stretches of growing length. After every two, what is seen to rise for ever is withheld.
    """
    prices = allowed.lowest
    cause = np.full(len(prices), _NO_ORDER)
    stretch = 1

    while stretch <= most_passes:
        at_first = prices
        halfway = _raised(allowed, at_first, cause, stretch)
        prices = _raised(allowed, halfway, cause, stretch)

        is_impossible = (prices == WITHHELD) & ~allowed.rules.optional
        if is_impossible.any():
            raise _clash(wording, cause, int(is_impossible.argmax()))

        is_rising = prices > at_first
        if not is_rising.any():
            return prices
        if _rise_for_ever(allowed, is_rising, gain=prices - halfway):
            prices = np.where(is_rising, WITHHELD, prices)
        else:
            stretch *= 2
    return None


def _raised(allowed: Allowed, prices: Ints, cause: Ints, passes: int) -> Ints:
    """Return the prices after so many passes, and note in `cause` the order that last raised each item."""
    rules = allowed.rules
    for risen in islice(allowed.passes(prices, rising=True), passes):
        asked = np.minimum(plus(prices[rules.cheaper], rules.by), WITHHELD)
        is_cause = (asked > prices[rules.dearer]) & (allowed.up(rules.dearer, asked) == risen[rules.dearer])
        cause[rules.dearer[is_cause]] = np.flatnonzero(is_cause)
        prices = risen
    return prices


def _rise_for_ever(allowed: Allowed, is_rising: Flags, gain: Ints) -> bool:
    """Return whether the rising items will never stop, given what each has gained in one stretch of passes.

    If each has gained a common multiple of all their steps, the same passes will gain that again, and so on.
    """
    if allowed.rules.counts[is_rising].any():
        return False
    period = math.lcm(*set(allowed.step[is_rising].tolist()))
    return int(gain[is_rising].min()) >= period


def _clash(wording: Wording, cause: Ints, first: int) -> ClashingRulesError:
    """Return an error that names the orders that have raised an item past its highest price, and their items' rules."""
    chain = [first]
    seen = {first}
    orders = []
    last = first
    while cause[last] != _NO_ORDER:
        orders.append(wording.of_order(cause[last]))
        last = int(wording.rules.cheaper[cause[last]])
        if last in seen:
            break
        seen.add(last)
        chain.append(last)

    if len(chain) > _SHORT_CHAIN:
        chain = [item for item in chain if item in (first, last)]

    parts = []
    item_rules = set()
    for item in chain:
        for rule, demand in wording.of_item(item).items():
            item_rules.add(rule)
            parts.append(f"by its {rule}, {wording.called(item)} must be {demand}")
    if orders:
        parts.append(abridged(orders, _ORDERS_SHOWN, "; ", rest="; {} more orders"))
    return ClashingRulesError(f"no prices keep these rules together: {'; '.join(parts)}", item_rules)

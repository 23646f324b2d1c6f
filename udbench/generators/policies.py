"""Price rules for a drawn market, as a shop might have them. They follow from its valuations, in whole numbers.

An item's usual price is its cost, plus the upper quartile of its positive valuations in the net market.
"""

from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from udbench.core.net import net_market
from udbench.generators.model import require
from udbench.objects.instance import Instance
from udbench.objects.rules import with_rules

POLICIES = ("whole", "endings", "bands", "points", "ladder", "leader")
_FLOOR = Fraction(4, 5)  # of a band, as a share of the usual price
_CEILING = Fraction(6, 5)
_POINTS = [Fraction(tenths, 10) for tenths in (6, 8, 10, 12, 14)]  # as shares of the usual price
_LEADER = Fraction(4, 5)  # the most that a loss leader costs, as a share of its cost
_RUNGS = 20  # of a ladder. More items make several ladders
_CENT = Fraction(1, 100)


class _RoundPrices(NamedTuple):
    """The prices that look round in a shop: multiples of `step`, plus `ending`."""

    step: Fraction
    ending: Fraction

    def near(self, price: Fraction) -> Fraction:
        """Return the round price within the same step as this one."""
        return price // self.step * self.step + self.ending


def with_policy(instance: Instance, policy: str, may_withhold: bool) -> Instance:
    """Return the instance with the rules of these policies, joined by +.

    With `may_withhold`, as in a product line, only a loss leader must be on sale.
    Any change to what this returns changes released instances.
    """
    names = set(policy.split("+"))
    require(names <= set(POLICIES), "the policy", f"any of {', '.join(POLICIES)}, joined by +", repr(policy))
    require(not names >= {"whole", "endings"}, "the policy", "without one of whole and endings", repr(policy))
    usual = _usual_prices(instance)

    median = sorted(usual)[len(usual) // 2]
    step = Fraction(1) if median >= 20 or "whole" in names else Fraction(1, 10)
    ending = step - _CENT if "endings" in names else Fraction(0)
    round_prices = _RoundPrices(step, ending)

    items = {item: _rules_of_item(price, names, round_prices) for item, price in enumerate(usual)}
    if may_withhold:
        items = {item: rules | {"optional": True} for item, rules in items.items()}
    if "leader" in names:
        leader = usual.index(min(usual))
        below_cost = _LEADER * (instance.costs[leader] or usual[leader])
        items[leader] = {"price": round_prices.near(min(usual[leader] / 2, below_cost))}

    orders = []
    if "ladder" in names:
        # Bands and points may leave no room for a whole step between two rungs.
        orders = _ladders(usual, by=Fraction(0) if names & {"bands", "points"} else step)

    common = {"step": step, "ending": ending} if names & {"whole", "endings"} else {}
    return with_rules(instance, {"all": common, "items": items, "orders": orders})


def _usual_prices(instance: Instance) -> list[Fraction]:
    net = net_market(instance, merging=False)
    order = np.lexsort((net.ticks, net.item))
    starts = net.item[order].searchsorted(np.arange(1, net.items))
    ascending_by_item = np.split(net.ticks[order], starts)

    prices = []
    for cost, ascending in zip(instance.costs, ascending_by_item, strict=True):
        upper_quartile = ascending[3 * len(ascending) // 4] if len(ascending) else 0
        prices.append(cost + instance.money(upper_quartile))
    return prices


def _rules_of_item(usual: Fraction, names: set[str], round_prices: _RoundPrices) -> dict[str, Any]:
    """Return an item's own rules. With both points and bands, it has the points and must be on sale."""
    if "points" in names:
        return {"points": [round_prices.near(usual * share) for share in _POINTS], "optional": "bands" not in names}
    if "bands" in names:
        return {"floor": round_prices.near(usual * _FLOOR), "ceiling": round_prices.near(usual * _CEILING)}
    return {}


def _ladders(usual: list[Fraction], by: Fraction) -> list[dict[str, Any]]:
    """Return the orders that keep each run of items in the order of their usual prices."""
    orders = []
    for first in range(0, len(usual), _RUNGS):
        run = range(first, min(first + _RUNGS, len(usual)))
        ladder = sorted(run, key=lambda item: usual[item])
        orders += [{"dearer": dearer, "cheaper": cheaper, "by": by} for cheaper, dearer in pairwise(ladder)]
    return orders

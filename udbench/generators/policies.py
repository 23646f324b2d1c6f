"""Price rules for a drawn market, as a shop might have them. They follow from its valuations, in whole numbers.

An item's usual price is its cost, plus the upper quartile of its positive valuations in the net market.
"""

from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from udbench.core.net import net_market
from udbench.generators.model import require
from udbench.objects.instance import Instance
from udbench.objects.rules import with_rules

POLICIES = ("endings", "bands", "points", "ladder", "leader")
_BAND, _POINTS, _LEADER = (Fraction(4, 5), Fraction(6, 5)), (6, 8, 10, 12, 14), Fraction(4, 5)
_RUNGS = 20  # of a ladder. More items make several ladders


def with_policy(instance: Instance, policy: str) -> Instance:
    """Any change to what this returns changes released instances."""
    names = set(policy.split("+"))
    require(names <= set(POLICIES), "the policy", f"any of {', '.join(POLICIES)}, joined by +", repr(policy))
    net = net_market(instance, merging=False)
    order = np.lexsort((net.ticks, net.item))
    columns = np.split(net.ticks[order], net.item[order].searchsorted(np.arange(1, net.items)))
    usual = [
        cost + instance.money(own[3 * len(own) // 4] if len(own) else 0)
        for cost, own in zip(instance.costs, columns, strict=True)
    ]
    step = Fraction(1) if sorted(usual)[len(usual) // 2] >= 20 else Fraction(1, 10)
    ending = step - Fraction(1, 100) if "endings" in names else Fraction(0)

    def rounded(price: Fraction) -> Fraction:
        return price // step * step + ending

    items: dict[int, dict[str, Any]] = {item: {} for item in range(instance.items)}
    for item, price in enumerate(usual):
        if "bands" in names:
            items[item] = {"floor": rounded(price * _BAND[0]), "ceiling": rounded(price * _BAND[1])}
        if "points" in names:
            items[item] = {
                "points": [rounded(price * tenths / 10) for tenths in _POINTS],
                "optional": "bands" not in names,
            }
    if "leader" in names:
        leader = min(items, key=usual.__getitem__)
        items[leader] = {"price": rounded(min(usual[leader] / 2, _LEADER * (instance.costs[leader] or usual[leader])))}
    ladders = [
        sorted(range(first, min(first + _RUNGS, len(usual))), key=usual.__getitem__)
        for first in range(0, len(usual), _RUNGS)
    ]
    by = 0 if names & {"bands", "points"} else step
    orders = [{"dearer": j, "cheaper": k, "by": by} for ladder in ladders for k, j in pairwise(ladder)]
    common = {"step": step, "ending": ending} if ending else {}
    return with_rules(instance, {"all": common, "items": items, "orders": orders * ("ladder" in names)})

"""Set-up costs for a drawn market. They follow from what its items could earn, so that one share suits any model."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from udbench.core.limits import MAX_TICKS
from udbench.core.net import net_market
from udbench.core.numbers import to_fraction
from udbench.generators.draws import Draws
from udbench.generators.model import require
from udbench.objects.instance import Instance

_PERCENTS = range(50, 151)  # an item's set-up cost, as a percentage of the mean one
_LEAST_WHOLE = 20  # From this mean on, set-up costs are whole amounts of money.


def with_setup_costs(instance: Instance, share: float, draws: Draws) -> Instance:
    """Return the instance with set-up costs, whose mean is about this share of what an item earns if sold alone.

    Any change to what this returns changes released instances.
    """
    mean = to_fraction(share) * _mean_profit_alone(instance)
    step = instance.unit if mean >= _LEAST_WHOLE * instance.unit else 1

    costs = []
    for position in draws.integers(len(_PERCENTS), instance.items).tolist():
        cost = mean * _PERCENTS[position] / 100
        costs.append(max(cost // step, 1) * step)
    require(max(costs) <= MAX_TICKS, "every set-up cost", "at most 10^15 ticks", max(costs))

    terms = instance.terms._replace(setup=np.array(costs, dtype=np.int64))
    return replace(instance, terms=terms)


def _mean_profit_alone(instance: Instance) -> Fraction:
    """Return, in ticks, what an item earns on average at its best price if no other is on sale."""
    net = net_market(instance, merging=False)
    order = np.lexsort((-net.ticks, net.item))
    starts = net.item[order].searchsorted(np.arange(1, net.items))

    total = 0
    for descending in np.split(order, starts):
        buyers = net.size[net.bidder[descending]].cumsum()
        total += int((buyers * net.ticks[descending]).max(initial=0))
    return Fraction(total, net.items * net.size_unit)

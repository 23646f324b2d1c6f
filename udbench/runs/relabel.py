"""The same market under other names, so that a table of stored answers does not fit."""

from dataclasses import replace

import numpy as np

from udbench.core.building import with_terms
from udbench.core.net import net_market
from udbench.core.numbers import Ints
from udbench.core.terms import Terms
from udbench.generators.draws import Draws
from udbench.objects.instance import Instance
from udbench.objects.rules import mapping_of, with_rules


def relabel(instance: Instance, seed: int) -> tuple[Instance, Ints]:
    """The shuffled net market, without metadata, and the new number of each item."""
    draws = Draws(f"relabel {instance.sha256} {seed}")
    bidder, item = draws.permutation(instance.bidders), draws.permutation(instance.items)
    net, size = net_market(instance, merging=False, pruning=False), np.empty_like(instance.size)
    size[bidder] = instance.size
    shuffled = Instance.from_ticks(net.bidders, net.items, bidder[net.bidder], item[net.item], net.ticks, net.decimals)
    shuffled = replace(shuffled, terms=Terms(size, instance.terms.size_decimals).canonical())
    if rules := mapping_of(net, list(map(str, item))):
        losses = [net.money(loss) for loss in net.cost[np.argsort(item)]]
        shuffled = with_rules(with_terms(shuffled, {"cost": (losses, str), "size": (shuffled.sizes, str)}), rules)
    return shuffled, item

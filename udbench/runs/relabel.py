"""Shuffling the bidders and the items of a market, so that a solver cannot just print stored prices."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from udbench.core.building import with_terms
from udbench.core.features import LINE_FEATURES, Feature, Features, check_supported
from udbench.core.net import net_market
from udbench.core.numbers import Ints
from udbench.core.terms import Terms
from udbench.generators.draws import Draws
from udbench.objects.instance import Instance
from udbench.objects.rules import mapping_of, with_rules

# The shuffled market is built anew from its parts, so any other feature would be lost on the way.
_CARRIED_OVER = Features({Feature.SIZES, Feature.COSTS, Feature.OUTSIDE_OPTIONS, Feature.PRICE_RULES}) | LINE_FEATURES


class Relabelled(NamedTuple):
    """A shuffled market, and the number that each item of the original has in it."""

    instance: Instance
    new_item: Ints


def relabel(instance: Instance, seed: int) -> Relabelled:
    """Return the instance's net market, shuffled by the seed and without any metadata.

    Raises UsageError if the instance has a feature that is not carried over.
    """
    check_supported(instance.features, _CARRIED_OVER, "a run", "Use `udbench solve` on this instance")

    draws = Draws(f"relabel {instance.sha256} {seed}")
    new_bidder = draws.permutation(instance.bidders)
    new_item = draws.permutation(instance.items)

    # No bidder is merged and no valuation is dropped, so the solver gets a market of the size that the catalogue lists.
    net = net_market(instance, merging=False, pruning=False)
    shuffled = Instance.from_ticks(
        net.bidders, net.items, new_bidder[net.bidder], new_item[net.item], net.ticks, net.decimals
    )

    sizes = np.empty_like(instance.size)
    sizes[new_bidder] = instance.size
    shuffled = replace(shuffled, terms=Terms(sizes, instance.terms.size_decimals).canonical())

    # Where the rules allow a price below cost, a part of the cost stays in the net market.
    if net.terms.money:
        old_item = np.argsort(new_item)
        costs = [net.money(cost) for cost in net.cost[old_item]]
        setup_costs = [net.money(cost) for cost in net.setup[old_item]]

        # This replaces all terms, so the sizes are given again. `str` names a number by its index in an error.
        terms = {"cost": (costs, str), "setup": (setup_costs, str), "size": (shuffled.sizes, str)}
        shuffled = with_terms(shuffled, terms)

    # The rules are written out with each item's new number as its label, and read back into the shuffled market.
    if instance.price_rules is not None:
        shuffled = with_rules(shuffled, mapping_of(net, labels=[str(item) for item in new_item]))

    return Relabelled(replace(shuffled, shelf=instance.shelf), new_item)

"""The same market under other names, so that a table of stored answers does not fit."""

from udbench.core.instance import Instance
from udbench.core.numbers import Ints
from udbench.generators.draws import Draws


def relabel(instance: Instance, seed: int) -> tuple[Instance, Ints]:
    """The shuffled instance, without metadata, and the new number of each item."""
    draws = Draws(f"relabel {instance.sha256} {seed}")
    bidder, item = draws.permutation(instance.bidders), draws.permutation(instance.items)
    shuffled = Instance.from_ticks(
        instance.bidders,
        instance.items,
        bidder[instance.bidder],
        item[instance.item],
        instance.ticks,
        instance.decimals,
    )
    return shuffled, item

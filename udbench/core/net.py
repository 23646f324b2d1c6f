"""The net market: an instance as solvers and certificates see it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from udbench.core.cells import runs
from udbench.core.instance import Instance
from udbench.core.numbers import Ints


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NetMarket(Instance):
    """Equal bidders are one, in the place of the first, with their sizes added up. Its ticks are those of `source`."""

    source: Instance
    sizes: Ints

    def __post_init__(self) -> None:
        """The source has been checked."""

    @property
    def size(self) -> Ints:
        return self.sizes

    @property
    def sha256(self) -> str:
        return self.source.sha256


def net_market(instance: Instance) -> NetMarket:
    if isinstance(instance, NetMarket):
        return instance
    start, item, ticks = instance.start, instance.item, instance.ticks
    rows, seen = np.column_stack([item, ticks]).tobytes(), dict[bytes, int]()
    kind = np.array([seen.setdefault(rows[a:z], len(seen)) for a, z in pairwise((16 * start).tolist())])
    sizes = np.zeros(len(seen), dtype=np.int64)
    np.add.at(sizes, kind, instance.size)
    if len(seen) < instance.bidders:
        first = np.unique(kind, return_index=True)[1]
        degree = np.diff(start)[first]
        kept = runs(start[first], degree)
        start, item, ticks = np.append(0, np.cumsum(degree)), item[kept], ticks[kept]
        for array in (start, item, ticks):
            array.flags.writeable = False
    return NetMarket(len(seen), instance.items, instance.decimals, start, item, ticks, source=instance, sizes=sizes)

"""A part of an instance, as in docs/certificates.md: some bidders, and a step function for each of their items."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from udbench.core.cells import runs
from udbench.core.instance import Instance
from udbench.core.numbers import Flags, Indices, Ints
from udbench.solvers.jit import kernel
from udbench.solvers.relaxation.layout import Cells, Edges, build_edges, offsets

_FINEST_SCALE = 1 << 12  # parts of a tick: the rounding of thousands of multipliers then stays below one


class Units(NamedTuple):
    scale: int  # multipliers and steps count in 1/scale of a tick,
    largest: int  # and are held within this, a few top valuations, so that no sum of them overflows

    @classmethod
    def of(cls, instance: Instance) -> Self:
        top = int(instance.item_top.max()) + 1
        terms = 2 + max(int(np.diff(instance.start).max()), int(np.bincount(instance.item, minlength=1).max()))
        scale = min(_FINEST_SCALE, 1 << max((2**55 // (top * terms)).bit_length() - 1, 0))
        return cls(scale, min(8 * top * scale, 2**58 // terms))


class Steps(NamedTuple):
    start: Indices  # by item
    hi: Ints
    value: Ints


class Bias(NamedTuple):
    """What the step functions come to on each cell."""

    most: Ints
    spread: Ints  # the most less the least
    middle: Ints  # the last price of its middle step


@dataclass(frozen=True, eq=False)
class Part:
    """Its edges number the bidders and the items from 0."""

    instance: Instance
    units: Units
    bidders: Ints
    items: Ints
    stored: Flags  # for each valuation of its bidders: whether it is an edge
    steps: Steps

    @classmethod
    def whole(cls, instance: Instance, stored: Flags) -> Self:
        zero = Steps(offsets(np.ones_like(instance.item_top)), instance.item_top.copy(), 0 * instance.item_top)
        return cls(instance, Units.of(instance), np.arange(instance.bidders), np.arange(instance.items), stored, zero)

    @cached_property
    def valuations(self) -> Ints:
        return valuations_of(self.instance, self.bidders)

    @cached_property
    def edges(self) -> Edges:
        instance, own = self.instance, self.valuations
        bidder, item = self.bidders.searchsorted(instance.bidder[own]), self.items.searchsorted(instance.item[own])
        return build_edges(len(self.bidders), len(self.items), bidder, item, instance.ticks[own], self.stored)

    @cached_property
    def item_degree(self) -> Ints:
        return np.bincount(self.items.searchsorted(self.instance.item[self.valuations]), minlength=len(self.items))

    def bias(self, cells: Cells) -> Bias:
        bias = Bias(*(np.empty_like(cells.hi) for _ in Bias._fields))
        _survey(self.steps, cells, bias)
        return bias


def valuations_of(instance: Instance, bidders: Ints) -> Ints:
    return runs(instance.start[bidders], instance.start[bidders + 1] - instance.start[bidders])


@kernel()
def _survey(steps: Steps, cells: Cells, bias: Bias) -> None:
    for item in range(len(steps.start) - 1):
        step = np.int64(steps.start[item])
        for cell in range(cells.start[item], cells.start[item + 1]):
            step += steps.hi[step] < cells.lo[cell]
            first, most, least = step, steps.value[step], steps.value[step]
            while steps.hi[step] < cells.hi[cell]:
                step += 1
                most, least = max(most, steps.value[step]), min(least, steps.value[step])
            bias.most[cell], bias.spread[cell] = most, most - least
            bias.middle[cell] = steps.hi[max((first + step - 1) // 2, first)]

"""Each item has a profile of characteristics, and a bidder wants those whose every option it likes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from udbench.core.numbers import Ints
from udbench.generators.draws import Draws
from udbench.generators.model import MarketModel, around, parameter, require
from udbench.objects.instance import Instance

_MEAN_DEGREE = 8
_BLOCK_WORDS = 1 << 15  # of the bit sets that are worked on at once, so that they stay in the cache


@dataclass
class Characteristics(MarketModel):
    characteristics: int = parameter(None, int, 0, "Characteristics of an item, c (default: about 8 items a bidder).")
    options: int = parameter(8, int, 1, "Options of a characteristic, o.")
    preferred: int = parameter(7, int, 1, "Options that a bidder likes in each characteristic, p.")
    low: float = parameter(1, float, 0, "Lowest market price, l.")
    high: float = parameter(100, float, 0, "Highest market price, h.")
    deviation: float = parameter(0.25, float, 0, "Standard deviation, as a share of the market price, d.")

    def settle(self) -> None:
        require(self.options <= 256, "options", "at most 256", self.options)
        require(self.preferred <= self.options, "preferred", f"at most options ({self.options})", self.preferred)
        require(self.low <= self.high, "low", f"at most high ({self.high})", self.low)
        if self.characteristics is None:  # the paper's ceil(log(8 / n) / log(p / o)), in integers
            c = 0
            while self.preferred < self.options and self.items * self.preferred**c > _MEAN_DEGREE * self.options**c:
                c += 1
            self.characteristics = c
        require(self.characteristics <= 5000, "characteristics", "at most 5000", self.characteristics)

    def expected_valuations(self) -> float:
        return float(self.bidders * self.items * (self.preferred / self.options) ** self.characteristics)

    def draw(self, draws: Draws) -> Instance:
        having = [self._items_by_option(draws) for _ in range(self.characteristics)]
        disliked = [self._disliked(draws) for _ in range(self.characteristics)]
        everything = _bit_set(np.ones(self.items, dtype=bool))
        block = max(_BLOCK_WORDS // len(everything), 1)
        bidders, items = [], []
        for first in range(0, self.bidders, block):
            refused = np.tile(~everything, (min(block, self.bidders - first), 1))
            for sets, options in zip(having, disliked, strict=True):
                for option in options[:, first : first + block]:
                    refused |= sets[option]
            row, item = _members(~refused)
            bidders.append(row + first)
            items.append(item)
        bidder, item = np.concatenate(bidders), np.concatenate(items)
        market_price = draws.between(self.low, self.high, self.items)
        return self.instance(bidder, item, around(market_price[item], self.deviation, draws))

    def _items_by_option(self, draws: Draws) -> NDArray[np.uint64]:
        """For one characteristic, the bit set of the items with each option."""
        option = draws.integers(self.options, self.items)
        return np.stack([_bit_set(option == k) for k in range(self.options)])

    def _disliked(self, draws: Draws) -> NDArray[np.uint8]:
        """For one characteristic, o - p distinct options for each bidder: the start of a Fisher-Yates shuffle."""
        order = np.tile(np.arange(self.options, dtype=np.uint8)[:, None], self.bidders)
        everyone = np.arange(self.bidders)
        for k in range(self.options - self.preferred):
            other = k + draws.integers(self.options - k, self.bidders)
            order[k], order[other, everyone] = order[other, everyone], order[k].copy()
        return order[: self.options - self.preferred].copy()


def _bit_set(flags: NDArray[np.bool_]) -> NDArray[np.uint64]:
    return np.packbits(np.pad(flags, (0, -len(flags) % 64))).view(np.uint64)


def _members(sets: NDArray[np.uint64]) -> tuple[Ints, Ints]:
    row, word = np.nonzero(sets)
    which, bit = np.nonzero(np.unpackbits(sets[row, word].view(np.uint8)).reshape(-1, 64))
    return row[which], 64 * word[which] + bit

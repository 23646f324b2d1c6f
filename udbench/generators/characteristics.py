"""Each item has a profile of characteristics, and a bidder wants those whose every option it likes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from udbench.core.numbers import Flags, Ints
from udbench.generators.draws import Draws
from udbench.generators.model import MarketModel, around, parameter, require
from udbench.objects.instance import Instance

BitSets = NDArray[np.uint64]  # sets of items, with a bit for each
Options = NDArray[np.uint8]

_MEAN_DEGREE = 8
_BLOCK_WORDS = 1 << 15  # of the bit sets that are worked on at once, so that they stay in the cache


@dataclass
class Characteristics(MarketModel):
    characteristics: int = parameter(
        int, "Characteristics of an item, c (default: about 8 items a bidder).", default=None, least=0
    )
    options: int = parameter(int, "Options of a characteristic, o.", default=8, least=1)
    preferred: int = parameter(int, "Options that a bidder likes in each characteristic, p.", default=7, least=1)
    low: float = parameter(float, "Lowest market price, l.", default=1, least=0)
    high: float = parameter(float, "Highest market price, h.", default=100, least=0)
    deviation: float = parameter(float, "Standard deviation, as a share of the market price, d.", default=0.25, least=0)

    def settle(self) -> None:
        require(self.options <= 256, "options", "at most 256", self.options)
        require(self.preferred <= self.options, "preferred", f"at most options ({self.options})", self.preferred)
        require(self.low <= self.high, "low", f"at most high ({self.high})", self.low)
        if self.characteristics is None:
            self.characteristics = self._fewest_characteristics()
        require(self.characteristics <= 5000, "characteristics", "at most 5000", self.characteristics)

    def expected_valuations(self) -> float:
        return float(self.bidders * self.items * (self.preferred / self.options) ** self.characteristics)

    def _fewest_characteristics(self) -> int:
        """Return how many leave a bidder about 8 items: the paper's ceil(log(8 / n) / log(p / o)), in integers."""
        if self.preferred == self.options:
            return 0
        count = 0
        while self.items * self.preferred**count > _MEAN_DEGREE * self.options**count:
            count += 1
        return count

    def draw(self, draws: Draws) -> Instance:
        items_by_option = [self._items_by_option(draws) for _ in range(self.characteristics)]
        disliked = [self._disliked(draws) for _ in range(self.characteristics)]
        bidder, item = self._wanted_items(items_by_option, disliked)
        market_price = draws.between(self.low, self.high, self.items)
        return self.instance(bidder, item, around(market_price[item], self.deviation, draws))

    def _items_by_option(self, draws: Draws) -> BitSets:
        """Draw one characteristic of the items, and return the bit set of the items with each option."""
        option_of_item = draws.integers(self.options, self.items)
        return np.stack([_bit_set(option_of_item == option) for option in range(self.options)])

    def _disliked(self, draws: Draws) -> Options:
        """Draw a column of o - p different options for each bidder, as the start of a Fisher-Yates shuffle."""
        count = self.options - self.preferred
        order = np.tile(np.arange(self.options, dtype=np.uint8)[:, None], self.bidders)
        everyone = np.arange(self.bidders)
        for row in range(count):
            other_row = row + draws.integers(self.options - row, self.bidders)
            displaced = order[row].copy()
            order[row] = order[other_row, everyone]
            order[other_row, everyone] = displaced
        return order[:count].copy()

    def _wanted_items(self, items_by_option: list[BitSets], disliked: list[Options]) -> tuple[Ints, Ints]:
        """Return the pairs of a bidder and an item that has none of the options that the bidder dislikes."""
        all_items = _bit_set(np.ones(self.items, dtype=bool))
        block = max(_BLOCK_WORDS // len(all_items), 1)

        bidders = []
        items = []
        for first in range(0, self.bidders, block):
            refused = np.tile(~all_items, (min(block, self.bidders - first), 1))
            for items_with, options in zip(items_by_option, disliked, strict=True):
                for option in options[:, first : first + block]:
                    refused |= items_with[option]
            row, item = _members(~refused)
            bidders.append(row + first)
            items.append(item)
        return np.concatenate(bidders), np.concatenate(items)


def _bit_set(flags: Flags) -> BitSets:
    """Return the flags packed into words of 64 bits."""
    return np.packbits(np.pad(flags, (0, -len(flags) % 64))).view(np.uint64)


def _members(sets: BitSets) -> tuple[Ints, Ints]:
    """Given a bit set in each row, return the row and the place of every bit that is set."""
    row, word = np.nonzero(sets)
    bits = np.unpackbits(sets[row, word].view(np.uint8)).reshape(-1, 64)
    which, bit = np.nonzero(bits)
    return row[which], 64 * word[which] + bit

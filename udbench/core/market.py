"""A market: the bidders' valuations of the items, in whole ticks, and whatever else the problem has.

This is the data and its checks. `building.py` makes markets, and `udbench.Instance` adds what users call on one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from udbench.core.errors import InputError, plural, quote
from udbench.core.features import LINE_FEATURES, Feature, Features, format_version
from udbench.core.hashing import content_hash
from udbench.core.limits import MAX_DECIMALS, MAX_SIDE, MAX_TICKS, MAX_TOTAL_TICKS, MAX_VALUATIONS
from udbench.core.numbers import WITHHELD, Ints
from udbench.core.ranges import Ranges
from udbench.core.rule_checks import check_rules
from udbench.core.rule_wording import Wording
from udbench.core.rules import Rules
from udbench.core.terms import Side, Terms

_ITEMS_SHOWN = 5  # in a message


def check_size(bidders: int, items: int, valuations: int) -> None:
    """Raise InputError if a market of this size is past the limits. Readers ask this before they take memory."""
    if not (1 <= bidders <= MAX_SIDE and 1 <= items <= MAX_SIDE):
        raise InputError(f"{bidders} bidders and {items} items: each must be from 1 to the limit of {MAX_SIDE:,}")
    if not 0 <= valuations <= MAX_VALUATIONS:
        raise InputError(f"{valuations} valuations: must be from 0 to the limit of {MAX_VALUATIONS:,}")


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """Bidder b values `item[k]` at `ticks[k] / 10**decimals`, for k from `start[b]` up to `start[b + 1]`.

    The arrays are read-only, and a market has only one form: items ascend within a bidder, every tick count is
    positive, and `decimals` is as small as it can be. `terms` has any sizes, costs, outside options and set-up
    costs. `shelf` is the most items that may be on sale, or None if all of them may.
    The metadata, with the names of bidders and items, is no part of the problem.
    """

    bidders: int
    items: int
    decimals: int
    start: Ints
    item: Ints
    ticks: Ints
    metadata: Mapping[str, Any] = field(default_factory=dict)
    terms: Terms = field(default_factory=Terms)
    price_rules: Rules | None = None
    shelf: int | None = None

    def __post_init__(self) -> None:
        check_size(self.bidders, self.items, len(self.item))
        self._check_valuations()

        top = int(self.ticks.max(initial=0))
        self.terms.check(self.bidders, self.items, top)
        if self.price_rules is not None:
            check_rules(self.price_rules, self.items, top)
        self._check_decimals()
        self._check_totals()
        if self.price_rules is not None:
            self.ranges  # noqa: B018  # Working out the ranges refuses rules that clash.
        self._check_shelf()

        for array in (self.start, self.item, self.ticks):
            array.flags.writeable = False

    def _check_valuations(self) -> None:
        start = self.start
        spans_all = len(start) == self.bidders + 1 and start[0] == 0 and start[-1] == len(self.item)
        if not spans_all or (start[1:] < start[:-1]).any():
            raise InputError("the row starts must rise from 0 to the number of valuations, one for each bidder")

        is_unknown_item = (self.item < 0) | (self.item >= self.items)
        if len(self.ticks) != len(self.item) or is_unknown_item.any():
            raise InputError(f"each valuation needs an item from 0 to {self.items - 1}")

        is_same_bidder = self.bidder[1:] == self.bidder[:-1]
        if (is_same_bidder & (self.item[1:] <= self.item[:-1])).any():
            raise InputError("each bidder's items must ascend, without repeats")

        if ((self.ticks <= 0) | (self.ticks > MAX_TICKS)).any():
            raise InputError(f"each valuation must be from 1 to {MAX_TICKS} ticks")

    def _check_decimals(self) -> None:
        are_fewest = self.decimals == 0 or any((array % 10).any() for array in self.all_money)
        if not (0 <= self.decimals <= MAX_DECIMALS and are_fewest):
            raise InputError(f"decimals must be the fewest that hold the valuations, and at most {MAX_DECIMALS}")

    def _check_totals(self) -> None:
        """Make sure that every profit in ticks fits 64 bits. Price rules can force sales at a loss."""
        if sum(self.bidder_top.tolist()) > MAX_TOTAL_TICKS:
            raise InputError("the bidders' top valuations add up to more than 2**62 ticks: use fewer decimals")
        if self.price_rules is not None and sum(self.size.tolist()) * int(self.cost.max()) > MAX_TOTAL_TICKS:
            raise InputError("the sizes together, times the top cost, are more than 2**62: use fewer decimals")

    def _check_shelf(self) -> None:
        if self.shelf is None:
            return
        if not 1 <= self.shelf < self.items:
            raise InputError(f"the shelf must be at least 1 and less than the number of items, found {self.shelf}")
        if self.price_rules is None:
            return

        required = np.flatnonzero(self.ranges.most != WITHHELD).tolist()
        if len(required) > self.shelf:
            shown = [self.called("item", item) for item in required[:_ITEMS_SHOWN]]
            if len(required) > len(shown):
                shown.append(f"and {len(required) - len(shown)} more")
            raise InputError(
                f"the shelf holds {plural(self.shelf, 'item')}, but by the price rules {len(required)} must be "
                f"on sale: {', '.join(shown)}. An item with a ceiling, a price or points may be withheld only if "
                "its rule has `optional = true`"
            )

    # What it is.

    @property
    def valuations(self) -> int:
        """The number of positive valuations."""
        return len(self.ticks)

    @property
    def features(self) -> Features:
        """The optional parts of the problem that this market has."""
        parts = {
            Feature.SIZES: self.terms.size,
            Feature.COSTS: self.terms.cost,
            Feature.OUTSIDE_OPTIONS: self.terms.outside,
            Feature.PRICE_RULES: self.price_rules,
            Feature.SETUP_COSTS: self.terms.setup,
            Feature.SHELF: self.shelf,
        }
        return Features(feature for feature, part in parts.items() if part is not None)

    @property
    def is_product_line(self) -> bool:
        """Whether it matters which items are on sale, because there is a shelf or there are set-up costs."""
        return bool(self.features & LINE_FEATURES)

    @property
    def most_on_sale(self) -> int:
        """The shelf, or the number of items if there is none."""
        return self.items if self.shelf is None else self.shelf

    @cached_property
    def sha256(self) -> str:
        """The hash of the content is the market's identity, whatever file it came from."""
        counts = [self.bidders, self.items, self.valuations, self.decimals]
        return content_hash(
            format_version(self.features),
            valuations=[counts, self.start, self.item, self.ticks],
            terms=[[self.terms.size_decimals], self.size, self.cost, self.outside],
            line=[[self.most_on_sale], self.setup],
            rules=self.price_rules,
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Market) and self.sha256 == other.sha256

    def __hash__(self) -> int:
        return hash(self.sha256)

    # Its units.

    @property
    def unit(self) -> int:
        """The number of ticks in one unit of money."""
        return int(10**self.decimals)

    @property
    def size_unit(self) -> int:
        """The number that stands for a size of 1 in `size`."""
        return int(10**self.terms.size_decimals)

    @property
    def profit_unit(self) -> int:
        """A profit at whole ticks is a whole number of parts, and this many parts make one unit of money."""
        return self.unit * self.size_unit

    def money(self, ticks: int | np.integer) -> Fraction:
        """Return a number of ticks as an exact amount of money."""
        return Fraction(int(ticks), self.unit)

    # Its arrays.

    @cached_property
    def bidder(self) -> Ints:
        """The bidder of each valuation."""
        return np.repeat(np.arange(self.bidders), np.diff(self.start))

    @cached_property
    def size(self) -> Ints:
        """How many customers each bidder stands for, times `size_unit`."""
        if self.terms.size is None:
            return np.ones(self.bidders, dtype=np.int64)
        return self.terms.size

    @cached_property
    def cost(self) -> Ints:
        """Each item's cost for a unit sold, in ticks."""
        if self.terms.cost is None:
            return np.zeros(self.items, dtype=np.int64)
        return self.terms.cost

    @cached_property
    def outside(self) -> Ints:
        """Each bidder's utility from buying elsewhere, in ticks."""
        if self.terms.outside is None:
            return np.zeros(self.bidders, dtype=np.int64)
        return self.terms.outside

    @cached_property
    def setup(self) -> Ints:
        """Each item's set-up cost in ticks. In a profit it counts `size_unit` times, as a sale to one customer does."""
        if self.terms.setup is None:
            return np.zeros(self.items, dtype=np.int64)
        return self.terms.setup

    @cached_property
    def willingness_to_pay(self) -> Ints:
        """Each valuation less its bidder's outside option: the highest price in ticks at which that bidder may buy."""
        if self.terms.outside is None:
            return self.ticks
        return self.ticks - self.outside[self.bidder]

    @cached_property
    def surplus(self) -> Ints:
        """What a sale at each valuation leaves to the bidder and the seller together, in ticks, at any price."""
        if self.terms.cost is None:
            return self.willingness_to_pay
        return self.willingness_to_pay - self.cost[self.item]

    @cached_property
    def bidder_top(self) -> Ints:
        """Each bidder's top valuation in ticks: the paper's S."""
        return self.max_by_bidder(self.ticks, 0)

    @cached_property
    def item_top(self) -> Ints:
        """Each item's top valuation in ticks: the paper's R."""
        top = np.zeros(self.items, dtype=np.int64)
        np.maximum.at(top, self.item, self.ticks)
        return top

    @cached_property
    def ranges(self) -> Ranges:
        """The prices that need to be considered: those that the rules allow, or else all up to the top valuations."""
        if self.price_rules is None:
            return Ranges.up_to(self.item_top)
        return Ranges.of_rules(self.wording)

    @property
    def all_money(self) -> list[Ints]:
        """Every array that is in ticks."""
        arrays = [self.ticks, *self.terms.money]
        if self.price_rules is not None:
            arrays += self.price_rules.money
        return arrays

    def max_by_bidder(self, values: NDArray[Any], floor: int) -> NDArray[Any]:
        """Given a value for each valuation, return each bidder's largest, and at least `floor`."""
        largest = np.full(self.bidders, floor, dtype=values.dtype)
        np.maximum.at(largest, self.bidder, values)
        return largest

    # Its names.

    def count(self, side: Side) -> int:
        """Return the number of bidders, or of items."""
        return self.bidders if side == "bidder" else self.items

    def names(self, side: Side) -> list[str] | None:
        """Return the names of the bidders or of the items, if the metadata has them."""
        names = self.metadata.get(f"{side}_names")
        if not isinstance(names, list) or len(names) != self.count(side):
            return None
        return names if set(map(type, names)) == {str} else None

    def labels(self, side: Side) -> list[str]:
        """Return the names of the bidders or of the items, or else their ids."""
        return self.names(side) or [str(id) for id in range(self.count(side))]

    def called(self, side: Side, id: int) -> str:
        """Return what a message calls a bidder or an item, such as `item 3` or `item 'Latte'`."""
        return _called(side, id, self.names(side))

    @property
    def wording(self) -> Wording:
        """The price rules in words. The market must have some."""
        assert self.price_rules
        item_names = cache(lambda: self.names("item"))  # They are looked at only if a message is needed, and once.
        return Wording(self.price_rules, self.unit, lambda item: _called("item", item, item_names()))


def _called(side: Side, id: int, names: list[str] | None) -> str:
    return f"{side} {quote(names[id]) if names else id}"

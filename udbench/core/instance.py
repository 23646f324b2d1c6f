"""A sparse valuation matrix in integer ticks."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from udbench.core.errors import InputError, UsageError, plural, quote
from udbench.core.limits import MAX_DECIMALS, MAX_SIDE, MAX_TICKS, MAX_TOTAL_TICKS, MAX_VALUATIONS
from udbench.core.numbers import Ints, decimal_places, to_ratio
from udbench.core.ragged import runs
from udbench.core.ranges import Ranges
from udbench.core.rules import Rules, Wording
from udbench.core.terms import TERMS, Side, Terms, scaled, to_whole

Locate = Callable[[int], str]  # names the place of the k-th valuation in a message
Value = TypeVar("Value")


class ById(list[Value]):
    """A list that udbench made, with a value for each bidder or each item.

    It goes by the ids, so its order is in no doubt when a user hands it back.
    """


def _by_position(k: int) -> str:
    return f"valuation {k}"


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Bidder b values `item[k]` at `ticks[k] / 10**decimals`, for k from `start[b]` up to `start[b + 1]`.

    Build one with `from_matrix` or `from_triples`. The arrays are canonical and read-only: items ascend within a
    bidder, every tick count is positive, and `decimals` is as small as it can be. `terms` has its sizes, costs and
    outside options, if any, and `price_rules` its rules.
    """

    bidders: int
    items: int
    decimals: int
    start: Ints
    item: Ints
    ticks: Ints
    metadata: Mapping[str, Any] = field(default_factory=dict)
    terms: Terms = Terms()  # noqa: RUF009
    price_rules: Rules | None = None

    def __post_init__(self) -> None:
        check_size(self.bidders, self.items, len(self.item))
        start, item, ticks = self.start, self.item, self.ticks
        if len(start) != self.bidders + 1 or start[0] != 0 or start[-1] != len(item) or (start[1:] < start[:-1]).any():
            raise InputError("the row starts must rise from 0 to the number of valuations, one for each bidder")
        if len(ticks) != len(item) or ((item < 0) | (item >= self.items)).any():
            raise InputError(f"each valuation needs an item from 0 to {self.items - 1}")
        if ((item[1:] <= item[:-1]) & (self.bidder[1:] == self.bidder[:-1])).any():
            raise InputError("each bidder's items must ascend, without repeats")
        if ((ticks <= 0) | (ticks > MAX_TICKS)).any():
            raise InputError(f"each valuation must be from 1 to {MAX_TICKS} ticks")
        self.terms.check(self.bidders, self.items, int(ticks.max(initial=0)))
        if self.price_rules is not None:
            self.price_rules.check(self.items, int(ticks.max(initial=0)))
        needs_them = not self.decimals or any((array % 10).any() for array in self.all_money)
        if not (0 <= self.decimals <= MAX_DECIMALS and needs_them):
            raise InputError(f"decimals must be the fewest that hold the valuations, and at most {MAX_DECIMALS}")
        if sum(self.bidder_top.tolist()) > MAX_TOTAL_TICKS:
            raise InputError("the bidders' top valuations add up to more than 2**62 ticks: use fewer decimals")
        if self.price_rules is not None:
            if sum(self.size.tolist()) * int(self.cost.max()) > MAX_TOTAL_TICKS:
                raise InputError("the sizes together, times the top cost, are more than 2**62: use fewer decimals")
            self.ranges  # noqa: B018  # which refuses rules that clash
        for array in (start, item, ticks):
            array.flags.writeable = False

    @classmethod
    def from_matrix(
        cls,
        matrix: object,
        *,
        decimals: int | None = None,
        sizes: Any = None,
        costs: Any = None,
        outside: Any = None,
        rules: Any = None,
        current: Any = None,
    ) -> Self:
        """One row a bidder, one column an item. `decimals` rounds the valuations; without it, they are taken exactly.

        It may be sparse. A DataFrame or a mapping goes by its labels, and those that are names are kept.
        `sizes` and `outside` have a number for each bidder, and `costs` and today's prices `current` one for each item.
        A list or an array of them follows the matrix's own rows or columns, and a mapping or a Series its labels.
        `rules` is a mapping with the keys of a rules file.
        """
        from udbench.objects.instances import of_matrix

        return of_matrix(cls, matrix, decimals, {"size": sizes, "cost": costs, "outside": outside}, current, rules)

    def with_terms(self, given: Mapping[str, tuple[Sequence[object], Locate]]) -> Self:
        """For each of the TERMS that is given: its numbers, and how a message names their places."""
        if not given:
            return self
        whole = {
            name: to_whole(name, values, TERMS[name].count(self.bidders, self.items), at)
            for name, (values, at) in given.items()
        }
        size, size_decimals = whole.pop("size", (None, 0))
        decimals = max([self.decimals, *(places for _, places in whole.values())])
        money = {name: scaled(own, 10 ** (decimals - places)) for name, (own, places) in whole.items()}
        terms = Terms(None if size is None else scaled(size, 1), size_decimals, **money).canonical()
        return replace(self, decimals=decimals, ticks=scaled(self.ticks, 10 ** (decimals - self.decimals)), terms=terms)

    def with_rules(self, rules: Rules | None, decimals: int) -> Self:
        """In place of any that it has. They are in ticks of so many decimals, which are at least the instance's own."""
        factor, terms = 10 ** (decimals - self.decimals), self.terms
        money: dict[str, Any] = {name: scaled(getattr(terms, name), factor) for name in terms.given if name != "size"}
        return replace(
            self, **_in_fewest_decimals(decimals, scaled(self.ticks, factor), terms._replace(**money), rules)
        )

    def of_bidders(self, bidders: Ints) -> "Instance":
        """The market of those bidders alone, without the metadata."""
        degree = np.diff(self.start)[bidders]
        own, start = runs(self.start[bidders], degree), np.append(0, np.cumsum(degree))
        terms = self.terms._replace(size=self.size[bidders], outside=self.outside[bidders]).canonical()
        fields = _in_fewest_decimals(self.decimals, self.ticks[own], terms, self.price_rules)
        return Instance(len(bidders), self.items, start=start, item=self.item[own], **fields)

    @classmethod
    def from_triples(
        cls,
        bidder: ArrayLike,
        item: ArrayLike,
        value: ArrayLike,
        *,
        bidders: int | None = None,
        items: int | None = None,
        decimals: int | None = None,
    ) -> Self:
        """Three arrays of one length, in any order, with ids from 0. The sizes default to the largest ids."""
        from udbench.objects.instances import of_triples

        return of_triples(cls, (bidder, item, value), bidders, items, decimals)

    @classmethod
    def from_ticks(
        cls, bidders: int, items: int, bidder: Ints, item: Ints, ticks: Ints, decimals: int, at: Locate = _by_position
    ) -> Self:
        """Put valuations that are already in ticks into canonical form."""
        check_size(bidders, items, len(item))
        for name, ids, count in (("bidder", bidder, bidders), ("item", item, items)):
            for k in np.flatnonzero((ids < 0) | (ids >= count))[:1]:
                raise InputError(f"{at(k)}: {name} {ids[k]} is not one of the {count} {name}s, 0 to {count - 1}")
        pair = bidder * items + item
        order = np.argsort(pair, kind="stable")
        for k in np.flatnonzero(np.diff(pair[order]) == 0)[:1]:
            first, again = order[k], order[k + 1]
            raise InputError(f"{at(again)}: bidder {bidder[again]} values item {item[again]} again, after {at(first)}")
        order = order[ticks[order] != 0]
        ticks = ticks[order]
        while decimals and not (ticks % 10).any():
            ticks, decimals = ticks // 10, decimals - 1
        start = np.searchsorted(bidder[order], np.arange(bidders + 1))
        return cls(int(bidders), int(items), decimals, start, item[order], ticks)

    def to_matrix(self) -> NDArray[np.float64]:
        """The dense matrix of bidders by items, in floating point."""
        matrix = np.zeros((self.bidders, self.items))
        matrix[self.bidder, self.item] = self.ticks / self.unit
        return matrix

    def to_scipy(self) -> Any:
        """The same as a sparse `csr_array`. It needs scipy."""
        from udbench.objects.instances import as_sparse

        return as_sparse(self)

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each valuation: bidder, item, value, and any size, cost and outside option."""
        from udbench.objects.instances import as_frame

        return as_frame(self)

    @property
    def valuations(self) -> int:
        """How many valuations are positive."""
        return len(self.ticks)

    @property
    def unit(self) -> int:
        """Ticks in one unit of money."""
        return int(10**self.decimals)

    def names(self, side: Side) -> list[str] | None:
        """Of the bidders or of the items, if the metadata has them."""
        names, count = self.metadata.get(f"{side}_names"), self.bidders if side == "bidder" else self.items
        return names if isinstance(names, list) and len(names) == count and set(map(type, names)) == {str} else None

    def called(self, side: Side, id: int) -> str:
        """For a message."""
        names = self.names(side)
        return f"{side} {quote(names[id]) if names else id}"

    def labels(self, side: Side) -> list[str]:
        """The names, or else the ids."""
        return self.names(side) or [str(id) for id in range(self.bidders if side == "bidder" else self.items)]

    @property
    def size_unit(self) -> int:
        """What a size of 1 is in `size`."""
        return int(10**self.terms.size_decimals)

    @property
    def profit_unit(self) -> int:
        """Every profit at whole ticks is a whole number of parts, so many of which make one unit of money."""
        return self.unit * self.size_unit

    @property
    def sizes(self) -> list[Fraction]:
        return ById(Fraction(size, self.size_unit) for size in self.size.tolist())

    @property
    def costs(self) -> list[Fraction]:
        return ById(map(self.money, self.cost.tolist()))

    @property
    def outside_options(self) -> list[Fraction]:
        return ById(map(self.money, self.outside.tolist()))

    @property
    def rules(self) -> dict[str, Any] | None:
        """Its price rules with the keys of a rules file, spelt out for each item."""
        from udbench.objects.rules import mapping_of

        return mapping_of(self)

    @property
    def wording(self) -> Wording:
        assert self.price_rules
        called = cache(lambda: self.names("item"))
        return Wording(
            self.price_rules, self.unit, lambda item: f"item {quote(names[item]) if (names := called()) else item}"
        )

    @cached_property
    def ranges(self) -> Ranges:
        """The prices that its rules allow. Without rules, none above an item's top valuation needs to be considered."""
        return Ranges.up_to(self.item_top) if self.price_rules is None else Ranges.of_rules(self.wording)

    @property
    def all_money(self) -> list[Ints]:
        return [self.ticks, *self.terms.money, *(self.price_rules.money if self.price_rules else [])]

    @property
    def extras(self) -> str:
        """What it has beside its valuations, in words."""
        *others, last = [TERMS[name].plural for name in self.terms.given] + ["price rules"] * bool(
            self.price_rules
        ) or [""]
        return f"{', '.join(others)} and {last}" if others else last

    def money(self, ticks: int | np.integer) -> Fraction:
        return Fraction(int(ticks), self.unit)

    @cached_property
    def bidder(self) -> Ints:
        """The bidder of each valuation."""
        return np.repeat(np.arange(self.bidders), np.diff(self.start))

    @cached_property
    def size(self) -> Ints:
        """How many each bidder stands for, times `size_unit`."""
        return np.ones(self.bidders, dtype=np.int64) if self.terms.size is None else self.terms.size

    @cached_property
    def cost(self) -> Ints:
        """By item, in ticks."""
        return np.zeros(self.items, dtype=np.int64) if self.terms.cost is None else self.terms.cost

    @cached_property
    def outside(self) -> Ints:
        """By bidder, in ticks: the utility that it gets by buying elsewhere."""
        return np.zeros(self.bidders, dtype=np.int64) if self.terms.outside is None else self.terms.outside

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

    def max_by_bidder(self, values: NDArray[Any], floor: int) -> NDArray[Any]:
        """Given a value for each valuation, each bidder's largest, and at least `floor`."""
        largest = np.full(self.bidders, floor, dtype=values.dtype)
        np.maximum.at(largest, self.bidder, values)
        return largest

    @cached_property
    def sha256(self) -> str:
        """The instance's identity: a hash of its content, whatever file it came from."""
        digest = hashlib.sha256(b"udbench instance %d\n" % self.version)
        parts = [[self.bidders, self.items, self.valuations, self.decimals], self.start, self.item, self.ticks]
        if self.version > 1:
            parts += [[self.terms.size_decimals], self.size, self.cost, self.outside]
        if self.price_rules is not None:
            parts += self.price_rules.columns.values()
        for part in parts:
            digest.update(np.ascontiguousarray(part, dtype="<i8").data)
        return digest.hexdigest()

    @property
    def version(self) -> int:
        """Of the formats that hold it."""
        return 3 if self.price_rules else 2 if self.terms.given else 1

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self.sha256 == other.sha256

    def __hash__(self) -> int:
        return hash(self.sha256)

    def __repr__(self) -> str:
        counts = (plural(getattr(self, f"{what}s"), what) for what in ("bidder", "item", "valuation"))
        return f"<Instance: {', '.join(counts)}{f', with {self.extras}' * bool(self.extras)}>"

    def _repr_html_(self) -> str:
        from udbench.objects.display import instance_html

        return instance_html(self)


def _in_fewest_decimals(decimals: int, ticks: Ints, terms: Terms, rules: Rules | None) -> dict[str, Any]:
    """Those four fields of an instance."""
    arrays, divisor = [ticks, *terms.money, *(rules.money if rules else [])], 1
    while decimals and not any((array % (10 * divisor)).any() for array in arrays):
        decimals, divisor = decimals - 1, 10 * divisor
    money: dict[str, Any] = {name: getattr(terms, name) // divisor for name in terms.given if name != "size"}
    rules = rules and rules.scaled(1, divisor)
    return {"decimals": decimals, "ticks": ticks // divisor, "terms": terms._replace(**money), "price_rules": rules}


def check_size(bidders: int, items: int, valuations: int) -> None:
    if not (1 <= bidders <= MAX_SIDE and 1 <= items <= MAX_SIDE):
        raise InputError(f"{bidders} bidders and {items} items: each must be from 1 to the limit of {MAX_SIDE:,}")
    if not 0 <= valuations <= MAX_VALUATIONS:
        raise InputError(f"{valuations} valuations: must be from 0 to the limit of {MAX_VALUATIONS:,}")


def to_ticks(values: Iterable[object], decimals: int | None, at: Locate = _by_position) -> tuple[Ints, int]:
    """Values as ticks, with the ticks' decimals. Nothing is rounded unless `decimals` is given."""
    if decimals is not None and not 0 <= decimals <= MAX_DECIMALS:
        raise UsageError(f"decimals must be from 0 to {MAX_DECIMALS}, found {decimals}")
    ratios, places, finest = [], decimals or 0, 0
    for k, value in enumerate(values):
        try:
            numerator, denominator = to_ratio(value)
        except InputError as error:
            raise InputError(f"{at(k)}: {error}") from None
        if numerator < 0:
            raise InputError(f"{at(k)}: the valuation {quote(value)} is negative. To read it as 0: --negative zero")
        if decimals is None and 10**places % denominator:
            needed = decimal_places(denominator)
            if needed is None or needed > MAX_DECIMALS:
                raise InputError(
                    f"{at(k)}: {quote(value)} has more than the {MAX_DECIMALS} decimals that fit. "
                    "--decimals N (decimals=N in Python) rounds the valuations"
                )
            places, finest = needed, k
        ratios.append((numerator, denominator))
    unit = 10**places
    ticks = [n * unit // d if unit % d == 0 else round(Fraction(n * unit, d)) for n, d in ratios]
    if max(ticks, default=0) > MAX_TICKS:
        cause = f" at the {places} decimals of {at(finest)}. --decimals N rounds to fewer" if places else ""
        raise InputError(f"{at(ticks.index(max(ticks)))}: this valuation is past the limit of 10^15 ticks{cause}")
    return np.array(ticks, dtype=np.int64), places

"""Making markets in their one canonical form, from numbers and from other markets."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

import numpy as np

from udbench.core.errors import InputError, Locate, UsageError, quote
from udbench.core.limits import MAX_DECIMALS, MAX_TICKS
from udbench.core.market import Market, check_size
from udbench.core.numbers import Ints, decimal_places, to_ratio
from udbench.core.ragged import runs
from udbench.core.rules import Rules
from udbench.core.terms import TERMS, Terms, scaled, to_whole

AnyMarket = TypeVar("AnyMarket", bound=Market)  # A function that is given an Instance returns an Instance.


def by_position(position: int) -> str:
    """Name a valuation, for a message, by its place in the input."""
    return f"valuation {position}"


class SparseRows(NamedTuple):
    """The valuations as a Market holds them."""

    decimals: int
    start: Ints
    item: Ints
    ticks: Ints


def to_ticks(values: Iterable[object], decimals: int | None, at: Locate = by_position) -> tuple[Ints, int]:
    """Return valuations as ticks, with the ticks' decimals. Nothing is rounded unless `decimals` is given."""
    if decimals is not None and not 0 <= decimals <= MAX_DECIMALS:
        raise UsageError(f"decimals must be from 0 to {MAX_DECIMALS}, found {decimals}")

    ratios = []
    places = decimals or 0
    finest = 0  # the position of the value that needs the most decimals
    for position, value in enumerate(values):
        try:
            numerator, denominator = to_ratio(value)
        except InputError as error:
            raise InputError(f"{at(position)}: {error}") from None
        if numerator < 0:
            raise InputError(
                f"{at(position)}: the valuation {quote(value)} is negative. To read it as 0: --negative zero"
            )
        needs_more_places = 10**places % denominator != 0
        if decimals is None and needs_more_places:
            places = _places_needed(value, denominator, at(position))
            finest = position
        ratios.append((numerator, denominator))

    ticks = _nearest_ticks(ratios, 10**places)
    if max(ticks, default=0) > MAX_TICKS:
        message = f"{at(ticks.index(max(ticks)))}: this valuation is past the limit of 10^15 ticks"
        if places:
            message += f" at the {places} decimals of {at(finest)}. --decimals N rounds to fewer"
        raise InputError(message)
    return np.array(ticks, dtype=np.int64), places


def _places_needed(value: object, denominator: int, place: str) -> int:
    """Return the decimals that a valuation needs. Raises InputError if they are too many."""
    places = decimal_places(denominator)
    if places is None or places > MAX_DECIMALS:
        raise InputError(
            f"{place}: {quote(value)} has more than the {MAX_DECIMALS} decimals that fit. "
            "--decimals N (decimals=N in Python) rounds the valuations"
        )
    return places


def _nearest_ticks(ratios: list[tuple[int, int]], unit: int) -> list[int]:
    """Round each ratio to the nearest tick. Most are whole ticks, which need no slow Fraction."""
    return [
        numerator * unit // denominator if unit % denominator == 0 else round(Fraction(numerator * unit, denominator))
        for numerator, denominator in ratios
    ]


def sparse_rows(
    bidders: int, items: int, bidder: Ints, item: Ints, ticks: Ints, decimals: int, at: Locate
) -> SparseRows:
    """Sort valuations that are in any order, leave out those of 0, and use the fewest decimals.

    Raises InputError for an id that is out of range, and for a bidder that values an item twice.
    """
    check_size(bidders, items, len(item))
    _check_ids("bidder", bidder, bidders, at)
    _check_ids("item", item, items, at)

    pair = bidder * items + item
    order = np.argsort(pair, kind="stable")
    repeats = np.flatnonzero(np.diff(pair[order]) == 0)
    if repeats.size:
        first = order[repeats[0]]
        again = order[repeats[0] + 1]
        raise InputError(f"{at(again)}: bidder {bidder[again]} values item {item[again]} again, after {at(first)}")

    order = order[ticks[order] != 0]
    ticks = ticks[order]
    while decimals and not (ticks % 10).any():
        ticks = ticks // 10
        decimals -= 1
    start = np.searchsorted(bidder[order], np.arange(bidders + 1))
    return SparseRows(decimals, start, item[order], ticks)


def _check_ids(side: str, ids: Ints, count: int, at: Locate) -> None:
    unknown = np.flatnonzero((ids < 0) | (ids >= count))
    if unknown.size:
        first = unknown[0]
        raise InputError(f"{at(first)}: {side} {ids[first]} is not one of the {count} {side}s, 0 to {count - 1}")


def with_terms(market: AnyMarket, given: Mapping[str, tuple[Sequence[object], Locate]]) -> AnyMarket:
    """Return the market with these sizes, costs, outside options and set-up costs.

    `given` maps a key of TERMS to its numbers, and to a function that names a number's place for a message.
    """
    if not given:
        return market

    whole = {}
    for name, (values, at) in given.items():
        term = TERMS[name]
        whole[name] = to_whole(term, values, market.count(term.side), at)

    # Sizes are no money, and have decimals of their own. All money shares the market's.
    sizes = whole.get("size")
    money = {name: numbers for name, numbers in whole.items() if name != "size"}
    terms = Terms() if sizes is None else Terms(scaled(sizes.digits, factor=1), sizes.decimals)

    decimals = max([market.decimals, *(numbers.decimals for numbers in money.values())])
    in_ticks = {name: scaled(numbers.digits, 10 ** (decimals - numbers.decimals)) for name, numbers in money.items()}
    terms = terms._replace(cost=in_ticks.get("cost"), outside=in_ticks.get("outside"), setup=in_ticks.get("setup"))

    ticks = scaled(market.ticks, 10 ** (decimals - market.decimals))
    return replace(market, decimals=decimals, ticks=ticks, terms=terms.canonical())


def with_terms_in_ticks(market: AnyMarket, terms: Terms) -> AnyMarket:
    """Return the market with these terms, whose money is in its ticks, in place of those that it has."""
    return replace(market, **_in_fewest_decimals(market.decimals, market.ticks, terms.canonical(), market.price_rules))


def with_price_rules(market: AnyMarket, rules: Rules | None, decimals: int) -> AnyMarket:
    """Return the market with these rules in place of any that it has.

    The rules are in ticks of so many decimals, which are at least the market's own.
    """
    factor = 10 ** (decimals - market.decimals)
    ticks = scaled(market.ticks, factor)
    terms = market.terms.with_money(lambda array: scaled(array, factor))
    return replace(market, **_in_fewest_decimals(decimals, ticks, terms, rules))


def with_shelf(market: AnyMarket, shelf: object) -> AnyMarket:
    """Return the market with this shelf in place of any that it has. A shelf that holds all its items is none.

    Raises InputError unless the shelf is a whole number from 1 on, with room for the items that must be on sale.
    """
    expected = f"the shelf is the most items on sale, and must be a whole number from 1 on: found {quote(shelf)}"
    try:
        places, denominator = to_ratio(shelf)
    except InputError:
        raise InputError(expected) from None
    if denominator != 1 or places < 1:
        raise InputError(expected)

    return replace(market, shelf=places if places < market.items else None)


def of_bidders(market: AnyMarket, bidders: Ints) -> AnyMarket:
    """Return the market of these bidders alone, without the metadata."""
    degree = np.diff(market.start)[bidders]
    kept = runs(market.start[bidders], degree)
    terms = market.terms._replace(size=market.size[bidders], outside=market.outside[bidders])
    return replace(
        market,
        bidders=len(bidders),
        start=np.append(0, np.cumsum(degree)),
        item=market.item[kept],
        metadata={},
        **_in_fewest_decimals(market.decimals, market.ticks[kept], terms.canonical(), market.price_rules),
    )


def _in_fewest_decimals(decimals: int, ticks: Ints, terms: Terms, rules: Rules | None) -> dict[str, Any]:
    """Return these four fields of a market, with all money in the coarsest ticks that hold it."""
    money = [ticks, *terms.money]
    if rules is not None:
        money += rules.money

    divisor = 1
    while decimals and not any((array % (10 * divisor)).any() for array in money):
        decimals -= 1
        divisor *= 10

    return {
        "decimals": decimals,
        "ticks": ticks // divisor,
        "terms": terms.with_money(lambda array: array // divisor),
        "price_rules": None if rules is None else rules.scaled(1, divisor),
    }

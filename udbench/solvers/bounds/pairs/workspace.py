"""The arrays that are filled to bound one box. Kernels allocate nothing, so all boxes use the same ones in turn.

The difference of a pair is always the price of its higher option less the price of its lower option.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import Flags, Floats, Ints


class CappedBox(NamedTuple):
    """The box's range of prices by option, with no price above the option's cap."""

    least: Ints
    most: Ints


class PairDifferences(NamedTuple):
    """The range of each pair's difference within the box."""

    least: Ints
    most: Ints
    first_key: Ints  # the lowest key that a threshold of this pair can have. One more follows the last pair
    always_paying: Ints  # the total size of the bidders who pay the difference all over its range


class Thresholds(NamedTuple):
    """The bidders who pay their pair's difference only up to some threshold within its range.

    A key holds the pair and the threshold. In the order of the keys, the pairs rise and each one's thresholds fall.
    """

    key: Ints
    size: Ints
    sorted_key: Ints
    sorted_size: Ints
    bucket_start: Ints  # for sorting


class PairPayments(NamedTuple):
    """What each pair's bidders pay of its difference, at each point where that could be largest."""

    start: Ints  # by pair: its first point. Its points go by falling difference
    difference: Ints  # by point
    paid: Ints  # by point


class PaymentHulls(NamedTuple):
    """The concave hull of each pair's payments. Its corners go by rising difference, and so by falling slope."""

    start: Ints  # by pair: its first corner
    difference: Ints  # by corner
    paid: Ints  # by corner
    slope: Floats  # by corner: of the hull from there to the next corner


class OptionFlow(NamedTuple):
    """A flow between the options, with its potentials and its shortest paths."""

    amount: Floats  # by pair: the flow from its lower option to its higher. It is the slope of a tangent of its hull
    left_corner: Ints  # by pair: the first corner that this tangent touches
    right_corner: Ints  # by pair: the last
    price: Ints  # by option: its potential
    excess: Floats  # by option: its inflow less its outflow
    distance: Ints  # by option: the length of the shortest path from an option with excess
    previous: Ints  # by option: the option before it on that path
    is_reached: Flags  # by option: whether its distance is final


class BoxWorkspace(NamedTuple):
    """All that is worked out for one box, in the order in which that happens."""

    box: CappedBox
    differences: PairDifferences
    thresholds: Thresholds
    doubt: Floats  # by option: how much the bound may overrate the bidders who could take it
    payments: PairPayments
    hulls: PaymentHulls
    flow: OptionFlow
    slopes: Ints  # by pair, those with option 0 included
    trial_prices: Ints  # by option
    best_prices: Ints  # by option: the best trial prices of all boxes so far

    @classmethod
    def of(cls, bidders: int, options: int) -> Self:
        """Return arrays that are large enough for any box of a market with so many bidders and options."""
        pairs = options * (options - 1) // 2
        points = bidders + 4 * (pairs + 1)  # one for each bidder, and for each pair its two ends and some spare

        return cls(
            box=CappedBox(least=_integers(options), most=_integers(options)),
            differences=PairDifferences(
                least=_integers(pairs),
                most=_integers(pairs),
                first_key=_integers(pairs + 1),
                always_paying=_integers(pairs),
            ),
            thresholds=Thresholds._make(_integers(bidders + 2) for _ in Thresholds._fields),
            doubt=np.zeros(options),
            payments=PairPayments(start=_integers(pairs + 1), difference=_integers(points), paid=_integers(points)),
            hulls=PaymentHulls(
                start=_integers(pairs),
                difference=_integers(points),
                paid=_integers(points),
                slope=np.zeros(points),
            ),
            flow=OptionFlow(
                amount=np.zeros(pairs),
                left_corner=_integers(pairs),
                right_corner=_integers(pairs),
                price=_integers(options),
                excess=np.zeros(options),
                distance=_integers(options),
                previous=_integers(options),
                is_reached=np.zeros(options, dtype=bool),
            ),
            slopes=_integers(pairs),
            trial_prices=_integers(options),
            best_prices=_integers(options),
        )


def _integers(count: int) -> Ints:
    return np.zeros(count, dtype=np.int64)

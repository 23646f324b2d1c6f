"""The constants of the search. They were found by trial, and benchmarks/engine.py shows the effect of a change.

Work is counted in the bidders that moves weigh, or in sweeps, each of which makes one move around every item.
Temperatures are given as shares of the typical payment (`measures.typical_payment`). Read this module after
`population.py` and `searcher.py`, whose words it uses.
"""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class PopulationTuning:
    """What the population tries, and how it shares the work out."""

    members: int = 8
    opening_sweeps: int = 12  # for each valuation of the average bidder: the work that comes before any prover's
    leader_share: float = 0.4  # this share of the tries on the whole market is given to the best member outright

    # Annealing starts at one of a ladder of temperatures. The highest is the typical payment, times the square root of
    # the number of bidders for each item, and each next one is lower by a constant factor.
    start_temperatures: int = 4
    lowest_start_temperature: float = 0.03
    end_temperature: float = 0.007
    most_cooling: float = 30.0  # a member's annealing ends sooner, once its temperature has fallen by this factor

    # An annealing has `least_sweeps`, plus a share of all the sweeps so far, so that a long search cools more slowly.
    least_sweeps: int = 60
    fresh_growth: float = 0.12  # that share, for a fresh start from the best single price
    member_growth: float = 0.025  # and for a member
    overhead_sweeps: int = 5  # are added to an annealing's work, for the looks and merges around it

    patch_sizes: tuple[int, ...] = (16, 96)  # in items
    most_patch_sweeps: int = 400

    # The most work for the kicks that follow an annealing, as a multiple of its own.
    long_kicking: float = 6.0
    patch_kicking: float = 1.0
    fresh_kicking: float = 0.5

    # Shaking is a series of kicks that may lose profit. Its work is a multiple of an annealing's.
    shaking_start_temperature: float = 0.12
    shaking_end_temperature: float = 0.015
    member_shaking: float = 6.0
    fresh_shaking: float = 2.0

    fresh_share: float = 0.35  # of all the work goes to fresh starts
    exploring_share: float = 0.3  # of the rest is spread evenly over the strategies, whatever has been gaining
    memory: float = 0.9  # this share of a strategy's gain and work still counts after a round of all strategies
    catching_up: float = 0.1  # a gain over the member's former profit counts so much, and one over the best counts 1


class ViewWidth(NamedTuple):
    """How many valuations a sieve lets into view."""

    items_a_bidder: int
    bidders_an_item: int


@dataclass(frozen=True)
class SearcherTuning:
    """How much the moves see, and how long they go on between two looks at the market or at the clock."""

    # Which view anneals best varies, so each annealing draws one. All else uses the first.
    view_widths: tuple[ViewWidth, ...] = (ViewWidth(8, 16), ViewWidth(4, 4), ViewWidth(5, 8))
    many_bidders: int = 4  # with more than so many for each item, only the first view is wide enough
    few_valuations: int = 12  # with at most so many for each bidder, all are in view: looking would not pay

    kick_strength: float = 3.0  # the temperature at which a kick's move is drawn
    least_kick_batch: int = 32  # items are kicked in batches of at least so many,
    kick_batches: int = 16  # and in about so many batches if they are more
    descent_batch: int = 8192  # items

    sweep_work_a_bidder: float = 5.0  # the work of one sweep is about so much for each bidder,
    sweep_work_an_item: float = 15.0  # and so much for each item
    walk_sweeps: int = 300  # one walk may do the work of so many sweeps,
    most_walk_work: int = 3_000_000  # but no more than this. In the last second it gets only its share of this,
    last_walk_work: int = 200_000  # plus this much, which it gets even when the time is up
    many_orders: int = 1000  # work does not count orders. For every so many at one item, a walk takes as long again

    # An annealing goes in stages, each at one temperature and followed by a look.
    least_stages: int = 12
    stage_valuations: int = 300_000  # a stage sweeps over so many valuations, if all are in view
    # Otherwise it sweeps over a multiple of the market's valuations, its pace, which adapts to how good the view stays.
    least_pace: float = 0.1
    most_pace: float = 6.0
    speeding_up: float = 1.2
    slowing_down: float = 0.6
    misleading: float = 2.0  # the pace slows if a view overrated the profit by more than so many times the temperature


POPULATION = PopulationTuning()
SEARCHER = SearcherTuning()

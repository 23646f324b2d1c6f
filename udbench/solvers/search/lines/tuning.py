"""The constants of the search for a line. They were found by trial.

Work is counted in the valuations that moves read, and a sweep is the work of reading all of them. A heat is a
temperature as a share of what an item on sale earns. Read this module after `search.py` and `chooser.py`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Heats:
    """The heats at which a cooling starts and ends."""

    start: float
    end: float


@dataclass(frozen=True)
class LineSearchTuning:
    """How long and how hot the steps of the search are."""

    members: int = 6
    filling_work: int = 1_000_000  # for the very first line, even if the time is up
    opening_steps: int = 5  # come before any prover's turn

    # Which heats anneal best differs widely between markets, so these take turns.
    annealing_heats: tuple[Heats, ...] = (
        Heats(0.025, 0.005),
        Heats(0.3, 0.005),
        Heats(0.008, 0.002),
        Heats(0.08, 0.005),
    )
    shaking_heats: Heats = Heats(0.02, 0.002)
    suggestion_heats: Heats = Heats(0.004, 0.001)

    # This share of the annealings starts with all of a member's prices times one random factor.
    scaling_share: float = 0.7
    least_factor: float = 0.6
    most_factor: float = 1.3

    # A cooling does the work of `least_sweeps`, or `least_work` if that is more. It also gets the share `growth` of all
    # the work so far, up to `most_sweeps`, so that a long search cools more slowly.
    least_sweeps: int = 3
    least_work: int = 150_000
    growth: float = 0.04
    most_sweeps: int = 3000
    swapping_share: float = 0.1  # of an annealing's work is allowed for each round of swaps after it
    suggestion_swapping_work: int = 40_000  # is allowed for each round of swaps from suggested prices


@dataclass(frozen=True)
class ChooserTuning:
    """How much work the kernels get at a time, and how hard they kick."""

    least_stages: int = 20  # of a cooling. Each has one temperature
    stretch: int = 1_000_000  # the most work between two looks at the clock
    kick_heat: float = 1.5  # at which a kick's move is drawn
    kick_passes: int = 500  # a kick may do the work of so many passes over an average item's bidders
    descent_rounds: int = 12  # at most, as nearly tied prices can leapfrog by a few ticks for ever

    # If a line exceeds the shelf, each item that leaves is the one of least worth among some.
    trimming_draws: int = 10_000_000  # So many are looked at in all,
    least_trimming_draws: int = 32  # but at least so many for each that leaves.


LINE_SEARCH = LineSearchTuning()
CHOOSER = ChooserTuning()

"""The constants of the search for a line. They were found by trial.

Work is counted in the valuations that moves read. Temperatures are given as shares of what an item on sale earns.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class LineTuning:
    """How long and how hot the annealings are, and how much work the rest may take."""

    members: int = 6

    heats: tuple[float, ...] = (0.025, 0.012, 0.05, 0.006, 0.1, 0.003)  # at which annealings start, tried in this order
    cooling: float = 5.0  # an annealing's temperature falls by this factor
    kicking_heat: float = 0.012

    least_sweeps: int = 3  # of an annealing, each of which reads all valuations,
    least_work: int = 300_000  # or else this much,
    growth: float = 0.1  # plus this share of all the work so far,
    most_sweeps: int = 3000  # up to so many sweeps
    stages: int = 20  # of an annealing, at least. Each has one temperature
    opening_annealings: int = 8

    stretch: int = 1_000_000  # the most work between two looks at the clock
    descent_rounds: int = 12
    suggestion_work: int = 40_000  # for the swaps after a suggestion without kicking
    trimming_work: int = 10_000_000  # for finding the items of least worth,
    least_trimming_draws: int = 32  # each of which is the least among at least so many


LINES = LineTuning()

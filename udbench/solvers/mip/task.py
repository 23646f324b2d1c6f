"""A model in an LP file, as a solver other than HiGHS gets it."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

_LONGEST = 1e9  # seconds: as good as no limit


@dataclass(frozen=True)
class ModelFile:
    """The model minimises the negated profit, as solvers disagree about the signs of a maximum's bounds."""

    path: Path
    gap: float
    seed: int
    threads: int
    start: dict[str, float]  # the values of the discrete variables, by name
    deadline: float  # in `time.time()`

    def seconds_left(self) -> float:
        """Asked for last of all, as reading the model takes time too."""
        return min(max(self.deadline - time.time(), 0.01), _LONGEST)


class Outcome(NamedTuple):
    values: dict[str, float] | None  # of the best solution; a variable that is left out is 0
    bound: float | None  # from below, by the solver's own word
    optimal: bool  # within the gap

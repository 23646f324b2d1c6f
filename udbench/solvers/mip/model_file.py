"""A model in an LP file, as udbench's drivers of SCIP, Gurobi, CPLEX, CBC and GLPK get it, and what they answer."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

_SHORTEST_LIMIT = 0.01  # seconds
_LONGEST_LIMIT = 1e9  # seconds: as good as no limit


def seconds_until(deadline: float) -> float:
    """Return the time limit, positive and finite, that makes a solver stop at a deadline in `time.time()`."""
    return min(max(deadline - time.time(), _SHORTEST_LIMIT), _LONGEST_LIMIT)


@dataclass(frozen=True, kw_only=True)
class ModelFile:
    """An LP file, and how to solve it.

    The model minimises the negated profit, as solvers disagree about the signs of a maximum's bounds.
    """

    path: Path
    gap: float
    seed: int
    threads: int
    start: dict[str, float]  # the values of the binary variables in a warm start, by name
    deadline: float  # in `time.time()`

    def seconds_left(self) -> float:
        """Return the solver's time limit. A driver asks for it last of all, as reading the model takes time too."""
        return seconds_until(self.deadline)


class DriverAnswer(NamedTuple):
    """What a solver has made of a ModelFile."""

    values: dict[str, float] | None  # of the best solution, by name. A variable that is left out is 0
    bound: float | None  # from below, by the solver's own word
    optimal: bool  # within the gap

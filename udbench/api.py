"""The public functions that take what is handy, where the layers below take one exact type."""

import os
from collections.abc import Iterable

from udbench.catalog.baselines import Baseline, read_baseline
from udbench.catalog.manifest import catalog
from udbench.core import geometric
from udbench.core import repair as repairing
from udbench.core.instance import Instance
from udbench.core.numbers import Number
from udbench.core.scoring import complete
from udbench.core.solution import Solution
from udbench.core.verdict import Verdict, judge
from udbench.formats.files import PathLike
from udbench.formats.solutions import read_solution

SolutionLike = Solution | PathLike | Iterable[Number | None]


def validate(instance: Instance, solution: SolutionLike) -> Verdict:
    """The exact verdict on a Solution, a solution file, or plain prices."""
    return judge(instance, _to_solution(instance, solution))


def repair(instance: Instance, solution: SolutionLike) -> Solution:
    """Make a floating-point solver's answer exactly envy-free, or raise UdbenchError to say why no prices do."""
    return repairing.repair(instance, _to_solution(instance, solution))


def round_geometric(instance: Instance, solution: SolutionLike, epsilon: Number) -> Solution:
    """Round prices down to V / (1 + epsilon)**k, keeping the share of the profit that the paper guarantees."""
    pricing = _to_solution(instance, solution).pricing_on(instance)
    return complete(instance, geometric.round_down(instance, pricing, geometric.to_epsilon(epsilon)))


def instances(names: str = "*") -> list[str]:
    """The ids in a collection, a named set or a glob."""
    return [entry.id for entry in catalog().select(names)]


def baseline(instance: Instance | str) -> Baseline | None:
    """The stored record of an instance, or of an id. None if the catalogue has none."""
    entry = catalog().find(instance if isinstance(instance, str) else instance.sha256)
    return read_baseline(entry) if entry else None


def _to_solution(instance: Instance, solution: SolutionLike) -> Solution:
    if isinstance(solution, str | os.PathLike):
        return read_solution(solution, instance)
    return solution if isinstance(solution, Solution) else Solution(solution)

"""The options of a solve, as its method gets them."""

from dataclasses import dataclass
from fractions import Fraction

from udbench.core.errors import UsageError

DEFAULT_FORMULATION = "utility"  # of the method mip. docs/formulations.md has the experiment that chose it
DEFAULT_GAP = 1e-6
DEFAULT_TIME_LIMIT = 60.0  # seconds


@dataclass(frozen=True, kw_only=True)
class SolveSettings:
    """The options that `solve` has checked. The time limit is in the clock, and the start is in the incumbent."""

    seed: int
    threads: int = 1
    work_limit: int | None = None
    has_start: bool = False  # whether the incumbent is a start that the user passed in

    # These are only for a MIP solver.
    gap: float = DEFAULT_GAP
    formulation: str = DEFAULT_FORMULATION
    solver: str = "highs"
    epsilon: Fraction | None = None  # of the geometric series that the prices must be in


def check_time_limit(seconds: float) -> None:
    """Raise UsageError unless the time limit is positive. Infinity is, and NaN is not."""
    if not seconds > 0:
        raise UsageError(f"the time limit must be positive, found {seconds}")


def check_seed(seed: int) -> None:
    """Raise UsageError unless the seed fits in the kernels' signed 64 bits."""
    if not 0 <= seed < 2**63:
        raise UsageError(f"the seed must be from 0 to 2**63, found {seed}")

"""The public functions that find prices."""

from udbench.api.arguments import InstanceLike, SolutionLike, taking_ids, to_instance, to_solution
from udbench.core.numbers import Number
from udbench.objects.order import Order
from udbench.solvers import solve as engine
from udbench.solvers.holdout import folds
from udbench.solvers.incumbent import Listener
from udbench.solvers.mip import reference
from udbench.solvers.result import Result
from udbench.solvers.settings import DEFAULT_GAP

holdout = taking_ids(folds.holdout)
pyomo_model = taking_ids(reference.pyomo_model)


def solve(
    instance: InstanceLike,
    method: str | None = None,
    *,
    time_limit: float | None = None,
    work_limit: int | None = None,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    threads: int = 1,
    start: SolutionLike | None = None,
    order: Order | None = None,
    formulation: str | None = None,
    solver: str = "highs",
    geometric: Number | None = None,
    progress: Listener | None = None,
    target_bound: Number | None = None,
) -> Result:
    """Find good prices, and an upper bound on what any prices can earn.

    It stops at the gap, at a limit or at Ctrl-C, and returns its best. The first call on a machine compiles the
    solver's inner loops, before the clock starts.

    Args:
        instance: An Instance, an id or a path.
        method: "auto", "search", "certify", "mip", "single-price" or "dobson-kalish"; docs/solving.md has each.
            The default is "auto", or "mip" if there is a `formulation` or `geometric`.
        time_limit: In seconds, and infinity for none. The default is 60, unless there is a `work_limit`.
        work_limit: Stop after this many passes of the search, which gives the same result every time.
            It needs the method "search" or "certify", and one thread.
        gap: Stop when the bound is within this share of the profit.
        seed: The seed of the random choices.
        threads: How many cores to use.
        start: Prices to start from, in any form that `validate` takes.
        order: As for `validate`, about `start`.
        formulation: For "mip": "stm", "improved", "loose", "profit" or "utility". The default is "utility".
        solver: For "mip": "highs", "scip", "cbc", "glpk", "gurobi", "cplex", or another that Pyomo knows.
        geometric: For "mip": restrict prices to V / (1 + geometric)**k, where V is the top valuation.
        progress: A function that is called with each better solution or bound.
        target_bound: Stop at this upper bound, in place of `gap`.

    Returns:
        A Result. Its `interrupted` says whether Ctrl-C ended the solve.

    Raises:
        UdbenchError: An option is out of range, the method cannot take this instance, or a MIP solver is missing.

    Example:
        >>> instance = udbench.Instance.from_matrix([[4, 0, 3], [5, 7, 0], [6, 0, 2], [0, 6, 2]])
        >>> result = udbench.solve(instance, time_limit=10)
        >>> print(result.profit, result.status, *result.solution.prices)
        21 certified 6 6 3
    """
    instance = to_instance(instance)
    return engine.solve(
        instance,
        method,
        time_limit=time_limit,
        work_limit=work_limit,
        gap=gap,
        seed=seed,
        threads=threads,
        start=None if start is None else to_solution(instance, start, order, forgiving=True),
        formulation=formulation,
        solver=solver,
        geometric=geometric,
        progress=progress,
        target_bound=target_bound,
    )

"""The work of the MIP process: it builds a job's model with Pyomo, hands it to a solver, and reports the answer."""

from collections.abc import Callable
from dataclasses import replace

import pyomo.environ as pyo

from udbench.core.assortment import unavoidable_setup
from udbench.core.errors import UdbenchError
from udbench.core.net import net_market
from udbench.solvers.mip.findings import bound_in_ticks, read_solution
from udbench.solvers.mip.formulations import build_model
from udbench.solvers.mip.geometric import build_geometric_model
from udbench.solvers.mip.interfaces import Limitation, SolverAnswer, SolverCall, find_interface
from udbench.solvers.mip.job import Finding, Job
from udbench.solvers.mip.modelling import Model

_LP_ERROR = 1e-8  # as a share of the turnover: how far off an LP value may be
_MOST_LP_ERROR = 1e-3  # as a share of the value: how far off it may be, and still be given


def run(
    job: Job, deadline: float, send: Callable[[Finding], None], on_built: Callable[[], None] = lambda: None
) -> None:
    """Build the job's model, solve it, and send each finding. `on_built` is called when the model is ready.

    `deadline` is in `time.time()`, as it comes from another process.
    """
    interface = find_interface(job.solver)
    for limitation in interface.limitations:
        if _matters(limitation, job):
            send(Finding(note=f"in udbench, {job.solver} {limitation.value}"))

    # The model's unit of money must suit what is left of the valuations after the costs.
    job = replace(job, market=net_market(job.market, merging=False))
    if job.relaxed and not job.market.valuations:
        send(Finding(bound=float(-unavoidable_setup(job.market)), optimal=True))
        return

    model = _model_of(job)
    answer = interface.solve(SolverCall(model, job, deadline, send, on_built))
    if job.relaxed:
        send(_relaxed_finding(model, job, answer))
    else:
        send(_final_finding(model, job, answer))


def _matters(limitation: Limitation, job: Job) -> bool:
    """Say whether the job asks for what a solver with this limitation cannot do."""
    is_asked_for = {
        Limitation.NO_SEED: job.seed != 0,
        Limitation.ONE_THREAD: job.threads > 1,
        Limitation.NO_START: job.start is not None,
        Limitation.NO_BOUND: not job.relaxed,
    }
    return is_asked_for[limitation]


def _model_of(job: Job) -> Model:
    """Return the job's model, with its warm start in the variables."""
    if job.epsilon is None:
        model = build_model(job.market, job.formulation, job.unit, most_setup=job.prohibitive_setup)
    else:
        model = build_geometric_model(job.market, job.formulation, job.unit, job.epsilon)
    model.profit.expr = model.profit.expr / job.typical_size

    if job.relaxed:
        pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    if job.start is not None:
        for (item, bidder), buys in model.x.items():
            buys.value = int(job.start[bidder] == item)
    if job.start_on_sale is not None and job.market.is_product_line:
        for item, switch in model.withheld.items():
            switch.value = int(not job.start_on_sale[item])
    if job.start_exponents is not None:
        _start_levels(model, job.start_exponents)
    return model


def _start_levels(model: Model, exponents: tuple[int | None, ...]) -> None:
    """Start each item at the level nearest to its exponent. One that is withheld starts at its highest price."""
    available: dict[int, list[int]] = {}
    for item, exponent in model.level:
        available.setdefault(item, []).append(exponent)

    for item, levels in available.items():
        wanted = exponents[item] or 0  # the exponent 0 is the highest price
        nearest = min(max(wanted, levels[0]), levels[-1])
        for exponent in levels:
            model.level[item, exponent].value = int(exponent == nearest)


def _final_finding(model: Model, job: Job, answer: SolverAnswer) -> Finding:
    bound = bound_in_ticks(job, answer.bound)
    if not answer.has_solution:
        return Finding(bound=bound)

    # A solver gives no value to a variable that it has no use for.
    return read_solution(model, job, lambda variable: variable.value or 0, bound=bound, optimal=answer.optimal)


def _relaxed_finding(model: Model, job: Job, answer: SolverAnswer) -> Finding:
    """Return the relaxation's value if it is solved, or raise UdbenchError if rounding errors could be much of it."""
    if not (answer.has_solution and answer.optimal):
        return Finding(optimal=answer.optimal)

    ticks = job.objective_in_ticks(pyo.value(model.profit))
    possible_error = _LP_ERROR * job.turnover
    if possible_error > max(_MOST_LP_ERROR * abs(ticks), 1):
        raise UdbenchError(
            "this market's LP value is too small beside its valuations to be computed in floating point. "
            "`udbench bound` without --formulation gives an exact bound"
        )
    return Finding(bound=ticks, optimal=True)

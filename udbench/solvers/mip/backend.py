"""Build a job's model, and hand it to a solver through Pyomo."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from udbench.core.errors import UsageError
from udbench.core.solution import NOTHING
from udbench.solvers.mip.formulations import Model, build
from udbench.solvers.mip.geometric import build_geometric
from udbench.solvers.mip.job import Job, Report
from udbench.solvers.mip.reduced import build_reduced

Send = Callable[[Report], None]
_ALIASES = {"scip": "scip_direct", "gurobi": "gurobi_direct"}
_OLDER_GAP_OPTION = {"cbc": "ratioGap", "glpk": "mipgap", "cplex": "mipgap", "cplex_direct": "mip_tolerances_mipgap"}
# The reduced model starts from a solution that is probably optimal, so HiGHS should spend its time on the proof.
_PROOF_ONLY = {"mip_heuristic_effort": 0.0} | {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}


def run(job: Job, deadline: float, send: Send) -> None:
    """`deadline` is in `time.time()`, as it comes from another process."""
    solver = _find(job.solver)
    m = _model(job)
    if isinstance(solver, _StreamingHighs):
        solver.listen(m, job, deadline, send)
    seconds = None if math.isinf(deadline) else max(deadline - time.time(), 0.01)
    found, bound, optimal = (_solve if hasattr(solver, "CONFIG") else _solve_older)(solver, m, job, seconds)
    if job.relaxed:
        send(Report(bound=pyo.value(m.profit) * job.unit if found and optimal else None, optimal=optimal))
    else:
        send(_report(m, job, (lambda variable: variable.value or 0) if found else None, bound, optimal))


def _find(name: str) -> Any:
    name = _ALIASES.get(name.lower(), name.lower())
    if name == "highs":
        return _StreamingHighs()
    solver = SolverFactory(name) if name in SolverFactory else None
    if solver is not None and solver.available():
        return solver
    if solver is None and name in pyo.SolverFactory and pyo.SolverFactory(name).available(exception_flag=False):
        return pyo.SolverFactory(name)
    way_out = "install the `scip` extra, or pyscipopt" if name == "scip_direct" else "highs is always there"
    raise UsageError(f"Pyomo finds no solver {name!r} on this machine: {way_out}")


def _model(job: Job) -> Model:
    if job.domain is not None:
        m = build_reduced(job.instance, job.domain, job.unit)
    elif job.epsilon is not None:
        m = build_geometric(job.instance, job.formulation, job.unit, job.epsilon)
    else:
        m = build(job.instance, job.formulation, job.unit)
    if job.relaxed:
        pyo.TransformationFactory("core.relax_integer_vars").apply_to(m)
    if job.start is not None:
        for (i, b), x in m.x.items():
            x.value = int(job.start[b] == i)
    if job.start_exponents is not None:
        levels: dict[int, list[int]] = {}
        for i, k in m.level:
            levels.setdefault(i, []).append(k)
        for (i, k), level in m.level.items():
            level.value = int(k == min(max(job.start_exponents[i] or 0, levels[i][0]), levels[i][-1]))
    return m


def _solve(solver: Any, m: Model, job: Job, seconds: float | None) -> tuple[bool, float | None, bool]:
    settings: dict[str, object] = {"rel_gap": job.gap, "abs_gap": 0, "warmstart_discrete_vars": job.start is not None}
    if isinstance(solver, Highs):
        settings["solver_options"] = {"random_seed": job.seed % 2**31, **(_PROOF_ONLY if job.domain else {})}
    results = solver.solve(
        m,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        threads=job.threads,
        time_limit=seconds,
        **{name: value for name, value in settings.items() if name in solver.config},
    )
    found = results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)
    if found:
        results.solution_loader.load_vars()
    optimal = results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
    return found, results.objective_bound, optimal


def _solve_older(solver: Any, m: Model, job: Job, seconds: float | None) -> tuple[bool, float | None, bool]:
    """Pyomo's older interface, which CPLEX, CBC and GLPK have. Only a proof of optimality is taken for a bound."""
    name = job.solver.lower()
    if name in _OLDER_GAP_OPTION:
        solver.options[_OLDER_GAP_OPTION[name]] = 0
    if seconds is not None:
        solver.options[{"cbc": "sec", "glpk": "tmlim"}.get(name, "timelimit")] = math.ceil(seconds)
    start = {"warmstart": True} if job.start is not None and solver.warm_start_capable() else {}
    results = solver.solve(m, load_solutions=False, **start)
    found = len(results.solution) > 0
    if found:
        m.solutions.load_from(results)
    optimal = found and results.solver.termination_condition == pyo.TerminationCondition.optimal
    proved = optimal and name in _OLDER_GAP_OPTION
    return found, pyo.value(m.profit) if proved else None, optimal


def _report(m: Model, job: Job, value: Callable[[Any], float] | None, bound: float | None, optimal: bool) -> Report:
    """Only the discrete choices are taken from a solver. Exact prices are worked out from those."""
    ticks = bound * job.unit if bound is not None and math.isfinite(bound) else None
    if value is None:
        return Report(bound=ticks)
    if job.epsilon is not None:
        return Report(None, tuple(k for (_, k), level in m.level.items() if value(level) > 0.5), ticks, optimal)
    allocation = np.full(job.instance.bidders, NOTHING)
    for (i, b), x in m.x.items():
        if value(x) > 0.5:
            allocation[b] = i
    return Report(allocation, None, ticks, optimal)


class _StreamingHighs(Highs):
    """Reports each solution and bound at once, so that the process can be killed at any moment with nothing lost."""

    def listen(self, m: Model, job: Job, deadline: float, send: Send) -> None:
        self._listening = (m, job, deadline, send)

    def _solve(self) -> Any:
        m, job, deadline, send = self._listening
        column, told = self._pyomo_var_to_solver_var_map, 0.0

        def on_solution(event: Any) -> None:
            values = np.array(event.data_out.mip_solution)
            send(_report(m, job, lambda variable: values[column[id(variable)]], None, False))

        def on_tick(event: Any) -> None:
            nonlocal told
            if time.time() > told + 0.25:
                told = time.time()
                send(_report(m, job, None, event.data_out.mip_dual_bound, False))

        self._solver_model.cbMipImprovingSolution += on_solution
        self._solver_model.cbMipInterrupt += on_tick
        if math.isfinite(deadline):  # passing the model on has taken time, too
            self._active_config.time_limit = max(deadline - time.time(), 0.01)
        return super()._solve()

"""Build a job's model with Pyomo, and hand it to a solver."""

import math
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from udbench.core.errors import UdbenchError, UsageError
from udbench.core.net import net_market
from udbench.core.numbers import NOTHING
from udbench.solvers.mip import libraries, programs
from udbench.solvers.mip.formulations import build
from udbench.solvers.mip.geometric import build_geometric
from udbench.solvers.mip.job import Finding, Job
from udbench.solvers.mip.modelling import Model
from udbench.solvers.mip.task import ModelFile, Outcome


class _Driver(NamedTuple):
    solve: Callable[[ModelFile], Outcome]
    library: str | None  # what it needs: a Python module,
    program: str | None  # or a program
    lacks: tuple[str, ...] = ()


Send = Callable[[Finding], None]
Answer = tuple[bool, float | None, bool]  # whether a solution is in the model, the bound, and whether it is optimal
_DRIVERS = {
    "scip": _Driver(libraries.scip, "pyscipopt", None, ("threads",)),
    "gurobi": _Driver(libraries.gurobi, "gurobipy", None),
    "cplex": _Driver(libraries.cplex, "cplex", None),
    "cbc": _Driver(programs.cbc, None, "cbc"),
    "glpk": _Driver(programs.glpk, None, "glpsol", ("seed", "threads", "start")),
}
_LOSSES = {
    "seed": "takes no seed",
    "threads": "runs on one thread",
    "start": "takes no warm start, so the start is only kept as a fallback",
    "bound": "gives no bound that can be trusted, and takes no gap",
}
_INFINITY = 1e19  # solvers write no bound as 1e20 or more
_LP_ERROR = 1e-8  # as a share of the turnover: how far off an LP value may be
_MOST_LP_ERROR = 1e-3  # as a share of the value: how far off it may be, and still be given
_SEEDS = 2 * 10**9  # the fewest that any solver has


def run(job: Job, deadline: float, send: Send, on_built: Callable[[], None] = lambda: None) -> None:
    """Build the job's model, solve it, and send each finding. `on_built` is called when the model is ready.

    `deadline` is in `time.time()`, as it comes from another process.
    """
    solver = _find(job.solver)
    asked = {"seed": job.seed, "threads": job.threads > 1, "start": job.start is not None, "bound": not job.relaxed}
    for lack in (lack for lack in _lacks(solver) if asked[lack]):
        send(Finding(note=f"in udbench, {job.solver} {_LOSSES[lack]}"))

    # The model's unit of money must suit what is left of the valuations after the costs.
    job = replace(job, instance=net_market(job.instance, merging=False))
    if job.relaxed and not job.instance.valuations:
        send(Finding(bound=0.0, optimal=True))
        return

    m = _model(job)
    if isinstance(solver, _StreamingHighs):
        solver.listen(m, job, deadline, send)

    if isinstance(solver, _Driver):
        found, bound, optimal = _solve_by_file(solver, m, job, deadline, on_built)
    else:
        on_built()
        solve = _solve if hasattr(solver, "CONFIG") else _solve_older
        found, bound, optimal = solve(solver, m, job, deadline)

    if job.relaxed:
        send(Finding(bound=_relaxed_value(m, job) if found and optimal else None, optimal=optimal))
    else:
        send(_report(m, job, (lambda variable: variable.value or 0) if found else None, bound, optimal))


def _relaxed_value(m: Model, job: Job) -> float:
    """Return the solved relaxation's value in ticks, or raise UdbenchError if rounding errors could be much of it."""
    ticks: float = pyo.value(m.profit) * job.unit * job.size
    error = _LP_ERROR * job.turnover
    if error > max(_MOST_LP_ERROR * abs(ticks), 1):
        raise UdbenchError(
            "this market's LP value is too small beside its valuations to be computed in floating point. "
            "`udbench bound` without --formulation gives an exact bound"
        )
    return ticks


def _find(name: str) -> Any:
    """HiGHS, one of udbench's own drivers, or else whatever Pyomo has under that name."""
    name = name.lower()
    if name == "highs":
        return _StreamingHighs()
    plain = name.removesuffix("_direct").removesuffix("_persistent")
    driver = _DRIVERS.get(plain)
    if driver and (find_spec(driver.library) if driver.library else shutil.which(driver.program or "")):
        return driver
    solver = SolverFactory(name) if name in SolverFactory else None
    if solver is not None and solver.available():
        return solver
    if solver is None and name in pyo.SolverFactory and pyo.SolverFactory(name).available(exception_flag=False):
        return pyo.SolverFactory(name)
    way_out = "highs is always available"
    if driver:
        way_out = (
            f"install udbench with its `{plain}` extra" if driver.library else f"put `{driver.program}` on the PATH"
        )
    raise UsageError(f"there is no solver {name!r} on this machine: {way_out}")


def _lacks(solver: Any) -> tuple[str, ...]:
    if isinstance(solver, _Driver):
        return solver.lacks
    if isinstance(solver, Highs):
        return ()
    if hasattr(solver, "CONFIG"):
        return ("seed",) if "warmstart_discrete_vars" in solver.config else ("seed", "start")
    return ("seed", "threads", "bound", *["start"] * (not solver.warm_start_capable()))


def _model(job: Job) -> Model:
    if job.epsilon is not None:
        m = build_geometric(job.instance, job.formulation, job.unit, job.epsilon)
    else:
        m = build(job.instance, job.formulation, job.unit)
    m.profit.expr = m.profit.expr / job.size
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


def _solve_by_file(driver: _Driver, m: Model, job: Job, deadline: float, on_built: Callable[[], None]) -> Answer:
    m.profit.deactivate()
    m.negated = pyo.Objective(expr=-m.profit.expr)
    with tempfile.TemporaryDirectory(prefix="udbench-") as folder:
        path = Path(folder) / "model.lp"
        named = m.solutions.symbol_map[m.write(str(path))[1]].bySymbol
        variables = {name: one for name, one in named.items() if one.is_variable_type()}
        start = {name: float(one.value) for name, one in variables.items() if one.is_binary() and one.value is not None}
        on_built()
        try:
            values, bound, optimal = driver.solve(
                ModelFile(path, job.gap, job.seed % _SEEDS, job.threads, start, deadline)
            )
        except Exception as error:  # each library has its own, as for a model that is too large for its licence
            raise UdbenchError(f"{job.solver} failed: {error}") from None
    if values is not None:
        for name, variable in variables.items():
            variable.set_value(values.get(name, 0.0), skip_validation=True)
    return values is not None, None if bound is None else -bound, optimal


def _solve(solver: Any, m: Model, job: Job, deadline: float) -> Answer:
    seconds = None if math.isinf(deadline) else max(deadline - time.time(), 0.01)
    settings: dict[str, object] = {"rel_gap": job.gap, "abs_gap": 0, "warmstart_discrete_vars": job.start is not None}
    if isinstance(solver, Highs):
        settings["solver_options"] = {"random_seed": job.seed % _SEEDS}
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


def _solve_older(solver: Any, m: Model, job: Job, deadline: float) -> Answer:
    """Pyomo's older interface. It may give the objective for the bound, so no bound is taken from it."""
    if math.isfinite(deadline):
        solver.options["timelimit"] = max(math.floor(deadline - time.time()), 1)
    start = {"warmstart": True} if job.start is not None and solver.warm_start_capable() else {}
    results = solver.solve(m, load_solutions=False, **start)
    found = len(results.solution) > 0
    if found:
        m.solutions.load_from(results)
    return found, None, found and results.solver.termination_condition == pyo.TerminationCondition.optimal


def _report(m: Model, job: Job, value: Callable[[Any], float] | None, bound: float | None, optimal: bool) -> Finding:
    """Exact prices will be worked out from the discrete choices. The solver's own are only for when none fit."""
    ticks = bound * job.unit * job.size if bound is not None and abs(bound) < _INFINITY else None
    if value is None:
        return Finding(bound=ticks)
    if job.epsilon is not None:
        return Finding(None, tuple(k for (_, k), level in m.level.items() if value(level) > 0.5), ticks, optimal)
    allocation = np.full(job.instance.bidders, NOTHING)
    for (i, b), x in m.x.items():
        if value(x) > 0.5:
            allocation[b] = i
    withheld = {i for i, switch in getattr(m, "withheld", {}).items() if value(switch) > 0.5}
    prices = tuple(math.inf if i in withheld else value(p) * job.unit for i, p in m.p.items())
    return Finding(allocation, None, ticks, optimal, prices)


class _StreamingHighs(Highs):
    """Reports each solution and bound at once, so that the process can be killed at any moment with nothing lost."""

    def listen(self, m: Model, job: Job, deadline: float, send: Send) -> None:
        self._listening = (m, job, deadline, send)

    def _solve(self, *arguments: Any, **named: Any) -> Any:
        """This and what `_subscribe` uses are private to Pyomo. Without them, only the final answer is reported."""
        with suppress(AttributeError):
            self._subscribe()
        return super()._solve(*arguments, **named)

    def _subscribe(self) -> None:
        m, job, deadline, send = self._listening
        column, told = self._pyomo_var_to_solver_var_map, 0.0

        def on_solution(event: Any) -> None:
            values = np.array(event.data_out.mip_solution)

            def value(variable: Any) -> float:
                return float(values[column[id(variable)]]) if id(variable) in column else 0.0

            send(_report(m, job, value, None, False))

        def on_tick(event: Any) -> None:
            nonlocal told
            if time.time() > told + 0.25:
                told = time.time()
                send(_report(m, job, None, event.data_out.mip_dual_bound, False))

        self._solver_model.cbMipImprovingSolution += on_solution
        self._solver_model.cbMipInterrupt += on_tick
        if math.isfinite(deadline):  # passing the model on has taken time, too
            self._active_config.time_limit = max(deadline - time.time(), 0.01)

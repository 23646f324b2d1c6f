"""The ways to hand a Pyomo model to a solver, and the choice among them by the solver's name.

HiGHS goes through Pyomo. Five other solvers have drivers of udbench's own, which get an LP file. Any other name is
left to Pyomo.
"""

import math
import shutil
import tempfile
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from udbench.core.errors import UdbenchError, UsageError
from udbench.solvers.mip import libraries, programs
from udbench.solvers.mip.highs import StreamingHighs
from udbench.solvers.mip.job import Finding, Job
from udbench.solvers.mip.model_file import DriverAnswer, ModelFile, seconds_until
from udbench.solvers.mip.modelling import Model

_SEEDS = 2 * 10**9  # every solver accepts a seed below this


class Limitation(Enum):
    """Something that a solver cannot do in udbench. The value tells the user so, after the solver's name."""

    NO_SEED = "takes no seed"
    ONE_THREAD = "runs on one thread"
    NO_START = "takes no warm start, so the start is only kept as a fallback"
    NO_BOUND = "gives no bound that can be trusted, and takes no gap"


class SolverCall(NamedTuple):
    """A job's model to solve, and whom to tell on the way."""

    model: Model
    job: Job
    deadline: float  # in `time.time()`
    send: Callable[[Finding], None]  # takes what the solver finds before its end
    on_built: Callable[[], None]  # is called when only the solver's own work is left


class SolverAnswer(NamedTuple):
    """What a solver says at its end."""

    has_solution: bool  # in the model's variables
    bound: float | None  # on the model's objective
    optimal: bool  # within the gap


class SolverInterface(ABC):
    """A way to hand a model to one solver."""

    limitations: tuple[Limitation, ...] = ()

    @abstractmethod
    def solve(self, call: SolverCall) -> SolverAnswer:
        """Solve the model, and put the best solution in its variables."""


class _HighsInterface(SolverInterface):
    def solve(self, call: SolverCall) -> SolverAnswer:
        highs = StreamingHighs()
        highs.stream(call.model, call.job, call.deadline, call.send)
        return _solve_with_pyomo(highs, call, solver_options={"random_seed": call.job.seed % _SEEDS})


class _PyomoInterface(SolverInterface):
    """A solver in Pyomo's newer interface."""

    def __init__(self, solver: Any) -> None:
        self._solver = solver
        self.limitations = (Limitation.NO_SEED,)
        if "warmstart_discrete_vars" not in solver.config:
            self.limitations += (Limitation.NO_START,)

    def solve(self, call: SolverCall) -> SolverAnswer:
        return _solve_with_pyomo(self._solver, call)


def _solve_with_pyomo(solver: Any, call: SolverCall, **more_settings: object) -> SolverAnswer:
    """Run a solver of Pyomo's newer interface, with those of the settings that it knows."""
    job = call.job
    settings = {"rel_gap": job.gap, "abs_gap": 0, "warmstart_discrete_vars": job.start is not None, **more_settings}
    known_settings = {name: value for name, value in settings.items() if name in solver.config}

    call.on_built()
    results = solver.solve(
        call.model,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        threads=job.threads,
        time_limit=None if math.isinf(call.deadline) else seconds_until(call.deadline),
        **known_settings,
    )

    has_solution = results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)
    if has_solution:
        results.solution_loader.load_vars()
    optimal = results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
    return SolverAnswer(has_solution, results.objective_bound, optimal)


class _OlderPyomoInterface(SolverInterface):
    """A solver in Pyomo's older interface. That may give the objective for the bound, so no bound is taken from it."""

    def __init__(self, solver: Any) -> None:
        self._solver = solver
        self.limitations = (Limitation.NO_SEED, Limitation.ONE_THREAD, Limitation.NO_BOUND)
        if not solver.warm_start_capable():
            self.limitations += (Limitation.NO_START,)

    def solve(self, call: SolverCall) -> SolverAnswer:
        call.on_built()
        if math.isfinite(call.deadline):
            self._solver.options["timelimit"] = max(math.floor(call.deadline - time.time()), 1)

        settings = {}
        if call.job.start is not None and self._solver.warm_start_capable():
            settings["warmstart"] = True
        results = self._solver.solve(call.model, load_solutions=False, **settings)

        if len(results.solution) == 0:
            return SolverAnswer(has_solution=False, bound=None, optimal=False)
        call.model.solutions.load_from(results)
        optimal = results.solver.termination_condition == pyo.TerminationCondition.optimal
        return SolverAnswer(has_solution=True, bound=None, optimal=optimal)


@dataclass
class _DriverInterface(SolverInterface):
    """A solver that gets an LP file from a driver of udbench's own. It needs either a Python library or a program."""

    driver: Callable[[ModelFile], DriverAnswer]
    library: str = ""
    program: str = ""
    limitations: tuple[Limitation, ...] = ()

    def is_installed(self) -> bool:
        if self.library:
            return find_spec(self.library) is not None
        return shutil.which(self.program) is not None

    def solve(self, call: SolverCall) -> SolverAnswer:
        job = call.job
        with tempfile.TemporaryDirectory(prefix="udbench-") as folder:
            path = Path(folder) / "model.lp"
            variables = _write_negated(call.model, path)
            model_file = ModelFile(
                path=path,
                gap=job.gap,
                seed=job.seed % _SEEDS,
                threads=job.threads,
                start=_start_values(variables),
                deadline=call.deadline,
            )

            call.on_built()
            try:
                answer = self.driver(model_file)
            except Exception as error:  # each library has its own, as for a model that is too large for its licence
                raise UdbenchError(f"{job.solver} failed: {error}") from None

        if answer.values is not None:
            for name, variable in variables.items():
                variable.set_value(answer.values.get(name, 0.0), skip_validation=True)
        bound = None if answer.bound is None else -answer.bound
        return SolverAnswer(has_solution=answer.values is not None, bound=bound, optimal=answer.optimal)


def _write_negated(model: Model, path: Path) -> dict[str, Any]:
    """Write the model as one that minimises the negated profit, and return its variables by their names in the file."""
    model.profit.deactivate()
    model.negated = pyo.Objective(expr=-model.profit.expr)

    _, symbol_map_id = model.write(str(path))
    components = model.solutions.symbol_map[symbol_map_id].bySymbol
    return {name: component for name, component in components.items() if component.is_variable_type()}


def _start_values(variables: dict[str, Any]) -> dict[str, float]:
    """Return the values of those binary variables that a warm start has set."""
    return {
        name: float(variable.value)
        for name, variable in variables.items()
        if variable.is_binary() and variable.value is not None
    }


_DRIVERS = {
    "scip": _DriverInterface(libraries.scip, library="pyscipopt", limitations=(Limitation.ONE_THREAD,)),
    "gurobi": _DriverInterface(libraries.gurobi, library="gurobipy"),
    "cplex": _DriverInterface(libraries.cplex, library="cplex"),
    "cbc": _DriverInterface(programs.cbc, program="cbc"),
    "glpk": _DriverInterface(
        programs.glpk, program="glpsol", limitations=(Limitation.NO_SEED, Limitation.ONE_THREAD, Limitation.NO_START)
    ),
}


def find_interface(name: str) -> SolverInterface:
    """Return the interface to the solver of this name, or raise UsageError if this machine has no such solver."""
    name = name.lower()
    if name == "highs":
        return _HighsInterface()

    plain_name = name.removesuffix("_direct").removesuffix("_persistent")  # Pyomo's names for the same solvers
    driver = _DRIVERS.get(plain_name)
    if driver and driver.is_installed():
        return driver

    interface = _find_in_pyomo(name)
    if interface:
        return interface

    if driver is None:
        way_out = "highs is always available"
    elif driver.library:
        way_out = f"install udbench with its `{plain_name}` extra"
    else:
        way_out = f"put `{driver.program}` on the PATH"
    raise UsageError(f"there is no solver {name!r} on this machine: {way_out}")


def _find_in_pyomo(name: str) -> SolverInterface | None:
    """Return the interface to Pyomo's solver of this name, or None if that is unknown or not installed."""
    if name in SolverFactory:
        solver = SolverFactory(name)
        return _PyomoInterface(solver) if solver.available() else None

    if name in pyo.SolverFactory:
        solver = pyo.SolverFactory(name)
        if solver.available(exception_flag=False):
            return _OlderPyomoInterface(solver)
    return None

"""Turning the solver that a user gives to `run` into one with a name and a fingerprint."""

import shutil
from dataclasses import dataclass

from udbench.core.errors import UsageError
from udbench.runs.callables import may_call_solve, of_callable
from udbench.runs.fingerprint import of_command, of_method
from udbench.runs.pickling import PythonSolver, pickled
from udbench.runs.records import CALLABLE_PREFIX, METHOD_PREFIX
from udbench.runs.solvers import AnySolver, CallableSolver, CommandSolver, MethodSolver
from udbench.runs.supervise import words_of
from udbench.solvers.methods import METHODS
from udbench.solvers.settings import DEFAULT_FORMULATION, SolveSettings


@dataclass(frozen=True)
class NamedSolver:
    """The solver of a run, with its name and with the hashes that can be taken before it runs."""

    name: str
    solver: AnySolver
    fingerprint: dict[str, str]

    @property
    def formulation(self) -> str | None:
        """The formulation, if the solver is the method mip."""
        return self.solver.formulation if isinstance(self.solver, MethodSolver) else None

    @property
    def mip_solver(self) -> str | None:
        """The MIP solver, if the solver is the method mip."""
        return self.solver.mip_solver if isinstance(self.solver, MethodSolver) else None

    def fingerprint_now(self) -> dict[str, str]:
        """Return the hashes as they are by now. A callable was copied when the run began, so its hash stays."""
        if isinstance(self.solver, CommandSolver):
            return of_command(self.solver.arguments)
        if isinstance(self.solver, MethodSolver):
            return of_method()
        return self.fingerprint


def choose_solver(
    function: PythonSolver | str | None,
    command: str | None,
    method: str | None,
    formulation: str | None,
    *,
    is_local: bool,
) -> NamedSolver:
    """Return the one solver that is given, or raise UsageError. A solver that `is_local` runs on this machine.

    With the method mip, the name of a MIP solver may stand in the place of the function.
    """
    if method == "mip" and command is None and (function is None or isinstance(function, str)):
        return _from_mip(formulation, function, is_local)
    if formulation is not None and method != "mip":
        raise UsageError("a formulation needs the method mip")
    if isinstance(function, str):
        raise UsageError(
            f"the solver {function!r} is no callable, and a MIP solver needs the method mip. "
            "A program is given by --command (command= in Python)"
        )

    given = [solver for solver in (function, command, method) if solver is not None]
    if len(given) != 1:
        raise UsageError("give one solver: a command, a built-in method, or from Python a callable")

    if method is not None:
        return _from_method(method)
    if command is not None:
        return _from_command(command, is_local)
    if not callable(function):
        raise UsageError(f"the solver must be a callable, found {function!r}: name a `command=` or a `method=`")
    return _from_callable(function, is_local)


def _from_method(method: str) -> NamedSolver:
    if method not in METHODS:
        raise UsageError(f"the method must be one of {', '.join(METHODS)}, found {method!r}")
    return NamedSolver(METHOD_PREFIX + method, MethodSolver(method), of_method())


def _from_mip(formulation: str | None, mip_solver: str | None, is_local: bool) -> NamedSolver:
    """Return the method mip with the defaults filled in, so that the run's record outlasts a change of them."""
    from udbench.solvers.mip.formulations import check_formulation  # here, as these import Pyomo
    from udbench.solvers.mip.interfaces import find_interface

    formulation = formulation or DEFAULT_FORMULATION
    check_formulation(formulation)

    mip_solver = (mip_solver or SolveSettings.solver).lower()
    if is_local:
        find_interface(mip_solver)  # This refuses a solver that is not installed.
    return NamedSolver(METHOD_PREFIX + "mip", MethodSolver("mip", formulation, mip_solver), of_method())


def _from_command(command: str, is_local: bool) -> NamedSolver:
    arguments = words_of(command)
    if is_local and not shutil.which(arguments[0]):
        raise UsageError(f"the command {command!r} does not begin with a program that can be run. No shell is involved")
    return NamedSolver(command, CommandSolver(arguments), of_command(arguments))


def _from_callable(function: PythonSolver, is_local: bool) -> NamedSolver:
    name = getattr(function, "__qualname__", type(function).__qualname__)

    # Loading the kernels takes seconds on each instance, which a callable that does not use them is spared.
    solver = CallableSolver(pickled(function, by_value=not is_local), needs_kernels=may_call_solve(function))
    return NamedSolver(f"{CALLABLE_PREFIX}{name}", solver, of_callable(function))

"""The solver of a run, in one form for a callable, a command and a built-in method."""

import shutil
from dataclasses import dataclass
from typing import Self

from udbench.core.errors import UsageError
from udbench.runs import fingerprint
from udbench.runs.python_solver import PythonSolver, pickled
from udbench.runs.supervise import words_of
from udbench.solvers.methods import METHODS


@dataclass(frozen=True)
class Program:
    """A solver with its name, and with the hashes that can be taken before it runs."""

    name: str
    solver: list[str] | str | bytes  # as a Task needs it
    fingerprint: dict[str, str]

    @classmethod
    def of(cls, solver: PythonSolver | None, command: str | None, method: str | None, is_local: bool) -> Self:
        """Return the one solver that is given, or raise UsageError. One that `is_local` runs on this machine."""
        if [solver, command, method].count(None) != 2:
            raise UsageError("give one solver: a command, a built-in method, or from Python a callable")

        if method is not None:
            if method not in METHODS:
                raise UsageError(f"the method must be one of {', '.join(METHODS)}, found {method!r}")
            return cls(f"udbench --method {method}", method, fingerprint.of_method())

        if command is not None:
            arguments = words_of(command)
            if is_local and not shutil.which(arguments[0]):
                raise UsageError(
                    f"the command {command!r} does not begin with a program that can be run. No shell is involved"
                )
            return cls(command, arguments, fingerprint.of_command(arguments))

        if not callable(solver):
            raise UsageError(f"the solver must be a callable, found {solver!r}: name a `command=` or a `method=`")
        name = getattr(solver, "__qualname__", type(solver).__qualname__)
        return cls(f"python:{name}", pickled(solver, by_value=not is_local), fingerprint.of_callable(solver))

    def fingerprint_now(self) -> dict[str, str]:
        """Return the hashes as they are by now. A callable was copied when the run began, so its own stay."""
        if isinstance(self.solver, list):
            return fingerprint.of_command(self.solver)
        if isinstance(self.solver, str):
            return fingerprint.of_method()
        return self.fingerprint

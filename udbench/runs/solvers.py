"""The three kinds of solver that can be run: a command, a built-in method and a Python callable."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CommandSolver:
    """A program in any language. Its arguments may have {instance}, {seed} and {time_limit} in them."""

    arguments: list[str]


@dataclass(frozen=True)
class MethodSolver:
    """One of udbench's built-in methods. Only mip has a formulation and a MIP solver, and None is the default one."""

    method: str
    formulation: str | None = None
    mip_solver: str | None = None


@dataclass(frozen=True)
class CallableSolver:
    """A pickled Python callable.

    One that `needs_kernels` finds them loaded when its clock starts. So it can give `udbench.solve` its whole time
    limit, just as a built-in method does.
    """

    pickle: bytes
    needs_kernels: bool = False


AnySolver = CommandSolver | MethodSolver | CallableSolver

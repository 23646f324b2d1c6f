"""Standard instances, exact validation and certified baselines for unit-demand envy-free pricing.

>>> instance = load("v1/popularity-50-0")
>>> validate(instance, solve(instance, time_limit=10).solution).valid
True
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from udbench.version import __version__

if TYPE_CHECKING:
    from udbench.api import baseline, instances, repair, round_geometric, validate
    from udbench.catalog.loading import load
    from udbench.core.certificate import verify
    from udbench.core.errors import UdbenchError
    from udbench.core.instance import Instance
    from udbench.core.solution import Solution
    from udbench.core.verdict import Verdict
    from udbench.formats.certificates import read_certificate, write_certificate
    from udbench.formats.instances import write_instance
    from udbench.formats.solutions import read_solution, write_solution
    from udbench.generators import generate
    from udbench.runs.run import run
    from udbench.solvers.mip.reference import pyomo_model
    from udbench.solvers.result import Result
    from udbench.solvers.solve import solve

__all__ = [
    "Instance",
    "Result",
    "Solution",
    "UdbenchError",
    "Verdict",
    "__version__",
    "baseline",
    "generate",
    "instances",
    "load",
    "pyomo_model",
    "read_certificate",
    "read_solution",
    "repair",
    "round_geometric",
    "run",
    "solve",
    "validate",
    "verify",
    "write_certificate",
    "write_instance",
    "write_solution",
]

# Where the names above are looked for, on first use: a command imports only the layers that it needs.
_HOMES = (
    "core.errors",
    "core.instance",
    "core.solution",
    "core.verdict",
    "core.certificate",
    "generators",
    "formats.certificates",
    "formats.instances",
    "formats.solutions",
    "api",
    "catalog.loading",
    "solvers.result",
    "solvers.mip.reference",
    "solvers.solve",
    "runs.run",
)


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        found = getattr(import_module(f"udbench.{home}"), name, None)
        if getattr(found, "__module__", None) == f"udbench.{home}":
            return found
    raise AttributeError(f"module 'udbench' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

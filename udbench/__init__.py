"""Standard instances, exact validation and certified baselines for unit-demand envy-free pricing.

>>> instance = load("v1/popularity-50-0")
>>> validate(instance, solve(instance, time_limit=10).solution).valid
True
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from udbench.version import __version__

if TYPE_CHECKING:
    from udbench.api import (
        baseline,
        catalogue,
        compare,
        holdout,
        instances,
        pyomo_model,
        read_solution,
        repair,
        report,
        round_geometric,
        score,
        solve,
        validate,
        verify,
        write_certificate,
        write_instance,
        write_solution,
    )
    from udbench.catalog.datasets import dataset
    from udbench.catalog.loading import load
    from udbench.core.errors import UdbenchError
    from udbench.core.verdict import Verdict
    from udbench.formats.certificates import read_certificate
    from udbench.generators import generate
    from udbench.objects.instance import Instance
    from udbench.objects.solution import Solution
    from udbench.runs.run import run
    from udbench.solvers.mip.exact import exact_solution
    from udbench.solvers.result import Result

__all__ = [
    "Instance",
    "Result",
    "Solution",
    "UdbenchError",
    "Verdict",
    "__version__",
    "baseline",
    "catalogue",
    "compare",
    "dataset",
    "exact_solution",
    "generate",
    "holdout",
    "instances",
    "load",
    "pyomo_model",
    "read_certificate",
    "read_solution",
    "repair",
    "report",
    "round_geometric",
    "run",
    "score",
    "solve",
    "validate",
    "verify",
    "write_certificate",
    "write_instance",
    "write_solution",
]

# Where the names above are, if not in `api`. Each is imported on first use, so a command loads only what it needs.
_HOMES = {
    "Instance": "objects.instance",
    "Result": "solvers.result",
    "Solution": "objects.solution",
    "UdbenchError": "core.errors",
    "Verdict": "core.verdict",
    "dataset": "catalog.datasets",
    "exact_solution": "solvers.mip.exact",
    "generate": "generators",
    "load": "catalog.loading",
    "read_certificate": "formats.certificates",
    "run": "runs.run",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'udbench' has no attribute {name!r}")
    return getattr(import_module(f"udbench.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__

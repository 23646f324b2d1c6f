"""Standard instances, exact validation and certified baselines for unit-demand envy-free pricing.

A seller prices items, each bidder buys the one that leaves it the most utility, and the seller wants the most profit.
`load` and `generate` give an instance, `solve` finds prices, and `validate` judges them. docs/python.md has the rest.

Example:
    >>> instance = udbench.load("v1/popularity-50-0")
    >>> result = udbench.solve(instance, time_limit=10)
    >>> udbench.validate(instance, result.solution).valid
    True
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from udbench.version import __version__

if TYPE_CHECKING:
    from udbench.api.catalogue import baseline, catalogue, instances
    from udbench.api.checking import repair, round_geometric, validate, verify
    from udbench.api.files import read_solution, write_certificate, write_instance, write_solution
    from udbench.api.reports import compare, report
    from udbench.api.scoring import score
    from udbench.api.solving import holdout, pyomo_model, solve
    from udbench.api.studies import conjoint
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
    "conjoint",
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

# The module of each public name. It is imported on first use, so that a program loads only what it needs.
_HOMES = {
    "Instance": "objects.instance",
    "Result": "solvers.result",
    "Solution": "objects.solution",
    "UdbenchError": "core.errors",
    "Verdict": "core.verdict",
    "baseline": "api.catalogue",
    "catalogue": "api.catalogue",
    "compare": "api.reports",
    "conjoint": "api.studies",
    "dataset": "catalog.datasets",
    "exact_solution": "solvers.mip.exact",
    "generate": "generators",
    "holdout": "api.solving",
    "instances": "api.catalogue",
    "load": "catalog.loading",
    "pyomo_model": "api.solving",
    "read_certificate": "formats.certificates",
    "read_solution": "api.files",
    "repair": "api.checking",
    "report": "api.reports",
    "round_geometric": "api.checking",
    "run": "runs.run",
    "score": "api.scoring",
    "solve": "api.solving",
    "validate": "api.checking",
    "verify": "api.checking",
    "write_certificate": "api.files",
    "write_instance": "api.files",
    "write_solution": "api.files",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'udbench' has no attribute {name!r}")
    return getattr(import_module(f"udbench.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

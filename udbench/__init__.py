"""Standard instances, exact validation and certified baselines for unit-demand envy-free pricing.

>>> instance = load("v1/popularity-50-0")
>>> validate(instance, solve(instance, time_limit=10).solution).valid
True
"""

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
from udbench.version import __version__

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

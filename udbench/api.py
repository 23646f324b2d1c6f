"""The public functions that take what is handy, where the layers below take one exact type."""

import math
import os
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

from udbench.catalog.baselines import Baseline, known_bound, read_baseline, standing
from udbench.catalog.loading import load
from udbench.catalog.manifest import Names, catalog
from udbench.core import geometric
from udbench.core.certificate import checker
from udbench.core.errors import UsageError, naming
from udbench.core.numbers import Number
from udbench.core.pricing import Pricing
from udbench.core.verdict import Verdict
from udbench.formats import certificates
from udbench.formats import solutions as solution_files
from udbench.formats.certificates import CertificateFile, open_certificate
from udbench.formats.files import PathLike
from udbench.formats.instances import writing as instance_files
from udbench.formats.outputs import Output, check_outputs
from udbench.formats.solutions import writing as solution_writing
from udbench.formats.solutions.prices import Reader
from udbench.formats.tables.marks import Mark
from udbench.objects import batches
from udbench.objects.instance import Instance
from udbench.objects.order import Order
from udbench.objects.solution import Solution
from udbench.reporting.files import REPORT
from udbench.reporting.report import SalesReport
from udbench.runs.comparison import DEFAULT_TARGET, Comparison
from udbench.solvers import solve as solving
from udbench.solvers.holdout import folds
from udbench.solvers.mip import reference
from udbench.solvers.result import Result

InstanceLike = Instance | PathLike  # an id is a string too
SolutionLike = Solution | PathLike | Iterable[Number | None]
Options = ParamSpec("Options")
Outcome = TypeVar("Outcome")


def _to_instance(instance: InstanceLike) -> Instance:
    if not isinstance(instance, Instance | str | os.PathLike):
        found = type(instance).__name__
        raise UsageError(
            f"expected an Instance, an id or a path, found {found}. Instance.from_matrix makes an Instance"
        )
    return instance if isinstance(instance, Instance) else load(instance)


def _taking_ids(
    function: Callable[Concatenate[Instance, Options], Outcome],
) -> Callable[Concatenate[InstanceLike, Options], Outcome]:
    @wraps(function, assigned=("__name__", "__qualname__", "__doc__"))
    def wrapper(instance: InstanceLike, *arguments: Options.args, **options: Options.kwargs) -> Outcome:
        return function(_to_instance(instance), *arguments, **options)

    return wrapper


score = _taking_ids(batches.score)
holdout = _taking_ids(folds.holdout)
pyomo_model = _taking_ids(reference.pyomo_model)


@_taking_ids
def solve(
    instance: Instance,
    method: str | None = None,
    *,
    start: SolutionLike | Result | None = None,
    order: Order | None = None,
    **options: Any,
) -> Result:
    """Find a pricing and an upper bound, and return them as a Result. docs/solving.md describes the methods.

    The method is "auto", or "mip" where `formulation` or `geometric` asks for that. It stops at `gap`, after
    `time_limit` seconds (60, unless there is a `work_limit`; infinity for none), or at Ctrl-C, and returns its best.
    With `target_bound` it stops at that upper bound, in place of `gap`. The other options are `seed`, `threads`,
    the MIP `solver`, and `progress`, a callback.

    `start` has prices to start from. It and `order` are as for `validate`.
    """
    first = None if start is None else _to_solution(instance, start, order, forgiving=True)
    return solving.solve(instance, method, start=first, **options)


@_taking_ids
def validate(instance: Instance, solution: SolutionLike, *, order: Order | None = None) -> Verdict:
    """Return the exact verdict on a Solution, a solution file, or prices: a list, an array, a mapping or a table.

    A sheet with the columns Model 2 and Model 1 has its items in another order than their ids. Prices without labels
    then raise UdbenchError, unless `order` says which they follow: "sheet" or "ids".
    """
    return _to_solution(instance, solution, order).verdict_on(instance)


@_taking_ids
def repair(instance: Instance, solution: SolutionLike, *, order: Order | None = None) -> Solution:
    """Make a floating-point solver's answer exactly envy-free, or raise UdbenchError to say why no prices do.

    `solution` and `order` are as for `validate`.
    """
    return _to_solution(instance, solution, order, forgiving=True).repaired_on(instance)


@_taking_ids
def round_geometric(
    instance: Instance, solution: SolutionLike, epsilon: Number, *, order: Order | None = None
) -> Solution:
    """Round prices down to V / (1 + epsilon)**k, keeping the share of the profit that the paper guarantees.

    `solution` and `order` are as for `validate`.
    """
    pricing = _to_solution(instance, solution, order).pricing_on(instance)
    return Solution.at(instance, geometric.round_down(instance, pricing, geometric.to_epsilon(epsilon)))


@_taking_ids
def verify(instance: Instance, certificate: CertificateFile | PathLike) -> Fraction:
    """The upper bound on the profit that a certificate, or its file, proves. Raises UdbenchError if it proves none."""
    if isinstance(certificate, CertificateFile):
        return checker.verify(instance, certificate)
    if not isinstance(certificate, str | os.PathLike):
        raise UsageError(f"expected a certificate or its path, found {type(certificate).__name__}")
    with naming(certificate):
        return checker.verify(instance, open_certificate(certificate))


def report(
    instance: InstanceLike,
    solution: SolutionLike | Result,
    *,
    certificate: CertificateFile | PathLike | None = None,
    against: SolutionLike | Result | None = None,
    order: Order | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
) -> SalesReport:
    """What each item sells and earns, and who buys what. `output` is a .html, .xlsx or .csv file to write.

    The gap comes from a Result of `solve`, a certificate, or the catalogue. `against` has prices to compare with: by
    default today's, if the instance has them. `order` is as for `validate`, and holds for both pricings.
    """
    if output is not None:
        inputs = _paths_among(instance, solution, certificate, against)
        check_outputs([Output(output, REPORT)], inputs, overwrite=overwrite)
    instance = _to_instance(instance)

    bounds = [None if certificate is None else verify(instance, certificate)]
    if isinstance(solution, Result):
        # A MIP solver's bound on geometric prices does not hold for other prices.
        is_geometric = isinstance(solution.solution.pricing, geometric.GeometricPricing)
        bounds.append(solution.certified_bound if is_geometric else solution.upper_bound)

    given = _to_solution(instance, solution, order)
    other = None if against is None else _to_solution(instance, against, order)
    made = SalesReport.of(instance, given, known_bound(instance, *bounds), other)
    if output is not None:
        made.write(output, overwrite=overwrite)
    return made


def read_solution(
    path: PathLike,
    instance: InstanceLike,
    *,
    first_id: int | None = None,
    decimal_mark: Mark | None = None,
    order: Order | None = None,
) -> Solution:
    """Read a solution of that instance, in any format. `first_id=1` is for ids that count from 1."""
    return solution_files.read_solution(
        path, _to_instance(instance), first_id=first_id, decimal_mark=decimal_mark, order=order
    )


def write_instance(path: PathLike, instance: InstanceLike, *, matrix: bool = False, overwrite: bool = False) -> None:
    """In the format of the path's suffix. An HDF5 file gets its metadata beside it, as JSON."""
    check_outputs([Output(path, instance_files.INSTANCE)], _paths_among(instance), overwrite=overwrite)
    instance_files.write_instance(path, _to_instance(instance), matrix=matrix)


def write_solution(path: PathLike, solution: Solution, *, overwrite: bool = False) -> None:
    """Write a solution. JSON holds all of it, .csv and .xlsx the prices and names, and .txt the prices alone."""
    check_outputs([Output(path, solution_writing.SOLUTION)], overwrite=overwrite)
    solution_writing.write_solution(path, solution)


def write_certificate(path: PathLike, certificate: CertificateFile, *, overwrite: bool = False) -> None:
    """Write a certificate, such as that of a Result."""
    check_outputs([Output(path, certificates.CERTIFICATE)], overwrite=overwrite)
    certificates.write_certificate(path, certificate)


def instances(names: Names = "*") -> list[str]:
    """The ids in a collection, a named set, a glob, or a list of those."""
    return [entry.id for entry in catalog().select(names)]


def catalogue(names: Names = "*") -> list[dict[str, Any]]:
    """A row for each instance, with its sizes and its baseline as plain numbers: what pandas.DataFrame takes."""
    rows = []
    for entry in catalog().select(names):
        known = standing(entry, read_baseline(entry))
        known |= {f"published_{key}": getattr(entry.published, key, None) for key in ("profit", "upper_bound")}
        row = {"id": entry.id, "collection": entry.collection, "family": entry.family}
        row |= {key: known[key] for key in ("bidders", "items", "valuations", "status", "bound_source")}
        figures = ("profit", "upper_bound", "certified_bound", "gap", "published_profit", "published_upper_bound")
        rows.append(row | {key: math.nan if known[key] is None else float(known[key]) for key in figures})
    return rows


def baseline(instance: InstanceLike) -> Baseline | None:
    """The stored record of an instance, an id or a file. None if the catalogue has none."""
    is_name = isinstance(instance, str) and not os.path.isfile(instance)
    entry = catalog().find(str(instance) if is_name else _to_instance(instance).sha256)
    return read_baseline(entry) if entry else None


def compare(
    runs: Iterable[PathLike], *, target: float = DEFAULT_TARGET, output: PathLike | None = None, overwrite: bool = False
) -> Comparison:
    """Compare runs' folders and entries of the leaderboard. `output` is a folder for the tables and the plots."""
    from udbench.leaderboard.contenders import contenders

    comparison = Comparison(
        contenders([runs] if isinstance(runs, str | os.PathLike) else list(runs), None, None), target
    )
    if output is not None:
        from udbench.runs.paper import write_comparison

        write_comparison(comparison, Path(output), overwrite=overwrite)
    return comparison


def _paths_among(*arguments: object) -> list[PathLike]:
    """Return the arguments that may name files, which an output must not replace."""
    return [argument for argument in arguments if isinstance(argument, str | os.PathLike)]


def _to_solution(
    instance: Instance, solution: SolutionLike | Result, order: Order | None, forgiving: bool = False
) -> Solution:
    """Return whatever a user gives as prices as a Solution that goes by the ids."""
    if isinstance(solution, str | os.PathLike):
        return solution_files.read_solution(solution, instance, forgiving=forgiving, order=order)

    reader = Reader(instance, forgiving=forgiving, order=order, is_file=False)
    if isinstance(solution, Result):
        return solution.solution
    if isinstance(solution, Solution):
        return reader.listed(solution) if solution.is_bare else solution
    if isinstance(solution, Pricing | geometric.GeometricPricing):
        return Solution(solution)
    return solution_files.solution_of_object(solution, reader)

"""The public functions that report on prices, and compare solvers."""

import os
from collections.abc import Iterable
from pathlib import Path

from udbench.api.arguments import InstanceLike, SolutionLike, paths_among, to_instance, to_solution
from udbench.api.checking import verify
from udbench.catalog.baselines import known_bound
from udbench.core.errors import warn
from udbench.formats.certificates import CertificateFile
from udbench.formats.files import PathLike
from udbench.formats.outputs import Output, check_outputs
from udbench.objects.order import Order
from udbench.reporting.files import REPORT
from udbench.reporting.report import SalesReport
from udbench.runs.comparison import DEFAULT_TARGET, Comparison
from udbench.solvers.result import Result, bound_on_all_prices


def report(
    instance: InstanceLike,
    solution: SolutionLike,
    *,
    certificate: CertificateFile | PathLike | None = None,
    against: SolutionLike | None = None,
    order: Order | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
) -> SalesReport:
    """Work out what each item sells and earns, who buys what, and how fragile the profit is.

    Args:
        instance: An Instance, an id or a path.
        solution: The prices, in any form that `validate` takes.
        certificate: A certificate or its path, as proof. A Result brings its own bound, and so does the catalogue.
        against: Prices to compare with. The default is today's, if the instance has them.
        order: As for `validate`. It holds for both pricings.
        output: A .html, .xlsx or .csv file to write.
        overwrite: Also replace a file that is no report.

    Returns:
        The report, with the lists of rows `items`, `bidders` and `fragility`. For a product line, the rows of `items`
        also say what each item on sale `adds` to the profit.

    Raises:
        UdbenchError: The solution is not valid, the certificate proves nothing, or the file may not be written.

    Example:
        >>> instance = udbench.Instance.from_matrix([[4, 0, 3], [5, 7, 0], [6, 0, 2], [0, 6, 2]])
        >>> print(*(row["buyers"] for row in udbench.report(instance, [6, 6, 3]).items))
        1 2 1
    """
    if output is not None:
        inputs = paths_among(instance, solution, certificate, against)
        check_outputs([Output(output, REPORT)], inputs, overwrite=overwrite)
    instance = to_instance(instance)

    proved = []
    claimed = None
    if certificate is not None:
        proved.append(verify(instance, certificate))
    if isinstance(solution, Result):
        proved.append(solution.certified_bound)
        claimed = bound_on_all_prices(solution)

    given = to_solution(instance, solution, order)
    other = None if against is None else to_solution(instance, against, order)
    sales = SalesReport.of(instance, given, known_bound(instance, *proved), other, claimed)
    if output is not None:
        sales.write(output, overwrite=overwrite)
    return sales


def compare(
    runs: Iterable[PathLike],
    *,
    target: float = DEFAULT_TARGET,
    output: PathLike | None = None,
    overwrite: bool = False,
) -> Comparison:
    """Compare solvers on the instances that they have in common.

    Args:
        runs: The folders of runs, the names of entries on the leaderboard, or "published" for the figures of fffs.
        target: The shortfall that counts as reaching the target.
        output: A folder for the tables, as CSV and LaTeX, and for the plots.
        overwrite: Also replace files there that udbench did not write, or that have changed since.

    Returns:
        The tables `runs`, `families`, `instances` and `pairs`, each a list of rows, and for solvers that state bounds
        also `closing`, `groups` and `bounds`. Its `notes` name unlike runs and false bounds, and are warned of too.

    Raises:
        UdbenchError: A run cannot be found or read, the runs share no instance, or a file is in the way.
    """
    from udbench.leaderboard.contenders import contenders

    names = [runs] if isinstance(runs, str | os.PathLike) else list(runs)
    comparison = Comparison(contenders(names, board=None, mirror=None), target)
    for note in comparison.notes:
        warn(note)

    if output is not None:
        from udbench.runs.paper import write_comparison

        write_comparison(comparison, Path(output), overwrite=overwrite)
    return comparison

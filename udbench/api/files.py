"""The public functions that read and write files. docs/files.md says what a writer may replace."""

from udbench.api.arguments import InstanceLike, paths_among, to_instance
from udbench.formats import certificates, solutions
from udbench.formats.certificates import CertificateFile
from udbench.formats.files import PathLike
from udbench.formats.instances import writing as instance_writing
from udbench.formats.outputs import Output, check_outputs
from udbench.formats.solutions import writing as solution_writing
from udbench.formats.tables.marks import Mark
from udbench.objects.order import Order
from udbench.objects.solution import Solution


def read_solution(
    path: PathLike,
    instance: InstanceLike,
    *,
    first_id: int | None = None,
    decimal_mark: Mark | None = None,
    order: Order | None = None,
) -> Solution:
    """Read a solution from JSON, a table or list of prices, or a MIP solver's file.

    Args:
        path: The file.
        instance: The Instance that it is for, or its id or path.
        first_id: 1 if the file's ids count from 1.
        decimal_mark: "," if 1,200 is 1.2, and "." if it is 1200.
        order: As for `validate`.

    Returns:
        A Solution, which has not been judged yet.

    Raises:
        UdbenchError: The file cannot be read, or is for another instance. If it is ambiguous, the message names the
            argument that settles it.
    """
    return solutions.read_solution(
        path, to_instance(instance), first_id=first_id, decimal_mark=decimal_mark, order=order
    )


def write_instance(path: PathLike, instance: InstanceLike, *, matrix: bool = False, overwrite: bool = False) -> None:
    """Write an instance in the format that the path's suffix names.

    Args:
        path: A name that ends in .h5, .txt, .csv or .xlsx. An .h5 file gets its metadata beside it, as JSON.
        instance: An Instance, an id or a path.
        matrix: Write CSV with a row for each bidder, and not for each valuation.
        overwrite: Also replace a file that is no instance.

    Raises:
        UdbenchError: The format cannot hold this instance, or the file may not or cannot be written.

    Example:
        >>> instance = udbench.Instance.from_matrix([[4, 0], [5, 7]])
        >>> udbench.write_instance("market.h5", instance)
        >>> udbench.load("market.h5") == instance
        True
    """
    check_outputs([Output(path, instance_writing.INSTANCE)], paths_among(instance), overwrite=overwrite)
    instance_writing.write_instance(path, to_instance(instance), matrix=matrix)


def write_solution(path: PathLike, solution: Solution, *, overwrite: bool = False) -> None:
    """Write a solution in the format that the path's suffix names.

    Args:
        path: A .json file holds all of the solution, .csv and .xlsx the prices with the items' names, and .txt the
            prices alone.
        solution: A Solution, such as that of a Result.
        overwrite: Also replace a file that is no solution.

    Raises:
        UdbenchError: The format cannot hold these prices, or the file may not or cannot be written.
    """
    check_outputs([Output(path, solution_writing.SOLUTION)], overwrite=overwrite)
    solution_writing.write_solution(path, solution)


def write_certificate(path: PathLike, certificate: CertificateFile, *, overwrite: bool = False) -> None:
    """Write the proof of an upper bound, for anyone to `verify`.

    Args:
        path: The file. Its name usually ends in .cert.
        certificate: The `certificate` of a Result, or what `read_certificate` returns.
        overwrite: Also replace a file that is no certificate.

    Raises:
        UdbenchError: The file may not or cannot be written.
    """
    check_outputs([Output(path, certificates.CERTIFICATE)], overwrite=overwrite)
    certificates.write_certificate(path, certificate)

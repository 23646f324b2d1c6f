"""The public functions that judge prices and proofs."""

import os
from fractions import Fraction

from udbench.api.arguments import InstanceLike, SolutionLike, to_instance, to_solution
from udbench.core import geometric
from udbench.core.certificate import checker
from udbench.core.errors import UsageError, naming
from udbench.core.numbers import Number
from udbench.core.verdict import Verdict
from udbench.formats.certificates import CertificateFile, open_certificate
from udbench.formats.files import PathLike
from udbench.objects.order import Order
from udbench.objects.solution import Solution


def validate(instance: InstanceLike, solution: SolutionLike, *, order: Order | None = None) -> Verdict:
    """Check a solution exactly, and work out its profit.

    Args:
        instance: An Instance, an id or a path.
        solution: A Solution, a Result, the path of a solution file, or prices: a list, an array, a mapping, a Series
            or a table. None withholds an item. Without an allocation, the bidders choose for themselves.
        order: Whether prices without labels follow the "sheet" or the "ids". It is needed only if those differ, as
            in a sheet with the columns Model 2 and Model 1.

    Returns:
        A Verdict. Envy, a broken rule, a crowded shelf and a false claim of profit make it not `valid`, and raise
        nothing.

    Raises:
        UdbenchError: The solution cannot be read, is for another instance, or needs `order`.

    Example:
        >>> instance = udbench.Instance.from_matrix([[4, 0, 3], [5, 7, 0], [6, 0, 2], [0, 6, 2]])
        >>> udbench.validate(instance, [6, 6, 3])
        <Verdict: valid, profit 21>
    """
    instance = to_instance(instance)
    return to_solution(instance, solution, order).verdict_on(instance)


def repair(instance: InstanceLike, solution: SolutionLike, *, order: Order | None = None) -> Solution:
    """Turn a floating-point solver's answer into exactly envy-free prices.

    With an allocation, every buyer keeps its item. Without one, a tie that is only just missed counts as a tie.
    If the items that have buyers do not fit the shelf, those that are missed least are withheld.

    Args:
        instance: An Instance, an id or a path.
        solution: The answer, in any form that `validate` takes.
        order: As for `validate`.

    Returns:
        A Solution with the greatest prices at which those bidders buy.

    Raises:
        UdbenchError: No prices support the allocation. The message says why.

    Example:
        >>> instance = udbench.Instance.from_matrix([[4, 0, 3], [5, 7, 0], [6, 0, 2], [0, 6, 2]])
        >>> udbench.repair(instance, [6, 6.0000001, 3]).prices == [6, 6, 3]
        True
    """
    instance = to_instance(instance)
    return to_solution(instance, solution, order, forgiving=True).repaired_on(instance)


def round_geometric(
    instance: InstanceLike, solution: SolutionLike, epsilon: Number, *, order: Order | None = None
) -> Solution:
    """Round prices down to the series V / (1 + epsilon)**k, where V is the top valuation.

    Without costs and outside options, this keeps the share of the profit that the paper guarantees.

    Args:
        instance: An Instance, an id or a path.
        solution: The prices, in any form that `validate` takes.
        epsilon: A positive number with at most 12 decimals. A smaller one gives a finer series.
        order: As for `validate`.

    Returns:
        A Solution. Its prices depend on the instance, so `prices_on(instance)` gives them.

    Raises:
        UdbenchError: The instance has price rules, a shelf or set-up costs, or epsilon is out of range.
    """
    instance = to_instance(instance)
    pricing = to_solution(instance, solution, order).pricing_on(instance)
    return Solution.at(instance, geometric.round_down(instance, pricing, geometric.to_epsilon(epsilon)))


def verify(instance: InstanceLike, certificate: CertificateFile | PathLike) -> Fraction:
    """Work out the upper bound that a certificate proves, in integers and without a solver.

    Args:
        instance: An Instance, an id or a path.
        certificate: The `certificate` of a Result, what `read_certificate` returns, or the path of its file.

    Returns:
        A profit that no allowed prices exceed.

    Raises:
        UdbenchError: The certificate is damaged, is for another instance, or proves nothing.

    Example:
        >>> instance = udbench.Instance.from_matrix([[4, 0, 3], [5, 7, 0], [6, 0, 2], [0, 6, 2]])
        >>> udbench.verify(instance, udbench.solve(instance).certificate)
        Fraction(21, 1)
    """
    instance = to_instance(instance)
    if isinstance(certificate, CertificateFile):
        return checker.verify(instance, certificate)
    if not isinstance(certificate, str | os.PathLike):
        raise UsageError(f"expected a certificate or its path, found {type(certificate).__name__}")
    with naming(certificate):
        return checker.verify(instance, open_certificate(certificate))

"""Turning what users pass as an instance or as prices into an Instance or a Solution."""

import os
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

from udbench.catalog.loading import load
from udbench.core.errors import UsageError
from udbench.core.geometric import GeometricPricing
from udbench.core.numbers import Number
from udbench.core.pricing import Pricing
from udbench.formats.files import PathLike
from udbench.formats.solutions import read_solution, solution_of_object
from udbench.formats.solutions.prices import Reader
from udbench.objects.instance import Instance
from udbench.objects.order import Order
from udbench.objects.solution import Solution
from udbench.solvers.result import Result

InstanceLike = Instance | PathLike  # An id is a string, and so is a PathLike too.
SolutionLike = Solution | Result | PathLike | Iterable[Number | None]
Options = ParamSpec("Options")
Outcome = TypeVar("Outcome")


def to_instance(instance: InstanceLike) -> Instance:
    """Return an Instance as it is, and load an id or a path."""
    if isinstance(instance, Instance):
        return instance
    if isinstance(instance, str | os.PathLike):
        return load(instance)
    found = type(instance).__name__
    raise UsageError(f"expected an Instance, an id or a path, found {found}. Instance.from_matrix makes an Instance")


def taking_ids(
    function: Callable[Concatenate[Instance, Options], Outcome],
) -> Callable[Concatenate[InstanceLike, Options], Outcome]:
    """Return a function of an Instance as one that also takes an id or a path."""

    @wraps(function, assigned=("__name__", "__qualname__", "__doc__"))
    def with_any_instance(instance: InstanceLike, *arguments: Options.args, **options: Options.kwargs) -> Outcome:
        return function(to_instance(instance), *arguments, **options)

    return with_any_instance


def to_solution(instance: Instance, prices: SolutionLike, order: Order | None, forgiving: bool = False) -> Solution:
    """Return whatever a user gives as prices as a Solution that goes by the items' ids.

    Prices that are about to be repaired are read `forgiving`: one that is just below 0 counts as 0.
    """
    if isinstance(prices, str | os.PathLike):
        return read_solution(prices, instance, forgiving=forgiving, order=order)

    reader = Reader(instance, forgiving=forgiving, order=order, is_file=False)
    if isinstance(prices, Result):
        return prices.solution
    if isinstance(prices, Solution):
        return reader.listed(prices) if prices.is_bare else prices
    if isinstance(prices, Pricing | GeometricPricing):
        return Solution(prices)
    return solution_of_object(prices, reader)


def paths_among(*arguments: object) -> list[PathLike]:
    """Return the arguments that may name files, which an output must not replace."""
    return [argument for argument in arguments if isinstance(argument, str | os.PathLike)]

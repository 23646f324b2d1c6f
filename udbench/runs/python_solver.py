"""The process in which a Python callable or a built-in method runs. It prints lines of prices like any other solver.

It gets ready first, and then prints READY, which starts its clock.
"""

import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any, BinaryIO

from udbench.core.errors import UdbenchError
from udbench.core.pricing import Pricing
from udbench.formats.price_lines import format_price_line
from udbench.objects.arrays import in_order
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution
from udbench.processes import child
from udbench.runs.solvers import CallableSolver, MethodSolver
from udbench.runs.supervise import READY
from udbench.solvers.methods import load_kernels
from udbench.solvers.result import Progress, Result
from udbench.solvers.solve import solve

_PRINTING_SECONDS = 0.1  # of its time limit, which a built-in method leaves itself for its last line


class _LinePrinter:
    """Prints the lines that a run reads from a solver."""

    def __init__(self, output: BinaryIO, instance: Instance) -> None:
        self._output = output
        self._instance = instance

    def ready(self) -> None:
        self._print(READY)

    def prices(self, answer: Any) -> None:
        """Print the prices of a Result or a Solution, or a price for each item in any form that users may give."""
        if isinstance(answer, Result):
            answer = answer.solution

        if isinstance(answer, Solution):
            pricing = answer.pricing_on(self._instance)
        else:
            pricing = Pricing.of(in_order(answer, "item", self._instance.items))
        self._print(format_price_line(pricing).encode())

    def _print(self, line: bytes) -> None:
        self._output.write(line + b"\n")
        self._output.flush()


def main() -> None:
    """Run the solver that the parent process has sent."""
    request, output = child.receive_request()
    solver, instance, time_limit, seed = request
    printer = _LinePrinter(output, instance)

    if isinstance(solver, MethodSolver):
        _run_method(solver.method, instance, time_limit, seed, printer)
    else:
        _run_callable(solver, instance, time_limit, seed, printer)


def _run_method(method: str, instance: Instance, time_limit: float, seed: int, printer: _LinePrinter) -> None:
    """Run a built-in method, and print its prices each time that their profit has changed."""
    printed_profit: Fraction | None = None

    def print_if_new(progress: Progress | Result) -> None:
        nonlocal printed_profit
        if progress.profit != printed_profit:
            printed_profit = progress.profit
            printer.prices(progress.solution)

    load_kernels(method, instance)
    printer.ready()

    seconds = max(time_limit - _PRINTING_SECONDS, time_limit / 2)
    result = solve(instance, method, time_limit=seconds, seed=seed, progress=print_if_new)
    print_if_new(result)


def _run_callable(
    solver: CallableSolver, instance: Instance, time_limit: float, seed: int, printer: _LinePrinter
) -> None:
    """Call the user's function, and print the prices that it returns, or each of those that it yields."""
    function = pickle.loads(solver.pickle)
    if solver.needs_kernels:
        _preload_solve()
    printer.ready()

    answer = function(instance, time_limit, seed)
    if isinstance(answer, Iterator):
        for prices in answer:
            printer.prices(prices)
    else:
        printer.prices(answer)


def _preload_solve() -> None:
    """Load all that `udbench.solve` needs, so that none of it is on the callable's clock."""
    from udbench.solvers.warm_up import kept_kernels  # which imports numba

    # The package imports a public function, with all that it needs, only when it is first asked for it.
    sys.modules["udbench"].solve  # noqa: B018

    # The kernels are loaded even if no cache can keep them. If they cannot be had at all, `solve` says so later.
    with suppress(UdbenchError):
        kept_kernels()

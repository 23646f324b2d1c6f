"""The process in which a Python callable or a built-in method runs. It prints its lines like any other solver.

It gets ready first, and then prints READY, which starts its clock.
"""

import pickle
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any, BinaryIO, TextIO

from udbench.core.errors import UdbenchError
from udbench.core.numbers import show
from udbench.core.pricing import Pricing
from udbench.formats.price_lines import format_price_line
from udbench.objects.arrays import in_order
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution
from udbench.processes import child
from udbench.runs.bounds import BOUND, CERTIFIED
from udbench.runs.solvers import CallableSolver, MethodSolver
from udbench.runs.supervise import READY
from udbench.solvers.methods import load_kernels
from udbench.solvers.result import Progress, Result, bound_on_all_prices
from udbench.solvers.settings import SolveSettings
from udbench.solvers.solve import solve

_PRINTING_SECONDS = 0.1  # of its time limit, which a built-in method leaves itself for its last line
_BOUND_LINE = re.compile(rf"\s*{BOUND}\s+[-+]?(?:[\d.]|inf)\S*\s*")


class _LinePrinter:
    """Prints the lines that a run reads from a solver."""

    def __init__(self, output: BinaryIO, instance: Instance) -> None:
        self._output = output
        self._instance = instance

    def ready(self) -> None:
        self._print(READY)

    def answer(self, answer: Any) -> None:
        """Print what a callable has returned or yielded: prices, a line with a bound, or a Result, which has both."""
        if isinstance(answer, Result):
            self.prices(answer.solution)
            self._bound_of(answer)
        elif isinstance(answer, str) and _BOUND_LINE.fullmatch(answer):
            self.line(answer)
        else:
            self.prices(answer)

    def prices(self, answer: Any) -> None:
        """Print the prices of a Solution, or a price for each item in any form that users may give."""
        if isinstance(answer, Solution):
            pricing = answer.pricing_on(self._instance)
        else:
            pricing = Pricing.of(in_order(answer, "item", self._instance.items))
        self._print(format_price_line(pricing).encode())

    def line(self, text: str) -> None:
        self._print(text.encode(errors="replace"))

    def _bound_of(self, result: Result) -> None:
        """Print a result's bound, unless the callable has solved another market, such as a sample of the bidders."""
        if result.certificate.sha256 == self._instance.sha256:
            self.line(f"{BOUND} {show(bound_on_all_prices(result))}")

    def _print(self, line: bytes) -> None:
        self._output.write(line + b"\n")
        self._output.flush()


class _BoundCatcher:
    """Stands in for a callable's `sys.stdout`, which goes to its log, and also passes on the lines that state a bound.

    A MIP solver tells its bounds to a callback, which can print them and cannot yield them.
    """

    def __init__(self, log: TextIO, printer: _LinePrinter) -> None:
        self._log = log
        self._printer = printer
        self._unfinished_line = ""

    def write(self, text: str) -> int:
        *lines, self._unfinished_line = (self._unfinished_line + text).split("\n")
        for line in lines:
            if _BOUND_LINE.fullmatch(line):
                self._printer.line(line)
        return self._log.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._log, name)


def main() -> None:
    """Run the solver that the parent process has sent."""
    request, output = child.receive_request()
    solver, instance, time_limit, seed = request
    printer = _LinePrinter(output, instance)

    if isinstance(solver, MethodSolver):
        _run_method(solver, instance, time_limit, seed, printer)
    else:
        _run_callable(solver, instance, time_limit, seed, printer)


def _run_method(solver: MethodSolver, instance: Instance, time_limit: float, seed: int, printer: _LinePrinter) -> None:
    """Run a built-in method, and print its prices and its bound each time that they have changed."""
    printed_profit: Fraction | None = None
    printed_bound: Fraction | None = None

    def print_if_new(progress: Progress | Result) -> None:
        nonlocal printed_profit, printed_bound
        if progress.profit != printed_profit:
            printed_profit = progress.profit
            printer.prices(progress.solution)
        if progress.upper_bound != printed_bound:
            printed_bound = progress.upper_bound
            printer.line(f"{BOUND} {show(printed_bound)}")

    load_kernels(solver.method, instance)
    printer.ready()

    seconds = max(time_limit - _PRINTING_SECONDS, time_limit / 2)
    result = solve(
        instance,
        solver.method,
        time_limit=seconds,
        seed=seed,
        formulation=solver.formulation,
        solver=solver.mip_solver or SolveSettings.solver,
        progress=print_if_new,
    )
    print_if_new(result)
    printer.line(f"{CERTIFIED} {show(result.certified_bound)}")


def _run_callable(
    solver: CallableSolver, instance: Instance, time_limit: float, seed: int, printer: _LinePrinter
) -> None:
    """Call the user's function, and print what it returns, or each thing that it yields."""
    function = pickle.loads(solver.pickle)
    if solver.needs_kernels:
        _preload_solve()
    printer.ready()

    sys.stdout = _BoundCatcher(sys.stdout, printer)
    answer = function(instance, time_limit, seed)
    if isinstance(answer, Iterator):
        for yielded in answer:
            printer.answer(yielded)
    elif answer is not None:
        printer.answer(answer)


def _preload_solve() -> None:
    """Load all that `udbench.solve` needs, so that none of it is on the callable's clock."""
    from udbench.solvers.warm_up import kept_kernels  # which imports numba

    # The package imports a public function, with all that it needs, only when it is first asked for it.
    sys.modules["udbench"].solve  # noqa: B018

    # The kernels are loaded even if no cache can keep them. If they cannot be had at all, `solve` says so later.
    with suppress(UdbenchError):
        kept_kernels()

"""A Python callable or a built-in method, as a program that prints lines of prices like any other."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any

from udbench.core.instance import Instance
from udbench.core.objects import in_order
from udbench.core.pricing import Pricing
from udbench.core.solution import Solution
from udbench.formats.price_lines import format_price_line
from udbench.runs.supervise import READY
from udbench.solvers import child
from udbench.solvers.methods import COMPILED, load_kernels
from udbench.solvers.result import Progress, Result
from udbench.solvers.solve import solve

PythonSolver = Callable[[Instance, float, int], Any]  # returns prices, or yields better and better ones
_LAST_WORDS = 0.1  # seconds that a built-in method leaves itself for printing


def main() -> None:
    (solver, instance, time_limit, seed), answers = child.receive_request()

    def say(line: bytes) -> None:
        answers.write(line + b"\n")
        answers.flush()

    def offer(answer: Any) -> None:
        answer = answer.solution if isinstance(answer, Result) else answer
        pricing = (
            answer.pricing_on(instance)
            if isinstance(answer, Solution)
            else Pricing.of(in_order(answer, "item", instance.items))
        )
        say(format_price_line(pricing).encode())

    if isinstance(solver, str):
        if solver in COMPILED:
            load_kernels()
        say(READY)
        _run_method(solver, instance, time_limit, seed, offer)
    else:
        function = pickle.loads(solver)
        say(READY)
        answer = function(instance, time_limit, seed)
        pricings: Iterable[Any] = answer if isinstance(answer, Iterator) else [answer]
        for pricing in pricings:
            offer(pricing)


def _run_method(method: str, instance: Instance, time_limit: float, seed: int, offer: Callable[[Any], None]) -> None:
    printed = Fraction(-1)

    def on_progress(progress: Progress | Result) -> None:
        nonlocal printed
        if progress.profit != printed:
            printed = progress.profit
            offer(progress.solution)

    limit = max(time_limit - _LAST_WORDS, time_limit / 2)
    on_progress(solve(instance, method, time_limit=limit, seed=seed, progress=on_progress))

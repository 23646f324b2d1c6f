"""A Python callable or a built-in method, as a program that prints lines of prices like any other."""

import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from types import ModuleType
from typing import Any

from udbench.core.errors import UsageError
from udbench.core.pricing import Pricing
from udbench.formats.price_lines import format_price_line
from udbench.objects.arrays import in_order
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution
from udbench.processes import child
from udbench.runs.fingerprint import is_installed, of_file
from udbench.runs.supervise import READY
from udbench.solvers.methods import load_kernels
from udbench.solvers.result import Progress, Result
from udbench.solvers.solve import solve

PythonSolver = Callable[[Instance, float, int], Any]  # returns prices, or yields better and better ones
_LAST_WORDS = 0.1  # seconds that a built-in method leaves itself for printing


def pickled(solver: PythonSolver, by_value: bool) -> bytes:
    """`by_value` puts in the code of the user's own modules, which a worker may lack, or have an older copy of."""
    import cloudpickle

    own = {one for name, one in list(sys.modules.items()) if by_value and _is_own(name, one)}
    own -= {sys.modules[name] for name in cloudpickle.list_registry_pickle_by_value()}
    try:
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(solver))
    except Exception as error:  # each object has a way of its own to refuse
        if not own:
            raise UsageError(
                f"the solver runs in a process of its own, and cannot be sent there: {error}. "
                "Let it make such things itself, when it is called"
            ) from None
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)

    # The modules hold something that cannot be sent, so each worker must import its own copy of them.
    hashes = {module.__name__: of_file(str(module.__file__)) for module in own}
    return pickle.dumps(_OnSameModules(pickled(solver, by_value=False), hashes))


class _OnSameModules:
    """A pickled solver that loads only where the user's modules are the same as where it was pickled."""

    def __init__(self, solver: bytes, hashes: dict[str, str]) -> None:
        self._arguments = solver, hashes

    def __reduce__(self) -> tuple[Any, ...]:
        return _load_on_same_modules, self._arguments


def _load_on_same_modules(solver: bytes, hashes: dict[str, str]) -> PythonSolver:
    function: PythonSolver = pickle.loads(solver)
    for name, digest in hashes.items():
        file = getattr(sys.modules.get(name), "__file__", None)
        if file and of_file(file) != digest:
            raise SystemExit(f"this worker's {file} differs from yours, which cannot be sent along. Copy it there")
    return function


def _is_own(name: str, module: object) -> bool:
    about = vars(module) if isinstance(module, ModuleType) else {}
    return about.get("__name__") == name and str(about.get("__file__")).endswith(".py") and not is_installed(name)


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
        load_kernels(solver, instance)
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
    printed: Fraction | None = None

    def on_progress(progress: Progress | Result) -> None:
        nonlocal printed
        if progress.profit != printed:
            printed = progress.profit
            offer(progress.solution)

    limit = max(time_limit - _LAST_WORDS, time_limit / 2)
    on_progress(solve(instance, method, time_limit=limit, seed=seed, progress=on_progress))

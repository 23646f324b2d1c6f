"""A callable that calls `udbench.solve` finds the kernels loaded, and no other callable waits for them."""

import sys
from functools import partial
from importlib import import_module
from pathlib import Path

import pytest

import udbench
from udbench.runs.callables import may_call_solve

ONE = "v1/popularity-50-0"


def defined_in_a_script(code):
    names = {"__name__": "__main__"}
    exec(code, names)
    return names["solver"]


@pytest.mark.parametrize(
    "code",
    [
        "import udbench\ndef solver(instance): return udbench.solve(instance)",
        "import udbench as ud\ndef solver(instance): return ud.solve(instance)",
        "from udbench import solve as best\ndef solver(instance): return best(instance)",
        "def solver(instance):\n    from udbench import solve\n    return solve(instance)",
        "import udbench\nclass Solver:\n    def __call__(self, x): return udbench.solve(x)\nsolver = Solver()",
    ],
)
def test_a_call_of_solve_is_found(code):
    assert may_call_solve(defined_in_a_script(code))


def test_solve_is_found_in_a_partial_and_in_the_users_own_module(monkeypatch):
    assert may_call_solve(partial(udbench.solve, method="search"))

    Path("own_polish.py").write_text("import udbench\ndef polish(instance): return udbench.solve(instance)")
    monkeypatch.syspath_prepend(Path.cwd())
    import_module("own_polish")
    assert may_call_solve(defined_in_a_script("import own_polish\ndef solver(x): return own_polish.polish(x)"))


@pytest.mark.parametrize(
    "code",
    [
        "import udbench\ndef solve(instance): return udbench.Solution([1])\nsolver = solve",
        "import numpy\ndef solver(instance): return numpy.linalg.solve(instance, instance)",
        "class Endless:\n    def __getattr__(self, name): return Endless()\nsolver = Endless()",
    ],
)
def test_other_callables_are_not_taken_to_call_it(code):
    assert not may_call_solve(defined_in_a_script(code))


@pytest.mark.slow
def test_the_kernels_are_loaded_only_for_a_callable_that_needs_them(kernels):
    def solves(instance, time_limit, seed):
        assert "numba" in sys.modules
        return udbench.solve(instance, time_limit=0.2)

    def guesses(instance, time_limit, seed):
        assert "numba" not in sys.modules
        return [1] * instance.items

    assert udbench.run(ONE, solves, output="solves", time_limit=60)[0].valid
    assert udbench.run(ONE, guesses, output="guesses")[0].valid

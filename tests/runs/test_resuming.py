"""A resumed run has the results of one solver, or says that it cannot."""

import copy
import json
import os
import shutil
import subprocess
import sys
import threading
from functools import partial
from importlib import import_module
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pytest

from tests.support import ROOT, cluster, script
from udbench import load, run
from udbench.core.errors import UsageError
from udbench.runs import fingerprint
from udbench.runs.callables import of_callable
from udbench.runs.pickling import pickled
from udbench.runs.solvers import CallableSolver
from udbench.runs.task import SolverTask

ONE = "v1/popularity-50-0"


def flat(instance, time_limit, seed, q):
    return [q] * instance.items


def test_results_are_reused_only_with_the_same_settings():
    command = script("print(*[1] * 50)")
    assert [run(ONE, command=command, output="run")[0].reused for _ in range(2)] == [False, True]
    with pytest.raises(UsageError, match=r"time_limit 10\.0, not 5"):
        run(ONE, command=command, output="run", time_limit=5)


@pytest.mark.parametrize("changed", ["program", "solver.py", "helper.py", "price.txt"])
def test_a_changed_file_is_noticed_and_redo_keeps_the_former_results(changed):
    files = {
        "program": f'#!/bin/sh\nexec {sys.executable} -SB "$@" # 1\n',
        "solver.py": "import helper\nprint(*[1 * helper.PRICE] * 50)",
        "helper.py": "PRICE = 1",
        "price.txt": "1",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    os.chmod("program", 0o755)
    again = partial(run, ONE, command="./program solver.py --file=price.txt", output="run")
    before = again()
    Path(changed).write_text("0.5".join(files[changed].rsplit("1", 1)))
    with pytest.raises(UsageError, match=f"{changed} has changed.*--redo"):
        again()
    assert [again(redo=True)[0].reused, again()[0].reused] == [False, True]
    assert before[0].record.to_json() == Path(f"run/before-redo/results/{ONE}.json").read_text()


def test_a_solvers_own_log_is_no_change():
    Path("notes").touch()
    command = script("import sys; open(sys.argv[1], 'a').write('x'); print(*[1] * 50)") + " notes"
    assert [run(ONE, command=command, output="run")[0].reused for _ in range(2)] == [False, True]


@pytest.mark.slow
def test_a_partial_with_another_argument_is_another_solver():
    assert run(ONE, partial(flat, q=0.9), output="run")[0].profit == 45
    assert run(ONE, partial(flat, q=0.9), output="run")[0].reused
    with pytest.raises(UsageError, match="another solver"):
        run(ONE, partial(flat, q=0.5), output="run")


SOLVERS = """
import numpy as np
TABLE = {"a", "b", "c", VALUE if KIND == "global" else 0}
def helper(x=VALUE if KIND == "default" else 0):
    return TABLE, helper
class Solver:
    factor = VALUE if KIND == "class" else 0
    def __init__(self):
        self.weights = np.full(3000, VALUE if KIND == "attribute" else 0)
    def __call__(self, *_):
        return helper(), CONSTANT
def close(held):
    return lambda *_: (held, Solver)
solver = [Solver(), close(VALUE if KIND == "closure" else 0)]
"""


@pytest.mark.parametrize("kind", ["global", "default", "class", "attribute", "closure", "code"])
def test_a_callables_fingerprint_follows_all_that_it_holds(kind):
    def of_value(value):
        names = {"__name__": "__main__"}
        code = SOLVERS.replace("VALUE", value).replace("KIND", repr(kind))
        exec(code.replace("CONSTANT", value if kind == "code" else "0"), names)
        return of_callable(names["solver"])

    assert of_value("1") == of_value("1") != of_value("2")


def with_attribute(weights):
    def solver(*_):
        return solver.weights

    solver.weights = weights
    return solver


def made_by_a_library(weights):
    names = {"__name__": "numpy"}
    exec("def make(weights): return lambda *_: weights", names)
    return names["make"](weights)


@pytest.mark.parametrize(
    "holding",
    [
        with_attribute,
        made_by_a_library,
        lambda weights: partial(flat, q=MappingProxyType({"weights": weights})),
        lambda weights: partial(flat, q={"weights": weights}.values()),
        lambda weights: partial(flat, q=memoryview(bytes([weights]))),
    ],
)
def test_a_fingerprint_follows_weights_that_a_plain_pickle_leaves_out(holding):
    assert of_callable(holding(1)) == of_callable(holding(1)) != of_callable(holding(2))


@pytest.mark.slow
def test_a_fingerprint_follows_a_tensors_values_and_not_its_address():
    torch = pytest.importorskip("torch")
    first, same, other = (partial(flat, q=torch.full([3], weight)) for weight in (1.0, 1.0, 2.0))
    assert of_callable(first) == of_callable(same) != of_callable(other)


def test_a_fingerprint_follows_an_open_file():
    Path("weights").write_text("1")
    with open("weights") as file:
        before = of_callable(partial(flat, q=file))
        Path("weights").write_text("2")
        assert of_callable(partial(flat, q=file)) != before


@pytest.mark.slow
def test_a_module_that_cannot_be_sent_must_be_the_same_on_the_worker(monkeypatch):
    code = "import threading\nLOCK = threading.Lock()\ndef solver(*_): return LOCK and [1] * 50"
    Path("own_locked.py").write_text(code)
    monkeypatch.syspath_prepend(Path.cwd())
    solver = CallableSolver(pickled(import_module("own_locked").solver, by_value=True))
    task = SolverTask(solver, load(ONE), time_limit=10, seed=0)
    assert task().result.profit == 50
    Path("own_locked.py").write_text(code.replace("[1]", "[0.5]"))
    assert "own_locked.py differs from yours" in task().result.error_output


@pytest.mark.slow
def test_a_fingerprint_is_the_same_in_another_process():
    code = SOLVERS.replace("KIND", "''").replace("CONSTANT", "0").replace("VALUE", "1")
    code += "from udbench.runs.callables import of_callable\nprint(of_callable(solver))"
    assert len({subprocess.check_output([sys.executable, "-c", code]) for _ in range(2)}) == 1
    assert of_callable(np.arange(9)) != of_callable(np.arange(9)[::-1])


def test_a_fingerprint_does_not_change_when_python_looks_at_a_class():
    names = {"__name__": "__main__"}
    exec("class Solver:\n    depth: int = 3\n    def __call__(self, x: int): return x", names)
    before = of_callable(names["Solver"]())
    assert names["Solver"].__annotations__ == {"depth": int}
    copy.copy(names["Solver"]())
    assert of_callable(names["Solver"]()) == before


@pytest.mark.slow
def test_a_worker_needs_no_copy_of_the_users_module(monkeypatch):
    Path("home").mkdir()
    Path("home/own_helper.py").write_text("PRICE = 0.9")
    Path("home/own_solver.py").write_text("import own_helper\ndef solver(*_): return [own_helper.PRICE] * 50")
    monkeypatch.syspath_prepend("home")
    solver = import_module("own_solver").solver
    with cluster(1) as (address, _):
        assert run(ONE, solver, output="run", scheduler=address)[0].profit == 45


def test_a_callable_that_cannot_be_sent_is_named():
    with pytest.raises(UsageError, match=r"cannot be sent there: .*lock"):
        run(ONE, partial(flat, q=threading.Lock()), output="run")


def test_a_crash_is_tried_again_and_may_be_mended():
    command = script("import os; assert os.path.exists('licence'); print(*[1] * 50)")
    assert not run(ONE, command=command, output="run")[0].valid
    Path("licence").touch()
    assert run(ONE, command=command, output="run")[0].valid
    assert not run(ONE, command=script("1 / 0"), output="other")[0].valid
    assert run(ONE, command=script("print(*[1] * 50)"), output="other")[0].valid


def test_a_run_of_version_1_resumes_on_the_users_word():
    shutil.copytree(ROOT / "tests/frozen/1/run", "run")
    again = partial(run, ONE, method="dobson-kalish", output="run", time_limit=10)
    with pytest.raises(UsageError, match=r"0\.1\.0 did not record.*--unchecked"):
        again()
    (result,) = again(unchecked=True)
    assert result.reused and result.valid and result.seed is not None


@pytest.mark.slow
def test_a_run_of_version_4_is_compared_as_it_is_and_resumed_or_submitted_on_the_users_word(cli):
    line = ["run v1/*-50-0 --command", [script("print(*[1] * 50)")]]
    cli(*line)
    settings = json.loads(Path("run/run.json").read_text()) | {"format_version": 4}
    del settings["files"]
    Path("run/run.json").write_text(json.dumps(settings))
    Path("run/.udbench-run").unlink()

    assert cli("compare run --json").json["runs"][0]["valid"] == 3
    assert "--unchecked" in cli(*line, code=2).err
    assert "--unchecked" in cli("submit run --name old", code=2).err
    assert cli("submit run --name old --unchecked --json").json["solutions"] == 3

    Path(f"run/results/{ONE}.json").unlink()
    assert cli(*line, "--unchecked --json").json["reused"] == 2
    script("print(*[2] * 50)")
    assert "solver.py has changed" in cli(*line, "--unchecked", code=2).err


@pytest.mark.slow
def test_a_built_in_method_is_known_by_udbenchs_code(monkeypatch):
    again = partial(run, ONE, method="single-price", output="run")
    assert [again()[0].reused, again()[0].reused] == [False, True]
    monkeypatch.setattr(fingerprint, "_of_package", lambda: "edited")
    with pytest.raises(UsageError, match="udbench's code has changed"):
        again()

"""Solution files that the solvers themselves write, for models that udbench exported."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from udbench import generate, solve, write_instance

HIGHS = "import highspy; h = highspy.Highs(); h.readModel(MODEL); h.run(); h.writeSolution('s.sol', {})"
GUROBI = (
    "import gurobipy; m = gurobipy.read(MODEL); m.optimize(); m.write('s.{0}'); import os; os.rename('s.{0}', 's.sol')"
)
WRITERS = {
    "highs": ("highspy", HIGHS.format(0)),
    "highs, a table": ("highspy", HIGHS.format(1)),
    "highs, sparse": ("highspy", HIGHS.format(4)),
    "scip": (
        "pyscipopt",
        "import pyscipopt; m = pyscipopt.Model(); m.readProblem(MODEL); m.optimize(); m.writeBestSol('s.sol')",
    ),
    "gurobi": ("gurobipy", GUROBI.format("sol")),
    "gurobi, JSON": ("gurobipy", GUROBI.format("json")),
    "cplex": ("cplex", "import cplex; c = cplex.Cplex(MODEL); c.solve(); c.solution.write('s.sol')"),
}


@pytest.fixture
def best(cli, kernels):
    instance = generate("characteristics", 7, seed=3)
    write_instance("market.h5", instance)
    cli("export market.h5 --formulation utility -o model.lp")
    cli("export market.h5 -o model.mps")
    return solve(instance, gap=0).profit


@pytest.mark.slow
@pytest.mark.parametrize(("name", "model"), [*((name, "model.lp") for name in WRITERS), ("highs", "model.mps")])
def test_a_library(cli, best, name, model):
    module, code = WRITERS[name]
    pytest.importorskip(module)
    subprocess.run([sys.executable, "-c", f"MODEL = {model!r}; {code}"], check=True, capture_output=True)
    assert cli("validate market.h5 s.sol --repair --json").json["profit"] == best


@pytest.mark.skipif(not shutil.which("cbc"), reason="needs cbc on the PATH")
def test_cbc(cli, best):
    subprocess.run(["cbc", "model.lp", "solve", "solution", "s.sol"], check=True, capture_output=True)
    assert cli("validate market.h5 s.sol --repair --json").json["profit"] == best
    subprocess.run(["cbc", "model.lp", "initialSolve", "solution", "s.sol"], check=True, capture_output=True)
    assert "linear relaxation" in cli("validate market.h5 s.sol", code=3).err


@pytest.mark.parametrize(
    ("content", "code", "said"),
    [
        ("x(2_0) 1\nx(1_1) 0.9999999\nx(0_2) 1\nx(1_3) 1\np(0) 6.0000001\np(1) 6\np(2) -1e-16\n", 0, "profit 21"),
        ("x(1_0) 1\n", 3, "line 1: the model of this instance has no variable x(1_0)"),
        ("x(0_0) 1\nx(2_0) 1\n", 3, "line 2: bidder 0 gets a second item"),
        ("Model status\nOptimal\n# Columns 19\nx(2_0) 1\n", 4, "cut short"),
        ("solution status: infeasible\nno solution available\n", 3, "found no solution"),
        ("objective value: 21\ny1 1\n", 4, "no variable x(item_bidder)"),
    ],
)
def test_noise_is_repaired_and_other_faults_are_named(cli, figure_1, content, code, said):
    Path("s.sol").write_text(content)
    answer = cli("validate figure.txt s.sol --repair", code=code)
    assert said in answer.out + answer.err

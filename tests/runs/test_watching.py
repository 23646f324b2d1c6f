"""A result is reused only if the files that the solver read are unchanged."""

import json
import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pytest

from tests.support import cluster, script
from udbench import run
from udbench.core.errors import UdbenchError, UsageError
from udbench.formats.files import write_file
from udbench.processes import tracer

pytestmark = pytest.mark.skipif(not tracer.is_supported(), reason="only Linux lets udbench watch a solver")

ONE = "v1/popularity-50-0"
THREE = "v1/*-50-0"
SLOW = pytest.mark.slow


def prices(price):
    return f"{price} " * 50 + "\n"


def shell(code, instances=ONE, output="run"):
    """Returns a function that runs this script."""
    Path("solver.sh").write_text(code)
    return partial(run, instances, command="sh solver.sh", output=output)


def reused(results):
    return [result.reused for result in results]


@pytest.mark.parametrize(
    ("code", "weights"),
    [
        ("cat weights", "weights"),
        ("cd models && cat < a/../weights | cat", "models/weights"),
        ("cat ../elsewhere/weights", "../elsewhere/weights"),
        ("cat run/results/weights", "run/results/weights"),
        ("cp weights copy.tmp; cat copy.tmp; rm copy.tmp", "weights"),
        ("cat <> weights", "weights"),
    ],
)
def test_weights_that_the_command_does_not_name(code, weights, monkeypatch):
    Path("project/models/a").mkdir(parents=True)
    monkeypatch.chdir("project")
    write_file(weights, prices(1))
    again = shell(code)
    assert again()[0].profit == 50

    write_file(weights, prices(1))
    assert reused(again()) == [True]

    before = os.stat(weights)
    Path(weights).write_text(prices(2))
    os.utime(weights, ns=(before.st_atime_ns, before.st_mtime_ns))
    for unchecked in (False, True):
        with pytest.raises(UsageError, match=r"weights has changed.*--redo"):
            again(unchecked=unchecked)


def test_a_link_that_points_to_other_weights():
    write_file("first", prices(1))
    write_file("second", prices(2))
    Path("latest").symlink_to("first")
    again = shell("cat latest")
    again()
    Path("latest").unlink()
    Path("latest").symlink_to("second")
    with pytest.raises(UsageError, match="latest has changed"):
        again()


def test_weights_that_were_not_there_yet():
    again = shell(f"if [ -f weights ]; then cat weights; else echo {prices(1)} fi")
    assert reused(again() + again()) == [False, True]
    write_file("weights", prices(2))
    with pytest.raises(UsageError, match="weights has changed"):
        again()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second", "glob"),
    [("models/a.txt", "models/b.txt", "models/*"), ("step-1/weights", "step-2/weights", "step-*/weights")],
)
def test_a_solver_that_takes_the_latest_weights(first, second, glob):
    write_file(first, prices(1))
    again = shell(f'for latest in {glob}; do :; done; cat "$latest"', THREE)
    again()
    write_file("notes.txt", "unrelated")
    assert all(reused(again()))

    write_file(second, prices(2))
    with pytest.raises(UsageError, match=r"may choose among.*--unchecked"):
        again()

    Path(second).unlink()
    with pytest.raises(UdbenchError, match=f"changed during the run, in {second}"):
        again(redo=True, progress=lambda _: write_file(second, prices(2)))


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=SLOW)])
def test_the_solvers_own_output_and_the_runs_folder_may_change(cli, jobs):
    write_file("weights", prices(1))
    code = """
        [ -d out ] || mkdir -p out
        echo started >> own.log
        wc -l own.log > out/last-$$
        [ -f cache ] || { cp weights cache.$$ && mv cache.$$ cache; }
        cat run/run.json run/results/*/* > /dev/null 2>&1
        cat cache
    """
    assert all(result.valid for result in shell(code, THREE)(jobs=jobs))
    cli("submit run --name mine")

    Path("own.log").write_text("edited")
    shutil.rmtree("out")
    Path("cache").unlink()
    write_file("run/notes.txt", "mine")
    Path("run").rename("moved")
    assert all(reused(shell(code, THREE, "moved")()))


def test_a_solver_that_changes_its_own_weights_resumes_and_is_asked_about(cli):
    write_file("weights", prices(1))
    again = shell("cat weights; sed -i s/1/11/ weights", THREE)
    again()
    assert all(reused(again()))
    assert "weights, which it may have read, changed" in cli("submit run --name mine", code=2).err

    write_file("weights", prices(2))
    with pytest.raises(UsageError, match=r"reads and writes weights.*--unchecked"):
        again()


@pytest.mark.parametrize(
    "changed", ["weights", pytest.param("named", marks=SLOW), pytest.param("solver.sh", marks=SLOW)]
)
def test_a_change_during_the_run_stops_it_until_it_is_undone(cli, changed):
    write_file("weights", prices(1))
    write_file("named", "")
    write_file("solver.sh", 'cat weights "$1"\n')
    again = partial(run, THREE, command="sh solver.sh named", output="run")
    before = Path(changed).read_text()

    with pytest.raises(UdbenchError, match=f"changed during the run, in {changed}"):
        again(progress=lambda _: write_file(changed, before + "#"))
    assert "changed during the run" in cli("submit run --name mine --unchecked", code=3).err
    with pytest.raises(UsageError, match="has changed since"):
        again()

    write_file(changed, before)
    assert reused(again()) == [True, False, False]
    assert cli("submit run --name mine --json").json["solutions"] == 3


def test_a_solver_that_edits_its_own_script_has_changed():
    with pytest.raises(UdbenchError, match=r"changed during the run, in solver\.sh"):
        shell(f"echo {prices(1)} echo '#' >> solver.sh\n")()


def test_a_moved_project_resumes_and_a_copy_is_held_to_its_own_weights(monkeypatch, tmp_path):
    write_file("project/weights", prices(1))
    monkeypatch.chdir("project")
    again = shell("cat weights")
    again()

    (tmp_path / "project").rename(tmp_path / "moved")
    assert reused(again()) == [True]

    shutil.copytree(tmp_path / "moved", tmp_path / "copy")
    monkeypatch.chdir(tmp_path / "copy")
    write_file("weights", prices(2))
    with pytest.raises(UsageError, match="weights has changed"):
        again()


def test_where_a_solver_cannot_be_watched_resuming_asks(cli, monkeypatch):
    monkeypatch.setattr(tracer, "is_supported", lambda: False)
    again = shell(f"echo {prices(1)}", THREE)
    again()
    cli("submit run --name mine")
    with pytest.raises(UsageError, match=r"only on Linux.*--unchecked"):
        again()
    assert all(reused(again(unchecked=True)))


def test_a_solver_that_asks_a_server_is_not_reused_unasked(server):
    code = f"import socket\nsocket.socket().connect(('127.0.0.1', {server.server_port}))\nprint(*[1] * 50)"
    again = partial(run, ONE, command=script(code), output="run")
    assert again()[0].valid
    with pytest.raises(UsageError, match=r"talked to another program.*--unchecked"):
        again()


def test_a_program_that_cannot_be_started_is_named():
    Path("solver").write_text("not a program")
    Path("solver").chmod(0o755)
    with pytest.raises(UdbenchError, match=r"cannot start \./solver: Exec format error"):
        run(ONE, command="./solver", output="run")


def test_a_submission_has_none_of_the_paths(cli, tmp_path):
    write_file("weights", prices(1))
    shell("cat weights")()
    assert str(tmp_path / "weights") in json.loads(Path("run/run.json").read_text())["files"]["hashes"]
    cli("submit run --name mine")
    assert "weights" not in Path("leaderboard/mine/submission.json").read_text()


STATIC = """
#include <pthread.h>
#include <stdio.h>
void *solve(void *unused) { char line[999]; fputs(fgets(line, 999, fopen("weights", "r")), stdout); return 0; }
int main() { pthread_t thread; pthread_create(&thread, 0, solve, 0); return pthread_join(thread, 0); }
"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_thread_of_a_static_program():
    subprocess.run(["cc", "-static", "-pthread", "-o", "solver", "-xc", "-"], input=STATIC.encode(), check=True)
    write_file("weights", prices(1))
    again = partial(run, ONE, command="./solver", output="run")
    assert reused(again() + again()) == [False, True]
    write_file("weights", prices(2))
    with pytest.raises(UsageError, match="weights has changed"):
        again()


MODEL = """
import h5py, numpy as np
AT_IMPORT = np.load("imported.npy")
def make(held):
    def solver(instance, time_limit, seed):
        import late
        with h5py.File("called.h5") as file:
            return [AT_IMPORT * held * file["scale"][()] * late.SCALE] * instance.items
    return solver
"""
MAIN = """
import model, numpy as np, udbench
(result,) = udbench.run("v1/popularity-50-0", model.make(np.load("held.npy")), output="run")
print(result.profit, result.reused)
"""


def save(name, scale):
    if name.endswith(".h5"):
        with h5py.File(name, "w") as file:
            file["scale"] = scale
    elif name.endswith(".py"):
        Path(name).write_text(f"SCALE = {scale}")
    else:
        np.save(name, scale)


@pytest.mark.slow
def test_a_callables_weights_wherever_it_loads_them():
    names = ["imported.npy", "held.npy", "called.h5", "late.py"]
    for name in names:
        save(name, 1.0)
    write_file("model.py", MODEL)
    write_file("main.py", MAIN)
    again = partial(subprocess.run, [sys.executable, "main.py"], capture_output=True, text=True)
    assert [again().stdout, again().stdout] == ["50 False\n", "50 True\n"]

    for name in names:
        before = Path(name).read_bytes()
        save(name, 0.25)
        assert "a run of another solver" in again().stderr
        Path(name).write_bytes(before)
    assert again().stdout == "50 True\n"


@pytest.mark.slow
def test_weights_on_a_worker():
    write_file("weights", prices(1))
    with cluster(1) as (address, _):
        again = partial(shell("cat weights"), scheduler=address)
        assert reused(again() + again()) == [False, True]
        write_file("weights", prices(2))
        with pytest.raises(UsageError, match="weights has changed"):
            again()

"""Other systems and clusters, as far as they can be made here: by taking calls away, and by making them fail."""

import errno
import fcntl
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.runs.test_run import ONE, hanging_solver
from tests.support import UDBENCH, cluster, eventually, is_gone, script, started
from udbench import run
from udbench.core.errors import UdbenchWarning
from udbench.runs import machine

WITHOUT_POSIX = """
import os, signal, subprocess
for module, names in ((os, "setpgid killpg getpgid setsid"), (signal, "SIGKILL SIGTTOU")):
    for name in names.split():
        delattr(module, name)
start = subprocess.Popen.__init__
subprocess.Popen.__init__ = lambda *arguments, **options: start(*arguments, **options | {"start_new_session": False})
"""
LEAVES_A_CHILD = """
import subprocess, sys, time
child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"], start_new_session=True)
open("child", "w").write(str(child.pid))
print(*[1] * 50, flush=True)
time.sleep(600)
"""


@pytest.fixture
def without_posix(tmp_path, monkeypatch):
    """Takes process groups and their signals away from every Python that the test starts."""
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(WITHOUT_POSIX)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))


def udbench(line, *more, **options):
    return subprocess.run([*UDBENCH, *line.split(), *more], capture_output=True, text=True, **options)


@pytest.mark.slow
def test_without_process_groups_the_commands_work(kernels, without_posix, cache):
    for line in (
        "download v1/popularity-50-? --jobs 2",
        f"solve {ONE} -o s.json",
        f"solve {ONE} --method mip --time-limit 1",
    ):
        done = udbench(line)
        assert done.returncode == 0, done.stderr
    assert "matches the best known" in udbench(f"validate {ONE} s.json").stdout


@pytest.mark.slow
@pytest.mark.parametrize("system", ["posix", "other"])
def test_a_solvers_child_is_stopped_even_outside_its_group(request, system):
    if system == "other":
        request.getfixturevalue("without_posix")
    assert "1 of 1 valid" in udbench(f"run {ONE} --time-limit 0.5 --command", script(LEAVES_A_CHILD)).stdout
    eventually(lambda: is_gone(int(Path("child").read_text())), 10)


@pytest.mark.slow
def test_without_process_groups_a_killed_run_leaves_no_solver(without_posix):
    note = Path("child")
    with started(*UDBENCH, "run", ONE, "--time-limit", 500, "--command", script(LEAVES_A_CHILD)):
        eventually(note.exists)
        child = int(eventually(note.read_text))
    eventually(lambda: is_gone(child), 20)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["file", "standard input"])
def test_a_missing_main_guard_is_named(source):
    code = "import udbench\nudbench.run('v1/*-50-0', method='single-price', output='run', jobs=2)"
    Path("mine.py").write_text(code)
    done = subprocess.run(
        [sys.executable, "mine.py" if source == "file" else "-"], input=code, capture_output=True, text=True
    )
    assert 'if __name__ == "__main__":' in done.stderr.splitlines()[-1]
    assert "memory" not in done.stderr


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_without_locks(monkeypatch, cache, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)
    with pytest.warns(UdbenchWarning, match=f"has no locks \\({errno.errorcode[number]}"):
        assert run("v1/popularity-50-1", command=script("print(*[1] * 50)"), output="run")[0].valid


def test_the_cpu_of_a_mac_has_its_name(monkeypatch):
    Path("sysctl").write_text("#!/bin/sh\necho Apple M2\n")
    os.chmod("sysctl", 0o755)
    monkeypatch.setenv("PATH", str(Path.cwd()))
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(machine, "Path", lambda _: Path("no such file"))
    assert machine.cpu_name.__wrapped__() == "Apple M2"


@pytest.mark.slow
def test_the_loss_of_the_last_worker_and_then_of_the_scheduler_are_named(tmp_path):
    command, hanging = hanging_solver(tmp_path)
    arguments = ["run", "v1/starter", "--command", command, "--time-limit", 500, "--scheduler"]
    with ExitStack() as dask, open("said", "w") as said:
        address, (worker,) = dask.enter_context(cluster(1))
        with started(*UDBENCH, *arguments, address, stderr=said) as process:
            hanging()
            eventually(lambda: len(list(Path("run/results").rglob("*.json"))) == 2)
            worker.kill()
            eventually(lambda: "no workers left" in Path("said").read_text())
            dask.close()
            assert process.wait(90) == 1
    assert "was lost. What was finished is kept" in Path("said").read_text()
    assert "Traceback" not in Path("said").read_text()

    results = run("v1/starter", command=command, output="run", time_limit=500)
    assert sum(result.reused for result in results) == 2

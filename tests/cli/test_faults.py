"""Real processes that are killed, run out of disk, or cannot write."""

import os
import resource
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.support import UDBENCH, eventually, kill_and_see_children_end, started
from udbench import baseline, load, validate

ONE = "v1/popularity-150-0"


def with_a_full_disk(line):
    """No file may grow past 200 bytes."""
    return subprocess.run(
        [*UDBENCH, *line.split()],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200)),
    )


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file() and "lock" not in str(path)}


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        f"solve {ONE} --method single-price -o old.json",
        f"convert {ONE} -o new.h5",
        f"download {ONE} --dir . --format txt",
        f"run {ONE} --method single-price",
        f"baselines update {ONE} --time-limit 1",
    ],
)
def test_a_full_disk_spoils_nothing_and_running_again_finishes(cli, data, kernels, line):
    load(ONE)
    Path("old.json").write_text("[1]")
    before = files()

    failed = with_a_full_disk(line)
    assert failed.returncode == 1
    assert "Traceback" not in failed.stderr
    assert "File too large" in failed.stderr
    assert {path: content for path, content in files().items() if path.name != "run.json"} == before

    cli(line)
    assert files() != before


def test_a_cache_that_cannot_be_written_is_done_without(cli, cache):
    cache.write_text("a file, where the folder should be")
    answer = cli("info --json", ONE)
    assert answer.json["bidders"] == 150
    assert "without the cache" in answer.err


@pytest.mark.slow
def test_kernels_work_without_a_writable_folder():
    code = """
import pathlib
def refuse(*_, **__): raise PermissionError
pathlib.Path.mkdir = refuse
from udbench.solvers.bounds.cells.soft_max import fast_log
print(round(fast_log(8.0), 3), fast_log.stats.cache_path)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "2.079 None\n"


@pytest.mark.slow
@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_kill_in_the_middle_of_writing_leaves_the_old_file(cli, step):
    cli("solve --method single-price -o s.json", ONE)
    before = Path("s.json").read_bytes()
    code = f"import os; os.{step} = lambda *_: os.kill(os.getpid(), 9); from udbench.cli import main; main()"
    line = f"solve {ONE} --method dobson-kalish -o s.json"
    assert subprocess.run([sys.executable, "-c", code, *line.split()]).returncode == -9
    assert Path("s.json").read_bytes() == before

    cli(line)
    assert baseline(ONE).profit * 0.8 < validate(load(ONE), "s.json").profit


@pytest.mark.slow
def test_a_killed_solve_takes_its_mip_solver_with_it():
    def has_a_busy_child(process):
        return any(child.cpu_times().user > 1.5 for child in psutil.Process(process.pid).children())

    with started(*UDBENCH, "solve", "v1/popularity-500-0", "--method", "mip", "--time-limit", 600) as process:
        eventually(lambda: has_a_busy_child(process))
        kill_and_see_children_end(process)
    assert process.returncode == -9

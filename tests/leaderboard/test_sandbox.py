"""What an entry of a round can see and use up, and that no fault of the machine is held against it."""

import json
import os
import platform
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from tests.support import ROOT, TOP_PRICES, cluster
from udbench.formats.files import write_file
from udbench.leaderboard import guard, rerun, turns
from udbench.processes import confinement, sandbox
from udbench.processes.limits import GIB, MIB, Limits

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux confines an entry")

INSTANCE = "v1/popularity-50-0"
TOP = TOP_PRICES + "print(*prices, flush=True)\n"
SECRET = "made-up-pineapple"
SMALL = Limits(memory=100 * MIB, processes=20, file_size=MIB, temporary_size=2 * MIB, folder_size=3 * MIB)
BLOCKED = "bwrap: loopback: Failed RTM_NEWADDR: Operation not permitted"


@pytest.fixture
def bubblewrap():
    if not shutil.which("bwrap"):
        assert not os.environ.get("UDBENCH_ALL_SOLVERS"), "bubblewrap is missing"
        pytest.skip("needs bubblewrap")


@pytest.fixture
def secret(monkeypatch):
    monkeypatch.setenv("MADE_UP_TOKEN", SECRET)


def result_of(name):
    (path,) = Path("leaderboard/_rounds").glob(f"*/{name}/results/{INSTANCE}.json")
    return json.loads(path.read_text())


def committed():
    return "".join(path.read_text() for path in Path("leaderboard/_rounds").rglob("*") if path.is_file())


def in_sandbox(script, **options):
    with confinement.confined(sandbox=sandbox.Sandbox(SMALL, **options)) as within:
        return subprocess.check_output(within.command(["sh", "-c", f"{script}; true"]), text=True)


def block_bubblewrap(monkeypatch):
    """Puts a program first on the PATH that fails as bwrap does where it may not make namespaces."""
    write_file("blocked/bwrap", f"#!/bin/sh\necho '{BLOCKED}' >&2\nexit 1\n")
    Path("blocked/bwrap").chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('blocked').absolute()}:{os.environ['PATH']}")


@pytest.mark.slow
def test_no_process_in_the_sandbox_has_the_keepers_variables(cli, entry, bubblewrap, secret):
    code = """
import glob, sys
texts = [open(path).read() for path in glob.glob("/proc/[0-9]*/environ")]
print(len(texts), [word for text in texts for word in text.split("\\0") if "MADE_UP" in word], file=sys.stderr)
"""
    entry("reader", code)
    cli("leaderboard rerun", INSTANCE, "--sandbox")
    assert result_of("reader")["error_output"] == "2 []"


@pytest.mark.slow
def test_the_sandbox_shows_only_the_programs_and_libraries_of_pythons_environment(bubblewrap, tmp_path, monkeypatch):
    prefix = tmp_path / "environment"
    for name in ("pip.conf", "notes/todo.txt", "bin/activate", "lib/project/.git/config", "lib/home/key"):
        write_file(prefix / name, SECRET)
    write_file(prefix / "lib/library.py", "library")
    monkeypatch.setattr(sys, "prefix", str(prefix))
    monkeypatch.setenv("HOME", str(prefix / "lib/home"))
    (prefix / "lib/project/leaderboard").mkdir()
    hidden = guard.Guard([], [], True, prefix / "lib/project/leaderboard")._private_folders()

    assert in_sandbox(f"find {prefix} ! -type d -exec cat {{}} +", hidden=hidden) == "library"


# This process leaves the user's keyring for a new one, puts a key in it, and has it read outside and inside.
KEEPS_A_KEY = """
import ctypes, subprocess, sys
from udbench.processes.confinement import confined
from udbench.processes.sandbox import Limits, Sandbox

ADD_KEY, KEYCTL, JOIN_NEW, READ, SESSION = 248, 250, 1, 11, -3
call = ctypes.CDLL(None).syscall
if call(KEYCTL, JOIN_NEW, None) > 0:
    key = call(ADD_KEY, b"user", b"made-up", b"pineapple", 9, SESSION)
    reader = [sys.executable, "-c", f"import ctypes; print(ctypes.CDLL(None).syscall({KEYCTL}, {READ}, {key}, 0, 0))"]
    subprocess.run(reader)
    with confined(sandbox=Sandbox(Limits())) as within:
        subprocess.run(within.command(reader))
"""


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="the numbers of the system calls are those of x86-64")
def test_the_sandbox_cannot_read_the_keepers_keyring(bubblewrap):
    lengths = subprocess.check_output([sys.executable, "-c", KEEPS_A_KEY], text=True).split()
    if not lengths:
        pytest.skip("this system has no keyrings")
    assert lengths == ["9", "-1"]


@pytest.mark.slow
def test_a_round_names_no_home_folder(cli, entry, bubblewrap, tmp_path, monkeypatch):
    home = tmp_path / "somebody"
    monkeypatch.setenv("HOME", str(home))
    entry("crashes", f"raise SystemExit('File {home}/lib/module.py')")
    cli("leaderboard rerun", INSTANCE, "--sandbox")
    assert result_of("crashes")["error_output"] == "File ~/lib/module.py"


@pytest.mark.slow
def test_what_a_trusted_entry_prints_is_shown_and_not_committed(cli, entry, secret):
    code = "import os\nprint(os.environ['MADE_UP_TOKEN'])\nraise SystemExit('\\x1b' + os.environ['MADE_UP_TOKEN'])"
    entry("talker", code)
    entry("builder", TOP, "--build", f"{sys.executable} -S build.py", files={"build.py": code})
    answer = cli("leaderboard rerun", INSTANCE, "--trust talker,builder")

    assert SECRET not in committed()
    assert f"builder: the build failed (crashed):  {SECRET}" in answer.out
    assert f"'\\x1b{SECRET}'" in answer.err


def test_a_wrap_gets_only_the_variables_that_it_is_given(cli, entry, secret):
    entry("reader", "import os\nraise SystemExit(str([name for name in os.environ if 'MADE_UP' in name]))")
    assert "['MADE_UP_GIFT']" in cli("leaderboard rerun", INSTANCE, "--wrap", ["env MADE_UP_GIFT=1"]).err


# Each of these goes only a little past the small limits, so that it harms nothing if a limit fails.
GREEDY = {
    "memory": "for _ in range(2):\n    os.fork()\nheld = b'x' * (40 << 20)\ntime.sleep(60)",
    "reserve": "bytearray(250 << 20)",
    "processes": "held = [subprocess.Popen(['sleep', '60']) for _ in range(30)]\ntime.sleep(60)",
    "file": "open('large', 'wb').write(bytes(2 << 20))",
    "tmp": "for name in 'abcd':\n    open('/tmp/' + name, 'wb').write(bytes(1 << 20))",
    "shm": "for name in 'abcd':\n    open('/dev/shm/' + name, 'wb').write(bytes(1 << 20))",
    "folder": "for name in 'abcd':\n    open(name, 'wb').write(os.urandom(1 << 20))\ntime.sleep(60)",
    "files": "for number in range(60):\n    os.makedirs(f'deep/{number}')\ntime.sleep(60)",
}
LAST_WORDS = {
    "memory": ["more than 100 MiB of memory"],
    "reserve": ["MemoryError"],
    "processes": ["more than 20 processes", "BlockingIOError"],  # The kernel refuses, except to root.
    "file": ["File too large"],
    "tmp": ["No space left"],
    "shm": ["No space left"],
    "folder": ["held more than 3 MiB"],
    "files": ["held more than 50 files"],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", GREEDY)
def test_an_entry_that_goes_past_a_limit_crashes_and_keeps_its_prices(cli, entry, bubblewrap, monkeypatch, name):
    monkeypatch.setattr(guard, "LIMITS", replace(SMALL, folder_files=50))
    monkeypatch.setattr(guard, "_try_python", lambda *_: None)  # numpy does not fit in so little memory
    entry(name, f"{TOP}import os, subprocess, time\n{GREEDY[name]}")
    cli("leaderboard rerun", INSTANCE, "--sandbox")

    result = result_of(name)
    assert (result["ending"], result["valid"]) == ("crashed", True)
    assert any(words in result["error_output"] for words in LAST_WORDS[name])


@pytest.mark.slow
def test_memory_that_processes_share_counts_once(cli, entry, bubblewrap, monkeypatch):
    monkeypatch.setattr(guard, "LIMITS", SMALL)
    monkeypatch.setattr(guard, "_try_python", lambda *_: None)
    entry("forks", TOP + "import os, time\nheld = b'x' * (40 << 20)\nos.fork()\nos.fork()\ntime.sleep(1)")
    cli("leaderboard rerun", INSTANCE, "--sandbox")
    assert result_of("forks")["ending"] == "finished"


@pytest.mark.slow
def test_every_place_that_can_be_written_has_a_limit(bubblewrap):
    places = in_sandbox("for place in / /dev /usr /dev/shm /tmp .; do test -w $place && echo $place; done")
    assert places.split() == ["/dev/shm", "/tmp", "."]


def test_the_manual_states_the_limits():
    limits = Limits()
    manual = (ROOT / "docs/keeping.md").read_text()
    assert f"all its processes | {limits.memory // GIB} GiB" in manual
    assert f"threads | {limits.processes:,} " in manual
    assert f"one file | {limits.file_size // GIB} GiB" in manual
    assert f"| {limits.temporary_size // GIB} GiB each" in manual
    assert f"{limits.folder_size // GIB} GiB and {limits.folder_files:,} files" in manual


SOLVES = """
import udbench
from udbench.solvers import warm_up

def solve(instance, time_limit, seed):
    assert len(warm_up._loaded) == len(warm_up._all_part_names())
    return udbench.solve(instance, time_limit=0.2)
"""


@pytest.mark.slow
def test_an_entry_finds_kernels_that_are_kept_outside_the_package(cli, entry, bubblewrap, tmp_path, monkeypatch):
    # A copy of the package has no kernels inside it, wherever this one keeps its own.
    for part in guard.load_all_kernels():
        shutil.copytree(part, Path("kernels", part.parent.name, part.name))
    shutil.copytree(ROOT / "udbench", "udbench", ignore=shutil.ignore_patterns("kernels-*"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", "kernels")
    monkeypatch.setenv("UDBENCH_DATA", str(ROOT / "instances"))

    write_file("function/solver.py", SOLVES)
    cli("submit copied --name function --source function --function solver.py:solve")
    command = [sys.executable, "-m", "udbench", "leaderboard", "rerun", INSTANCE, "--sandbox"]
    subprocess.run(command, check=True)
    assert (result_of("function")["valid"], result_of("function")["ending"]) == (True, "finished")


@pytest.mark.slow
def test_a_wrap_that_hides_the_kernels_starts_no_round(cli, entry):
    entry("caller", "import udbench")
    answer = cli("leaderboard rerun", INSTANCE, "--wrap", ["env NUMBA_CPU_NAME=generic NUMBA_CACHE_DIR={dir}"], code=1)
    assert "compile them on the clock" in answer.err
    assert not Path("leaderboard/_rounds").exists()


def test_a_blocked_bubblewrap_gets_advice_that_the_manual_has(cli, entry, monkeypatch):
    entry("honest", TOP)
    block_bubblewrap(monkeypatch)
    error = cli("leaderboard rerun", INSTANCE, "--sandbox", code=1).err

    assert BLOCKED in error and "AppArmor" in error
    heading = error.split('"')[-2]
    assert f"### {heading}\n" in (ROOT / "docs/keeping.md").read_text()
    assert not Path("leaderboard/_rounds").exists()


@pytest.mark.slow
def test_a_workers_broken_sandbox_costs_no_entry_its_result(cli, entry, bubblewrap, monkeypatch):
    entry("honest", TOP)
    own_path = os.environ["PATH"]
    block_bubblewrap(monkeypatch)
    with cluster(1) as (address, _):
        monkeypatch.setenv("PATH", own_path)
        assert BLOCKED in cli("leaderboard rerun", INSTANCE, "--sandbox --scheduler", address, code=1).err

    cli("leaderboard rerun", INSTANCE, "--sandbox")
    assert result_of("honest")["valid"]


@pytest.mark.slow
def test_a_worker_with_other_code_runs_no_built_in_method(cli, monkeypatch):
    cli("run --method single-price", INSTANCE)
    cli("submit run --name built-in")
    monkeypatch.setattr(turns, "of_udbench", lambda: rerun.of_udbench()[::-1])
    assert "a worker has other code" in cli("leaderboard rerun", INSTANCE, code=1).err


@pytest.mark.parametrize("wrap", ["no-such-jail", "true", "env --chdir=/", "sh -c '\"$@\" < /dev/null' sh"])
def test_a_wrap_that_does_not_work_starts_no_round(cli, entry, wrap):
    entry("honest", TOP)
    assert "--wrap does not work" in cli("leaderboard rerun", INSTANCE, "--wrap", [wrap], code=1).err
    assert not Path("leaderboard/_rounds").exists()


@pytest.mark.parametrize("refused", ["_SET_SUBREAPER", "_SET_NO_NEW_PRIVILEGES", "_SET_SECCOMP"])
def test_a_refused_prctl_starts_no_round(cli, entry, tmp_path, monkeypatch, refused):
    warden = (ROOT / "udbench/processes/warden.py").read_text()
    Path("warden.py").write_text(re.sub(rf"{refused} = \d+", f"{refused} = 9999", warden))
    monkeypatch.setattr(confinement, "__file__", str(tmp_path / "confinement.py"))
    entry("honest", TOP)

    assert "prctl 9999: Invalid argument" in cli("leaderboard rerun", INSTANCE, "--trust honest", code=1).err
    assert not Path("leaderboard/_rounds").exists()

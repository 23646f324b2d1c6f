"""Where and how a stranger's program runs: in a folder, on one core, and perhaps in a sandbox."""

import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from udbench.processes.limits import Limits
from udbench.processes.sandbox import NUMBA_TARGET, Sandbox

# A user's own sandbox may hand its variables on to the program, so it gets only those that it needs to start.
_VARIABLES_FOR_A_WRAP = (
    "PATH",
    "HOME",
    "USER",
    "LANG",
    "TMPDIR",
    "SYSTEMROOT",
    "LD_LIBRARY_PATH",
    "PYTHONPATH",
    "XDG_RUNTIME_DIR",
    "XDG_CACHE_HOME",
    "NUMBA_CACHE_DIR",
    *NUMBA_TARGET,
)
_RETRY_SECONDS = 0.01  # between two tries for a core


@dataclass(frozen=True)
class Confinement:
    """The place that a stranger's program is given to run in."""

    folder: str
    wrap: Sequence[str]  # the words that go before the command: those of the sandbox, or of the user's --wrap
    environment: dict[str, str]  # of the command's first process
    core: int | None  # None where the system cannot hold a process to one
    is_locked: bool  # whether the program is kept from moving to other cores
    limits: Limits | None  # only in the sandbox

    def command(self, arguments: Sequence[str]) -> list[str]:
        """Return the command line that runs these arguments in confinement."""
        if self.core is None:
            return [*self.wrap, *arguments]

        # With -I and -S, Python ignores the user's variables and packages, and starts at once.
        warden = [sys.executable, "-I", "-S", str(Path(__file__).with_name("warden.py"))]
        return [*warden, str(self.core), str(int(self.is_locked)), *self.wrap, *arguments]


@contextmanager
def confined(wrap: Sequence[str] = (), sandbox: Sandbox | None = None) -> Iterator[Confinement]:
    """Yield a new folder and a free core, in the sandbox or else in the user's `wrap`, where {dir} is the folder."""
    outer = tempfile.mkdtemp(prefix="udbench-")
    try:
        folder = os.path.join(outer, "entry")
        os.mkdir(folder)

        words = [word.replace("{dir}", folder) for word in wrap]
        limits = None
        if sandbox:
            words = sandbox.command(folder)
            limits = sandbox.limits

        # Locking also takes away the right to gain privileges, which a user's wrap may need.
        with _free_core() as core:
            yield Confinement(folder, words, _environment(wrap), core, is_locked=not wrap, limits=limits)
    finally:
        _remove(outer)


def _environment(wrap: Sequence[str]) -> dict[str, str]:
    """Return the variables that a confined command starts with."""
    environment = dict(os.environ)
    if environment.get("NUMBA_CACHE_DIR"):  # The program starts in another folder.
        environment["NUMBA_CACHE_DIR"] = os.path.abspath(environment["NUMBA_CACHE_DIR"])
    if wrap:
        return {name: environment[name] for name in _VARIABLES_FOR_A_WRAP if name in environment}
    return environment


@contextmanager
def _free_core() -> Iterator[int | None]:
    """Wait for a core that no other confined program of this user has, and hold it. Off Linux, yield None."""
    from filelock import FileLock, Timeout

    if sys.platform != "linux":
        yield None
        return

    # Whoever has the lock on a core's file has the core. They are tried in turn until one is free.
    for core in itertools.cycle(sorted(os.sched_getaffinity(0))):
        lock = FileLock(Path(tempfile.gettempdir()) / f"udbench-{os.getuid()}-core-{core}.lock", timeout=0)
        with suppress(Timeout):
            lock.acquire()
            break
        time.sleep(_RETRY_SECONDS)

    try:
        yield core
    finally:
        lock.release()


def _remove(folder: str) -> None:
    """Remove a folder, whatever a stranger's program has made in it."""
    if os.name != "posix":
        shutil.rmtree(folder, ignore_errors=True)
        return

    # These programs follow no link and reach any depth. Python's own clean-up promises neither in every version.
    for command in (["chmod", "-R", "u+rwx"], ["rm", "-rf"]):
        subprocess.run([*command, folder], capture_output=True, check=False)

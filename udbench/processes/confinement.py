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

from udbench.core.errors import UdbenchError, UsageError

_SYSTEM = ("/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64", "/etc/alternatives", "/etc/ld.so.cache")


@dataclass(frozen=True)
class Confinement:
    folder: str
    wrap: Sequence[str]  # goes before the command
    core: int | None  # None where the system cannot hold a process to one
    is_locked: bool  # to that core. That also takes away the right to gain privileges, which a user's wrap may need

    def command(self, arguments: Sequence[str]) -> list[str]:
        warden = [sys.executable, "-I", "-S", str(Path(__file__).with_name("warden.py")), str(self.core)]
        return [*([] if self.core is None else [*warden, str(int(self.is_locked))]), *self.wrap, *arguments]


@contextmanager
def confined(wrap: Sequence[str], sandbox: bool, hidden: Path) -> Iterator[Confinement]:
    """A new folder and a free core. In `wrap`, {dir} is the folder. A sandbox never shows `hidden`."""
    outer = tempfile.mkdtemp(prefix="udbench-")
    try:
        os.mkdir(folder := os.path.join(outer, "entry"))
        words = bubblewrap(folder, hidden) if sandbox else [word.replace("{dir}", folder) for word in wrap]
        with _free_core() as core:
            yield Confinement(folder, words, core, not wrap)
    finally:
        _remove(outer)


def bubblewrap(folder: str, hidden: Path) -> list[str]:
    """It can read the system's programs, Python and udbench, and write only to the folder and to its own /tmp.

    bwrap ignores SIGTERM, which would kill it and the program with it, and the program then takes it as usual.
    """
    shown = [
        *_SYSTEM,
        *map(str, Path("/etc").glob("java*")),
        sys.base_prefix,
        sys.prefix,
        str(Path(__file__).parents[1]),
    ]
    settings = {
        "PATH": f"{Path(sys.executable).parent}:/usr/local/bin:/usr/bin:/bin",
        "HOME": "/tmp",
        "LANG": "C.UTF-8",
    }
    words = ["env", "--ignore-signal=TERM", "bwrap", "--unshare-all", "--die-with-parent", "--cap-drop", "ALL"]
    words += ["--clearenv", *(word for pair in settings.items() for word in ("--setenv", *pair))]
    words += ["--proc", "/proc", "--dev", "/dev", "--tmpfs", "/tmp"]
    words += [word for path in dict.fromkeys(shown) for word in ("--ro-bind-try", path, path)]
    for path in map(Path, dict.fromkeys(shown)):
        if hidden.resolve().is_relative_to(path.resolve()):
            words += ["--tmpfs", str(path / hidden.resolve().relative_to(path.resolve()))]
    return [*words, "--bind", folder, folder, "--chdir", folder, "env", "--default-signal=TERM"]


def check_sandbox(hidden: Path) -> None:
    """Before a round starts, so that no entry is blamed for it."""
    if not shutil.which("bwrap"):
        raise UsageError("--sandbox needs bubblewrap, on Linux: `apt install bubblewrap`. Elsewhere, use --wrap")
    with confined([], True, hidden) as confinement:
        tried = subprocess.run(confinement.command([sys.executable, "-c", "import udbench"]), capture_output=True)
    if tried.returncode:
        raise UdbenchError(
            f"the sandbox does not work on this machine: {tried.stderr.decode(errors='replace').strip()}"
        )


@contextmanager
def _free_core() -> Iterator[int | None]:
    """One that no other confined program of this user has. It waits for one."""
    from filelock import FileLock, Timeout

    if sys.platform != "linux":
        yield None
        return
    for core in itertools.cycle(sorted(os.sched_getaffinity(0))):
        lock = FileLock(Path(tempfile.gettempdir()) / f"udbench-{os.getuid()}-core-{core}.lock", timeout=0)
        with suppress(Timeout):
            lock.acquire()
            break
        time.sleep(0.01)
    try:
        yield core
    finally:
        lock.release()


def _remove(folder: str) -> None:
    """These programs follow no link and reach any depth. Python's own clean-up promises neither in every version."""
    if os.name != "posix":
        shutil.rmtree(folder, ignore_errors=True)
        return
    for command in (["chmod", "-R", "u+rwx"], ["rm", "-rf"]):
        subprocess.run([*command, folder], capture_output=True, check=False)

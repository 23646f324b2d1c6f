"""udbench's own sandbox, as a command line of bubblewrap. docs/keeping.md describes it, under "The sandbox"."""

import os
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from udbench.core.errors import UsageError
from udbench.processes.limits import Limits

ADVICE = (
    "It needs bubblewrap 0.8 or later, and the right to make user namespaces. Ubuntu from 24.04 gives that only to a "
    "program with an AppArmor profile, and many containers never do. docs/keeping.md has the steps, under "
    '"If the sandbox does not start"'
)
# These decide which processor numba compiles for, so the kernels fit only where they are the same.
NUMBA_TARGET = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")

_SYSTEM_PATHS = ("/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64", "/etc/alternatives", "/etc/ld.so.cache")
_PARTS_OF_PYTHON = ("bin", "include", "lib", "lib64", "libexec", "pyvenv.cfg")
_HOME = Path("/tmp")
_KERNEL_CACHE = _HOME / ".cache/udbench"  # the last place where udbench looks for compiled kernels


@dataclass(frozen=True)
class Sandbox:
    """A place where a program reads the system's programs, Python and udbench, and writes to its folder and /tmp.

    The program never sees the `hidden` folders or the user's home, even where they lie among the system's programs.
    It finds the folders of compiled `kernels` in its own cache, and cannot change them.
    """

    limits: Limits
    hidden: Sequence[Path] = ()
    kernels: Sequence[Path] = ()

    def command(self, folder: str) -> list[str]:
        """Return the words to put before a command, so that it runs in the sandbox and in this folder."""
        # bwrap becomes process 1 of the sandbox, whose variables the program can read. So it must start with none.
        # It must also ignore SIGTERM, which would kill it and leave the program no time to answer.
        words = ["env", "--ignore-environment", "--ignore-signal=TERM", find_bubblewrap()]

        # In a user namespace of its own making, a program could mount a file system that has no limit.
        words += ["--unshare-all", "--unshare-user", "--disable-userns"]
        words += ["--die-with-parent", "--cap-drop", "ALL", "--hostname", "sandbox"]
        for name, value in _variables().items():
            words += ["--setenv", name, value]
        words += self._mounts(folder)

        # Limits that are set inside count the processes of the sandbox alone, and not all of the user's.
        # The last `env` lets the program itself hear SIGTERM again.
        return [*words, "--chdir", folder, *self.limits.command(), "env", "--default-signal=TERM"]

    def _mounts(self, folder: str) -> list[str]:
        """Return the options of bwrap that make up the files which the program sees."""
        words = ["--proc", "/proc", "--dev", "/dev"]
        for temporary in ("/tmp", "/dev/shm"):
            words += ["--size", str(self.limits.temporary_size), "--tmpfs", temporary]

        # An empty file system covers each hidden folder.
        # A folder is mounted before those within it, so that Python shows even inside a hidden folder.
        shown = _shown_paths()
        covered = _places_within(shown, [*self.hidden, Path.home()])
        for path in sorted([*shown, *covered]):
            if path in covered:
                words += ["--tmpfs", str(path)]
            else:
                words += ["--ro-bind", str(path), str(path)]

        for script in _activation_scripts():  # Each looks like an empty file.
            words += ["--ro-bind", os.devnull, str(script)]
        for part in self.kernels:
            words += ["--ro-bind", str(part), str(_KERNEL_CACHE / part.parent.name / part.name)]
        words += ["--bind", folder, folder]

        # Like /tmp these are file systems in memory, but without a limit on their size. So nothing may write there.
        for path in (*covered, Path("/dev"), Path("/")):
            words += ["--remount-ro", str(path)]
        return words


def find_bubblewrap() -> str:
    """Return the path of bwrap, or raise UsageError."""
    path = shutil.which("bwrap")
    if path is None:
        raise UsageError("--sandbox needs bubblewrap, on Linux: `apt install bubblewrap`. Elsewhere, use --wrap")
    return os.path.abspath(path)


def _variables() -> dict[str, str]:
    """Return the only environment variables that the program gets."""
    variables = {
        "PATH": f"{Path(sys.executable).parent}:/usr/local/bin:/usr/bin:/bin",
        "HOME": str(_HOME),
        "LANG": "C.UTF-8",
    }
    return variables | {name: os.environ[name] for name in NUMBA_TARGET if name in os.environ}


def _shown_paths() -> set[Path]:
    """Return the files and folders that the program may read."""
    paths = {Path(name) for name in _SYSTEM_PATHS}
    paths.update(Path("/etc").glob("java*"))
    paths.add(Path(__file__).parents[1])

    # The rest of an environment is the user's: it may hold a pip.conf with a password, or be a project's own folder.
    for prefix in (Path(sys.base_prefix), Path(sys.prefix)):
        paths.update(prefix / name for name in _PARTS_OF_PYTHON)
        if (prefix / "conda-meta").is_dir():  # conda's compilers and tools need these as well
            paths.add(prefix / "share")
            paths.update(prefix.glob("*-linux-gnu"))
    return {path for path in paths if path.exists()}


def _places_within(shown: set[Path], hidden: Sequence[Path]) -> set[Path]:
    """Return each place where one of the hidden folders would appear inside a folder that is shown."""
    places = set()
    for folder in hidden:
        folder = folder.resolve()
        for path in shown:
            if folder.is_dir() and path.resolve() in folder.parents:
                places.add(path / folder.relative_to(path.resolve()))
    return places - shown


def _activation_scripts() -> list[Path]:
    """Return the scripts that activate Python's environment, which is where many people set their secret variables."""
    scripts = Path(sys.prefix, "bin").glob("*[aA]ctivate*")
    return [script for script in scripts if script.is_file() and not script.is_symlink()]

"""Running each kernel once, so that none is compiled or loaded while a clock runs.

What the cache lacks is first compiled by other processes, all at once: one for each part.
"""

import gc
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from fractions import Fraction
from importlib import import_module
from pathlib import Path

import numba

from udbench.core.errors import UdbenchError, UsageError, warn
from udbench.core.net import net_market
from udbench.objects.instance import Instance
from udbench.processes import child
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.kernels.cache import CacheMissError, Part, part_named

_QUIET_SECONDS = 5.0  # between two lines of progress
_loaded: set[str] = set()


def warm_up(names: Sequence[str]) -> None:
    """A part is named by its package within `solvers`, whose module `warm_up` runs its kernels."""
    if numba.config.DISABLE_JIT:
        raise UsageError(
            "NUMBA_DISABLE_JIT is set, but this method's inner loops only work compiled. Unset it, or use --method mip"
        )
    parts = [part_named(name) for name in names if name not in _loaded]
    _compile([part for part in parts if not part.is_whole])
    for part in parts:
        if not _load(part):
            part.unseal()
            _compile([part] * (not part.is_whole))
            if not _load(part):
                warn(f"{part.folder}: the kernels here do not fit. NUMBA_CACHE_DIR names another folder")
                _run(part)
        _loaded.add(part.name)


def kept_kernels() -> list[Path]:
    """Return the folders of all the kernels, which are compiled first if need be, for other processes to load.

    Raises UdbenchError if they cannot be kept.
    """
    names = _all_part_names()
    warm_up(names)

    folders = []
    for part in map(part_named, names):
        if part.folder is None or not part.is_whole:
            raise UdbenchError("the compiled kernels cannot be kept. Set NUMBA_CACHE_DIR to a folder that has room")
        folders.append(part.folder.absolute())
    return folders


def are_all_compiled() -> bool:
    """Say whether this process finds every kernel in a cache."""
    return all(part_named(name).is_whole for name in _all_part_names())


def _all_part_names() -> list[str]:
    solvers = Path(__file__).parent
    packages = [module.parent for module in solvers.glob("*/**/warm_up.py")]
    return sorted(".".join(package.relative_to(solvers).parts) for package in packages)


def _load(part: Part) -> bool:
    """Says False if the cache is sealed, and yet lacks a kernel."""
    try:
        with part.expecting_hits():
            _run(part)
    except CacheMissError:
        return False
    return True


def _run(part: Part) -> None:
    toy = Incumbent(net_market(Instance.from_matrix([[9, 4], [0, 7], [3, 0]])), Fraction(0))
    import_module(f"{part.package}.warm_up").run(toy, Clock.of(None))


def fill(name: str) -> None:
    """In a process of its own."""
    gc.disable()  # which would take a tenth of the time
    part = part_named(name)
    part.fill(lambda: _run(part))
    os._exit(0)


def _compile(parts: list[Part]) -> None:
    if parts:
        folders = {part: part.folder for part in parts if part.folder}
        kept = "this happens once" if folders else "no cache folder is writable, so set NUMBA_CACHE_DIR to keep them"
        listed = ", ".join(part.short_name for part in parts)
        print(f"Compiling the solver's kernels ({listed}); {kept}.", file=sys.stderr, flush=True)
        _compile_apart(folders)


def _compile_apart(folders: dict[Part, Path]) -> None:
    started, processes, total = time.monotonic(), {}, sum(len(part.kernels) for part in folders)
    with ExitStack() as stack:
        for part, folder in folders.items():
            command, home = (
                child.command(__name__, f"fill({part.name!r})"),
                {"NUMBA_CACHE_DIR": str(folder.parent.parent)},
            )
            process = subprocess.Popen(command, env=os.environ | home, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
            processes[part] = stack.enter_context(process)
            stack.callback(process.kill)
        for part, process in processes.items():
            while process.returncode is None:
                try:
                    said = process.communicate(timeout=_QUIET_SECONDS)[0]
                except subprocess.TimeoutExpired:
                    done = sum(len(list(folder.glob("*.nbi"))) for folder in folders.values())
                    print(f"{time.monotonic() - started:6.1f} s  compiled {done} of {total}", file=sys.stderr)
            if process.returncode:
                cause = (said.decode(errors="replace").strip().splitlines() or ["its process was stopped"])[-1]
                warn(
                    f"{folders[part]}: the compiled kernels cannot be kept here ({cause}). The disk or your quota may "
                    "be full. Going on without them; NUMBA_CACHE_DIR names another folder"
                )

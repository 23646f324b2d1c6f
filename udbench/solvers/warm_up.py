"""Running each kernel once, so that none is compiled or loaded while a clock runs.

The kernels of one package are a part, and the package's own module `warm_up` runs them. The parts that the cache lacks
are first compiled into it by other processes, one for each part and all at once.
"""

import gc
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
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
from udbench.solvers.kernels.cache import KernelPart, part_named

_PROGRESS_SECONDS = 5.0  # between two lines of progress
_loaded: set[str] = set()  # the names of the parts that this process has warmed up


def warm_up(names: Sequence[str]) -> None:
    """Make the kernels of these parts ready to run. A part is named by its package within `solvers`."""
    if numba.config.DISABLE_JIT:
        raise UsageError(
            "NUMBA_DISABLE_JIT is set, but this method's inner loops only work compiled. Unset it, or use --method mip"
        )

    parts = [part_named(name) for name in names if name not in _loaded]
    _fill_caches([part for part in parts if not part.is_cached])

    # All parts are set to read their caches before any is run, as one part's warm-up may call the kernels of another.
    cached = [part for part in parts if part.is_cached]
    for part in cached:
        part.read_from_cache()

    for part in parts:
        compilations_before = part.compilations
        _run_kernels(part)
        if part in cached and part.compilations > compilations_before:
            _refill_cache(part)
        _loaded.add(part.name)


def kept_kernels() -> list[Path]:
    """Return the folders of all the kernels, which are compiled first if need be, for other processes to load.

    Raises UdbenchError if they cannot be kept.
    """
    names = _all_part_names()
    warm_up(names)

    folders = []
    for part in map(part_named, names):
        if part.folder is None or not part.is_cached:
            raise UdbenchError("the compiled kernels cannot be kept. Set NUMBA_CACHE_DIR to a folder that has room")
        folders.append(part.folder.absolute())
    return folders


def are_all_compiled() -> bool:
    """Say whether this process finds every kernel in a cache."""
    return all(part_named(name).is_cached for name in _all_part_names())


def _all_part_names() -> list[str]:
    solvers = Path(__file__).parent
    packages = [module.parent for module in solvers.glob("*/**/warm_up.py")]
    return sorted(".".join(package.relative_to(solvers).parts) for package in packages)


def _run_kernels(part: KernelPart) -> None:
    """Run each of the part's kernels once, on a toy market."""
    toy = Instance.from_matrix([[9, 4], [0, 7], [3, 0]])
    incumbent = Incumbent(net_market(toy), gap=Fraction(0))
    import_module(f"{part.package}.warm_up").run(incumbent, Clock.of(None))


def _refill_cache(part: KernelPart) -> None:
    """Renew a cache that lacks a version of a kernel, as after an edit to the types that Python passes to it."""
    part.discard_cache()
    if part.is_cached:
        warn(f"{part.folder}: the kernels here do not fit. NUMBA_CACHE_DIR names another folder")
    else:
        _fill_caches([part])


def _fill_caches(parts: list[KernelPart]) -> None:
    """Compile these parts into the cache, and tell the user. One that cannot be kept is compiled when it is run."""
    if not parts:
        return

    folders = {part: part.folder for part in parts if part.folder}
    outlook = "this happens once" if folders else "no cache folder is writable, so set NUMBA_CACHE_DIR to keep them"
    listed = ", ".join(part.short_name for part in parts)
    print(f"Compiling the solver's kernels ({listed}); {outlook}.", file=sys.stderr, flush=True)

    started = time.monotonic()
    total = sum(len(part.kernels) for part in folders)

    def show_progress() -> None:
        done = sum(len(list(folder.glob("*.nbi"))) for folder in folders.values())  # each kernel has one index
        print(f"{time.monotonic() - started:6.1f} s  compiled {done} of {total}", file=sys.stderr)

    with ExitStack() as stack:
        processes = {}
        for part, folder in folders.items():
            process = stack.enter_context(_start_compiler(part, folder))
            stack.callback(process.kill)  # so that Ctrl-C does not wait for it
            processes[folder] = process

        for folder, process in processes.items():
            output = _wait_for(process, show_progress)
            if process.returncode != 0:
                _warn_of_failure(folder, output)


def _start_compiler(part: KernelPart, folder: Path) -> subprocess.Popen[bytes]:
    """Start a process that compiles the part into this folder."""
    command = child.command(__name__, f"compile_and_exit({part.name!r})")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder.parent.parent)}
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)


def compile_and_exit(name: str) -> None:
    """Compile a part into the cache. This is what a compiler's process runs."""
    gc.disable()  # collecting garbage would take a tenth of the time
    part = part_named(name)
    part.fill_cache(lambda: _run_kernels(part))
    os._exit(0)  # without the time that Python takes to free everything


def _wait_for(process: subprocess.Popen[bytes], show_progress: Callable[[], None]) -> str:
    """Return the process's output once it has ended, and show progress until then."""
    while True:
        try:
            output, _ = process.communicate(timeout=_PROGRESS_SECONDS)
        except subprocess.TimeoutExpired:
            show_progress()
        else:
            return output.decode(errors="replace")


def _warn_of_failure(folder: Path, output: str) -> None:
    lines = output.strip().splitlines()
    cause = lines[-1] if lines else "its process was stopped"
    warn(
        f"{folder}: the compiled kernels cannot be kept here ({cause}). The disk or your quota may "
        "be full. Going on without them; NUMBA_CACHE_DIR names another folder"
    )

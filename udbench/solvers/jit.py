"""How kernels are compiled and cached."""

import hashlib
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding
from platformdirs import user_cache_path

from udbench.core.errors import warn

Function = TypeVar("Function", bound=Callable[..., Any])
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint64)  # compiled code then skips the test for a negative index
_HERE = Path(__file__).parent
_failures: list[OSError] = []


@cache
def cache_folder() -> Path | None:
    """The first writable place. Its name changes with all that the compiled code depends on.

    That includes every kernel's source, as numba misses edits to callees in other files.
    """
    sources = sorted(
        path for path in _HERE.rglob("*.py") if path.name in ("state.py", "lanes.py") or b"@kernel" in path.read_bytes()
    )
    cpu = numba.config.CPU_NAME or binding.get_host_cpu_name(), numba.config.CPU_FEATURES or _cpu_features()
    target = repr((numba.__version__, sys.version_info[:2], cpu)).encode()
    digest = hashlib.sha256(target + b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
    for parent in filter(None, (numba.config.CACHE_DIR, _HERE / "__pycache__", user_cache_path("udbench"))):
        folder = Path(parent) / f"kernels-{digest}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def is_cached() -> bool:
    folder = cache_folder()
    return folder is not None and (folder / "complete").exists()


def note_cached() -> None:
    """After all kernels have been compiled."""
    if (folder := cache_folder()) and not _failures:
        _save((folder / "complete").touch)


def _save(save: Callable[..., None], *arguments: object) -> None:
    """A full disk or quota costs only the cache."""
    try:
        save(*arguments)
    except OSError as error:
        if not _failures:
            warn(
                f"{cache_folder()}: the compiled kernels cannot be kept here: {error.strerror}. The disk or your quota "
                "may be full. Going on without them; NUMBA_CACHE_DIR names another folder"
            )
        _failures.append(error)


def _cpu_features() -> str:
    try:
        return str(binding.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


def kernel(*, inline: bool = False, fastmath: bool = False) -> Callable[[Function], Function]:
    """Compile a function that allocates nothing, which spares it reference counting. It checks no index."""

    def compile_later(function: Function) -> Function:
        folder, users_choice = cache_folder(), numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder or "")
        try:
            options = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
            compiler = numba.njit(cache=folder is not None, forceinline=inline, fastmath=fastmath, **options)
            compiled = compiler(function)
            if folder and hasattr(compiled, "_cache"):
                compiled._cache.save_overload = partial(_save, compiled._cache.save_overload)
            return cast(Function, compiled)
        finally:
            numba.config.CACHE_DIR = users_choice

    return compile_later

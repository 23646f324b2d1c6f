"""How kernels are compiled and cached."""

import hashlib
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])
_HERE = Path(__file__).parent


@cache
def cache_folder() -> Path | None:
    """The first writable place. Its name changes with any kernel's source, as numba misses edits to callees."""
    sources = sorted(path for path in _HERE.rglob("*.py") if path.name == "state.py" or b"@kernel" in path.read_bytes())
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
    for parent in filter(None, (numba.config.CACHE_DIR, _HERE / "__pycache__", user_cache_path("udbench"))):
        folder = Path(parent) / f"kernels-{digest}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def kernel(*, inline: bool = False, fastmath: bool = False) -> Callable[[Function], Function]:
    """Compile a function that allocates nothing, which spares it reference counting. It checks no index."""

    def compile_later(function: Function) -> Function:
        folder, users_choice = cache_folder(), numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder or "")
        try:
            options = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
            compiler = numba.njit(cache=folder is not None, forceinline=inline, fastmath=fastmath, **options)
            return cast(Function, compiler(function))
        finally:
            numba.config.CACHE_DIR = users_choice

    return compile_later

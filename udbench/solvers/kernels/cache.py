"""Where compiled kernels are kept. Those of one subpackage or module are a part, which is compiled as a whole."""

import hashlib
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Self

import numba
from llvmlite import binding
from platformdirs import user_cache_path

from udbench.formats.files import write_file
from udbench.formats.locks import locked

_HERE = Path(__file__).parents[1]
_SHAPING = ("jit.py", "lanes.py", "pipeline.py", "state.py", "warm_up.py")  # beside the files that have kernels
_SEAL = "complete"  # holds the hash of the part's files
_LOCK_WAIT = 600  # seconds
_filling: set[str] = set()
kernels: Counter[str] = Counter()  # how many each part has


@cache
def _name() -> str:
    """It changes with all that the compiled code depends on, but not with the place of the install."""
    sources = [path for path in _HERE.rglob("*.py") if path.name in _SHAPING or b"\n@kernel" in path.read_bytes()]
    cpu = numba.config.CPU_NAME or binding.get_host_cpu_name(), numba.config.CPU_FEATURES or _cpu_features()
    target = repr((numba.__version__, sys.version_info[:2], cpu)).encode()
    return f"kernels-{hashlib.sha256(target + b''.join(map(Path.read_bytes, sorted(sources)))).hexdigest()[:12]}"


def _cpu_features() -> str:
    try:
        return str(binding.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


@cache
def folder_of(part: str) -> Path | None:
    """The first place that has the part whole, or else can be written to."""
    for parent in filter(None, (numba.config.CACHE_DIR, _HERE / "__pycache__", user_cache_path("udbench"))):
        folder = Path(parent) / _name() / part
        with suppress(OSError):
            if not _is_sealed(folder):
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def is_whole(part: str) -> bool:
    folder = folder_of(part)
    return folder is not None and _is_sealed(folder)


def _hash(folder: Path) -> bytes:
    files = sorted(folder.glob("*.nb?"))
    return hashlib.sha256(b"".join(path.name.encode() + path.read_bytes() for path in files)).hexdigest().encode()


def _is_sealed(folder: Path) -> bool:
    try:
        return (folder / _SEAL).read_bytes() == _hash(folder)
    except OSError:
        return False


def fill(part: str, compile: Callable[[], None]) -> None:
    """Compile the part into its emptied folder, unless another process does so first."""
    folder = folder_of(part)
    assert folder
    with locked(folder / ".lock", _LOCK_WAIT):
        if not is_whole(part):
            for path in folder.glob("*.nb?"):
                path.unlink()
            _filling.add(part)
            compile()
            write_file(folder / _SEAL, _hash(folder))


def keep(compiled: Any) -> None:
    """Cache a kernel. numba may read only a part that is whole, and write only to one that is being filled."""
    part = _part_of(compiled.py_func)
    kernels[part] += 1
    if not folder_of(part):
        return
    users_choice, numba.config.CACHE_LOCATOR_CLASSES = numba.config.CACHE_LOCATOR_CLASSES, f"{__name__}.Locator"
    try:
        compiled.enable_caching()
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = users_choice
    if own := getattr(compiled, "_cache", None):  # private: without it, the cache is only less safe from a full disk
        load, save = own.load_overload, own.save_overload
        own.load_overload = lambda *arguments: load(*arguments) if is_whole(part) else None
        own.save_overload = lambda *arguments: save(*arguments) if part in _filling else None


def _part_of(function: Any) -> str:
    return str(function.__module__.split(".")[-2])


class Locator:
    """Tells numba where a kernel's files are. The folder's name stands for the source, so the stamp is constant."""

    def __init__(self, part: str) -> None:
        self._part = part

    @classmethod
    def from_function(cls, function: Any, _: str) -> Self:
        return cls(_part_of(function))

    def get_cache_path(self) -> str:
        return str(folder_of(self._part))

    def ensure_cache_path(self) -> None:
        """`folder_of` has."""

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return "0"

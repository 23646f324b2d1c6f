"""Where compiled kernels are kept. docs/engine.md explains this under "Kernels".

numba's own cache writes and reads the files. This module adds three things that it lacks:

- numba notices only edits to a kernel's own file. Here the folder is named by all that the code depends on.
- numba would run damaged machine code. Here a folder is read only if its files match a checksum.
- numba fails if it cannot write. Here only a process of its own writes, and one that solves only reads.
"""

import hashlib
import pkgutil
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, Self

import numba
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher
from platformdirs import user_cache_path

from udbench.formats.files import write_file
from udbench.formats.locks import locked
from udbench.solvers.kernels.identity import identity

_SOLVERS_PACKAGE = "udbench.solvers."
_NUMBA_FILES = "*.nb?"  # a kernel has an index, .nbi, and its machine code, .nbc
_CHECKSUM_FILE = "checksum"
_LOCK_SECONDS = 600

_kernels_by_part: dict[str, list[CPUDispatcher]] = defaultdict(list)


def register(kernel: CPUDispatcher) -> None:
    """Note a kernel that Python calls, so that it is cached with its part."""
    _kernels_by_part[_part_name_of(kernel.py_func)].append(kernel)


def _part_name_of(function: Callable[..., Any]) -> str:
    package, _, _ = function.__module__.rpartition(".")
    return package.removeprefix(_SOLVERS_PACKAGE)


class KernelPart:
    """The kernels of one package, which are compiled and cached together.

    Attributes:
        name: The package's name within `solvers`, such as "bounds.arcs".
        short_name: The last word of that.
        package: The package's full name.
        kernels: Those of its kernels that Python calls.
        folder: Its folder in the cache, or None if no cache has the part or can be written to.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.short_name = name.rpartition(".")[2]
        self.package = _SOLVERS_PACKAGE + name

        # A kernel is registered when its module is imported.
        for module in pkgutil.iter_modules(import_module(self.package).__path__):
            import_module(f"{self.package}.{module.name}")
        self.kernels = _kernels_by_part[name]

        modules = [sys.modules[kernel.py_func.__module__] for kernel in self.kernels]
        self.folder = _find_folder(Path(f"kernels-{identity(modules)}", self.short_name))

    @property
    def is_cached(self) -> bool:
        """Whether the folder has the compiled part, complete and undamaged."""
        return self.folder is not None and _matches_checksum(self.folder)

    @property
    def compilations(self) -> int:
        """How often this process has had to compile one of the kernels."""
        return sum(kernel.stats.cache_misses.total() for kernel in self.kernels)

    def fill_cache(self, run_kernels: Callable[[], None]) -> None:
        """Compile the part into its emptied folder by running its kernels, unless another process does so first."""
        assert self.folder
        with locked(self.folder / ".lock", _LOCK_SECONDS):
            if self.is_cached:
                return
            for path in self.folder.glob(_NUMBA_FILES):
                path.unlink()

            with _using_part_folders():
                for kernel in self.kernels:
                    kernel.enable_caching()
            run_kernels()
            write_file(self.folder / _CHECKSUM_FILE, _checksum(self.folder))

    def read_from_cache(self) -> None:
        """Make each kernel load its code from the folder when it is first called."""
        with _using_part_folders():
            for kernel in self.kernels:
                kernel._cache = _ReadOnlyCache(kernel.py_func)  # numba has no public way to only read

    def discard_cache(self) -> None:
        """Make the folder count as empty, unless it is read-only."""
        assert self.folder
        with suppress(OSError):
            (self.folder / _CHECKSUM_FILE).unlink()


@cache
def part_named(name: str) -> KernelPart:
    return KernelPart(name)


def _find_folder(within_cache: Path) -> Path | None:
    """Return this folder in the first cache that has it filled, or in which it can be written to."""
    caches = [Path(__file__).parents[1] / "__pycache__", user_cache_path("udbench")]
    if numba.config.CACHE_DIR:
        caches.insert(0, Path(numba.config.CACHE_DIR))

    for parent in caches:
        folder = parent / within_cache
        if _matches_checksum(folder) or _make_writable_folder(folder):
            return folder
    return None


def _make_writable_folder(folder: Path) -> bool:
    """Make the folder if need be, and say whether it can be written to."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _checksum(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for path in sorted(folder.glob(_NUMBA_FILES)):
        digest.update(path.name.encode())
        digest.update(path.read_bytes())
    return digest.hexdigest().encode()


def _matches_checksum(folder: Path) -> bool:
    try:
        return (folder / _CHECKSUM_FILE).read_bytes() == _checksum(folder)
    except OSError:
        return False


class _ReadOnlyCache(FunctionCache):
    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep nothing. The disk may be full or read-only, and a new file would spoil the checksum."""


@contextmanager
def _using_part_folders() -> Iterator[None]:
    """Make each cache that numba sets up in this block use its part's folder. The user's own kernels keep theirs."""
    users_choice = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{PartLocator.__name__}"
    try:
        yield
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = users_choice


class PartLocator:
    """Tells numba that a kernel's files are in its part's folder. The methods are those of numba's cache locators."""

    def __init__(self, part: KernelPart) -> None:
        self._part = part

    @classmethod
    def from_function(cls, function: Callable[..., Any], source_path: str) -> Self:
        return cls(part_named(_part_name_of(function)))

    def get_cache_path(self) -> str:
        return str(self._part.folder)

    def ensure_cache_path(self) -> None:
        """Do nothing, as the part has made its folder."""

    def get_source_stamp(self) -> int:
        """Return a constant, as the folder's name stands for the source. numba's own stamp differs between installs."""
        return 0

    def get_disambiguator(self) -> str:
        """Return a constant, as no two kernels of a module have the same name."""
        return "0"

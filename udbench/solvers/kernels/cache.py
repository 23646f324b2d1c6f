"""Where compiled kernels are kept. Those of one package are a part, which is compiled as a whole."""

import hashlib
import pkgutil
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any, Self

import numba
from platformdirs import user_cache_path

from udbench.formats.files import write_file
from udbench.formats.locks import locked
from udbench.solvers.kernels.identity import identity

_SOLVERS = "udbench.solvers."
_SEAL = "complete"  # holds the hash of the part's files
_LOCK_WAIT = 600  # seconds
_kernels: dict[str, list[Any]] = defaultdict(list)  # by part: those that Python calls
_parts: dict[str, "Part"] = {}


class CacheMissError(Exception):
    """A sealed part lacks a kernel that its warm-up needs."""


def keep(compiled: Any) -> None:
    _kernels[_name_of(compiled.py_func)].append(compiled)


def _name_of(function: Any) -> str:
    return str(function.__module__.removeprefix(_SOLVERS).rpartition(".")[0])


class Part:
    def __init__(self, name: str) -> None:
        self.name, self.short_name, self.package = name, name.rpartition(".")[2], _SOLVERS + name
        for module in pkgutil.iter_modules(import_module(self.package).__path__):
            import_module(f"{self.package}.{module.name}")
        self.kernels, self._is_filling, self._expects_hits = _kernels[name], False, False
        self.folder = self._find_folder(identity(sys.modules[one.py_func.__module__] for one in self.kernels))

    def _find_folder(self, identity: str) -> Path | None:
        """The first place that has the part whole, or else can be written to."""
        beside = Path(__file__).parents[1] / "__pycache__"
        for parent in filter(None, (numba.config.CACHE_DIR, beside, user_cache_path("udbench"))):
            folder = Path(parent) / f"kernels-{identity}" / self.short_name
            with suppress(OSError):
                if not _is_sealed(folder):
                    folder.mkdir(parents=True, exist_ok=True)
                    tempfile.TemporaryFile(dir=folder).close()
                return folder
        return None

    @property
    def is_whole(self) -> bool:
        return self.folder is not None and _is_sealed(self.folder)

    def fill(self, compile: Callable[[], None]) -> None:
        """Compile the part into its emptied folder, unless another process does so first."""
        assert self.folder
        with locked(self.folder / ".lock", _LOCK_WAIT):
            if not self.is_whole:
                for path in self.folder.glob("*.nb?"):
                    path.unlink()
                self._is_filling = True
                compile()
                write_file(self.folder / _SEAL, _hash(self.folder))

    def unseal(self) -> None:
        assert self.folder
        with suppress(OSError):
            (self.folder / _SEAL).unlink()

    @contextmanager
    def expecting_hits(self) -> Iterator[None]:
        self._expects_hits = True
        try:
            yield
        finally:
            self._expects_hits = False

    def attach(self, compiled: Any) -> None:
        """numba may read only a part that is whole, and write only to one that is being filled."""
        users_choice, numba.config.CACHE_LOCATOR_CLASSES = numba.config.CACHE_LOCATOR_CLASSES, f"{__name__}.Locator"
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_LOCATOR_CLASSES = users_choice
        if own := getattr(
            compiled, "_cache", None
        ):  # private: without it, the cache is only less safe from a full disk
            load, save = own.load_overload, own.save_overload
            own.load_overload = lambda *arguments: self._loaded(load(*arguments)) if self.is_whole else None
            own.save_overload = lambda *arguments: save(*arguments) if self._is_filling else None

    def _loaded(self, code: Any) -> Any:
        if code is None and self._expects_hits:
            raise CacheMissError
        return code


def part_named(name: str) -> Part:
    """From the first call on, its kernels go through its folder."""
    if name not in _parts:
        part = _parts[name] = Part(name)
        for compiled in part.kernels if part.folder else ():
            part.attach(compiled)
    return _parts[name]


def _hash(folder: Path) -> bytes:
    files = sorted(folder.glob("*.nb?"))
    return hashlib.sha256(b"".join(path.name.encode() + path.read_bytes() for path in files)).hexdigest().encode()


def _is_sealed(folder: Path) -> bool:
    try:
        return (folder / _SEAL).read_bytes() == _hash(folder)
    except OSError:
        return False


class Locator:
    """Tells numba where a kernel's files are. The folder's name stands for the source, so the stamp is constant."""

    def __init__(self, part: str) -> None:
        self._part = part

    @classmethod
    def from_function(cls, function: Any, _: str) -> Self:
        return cls(_name_of(function))

    def get_cache_path(self) -> str:
        return str(_parts[self._part].folder)

    def ensure_cache_path(self) -> None:
        """The part has."""

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return "0"

"""Hashes that change when a solver does, so that a resumed run never mixes the results of two solvers."""

import ast
import fnmatch
import hashlib
import io
import os
import shutil
import site
import sys
import sysconfig
import time
import types
from collections.abc import ItemsView, Iterator, KeysView, ValuesView
from contextlib import suppress
from functools import cache, lru_cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from udbench.formats.folders import file_hash
from udbench.version import __version__

MISSING = "missing"  # in place of the hash of a file that is not there
_SETTLED_AFTER = 2.0  # seconds. Within a tick of a file system's clock, a file can change and keep its dates.
_INSTALLED = (
    sysconfig.get_path("stdlib"),
    *site.getsitepackages(),
    site.getusersitepackages(),
    str(Path(__file__).parents[1]),
)
# What Python itself notes in a class: some of it only once it has been asked for, or since 3.13 or 3.14.
_BOOKKEEPING = (
    "_abc",
    "__firstlineno__",
    "__static_attributes__",
    "__annotate",
    "__annotations_cache__",
)


def of_command(arguments: list[str]) -> dict[str, str]:
    """A hash for the program, each file that the command names, and the neighboring modules that those import."""
    files = {arguments[0]: Path(program)} if (program := shutil.which(arguments[0])) else {}
    for before, word in pairwise(arguments):
        names = _module_files(word, Path()) if before == "-m" else [Path(word), Path(word.partition("=")[2])]
        files |= {str(path): path for path in names if os.path.isfile(path)}
    waiting = [path for path in files.values() if path.suffix == ".py"]
    while waiting:
        for path in _imported(waiting.pop()):
            if str(path) not in files:
                files[str(path)] = path
                waiting.append(path)
    return {name: of_file(path) for name, path in files.items()}


def of_method() -> dict[str, str]:
    """Return what tells one udbench's built-in methods from another's."""
    return {"udbench": __version__, "udbench's code": _of_package()}


def of_callable(solver: object) -> dict[str, str]:
    """A hash of its code and of all that it holds or names: arguments, defaults, closures, globals and attributes."""
    digest = hashlib.sha256()
    for piece in _pieces(solver, {}):
        digest.update(f"{len(piece)}:".encode() + piece)
    return {"the callable": digest.hexdigest()}


@cache
def of_udbench() -> str:
    """A hash of udbench's own source, which says more than its version."""
    return _of_package()


def _of_package() -> str:
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        if not name.startswith("data/"):
            digest.update(name.encode() + (package / name).read_bytes())
    return digest.hexdigest()


def of_file(path: str | Path) -> str:
    """Return the SHA-256 of a file, or a word for why it has none."""
    if not os.path.exists(path):
        return MISSING
    if not os.path.isfile(path):
        return "not a file"
    try:
        status = os.stat(path)
        if time.time() - max(status.st_mtime, status.st_ctime) < _SETTLED_AFTER:
            return file_hash(Path(path))
        return _of_settled_file(Path(path), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError:
        return "unreadable"


@lru_cache(maxsize=100_000)
def _of_settled_file(path: Path, *state: int) -> str:
    """Hash a file once for each state of it, as every call of a solver may read the same gigabytes."""
    return file_hash(path)


def of_listing(pattern: str) -> str:
    """Return a hash of the visible names that match a path whose last part is a glob."""
    folder, glob = os.path.split(pattern)
    try:
        names = sorted(name for name in fnmatch.filter(os.listdir(folder), glob) if not name.startswith("."))
    except OSError:
        return MISSING
    return hashlib.sha256(os.fsencode("/".join(names))).hexdigest()


def _module_files(name: str, folder: Path) -> list[Path]:
    base = folder.joinpath(*name.split("."))
    return [path for path in (Path(f"{base}.py"), *sorted(base.glob("**/*.py"))) if name and os.path.isfile(path)]


def _imported(script: Path) -> Iterator[Path]:
    with suppress(SyntaxError, ValueError, OSError):
        for node in ast.walk(ast.parse(script.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = (
                    [node.module] if isinstance(node, ast.ImportFrom) and node.module else [a.name for a in node.names]
                )
                yield from (path for name in names for path in _module_files(name, script.parent))


def is_installed(module_name: str | None) -> bool:
    """A library is known by its names alone."""
    file = getattr(sys.modules.get(module_name or ""), "__file__", None)
    return module_name in sys.builtin_module_names or (module_name != "__main__" and str(file).startswith(_INSTALLED))


def _pieces(thing: Any, seen: dict[int, object]) -> Iterator[bytes]:
    """Bytes that are the same in every process. A pickle's are not, and it leaves out a function's code."""
    if isinstance(thing, bytes | bytearray):
        yield bytes(thing)
    elif thing is None or isinstance(thing, int | float | complex | str):
        yield repr(thing).encode()
    elif isinstance(thing, set | frozenset):
        yield from sorted(b"".join(_pieces(member, dict(seen))) for member in thing)
    elif id(thing) not in seen:
        seen[id(thing)] = thing
        yield type(thing).__qualname__.encode()
        for part in _parts(thing):
            yield from _pieces(part, seen)
        del seen[id(thing)]


def _parts(thing: Any) -> list[Any]:
    if type(thing) in (list, tuple):
        return list(thing)
    if isinstance(thing, dict | types.MappingProxyType):
        return list(thing.items())
    if isinstance(thing, KeysView | ValuesView | ItemsView):
        return list(thing)
    if isinstance(thing, memoryview):
        return [thing.tobytes()]
    if isinstance(thing, io.TextIOWrapper):  # cloudpickle sends what an open file holds
        return [of_file(str(getattr(thing, "name", "")))] if not thing.closed and not thing.writable() else []
    if (torch := sys.modules.get("torch")) and torch.is_storage(thing):
        # The pickle of a tensor's storage has its address in memory, and torch's own format does not.
        saved = io.BytesIO()
        torch.save(thing, saved)
        return [saved.getvalue()]
    if isinstance(thing, types.ModuleType):
        own = not is_installed(thing.__name__) and getattr(thing, "__file__", None)
        return [thing.__name__, of_file(own) if own else None]
    if isinstance(thing, types.CodeType):
        return [thing.co_code, thing.co_consts, thing.co_names]
    if isinstance(thing, partial):
        return [thing.func, thing.args, sorted(thing.keywords.items())]
    if isinstance(thing, types.MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, types.FunctionType):
        return _parts_of_function(thing)
    if isinstance(thing, type) and is_installed(thing.__module__):
        return [thing.__module__, thing.__qualname__]
    if isinstance(thing, type):
        return [thing.__bases__, {name: one for name, one in vars(thing).items() if not name.startswith(_BOOKKEEPING)}]
    if (
        wrapped := getattr(thing, "py_func", None)
        or getattr(thing, "__wrapped__", None)
        or getattr(thing, "fget", None)
    ):
        return [wrapped]  # of numba, a cache or a property
    try:
        reduced = thing.__reduce_ex__(4)
    except Exception:  # what cannot be pickled, such as a lock, is no setting
        return []
    return [reduced] if isinstance(reduced, str) else [list(p) if isinstance(p, Iterator) else p for p in reduced]


def _parts_of_function(function: types.FunctionType) -> list[Any]:
    is_of_library = is_installed(function.__module__)
    if is_of_library and "<locals>" not in function.__qualname__:
        return [function.__module__, function.__qualname__]

    # A function that a library has made for the user, as from weights, holds those in its closure.
    held = [cell.cell_contents for cell in function.__closure__ or () if cell != types.CellType()]
    parts = [function.__code__, function.__defaults__, function.__kwdefaults__, held]
    if not is_of_library:
        names = [name for name in _names(function.__code__) if name in function.__globals__]
        parts.append([(name, function.__globals__[name]) for name in names])
    if vars(function):
        parts.append(vars(function))
    return parts


def _names(code: types.CodeType) -> list[str]:
    inner = (name for one in code.co_consts if isinstance(one, types.CodeType) for name in _names(one))
    return sorted({*code.co_names, *inner})

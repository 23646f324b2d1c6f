"""Hashes that change when a solver does, so that a resumed run never mixes the results of two solvers."""

import ast
import hashlib
import os
import shutil
import site
import sys
import sysconfig
import types
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any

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
    return {name: _of_file(path) for name, path in files.items()}


def of_callable(solver: object) -> dict[str, str]:
    """A hash of its code and of all that it holds or names: arguments, defaults, closures, globals and attributes."""
    digest = hashlib.sha256()
    for piece in _pieces(solver, {}):
        digest.update(f"{len(piece)}:".encode() + piece)
    return {"the callable": digest.hexdigest()}


@cache
def of_udbench() -> str:
    """A hash of udbench's own source, which says more than its version."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        if not name.startswith("data/"):
            digest.update(name.encode() + (package / name).read_bytes())
    return digest.hexdigest()


def _of_file(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"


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
    if isinstance(thing, dict):
        return list(thing.items())
    if isinstance(thing, types.ModuleType):
        own = not is_installed(thing.__name__) and getattr(thing, "__file__", None)
        return [thing.__name__, _of_file(Path(own)) if own else None]
    if isinstance(thing, types.CodeType):
        return [thing.co_code, thing.co_consts, thing.co_names]
    if isinstance(thing, partial):
        return [thing.func, thing.args, sorted(thing.keywords.items())]
    if isinstance(thing, types.MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, types.FunctionType | type) and is_installed(thing.__module__):
        return [thing.__module__, thing.__qualname__]
    if isinstance(thing, types.FunctionType):
        named = [(name, thing.__globals__[name]) for name in _names(thing.__code__) if name in thing.__globals__]
        held = [cell.cell_contents for cell in thing.__closure__ or () if cell != types.CellType()]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, held, named]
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


def _names(code: types.CodeType) -> list[str]:
    inner = (name for one in code.co_consts if isinstance(one, types.CodeType) for name in _names(one))
    return sorted({*code.co_names, *inner})

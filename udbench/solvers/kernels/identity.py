"""A hash of all that compiled code depends on. The place of the install is no part of it."""

import hashlib
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba.core.registry import cpu_target


def identity(modules: Iterable[ModuleType]) -> str:
    """Of the kernels in these modules, on this machine."""
    target = numba.__version__, sys.version_info[:2], cpu_target.target_context.codegen().magic_tuple()
    digest = hashlib.sha256(repr(target).encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    for module in sorted(_with_callees(modules), key=lambda module: module.__name__):
        digest.update(Path(module.__file__ or "").read_bytes())
        digest.update(repr([(name, *_frozen(value)) for name, value in sorted(vars(module).items())]).encode())
    return digest.hexdigest()[:12]


def _with_callees(modules: Iterable[ModuleType]) -> list[ModuleType]:
    found = list(dict.fromkeys(modules))
    for module in found:
        homes = (sys.modules[one.py_func.__module__] for one in vars(module).values() if hasattr(one, "py_func"))
        found += set(homes) - set(found)
    return found


def _frozen(value: Any) -> Iterator[object]:
    """What numba builds into a kernel of a global, wherever that is defined: a number, or a named tuple's fields."""
    if isinstance(value, int | float):
        yield value
    elif isinstance(value, tuple):
        for member in value:
            yield from _frozen(member)
    elif isinstance(value, type) and issubclass(value, tuple):
        for name, kind in value.__annotations__.items():
            yield name, *_frozen(kind)

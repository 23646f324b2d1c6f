"""A hash of all that compiled code depends on. The place of the install is no part of it.

numba builds a kernel's callees and global constants into its machine code, but does not notice when those change.
"""

import hashlib
import sys
from collections.abc import Iterable
from enum import Enum
from pathlib import Path
from types import ModuleType

import numba
import numpy as np
from numba.core.registry import CPUDispatcher, cpu_target


def identity(modules: Iterable[ModuleType]) -> str:
    """Return a hash that changes whenever the kernels in these modules could compile to other code."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    digest = hashlib.sha256(repr([numba.__version__, sys.version_info[:2], processor]).encode())

    # This package has the compiler's settings, and intrinsics that any kernel may use.
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())

    for module in sorted(_with_callees(modules), key=lambda module: module.__name__):
        digest.update(Path(module.__file__ or "").read_bytes())

        # A constant may have been imported, or computed, from a module that has no kernels.
        for name, value in sorted(vars(module).items()):
            constant = _as_constant(value)
            if constant is not None:
                digest.update(repr([name, constant]).encode())

    return digest.hexdigest()[:12]


def _with_callees(modules: Iterable[ModuleType]) -> set[ModuleType]:
    """Return these modules, and all those whose code their kernels can reach."""
    found = set(modules)
    unvisited = list(found)
    while unvisited:
        for value in vars(unvisited.pop()).values():
            source = _module_behind(value)
            if source and source not in found:
                found.add(source)
                unvisited.append(source)
    return found


def _module_behind(value: object) -> ModuleType | None:
    """Return the module that a global leads a kernel to: that of another kernel, or one of udbench's imported whole."""
    if isinstance(value, CPUDispatcher):
        return sys.modules[value.py_func.__module__]
    if isinstance(value, ModuleType) and value.__name__.startswith("udbench."):
        return value
    return None


def _as_constant(value: object) -> object:
    """Return what numba would build into a kernel of this global, in a form with a stable repr, or else None."""
    if isinstance(value, int | float | np.generic):
        return value
    if isinstance(value, np.ndarray):
        return value.dtype, value.tolist()
    if isinstance(value, tuple):
        return [_as_constant(member) for member in value]

    if isinstance(value, type) and issubclass(value, Enum):
        return [(member.name, _as_constant(member.value)) for member in value]
    if isinstance(value, type) and issubclass(value, tuple):
        # The cache refers to a named tuple's class by its module and name.
        fields = [(name, _as_constant(kind)) for name, kind in value.__annotations__.items()]
        return value.__module__, value.__name__, fields
    return None

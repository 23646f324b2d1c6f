"""Pickling a Python callable, so that it can run in a process of its own, perhaps on another machine."""

import pickle
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

from udbench.core.errors import UsageError
from udbench.objects.instance import Instance
from udbench.runs.callables import is_installed
from udbench.runs.fingerprint import of_file

# It takes the instance, the time limit and the seed. It returns prices, or yields better and better ones.
PythonSolver = Callable[[Instance, float, int], Any]


def pickled(solver: PythonSolver, by_value: bool) -> bytes:
    """Return the callable as a pickle, or raise UsageError if it holds something that cannot be sent.

    `by_value` puts in the code of the user's own modules, which a worker may lack, or have an older copy of.
    """
    if not by_value:
        return _pickled_by_reference(solver)

    modules = _users_modules()
    try:
        return _pickled_with_modules(solver, modules)
    except Exception:  # Each object has a way of its own to refuse.
        # The modules hold something that cannot be sent, so each worker must import its own copy of them.
        hashes = {module.__name__: of_file(str(module.__file__)) for module in modules}
        return pickle.dumps(_OnSameModules(_pickled_by_reference(solver), hashes))


def _pickled_by_reference(solver: PythonSolver) -> bytes:
    """Return a pickle that only names the user's modules, and imports them when it is loaded."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(solver))
    except Exception as error:
        raise UsageError(
            f"the solver runs in a process of its own, and cannot be sent there: {error}. "
            "Let it make such things itself, when it is called"
        ) from None


def _pickled_with_modules(solver: PythonSolver, modules: set[ModuleType]) -> bytes:
    """Return a pickle that holds the code which the solver uses from these modules."""
    import cloudpickle

    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(solver))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _users_modules() -> set[ModuleType]:
    """Return the user's own loaded modules, but for those that the user has told cloudpickle to send already."""
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    loaded = list(sys.modules.items())
    return {module for name, module in loaded if name not in registered and _is_users_module(name, module)}


def _is_users_module(name: str, module: object) -> bool:
    if not isinstance(module, ModuleType):
        return False

    # A lazy module would load itself if it were asked for an attribute, so its dictionary is read.
    attributes = vars(module)
    is_source = str(attributes.get("__file__")).endswith(".py")
    return attributes.get("__name__") == name and is_source and not is_installed(name)


class _OnSameModules:
    """A pickled solver that loads only where the user's modules are the same as where it was pickled."""

    def __init__(self, solver: bytes, hashes: dict[str, str]) -> None:
        self._solver = solver
        self._hashes = hashes

    def __reduce__(self) -> tuple[Any, ...]:
        """Tell pickle to load this object by calling that function, so that what comes out is the solver itself."""
        return _load_on_same_modules, (self._solver, self._hashes)


def _load_on_same_modules(solver: bytes, hashes: dict[str, str]) -> PythonSolver:
    function: PythonSolver = pickle.loads(solver)
    for name, digest in hashes.items():
        file = getattr(sys.modules.get(name), "__file__", None)
        if file and of_file(file) != digest:
            raise SystemExit(f"this worker's {file} differs from yours, which cannot be sent along. Copy it there")
    return function

"""A Python solver that is named by its file and its function, as an entry of the leaderboard has it."""

import ast
import importlib.util
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from udbench.objects.instance import Instance


class _ReachedTheRun(BaseException):
    """A script has come to its own call of `udbench.run`, by when it has defined its solver.

    It is no Exception, so that an `except Exception` in the script does not catch it.
    """


@dataclass(frozen=True)
class SourceFunction:
    """A function in a file. The file is imported only at the call, so none of its code runs before the clock does."""

    place: str  # such as solver.py:solve

    def __call__(self, instance: Instance, time_limit: float, seed: int) -> Any:
        file, _, name = self.place.partition(":")
        function = getattr(_import_script(file), name)
        return function(instance, time_limit, seed)


def places_of(function: str, files: Mapping[str, bytes]) -> list[str]:
    """Return FILE:NAME for each of these files that defines or assigns that name at its top level."""
    scripts = [path for path in files if path.endswith(".py")]
    return [f"{path}:{function}" for path in scripts if function in _top_level_names(files[path])]


def _import_script(file: str) -> ModuleType:
    """Import a file, but only as far as its own call of `udbench.run`, if it has one."""
    # It finds its modules as a script would: beside itself, and in the folder that it runs in.
    sys.path[:0] = [os.path.dirname(os.path.abspath(file)), os.getcwd()]

    name = os.path.basename(file).removesuffix(".py")
    spec = importlib.util.spec_from_file_location(name, file)
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    sys.modules[name] = module

    # This is the solver's own process, so nothing else needs the real `udbench.run`.
    vars(sys.modules["udbench"])["run"] = _stop_the_script
    with suppress(_ReachedTheRun):
        spec.loader.exec_module(module)
    return module


def _stop_the_script(*arguments: object, **options: object) -> None:
    raise _ReachedTheRun


def _top_level_names(source: bytes) -> set[str]:
    try:
        statements = ast.parse(source).body
    except (SyntaxError, ValueError):
        return set()

    names = set()
    for statement in statements:
        if isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            names.add(statement.name)
        elif isinstance(statement, ast.Assign):
            names.update(target.id for target in statement.targets if isinstance(target, ast.Name))
    return names

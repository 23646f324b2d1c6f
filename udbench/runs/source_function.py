"""A Python solver that is named by its file and its function, as an entry of the leaderboard has it."""

import ast
import importlib.util
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from udbench.objects.instance import Instance


class _ReachedTheRun(BaseException):
    """A script has come to its own call of `udbench.run`, by when it has defined its solver."""


@dataclass(frozen=True)
class SourceFunction:
    """The file is imported only when this is called, so none of its code runs before the clock does."""

    place: str  # such as solver.py:solve

    def __call__(self, instance: Instance, time_limit: float, seed: int) -> Any:
        def stop(*_: object, **__: object) -> None:
            raise _ReachedTheRun

        file, _, function = self.place.partition(":")
        sys.path[:0] = [os.path.dirname(os.path.abspath(file)), os.getcwd()]
        spec = importlib.util.spec_from_file_location(os.path.basename(file).removesuffix(".py"), file)
        assert spec and spec.loader
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        vars(sys.modules["udbench"])["run"] = stop
        with suppress(_ReachedTheRun):
            spec.loader.exec_module(module)
        return getattr(module, function)(instance, time_limit, seed)


def places_of(function: str, files: Mapping[str, bytes]) -> list[str]:
    """Where these files define a function of that name at their top level, or assign one to it."""
    places = []
    for path in (path for path in files if path.endswith(".py")):
        with suppress(SyntaxError, ValueError):
            for node in ast.parse(files[path]).body:
                names = [
                    getattr(node, "name", None),
                    *(getattr(one, "id", None) for one in getattr(node, "targets", ())),
                ]
                places += [f"{path}:{function}"] * (function in names)
    return list(dict.fromkeys(places))

"""The command line: one module for each group of commands, which parse, call and print."""

import gc
import sys
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from typer import Typer

_MODULES = {
    "catalog": ("list", "download", "mirror", "cite"),
    "instances": ("generate", "convert", "info"),
    "validating": ("validate", "verify", "round"),
    "solving": ("solve", "bound", "export"),
    "holdout": ("holdout",),
    "reporting": ("report",),
    "runs": ("run", "compare", "examples"),
    "datasets": ("dataset", "publish"),
    "leaderboard": ("submit", "leaderboard"),
    "baselines": ("prove", "baselines"),
}


def application(command: str | None = None) -> "Typer":
    """With the module of that command alone, which starts sooner, or else with all commands."""
    from udbench.cli.app import app

    for module in [module for module, commands in _MODULES.items() if command in commands] or _MODULES:
        import_module(f"udbench.cli.{module}")
    return app


def main() -> None:
    gc.disable()  # imports make many objects and no garbage, and they are most of a short command's time
    commands = application(*sys.argv[1:2])
    gc.freeze()
    gc.enable()
    commands(prog_name="udbench")

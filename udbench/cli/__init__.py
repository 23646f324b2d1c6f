"""The command line: one module for each group of commands, which parse, call and print."""

import gc
import sys
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from typer import Typer

_COMMANDS_BY_MODULE = {
    "catalog": ("list", "download", "mirror", "cite"),
    "instances": ("generate", "convert", "info"),
    "studies": ("conjoint",),
    "validating": ("validate", "verify", "round"),
    "solving": ("solve", "bound", "export"),
    "holdout": ("holdout",),
    "reporting": ("report",),
    "runs": ("run", "compare", "examples"),
    "datasets": ("dataset", "publish"),
    "submitting": ("submit",),
    "leaderboard": ("leaderboard",),
    "baselines": ("prove", "baselines"),
}


def application(command: str | None = None) -> "Typer":
    """Return the application. Given one of its commands, it has only that command's module, and so starts sooner."""
    from udbench.cli.app import app

    needed = [module for module, commands in _COMMANDS_BY_MODULE.items() if command in commands]
    for module in needed or _COMMANDS_BY_MODULE:
        import_module(f"udbench.cli.{module}")  # Importing a module registers its commands.
    return app


def main() -> None:
    """Run the command line."""
    command = sys.argv[1] if len(sys.argv) > 1 else None

    # Imports take most of a short command's time. They make many objects and no garbage, so nothing is collected.
    gc.disable()
    app = application(command)
    gc.freeze()
    gc.enable()

    app(prog_name="udbench")

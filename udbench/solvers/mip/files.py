"""The files that hold a model for any MIP solver."""

from pathlib import Path

from udbench.formats.outputs import Kind, opening


def _is_model(path: Path) -> bool:
    """Say whether a file begins with the comment that Pyomo puts first in an .lp or .mps file."""
    first_line = opening(path).partition("\n")[0]
    return first_line.startswith(("\\* Source", "* Source")) and "Pyomo" in first_line


MODEL = Kind("a model", _is_model)
